//! No output is left half written, and none replaces an input.

use std::os::unix::process::ExitStatusExt;

use insta::assert_snapshot;

use crate::folder::Folder;

#[test]
fn a_kill_or_a_full_disk_leaves_the_old_file() {
    let rules: String = (0..100).map(|n| format!("(= (f{n}) {n}) !(f{n})\n")).collect();
    let folder = Folder::with(&[("a.metta", &rules), ("old", "old"), ("old.json", "old")]);
    for command in [
        "mettavm a.metta --save old",
        "mettavm a.metta --save old.json",
        "mettavm a.metta --flamegraph old",
        "mettac a.metta -o old",
        "mettac a.metta --emit bytecode -o old",
    ] {
        // The kernel kills the process the moment that a file passes this size, or else fails the write.
        let killed = folder.command(&format!("ulimit -c 0; ulimit -f 1; exec {command}")).output().unwrap();
        assert!(killed.status.signal().is_some(), "{command}: {killed:?}");
        let full = folder.run(&format!("rm .mettavm-*; trap '' XFSZ; ulimit -f 1; {command} >/dev/null"));
        assert!(full.starts_with("error: cannot write old") && full.ends_with("[exit 1]\n"), "{full}");
        assert_eq!(folder.run("cat old old.json; ls -A"), "oldolda.metta\nold\nold.json\n", "{command}");
    }
}

#[test]
fn no_output_replaces_a_program() {
    let folder =
        Folder::with(&[("a.metta", "!(a)"), ("B.METTA", "!(b)"), ("bad.metta", "("), ("old.mbc", "old")]);
    assert_snapshot!(folder.transcript(&[
        "mettac a.metta -o ./a.metta",
        "mettac a.metta -o B.METTA",
        "ln a.metta hard && mettavm a.metta -o hard",
        "mettavm - --save a.metta < a.metta",
        "mettavm --save B.METTA a.metta",
        "mettavm -o old.mbc a.metta",
        "mettac bad.metta -o old.mbc",
        "mettac a.metta -o no/such/folder.mbc",
        "mettavm a.metta --save no/such/folder.json",
        "mettavm a.metta -o new --save ./new",
        "mettavm a.metta --save -",
        "mettac a.metta && mettac a.mbc",
        "cat a.metta B.METTA old.mbc",
    ]));
}

#[test]
fn no_output_replaces_a_file_that_the_program_reads() {
    let run = ["mettavm a.metta -o", "mettavm a.metta --save", "mettavm a.metta --flamegraph"];
    let compile = ["mettac a.metta -o", "mettac a.metta --emit minimal -o"];
    for (program, commands) in [
        ("!(import! &self data)", &[&run[..], &compile].concat()[..]),
        ("!(load-ascii (new-space) data)", &run),
        (r#"!(import! &self fileio) !(file-read-to-string! (file-open! "data" "r"))"#, &run),
    ] {
        let folder = Folder::with(&[("a.metta", program), ("data", "(precious)")]);
        for command in commands {
            let output = folder.run(&format!("{command} ./data"));
            assert!(output.contains("refusing to overwrite the input ./data"), "{command}: {output}");
            assert_eq!(folder.read("data"), "(precious)", "{program} {command}");
        }
    }
}

#[test]
fn the_repl_saves_over_a_file_only_if_it_loaded_all_of_it() {
    for (content, statement, is_replaced) in [
        ("(a)", ":load kb.metta", true),
        ("(a)", "!(import! &self kb)", false),
        ("(a) !(a)", ":load kb.metta", false),
        ("\u{feff}; a note\n(a)", ":load kb.metta", false),
    ] {
        let script = format!("{statement}\n(b)\n:save kb.metta");
        let folder = Folder::with(&[("kb.metta", content), ("script", &script)]);
        assert_eq!(folder.run("mettavm repl < script").contains("refusing"), !is_replaced, "{content}");
        assert_eq!(folder.read("kb.metta"), if is_replaced { "(a)\n(b)\n" } else { content });
    }
}

#[test]
fn links_and_permissions_are_respected() {
    let folder = Folder::with(&[("locked", "old"), ("private", "old"), ("log", "old\n")]);
    assert_snapshot!(folder.transcript(&[
        "mkdir far && ln -s far/new link && mettavm -e a --save link && cat far/new",
        "ln -s loop loop && mettavm -e a --save loop",
        "chmod 600 private && mettavm -e a --save private && ls -l private | cut -c1-10",
        "chmod 444 locked && mettavm -e a --save locked",
        "mettavm -e a --save /dev/stdout | cat",
        "mettavm -e a --save /dev/stdout >> log",
        "cat locked log",
    ]));
}
