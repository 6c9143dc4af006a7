//! The declaration of an operation: all that the machine, `help!` and the manual know of it.

use mettavm_runtime::{Store, Value};
use mettavm_vm::{Call, NativeFn};

/// Whether the arguments of a call, not yet evaluated, are those of an addition.
pub type Fits = fn(&Store, &[Value]) -> bool;

/// What a name stands for.
#[derive(Clone, Copy)]
pub enum Body {
    Function(NativeFn),
    /// The loader carries it out.
    Request,
    /// The machine carries it out.
    Machine,
    /// A plain symbol, whose types and rules are in its package's MeTTa source.
    Source,
    /// A token that is read as a value, made when its package is installed.
    Constant(fn(&mut Call<'_>) -> Value),
}

/// One name of the library. A name that starts with `_` is internal, and needs no documentation.
///
/// ```
/// use mettavm_runtime::Value;
/// use mettavm_stdlib::library::Operation;
///
/// const COUNT: Operation = Operation::function("count", |_, items| Ok(Value::int(items.len() as i64).into()))
///     .typed(&["(-> Atom Atom Number)"])
///     .doc("Counts its arguments.", &["An atom", "Another"], "How many there are")
///     .example("!(count a b)", "[2]");
/// assert!(!COUNT.writes);
/// ```
#[derive(Clone, Copy)]
pub struct Operation {
    pub name: &'static str,
    pub body: Body,
    /// Set for an addition, whose name stays a symbol. Any other native is a token.
    pub fits: Option<Fits>,
    /// An empty list stands for `%Undefined%`.
    pub types: &'static [&'static str],
    pub writes: bool,
    pub description: &'static str,
    pub parameters: &'static [&'static str],
    /// What it returns. Empty for a name that is not called.
    pub result: &'static str,
    /// A program, which may assume that the operation's module is imported.
    pub example: &'static str,
    /// All that the example prints. Empty if it needs something that tests may lack, and is not run.
    pub answer: &'static str,
}

impl Operation {
    const fn new(name: &'static str, body: Body) -> Operation {
        Operation {
            name,
            body,
            fits: None,
            types: &[],
            writes: false,
            description: "",
            parameters: &[],
            result: "",
            example: "",
            answer: "",
        }
    }

    pub const fn function(name: &'static str, function: NativeFn) -> Operation {
        Operation::new(name, Body::Function(function))
    }

    pub const fn request(name: &'static str) -> Operation {
        Operation::new(name, Body::Request)
    }

    pub const fn machine(name: &'static str) -> Operation {
        Operation::new(name, Body::Machine)
    }

    pub const fn source(name: &'static str) -> Operation {
        Operation::new(name, Body::Source)
    }

    pub const fn constant(name: &'static str, make: fn(&mut Call<'_>) -> Value) -> Operation {
        Operation::new(name, Body::Constant(make))
    }

    /// Makes this an addition that takes any arguments, in the numbers that its types give.
    pub const fn addition(self) -> Operation {
        self.addition_if(|_, _| true)
    }

    /// Makes this an addition that takes only the arguments that `fits` accepts.
    pub const fn addition_if(self, fits: Fits) -> Operation {
        Operation { fits: Some(fits), ..self }
    }

    pub const fn typed(self, types: &'static [&'static str]) -> Operation {
        Operation { types, ..self }
    }

    /// Says that it changes a space, a state or the outside world.
    pub const fn writes(self) -> Operation {
        Operation { writes: true, ..self }
    }

    pub const fn doc(
        self,
        description: &'static str,
        parameters: &'static [&'static str],
        result: &'static str,
    ) -> Operation {
        Operation { description, parameters, result, ..self }
    }

    /// Documents a name that is not called.
    pub const fn about(self, description: &'static str) -> Operation {
        Operation { description, ..self }
    }

    pub const fn example(self, example: &'static str, answer: &'static str) -> Operation {
        Operation { example, answer, ..self }
    }

    pub fn is_internal(&self) -> bool {
        self.name.starts_with('_')
    }

    /// Whether its name is read as a grounded atom.
    pub fn is_token(&self) -> bool {
        self.fits.is_none() && !matches!(self.body, Body::Source)
    }
}

/// Operations that belong together, and share a heading in the manual.
pub struct Section {
    pub title: &'static str,
    pub operations: &'static [Operation],
}

/// The core library, or a built-in module.
pub struct Package {
    pub name: &'static str,
    pub sections: &'static [Section],
    /// Types and rules in MeTTa, with no queries. It may use the tokens of the core library and its own.
    pub source: &'static str,
}

impl Package {
    pub fn operations(&self) -> impl Iterator<Item = &'static Operation> + use<> {
        self.sections.iter().flat_map(|section| section.operations)
    }
}
