//! Expressions as lists.

use hashbrown::HashMap;
use mettavm_runtime::Value;
use mettavm_vm::{Call, Failure, Outcome};

use super::arguments::{first, items, number, reserve, tick, truth, variable, whole_number};
use super::bag::{Bag, Likeness, pair_off};
use super::{Operation, Section};

const LIST: &[&str] = &["The list"];
const TWO_LISTS: &[&str] = &["The left list", "The right list"];
const ON_TWO_LISTS: &[&str] = &["(-> Expression Expression Atom)"];

pub const SECTION: Section = Section {
    title: "Lists",
    operations: &[
        Operation::source("car-atom")
            .doc(
                "Takes the first item. The list is not evaluated first: use let to pass the result of a \
                 call.",
                LIST,
                "The results of the item",
            )
            .example("!(car-atom (a b c))", "[a]"),
        Operation::source("cdr-atom")
            .doc("Drops the first item.", LIST, "The rest, evaluated")
            .example("!(cdr-atom (a b (+ 1 1)))", "[(b 2)]"),
        Operation::source("if-decons-expr")
            .doc(
                "Splits a list, if it has an item.",
                &[
                    "The list",
                    "A variable for the first item",
                    "A variable for the rest",
                    "The branch that uses them",
                    "The branch for ()",
                ],
                "The results of the chosen branch",
            )
            .example("!(if-decons-expr (a b c) $first $rest ($rest $first) nothing)", "[((b c) a)]"),
        Operation::source("first-from-pair")
            .doc("Takes the first of exactly two items.", &["The pair"], "Its first item")
            .example("!(first-from-pair (a b))", "[a]"),
        Operation::function("size-atom", size)
            .typed(&["(-> Expression Number)"])
            .doc("Counts items, in constant time.", LIST, "Their number")
            .example("!(size-atom (a (b c) d))", "[3]"),
        Operation::function("index-atom", index)
            .typed(&["(-> Expression Number Atom)"])
            .doc(
                "Takes an item by position, in constant time.",
                &["The list", "The position, from 0"],
                "The item, unevaluated",
            )
            .example("!(index-atom (a b c) 1)", "[b]"),
        Operation::function("min-atom", |call, list| extreme(call, list, f64::INFINITY, f64::min))
            .typed(&["(-> %Undefined% Number)"])
            .doc("Finds the smallest of some numbers.", LIST, "That number, as a float")
            .example("!(min-atom (4 2 9))", "[2.0]"),
        Operation::function("max-atom", |call, list| extreme(call, list, f64::NEG_INFINITY, f64::max))
            .typed(&["(-> %Undefined% Number)"])
            .doc("Finds the largest of some numbers.", LIST, "That number, as a float")
            .example("!(max-atom (4 2 9))", "[9.0]"),
        Operation::source("map-atom")
            .doc(
                "Fills a template with each item.",
                &["The list", "The variable that stands for an item", "The template"],
                "The list of the filled templates, evaluated",
            )
            .example("!(map-atom (1 2 3) $n (* $n $n))", "[(1 4 9)]"),
        Operation::function("_instances", instances).typed(&["(-> Atom Atom Atom Atom)"]),
        Operation::source("filter-atom")
            .doc(
                "Keeps the items that pass a test.",
                &["The list", "The variable that stands for an item", "The test"],
                "The items for which it gives True",
            )
            .example("!(filter-atom (1 5 2 7) $n (> $n 2))", "[(5 7)]"),
        Operation::function("_reverse", reverse).typed(&["(-> Atom Atom)"]),
        Operation::source("foldl-atom")
            .doc(
                "Combines the items, from the left.",
                &[
                    "The list",
                    "The total to start with",
                    "The variable that stands for the total",
                    "The variable that stands for an item",
                    "The next total",
                ],
                "The last total",
            )
            .example("!(foldl-atom (1 2 3) 0 $sum $n (+ $sum $n))", "[6]"),
        Operation::function("_can-fold", can_fold).typed(&["(-> Atom Atom Atom Bool)"]),
        Operation::source("for-each-in-atom")
            .doc("Calls a function on each item, for its effect.", &["The list", "The function"], "()")
            .example("!(for-each-in-atom (a b) println!)", "a\nb\n[()]"),
        Operation::function("unique-atom", unique)
            .typed(&["(-> Expression Atom)"])
            .doc(
                "Drops the items that repeat an earlier one, but for the names of variables.",
                LIST,
                "The rest, in order",
            )
            .example("!(unique-atom (c a c b a))", "[(c a b)]"),
        Operation::function("union-atom", union)
            .typed(ON_TWO_LISTS)
            .doc("Joins two lists, keeping repeats.", TWO_LISTS, "The left items, then the right")
            .example("!(union-atom (a b) (b c))", "[(a b b c)]"),
        Operation::function("intersection-atom", intersection)
            .typed(ON_TWO_LISTS)
            .doc(
                "Keeps what two lists share, counting repeats.",
                TWO_LISTS,
                "The left items that have a partner on the right",
            )
            .example("!(intersection-atom (a b b c) (c b))", "[(b c)]"),
        Operation::function("subtraction-atom", subtraction)
            .typed(ON_TWO_LISTS)
            .doc(
                "Removes one list from another, counting repeats.",
                TWO_LISTS,
                "The left items that have no partner on the right",
            )
            .example("!(subtraction-atom (a b b c) (c b))", "[(a b)]"),
    ],
};

