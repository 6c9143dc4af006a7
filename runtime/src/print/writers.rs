//! Texts that stop growing. A small atom with shared parts can have a vast text.

use std::fmt::{self, Write};

use super::MAX_TEXT_BYTES;
use crate::{Exceeded, Meter, Store};

const BYTES_PER_STEP: usize = 64;

/// A string that refuses to grow past a limit.
pub(super) struct Bounded {
    pub text: String,
    pub limit: usize,
}

impl Write for Bounded {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        let room = self.limit - self.text.len();
        if piece.len() <= room {
            self.text.push_str(piece);
            return Ok(());
        }
        let cut = (0..=room).rev().find(|&at| piece.is_char_boundary(at)).unwrap_or(0);
        self.text.push_str(&piece[..cut]);
        Err(fmt::Error)
    }
}

/// Appends to a string within the limits of the running query. When a write fails, its meter says why.
pub struct MeteredText<'a> {
    text: &'a mut String,
    /// How long the string may get, and the memory limit that it would then have reached.
    longest: usize,
    limit: u64,
    meter: Meter,
}

impl<'a> MeteredText<'a> {
    /// Writes after what `text` holds. Memory must be left for so many `copies` of the whole.
    pub fn new(store: &Store, text: &'a mut String, copies: usize) -> MeteredText<'a> {
        let (longest, limit) = match store.meter.limits().memory {
            // Some of what the store holds may be garbage, so a short text is always let through.
            Some(limit) => (limit.saturating_sub(store.bytes() as u64).max(limit / 4) / copies as u64, limit),
            None => {
                let longest = (text.len() + MAX_TEXT_BYTES).min(4 * MAX_TEXT_BYTES) as u64;
                (longest, longest)
            }
        };
        MeteredText {
            text,
            longest: longest.try_into().unwrap_or(usize::MAX),
            limit,
            meter: store.meter.clone(),
        }
    }

    /// The store's meter, with this work counted.
    pub fn into_meter(self) -> Meter {
        self.meter
    }
}

impl Write for MeteredText<'_> {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        let (before, after) = (self.text.len(), self.text.len() + piece.len());
        if after > self.longest {
            self.meter.exceed(Exceeded::Memory(self.limit));
        } else if piece.is_empty() {
            self.meter.check_now();
        }
        if !self.meter.tick((after / BYTES_PER_STEP - before / BYTES_PER_STEP) as u64) {
            return Err(fmt::Error);
        }
        self.text.push_str(piece);
        Ok(())
    }
}
