//! Finds the file that a module's name stands for.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mettavm_compiler::mbc::Image;

use super::{LoadError, Loader, ModuleId, Program, Reading};

/// The source of a module that is a folder.
const FOLDER_SOURCE: &str = "module.metta";

#[derive(Clone)]
pub(super) enum Site {
    File(PathBuf),
    Folder(PathBuf),
    Url(String),
    /// One file of a compiled program.
    Bundled(Arc<Image>, usize),
}

/// Where some source lies.
#[derive(Clone)]
pub(super) struct Place {
    /// The same for every name of one file.
    pub key: OsString,
    pub site: Site,
}

/// Where the program itself lies. Every module may import from there.
#[derive(Default)]
pub(super) struct Home {
    folders: Vec<PathBuf>,
    /// The program and its name, if it is compiled.
    compiled: Option<(Arc<Image>, Arc<str>)>,
    /// While this is set, it gathers each search: who asked, for what name, and what was found.
    pub searches: Option<Vec<(Place, String, Place)>>,
}

impl Home {
    pub fn is_program(&self, image: &Arc<Image>) -> bool {
        self.compiled.as_ref().is_some_and(|(program, _)| Arc::ptr_eq(program, image))
    }

    /// The name to blame for damage found in `image` while reading its file `inner`.
    pub fn name_of(&self, image: &Arc<Image>, inner: &Arc<str>) -> Arc<str> {
        self.compiled.as_ref().filter(|_| self.is_program(image)).map_or(inner, |(_, name)| name).clone()
    }
}

pub(super) fn is_url(name: &str) -> bool {
    name.starts_with("http://") || name.starts_with("https://")
}

fn folder_of(file: &Path) -> PathBuf {
    file.parent().unwrap_or(Path::new("")).to_owned()
}

/// The places tried so far in one search.
#[derive(Default)]
struct Search {
    folders: Vec<PathBuf>,
    tried: Vec<String>,
    /// Why the first folder could not be looked into.
    obstacle: Option<String>,
}

impl Loader {
    /// Starts to read the program itself.
    pub(super) fn open_program(&mut self, program: Program, module: ModuleId) -> Result<Reading, LoadError> {
        let name: Arc<str> = program.name().into();
        let key = program.path.as_ref().and_then(|path| self.vm.host.locate_module(path).ok());
        let site = program.path.clone().map_or_else(|| Site::Folder(PathBuf::new()), Site::File);
        let folder = program.path.as_deref().map(folder_of).unwrap_or_default();
        let reading =
            self.open(program, Place { key: key.clone().unwrap_or_default().into(), site }, module)?;
        self.home.folders = vec![folder];
        self.home.compiled = None;
        if let Site::Bundled(image, _) = &reading.place.site {
            // A name that is only known at run time may still be found beside the source.
            self.home.folders.push(folder_of(Path::new(&*reading.source.name)));
            self.home.compiled = Some((image.clone(), name));
        }
        if let Some(key) = key {
            self.modules.by_key.entry(key.into()).or_insert(module);
        }
        self.modules[module].place = Some(reading.place.clone());
        Ok(reading)
    }

    /// Looks for `name` beside each of `askers`, beside the program, and along the search path.
    pub(super) fn find(&mut self, name: &str, askers: &[Place]) -> Result<Place, String> {
        let found = self.search(name, askers)?;
        self.note_search(name, askers, &found);
        Ok(found)
    }

    /// Finds a project's own module that is named like a built-in one.
    ///
    /// The asking file is none, and nor is a folder with no source, unless `is_parent` of a further name.
    pub(super) fn find_namesake(&mut self, name: &str, askers: &[Place], is_parent: bool) -> Option<Place> {
        let found = match askers.first().filter(|asker| matches!(asker.site, Site::Bundled(..))) {
            Some(asker) => linked(asker, name)?,
            None => self.search(name, askers).ok()?,
        };
        let is_module = match &found.site {
            Site::Folder(folder) => {
                is_parent || self.vm.host.locate_module(&folder.join(FOLDER_SOURCE)).is_ok()
            }
            Site::Url(_) => false,
            Site::File(_) | Site::Bundled(..) => askers.iter().all(|asker| asker.key != found.key),
        };
        is_module.then(|| self.note_search(name, askers, &found)).map(|()| found)
    }

    /// Finds the repository at `url`, unless the program was compiled with it.
    pub(super) fn find_repository(&mut self, url: &str, askers: &[Place]) -> Result<Place, String> {
        let found = match askers.iter().find_map(|asker| linked(asker, url)) {
            Some(found) => found,
            None => {
                let folder = self.vm.host.check_out(url);
                let folder = folder.map_err(|error| format!("cannot clone {url}: {error}"))?;
                Place { key: folder.clone().into(), site: Site::Folder(folder) }
            }
        };
        self.note_search(url, askers, &found);
        Ok(found)
    }

    fn note_search(&mut self, name: &str, askers: &[Place], found: &Place) {
        if let (Some(searches), Some(asker)) = (&mut self.home.searches, askers.first()) {
            searches.push((asker.clone(), name.to_owned(), found.clone()));
        }
    }

