//! `[[traffic]]`: who creates which bundles, and when.

use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::plan::{Network, NodeIndex};
use crate::units::{Size, Time};

const KEYS: &[&str] =
    &["from", "to", "size", "start", "interval", "rate", "count", "arrivals", "priority", "lifetime"];
const MOST_BUNDLES: u64 = 100_000_000;
const MOST_FLOWS: usize = 1_000_000;
const TOP_PRIORITY: u64 = 4;

/// Bundles from one node to another.
#[derive(Clone, Copy, Debug)]
pub struct Flow {
    pub from: NodeIndex,
    pub to: NodeIndex,
    pub size: Size,
    pub priority: u8,
    pub lifetime: Option<Time>,
    /// How many are created before the run ends.
    pub count: u64,
    start: Time,
    pace: Pace,
}

/// So many bundles in so much time. A ratio, so that 1,907 a second never drifts.
#[derive(Clone, Copy, Debug)]
struct Pace {
    bundles: u64,
    per: Time,
}

impl Flow {
    /// When the bundle at `position` is created.
    pub fn creation(&self, position: u64) -> Time {
        let offset = u128::from(position) * u128::from(self.pace.per.0) / u128::from(self.pace.bundles);
        self.start + Time(offset.try_into().unwrap_or(u64::MAX))
    }

    /// How many bundles an endless flow creates before `time`.
    fn created_before(&self, time: Time) -> u64 {
        let span = u128::from((time - self.start).0);
        match u128::from(self.pace.per.0) {
            _ if span == 0 => 0,
            0 => u64::MAX,
            per => (span * u128::from(self.pace.bundles)).div_ceil(per).try_into().unwrap_or(u64::MAX),
        }
    }
}

pub(super) fn read(
    top: &Section,
    network: &Network,
    duration: Time,
    warnings: &mut Vec<Problem>,
) -> Result<Vec<Flow>, Problem> {
    let mut flows = Vec::new();
    let mut bundles = 0u64;
    for section in top.sections("traffic", KEYS)? {
        let pattern = read_pattern(&section, duration, warnings)?;
        let sources = read_nodes(&section, "from", network)?;
        let destinations = read_nodes(&section, "to", network)?;
        if flows.len() + sources.len() * destinations.len() > MOST_FLOWS {
            let cause = format!("the scenario has more than the limit of {MOST_FLOWS} flows");
            return Err(section.field().problem(cause, "list fewer nodes in `from` and `to`"));
        }
        let before = flows.len();
        for &from in &sources {
            flows.extend(destinations.iter().filter(|&&to| to != from).map(|&to| Flow {
                from,
                to,
                ..pattern
            }));
        }
        if flows.len() == before {
            return Err(section
                .field()
                .problem("no source differs from a destination", "change `from` or `to`"));
        }
        bundles = bundles.saturating_add(pattern.count.saturating_mul((flows.len() - before) as u64));
        if bundles > MOST_BUNDLES {
            let cause = format!("the scenario creates more than the limit of {MOST_BUNDLES} bundles");
            let count = section.get("count");
            return Err(count.as_ref().unwrap_or(section.field()).problem(cause, "set a lower `count`"));
        }
    }
    Ok(flows)
}

fn read_nodes(section: &Section, key: &str, network: &Network) -> Result<Vec<NodeIndex>, Problem> {
    let field = section.require(key, "give a node, or a list of nodes")?;
    field.elements().iter().map(|element| element.node(network)).collect()
}

/// All of a flow but its nodes.
fn read_pattern(section: &Section, duration: Time, warnings: &mut Vec<Problem>) -> Result<Flow, Problem> {
    section.read("arrivals", |field| field.one_of(&["periodic"]))?;
    let mut flow = Flow {
        from: 0,
        to: 0,
        size: section.read("size", Field::size)?.unwrap_or(Size(1_000)),
        priority: section.read("priority", read_priority)?.unwrap_or(0),
        lifetime: section.read("lifetime", read_lifetime)?,
        count: 0,
        start: section.read("start", Field::time)?.unwrap_or_default(),
        pace: read_pace(section)?,
    };
    let wanted = match section.read("count", Field::whole)? {
        Some(count) => count,
        None if flow.pace.per == Time::ZERO => 1,
        None => flow.created_before(duration).max(1),
    };
    flow.count = wanted.min(flow.created_before(duration + Time::TICK));
    if wanted > MOST_BUNDLES {
        // Refused by the caller, even if the run would end first: it is surely a mistake.
        flow.count = wanted;
    } else if flow.count < wanted {
        warnings.push(section.field().problem(
            format!(
                "the run ends at {duration} s, before {} of its {wanted} bundles are created",
                wanted - flow.count
            ),
            "set a longer `duration`",
        ));
    }
    Ok(flow)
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
        priority @ ..=TOP_PRIORITY => Ok(priority as u8),
        _ => Err(field.problem("out of range", format!("give 0 to {TOP_PRIORITY}; higher goes first"))),
    }
}

fn read_lifetime(field: &Field) -> Result<Time, Problem> {
    match field.time()? {
        Time::ZERO => Err(field.problem("no bundle could arrive in no time", "leave it out for no limit")),
        lifetime => Ok(lifetime),
    }
}
