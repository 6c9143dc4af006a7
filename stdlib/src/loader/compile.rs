//! Turns a program and its imports into one `.mbc` file, and hands that file's code to the machine.

use std::cell::LazyCell;
use std::ffi::OsString;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use mettavm_compiler::bytecode::{Key, Unit};
use mettavm_compiler::diagnostic::Diagnostic;
use mettavm_compiler::mbc::{Code, FormatError, Image, Record, Statement, TokenName, Writer};
use mettavm_compiler::syntax::Position;
use mettavm_runtime::{Store, Value};

use super::program::Content;
use super::{Audience, LoadError, Loader, ModuleId, Program, Reading};

/// A function that grows between queries is compiled anew for each. To keep the file linear in the program,
/// such code may hold only this many instructions, and some more for each token that has been read.
const RECOMPILED_AT_FIRST: usize = 1 << 14;
const RECOMPILED_PER_TOKEN: usize = 2;

/// A file's part of the output.
struct Draft {
    number: usize,
    /// The first and last line of each rule and query.
    listed: Vec<(u32, u32)>,
    /// An included file is read again each time, but written once.
    is_complete: bool,
}

#[derive(Default)]
struct Recorder {
    writer: Writer,
    drafts: HashMap<OsString, Draft>,
    /// The functions that have code, the instructions spent on compiling them again, and the tokens read.
    compiled: HashSet<(Value, Key)>,
    recompiled: usize,
    tokens: usize,
    warnings: Vec<Diagnostic>,
    error: Option<LoadError>,
}

impl Recorder {
    fn draft(&mut self, file: &Reading) -> &mut Draft {
        let Recorder { writer, drafts, .. } = self;
        let start =
            || Draft { number: writer.add_file(&file.source.name), listed: Vec::new(), is_complete: false };
        drafts.entry_ref(&file.place.key).or_insert_with(start)
    }

    fn write_units(&mut self, loader: &Loader, file: usize, units: &[Arc<Unit>]) {
        let names = LazyCell::new(|| loader.token_names());
        for unit in units {
            if !self.compiled.insert((unit.space, unit.key)) {
                self.recompiled += unit.code.len();
            }
            self.writer.code(file, &|value| names.get(&value).cloned(), |out| unit.write(out));
        }
    }
}

impl Audience for Recorder {
    fn statement(&mut self, loader: &mut Loader, file: &Reading, written: &Statement, meant: &Statement) {
        let draft = self.draft(file);
        if draft.is_complete {
            return;
        } else if written.is_query || written.is_rule() {
            let first = written.position().line;
            draft.listed.push((first, written.positions.last().map_or(first, |last| last.line)));
        }
        let number = draft.number;
        self.tokens += written.term.len();
        if meant.is_query && self.recompiled <= RECOMPILED_AT_FIRST + RECOMPILED_PER_TOKEN * self.tokens {
            let units = loader.vm.precompile(loader.space(file.module), &meant.term);
            self.write_units(loader, number, &units);
        }
        self.writer.statement(number, written);
    }

    fn file_ended(&mut self, loader: &mut Loader, file: &Reading) {
        let draft = self.draft(file);
        if !std::mem::replace(&mut draft.is_complete, true) {
            let (number, listing) = (draft.number, listing(&file.source, &draft.listed));
            self.writer.set_listing(number, listing);
            let units = loader.vm.precompile_all(loader.space(file.module));
            self.write_units(loader, number, &units);
        }
    }

    fn problem(&mut self, error: LoadError, site: Option<(&Reading, Position)>) {
        if let (LoadError::Import(reason), Some((file, position))) = (&error, site) {
            let warning =
                Diagnostic::warning(reason).with_note("it will be looked for again when the program runs");
            self.warnings.push(file.source.locate(warning, position));
        } else {
            self.error.get_or_insert(error);
        }
    }
}

/// The text with only the given runs of lines left in it, each at its old number.
fn listing(text: &str, runs: &[(u32, u32)]) -> String {
    let (mut listing, mut lines) = (String::new(), text.split('\n').zip(1..).peekable());
    for &(first, last) in runs {
        while let Some((line, number)) = lines.next_if(|&(_, number)| number <= last) {
            listing.extend([if number >= first { line } else { "" }, "\n"]);
        }
    }
    listing
}

impl Loader {
    /// The `.mbc` file of a program, and warnings. Afterwards this loader holds the program's atoms.
    pub fn compile(&mut self, program: Program) -> Result<(Vec<u8>, Vec<Diagnostic>), LoadError> {
        let reading = self.open_program(program, ModuleId::TOP)?;
        if reading.is_mm2() {
            return Ok((self.compile_mm2(reading)?, Vec::new()));
        }
        let mut recorder = Recorder::default();
        self.home.searches = Some(Vec::new());
        self.rehearse_reading(reading, &mut recorder);
        let searches = self.home.searches.take().unwrap_or_default();
        recorder.error.map_or(Ok(()), Err)?;
        for (asker, name, found) in searches {
            if let (Some(from), Some(to)) = (recorder.drafts.get(&asker.key), recorder.drafts.get(&found.key))
            {
                recorder.writer.link(from.number, &name, to.number);
            }
        }
        Ok((recorder.writer.finish(&self.vm.store), recorder.warnings))
    }

    /// The code of a program as text. Source is compiled first.
    pub fn disassemble(&mut self, program: Program) -> Result<String, LoadError> {
        let file = program.name().into();
        let bytes = match program.content {
            Content::Compiled(bytes) => bytes,
            Content::Text(_) => self.compile(program)?.0,
        };
        disassemble(bytes).map_err(|error| LoadError::Format { file, error })
    }

    /// Hands a unit to the machine, which uses it for as long as its assumptions hold.
    pub(super) fn offer(&mut self, image: &Arc<Image>, code: Code) -> Result<(), FormatError> {
        // The code of a compiled module names its spaces as if it were the program.
        if !self.vm.options.optimize || !self.home.is_program(image) {
            return Ok(());
        }
        let Some(unit) = image.decode(code, &mut |name| self.token_named(name), |input| Unit::read(input))?
        else {
            return Ok(());
        };
        self.vm.offer(Arc::new(unit))
    }
}

fn disassemble(bytes: Vec<u8>) -> Result<String, FormatError> {
    let (mut store, mut statement, mut parts) = (Store::new(), Statement::default(), Vec::new());
    let image = Image::open(bytes, &mut store)?;
    if !image.has_current_code() {
        return Ok(
            "; Its code is for another version of the machine, and is compiled again when it runs.\n".into()
        );
    }
    for file in image.files() {
        parts.push(format!("; {}\n", file.name));
        let mut cursor = file.start();
        while let Some(record) = image.next(&mut cursor, &mut statement)? {
            if let Record::Code(code) = record {
                // Nothing runs, so a token can stand for itself.
                let spell = &mut |name: &TokenName| Some(store.symbols.intern(&name.token));
                let unit = image.decode(code, spell, |input| Unit::read(input))?;
                parts.extend(unit.map(|unit| unit.disassemble(&store)));
            }
        }
    }
    Ok(parts.join("\n"))
}
