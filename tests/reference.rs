//! Compares the product with the reference implementation on generated programs. See `docs/testing.md`.

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use mettavm_testkit::differential::{Reference, difference, shrink};
use mettavm_testkit::{Answer, Product, Route, generator};

/// Seeds that show a difference which `docs/compatibility.md` lists, and that the generator cannot avoid.
const DOCUMENTED: &[u64] = &[
    177, 8715, // The reference fails to remove a rule that is stored beside a similar one.
    782,  // A clause is a function that returns NotReducible.
    2880, 5885, // An ill-typed call inside an argument is found late.
];

#[derive(Parser)]
struct Options {
    /// A Python that has hyperon 0.2.10
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// The seed of the first program
    #[arg(long, default_value_t = 0)]
    first: u64,
    /// How many programs to compare
    #[arg(long, default_value_t = 10_000)]
    count: u64,
    /// How many of the disagreements to shrink and show
    #[arg(long, default_value_t = 10)]
    shrink: usize,
    /// Leave out the runs with -O0 and from an .mbc
    #[arg(long)]
    one_route: bool,
    /// The file that keeps the reference's answers between runs
    #[arg(long, default_value_os_t = std::env::temp_dir().join("mettavm-reference-answers.jsonl"))]
    cache: PathBuf,
    /// The binary to test
    #[arg(long, default_value = env!("CARGO_BIN_EXE_mettavm"))]
    mettavm: PathBuf,
}

enum Verdict {
    Agrees,
    /// The reference crashed, took too long, or showed its bug with linked variables.
    Unanswered,
    /// The product crashed, or its routes disagree.
    Inconsistent(String),
    Differs(String),
}

struct Judge {
    product: Product,
    reference: Reference,
    one_route: bool,
}

impl Judge {
    fn verdict(&mut self, program: &str) -> io::Result<Verdict> {
        let Some(theirs) = self.reference.answer(program)? else { return Ok(Verdict::Unanswered) };
        let ours = match self.one_route {
            true => self.product.answer_text(program, Route::Optimised),
            false => self.product.agreed_answer(program),
        };
        Ok(match ours {
            Ok(ours) if has_lost_link(&theirs) && difference(program, &theirs, &ours).is_some() => {
                Verdict::Unanswered
            }
            Ok(ours) => difference(program, &theirs, &ours).map_or(Verdict::Agrees, Verdict::Differs),
            Err(fault) => Verdict::Inconsistent(fault),
        })
    }

    /// Whether a program is at fault in the same way as `original`.
    fn is_faulty(&mut self, program: &str, original: &Verdict) -> bool {
        if let Verdict::Inconsistent(_) = original {
            return self.product.agreed_answer(program).is_err_and(|fault| !fault.contains("hung"));
        }
        let Ok(Some(theirs)) = self.reference.answer(program) else { return false };
        let ours = self.product.answer_text(program, Route::Optimised);
        !has_lost_link(&theirs) && ours.is_ok_and(|ours| difference(program, &theirs, &ours).is_some())
    }

    fn show_shrunk(&mut self, seed: u64, program: &str, verdict: &Verdict) -> io::Result<()> {
        let small = shrink(program, |program| self.is_faulty(program, verdict));
        if let Verdict::Inconsistent(fault) | Verdict::Differs(fault) = verdict {
            print!("; seed {seed}: {fault:.300}\n{small}");
        }
        if let Verdict::Inconsistent(fault) | Verdict::Differs(fault) = self.verdict(&small)? {
            println!("; {fault:.300}\n");
        }
        Ok(())
    }
}

/// The reference's own variable `$X` shows where two variables have lost their link.
fn has_lost_link(answer: &Answer) -> bool {
    answer.results.iter().flatten().chain(&answer.printed).any(|atom| atom.contains("$X#"))
}

fn main() -> io::Result<ExitCode> {
    let options = Options::parse();
    let mut judge = Judge {
        product: Product { patience: Duration::from_secs(3), ..Product::new(options.mettavm) },
        reference: Reference::start(&options.python, &options.cache)?,
        one_route: options.one_route,
    };
    let (mut agreed, mut documented, mut unanswered, mut faulty) = (0, 0, 0, Vec::new());
    for seed in options.first.. {
        if agreed + documented + faulty.len() as u64 == options.count {
            break;
        }
        let program = generator::program(seed);
        match judge.verdict(&program)? {
            Verdict::Agrees => agreed += 1,
            Verdict::Unanswered => unanswered += 1,
            _ if DOCUMENTED.contains(&seed) => documented += 1,
            fault => {
                faulty.push(seed);
                if faulty.len() <= options.shrink {
                    judge.show_shrunk(seed, &program, &fault)?;
                }
            }
        }
    }
    println!(
        "{agreed} agree, {documented} differ as documented, {} disagree; the reference failed on {unanswered} more",
        faulty.len()
    );
    if faulty.is_empty() {
        return Ok(ExitCode::SUCCESS);
    }
    println!("seeds that disagree: {faulty:?}");
    Ok(ExitCode::FAILURE)
}
