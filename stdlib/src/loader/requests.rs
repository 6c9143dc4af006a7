//! Operations that need the loader and can answer at once.

use std::io::Read;
use std::path::Path;

use mettavm_compiler::syntax::{self, Reader};
use mettavm_runtime::{Term, Value};
use mettavm_vm::host::OpenMode;
use mettavm_vm::{Failure, Outcome};

use super::errand::text_of;
use super::report::in_one_line;
use super::{Loader, ModuleId};

impl Loader {
    /// Carries out a call made in `module`, if `operation` is one of these.
    pub(super) fn answer_now(
        &mut self,
        module: ModuleId,
        operation: &str,
        arguments: &[Value],
    ) -> Option<Outcome> {
        let result = match operation {
            "bind!" => self.bind_call(module, arguments),
            "pragma!" => self.pragma_call(module, arguments),
            "parse" => self.parse(arguments),
            "load-ascii" => self.load_ascii(arguments),
            "module-space-no-deps" => self.without_imports(arguments),
            "print-mods!" => {
                self.modules.outline().iter().for_each(|line| self.vm.host.print(line));
                Ok(Value::UNIT)
            }
            _ => return None,
        };
        Some(result.map(Into::into))
    }

    /// The term of an argument. One with much sharing may have none.
    pub(super) fn flatten(&mut self, argument: Value) -> Result<Term, Failure> {
        let term = self.vm.store.heap.to_term(argument);
        if self.vm.store.heap.take_oversized() {
            Err("the atom is too large to copy".into())
        } else {
            Ok(term)
        }
    }

    fn bind_call(&mut self, module: ModuleId, arguments: &[Value]) -> Result<Value, Failure> {
        match *arguments {
            [word, meaning] if word.is_symbol() => {
                let meaning = self.flatten(meaning)?;
                self.bind(module, word, meaning);
                Ok(Value::UNIT)
            }
            _ => Err("bind! expects a symbol and the atom that it is to stand for".into()),
        }
    }

    fn pragma_call(&mut self, module: ModuleId, arguments: &[Value]) -> Result<Value, Failure> {
        match *arguments {
            [key, value, ..] if key.is_symbol() => {
                let [key, value] = [key, value].map(|atom| self.vm.store.show_at_most(atom, 100));
                self.set_pragma(module, &key, &value)?;
                Ok(Value::UNIT)
            }
            _ => Err("pragma! expects a symbol and a value".into()),
        }
    }

    /// Words mean what they do in the program's own module, whoever calls.
    fn parse(&mut self, arguments: &[Value]) -> Result<Value, Failure> {
        let &[text] = arguments else { return Err(Failure::NotReducible) };
        let text = self.vm.store.heap.as_str(text).ok_or(Failure::NotReducible)?.to_owned();
        let term = syntax::parse_term(&mut self.vm.store, &text).map_err(|_| Failure::NotReducible)?;
        let term = self.resolve_term(ModuleId::TOP, term.ok_or("parse found no atom in the text")?)?;
        Ok(self.vm.store.heap.from_term(&term))
    }

    fn load_ascii(&mut self, arguments: &[Value]) -> Result<Value, Failure> {
        const USAGE: &str = "load-ascii expects a space and the name of a file";
        let &[space, name] = arguments else { return Err(USAGE.into()) };
        let name = text_of(&self.vm.store, name).filter(|_| space.is_space()).ok_or(USAGE)?.to_owned();
        let (mut bytes, most) = (Vec::new(), self.vm.limits.memory.unwrap_or(u64::from(u32::MAX)));
        let file = self.vm.host.open(Path::new(&name), OpenMode::READ);
        let length = file.and_then(|file| file.take(most).read_to_end(&mut bytes));
        if length.map_err(|error| format!("cannot read {name}: {error}"))? as u64 == most {
            return Err(format!("{name} is too large to load").into());
        }
        let text = syntax::decode(&name, bytes).map_err(|error| in_one_line(&error))?;
        for warning in syntax::lookalike_warnings(&name, &text) {
            self.vm.host.trace(&warning.to_string());
        }
        let mut reader = Reader::new(&text);
        while let Some(item) = reader.next_atom(&mut self.vm.store) {
            self.vm.store.add_term(space, item.map_err(|error| format!("{name}: {error}"))?.term);
            if !self.vm.store.tick(1) {
                break;
            }
        }
        Ok(Value::UNIT)
    }

    fn without_imports(&mut self, arguments: &[Value]) -> Result<Value, Failure> {
        match *arguments {
            [space] if space.is_space() => Ok(self.vm.store.without_imports(space)),
            _ => Err("module-space-no-deps expects a space".into()),
        }
    }
}
