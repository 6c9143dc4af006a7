//! Makes a program as small as it can be while it still shows a fault.

use crate::tree::Tree;

/// Greedily drops lines and simplifies atoms, keeping each change after which `is_faulty` still holds.
pub fn shrink(program: &str, mut is_faulty: impl FnMut(&str) -> bool) -> String {
    let mut lines: Vec<String> = program.lines().map(String::from).collect();
    let mut replace = |lines: &mut Vec<String>, at: usize, line: Option<String>| {
        let mut changed = lines.clone();
        changed.splice(at..=at, line);
        is_faulty(&(changed.join("\n") + "\n")).then(|| *lines = changed).is_some()
    };
    loop {
        let before = lines.clone();
        for at in (0..lines.len()).rev() {
            replace(&mut lines, at, None);
        }
        for at in (0..lines.len()).rev() {
            // Changes that failed mostly fail again, so the search goes on from where it was.
            let mut tried = 0;
            while let Some(line) = simpler_lines(&lines[at]).into_iter().nth(tried) {
                tried += usize::from(!replace(&mut lines, at, Some(line)));
            }
        }
        if lines == before {
            return lines.join("\n") + "\n";
        }
    }
}

fn simpler_lines(line: &str) -> Vec<String> {
    let (mark, atom) = line.strip_prefix('!').map_or(("", line), |atom| ("!", atom));
    let lines = Tree::parse(atom).iter().flat_map(simpler).map(|tree| tree.to_string()).collect::<Vec<_>>();
    // A bare variable as a rule's head or as a pattern meets the library's own rules, which differ by design.
    let is_sound = |line: &String| {
        line.starts_with('(')
            && !["(= $", "(= ($", "(eval $", "&self $"].iter().any(|text| line.contains(text))
    };
    lines.into_iter().filter(is_sound).map(|line| format!("{mark}{line}")).collect()
}

/// Smaller trees, the boldest first.
fn simpler(tree: &Tree) -> Vec<Tree> {
    let Tree::List(items) = tree else { return Vec::new() };
    let with = |at: usize, item: Option<Tree>| {
        let mut items = items.clone();
        items.splice(at..=at, item);
        Tree::List(items)
    };
    // A form that has lost an argument shows some other fault, if any. `got` heads a plain tuple of results.
    let is_form =
        matches!(items.first(), Some(Tree::Word(head)) if head.parse::<f64>().is_err() && head != "got");
    let mut trees = vec![Tree::word("1"), Tree::word("red")];
    trees.extend(items.iter().skip(usize::from(is_form)).cloned());
    trees.extend(items.iter().flat_map(inner_lists));
    trees.extend((0..items.len()).filter(|_| !is_form).map(|at| with(at, None)));
    for (at, item) in items.iter().enumerate() {
        trees.extend(simpler(item).into_iter().map(|smaller| with(at, Some(smaller))));
    }
    trees
}

/// The last item of each list in a list: the branches of a `case`, or the values of a `let*`.
fn inner_lists(tree: &Tree) -> Vec<Tree> {
    let Tree::List(items) = tree else { return Vec::new() };
    items
        .iter()
        .filter_map(|item| if let Tree::List(pair) = item { pair.last().cloned() } else { None })
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_what_shows_the_fault_is_left() {
        let program = "(a b)\n!(if (f 2) (case x ((y (bad (+ 1 2))))) z)\n!(g)\n";
        assert_eq!(super::shrink(program, |text| text.contains("(bad ")), "!(bad 1)\n");
    }
}
