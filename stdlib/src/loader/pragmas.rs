//! Settings that a program changes with `pragma!`.

use mettavm_vm::Mode;

use super::{Loader, ModuleId};

/// The pragmas that the loader itself acts on. They hold for all modules.
#[derive(Default)]
pub(super) struct Pragmas {
    pub checks_types: bool,
    is_minimal: bool,
}

impl Pragmas {
    pub fn mode(&self) -> Mode {
        if self.is_minimal { Mode::Minimal } else { Mode::Full }
    }
}

/// Each pragma that is a switch, with the value that turns it on.
pub const SWITCHES: [(&str, &str); 5] = [
    ("type-check", "auto"),
    ("interpreter", "bare-minimal"),
    ("search", "fair"),
    ("rules", "first-match"),
    ("patterns", "extended"),
];

impl Loader {
    /// Sets a pragma as `module` would. An unknown key means nothing, and an unknown value the default.
    pub fn set_pragma(&mut self, module: ModuleId, key: &str, value: &str) -> Result<(), &'static str> {
        let space = self.space(module);
        let mut dialect = self.vm.dialect(space);
        let is_on = SWITCHES.contains(&(key, value));
        match key {
            "max-stack-depth" => {
                self.vm.options.max_stack_depth = value.parse().map_err(|_| "UnsignedIntegerIsExpected")?;
            }
            "type-check" => self.pragmas.checks_types = is_on,
            "interpreter" => self.pragmas.is_minimal = is_on,
            "search" => self.vm.options.fair = is_on,
            "rules" => dialect.first_match = is_on,
            "patterns" => dialect.extended_patterns = is_on,
            _ => {}
        }
        if matches!(key, "rules" | "patterns") {
            self.vm.set_dialect(space, dialect);
        }
        Ok(())
    }

    /// How queries are evaluated at present.
    pub fn mode(&self) -> Mode {
        self.pragmas.mode()
    }
}
