//! The module `catalog`. Hyperon's catalogs mirror online services; our only one is that of built-in modules.

use mettavm_runtime::Value;
use mettavm_vm::{Call, Outcome};

use super::arguments::{DONE, first, mismatch};
use super::{MODULES, Operation, Package, Section};

pub static PACKAGE: Package = Package { name: "catalog", sections: &[SECTION], source: "" };

const BY_NAME: &[&str] = &["(-> Atom (->))"];

const SECTION: Section = Section {
    title: "Catalogs",
    operations: &[
        Operation::function("catalog-list!", list)
            .typed(BY_NAME)
            .writes()
            .doc(
                "Prints the modules of a catalog. The only one is builtin-mods.",
                &["Its name, or all"],
                "()",
            )
            .example("!(case (catalog-list! online) (((Error $call $why) unknown)))", "[unknown]"),
        managing("catalog-update!")
            .example("!(case (catalog-update! all) (((Error $call $why) refused)))", "[refused]"),
        managing("catalog-clear!")
            .example("!(case (catalog-clear! all) (((Error $call $why) refused)))", "[refused]"),
    ],
};

const fn managing(name: &'static str) -> Operation {
    Operation::function(name, refuse).typed(BY_NAME).doc(
        "Manages the copy of an online catalog, which mettavm does not keep.",
        &["Its name, or all"],
        "An error that says so",
    )
}

fn list(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [name] = first(arguments)?;
    if !name.is_symbol() || !matches!(call.store.symbols.name(name), "all" | "builtin-mods") {
        return Err(mismatch(call.store, name, "a catalog; the only one is builtin-mods"));
    }
    call.host.print("builtin-mods:");
    MODULES.iter().for_each(|module| call.host.print(&format!("   {}", module.name)));
    DONE
}

fn refuse(_: &mut Call<'_>, _: &[Value]) -> Outcome {
    Err("mettavm uses no online catalogs; to download modules afresh, delete its cache folder".into())
}
