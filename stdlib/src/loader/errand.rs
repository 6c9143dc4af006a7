//! The calls that name a module, such as `import!`. Each is an *errand*: it may have to wait while files load.

use mettavm_runtime::{Store, Value};

use super::locate::{Place, Site, is_url};
use super::{LoadError, Loader, ModuleId, Reading};
use crate::library;

/// A call that names a module.
#[derive(Clone)]
pub(super) struct Errand {
    pub name: String,
    pub goal: Goal,
    /// The module in which the call was made.
    pub asker: ModuleId,
    /// The file in which it was made.
    pub place: Option<Place>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    /// `import!` into `&self`.
    Import,
    /// `import!` into a new token.
    Name(Value),
    /// `mod-space!`.
    Space,
    /// `include`.
    Include,
    /// `register-module!`.
    Register,
    /// `git-module!`.
    Clone,
}

/// What an errand needs next.
pub(super) enum Advance {
    Done(Value),
    /// This module has to be loaded, and then the errand tried again.
    Load(Reading),
    /// This file has to be run, and its last results are the errand's.
    Include(Reading),
}

enum Found {
    Loaded(ModuleId),
    /// A file, with the module that would be its parent and its name there.
    At(Place, ModuleId, String),
}

/// The text of a symbol or a string. A module may share its name with an operation.
pub(super) fn text_of(store: &Store, value: Value) -> Option<&str> {
    store.symbols.name_of(value).or_else(|| store.heap.as_str(value))
}

fn is_path(name: &str) -> bool {
    name.contains(['/', std::path::MAIN_SEPARATOR]) || is_url(name)
}

/// The name under which a folder, a file or a repository is registered.
fn stem(location: &str) -> &str {
    let last = location.trim_end_matches('/').rsplit(['/', ':', std::path::MAIN_SEPARATOR]).next();
    let last = last.unwrap_or(location);
    [".metta", ".mbc", ".git"].iter().find_map(|extension| last.strip_suffix(extension)).unwrap_or(last)
}

impl Loader {
    /// What a call asks for, if its operation is one that names a module.
    pub(super) fn errand_goal(
        &mut self,
        asker: ModuleId,
        operation: &str,
        arguments: &[Value],
    ) -> Option<Result<(String, Goal), String>> {
        let (goal, name) = match (operation, arguments) {
            ("import!", &[name]) => (Ok(Goal::Import), name),
            ("import!", &[into, name]) => (self.destination(asker, into), name),
            ("include" | "include!", &[name]) => (Ok(Goal::Include), name),
            ("mod-space!", &[name]) => (Ok(Goal::Space), name),
            ("register-module!", &[name]) => (Ok(Goal::Register), name),
            ("git-module!", &[name]) => (Ok(Goal::Clone), name),
            ("import!" | "include" | "include!" | "mod-space!" | "register-module!" | "git-module!", _) => {
                return Some(Err(format!("{operation} expects the name of a module")));
            }
            _ => return None,
        };
        Some(match text_of(&self.vm.store, name).filter(|name| !name.is_empty()) {
            Some(name) => goal.map(|goal| (name.to_owned(), goal)),
            None => Err(format!("{operation} expects the name of a module, as a symbol or a string")),
        })
    }

    fn destination(&mut self, asker: ModuleId, into: Value) -> Result<Goal, String> {
        if into == self.space(asker) {
            return Ok(Goal::Import);
        } else if !into.is_symbol() {
            return Err("import! imports into &self, or into a name that is not bound yet".into());
        }
        let symbols = &mut self.vm.store.symbols;
        let name = symbols.name(into);
        Ok(Goal::Name(if name.starts_with('&') { into } else { symbols.intern(&format!("&{name}")) }))
    }

