//! Operations that the loader carries out.

use mettavm_runtime::{Store, Value};
use mettavm_vm::{Call, Outcome};

use super::{Operation, Section};

const MODULE: &str = "The module: a name such as a:b, a path relative to this file, or a URL";

pub const SECTION: Section = Section {
    title: "Modules and settings",
    operations: &[
        Operation::request("import!")
            .typed(&["(-> Atom Atom (->))", "(-> Atom (->))"])
            .writes()
            .doc(
                "Loads a module, once, and makes its atoms visible.",
                &["&self, or a name for the module's space; may be left out", MODULE],
                "()",
            )
            .example("!(import! &self json)\n!(json-encode (1 2))", "[()]\n[\"[1, 2]\"]"),
        Operation::request("include")
            .typed(&["(-> Atom %Undefined%)"])
            .writes()
            .doc(
                "Runs a file as if its text stood here, each time.",
                &[MODULE],
                "The results of its last query",
            )
            .example("!(case (include no-such-file) (((Error $call $why) missing)))", "[missing]"),
        Operation::request("include!")
            .addition_if(names_module)
            .typed(&["(-> Atom %Undefined%)"])
            .writes()
            .doc("Another name for include.", &[MODULE], "The results of its last query")
            .example("!(case (include! \"no-such-file.metta\") (((Error $call $why) missing)))", "[missing]"),
        Operation::request("register-module!")
            .typed(&["(-> Atom (->))"])
            .writes()
            .doc("Loads a module from a path, so that import! finds it by its name.", &["The path"], "()")
            .example("!(case (register-module! no/such/folder) (((Error $call $why) missing)))", "[missing]"),
        Operation::request("git-module!")
            .typed(&["(-> Atom (->))"])
            .writes()
            .doc(
                "Fetches a git repository, so that import! finds it by its name. It needs --allow-net.",
                &["The URL"],
                "()",
            )
            .example(
                "!(case (git-module! \"https://example.org/shapes.git\") (((Error $call $why) refused)))",
                "[refused]",
            ),
        Operation::request("mod-space!")
            .typed(&["(-> Atom SpaceType)"])
            .writes()
            .doc(
                "Finds the space of a module, and loads the module if need be.",
                &["The module; top is the program itself"],
                "Its space",
            )
            .example("(pet newt)\n!(match (mod-space! top) (pet $p) $p)", "[newt]"),
        Operation::request("module-space-no-deps")
            .typed(&["(-> SpaceType SpaceType)"])
            .doc("Hides what a module imports.", &["The module's space"], "A space of the module's own atoms")
            .example("!(match (module-space-no-deps &self) (: if $type) $type)", "[]"),
        Operation::request("print-mods!")
            .typed(&["(-> (->))"])
            .writes()
            .doc("Prints the names of the loaded modules.", &[], "()")
            .example("!(get-type (print-mods!))", "[(->)]"),
        Operation::request("load-ascii")
            .writes()
            .doc(
                "Adds the atoms of a file to a space, as plain data.",
                &["The space", "The path of the file"],
                "()",
            )
            .example("!(case (load-ascii &self no-such-file) (((Error $call $why) missing)))", "[missing]"),
        Operation::request("bind!")
            .typed(&["(-> Symbol %Undefined% (->))"])
            .writes()
            .doc(
                "Makes a name stand for a value in the text that is read from now on.",
                &["The name", "The value"],
                "()",
            )
            .example("!(bind! &dozen (* 3 4))\n!(+ &dozen 1)", "[()]\n[13]"),
        Operation::request("pragma!")
            .writes()
            .doc(
                "Changes a setting: type-check auto, interpreter bare-minimal, max-stack-depth N, rules \
                 first-match, patterns extended or search fair.",
                &["The setting", "Its value"],
                "()",
            )
            .example(
                "!(pragma! rules first-match)\n(= (coin) heads)\n(= (coin) tails)\n!(coin)",
                "[()]\n[heads]",
            ),
        python("py-atom").example("!(case (py-atom math.pi) (((Error $call $why) refused)))", "[refused]"),
        python("py-dot")
            .example("!(case (py-dot \"text\" upper) (((Error $call $why) refused)))", "[refused]"),
        python("py-list").example("!(case (py-list (1 2)) (((Error $call $why) refused)))", "[refused]"),
        python("py-tuple").example("!(case (py-tuple (1 2)) (((Error $call $why) refused)))", "[refused]"),
        python("py-dict").example("!(case (py-dict ((a 1))) (((Error $call $why) refused)))", "[refused]"),
        python("py-chain").example("!(case (py-chain (1 2)) (((Error $call $why) refused)))", "[refused]"),
    ],
};

const fn python(name: &'static str) -> Operation {
    Operation::function(name, refuse_python).doc(
        "A bridge to Python, which mettavm does not have.",
        &[],
        "An error that says so",
    )
}

fn refuse_python(_: &mut Call<'_>, _: &[Value]) -> Outcome {
    Err("this call needs Python, which mettavm does not run".into())
}

fn names_module(_: &Store, arguments: &[Value]) -> bool {
    arguments.first().is_some_and(|name| name.is_symbol() || name.is_string() || name.is_variable())
}
