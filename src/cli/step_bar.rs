//! A bar on a terminal, and plain lines anywhere else.

use std::io::{self, IsTerminal};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::ProgressBar;

use super::console;
use crate::input::one_line;

/// About so many plain lines, however many steps there are.
const MOST_LINES: u64 = 40;

pub struct StepBar {
    what: &'static str,
    total: u64,
    /// Locked while its line is printed, so that the lines count upwards.
    done: Mutex<u64>,
    bar: Option<ProgressBar>,
}

impl StepBar {
    pub fn new(what: &'static str, total: usize) -> Self {
        let total = total as u64;
        let bar = io::stderr().is_terminal().then(|| {
            let bar = console::progress_bar(total, "{prefix:<10} {bar:30} {pos}/{len} {elapsed} {wide_msg}");
            bar.set_prefix(what);
            bar.enable_steady_tick(Duration::from_millis(250));
            bar
        });
        Self { what, total, done: Mutex::new(0), bar }
    }

    pub fn step(&self, message: &str) {
        let mut count = self.done.lock().unwrap_or_else(PoisonError::into_inner);
        *count += 1;
        let (done, message) = (*count, one_line(message));
        if let Some(bar) = &self.bar {
            bar.set_message(console::printable(message));
            bar.inc(1);
        } else if done == self.total || done.is_multiple_of(self.total.div_ceil(MOST_LINES)) {
            console::complain(&format!("{} {done}/{}", self.what, self.total), message);
        }
    }
}

impl Drop for StepBar {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
