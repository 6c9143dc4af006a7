//! Seeded comparisons of spaces with the model, under random adds and removes.

use fastrand::Rng;
use mettavm_runtime::space::{Age, Goal, Search};
use mettavm_runtime::{Store, Term, Value, term};

use crate::model::{self, Atoms};
use crate::{atom, normal_form};

/// A search that is being taken one solution at a time, while its space changes.
#[derive(Clone)]
struct Running {
    search: Search,
    pattern: Value,
    expected: Vec<Term>,
    found: Vec<Term>,
    is_join: bool,
}

/// A space and one that it imports, beside their models.
struct World {
    store: Store,
    spaces: [Value; 2],
    models: [Vec<Term>; 2],
    running: Vec<Running>,
    atoms: Atoms,
    depth: u32,
    stored_variables: u32,
}

impl World {
    fn new(seed: u64) -> World {
        let (mut store, mut rng) = (Store::new(), Rng::with_seed(seed));
        let spaces = [store.new_space(None), store.new_space(None)];
        store.import_space(spaces[0], spaces[1]);
        let (depth, stored_variables) = (rng.u32(..4), [0, 0, 3, 15][rng.usize(..4)]);
        let atoms = Atoms { numbers: rng.u32(2..12), rng };
        World {
            store,
            spaces,
            models: Default::default(),
            running: Vec::new(),
            atoms,
            depth,
            stored_variables,
        }
    }

    fn fact(&mut self, variables: u32) -> Value {
        let text = self.atoms.fact(self.depth, variables);
        atom(&mut self.store, &text)
    }

    fn which(&mut self) -> usize {
        usize::from(self.atoms.rng.u32(..8) == 0)
    }

    fn add(&mut self) {
        let (which, fact) = (self.which(), self.fact(self.stored_variables));
        self.store.add_atom(self.spaces[which], fact);
        self.models[which].push(self.store.heap.to_term(fact));
    }

    fn remove(&mut self) {
        let which = self.which();
        let fact = match self.atoms.rng.choice(&self.models[which]) {
            Some(stored) if self.atoms.rng.u32(..8) > 0 => self.store.heap.from_term(stored),
            _ => self.fact(self.stored_variables),
        };
        if self.atoms.rng.bool() {
            self.store.search(self.spaces[0], fact);
        }
        let term = self.store.heap.to_term(fact);
        let expected = model::remove(&self.store, &mut self.models[which], &term);
        assert_eq!(self.store.remove_atom(self.spaces[which], fact), expected);
    }

    /// Adds and removes enough to make the space compact itself.
    fn churn(&mut self) {
        let filler = atom(&mut self.store, &format!("(r {})", "0 ".repeat(3000)));
        for _ in 0..4 {
            self.store.add_atom(self.spaces[0], filler);
            assert!(self.store.remove_atom(self.spaces[0], filler));
        }
    }

    fn conjunction(&mut self, goals: usize) -> (Value, Vec<Value>) {
        let texts: Vec<_> = (0..goals).map(|_| self.atoms.fact(self.depth.min(1), 70)).collect();
        let whole = atom(&mut self.store, &format!("(, {})", texts.join(" ")));
        (whole, self.store.heap.items(whole)[1..].to_vec())
    }

    fn start(&mut self, goals: Option<usize>) {
        let (pattern, patterns) = goals.map(|goals| self.conjunction(goals)).unwrap_or_else(|| {
            let variables = self.atoms.rng.u32(..60);
            let pattern = self.fact(variables);
            (pattern, vec![pattern])
        });
        let visible = self.models.concat();
        let lists: Vec<_> = patterns.iter().map(|&pattern| (pattern, &visible[..])).collect();
        let expected = model::solutions(&mut self.store, &lists, pattern);
        let search = self.store.search(self.spaces[0], pattern);
        self.running.push(Running { search, pattern, expected, found: Vec::new(), is_join: goals.is_some() });
    }

    /// Takes up to `count` solutions from one of the running searches, and checks it if it ends.
    fn continue_one(&mut self, count: usize) {
        let Some(at) = self.atoms.rng.choice(0..self.running.len()) else { return };
        let (running, mark) = (&mut self.running[at], self.store.heap.mark());
        for _ in 0..count {
            let was_done = running.search.is_done();
            if !running.search.next(&mut self.store, running.pattern) {
                assert_eq!(self.store.heap.mark(), mark);
                let Running { mut expected, mut found, is_join, pattern, .. } = self.running.swap_remove(at);
                if is_join {
                    expected.sort();
                    found.sort();
                }
                return assert!(found == expected, "wrong answers for {}", self.store.show(pattern));
            }
            assert!(!was_done, "a search that is done has no more solutions");
            running.found.push(normal_form(&mut self.store, running.pattern));
            self.store.heap.undo(mark);
        }
    }

