//! `[custody]`, `[statistics]` and `[limits]`: tables that hold for the whole run.

use super::EngineKind;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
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
    /// Otherwise a real router follows the user's HDTN config, if that has such a time.
    pub is_avoidance_fixed: bool,
}

impl Custody {
    pub(super) fn keys() -> Vec<Key> {
        vec![
            key("timeout", Shape::Quantity, "Until a bundle is sent again"),
            key("signal", Shape::Quantity, "The size of a custody signal"),
            key("avoid_full_for", Shape::Quantity, "How long a router avoids a neighbour that is full"),
        ]
    }

    /// `is_judged` if routers are told of full neighbours in order to see what they do.
    pub(super) fn read(top: &Section, is_judged: bool, engine: EngineKind) -> Result<Self, Problem> {
        let minute = Time::seconds(60);
        // HDTN's shipped configs avoid no neighbour.
        let avoid_full_for =
            if engine.rules().follows_hdtn_config && !is_judged { Time::ZERO } else { minute };
        let mut custody =
            Self { timeout: minute, signal: Size(64), avoid_full_for, is_avoidance_fixed: is_judged };
        if let Some(keys) = top.table("custody", &Self::keys())? {
            custody.timeout = keys.read("timeout", Field::span)?.unwrap_or(custody.timeout);
            custody.signal = keys.read("signal", Field::size)?.unwrap_or(custody.signal);
            let avoidance = keys.read("avoid_full_for", |field| match field.time()? {
                time if time.is_whole_seconds() => Ok(time),
                _ => Err(field.problem("HDTN takes only whole seconds here", "round it")),
            })?;
            custody.avoid_full_for = avoidance.unwrap_or(custody.avoid_full_for);
            custody.is_avoidance_fixed |= avoidance.is_some();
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
    pub(super) fn keys() -> Vec<Key> {
        vec![
            key("warm_up", Shape::Quantity, "Left out"),
            key("interval", Shape::Quantity, "Of the series over time"),
        ]
    }

    pub fn usual(warm_up: Time, duration: Time) -> Self {
        Self { warm_up, interval: Time((duration - warm_up).0.div_ceil(USUAL_INTERVALS).max(1)) }
    }

    pub(super) fn read(top: &Section, duration: Time) -> Result<Option<Self>, Problem> {
        let Some(keys) = top.table("statistics", &Self::keys())? else { return Ok(None) };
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

/// The most steps of each kind that a run may take.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Those that are simulated one by one, not those that are skipped.
    pub loop_hops: u64,
    pub custody_timeouts: u64,
    pub frames: u64,
}

impl Limits {
    /// A few minutes of work.
    const USUAL: u64 = 300_000_000;

    pub(super) fn keys() -> Vec<Key> {
        vec![
            key("loop_hops", Shape::Whole, "Hops in routing loops whose laps cannot be skipped"),
            key("custody_timeouts", Shape::Whole, "Bundles sent again for want of a custody signal"),
            key(
                "frames",
                Shape::Whole,
                "Frames, segments and packets of convergence layers, and routers' messages",
            ),
        ]
    }

    pub(super) fn read(top: &Section) -> Result<Self, Problem> {
        let keys = top.table("limits", &Self::keys())?;
        let limit = |key| {
            let given = keys.as_ref().map_or(Ok(None), |keys| keys.read(key, Field::whole));
            given.map(|limit| limit.unwrap_or(Self::USUAL))
        };
        Ok(Self {
            loop_hops: limit("loop_hops")?,
            custody_timeouts: limit("custody_timeouts")?,
            frames: limit("frames")?,
        })
    }
}
