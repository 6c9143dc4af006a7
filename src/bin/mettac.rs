//! The compiler's command line.

mod common;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use common::{ModuleOptions, protect};
use mettavm::{Error, SystemHost};

/// Compile a MeTTa program, with all that it imports, to one .mbc file. Nothing of it runs.
#[derive(Parser)]
#[command(name = "mettac", version)]
struct Arguments {
    /// The program, or - for standard input
    file: PathBuf,
    /// Write to OUT, or with - to standard output [default: FILE with .mbc as its extension]
    #[arg(short, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Print a listing instead
    #[arg(long, value_name = "LISTING")]
    emit: Option<Form>,
    /// -O0 turns the optimisations off
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 1)]
    level: u8,
    /// Compile as if the program began with (pragma! KEY VALUE)
    #[arg(long = "pragma", value_name = "KEY=VALUE", value_parser = common::setting)]
    pragmas: Vec<(String, String)>,
    #[command(flatten)]
    modules: ModuleOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum Form {
    /// The rules, lowered to Minimal MeTTa
    Minimal,
    /// The register bytecode, with source lines; FILE may be an .mbc
    Bytecode,
}

fn main() -> ExitCode {
    common::exit_status(compile(Arguments::parse()).map(|()| true))
}

fn compile(arguments: Arguments) -> Result<(), Error> {
    let standard = Path::new("-");
    let program = common::read_program(&arguments.file)?;
    let is_listing = arguments.emit.is_some();
    if program.is_compiled() && !is_listing {
        return Err(Error::Invalid(format!("{} is compiled already", arguments.file.display())));
    }
    let beside = (!is_listing && arguments.file != standard).then(|| arguments.file.with_extension("mbc"));
    let output = arguments.output.or(beside).filter(|output| output != standard);
    if let Some(output) = &output {
        protect::inputs(output, [arguments.file.as_path()])?;
        protect::programs(output, &["metta", "mm2"])?;
    }
    let mut engine = arguments.modules.engine(SystemHost::new());
    engine.set_optimization(arguments.level > 0);
    arguments.pragmas.iter().try_for_each(|(key, value)| engine.set_pragma(key, value))?;
    let listing = match arguments.emit {
        Some(Form::Minimal) => engine.lower(program)?,
        Some(Form::Bytecode) => engine.disassemble(program)?,
        None => {
            let compiled = engine.compile(program)?;
            compiled.warnings.iter().for_each(common::show);
            return output.map_or_else(|| common::print(&compiled.bytes), |path| compiled.save(path));
        }
    };
    output.map_or_else(|| common::print(listing.text.as_bytes()), |path| listing.save(path))
}
