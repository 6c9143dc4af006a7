//! Calls of asynchronous operations, while they wait.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use hashbrown::HashMap;
use mettavm_runtime::Value;
use mettavm_stdlib::loader::Run;
use mettavm_vm::{Failure, Reply, Stop};

use super::{Engine, shielded};
use crate::atom::Exchange;
use crate::{Atom, Error};

/// How long the thread sleeps before it looks at the clock and the interrupt flag again.
const NAP: Duration = Duration::from_millis(10);

type Job = Pin<Box<dyn Future<Output = Result<Atom, String>> + Send>>;
pub(super) type Starter = dyn Fn(Vec<Atom>) -> Job + Send + Sync;

/// Wakes the query's thread when a future is worth polling again.
struct Alarm {
    has_rung: AtomicBool,
    thread: Thread,
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.has_rung.store(true, Ordering::Release);
        self.thread.unpark();
    }
}

/// The asynchronous operations of an engine, and their calls in progress.
#[derive(Default)]
pub(super) struct Futures {
    pub starters: HashMap<Value, Box<Starter>>,
    /// By the ticket that the machine holds for each.
    waiting: HashMap<u32, (Job, Arc<Alarm>)>,
    last_ticket: u32,
    /// How many turns in a row have come to a call that was still waiting.
    idle_turns: usize,
}

impl Futures {
    /// Drops the futures of alternatives that will never go on.
    pub fn cancel(&mut self) {
        self.waiting.clear();
    }

    fn start(&mut self, operation: Value, arguments: Vec<Atom>) -> Result<u32, String> {
        let job = self.starters.get(&operation).ok_or("nothing carries out this operation")?(arguments);
        let alarm = Alarm { has_rung: AtomicBool::new(true), thread: thread::current() };
        self.last_ticket = self.last_ticket.wrapping_add(1);
        self.waiting.insert(self.last_ticket, (job, Arc::new(alarm)));
        Ok(self.last_ticket)
    }

    /// The result, if it is there. Sleeps once every waiting call has had a turn in vain.
    fn poll(&mut self, ticket: u32) -> Result<Option<Atom>, String> {
        let (mut job, alarm) = self.waiting.remove(&ticket).ok_or("the call was cancelled")?;
        self.idle_turns += 1;
        if alarm.has_rung.swap(false, Ordering::Acquire) {
            self.idle_turns = 0;
            if let Poll::Ready(result) =
                job.as_mut().poll(&mut Context::from_waker(&Waker::from(alarm.clone())))
            {
                return result.map(Some);
            }
        } else if self.idle_turns > self.waiting.len() {
            self.idle_turns = 0;
            thread::park_timeout(NAP);
        }
        self.waiting.insert(ticket, (job, alarm));
        Ok(None)
    }
}

impl Engine {
    /// Starts or polls the call for which `run` has paused. If it is not ready, other alternatives go first.
    pub(super) fn serve(
        &mut self,
        run: &mut Run,
        operation: Value,
        arguments: &[Value],
    ) -> Result<(), Error> {
        let Some(query) = run.query() else { return Ok(()) };
        let (vm, futures, mut exchange) =
            (&mut self.loader.vm, &mut self.futures, Exchange::new(&self.identity));
        let arguments = arguments.iter().map(|&argument| exchange.export(&mut vm.store, argument)).collect();
        let ticket = vm.ticket(query);
        let polled = shielded(vm.store.symbols.name(operation), || {
            let ticket = ticket.map_or_else(|| futures.start(operation, arguments), Ok)?;
            Ok((ticket, futures.poll(ticket)?))
        });
        let result = match polled {
            Ok((_, Some(atom))) => exchange.import(&mut vm.store, &atom),
            Err(message) => Err(message),
            Ok((ticket, None)) => {
                vm.postpone(query, ticket);
                return match vm.store.meter.check_now() {
                    Some(exceeded) => Err(run.stop(&mut self.loader, Stop::Limit(exceeded)).into()),
                    None => Ok(()),
                };
            }
        };
        vm.answer(query, result.map(Reply::One).map_err(Failure::from));
        Ok(())
    }
}
