//! `[[traffic]]`: who creates which bundles, and when.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::Attachment;
use super::creations::{Generator, Pattern};
use super::link_types::{LinkTypes, PolicyIndex, PolicyRule};
use super::nodes::NO_NODES;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{
    ANY_COUNT, KeySpec, Keys, Shape, ValueForm, flag, one_of, size, table, table_of, time, time_from, unread,
    whole,
};
use crate::plan::{Network, NodeIndex};
use crate::scenario::models::PRIORITIES;
use crate::scenario::models::arrivals::{self, ArrivalKeys, Pace};
use crate::scenario::models::sizes::Sizes;
use crate::units::{Size, Time, Unit};

const MOST_BUNDLES: u64 = 100_000_000;
const MOST_FLOWS: usize = 1_000_000;

table! {
    struct FlowEnds<'a> {
        from: Field<'a> = unread(Shape::Node.or_list()),
            "The source, a list of them, or all", required NO_NODES;
        to: Field<'a> = unread(Shape::Node.or_list()),
            "The destination, a list of them, or all", required NO_NODES;
        pick: Option<&'a str> = one_of(&["each", "random"]),
            "A flow to each destination, or each bundle to one of them";
    }

    struct PatternKeys<'a> {
        size: Option<Sizes> = Sizes::form(),
            "Of each bundle: a size, a list to pick from, or a distribution; 1000 by default";
        interval: Option<Time> = time(), "Time between bundles; 0 is all at once";
        rate: Option<Field<'a>> = unread(Shape::Positive(Unit::BundlesPerSecond)), "Bundles a second, in place of interval";
        count: Option<u64> = whole(ANY_COUNT), "Bundles in each flow";
    }

    struct FlowKeys<'a> {
        trace: Option<Field<'a>> = unread(Shape::Text), "A CSV file of bundles, in place of the keys above";
        start: Time = time(), "When the traffic begins", or Time::ZERO;
        priority: u8 = priority(), "Higher goes first", or 0;
        lifetime: Option<Time> =
            time_from(Time::TICK, "no bundle could arrive in no time", "leave it out for no limit"),
            "A bundle that has not arrived by then is dropped";
        fragment: Option<Size> = fragment(),
            "Split bundles to fit a contact; a size is the smallest piece", or None;
        custody: bool = flag(), "Each node keeps a bundle until the next has it", or false;
        copies: u32 = whole(1..=1 << 20), "For the spray router; 8 by default", or 8;
        policy: Vec<PolicyRule<'a>> = table_of().or_list(),
            "The types of link by which it may leave a node", or vec![];
    }
}

fn priority<'a>() -> ValueForm<'a, u8> {
    let number = ValueForm::new(Shape::Whole(0..=PRIORITIES as u64 - 1), Field::whole);
    let remedy = "give 0 to 4; higher goes first";
    number.unless(|&it| it >= PRIORITIES as u64, "out of range", remedy).map(|it| it as u8)
}

fn fragment<'a>() -> ValueForm<'a, Option<Size>> {
    let least = size(1..=Size::LIMIT.0);
    ValueForm::new(Shape::Either(vec![Shape::Flag, least.shape.clone()]), move |field| match field.flag() {
        Ok(allowed) => Ok(allowed.then_some(Size(1))),
        Err(_) => least.read(field).map(Some),
    })
}

/// The keys that a trace takes the place of, and of which none is therefore always required.
fn drawn_keys() -> Vec<KeySpec> {
    let mut keys = [FlowEnds::keys(), PatternKeys::keys(), ArrivalKeys::keys()].concat();
    keys.iter_mut().for_each(|key| key.is_required = false);
    keys
}

pub(super) fn keys() -> Vec<KeySpec> {
    [drawn_keys(), FlowKeys::keys()].concat()
}

/// Bundles from one node to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flow {
    pub from: NodeIndex,
    pub to: NodeIndex,
    pub priority: u8,
    pub lifetime: Option<Time>,
    /// The smallest fragment worth sending, if its bundles may be split.
    pub fragment: Option<Size>,
    pub custody: bool,
    /// How many copies a spraying router may make.
    pub copies: u32,
    pub policy: PolicyIndex,
}

/// What all of a scenario's `[[traffic]]` comes to, with what it is read for.
pub struct Flows<'a> {
    pub network: &'a Network,
    pub duration: Time,
    pub flows: Vec<Flow>,
    pub generators: Vec<Generator>,
    pub traces: Vec<Attachment>,
    pub warnings: Vec<Problem>,
    /// How many bundles the traffic creates, on average.
    pub bundles: u64,
    /// How many generators each source has had with each first destination.
    twins: HashMap<(NodeIndex, NodeIndex), u64>,
}

