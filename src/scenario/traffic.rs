//! `[[traffic]]`: who creates which bundles, and when.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::creations::{Generator, Pattern};
use super::link_types::{self, LinkTypes, PolicyIndex};
use super::{Attachment, trace};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
use crate::plan::{Network, NodeIndex};
use crate::scenario::models::PRIORITIES;
use crate::scenario::models::arrivals::{self, Pace};
use crate::scenario::models::sizes::{self, Sizes};
use crate::units::{Size, Time};

const MOST_BUNDLES: u64 = 100_000_000;
const MOST_FLOWS: usize = 1_000_000;
const USUAL_COPIES: u32 = 8;

const PICKS: [&str; 2] = ["each", "random"];

/// Those that a trace takes the place of.
fn pattern_keys() -> Vec<Key> {
    let own = vec![
        key("from", Shape::Node.or_list(), "The source, a list of them, or all"),
        key("to", Shape::Node.or_list(), "The destination, a list of them, or all"),
        key("pick", Shape::one_of(&PICKS), "A flow to each destination, or each bundle to one of them"),
        key(
            "size",
            sizes::shape(),
            "Of each bundle: a size, a list to pick from, or a distribution; 1000 by default",
        ),
        key("interval", Shape::Quantity, "Time between bundles; 0 is all at once"),
        key("rate", Shape::Quantity, "Bundles a second, in place of interval"),
        key("count", Shape::Whole, "Bundles in each flow"),
    ];
    [own, arrivals::traffic_keys()].concat()
}

fn flow_keys() -> Vec<Key> {
    vec![
        key("trace", Shape::Text, "A CSV file of bundles, in place of the keys above"),
        key("start", Shape::Quantity, "When the traffic begins"),
        key("priority", Shape::WholeUpTo(PRIORITIES as u64 - 1), "Higher goes first"),
        key("lifetime", Shape::Quantity, "A bundle that has not arrived by then is dropped"),
        key(
            "fragment",
            Shape::Either(vec![Shape::Flag, Shape::Quantity]),
            "Split bundles to fit a contact; a size is the smallest piece",
        ),
        key("custody", Shape::Flag, "Each node keeps a bundle until the next has it"),
        key("copies", Shape::Whole, "For the spray router; 8 by default"),
        link_types::traffic_key(),
    ]
}

