//! Shows how far a long run has come: on one line of a terminal, or on a new line now and then.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::console;
use crate::report::terminal::counted;
use crate::runner::Run;
use crate::sim::Coverage;
use crate::units::Time;

const REDRAW_EVERY: Duration = Duration::from_millis(500);
const LINE_EVERY: Duration = Duration::from_secs(10);
const STEPS: u64 = 1_000;

/// A run that needs no routers beyond its last bundle is as far along as its bundles are.
fn share_done(run: &Run, now: Time, ended: u64) -> f64 {
    let of_time = now.0 as f64 / run.scenario.duration.0.max(1) as f64;
    let of_bundles = ended as f64 / run.scenario.expected_bundles.max(1) as f64;
    if run.coverage == Coverage::AsNeeded { of_time.max(of_bundles) } else { of_time }.min(1.0)
}

fn status(run: &Run, elapsed: Duration) -> (f64, String) {
    let (now, ended, at_work) = run.router.settings.gauge.read();
    let done = share_done(run, now, ended);
    let left = Duration::try_from_secs_f64(elapsed.as_secs_f64() * (1.0 - done) / done);
    let left =
        left.map_or("time left unknown".to_owned(), |left| format!("about {} left", HumanDuration(left)));
    let (now, end, routers) =
        (now.whole_seconds(), run.scenario.duration.whole_seconds(), counted(at_work as u64, "router"));
    (done, format!("simulated {now} of {end} s; {routers} at work; {left}"))
}

/// A short run shows nothing.
pub fn while_running<T>(run: &Run, work: impl FnOnce() -> T) -> T {
    run.router.settings.gauge.reset();
    let (finished, waiting) = mpsc::channel::<()>();
    let watch = move || {
        let (started, is_terminal, mut bar) = (Instant::now(), io::stderr().is_terminal(), None);
        while waiting.recv_timeout(if is_terminal { REDRAW_EVERY } else { LINE_EVERY })
            == Err(RecvTimeoutError::Timeout)
        {
            let (done, words) = status(run, started.elapsed());
            if !is_terminal {
                console::complain("note", words);
                continue;
            }
            let style = || {
                ProgressStyle::with_template("{bar:16} {wide_msg}")
                    .unwrap_or_else(|_| ProgressStyle::default_bar())
            };
            let bar =
                bar.get_or_insert_with(|| console::BARS.add(ProgressBar::new(STEPS).with_style(style())));
            bar.set_position((done * STEPS as f64) as u64);
            bar.set_message(words);
        }
        bar.iter().for_each(ProgressBar::finish_and_clear);
    };
    thread::scope(|scope| {
        let _ = thread::Builder::new().spawn_scoped(scope, watch);
        let result = work();
        drop(finished);
        result
    })
}