    fn finish(mut self) {
        while !self.running.is_empty() {
            self.continue_one(usize::MAX);
        }
        for (space, model) in self.spaces.into_iter().zip(&self.models) {
            assert!(self.store.atoms(space).eq(model.iter().map(Vec::as_slice)));
        }
        assert_eq!(self.store.spaces.atom_count(), self.models[0].len() + self.models[1].len());
    }

    fn fork(&mut self) -> World {
        let atoms = Atoms { rng: self.atoms.rng.fork(), numbers: self.atoms.numbers };
        let (store, models, running) = (self.store.clone(), self.models.clone(), self.running.clone());
        World { store, models, running, atoms, ..*self }
    }

    fn wander(&mut self, steps: usize, size: usize, start: impl Fn(&mut World)) {
        for _ in 0..steps {
            match self.atoms.rng.u32(..100) {
                0 if self.atoms.rng.u32(..3) == 0 => self.churn(),
                0..30 if self.models[0].len() < size => self.add(),
                0..45 => self.remove(),
                45..55 => start(self),
                55..70 => self.continue_one(usize::MAX),
                _ => self.continue_one(3),
            }
        }
    }
}

#[test]
fn a_match_gives_what_a_list_held_when_it_began_in_order() {
    for seed in 0..60 {
        let mut world = World::new(seed);
        (0..seed * 5).for_each(|_| world.add());
        world.wander(1500, 400, |world| world.start(None));
        world.finish();
    }
}

#[test]
fn a_join_gives_what_nested_loops_gave_when_it_began() {
    for seed in 100..160 {
        let mut world = World::new(seed);
        (0..50).for_each(|_| world.add());
        world.wander(300, 70, |world| {
            let goals = [0, 1, 2, 2, 2, 3, 3][world.atoms.rng.usize(..7)];
            world.start(Some(goals));
        });
        world.finish();
    }
}

#[test]
fn a_cloned_store_goes_its_own_way() {
    for seed in 200..220 {
        let mut world = World::new(seed);
        (0..100).for_each(|_| world.add());
        world.wander(200, 200, |world| world.start(None));
        world.start(Some(2));
        let mut twin = world.fork();
        let thread = std::thread::spawn(move || {
            twin.wander(500, 200, |world| world.start(None));
            twin.finish();
        });
        world.wander(500, 200, |world| world.start(None));
        world.finish();
        thread.join().unwrap();
    }
}

#[test]
fn joins_over_graphs_count_what_nested_loops_count() {
    const SHAPES: [&str; 5] = [
        "(, (e $a $b) (e $b $c) (e $c $a))",
        "(, (e $a $b) (e $c $d) (e $b $c) (e $d $a))",
        "(, (e $a $b) (e $a $c) (e $b $c) (, (e $a $d) (e $b $d)) (e $c $d))",
        "(, (e $a $a) (e $a $b) (e $b 1))",
        "(, (e 1 $a) (e $a $b) (e $b $c) (e $c 2))",
    ];
    for seed in 0..15 {
        let mut world = World::new(seed);
        for _ in 0..60 {
            let text = format!("(e {} {})", world.atoms.rng.u32(..9), world.atoms.rng.u32(..9));
            crate::add(&mut world.store, world.spaces[0], &text);
        }
        let edges: Vec<Term> = world.store.atoms(world.spaces[0]).map(<[Value]>::to_vec).collect();
        let (store, shape) = (&mut world.store, SHAPES[seed as usize % SHAPES.len()]);
        let flat = atom(store, &shape.replace("(, (e $a $d) (e $b $d))", "(e $a $d) (e $b $d)"));
        let goals: Vec<_> = store.heap.items(flat)[1..].iter().map(|&goal| (goal, &edges[..])).collect();
        let expected = model::solutions(store, &goals, flat).len();
        assert_eq!(crate::query(store, world.spaces[0], shape).len(), expected, "{shape}");
    }
}

