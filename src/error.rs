//! What can go wrong.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use mettavm_stdlib::loader::LoadError;
use mettavm_vm::{Exceeded, Stop};

use crate::{Atom, CallSite, Diagnostic, FormatError, Position};

/// Why an [`Engine`](crate::Engine) could not do what it was asked. The engine stays usable.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read.
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// A file could not be written.
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// Some text is not MeTTa, or not a saved space, or a macro refused it, or an `.mm2` program cannot run.
    Syntax(Box<Diagnostic>),
    /// An `.mbc` file is truncated, damaged or too new.
    #[non_exhaustive]
    Format {
        /// The file's name.
        file: String,
        /// What is wrong with it.
        source: FormatError,
    },
    /// A query had an `(Error …)` among its results.
    Failed(Box<Failure>),
    /// A query passed one of the [`Limits`](crate::Limits), or recursed without end.
    Limit(Box<Diagnostic>),
    /// A query was ended through [`Engine::interrupter`](crate::Engine::interrupter), or by an observer.
    Interrupted(Box<Diagnostic>),
    /// An observer, the [`Host`](crate::Host) or its [`Output`](crate::Output) panicked, which ended the query.
    Panicked(Box<Diagnostic>),
    /// A space holds an atom that the chosen format cannot keep.
    #[non_exhaustive]
    Unsaveable {
        /// The start of the atom's text.
        atom: String,
        /// Why it cannot be kept.
        reason: String,
    },
    /// An argument makes no sense, such as the name of no space.
    Invalid(String),
}

/// An `(Error …)` result, with where it came from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    /// The result itself.
    pub atom: Atom,
    /// Its cause in words, its place and its source line.
    pub diagnostic: Diagnostic,
    /// The calls that led to it, innermost first.
    pub calls: Vec<CallSite>,
}

impl Error {
    pub(crate) fn reading(path: &Path, source: io::Error) -> Error {
        Error::Read { path: path.to_owned(), source }
    }

    /// The error as a user should read it.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Error::Read { path, source } => {
                Diagnostic::error(format!("cannot read {}: {source}", path.display()))
            }
            Error::Write { path, source } => {
                Diagnostic::error(format!("cannot write {}: {source}", path.display()))
            }
            Error::Syntax(diagnostic)
            | Error::Limit(diagnostic)
            | Error::Interrupted(diagnostic)
            | Error::Panicked(diagnostic) => Diagnostic::clone(diagnostic),
            Error::Format { file, source } => {
                LoadError::Format { file: file[..].into(), error: source.clone() }.into_diagnostic()
            }
            Error::Failed(failure) => failure.diagnostic.clone(),
            Error::Unsaveable { atom, reason } => {
                Diagnostic::error(format!("cannot save `{atom}`")).with_note(reason)
            }
            Error::Invalid(reason) => Diagnostic::error(reason),
        }
    }

    /// The line and column that the error points at.
    pub fn position(&self) -> Option<Position> {
        self.diagnostic().position
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic().fmt(f)
    }
}

impl std::error::Error for Error {}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error::Syntax(Box::new(diagnostic))
    }
}

#[doc(hidden)]
impl From<LoadError> for Error {
    fn from(error: LoadError) -> Error {
        match error {
            LoadError::Syntax(diagnostic) => Error::Syntax(diagnostic),
            LoadError::Format { file, error } => Error::Format { file: file.to_string(), source: error },
            LoadError::Import(reason) => Error::Invalid(reason),
            LoadError::Stopped(Stop::Limit(Exceeded::Interrupted), diagnostic) => {
                Error::Interrupted(diagnostic)
            }
            LoadError::Stopped(_, diagnostic) => Error::Limit(diagnostic),
        }
    }
}
