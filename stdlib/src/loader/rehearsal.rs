//! Reads a program and what it imports, and evaluates nothing.
//!
//! Atoms are added as in a real run. Of the queries, only those that plainly import, bind or set a pragma
//! have an effect, so that later statements mean what they will mean then.

use std::collections::VecDeque;

use mettavm_compiler::diagnostic::Diagnostic;
use mettavm_compiler::mbc::Statement;
use mettavm_compiler::syntax::Position;
use mettavm_runtime::{Value, sym, term};

use super::errand::{Advance, Errand, Goal};
use super::{LoadError, Loader, ModuleId, Program, Reading};

/// Watches a rehearsal.
pub trait Audience {
    /// A statement is about to take effect. `written` is as it was read, and `meant` has its words replaced.
    fn statement(&mut self, loader: &mut Loader, file: &Reading, written: &Statement, meant: &Statement);

    /// A file has been read to its end.
    fn file_ended(&mut self, loader: &mut Loader, file: &Reading);

    /// A file cannot be read, or an import at the top level of one is bound to fail.
    fn problem(&mut self, error: LoadError, site: Option<(&Reading, Position)>);
}

/// A file that is being rehearsed.
struct Scene {
    reading: Reading,
    /// What the last statement asks for, each with its place if it is sure to be asked.
    errands: VecDeque<(Errand, Option<Position>)>,
}

impl Loader {
    /// Fails only if the program cannot be opened. `audience` hears of every other problem.
    pub fn rehearse(&mut self, program: Program, audience: &mut dyn Audience) -> Result<(), LoadError> {
        let reading = self.open_program(program, ModuleId::TOP)?;
        if reading.is_mm2() {
            return self.read_mm2(reading, |_, _| {});
        }
        self.rehearse_reading(reading, audience);
        Ok(())
    }

    pub(super) fn rehearse_reading(&mut self, reading: Reading, audience: &mut dyn Audience) {
        let mut scenes = vec![Scene { reading, errands: VecDeque::new() }];
        let (mut written, mut meant) = (Statement::default(), Statement::default());
        while let Some(scene) = scenes.last_mut() {
            if !scene.errands.is_empty() {
                self.rehearse_errand(&mut scenes, audience);
                continue;
            }
            match self.read(&mut scene.reading, &mut written) {
                Ok(true) => self.rehearse_statement(scene, &written, &mut meant, audience),
                Ok(false) => {
                    audience.file_ended(self, &scene.reading);
                    scenes.pop();
                }
                Err(error) => audience.problem(error, None),
            }
        }
    }

    fn rehearse_errand(&mut self, scenes: &mut Vec<Scene>, audience: &mut dyn Audience) {
        let Some(scene) = scenes.last_mut() else { return };
        let Some((errand, position)) = scene.errands.pop_front() else { return };
        let reading = match self.advance(&errand) {
            Ok(Advance::Done(_)) => return,
            Ok(Advance::Include(reading)) => reading,
            Ok(Advance::Load(reading)) => {
                scene.errands.push_front((errand, position));
                reading
            }
            Err(LoadError::Import(_)) if position.is_none() => return,
            Err(error) => {
                return audience.problem(error, position.map(|position| (&scene.reading, position)));
            }
        };
        if !scenes.iter().any(|scene| scene.reading.place.key == reading.place.key) {
            scenes.push(Scene { reading, errands: VecDeque::new() });
        }
    }

    fn rehearse_statement(
        &mut self,
        scene: &mut Scene,
        written: &Statement,
        meant: &mut Statement,
        audience: &mut dyn Audience,
    ) {
        meant.term.clone_from(&written.term);
        meant.positions.clone_from(&written.positions);
        meant.is_query = written.is_query;
        if let Err(reason) = self.resolve(scene.reading.module, meant) {
            return audience.problem(
                scene.reading.source.locate(Diagnostic::error(reason), written.position()).into(),
                None,
            );
        }
        audience.statement(self, &scene.reading, written, meant);
        if meant.is_query {
            self.rehearse_setting(scene.reading.module, &meant.term);
        } else {
            self.add(&mut scene.reading, meant);
        }
        if meant.is_query || meant.is_rule() {
            self.gather_errands(scene, meant);
        }
    }

    /// Carries out a `pragma!` or a `bind!` whose outcome is plain, with a stand-in for a new space or state.
    fn rehearse_setting(&mut self, module: ModuleId, query: &[Value]) {
        let Some([&[operation], &[word], meaning]) = term::split(query) else { return };
        let store = &mut self.vm.store;
        let name = |token: Value| store.symbols.name_of(token).unwrap_or_default();
        let operation = match name(operation) {
            "pragma!" => "pragma!",
            "bind!" => "bind!",
            _ => return,
        };
        let meaning = match *meaning {
            [leaf] => store.heap.from_term(&[leaf]),
            [_, head] if name(head) == "new-space" => store.new_space(None),
            [_, head, ..] if name(head) == "new-state" => {
                let content = store.heap.variable(Default::default());
                let ty = store.heap.tuple([sym::STATE_MONAD, content]);
                store.heap.state(Value::UNIT, ty)
            }
            _ => return,
        };
        self.answer_now(module, operation, &[word, meaning]);
    }

    /// Finds the calls that name a module outright. Those that may never be made only load it.
    fn gather_errands(&mut self, scene: &mut Scene, statement: &Statement) {
        let (asker, term) = (scene.reading.module, &statement.term);
        for (at, header) in term.iter().enumerate() {
            if !(header.has_len(2) || header.has_len(3)) || header.span() != header.len() + 1 {
                continue;
            }
            let (head, arguments) = (term[at + 1], &term[at + 2..at + header.span()]);
            let symbols = &self.vm.store.symbols;
            if !(head.is_operation() || (head.is_symbol() && symbols.name(head) == "include!")) {
                continue;
            }
            let operation = symbols.name(head).to_owned();
            let is_sure = statement.is_query && at == 0;
            let arguments =
                if is_sure || operation != "import!" { arguments } else { &arguments[arguments.len() - 1..] };
            let Some(Ok((name, goal))) = self.errand_goal(asker, &operation, arguments) else { continue };
            let goal =
                if is_sure || matches!(goal, Goal::Register | Goal::Clone) { goal } else { Goal::Space };
            let errand = Errand { name, goal, asker, place: Some(scene.reading.place.clone()) };
            if !statement.is_query && asker != ModuleId::TOP {
                // A rule imports on behalf of whichever module calls it.
                scene
                    .errands
                    .push_back((Errand { asker: ModuleId::TOP, place: None, ..errand.clone() }, None));
            }
            scene.errands.push_back((errand, is_sure.then(|| statement.position())));
        }
    }
}
