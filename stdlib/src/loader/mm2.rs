//! Programs in MORK's language. They have no queries, tokens or imports, so they skip most of the loader.

use mettavm_compiler::diagnostic::Diagnostic;
use mettavm_compiler::mbc::{FormatError, Statement, Writer};
use mettavm_runtime::{Store, Value};

use super::{LoadError, Loader, Reading};
use crate::mm2::{Program, Reader, RunError};

impl Reading {
    /// A compiled file keeps the name of its source, so this holds for both.
    pub(super) fn is_mm2(&self) -> bool {
        self.source.name.rsplit_once('.').is_some_and(|(_, extension)| extension.eq_ignore_ascii_case("mm2"))
    }
}

impl Loader {
    /// Gives each atom of the file to `take`.
    pub(super) fn read_mm2(
        &mut self,
        mut reading: Reading,
        mut take: impl FnMut(&mut Store, &[Value]),
    ) -> Result<(), LoadError> {
        let source = reading.source.clone();
        let (mut reader, mut statement) = (Reader::new(&source), Statement::default());
        while self.vm.store.tick(0) {
            let atom = if reading.is_compiled() {
                self.read_compiled_mm2(&mut reading, &mut statement)?.then_some(&statement.term[..])
            } else {
                self.note_progress(&mut reading, |_| reader.share_read());
                reader
                    .next(&mut self.vm.store.symbols)
                    .map_err(|error| error.to_diagnostic(&reading.source.name, &source))?
            };
            let Some(atom) = atom else { break };
            take(&mut self.vm.store, atom);
        }
        self.vm.host.progress_done();
        Ok(())
    }

    fn read_compiled_mm2(
        &mut self,
        reading: &mut Reading,
        statement: &mut Statement,
    ) -> Result<bool, LoadError> {
        let found = self.read(reading, statement)?;
        if statement
            .term
            .iter()
            .all(|token| token.is_symbol() || token.is_expression() || token.is_variable())
        {
            return Ok(found);
        }
        let error = FormatError::Damaged("an atom holds what no .mm2 text can");
        Err(LoadError::Format { file: reading.source.name.clone(), error })
    }

    pub(super) fn compile_mm2(&mut self, reading: Reading) -> Result<Vec<u8>, LoadError> {
        let (mut writer, mut statement) = (Writer::default(), Statement::default());
        let file = writer.add_file(&reading.source.name);
        self.read_mm2(reading, |_, atom| {
            atom.clone_into(&mut statement.term);
            writer.statement(file, &statement);
        })?;
        Ok(writer.finish(&self.vm.store))
    }

    /// Runs the file to its end in the space of its module, and returns that space.
    pub(super) fn run_mm2(&mut self, reading: Reading) -> Result<Value, LoadError> {
        let (name, space) = (reading.source.name.clone(), self.space(reading.module));
        let failure = |message: String| Diagnostic::error(message).in_file(&name);
        if self.vm.store.atom_count(space) > 0 {
            return Err(failure("an .mm2 program must start in an empty space".into()).into());
        }
        self.vm.store.start_query(self.vm.limits);
        let mut program = Program::new(&mut self.vm.store, space);
        self.read_mm2(reading, |store, atom| program.add(store, atom))?;
        let outcome = program.run(&mut self.vm.store, &mut *self.vm.host);
        self.vm.store.meter.start(self.vm.limits);
        outcome.map(|()| space).map_err(|error| match error {
            RunError::Stopped(stop) => {
                let diagnostic = failure(stop.to_string());
                LoadError::Stopped(stop, Box::new(diagnostic))
            }
            RunError::Rule { .. } => failure(error.to_string()).into(),
        })
    }
}
