//! What a program answered, and when two answers count as the same.

use std::collections::HashMap;

use serde_json::Value;

use crate::tree::tokens;

#[derive(Clone, PartialEq, Eq, Default, Debug)]
pub struct Answer {
    /// One list of atoms for each query.
    pub results: Vec<Vec<String>>,
    pub printed: Vec<String>,
}

impl Answer {
    /// Reads the output of `mettavm run --json`, or an `.expected` file.
    pub fn from_json_lines(text: &str) -> Result<Answer, String> {
        let mut answer = Answer::default();
        for line in text.lines().filter(|line| !line.is_empty()) {
            let malformed = |error| format!("not a record ({error}): {line}");
            let mut record: HashMap<String, Value> = serde_json::from_str(line).map_err(malformed)?;
            if let Some(atoms) = record.remove("results") {
                answer.results.push(serde_json::from_value(atoms).map_err(malformed)?);
            } else if let Some(Value::String(text)) = record.get("print") {
                answer.printed.extend(text.split('\n').map(String::from));
            }
        }
        Ok(answer)
    }

    /// The first way in which `got` differs, other than in order or in the names of variables.
    pub fn difference(&self, got: &Answer) -> Option<String> {
        self.difference_as(got, sorted)
    }

    /// As [`Answer::difference`], but order counts.
    pub fn difference_in_order(&self, got: &Answer) -> Option<String> {
        self.difference_as(got, in_order)
    }

    fn difference_as(&self, got: &Answer, form: fn(&[String]) -> Vec<String>) -> Option<String> {
        let contrast = |what: String, want: &[String], have: &[String]| {
            (form(want) != form(have))
                .then(|| format!("{what}: expected [{}], got [{}]", want.join(", "), have.join(", ")))
        };
        let (wanted, answered) = (self.results.len(), got.results.len());
        (self.results.iter().zip(&got.results).zip(1..))
            .find_map(|((want, have), number)| contrast(format!("query {number}"), want, have))
            .or_else(|| (wanted != answered).then(|| format!("expected {wanted} answers, got {answered}")))
            .or_else(|| contrast("printed".into(), &self.printed, &got.printed))
    }
}

fn in_order(atoms: &[String]) -> Vec<String> {
    atoms.iter().map(|atom| canonical(atom)).collect()
}

fn sorted(atoms: &[String]) -> Vec<String> {
    let mut atoms = in_order(atoms);
    atoms.sort();
    atoms
}

/// Numbers variables by first use, and blanks memory addresses.
pub(crate) fn canonical(atom: &str) -> String {
    let mut numbers = HashMap::new();
    let rename = |token| {
        if str::starts_with(token, '$') {
            let next = numbers.len();
            return format!("${}", numbers.entry(token).or_insert(next));
        }
        let Some((before, after)) = token.split_once("0x") else { return token.into() };
        let rest = after.trim_start_matches(|c: char| c.is_ascii_hexdigit());
        if after.len() - rest.len() >= 6 { format!("{before}0x_{rest}") } else { token.into() }
    };
    tokens(atom).map(rename).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answer(atoms: &[&str]) -> Answer {
        Answer::from_json_lines(&serde_json::json!({ "results": atoms }).to_string()).unwrap()
    }

    #[test]
    fn order_and_names_of_variables_do_not_count() {
        let (want, have) = (answer(&["a", "($x $y $x)"]), answer(&["($b#2 $a $b#2)", "a"]));
        assert_eq!(want.difference(&have), None);
        assert!(want.difference_in_order(&have).is_some());
    }

    #[test]
    fn duplicates_sharing_and_strings_count() {
        assert!(answer(&["a", "a"]).difference(&answer(&["a"])).is_some());
        assert!(answer(&["($x $x)"]).difference(&answer(&["($x $y)"])).is_some());
        assert!(answer(&[r#""\" $x""#]).difference(&answer(&[r#""\" $y""#])).is_some());
        assert!(answer(&[]).difference(&Answer::default()).is_some());
    }
}
