//! Shows how far a long run has come: on one line of a terminal, or on a new line now and then.

use std::collections::VecDeque;
use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar};

use super::console;
use crate::job::Followed;
use crate::report::wording::{counted, length};
use crate::scenario::EngineKind;
use crate::sim::Coverage;
use crate::units::Time;

const REDRAW_EVERY: Duration = Duration::from_millis(500);
const LINE_EVERY: Duration = Duration::from_secs(10);
const STEPS: u64 = 1_000;
const LEAST_DONE: f64 = 0.1;
const LOOKS_TO_AGREE: usize = 3;
const MOST_DRIFT: f64 = 0.15;

/// A run that needs no routers beyond its last bundle is as far along as its bundles are.
fn share_done(run: &Followed, now: Time, ended: u64) -> f64 {
    let of_time = now.0 as f64 / run.duration.0.max(1) as f64;
    let of_bundles = ended as f64 / run.expected_bundles.max(1) as f64;
    if run.coverage == Coverage::AsNeeded { of_time.max(of_bundles) } else { of_time }.min(1.0)
}

/// A router's work is uneven: it may spend minutes on time 0 and a second on the rest of the day.
/// So the time left is given only while the run goes at a steady pace.
#[derive(Default)]
struct Forecast {
    /// The whole run's length in seconds, as each look from the last third of the run foretold it.
    totals: VecDeque<(Duration, f64)>,
}

impl Forecast {
    fn time_left(&mut self, elapsed: Duration, done: f64) -> Option<Duration> {
        let total = elapsed.as_secs_f64() / done;
        self.totals.push_back((elapsed, total));
        while self.totals.len() > LOOKS_TO_AGREE && self.totals[0].0 < elapsed * 2 / 3 {
            self.totals.pop_front();
        }
        let agrees = |&(_, other): &(_, f64)| (other / total - 1.0).abs() <= MOST_DRIFT;
        let is_steady =
            done >= LEAST_DONE && self.totals.len() >= LOOKS_TO_AGREE && self.totals.iter().all(agrees);
        Duration::try_from_secs_f64(total * (1.0 - done)).ok().filter(|_| is_steady)
    }
}

fn status(run: &Followed, elapsed: Duration, forecast: &mut Forecast) -> (f64, String) {
    let (now, ended, at_work) = run.gauge.read();
    let done = share_done(run, now, ended);
    let left = forecast.time_left(elapsed, done).map(|left| format!("; about {} left", HumanDuration(left)));
    let [now, end] = [now, run.duration].map(|time| length(Time::seconds(time.whole_seconds())));
    let words = match run.engine {
        EngineKind::Ideal | EngineKind::HdtnModel => {
            format!("simulated {now} of {end}; {} at work", counted(at_work as u64, "router"))
        }
        EngineKind::Whole => format!("simulated {now} of {end}"),
        EngineKind::Emulation => format!("emulated {now} of {end}"),
    };
    (done, words + &left.unwrap_or_default())
}

/// Shows a run until it is dropped. A short run shows nothing.
pub struct RunBar(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl Drop for RunBar {
    fn drop(&mut self) {
        if let Some((finished, thread)) = self.0.take() {
            drop(finished);
            let _ = thread.join();
        }
    }
}

impl RunBar {
    pub fn show(run: Followed) -> Self {
        let (finished, waiting) = mpsc::channel::<()>();
        let watch = move || {
            let (started, is_terminal, mut bar) = (Instant::now(), io::stderr().is_terminal(), None);
            let mut forecast = Forecast::default();
            while waiting.recv_timeout(if is_terminal { REDRAW_EVERY } else { LINE_EVERY })
                == Err(RecvTimeoutError::Timeout)
            {
                let (done, words) = status(&run, started.elapsed(), &mut forecast);
                if !is_terminal {
                    console::note(words);
                    continue;
                }
                let bar = bar.get_or_insert_with(|| console::progress_bar(STEPS, "{bar:16} {wide_msg}"));
                bar.set_position((done * STEPS as f64) as u64);
                bar.set_message(words);
            }
            bar.iter().for_each(ProgressBar::finish_and_clear);
        };
        Self(thread::Builder::new().spawn(watch).ok().map(|thread| (finished, thread)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn forecasts(done_after: impl Fn(f64) -> f64) -> Vec<Option<u64>> {
        let mut forecast = Forecast::default();
        let look =
            |seconds: u64| forecast.time_left(Duration::from_secs(seconds), done_after(seconds as f64));
        (10..=50)
            .step_by(10)
            .map(look)
            .map(|left| left.map(|left| left.as_secs_f64().round() as u64))
            .collect()
    }

    #[test]
    fn the_time_left_is_given_only_at_a_steady_pace() {
        assert_eq!(forecasts(|seconds| seconds / 100.0), [None, None, Some(70), Some(60), Some(50)]);
        for uneven in [|_| 0.0, |seconds| seconds / 3e6, |_| 0.5, |seconds: f64| (seconds / 60.0).powi(3)] {
            assert_eq!(forecasts(uneven), [None; 5]);
        }
    }
}