pub(super) fn keys() -> Vec<Key> {
    [pattern_keys(), flow_keys()].concat()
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

#[derive(Default)]
pub struct Traffic {
    pub flows: Vec<Flow>,
    pub generators: Vec<Generator>,
    pub traces: Vec<Attachment>,
    pub warnings: Vec<Problem>,
    /// On average.
    pub bundles: u64,
    /// How many generators each source has had with each first destination.
    twins: HashMap<(NodeIndex, NodeIndex), u64>,
}

pub(super) fn read(
    top: &Section,
    network: &Network,
    duration: Time,
    folder: &Path,
    link_types: &mut LinkTypes,
) -> Result<Traffic, Problem> {
    let mut traffic = Traffic::default();
    for section in top.sections("traffic", &keys())? {
        let like = Flow {
            policy: link_types.read_policy(&section, network, &mut traffic.warnings)?,
            ..read_flow(&section)?
        };
        let start = section.read("start", Field::time)?.unwrap_or_default();
        if let Some(field) = section.get("trace") {
            section.only_if(
                false,
                &pattern_keys().iter().map(|key| key.name).collect::<Vec<_>>(),
                "traffic that has no `trace`",
            )?;
            trace::read(&field, folder, network, like, start..duration, &mut traffic)?;
        } else {
            traffic.add(&section, network, like, start, duration)?;
        }
        if traffic.bundles > MOST_BUNDLES {
            let cause = format!("the scenario creates more than the limit of {MOST_BUNDLES} bundles");
            let count = section.get("count");
            return Err(count.as_ref().unwrap_or(section.field()).problem(cause, "set a lower `count`"));
        }
    }
    Ok(traffic)
}

impl Traffic {
    fn add(
        &mut self,
        section: &Section,
        network: &Network,
        like: Flow,
        start: Time,
        duration: Time,
    ) -> Result<(), Problem> {
        let (pattern, bundles) = read_pattern(section, start, duration, &mut self.warnings)?;
        let (sources, destinations) = (section.nodes("from", network)?, section.nodes("to", network)?);
        let picks_one = section.read("pick", |field| field.one_of(&PICKS))? == Some("random");
        if self.flows.len() + sources.len() * destinations.len() > MOST_FLOWS {
            let cause = format!("the scenario has more than the limit of {MOST_FLOWS} flows");
            return Err(section.field().problem(cause, "list fewer nodes in `from` and `to`"));
        }
        let before = self.flows.len();
        for &from in &sources {
            let first = self.flows.len();
            self.flows.extend(destinations.iter().filter(|&&to| to != from).map(|&to| Flow {
                from,
                to,
                ..like
            }));
            let served = if picks_one { (self.flows.len() - first).max(1) } else { 1 };
            for flow in (first..self.flows.len()).step_by(served) {
                let twins = self.twins.entry((from, self.flows[flow].to)).or_default();
                let (flows, pattern) = (flow..flow + served, pattern.clone());
                self.generators.push(Generator::Drawn { flows, pattern, variant: *twins });
                *twins += 1;
                self.bundles = self.bundles.saturating_add(bundles);
            }
        }
        if self.flows.len() == before {
            return Err(section
                .field()
                .problem("no source differs from a destination", "change `from` or `to`"));
        }
        Ok(())
    }
}

/// All of a flow but its nodes and its policy.
fn read_flow(section: &Section) -> Result<Flow, Problem> {
    let fragment = section.read("fragment", |field| match field.flag() {
        Ok(allowed) => Ok(allowed.then_some(Size(1))),
        Err(_) => field.size_in(1..=Size::LIMIT.0).map(Some),
    })?;
    Ok(Flow {
        from: 0,
        to: 0,
        policy: 0,
        priority: section.read("priority", read_priority)?.unwrap_or(0),
        lifetime: section.read("lifetime", read_lifetime)?,
        fragment: fragment.flatten(),
        custody: section.read("custody", Field::flag)?.unwrap_or(false),
        copies: section
            .read("copies", |field| field.whole_in(1..=1 << 20))?
            .map_or(USUAL_COPIES, |it| it as u32),
    })
}

/// Also gives how many bundles it creates, on average.
fn read_pattern(
    section: &Section,
    start: Time,
    duration: Time,
    warnings: &mut Vec<Problem>,
) -> Result<(Arc<Pattern>, u64), Problem> {
    let pace = read_pace(section)?;
    let (arrivals, is_periodic) = arrivals::read(section, pace)?;
    let given = section.read("count", Field::whole)?;
    let wanted = match given {
        Some(count) => count,
        None if pace.per == Time::ZERO => 1,
        None => pace.count_within(duration - start).max(1),
    };
    let in_time = wanted.min(pace.count_within(duration + Time::TICK - start));
    if in_time < wanted && wanted <= MOST_BUNDLES {
        let about = if is_periodic { "" } else { "about " };
        let missed = wanted - in_time;
        warnings.push(section.field().problem(
            format!(
                "the run ends at {duration} s, before {about}{missed} of its {wanted} bundles are created"
            ),
            "set a longer `duration`",
        ));
    }
    let pattern = Pattern {
        start,
        count: if is_periodic { in_time } else { given.unwrap_or(u64::MAX) },
        last: is_periodic.then(|| start + pace.offset(in_time.saturating_sub(1))).filter(|_| in_time > 0),
        arrivals,
        sizes: section.read("size", Sizes::read)?.unwrap_or(Sizes::one_of(vec![Size(1_000)])),
    };
    // A count past the limit is refused even if the run would end first: it is surely a mistake.
    Ok((pattern.into(), if wanted > MOST_BUNDLES { wanted } else { in_time }))
}

fn read_pace(section: &Section) -> Result<Pace, Problem> {
    const RATE_SCALE: u64 = 1_000_000_000;
    let Some(rate) = section.get("rate") else {
        return Ok(Pace { bundles: 1, per: section.read("interval", Field::time)?.unwrap_or_default() });
    };
    if section.get("interval").is_some() {
        return Err(rate.problem("`interval` is given too", "keep one of the two"));
    }
    match rate.decimal()?.times(RATE_SCALE) {
        Some(scaled) if scaled.value > 0 => {
            Ok(Pace { bundles: scaled.value, per: Time::seconds(RATE_SCALE) })
        }
        _ => Err(rate.problem("out of range", "give bundles a second, from 1e-9 to 1e10")),
    }
}

fn read_priority(field: &Field) -> Result<u8, Problem> {
    match field.whole()? {
        priority if priority < PRIORITIES as u64 => Ok(priority as u8),
        _ => Err(field.problem("out of range", "give 0 to 4; higher goes first")),
    }
}

fn read_lifetime(field: &Field) -> Result<Time, Problem> {
    match field.time()? {
        Time::ZERO => Err(field.problem("no bundle could arrive in no time", "leave it out for no limit")),
        lifetime => Ok(lifetime),
    }
}
