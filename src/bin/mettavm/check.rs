//! `mettavm check`.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::PathBuf;

use mettavm::{Diagnostic, Error, SystemHost};

use crate::common::{self, ModuleOptions};
use crate::console::quoted;
use crate::files::programs_in;

pub fn check(paths: &[PathBuf], is_json: bool, modules: &ModuleOptions) -> Result<bool, Error> {
    let (files, mut seen, mut errors) = (programs_in(paths)?, HashSet::new(), 0);
    for file in &files {
        let findings = match common::read_program(file) {
            Ok(program) => modules.engine(SystemHost::new()).check(program),
            Err(error) => vec![error.diagnostic().in_file(&file.display().to_string())],
        };
        // Several of the files may import the same one.
        for finding in findings.iter().filter(|finding| seen.insert(to_json(finding))) {
            errors += usize::from(finding.is_error());
            if is_json {
                common::print(to_json(finding).as_bytes())?;
            } else {
                common::show(finding);
                let _ = writeln!(io::stderr());
            }
        }
    }
    if !is_json {
        let counts = [(files.len(), "file"), (errors, "error"), (seen.len() - errors, "warning")];
        let [files, errors, warnings] =
            counts.map(|(n, noun)| format!("{n} {noun}{}", if n == 1 { "" } else { "s" }));
        let _ = writeln!(io::stderr(), "checked {files}: {errors}, {warnings}");
    }
    Ok(errors == 0)
}

fn to_json(finding: &Diagnostic) -> String {
    let or_null = |value: Option<String>| value.unwrap_or_else(|| "null".into());
    let fields = [
        ("severity", quoted(if finding.is_error() { "error" } else { "warning" })),
        ("file", or_null(finding.file.as_deref().map(quoted))),
        ("line", or_null(finding.position.map(|at| at.line.to_string()))),
        ("column", or_null(finding.position.map(|at| at.column.to_string()))),
        ("message", quoted(&finding.title)),
        (
            "notes",
            format!("[{}]", finding.notes.iter().map(|note| quoted(note)).collect::<Vec<_>>().join(", ")),
        ),
        ("hint", or_null(finding.hint.as_deref().map(quoted))),
    ];
    format!("{{{}}}\n", fields.map(|(key, value)| format!("\"{key}\": {value}")).join(", "))
}
