//! Runs the MeTTa examples in the README and the manual.
//!
//! Each `metta` or `mm2` block is a program. It must print the text after each `; => ` in it, or else the
//! `output` block that follows it. After the language, `ignore` skips a block, `file=NAME` (or a first
//! line `; NAME.metta`) saves it for the later blocks of its page, and a word that starts with `-` is a flag
//! for `mettavm run`.

use std::fs;
use std::path::{Path, PathBuf};

use mettavm_testkit::Product;

struct Block<'a> {
    line: usize,
    language: &'a str,
    options: Vec<&'a str>,
    text: String,
}

fn blocks(page: &str) -> Vec<Block<'_>> {
    let (mut blocks, mut lines) = (Vec::new(), page.lines().zip(1..));
    while let Some((fence, line)) = lines.find(|(text, _)| text.starts_with("```")) {
        let mut words = fence[3..].split_whitespace();
        let body = lines.by_ref().map(|(text, _)| text).take_while(|text| !text.starts_with("```"));
        let text = body.flat_map(|text| [text, "\n"]).collect();
        blocks.push(Block {
            line,
            language: words.next().unwrap_or_default(),
            options: words.collect(),
            text,
        });
    }
    blocks
}

fn file_name<'a>(block: &'a Block<'_>) -> Option<&'a str> {
    let heading = block.text.lines().next()?.strip_prefix("; ").filter(|name| name.ends_with(".metta"));
    block.options.iter().find_map(|option| option.strip_prefix("file=")).or(heading)
}

fn promised_output(block: &Block<'_>, next: Option<&Block<'_>>) -> String {
    match next {
        Some(next) if next.language == "output" => next.text.clone(),
        _ => block
            .text
            .lines()
            .filter_map(|line| line.split_once("; => "))
            .flat_map(|(_, text)| [text, "\n"])
            .collect(),
    }
}

/// Runs the examples of a page, and returns how many there were.
fn check_page(path: &Path, failures: &mut Vec<String>) -> usize {
    let product = Product::new(env!("CARGO_BIN_EXE_mettavm"));
    let (page, folder) = (fs::read_to_string(path).unwrap(), tempfile::tempdir().unwrap());
    let (blocks, mut count) = (blocks(&page), 0);
    for (at, block) in blocks.iter().enumerate() {
        if let Some(name) = file_name(block) {
            let file = folder.path().join(name);
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, &block.text).unwrap();
        } else if ["metta", "mm2"].contains(&block.language) && !block.options.contains(&"ignore") {
            let name = format!("example.{}", block.language);
            fs::write(folder.path().join(&name), &block.text).unwrap();
            let outcome = product
                .mettavm(folder.path(), &[&["run", "--keep-going"], &block.options[..], &[&name]].concat());
            let promised = promised_output(block, blocks.get(at + 1));
            if outcome.stdout != promised || !matches!(outcome.code, Some(0 | 1)) {
                let place = format!("{}:{}", path.display(), block.line);
                failures.push(format!(
                    "{place} promises\n{promised}but prints\n{}{}",
                    outcome.stdout, outcome.stderr
                ));
            }
            count += 1;
        }
    }
    count
}

#[test]
fn examples_print_what_the_docs_say() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = [root, &root.join("docs")].map(|folder| fs::read_dir(folder).unwrap()).into_iter().flatten();
    let mut pages: Vec<PathBuf> = files.map(|file| file.unwrap().path()).collect();
    pages.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.sort();
    let mut failures = Vec::new();
    let count: usize = pages.iter().map(|page| check_page(page, &mut failures)).sum();
    assert!(count > 0, "no example was found");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
