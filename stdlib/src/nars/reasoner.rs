//! The conversation with the reasoner, in the language of the shell of OpenNARS for Applications.

use std::io::{self, ErrorKind};
use std::time::Duration;

use hashbrown::HashMap;
use mettavm_vm::Call;
use mettavm_vm::host::Process;

use super::narsese::Narsese;

/// The environment variable that `--nars` sets.
const COMMAND_VARIABLE: &str = "METTA_NARS";
/// How long one exchange may take.
const PATIENCE: Duration = Duration::from_secs(10);
/// How long an interrupt or a time limit may go unnoticed.
const POLL: Duration = Duration::from_millis(100);
/// Long jobs are cut into exchanges of this many beliefs or steps.
const BATCH: usize = 50;

/// The reasoner answers a request for no steps, and so marks the end of an exchange.
const LAST_REQUEST: &str = "0";
const LAST_REPLY: &str = "done with 0 additional inference steps";

// The reasoner cuts a longer word short, and ends on a term that breaks one of the other limits.
const LONGEST_WORD: usize = 30;
const LONGEST_TERM: usize = 230;
const DEEPEST_TERM: usize = 6;

#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Truth {
    pub frequency: f64,
    pub confidence: f64,
}

pub struct Belief {
    pub term: Narsese,
    pub truth: Truth,
}

/// A term that the reasoner is able to hold.
pub struct Admitted(String);

/// A reasoner, started when it is first needed and again after a failure.
#[derive(Default)]
pub struct Reasoner {
    process: Option<Box<dyn Process>>,
    /// Short stand-ins for long words, and the reverse.
    aliases: HashMap<String, String>,
    long_words: HashMap<String, String>,
}

impl Reasoner {
    pub fn admit(&mut self, mut term: Narsese) -> Result<Admitted, &'static str> {
        term.for_each_word(&mut |word| {
            if word.len() > LONGEST_WORD {
                let fresh = format!("0n{}", self.aliases.len());
                let alias = self.aliases.entry(word.clone()).or_insert(fresh).clone();
                self.long_words.insert(alias.clone(), std::mem::replace(word, alias));
            }
        });
        match term.to_string() {
            _ if matches!(term, Narsese::Variable(..)) => Err("it is a bare variable"),
            _ if term.depth() > DEEPEST_TERM => Err("it is nested too deeply for the reasoner"),
            text if text.len() > LONGEST_TERM => Err("it is too long for the reasoner"),
            _ if has_crowded_set(&term) => Err("the reasoner's sets hold at most two members"),
            text if ["$10", "#10", "?10"].iter().any(|tenth| text.contains(tenth)) => {
                Err("the reasoner's terms hold at most nine variables")
            }
            text => Ok(Admitted(text)),
        }
    }

    pub fn tell(&mut self, call: &mut Call<'_>, beliefs: &[(Admitted, Truth)]) -> Result<(), String> {
        beliefs.chunks(BATCH).try_for_each(|batch| {
            let sentence = |(Admitted(term), truth): &(Admitted, Truth)| {
                format!("{term}. {{{:.6} {:.6}}}", truth.frequency, truth.confidence)
            };
            self.exchange(call, &batch.iter().map(sentence).collect::<Vec<_>>()).map(drop)
        })
    }

    pub fn think(&mut self, call: &mut Call<'_>, steps: usize) -> Result<(), String> {
        let mut batches = (0..steps).step_by(BATCH).map(|done| BATCH.min(steps - done));
        batches.try_for_each(|batch| self.exchange(call, &[batch.to_string()]).map(drop))
    }

    /// The best answer that the reasoner has now.
    pub fn ask(&mut self, call: &mut Call<'_>, question: &Admitted) -> Result<Option<Belief>, String> {
        let replies = self.exchange(call, &[format!("{}?", question.0)])?;
        match replies.iter().find_map(|line| line.strip_prefix("Answer: ")) {
            None | Some("None.") => Ok(None),
            Some(answer) => {
                let belief = answer.split_once(". ").and_then(|(term, rest)| self.belief(term, rest));
                belief.map(Some).ok_or_else(|| format!("cannot read the reasoner's answer: {answer}"))
            }
        }
    }

    /// All that the reasoner believes, highest priority first.
    pub fn beliefs(&mut self, call: &mut Call<'_>) -> Result<Vec<Belief>, String> {
        let mut ranked = Vec::new();
        for line in self.exchange(call, &["*concepts".to_owned()])? {
            let Some((term, fields)) = line.strip_prefix("//").and_then(|line| line.split_once(": {")) else {
                continue;
            };
            // A concept that was only asked about has no confidence.
            if field(fields, "confidence") != Some(0.0) {
                let concept = field(fields, "priority").zip(self.belief(term, fields));
                ranked.push(concept.ok_or_else(|| format!("cannot read the reasoner's belief: {term}"))?);
            }
        }
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(ranked.into_iter().map(|(_, belief)| belief).collect())
    }

    fn belief(&self, term: &str, fields: &str) -> Option<Belief> {
        // A statement about time starts with its delay.
        let term = if term.starts_with("dt=") { term.split_once(' ')?.1 } else { term };
        let mut term = Narsese::parse(term).ok()?;
        term.for_each_word(&mut |word| {
            if let Some(long) = self.long_words.get(word) {
                word.clone_from(long);
            }
        });
        let truth =
            Truth { frequency: field(fields, "frequency")?, confidence: field(fields, "confidence")? };
        Some(Belief { term, truth })
    }

    /// Sends lines and returns the replies. A failure ends the process, whose state is then unknown.
    fn exchange(&mut self, call: &mut Call<'_>, requests: &[String]) -> Result<Vec<String>, String> {
        let mut process = self.process.take().map_or_else(|| start(call), Ok)?;
        let mut replies = Vec::new();
        let sent =
            requests.iter().map(String::as_str).chain([LAST_REQUEST]).try_for_each(|line| process.send(line));
        let heard = sent.and_then(|()| listen(call, &mut *process, &mut replies));
        heard.map_err(|error| explain(&error, &replies))?;
        self.process = Some(process);
        Ok(replies)
    }
}

