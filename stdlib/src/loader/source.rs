//! A file's text, for error messages.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use mettavm_compiler::diagnostic::Diagnostic;
use mettavm_compiler::syntax::Position;

/// The index knows where every line of this many starts.
const LINES_PER_MARK: usize = 64;

/// The name and the text of a file. Of a compiled file, only the lines of rules and queries are there.
pub struct Source {
    pub name: Arc<str>,
    text: Arc<String>,
    /// Made at the first error, so that many errors in a long file do not take quadratic time.
    marks: OnceLock<Vec<usize>>,
}

impl Source {
    pub(super) fn new(name: Arc<str>, text: Arc<String>) -> Arc<Source> {
        Arc::new(Source { name, text, marks: OnceLock::new() })
    }

    /// The text from the start of a line on.
    pub(super) fn lines_from(&self, line: u32) -> Option<&str> {
        let marks = self.marks.get_or_init(|| line_starts(self).step_by(LINES_PER_MARK).collect());
        let skipped = (line as usize).checked_sub(1)?;
        let rest = &self[*marks.get(skipped / LINES_PER_MARK)?..];
        Some(&rest[line_starts(rest).nth(skipped % LINES_PER_MARK)?..])
    }

    /// Puts a diagnostic at a place in this file.
    pub fn locate(&self, diagnostic: Diagnostic, position: Position) -> Diagnostic {
        let diagnostic = diagnostic.in_file(&self.name).at(position);
        match self.lines_from(position.line).and_then(|rest| rest.lines().next()) {
            Some(line) if !line.is_empty() => diagnostic.with_source_line(line),
            _ => diagnostic,
        }
    }
}

fn line_starts(text: &str) -> impl Iterator<Item = usize> {
    std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1))
}

impl Deref for Source {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_is_found_and_no_other() {
        let text: Vec<String> = (1..=200).map(|line| line.to_string()).collect();
        let source = Source::new("a".into(), Arc::new(text.join("\n")));
        for line in 0..300 {
            let found = source.lines_from(line).and_then(|rest| rest.lines().next()?.parse().ok());
            assert_eq!(found, (1..=200).contains(&line).then_some(line));
        }
    }
}
