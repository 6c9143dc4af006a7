//! The tree of modules.

use std::ffi::OsString;
use std::ops::{Index, IndexMut};

use hashbrown::{DefaultHashBuilder, HashMap};
use indexmap::IndexMap;
use mettavm_runtime::{Store, SymbolFlags, Term, Value, sym};

use super::Loader;
use super::locate::Place;
use crate::library;

/// A module of one [`Loader`].
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct ModuleId(usize);

impl ModuleId {
    /// The module of the program itself.
    pub const TOP: ModuleId = ModuleId(0);
    const CORE: ModuleId = ModuleId(1);
}

pub(super) struct Module {
    /// Its full name, such as `top:a:b`.
    pub name: String,
    pub space: Value,
    pub place: Option<Place>,
    /// The module that holds its tokens: itself, unless it only gives the program another `&self`.
    pub scope: ModuleId,
    pub tokens: IndexMap<Value, Term, DefaultHashBuilder>,
    /// The tokens that an importer gets. Only built-in modules have any.
    exports: Vec<(Value, Value)>,
    pub children: IndexMap<String, ModuleId, DefaultHashBuilder>,
}

pub(super) struct Modules {
    all: Vec<Module>,
    /// The module that each file has become.
    pub by_key: HashMap<OsString, ModuleId>,
}

impl Index<ModuleId> for Modules {
    type Output = Module;

    fn index(&self, id: ModuleId) -> &Module {
        &self.all[id.0]
    }
}

impl IndexMut<ModuleId> for Modules {
    fn index_mut(&mut self, id: ModuleId) -> &mut Module {
        &mut self.all[id.0]
    }
}

impl Modules {
    pub fn new(store: &mut Store, library: Value) -> Modules {
        let mut modules = Modules { all: Vec::new(), by_key: HashMap::new() };
        let top = store.new_space(Some("top"));
        store.heap.pin(top);
        store.import_space(top, library);
        store.symbols.set(sym::SELF, SymbolFlags::TOKEN);
        modules.push("top".into(), top);
        modules.push("top:corelib".into(), library);
        modules[ModuleId::TOP]
            .children
            .extend(["corelib", "stdlib"].map(|name| (name.into(), ModuleId::CORE)));
        modules
    }

    fn push(&mut self, name: String, space: Value) -> ModuleId {
        let scope = ModuleId(self.all.len());
        let (tokens, exports, children) = Default::default();
        self.all.push(Module { name, space, place: None, scope, tokens, exports, children });
        scope
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = ModuleId> + use<> {
        (0..self.all.len()).map(ModuleId)
    }

    pub fn named(&self, name: &str) -> Option<ModuleId> {
        self.ids().rfind(|&id| self[id].name == name)
    }

    pub fn any_exports(&self, word: Value) -> bool {
        self.all.iter().flat_map(|module| &module.exports).any(|&(exported, _)| exported == word)
    }

    /// Forgets a module that failed to load, so that another attempt starts afresh.
    pub fn forget(&mut self, id: ModuleId) {
        self.by_key.retain(|_, module| *module != id);
        self.all.iter_mut().for_each(|module| module.children.retain(|_, child| *child != id));
    }

    /// The tree of names, one a line.
    pub fn outline(&self) -> Vec<String> {
        let (mut lines, mut seen) = (Vec::new(), vec![false; self.all.len()]);
        let mut pending = vec![("top", ModuleId::TOP, 0)];
        while let Some((name, id, depth)) = pending.pop() {
            lines.push(format!("{}{name} = {}", "  ".repeat(depth), id.0));
            if !std::mem::replace(&mut seen[id.0], true) {
                pending.extend(self[id].children.iter().rev().map(|(name, &id)| (&name[..], id, depth + 1)));
            }
        }
        lines
    }
}

impl Loader {
    /// A new module that has only the library.
    pub(super) fn new_module(&mut self, parent: ModuleId, name: &str) -> ModuleId {
        let name = format!("{}:{name}", self.modules[parent].name);
        let space = self.vm.store.new_space(Some(&name));
        self.vm.store.heap.pin(space);
        self.vm.store.import_space(space, self.modules[ModuleId::CORE].space);
        self.modules.push(name, space)
    }

    /// Leaves `current` for a module in which `&self` is `space`.
    ///
    /// A plain space sees the library only meanwhile, or else later matches in it would find the library's atoms.
    pub fn switch_space(&mut self, current: ModuleId, space: Value) -> ModuleId {
        let library = self.space(ModuleId::CORE);
        if self.modules[current].scope != current {
            self.vm.store.drop_import(self.modules[current].space, library);
        }
        self.vm.store.import_space(space, library);
        self.module_of_space(space)
    }

    /// The module of `space`. In a new one, every word but `&self` is as in the program's own module.
    fn module_of_space(&mut self, space: Value) -> ModuleId {
        if let Some(id) = self.modules.ids().find(|&id| self.modules[id].space == space) {
            return id;
        }
        let id = self.modules.push(format!("top:{}", self.vm.store.space_name(space)), space);
        self.modules[id].scope = ModuleId::TOP;
        id
    }

    /// The module `top:name`, if it has been loaded or is built in.
    pub(super) fn global_module(&mut self, name: &str) -> Option<ModuleId> {
        if let Some(&id) = self.modules[ModuleId::TOP].children.get(name) {
            return Some(id);
        }
        let installed = library::install_module(&mut self.vm, library::find_module(name)?);
        let id = self.new_module(ModuleId::TOP, name);
        for atom in &installed.atoms {
            self.vm.store.add_term(self.modules[id].space, atom);
        }
        self.modules[id].exports = installed.tokens;
        self.modules[ModuleId::TOP].children.insert(name.to_owned(), id);
        Some(id)
    }

    /// Imports a built-in module into `importer`. False if there is none of that name.
    pub fn import_built_in(&mut self, importer: ModuleId, name: &str) -> bool {
        let module = library::find_module(name).and_then(|_| self.global_module(name));
        module.map(|module| self.import_all(importer, module)).is_some()
    }

    /// The names of the built-in modules that `importer` sees.
    pub fn built_in_imports(&self, importer: ModuleId) -> Vec<&'static str> {
        let (seen, loaded) =
            (self.vm.store.imports(self.space(importer)), &self.modules[ModuleId::TOP].children);
        let is_built_in = |id: &&ModuleId| self.modules[**id].place.is_none();
        let is_seen = |name: &&str| {
            loaded.get(*name).filter(is_built_in).is_some_and(|&id| seen.contains(&self.space(id)))
        };
        library::MODULES.iter().map(|package| package.name).filter(is_seen).collect()
    }

    /// Lets `importer` see the atoms of `module` and of all that it has imported.
    pub(super) fn import_all(&mut self, importer: ModuleId, module: ModuleId) {
        let (into, from) = (self.modules[importer].space, self.modules[module].space);
        self.vm.store.import_space(into, from);
        for further in self.vm.store.imports(from).to_vec() {
            self.vm.store.import_space(into, further);
        }
        for (word, meaning) in self.modules[module].exports.clone() {
            self.bind(importer, word, vec![meaning]);
        }
    }
}