/// Why an exchange failed, given what the reasoner had replied until then.
fn explain(error: &io::Error, replies: &[String]) -> String {
    let last_words = &replies[replies.len().saturating_sub(2)..];
    match error.kind() {
        ErrorKind::TimedOut => {
            format!("the reasoner did not answer within {} seconds, and was stopped", PATIENCE.as_secs())
        }
        ErrorKind::UnexpectedEof | ErrorKind::BrokenPipe if last_words.is_empty() => {
            "the reasoner ended without answering".to_owned()
        }
        ErrorKind::UnexpectedEof => format!("the reasoner ended after saying: {}", last_words.join(" ")),
        _ => format!("cannot talk to the reasoner: {error}"),
    }
}

fn start(call: &mut Call<'_>) -> Result<Box<dyn Process>, String> {
    let command = call.host.variable(COMMAND_VARIABLE).unwrap_or_default();
    let words = shlex::split(&command).ok_or("the command given with --nars has an unclosed quote")?;
    let (program, arguments) =
        words.split_first().ok_or("no reasoner is named: give its command, as in --nars 'NAR shell'")?;
    let mut process = call
        .host
        .spawn(program, arguments)
        .map_err(|error| format!("cannot start the reasoner `{program}`: {error}"))?;
    // If the process has already ended, the exchange that follows says so.
    let _ = process.send("*volume=0");
    Ok(process)
}

fn listen(call: &mut Call<'_>, process: &mut dyn Process, replies: &mut Vec<String>) -> io::Result<()> {
    let (started, mut silence) = (call.host.clock(), Duration::ZERO);
    while silence.max(call.host.clock() - started) < PATIENCE {
        let steps = match process.receive(POLL) {
            Ok(line) if line.starts_with(LAST_REPLY) => return Ok(()),
            Ok(line) => {
                replies.push(line);
                1
            }
            Err(error) if error.kind() == ErrorKind::TimedOut => {
                silence += POLL;
                // Enough steps to make the meter look at its clock.
                call.store.meter.allowance()
            }
            Err(error) => return Err(error),
        };
        if !call.store.meter.tick(steps) {
            return Err(ErrorKind::Interrupted.into());
        }
    }
    Err(ErrorKind::TimedOut.into())
}

fn has_crowded_set(term: &Narsese) -> bool {
    matches!(term, Narsese::Compound(_, terms) if terms.len() > 2 || terms.iter().any(has_crowded_set))
}

/// The number after `name=` or `"name": `.
fn field(fields: &str, name: &str) -> Option<f64> {
    let value = fields.split_once(name)?.1.trim_start_matches(['"', ':', '=', ' ']);
    value.split([',', ' ']).next()?.parse().ok()
}
