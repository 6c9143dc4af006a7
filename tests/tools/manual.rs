//! Replays the shell sessions of the manual. `UPDATE_DOCS=1` writes their present output into it.
//!
//! A `metta` block whose first line is `; NAME` is a file. In a `console` block, `$ ` starts a command.

use std::path::Path;

use crate::folder::Folder;

fn replay(page: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(page);
    let (text, folder) = (std::fs::read_to_string(&path).unwrap(), Folder::with(&[]));
    let replay_part = |part: &str| {
        if let Some(file) = part.strip_prefix("metta\n; ") {
            folder.write(file.lines().next().unwrap(), &part["metta\n".len()..]);
        } else if let Some(session) = part.strip_prefix("console\n") {
            let commands: Vec<&str> = session.lines().filter_map(|line| line.strip_prefix("$ ")).collect();
            return format!("console\n{}", folder.transcript(&commands));
        }
        part.to_owned()
    };
    let replayed = text.split("```").map(replay_part).collect::<Vec<_>>().join("```");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        return std::fs::write(path, replayed).unwrap();
    }
    for (number, (actual, written)) in replayed.lines().zip(text.lines()).enumerate() {
        assert_eq!(actual, written, "{page}:{} is stale; run the test with UPDATE_DOCS=1", number + 1);
    }
    assert_eq!(replayed.len(), text.len(), "the end of {page} is stale");
}

#[test]
fn tools() {
    replay("docs/tools.md");
}

#[test]
fn modules() {
    replay("docs/modules.md");
}
