//! One file on its way into a module.

use std::sync::Arc;

use mettavm_compiler::diagnostic::Diagnostic;
use mettavm_compiler::mbc::{Cursor, Image, Record, Statement};
use mettavm_compiler::syntax::{self, Reader};
use mettavm_runtime::{SymbolFlags, Term, term};

use super::locate::{Place, Site};
use super::program::Content;
use super::{LoadError, Loader, ModuleId, Program, Source};

/// How many statements pass between two reports of progress.
const PROGRESS_INTERVAL: u64 = 1 << 14;

self_cell::self_cell! {
    struct TextReader {
        owner: Arc<String>,
        #[not_covariant]
        dependent: Reader,
    }
}

enum Statements {
    Text(TextReader),
    Compiled(Arc<Image>, usize, Cursor),
}

/// A file that is being read.
pub struct Reading {
    /// The module that gets its atoms.
    pub module: ModuleId,
    pub source: Arc<Source>,
    pub(super) place: Place,
    statements: Statements,
    count: u64,
    has_given_rules: bool,
}

impl Reading {
    pub(super) fn of_text(name: Arc<str>, text: Arc<String>, place: Place, module: ModuleId) -> Reading {
        let statements = Statements::Text(TextReader::new(text.clone(), |text| Reader::new(text)));
        Reading {
            module,
            source: Source::new(name, text),
            place,
            statements,
            count: 0,
            has_given_rules: false,
        }
    }

    pub(super) fn of_image(image: &Arc<Image>, index: usize, place: Place, module: ModuleId) -> Reading {
        let file = &image.files()[index];
        let statements = Statements::Compiled(image.clone(), index, file.start());
        let source = Source::new(file.name.clone(), file.listing.clone());
        Reading { module, source, place, statements, count: 0, has_given_rules: false }
    }

    /// True once in many statements, for what is too slow to do at each.
    pub(super) fn is_at_interval(&self) -> bool {
        self.count.is_multiple_of(PROGRESS_INTERVAL)
    }

    pub(super) fn is_compiled(&self) -> bool {
        matches!(self.statements, Statements::Compiled(..))
    }

    fn share_read(&self) -> f64 {
        match &self.statements {
            Statements::Text(reader) => {
                reader.with_dependent(|text, reader| reader.offset() as f64 / text.len() as f64)
            }
            Statements::Compiled(image, index, cursor) => image.files()[*index].share_read(cursor),
        }
    }
}

impl Loader {
    /// Starts to read `program`, which was found at `place`.
    pub(super) fn open(
        &mut self,
        program: Program,
        mut place: Place,
        module: ModuleId,
    ) -> Result<Reading, LoadError> {
        let name = program.name.unwrap_or_else(|| match self.sources.len() {
            0 => "<text>".into(),
            taken => format!("<text {}>", taken + 1).into(),
        });
        match program.content {
            Content::Text(text) => {
                for warning in syntax::lookalike_warnings(&name, &text) {
                    match &mut self.warnings {
                        Some(warnings) => warnings.push(warning),
                        None => self.vm.host.trace(&warning.to_string()),
                    }
                }
                Ok(Reading::of_text(name, text, place, module))
            }
            Content::Compiled(bytes) => {
                let image = Image::open(bytes, &mut self.vm.store);
                let image = Arc::new(image.map_err(|error| LoadError::Format { file: name, error })?);
                place.site = Site::Bundled(image.clone(), 0);
                Ok(Reading::of_image(&image, 0, place, module))
            }
        }
    }

    /// Reads the next statement, with macros expanded but no word replaced. False at the end of the file.
    #[inline]
    pub(super) fn read(
        &mut self,
        reading: &mut Reading,
        statement: &mut Statement,
    ) -> Result<bool, LoadError> {
        self.note_progress(reading, Reading::share_read);
        let found = match &mut reading.statements {
            Statements::Text(reader) => reader.with_dependent_mut(|_, reader| {
                let item = reader.next(&mut self.vm.store).transpose();
                let item = item.map_err(|error| reading.source.locate(error.into(), error.position))?;
                Ok::<_, LoadError>(item.map(|item| statement.assign(item)).is_some())
            })?,
            Statements::Compiled(image, _, cursor) => {
                self.read_compiled(image, cursor, statement).map_err(|error| {
                    *cursor = Cursor::END;
                    LoadError::Format { file: self.home.name_of(image, &reading.source.name), error }
                })?
            }
        };
        if !found || statement.is_query {
            self.vm.host.progress_done();
        }
        if found && self.rewriter.is_some() {
            self.rewrite(reading, statement)?;
        }
        Ok(found)
    }

    /// Adds a run of compiled facts that need nothing but storing. It stops short of any statement at which a
    /// limit or progress is to be reported. `buffer` is scratch space.
    #[inline]
    pub(super) fn add_plain_facts(&mut self, reading: &mut Reading, buffer: &mut Term) {
        let Statements::Compiled(image, _, cursor) = &mut reading.statements else { return };
        if self.rewriter.is_some() || self.pragmas.checks_types || self.vm.limits.atoms.is_some() {
            return;
        }
        let (store, space) = (&mut self.vm.store, self.modules[reading.module].space);
        let most = PROGRESS_INTERVAL - 1 - reading.count % PROGRESS_INTERVAL;
        let is_plain = |symbol| !store.symbols.has(symbol, SymbolFlags::TOKEN);
        reading.count += image.plain_facts(cursor, most, buffer, is_plain);
        term::each(buffer).for_each(|fact| store.add_term(space, fact));
    }

    /// Counts a statement, and now and then says how much of the file has been read.
    #[inline]
    pub(super) fn note_progress(&mut self, reading: &mut Reading, share_read: impl FnOnce(&Reading) -> f64) {
        reading.count += 1;
        if reading.is_at_interval() {
            let percent = 100.0 * share_read(reading);
            self.vm.host.progress(format_args!("loading {}: {percent:.0}%", reading.source.name));
        }
    }

    #[inline]
    fn read_compiled(
        &mut self,
        image: &Arc<Image>,
        cursor: &mut Cursor,
        statement: &mut Statement,
    ) -> Result<bool, mettavm_compiler::mbc::FormatError> {
        loop {
            match image.next(cursor, statement)? {
                Some(Record::Code(code)) => self.offer(image, code)?,
                record => return Ok(record.is_some()),
            }
        }
    }

    fn rewrite(&mut self, reading: &Reading, statement: &mut Statement) -> Result<(), LoadError> {
        let Some(rewriter) = &mut self.rewriter else { return Ok(()) };
        let position = statement.position();
        match rewriter(&mut self.vm.store, &mut statement.term) {
            Ok(true) => statement.positions = vec![position; statement.term.len()],
            Ok(false) => {}
            Err(reason) => return Err(reading.source.locate(Diagnostic::error(reason), position).into()),
        }
        Ok(())
    }

    /// Adds a statement, whose words have been replaced, to its module's space.
    #[inline]
    pub(super) fn add(&mut self, reading: &mut Reading, statement: &Statement) {
        if statement.is_rule() {
            self.vm.note_origin(&statement.term, &reading.source.name, &statement.positions);
            if !std::mem::replace(&mut reading.has_given_rules, true) {
                self.sources.insert(reading.source.name.clone(), reading.source.clone());
            }
        }
        self.vm.store.add_term(self.modules[reading.module].space, &statement.term);
    }
}