    fn search(&mut self, name: &str, askers: &[Place]) -> Result<Place, String> {
        let mut search = Search::default();
        for asker in askers.iter().chain(&self.modules[ModuleId::TOP].place.clone()) {
            let found = match &asker.site {
                Site::Bundled(..) => linked(asker, name),
                _ if is_url(name) => None,
                Site::Url(base) => Some(url_place(sibling_url(base, name))),
                Site::File(file) => self.search_folder(folder_of(file), name, &mut search)?,
                Site::Folder(folder) => self.search_folder(folder.clone(), name, &mut search)?,
            };
            if let Some(found) = found {
                return Ok(found);
            }
        }
        if is_url(name) {
            return Ok(url_place(name.to_owned()));
        }
        let listed = self.vm.host.variable("METTA_PATH").unwrap_or_default();
        let listed = std::env::split_paths(&listed).filter(|folder| !folder.as_os_str().is_empty());
        for folder in [&self.home.folders[..], &self.search_path].concat().into_iter().chain(listed) {
            if let Some(found) = self.search_folder(folder, name, &mut search)? {
                return Ok(found);
            }
        }
        Err(match search.obstacle {
            Some(obstacle) => format!("cannot import {name}: {obstacle}"),
            None => format!("cannot find the module {name}; tried {}", search.tried.join(", ")),
        })
    }

    fn search_folder(
        &mut self,
        folder: PathBuf,
        name: &str,
        search: &mut Search,
    ) -> Result<Option<Place>, String> {
        if search.folders.contains(&folder) {
            return Ok(None);
        }
        let has_extension = [".metta", ".mbc", ".py"].iter().any(|extension| name.ends_with(extension));
        let extensions: &[&str] = if has_extension { &[""] } else { &[".metta", "", ".mbc", ".py"] };
        for extension in extensions {
            let path: PathBuf = folder.join(format!("{name}{extension}")).components().collect();
            match self.vm.host.locate_module(&path) {
                Ok(real) => return self.place_of(path, real).map(Some),
                Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
                Err(error) if search.folders.is_empty() => search.obstacle = Some(error.to_string()),
                Err(_) => {}
            }
            let shown = path.display().to_string();
            if matches!(*extension, "" | ".metta") && !search.tried.contains(&shown) {
                search.tried.push(shown);
            }
        }
        search.folders.push(folder);
        Ok(None)
    }

    fn place_of(&mut self, path: PathBuf, real: PathBuf) -> Result<Place, String> {
        let host = &mut self.vm.host;
        let is_folder = host.is_folder(&real);
        let mut holds = |file| host.locate_module(&path.join(file)).is_ok();
        let is_python = match is_folder {
            true => holds("__init__.py") && !holds(FOLDER_SOURCE),
            false => path.extension().is_some_and(|extension| extension == "py"),
        };
        if is_python {
            return Err(format!("{} is a Python module, and mettavm does not run Python", path.display()));
        }
        Ok(Place { key: real.into(), site: if is_folder { Site::Folder(path) } else { Site::File(path) } })
    }

    /// Starts to read what lies at `place`.
    pub(super) fn open_place(&mut self, place: Place, module: ModuleId) -> Result<Reading, LoadError> {
        let host = &mut self.vm.host;
        let (name, bytes) = match &place.site {
            Site::Bundled(image, index) => {
                return Ok(Reading::of_image(&image.clone(), *index, place.clone(), module));
            }
            Site::Url(url) => (url.clone(), host.fetch(url)),
            Site::File(path) => (path.display().to_string(), host.read_module(Path::new(&place.key))),
            Site::Folder(folder) => {
                let path = folder.join(FOLDER_SOURCE);
                let bytes = match host.locate_module(&path) {
                    Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
                    real => real.and_then(|real| host.read_module(&real)),
                };
                (path.display().to_string(), bytes)
            }
        };
        let bytes = bytes.map_err(|error| LoadError::Import(format!("cannot import {name}: {error}")))?;
        self.open(Program::from_bytes(&name, bytes)?, place, module)
    }
}

/// What `name` meant to `asker` when it was compiled.
fn linked(asker: &Place, name: &str) -> Option<Place> {
    let Site::Bundled(image, index) = &asker.site else { return None };
    let &(_, to) = image.files()[*index].links.iter().find(|(link, _)| link == name)?;
    let key = format!("{:08x}\0{to}", image.checksum()).into();
    Some(Place { key, site: Site::Bundled(image.clone(), to) })
}

fn url_place(url: String) -> Place {
    Place { key: url.clone().into(), site: Site::Url(url) }
}

/// The URL of the module `name` as asked for by the file at `base`. It stays on the same server.
fn sibling_url(base: &str, name: &str) -> String {
    let base = base.split(['?', '#']).next().unwrap_or(base);
    // The scheme, an empty piece and the server come first.
    let mut pieces: Vec<&str> = base.split('/').collect();
    pieces.truncate(if name.starts_with('/') { 3 } else { (pieces.len() - 1).max(3) });
    for piece in name.split('/').filter(|piece| !matches!(*piece, "" | ".")) {
        match piece {
            ".." => pieces.truncate((pieces.len() - 1).max(3)),
            _ => pieces.push(piece),
        }
    }
    if pieces.len() == 3 {
        pieces.push("");
    }
    pieces.join("/") + if name.ends_with(".metta") || name.ends_with(".mbc") { "" } else { ".metta" }
}

#[cfg(test)]
mod tests {
    use super::sibling_url;

    #[test]
    fn a_relative_name_stays_on_its_server() {
        let base = "https://example.org/lib/a.metta?v=1/2";
        assert_eq!(sibling_url(base, "b"), "https://example.org/lib/b.metta");
        assert_eq!(sibling_url(base, "./x/../c.metta"), "https://example.org/lib/c.metta");
        assert_eq!(sibling_url(base, "../../../d"), "https://example.org/d.metta");
        assert_eq!(sibling_url(base, "/e"), "https://example.org/e.metta");
        assert_eq!(sibling_url(base, ".."), "https://example.org/.metta");
    }
}
