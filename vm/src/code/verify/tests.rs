use mettavm_compiler::bytecode::Op::*;
use mettavm_compiler::bytecode::{Constant, Resume, SourceRule, SwitchCase};
use mettavm_compiler::syntax::{Position, parse_term};
use mettavm_runtime::Store;

use super::*;

const MISNESTED: &str = "its scopes or levels do not nest";

/// A unit for `(= (f $x) (g $x))` with four registers, whose code is all in one site that returns.
fn unit(code: &[(Op, &[u32])]) -> Unit {
    let mut store = Store::new();
    let (space, term) =
        (store.new_space(None), parse_term(&mut store, "(= (f $x) (g $x))").unwrap().unwrap());
    let key = Key { head: term[3], len: 2, mode: Mode::Typed(sym::UNDEFINED) };
    let body = Site {
        resume: Resume::Body,
        rule: 0,
        token: 5,
        places: NO_PLACE,
        expected: Expected::Any,
        register: 0,
        level: 0,
        start: 0,
        end: code.len() as u32,
        position: Position::START,
    };
    Unit {
        frame: 4,
        code: code.iter().map(|&(op, operands)| Instr::with(op, operands)).collect(),
        site_of: vec![0; code.len()],
        sites: vec![body],
        callees: vec![key],
        rules: vec![SourceRule { term, group: 0, extended: false, entry: 0, places: NO_PLACE, file: None }],
        ..Unit::empty(key, space, space)
    }
}

#[track_caller]
fn assert_refused(unit: &Unit, reason: &'static str) {
    assert_eq!(verify(unit), Err(FormatError::Damaged(reason)));
}

const RETURN: (Op, &[u32]) = (Return, &[1]);

#[test]
fn scopes_and_levels_that_nest_are_accepted() {
    let nested = unit(&[
        (Collect, &[2, 7, 3, 0]),
        (Once, &[3, 0]),
        (Try, &[2, 3, 1]),
        (Move, &[2, 1]),
        (Leave, &[2, 3, 1]),
        (EndOnce, &[]),
        (Keep, &[2]),
        RETURN,
    ]);
    assert_eq!(verify(&nested), Ok(()));
}

#[test]
fn a_frame_is_not_given_up_with_a_scope_or_a_level_open() {
    let openers: [(Op, &[u32]); 4] =
        [(Once, &[3, 0]), (Catch, &[2, 3, 3, 0]), (Count, &[2, 3, 3, 0]), (Call, &[2, 0, 2, 1, 1])];
    let exits: [(Op, &[u32]); 7] = [
        RETURN,
        (TailCall1, &[0, 1]),
        (Eval, &[2, 1, 0, 1, 1]),
        (Pass, &[2, 1]),
        (Restart, &[0]),
        (Unify, &[]),
        (Stuck, &[]),
    ];
    for opener in openers {
        assert_eq!(verify(&unit(&[opener, (Fail, &[]), (Fail, &[]), RETURN])), Ok(()));
        exits.iter().for_each(|&exit| assert_refused(&unit(&[opener, exit, (Fail, &[]), RETURN]), MISNESTED));
    }
}

#[test]
fn a_scope_is_closed_only_by_its_own_instruction_at_its_own_level() {
    let inside: [(Op, &[u32]); 5] =
        [(EndCatch, &[]), (EndOnce, &[]), (Leave, &[2, 3, 1]), (Try, &[1, 3, 0]), (Try, &[1, 3, 2])];
    let collecting =
        |instr| unit(&[(Collect, &[2, 3, 3, 1]), instr, (Keep, &[2]), (Leave, &[2, 3, 1]), RETURN]);
    assert_eq!(verify(&collecting((Move, &[2, 1]))), Ok(()));
    inside.into_iter().for_each(|instr| assert_refused(&collecting(instr), MISNESTED));
    assert_refused(&collecting((Jump, &[2])), MISNESTED);
    assert_refused(&unit(&[(Keep, &[1])]), MISNESTED);
}

#[test]
fn the_final_fail_serves_every_scope_unless_it_may_become_a_restart() {
    let mut unit = unit(&[(Try, &[3, 3, 0]), (Once, &[3, 0]), (Jump, &[1]), (Fail, &[])]);
    assert_eq!(verify(&unit), Ok(()));
    unit.sites[0].start = 3;
    assert_refused(&unit, MISNESTED);
}

#[test]
fn sites_lead_forward_and_stay_in_their_scope() {
    let mut unit = unit(&[(Once, &[3, 0]), (Pass, &[2, 1]), (EndOnce, &[]), RETURN]);
    unit.sites.push(Site { resume: Resume::Run, register: 2, start: 1, end: 2, ..unit.sites[0] });
    unit.site_of[1] = 1;
    assert_eq!(verify(&unit), Ok(()));
    unit.sites[1].end = 1;
    assert_refused(&unit, "a jump goes backward");
    unit.sites[1].end = 3;
    assert_refused(&unit, MISNESTED);
    // No instruction is in the site now, but retiring the unit would put a `restart` there.
    (unit.code[1].op, unit.sites[1].resume) = (Move, Resume::Evaluate);
    assert_refused(&unit, MISNESTED);
}

#[test]
fn a_return_that_may_become_a_restart_still_returns() {
    let mut unit = unit(&[(Pass, &[2, 1]), (Fail, &[]), RETURN]);
    unit.sites.push(Site { start: 2, ..unit.sites[0] });
    assert_eq!(verify(&unit), Ok(()));
    unit.sites[1].register = 2;
    assert_refused(&unit, MISNESTED);
}

#[test]
fn a_small_unit_cannot_ask_for_much_memory() {
    let mut sparse = unit(&[RETURN]);
    sparse
        .constants
        .push(Constant { term: vec![Value::variable(1 << 23, Default::default())], evaluated: false });
    assert_refused(&sparse, "a constant is malformed");

    let mut presuming = unit(&[RETURN]);
    presuming.assumptions = vec![Assumption::NoRules(sym::IF, 8); 100];
    assert_refused(&presuming, "an assumption is malformed");

    let mut copying = unit(&[(Switch, &[1, 0, 1]), (Switch, &[1, 0, 1]), RETURN]);
    copying.tables.push(vec![SwitchCase { head: sym::IF, len: 0, target: 2 }]);
    assert_refused(&copying, "its tables of cases are out of order");
}

#[test]
fn what_stands_for_a_symbol_or_a_call_must_be_one() {
    let mut numbered = unit(&[RETURN]);
    numbered.assumptions.push(Assumption::BuiltIn(Value::int(1 << 50), true));
    assert_refused(&numbered, "an assumption is malformed");

    let mut fitting = unit(&[(RequireFit, &[1, 0, 1]), RETURN]);
    assert_eq!(verify(&fitting), Ok(()));
    fitting.sites[0].token = 7;
    assert_refused(&fitting, OUT_OF_RANGE);
}
