//! What an untrusted program may reach.

use std::fs;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::str::FromStr;

use super::denied;

const OUTSIDE: &str =
    "the sandbox forbids imports from outside the program's folder; let them in with --allow 'import!'";

/// An operation that a [`Sandbox`] can let back in. It parses from the operation's name.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Permission {
    /// `file-open!`, and with it the rest of the module `fileio`.
    Files,
    /// `import!` and `include` of any file, and of URLs if the network is on.
    Imports,
    /// `git-module!`, if the network is on.
    Git,
    /// The child process of the module `nars`.
    Reasoner,
}

impl Permission {
    const ALL: [Permission; 4] =
        [Permission::Files, Permission::Imports, Permission::Git, Permission::Reasoner];

    fn operation(self) -> &'static str {
        match self {
            Permission::Files => "file-open!",
            Permission::Imports => "import!",
            Permission::Git => "git-module!",
            Permission::Reasoner => "nars",
        }
    }
}

impl FromStr for Permission {
    type Err = String;

    fn from_str(name: &str) -> Result<Permission, String> {
        let name = if matches!(name, "include" | "include!" | "register-module!") { "import!" } else { name };
        Permission::ALL.into_iter().find(|permission| permission.operation() == name).ok_or_else(|| {
            format!("the sandbox withholds only {}", Permission::ALL.map(Permission::operation).join(", "))
        })
    }
}

/// No files, no network, no child processes, and imports only from given folders.
#[derive(Clone, Default, Debug)]
pub struct Sandbox {
    /// Each as it was given, and by its true name.
    folders: Vec<(PathBuf, PathBuf)>,
    allowed: Vec<Permission>,
}

impl Sandbox {
    /// A sandbox in which only built-in modules can be imported.
    pub fn new() -> Sandbox {
        Sandbox::default()
    }

    /// Lets programs import the files under `folder`. Links and `..` that lead out of it are refused.
    pub fn folder(mut self, folder: impl AsRef<Path>) -> Sandbox {
        self.add_folder(folder.as_ref());
        self
    }

    /// Lets one operation back in.
    pub fn allow(mut self, permission: Permission) -> Sandbox {
        self.allowed.push(permission);
        self
    }

    pub(super) fn add_folder(&mut self, folder: &Path) {
        self.folders
            .extend(fs::canonicalize(Path::new(".").join(folder)).map(|real| (folder.to_owned(), real)));
    }

    pub(super) fn require(&self, permission: Permission) -> io::Result<()> {
        if self.allowed.contains(&permission) {
            return Ok(());
        }
        Err(denied(format!("the sandbox forbids this; let it in with --allow '{}'", permission.operation())))
    }

    /// The true name of `path`. Outside the folders the refusal is the same whether or not it exists.
    pub(super) fn locate(&self, path: &Path) -> io::Result<PathBuf> {
        if self.allowed.contains(&Permission::Imports) {
            return fs::canonicalize(path);
        }
        let outside = || denied(OUTSIDE.into());
        let within =
            |(given, real): &(PathBuf, PathBuf)| Some((real.clone(), path.strip_prefix(given).ok()?));
        let (mut reached, path) = match self.folders.iter().find_map(within) {
            Some(start) => start,
            None => (fs::canonicalize(".")?, path),
        };
        // Step by step, so that a detour through another folder cannot tell whether that one exists.
        for component in path.components() {
            reached.push(component);
            if matches!(component, Component::Prefix(_)) {
                continue;
            }
            match fs::canonicalize(&reached) {
                Ok(real) if self.holds(&real) || self.leads_to_folder(&real) => reached = real,
                Err(error) if self.holds(&reached) && !reached.is_symlink() => return Err(error),
                _ => return Err(outside()),
            }
        }
        if self.holds(&reached) { Ok(reached) } else { Err(outside()) }
    }

    fn holds(&self, path: &Path) -> bool {
        self.folders.iter().any(|(_, folder)| path.starts_with(folder))
    }

    fn leads_to_folder(&self, path: &Path) -> bool {
        self.folders.iter().any(|(_, folder)| folder.starts_with(path))
    }
}