fn size(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [list] = first(arguments)?;
    Ok(Value::int(items(call.store, list)?.len() as i64).into())
}

fn index(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [list, position] = first(arguments)?;
    let (items, position) = (items(call.store, list)?, whole_number(call.store, position)?);
    let item = usize::try_from(position).ok().and_then(|at| items.get(at));
    Ok((*item.ok_or("the list has no item at this position")?).into())
}

fn extreme(call: &mut Call<'_>, arguments: &[Value], start: f64, better: fn(f64, f64) -> f64) -> Outcome {
    let [list] = first(arguments)?;
    if list == Value::UNIT {
        return Err("the list is empty".into());
    }
    let mut best = start;
    for &item in items(call.store, list)? {
        best = better(best, number(call.store, item)?.to_f64());
    }
    tick(call.store, list.len())?;
    Ok(call.store.heap.float(best).into())
}

/// Fills the template for `map-atom`. The instances that are instructions must still be run, from the
/// last to the first, so the result is a pair: the instances up to the last instruction, reversed, and
/// those after it.
fn instances(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [list, hole, template] = first(arguments)?;
    let mut filled = call.store.heap.as_items(list).unwrap_or_default().to_vec();
    let mut fresh: HashMap<u32, Value> = HashMap::new();
    for item in &mut filled {
        let hole = variable(call.store, hole)?.id();
        fresh.clear();
        *item = call.store.heap.substitute(template, |heap, found| match found.id() {
            id if id == hole => *item,
            id => *fresh.entry(id).or_insert_with(|| heap.variable(found.variable_name())),
        });
        tick(call.store, 1)?;
    }
    let heap = &mut call.store.heap;
    let last = filled.iter().rposition(|&item| heap.head(item).is_some_and(Value::is_instruction));
    let (todo, done) = filled.split_at_mut(last.map_or(0, |at| at + 1));
    todo.reverse();
    let parts = [heap.expression(todo), heap.expression(done)];
    Ok(heap.tuple(parts).into())
}

/// Anything but an expression counts as having no items.
fn reverse(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [list] = first(arguments)?;
    let mut reversed = call.store.heap.as_items(list).unwrap_or_default().to_vec();
    reversed.reverse();
    make_list(call, &reversed)
}

fn can_fold(_: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [list, total, item] = first(arguments)?;
    truth(list.is_expression() && total.is_variable() && item.is_variable() && total != item)
}

fn make_list(call: &mut Call<'_>, items: &[Value]) -> Outcome {
    tick(call.store, items.len() / 8)?;
    reserve(call.store, items.len())?;
    Ok(call.store.heap.expression(items).into())
}

fn unique(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [list] = first(arguments)?;
    let (mut seen, mut kept) = (Bag::new(Likeness::Alpha), Vec::new());
    for at in 0..items(call.store, list)?.len() {
        let item = call.store.heap.item(list, at);
        if seen.add(call.store, item)? {
            kept.push(item);
        }
    }
    make_list(call, &kept)
}

fn union(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [left, right] = first(arguments)?;
    reserve(call.store, items(call.store, left)?.len() + items(call.store, right)?.len())?;
    let joined = [items(call.store, left)?, items(call.store, right)?].concat();
    make_list(call, &joined)
}

fn pair_lists(call: &mut Call<'_>, arguments: &[Value]) -> Result<(Vec<Value>, Vec<Value>), Failure> {
    let [left, right] = first(arguments)?;
    let (left, right) = (items(call.store, left)?.to_vec(), items(call.store, right)?.to_vec());
    pair_off(call.store, &left, &right, Likeness::Identical)
}

fn intersection(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let (paired, _) = pair_lists(call, arguments)?;
    make_list(call, &paired)
}

fn subtraction(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let (_, alone) = pair_lists(call, arguments)?;
    make_list(call, &alone)
}
