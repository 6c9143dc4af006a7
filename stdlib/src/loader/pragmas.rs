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

impl Loader {
    /// Sets a pragma as `module` would. An unknown key means nothing, and an unknown value the default.
    pub fn set_pragma(&mut self, module: ModuleId, key: &str, value: &str) -> Result<(), &'static str> {
        let space = self.space(module);
        let mut dialect = self.vm.dialect(space);
        match key {
            "max-stack-depth" => {
                self.vm.options.max_stack_depth = value.parse().map_err(|_| "UnsignedIntegerIsExpected")?;
            }
            "type-check" => self.pragmas.checks_types = value == "auto",
            "interpreter" => self.pragmas.is_minimal = value == "bare-minimal",
            "search" => self.vm.options.fair = value == "fair",
            "rules" => dialect.first_match = value == "first-match",
            "patterns" => dialect.extended_patterns = value == "extended",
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