#[test]
fn old_and_new_solutions_together_are_all_solutions() {
    for seed in 300..400 {
        let mut world = World::new(seed);
        (0..40).for_each(|_| world.add());
        let (space, old) = (world.spaces[0], world.models[0].len());
        let stamp = world.store.stamp(space);
        (0..seed % 30).for_each(|_| world.add());
        let (whole, patterns) = world.conjunction(1 + seed as usize % 3);
        let World { store, models, .. } = &mut world;
        let mut expect = |atoms: &[Term]| {
            let lists: Vec<_> = patterns.iter().map(|&pattern| (pattern, atoms)).collect();
            let mut solutions = model::solutions(store, &lists, whole);
            solutions.sort();
            solutions
        };
        let (expected_old, expected_all) = (expect(&models[0][..old]), expect(&models[0]));

        let rule = store.heap.to_term(whole);
        let (parts, variables): (Vec<_>, _) =
            (term::items(&rule).skip(1).collect(), term::variable_count(&rule));
        let goals: Vec<_> = parts.iter().map(|&pattern| Goal { pattern, age: Age::Before(stamp) }).collect();
        let found = std::cell::RefCell::new(Vec::new());
        let record = |store: &mut Store, solution: &mettavm_runtime::space::Solution| {
            let mut instance = Term::new();
            solution.fill(store, &rule, &mut instance);
            let instance = store.heap.from_term(&instance);
            found.borrow_mut().push(normal_form(store, instance));
            found.borrow_mut().len()
        };
        store.for_each_solution(space, &goals, variables, &mut |store, solution| record(store, solution) > 0);
        found.borrow_mut().sort();
        assert!(*found.borrow() == expected_old, "seed {seed}");
        store.for_each_new_solution(space, &parts, variables, stamp, &mut |store, solution| {
            // What happens to the space meanwhile must make no difference.
            let victim = &models[0][record(store, solution) % models[0].len()];
            store.remove_all(space, victim);
            assert!(store.add_if_absent(space, victim) && !store.add_if_absent(space, victim));
            true
        });
        found.borrow_mut().sort();
        assert!(*found.borrow() == expected_all, "seed {seed}");
    }
}

/// Flat facts and at most two goals, which rule engines solve and add by a shorter way.
#[test]
fn flat_rules_add_what_nested_loops_would() {
    for seed in 0..150 {
        let (mut store, mut rng) = (Store::new(), Rng::with_seed(seed));
        let (space, mut model, names) = (store.new_space(None), Vec::new(), rng.u32(2..12));
        let flat = |rng: &mut Rng, variables: u32| {
            let head = ["r", "s"][rng.usize(..2)];
            let mut item = || match rng.u32(..100) < variables {
                true => format!("${}", ["x", "y", "z"][rng.usize(..3)]),
                false => rng.u32(..names).to_string(),
            };
            format!("({head} {} {})", item(), item())
        };
        for _ in 0..4 {
            for _ in 0..40 {
                let fact = atom(&mut store, &flat(&mut rng, 0));
                let fact = store.heap.to_term(fact);
                if rng.u32(..4) == 0 {
                    assert_eq!(store.remove_term(space, &fact), model::remove(&store, &mut model, &fact));
                } else {
                    store.add_term(space, &fact);
                    model.push(fact);
                }
            }
            let premises: Vec<_> = (0..rng.u32(1..3)).map(|_| flat(&mut rng, 85)).collect();
            let text =
                format!("({} {})", flat(&mut rng, 80).replacen(['r', 's'], "t", 1), premises.join(" "));
            let rule = atom(&mut store, &text);
            let items = store.heap.items(rule).to_vec();
            let lists: Vec<_> = items[1..].iter().map(|&premise| (premise, &model[..])).collect();
            let mut expected = model::solutions(&mut store, &lists, items[0]);

            let (rule, mut instances) = (store.heap.to_term(rule), Term::new());
            let parts: Vec<_> = term::items(&rule).collect();
            let goals: Vec<_> = parts[1..].iter().map(|&pattern| Goal { pattern, age: Age::Any }).collect();
            let mut found = Vec::new();
            store.for_each_solution(space, &goals, term::variable_count(&rule), &mut |store, solution| {
                let start = instances.len();
                solution.append(store, parts[0], &mut instances);
                let instance = store.heap.from_term(&instances[start..]);
                found.push(normal_form(store, instance));
                // Removing what has matched must hide nothing from the rest of the join.
                let matched = solution.atom(store, 0).to_vec();
                assert_eq!(store.remove_term(space, &matched), model::remove(store, &mut model, &matched));
                true
            });

            let mut one_by_one = store.clone();
            let added = instances.chunks(4).filter(|atom| one_by_one.add_if_absent(space, atom)).count();
            assert_eq!(store.add_all_if_absent(space, &instances), added);
            assert!(store.atoms(space).eq(one_by_one.atoms(space)));
            assert_eq!(store.spaces.atom_count(), store.atom_count(space));
            found.sort();
            expected.sort();
            assert!(found == expected, "seed {seed}: {text}");
        }
    }
}