    pub(super) fn advance(&mut self, errand: &Errand) -> Result<Advance, LoadError> {
        let (found, is_last) = self.walk(errand).map_err(LoadError::Import)?;
        if is_last && errand.goal == Goal::Include {
            let place = match found {
                Found::At(place, ..) => Some(place),
                Found::Loaded(module) => self.modules[module].place.clone(),
            };
            let built_in = || LoadError::Import(format!("{} is built in; use import!", errand.name));
            return self.open_place(place.ok_or_else(built_in)?, errand.asker).map(Advance::Include);
        }
        let module = match found {
            Found::Loaded(module) => module,
            Found::At(place, parent, name) => {
                return self.begin_module(place, parent, &name).map(Advance::Load);
            }
        };
        match errand.goal {
            Goal::Import => self.import_all(errand.asker, module),
            Goal::Name(word) => self.bind(errand.asker, word, vec![self.space(module)]),
            Goal::Space => return Ok(Advance::Done(self.space(module))),
            Goal::Register | Goal::Clone => {
                self.modules[ModuleId::TOP].children.insert(stem(&errand.name).to_owned(), module);
            }
            Goal::Include => {}
        }
        Ok(Advance::Done(Value::UNIT))
    }

    /// Follows the errand's name as far as the first module that is not loaded, and says whether that is its end.
    fn walk(&mut self, errand: &Errand) -> Result<(Found, bool), String> {
        let name = &errand.name[..];
        let beside: Vec<Place> =
            errand.place.iter().chain(&self.modules[errand.asker].place).cloned().collect();
        if matches!(errand.goal, Goal::Register | Goal::Clone) || is_path(name) {
            let (place, parent, name) = match errand.goal {
                Goal::Clone => (self.find_repository(name, &beside)?, ModuleId::TOP, stem(name)),
                Goal::Register => (self.find(name, &beside)?, ModuleId::TOP, stem(name)),
                _ => (self.find(name, &beside)?, errand.asker, name),
            };
            return Ok((self.loaded_or(place, parent, name), true));
        }
        let mut parts = name.strip_suffix(':').unwrap_or(name).split(':').peekable();
        let mut module = match parts.next_if(|part| matches!(*part, "top" | "self")) {
            Some("top") => ModuleId::TOP,
            _ => errand.asker,
        };
        while let Some(part) = parts.next() {
            let askers = match module == errand.asker {
                true => beside.clone(),
                false => self.modules[module].place.iter().cloned().collect(),
            };
            match self.child(module, part, &askers, parts.peek().is_some())? {
                Found::Loaded(child) => module = child,
                found => return Ok((found, parts.peek().is_none())),
            }
        }
        Ok((Found::Loaded(module), true))
    }

    /// The module `name` under `parent`. `is_parent` says that a further name follows, as `b` does in `a:b`.
    fn child(
        &mut self,
        parent: ModuleId,
        name: &str,
        askers: &[Place],
        is_parent: bool,
    ) -> Result<Found, String> {
        // A server cannot be asked cheaply whether it has a file, so there a built-in name is never one.
        let is_remote = askers.first().is_some_and(|asker| matches!(asker.site, Site::Url(_)));
        let is_global = self.modules[parent].scope == ModuleId::TOP || is_remote;
        let known = self.modules[parent].children.get(name).copied();
        if known.is_none()
            && is_global
            && library::is_added_module(name)
            && let Some(place) = self.find_namesake(name, askers, is_parent)
        {
            return Ok(self.loaded_or(place, parent, name));
        }
        let known = known.or_else(|| if is_global { self.global_module(name) } else { None });
        if let Some(module) = known {
            return Ok(Found::Loaded(module));
        } else if name.is_empty() {
            return Err("a module's name has an empty part".into());
        }
        let found = match self.find(name, askers) {
            Ok(place) => self.loaded_or(place, parent, name),
            Err(missing) => return self.global_module(name).map(Found::Loaded).ok_or(missing),
        };
        if let Found::Loaded(module) = found {
            self.modules[parent].children.insert(name.to_owned(), module);
        }
        Ok(found)
    }

    fn loaded_or(&self, place: Place, parent: ModuleId, name: &str) -> Found {
        match self.modules.by_key.get(&place.key) {
            Some(&module) => Found::Loaded(module),
            None => Found::At(place, parent, name.to_owned()),
        }
    }

    /// The module counts as loaded from the start, which is what ends a cycle of imports.
    fn begin_module(&mut self, place: Place, parent: ModuleId, name: &str) -> Result<Reading, LoadError> {
        let mut reading = self.open_place(place, parent)?;
        reading.module = self.new_module(parent, name);
        self.modules.by_key.insert(reading.place.key.clone(), reading.module);
        self.modules[reading.module].place = Some(reading.place.clone());
        Ok(reading)
    }
}
