//! `[custody]`, `[statistics]`, `[limits]` and `route_tables`: settings that hold for the whole run.

use super::EngineKind;
use crate::input::Problem;
use crate::input::field::Field;
use crate::input::keys::{ANY_COUNT, ANY_SIZE, ValueForm, one_of, size, span, table, time, whole};
use crate::plan::ContactPlan;
use crate::units::{Size, Time};

const USUAL_INTERVALS: u64 = 100;
const MOST_INTERVALS: u64 = 100_000;
/// The usual limit on steps of one kind: a few minutes of work.
const USUAL_STEPS: u64 = 300_000_000;
const MINUTE: Time = Time::seconds(60);

#[derive(Clone, Copy, Debug)]
pub struct Custody {
    /// The time from the end of a transmission until the bundle is sent again.
    pub timeout: Time,
    pub signal: Size,
    /// How long a router avoids a neighbour that has refused custody. In whole seconds, as HDTN has it.
    pub avoid_full_for: Time,
    /// Whether `avoid_full_for` overrides the time in the user's HDTN config.
    pub is_avoidance_fixed: bool,
}

table! {
    pub(super) struct CustodyKeys {
        timeout: Time = span(), "Until a bundle is sent again", or MINUTE;
        signal: Size = size(ANY_SIZE), "The size of a custody signal", or Size(64);
        avoid_full_for: Option<Time> = whole_seconds(), "How long a router avoids a neighbour that is full";
    }

    pub(super) struct StatisticsKeys<'a> {
        warm_up: Option<(Time, Field<'a>)> = time().placed(), "Left out";
        interval: Option<(Time, Field<'a>)> = span().placed(), "Of the series over time";
    }

    /// The most steps of each kind that a run may take.
    #[derive(Clone, Copy, Debug)]
    pub struct Limits {
        pub loop_hops: u64 = whole(ANY_COUNT),
            "Hops in routing loops whose laps cannot be skipped", or USUAL_STEPS;
        pub custody_timeouts: u64 = whole(ANY_COUNT),
            "Bundles sent again for want of a custody signal", or USUAL_STEPS;
        pub frames: u64 = whole(ANY_COUNT),
            "Frames, segments and packets of convergence layers, and routers' messages", or USUAL_STEPS;
    }
}

fn whole_seconds<'a>() -> ValueForm<'a, Time> {
    time().unless(|time| !time.is_whole_seconds(), "HDTN takes only whole seconds here", "round it")
}

impl CustodyKeys {
    /// Fills in the defaults. `is_judged` if routers are told of full neighbours to see what they do.
    pub fn settle(self, is_judged: bool, engine: EngineKind) -> Custody {
        let Self { timeout, signal, avoid_full_for: given } = self;
        // HDTN's shipped configs avoid no neighbour.
        let usual = if engine.rules().follows_hdtn_config && !is_judged { Time::ZERO } else { MINUTE };
        let (avoid_full_for, is_avoidance_fixed) = (given.unwrap_or(usual), is_judged || given.is_some());
        Custody { timeout, signal, avoid_full_for, is_avoidance_fixed }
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
}

impl StatisticsKeys<'_> {
    pub fn settle(self, duration: Time) -> Result<Sampling, Problem> {
        if let Some((_, field)) = self.warm_up.as_ref().filter(|(time, _)| *time >= duration) {
            return Err(field.problem(format!("the run ends at {duration} s"), "give a shorter time"));
        }
        let usual = Sampling::usual(self.warm_up.map_or(Time::ZERO, |(time, _)| time), duration);
        let Some((interval, field)) = self.interval else { return Ok(usual) };
        let cause = format_args!("more than the limit of {MOST_INTERVALS} intervals");
        field.refuse_if(duration.0 / interval.0 > MOST_INTERVALS, cause, "give a longer one")?;
        Ok(Sampling { interval, ..usual })
    }
}

/// The size of plan beyond which, in both nodes and contacts, whole tables change millions of times a day.
const MOST_NODES_KEPT_WHOLE: usize = 250;
const MOST_CONTACTS_KEPT_WHOLE: usize = 10_000;

/// Whether our own routers keep whole tables, or find only the routes that bundles ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RouteTables {
    BySize,
    Whole,
    OnDemand,
}

impl RouteTables {
    pub(super) fn form<'a>() -> ValueForm<'a, Self> {
        one_of(&["whole", "on_demand"]).map(|name| if name == "whole" { Self::Whole } else { Self::OnDemand })
    }

    pub fn are_on_demand(self, plan: &ContactPlan) -> bool {
        let is_large = plan.network.nodes.len() > MOST_NODES_KEPT_WHOLE
            && plan.contacts.len() > MOST_CONTACTS_KEPT_WHOLE;
        self == Self::OnDemand || (self == Self::BySize && is_large)
    }
}
