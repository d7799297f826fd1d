//! `[custody]` and `[statistics]`: tables that hold for the whole run.

use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::units::{Size, Time};

const USUAL_INTERVALS: u64 = 100;
const MOST_INTERVALS: u64 = 100_000;

#[derive(Clone, Copy, Debug)]
pub struct Custody {
    /// From the end of a transmission until the bundle is sent again.
    pub timeout: Time,
    pub signal: Size,
    /// How long a router avoids a neighbour that has refused custody. In whole seconds, as HDTN has it.
    pub avoid_full_for: Time,
}

impl Custody {
    pub(super) fn read(top: &Section) -> Result<Self, Problem> {
        let mut custody =
            Self { timeout: Time::seconds(60), signal: Size(64), avoid_full_for: Time::seconds(60) };
        if let Some(keys) = top.table("custody", &["timeout", "signal", "avoid_full_for"])? {
            custody.timeout = keys.read("timeout", Field::span)?.unwrap_or(custody.timeout);
            custody.signal = keys.read("signal", Field::size)?.unwrap_or(custody.signal);
            let avoidance = keys.read("avoid_full_for", |field| match field.time()? {
                time if time.is_whole_seconds() => Ok(time),
                _ => Err(field.problem("HDTN takes only whole seconds here", "round it")),
            })?;
            custody.avoid_full_for = avoidance.unwrap_or(custody.avoid_full_for);
        }
        Ok(custody)
    }
}

/// What statistics cover.
#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub warm_up: Time,
    pub interval: Time,
}

impl Sampling {
    pub fn usual(warm_up: Time, duration: Time) -> Self {
        Self { warm_up, interval: Time((duration - warm_up).0.div_ceil(USUAL_INTERVALS).max(1)) }
    }

    pub(super) fn read(top: &Section, duration: Time) -> Result<Option<Self>, Problem> {
        let Some(keys) = top.table("statistics", &["warm_up", "interval"])? else { return Ok(None) };
        let warm_up = keys.read("warm_up", |field| match field.time()? {
            time if time < duration => Ok(time),
            _ => Err(field.problem(format!("the run ends at {duration} s"), "give a shorter time")),
        })?;
        let mut sampling = Self::usual(warm_up.unwrap_or_default(), duration);
        let interval = keys.read("interval", |field| match field.span()? {
            interval if duration.0 / interval.0 <= MOST_INTERVALS => Ok(interval),
            _ => Err(field
                .problem(format!("more than the limit of {MOST_INTERVALS} intervals"), "give a longer one")),
        })?;
        sampling.interval = interval.unwrap_or(sampling.interval);
        Ok(Some(sampling))
    }
}