pub(super) fn read<'a>(
    sections: &[Section],
    network: &'a Network,
    duration: Time,
    folder: &Path,
    link_types: &mut LinkTypes,
) -> Result<Flows<'a>, Problem> {
    let (flows, generators, traces, warnings, twins) = Default::default();
    let mut traffic = Flows { network, duration, flows, generators, traces, warnings, bundles: 0, twins };
    for section in sections {
        let FlowKeys { trace, start, priority, lifetime, fragment, custody, copies, policy } =
            Keys::read(section)?;
        let policy = link_types.read_policy(section, policy, network, &mut traffic.warnings)?;
        let like = Flow { from: 0, to: 0, priority, lifetime, fragment, custody, copies, policy };
        if let Some(field) = trace {
            let names = Vec::from_iter(drawn_keys().iter().map(|key| key.name));
            section.only_if(false, &names, "traffic that has no `trace`")?;
            traffic.replay(&field, folder, like, start)?;
        } else {
            traffic.add(section, like, start)?;
        }
        if traffic.bundles > MOST_BUNDLES {
            let cause = format!("the scenario creates more than the limit of {MOST_BUNDLES} bundles");
            let count = section.get("count");
            return Err(count.as_ref().unwrap_or(section.field()).problem(cause, "set a lower `count`"));
        }
    }
    Ok(traffic)
}

impl Flows<'_> {
    fn add(&mut self, section: &Section, like: Flow, start: Time) -> Result<(), Problem> {
        let (network, (pattern, bundles)) = (self.network, self.read_pattern(section, start)?);
        let FlowEnds { from, to, pick } = Keys::read(section)?;
        let (sources, destinations, picks_one) =
            (from.nodes(network)?, to.nodes(network)?, pick == Some("random"));
        let flows = self.flows.len() + sources.len() * destinations.len();
        let cause = format_args!("the scenario has more than the limit of {MOST_FLOWS} flows");
        section.refuse_if(flows > MOST_FLOWS, cause, "list fewer nodes in `from` and `to`")?;
        let before = self.flows.len();
        for &from in &sources {
            let first = self.flows.len();
            let others = destinations.iter().filter(|&&to| to != from);
            self.flows.extend(others.map(|&to| Flow { from, to, ..like }));
            let served = if picks_one { (self.flows.len() - first).max(1) } else { 1 };
            for flow in (first..self.flows.len()).step_by(served) {
                let twins = self.twins.entry((from, self.flows[flow].to)).or_default();
                let (flows, pattern) = (flow..flow + served, pattern.clone());
                self.generators.push(Generator::Drawn { flows, pattern, variant: *twins });
                *twins += 1;
                self.bundles = self.bundles.saturating_add(bundles);
            }
        }
        let cause = "no source differs from a destination";
        section.refuse_if(self.flows.len() == before, cause, "change `from` or `to`")
    }

    /// Reads when a source creates which bundles, and also gives how many it creates on average.
    fn read_pattern(&mut self, section: &Section, start: Time) -> Result<(Arc<Pattern>, u64), Problem> {
        let Self { duration, ref mut warnings, .. } = *self;
        let PatternKeys { size, interval, rate, count: given } = Keys::read(section)?;
        let pace = read_pace(interval, rate)?;
        let (arrivals, is_periodic) = arrivals::read(section, pace)?;

        let wanted = match given {
            Some(count) => count,
            None if pace.per == Time::ZERO => 1,
            None => pace.count_within(duration - start).max(1),
        };
        let in_time = wanted.min(pace.count_within(duration + Time::TICK - start));
        if in_time < wanted && wanted <= MOST_BUNDLES {
            let about = if is_periodic { "" } else { "about " };
            let missed = wanted - in_time;
            let cause = format!(
                "the run ends at {duration} s, before {about}{missed} of its {wanted} bundles are created"
            );
            warnings.push(section.problem(cause, "set a longer `duration`"));
        }
        let pattern = Pattern {
            start,
            count: if is_periodic { in_time } else { given.unwrap_or(u64::MAX) },
            last: is_periodic.then(|| start + pace.offset(in_time.saturating_sub(1))).filter(|_| in_time > 0),
            arrivals,
            sizes: size.unwrap_or(Sizes::one_of(vec![Size(1_000)])),
        };
        // A count past the limit is refused even if the run would end first: it is surely a mistake.
        Ok((pattern.into(), if wanted > MOST_BUNDLES { wanted } else { in_time }))
    }
}

fn read_pace(interval: Option<Time>, rate: Option<Field>) -> Result<Pace, Problem> {
    const RATE_SCALE: u64 = 1_000_000_000;
    let Some(rate) = rate else { return Ok(Pace { bundles: 1, per: interval.unwrap_or_default() }) };
    rate.refuse_if(interval.is_some(), "`interval` is given too", "keep one of the two")?;
    let bundles = rate.decimal()?.times(RATE_SCALE).map_or(0, |scaled| scaled.value);
    rate.refuse_if(bundles == 0, "out of range", "give bundles a second, from 1e-9 to 1e10")?;
    Ok(Pace { bundles, per: Time::seconds(RATE_SCALE) })
}
