//! Modules from URLs and git repositories, through the system's `curl` and `git`.
//!
//! Those two know the machine's proxies, certificates and credentials, and cost nothing at start-up.

use std::fmt::Write;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};
use tempfile::TempDir;

const POLL: Duration = Duration::from_millis(5);

/// The terms on which programs may download modules. What is in the cache is not downloaded again.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Network {
    /// How long one download may take.
    pub time_limit: Duration,
    /// How many bytes one download may take on disk.
    pub size_limit: u64,
    /// The folder that keeps downloads.
    pub cache: PathBuf,
}

impl Default for Network {
    /// 30 seconds, 64 MiB, and `$METTA_CACHE` or else `mettavm` in the user's cache folder.
    fn default() -> Network {
        let folder = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let caches = || folder("XDG_CACHE_HOME").or_else(|| Some(std::env::home_dir()?.join(".cache")));
        let cache = folder("METTA_CACHE").or_else(|| Some(caches()?.join("mettavm")));
        let cache = cache.unwrap_or_else(|| ".mettavm-cache".into());
        Network { time_limit: Duration::from_secs(30), size_limit: 64 << 20, cache }
    }
}

impl Network {
    pub(super) fn fetch(&self, url: &str) -> io::Result<Vec<u8>> {
        fs::read(self.cached("url", url, |target| {
            let mut curl = Command::new("curl");
            curl.args(["--disable", "--silent", "--show-error", "--fail", "--globoff", "--location"]);
            // A redirection never leads from https to plain http.
            curl.args(["--proto", if url.starts_with("https:") { "=https" } else { "=http,https" }]);
            curl.arg("--output").arg(target).arg("--url").arg(url);
            curl
        })?)
    }

    pub(super) fn check_out(&self, url: &str) -> io::Result<PathBuf> {
        // To git, a name with no scheme and no server is a path, which means another repository in each folder.
        let is_path = !url.split('/').next().is_some_and(|start| start.contains(':'));
        let key = if is_path { std::path::absolute(url)?.display().to_string() } else { url.to_owned() };
        self.cached("git", &key, |target| {
            let mut git = Command::new("git");
            // Other transports, such as `ext::`, run commands that the URL names.
            git.env("GIT_ALLOW_PROTOCOL", "file:git:http:https:ssh").env("GIT_TERMINAL_PROMPT", "0");
            git.args(["clone", "--quiet", "--depth=1", "--config=core.symlinks=false", "--", url])
                .arg(target);
            git
        })
    }

    /// The cache's entry for `url`. It appears by one rename, so it is whole or absent.
    fn cached(&self, kind: &str, url: &str, download: impl FnOnce(&Path) -> Command) -> io::Result<PathBuf> {
        let mut name = format!("{kind}-");
        for byte in &Sha256::digest(url)[..16] {
            let _ = write!(name, "{byte:02x}");
        }
        let cache = std::path::absolute(&self.cache)?;
        let entry = cache.join(name);
        if !entry.exists() {
            fs::create_dir_all(&cache)?;
            let draft = TempDir::with_prefix_in(".draft-", &cache)?;
            let target = draft.path().join("download");
            self.supervise(download(&target), draft.path())?;
            if target.is_file() {
                File::options().append(true).open(&target)?.sync_all()?;
            }
            // Another process may have got there first.
            fs::rename(target, &entry).or_else(|error| if entry.exists() { Ok(()) } else { Err(error) })?;
        }
        Ok(entry)
    }

    /// Runs a command that downloads into `folder`, and ends it if it passes a limit.
    fn supervise(&self, mut command: Command, folder: &Path) -> io::Result<()> {
        let log = folder.join("log");
        let program = command.get_program().display().to_string();
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(File::create(&log)?);
        let mut child =
            command.spawn().map_err(|error| io::Error::other(format!("cannot run {program}: {error}")))?;
        let started = Instant::now();
        let excess = loop {
            let status = child.try_wait()?;
            if size_on_disk(folder) > self.size_limit {
                break format!("is over {} bytes; raise the limit with --net-max-size", self.size_limit);
            }
            match status {
                Some(status) if status.success() => return Ok(()),
                Some(status) => {
                    let complaint = String::from_utf8_lossy(&fs::read(log)?).trim().to_owned();
                    let reason = if complaint.is_empty() {
                        format!("{program} ended with {status}")
                    } else {
                        complaint
                    };
                    return Err(io::Error::other(reason));
                }
                None if started.elapsed() > self.time_limit => {
                    break format!("took over {:?}; raise the limit with --net-timeout", self.time_limit);
                }
                None => std::thread::sleep(POLL),
            }
        };
        let _ = child.kill();
        child.wait()?;
        Err(io::Error::other(format!("the download {excess}")))
    }
}

fn size_on_disk(folder: &Path) -> u64 {
    let (mut total, mut folders) = (0, vec![folder.to_owned()]);
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            match entry.metadata() {
                Ok(metadata) if metadata.is_dir() => folders.push(entry.path()),
                Ok(metadata) => total += metadata.len(),
                Err(_) => {}
            }
        }
    }
    total
}
