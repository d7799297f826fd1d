//! `[[call]]` and `[blocking]`: a scenario as a loss network, in whole circuits.

use std::collections::{BTreeMap, VecDeque};

use crate::input::Problem;
use crate::input::field::Section;
use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::scenario::{CALL_ROUTINGS, Scenario, blocking_keys, call_keys};
use crate::units::{Rate, Time};

const MOST_CIRCUITS: u64 = 100_000;
const MOST_KINDS: usize = 100_000;
const MOST_RATES: usize = 64;
const MOST_ERLANGS: f64 = 1e9;
const USUAL_ROUTES: u64 = 3;

pub struct LossNetwork {
    pub is_least_loaded: bool,
    /// The bits a second of one circuit.
    pub circuit_bps: u64,
    /// The circuits that a call of each class takes, in order.
    pub widths: Vec<usize>,
    /// Of the links that some route has and that can fill up: where each is in the scenario, and its circuits.
    pub links: Vec<(LinkIndex, usize)>,
    pub pairs: Vec<Pair>,
}

pub struct Pair {
    pub from: NodeIndex,
    pub to: NodeIndex,
    /// Offered, by class.
    pub erlangs: Vec<f64>,
    /// The shortest first; no two share a link. Each has positions in [`LossNetwork::links`].
    pub routes: Vec<Vec<usize>>,
}

impl LossNetwork {
    /// `None` if the scenario has no calls.
    pub fn read(
        top: &Section,
        scenario: &Scenario,
        warnings: &mut Vec<Problem>,
    ) -> Result<Option<Self>, Problem> {
        let offered = read_calls(top, &scenario.network)?;
        top.only_if(!offered.is_empty(), &["blocking"], "[[call]]")?;
        let Some(calls) = top.get("call").filter(|_| !offered.is_empty()) else { return Ok(None) };
        let (is_least_loaded, most_routes) = read_routing(top)?;
        let mut rates: Vec<u64> = offered.values().flat_map(BTreeMap::keys).copied().collect();
        rates.sort_unstable();
        rates.dedup();
        if rates.len() > MOST_RATES {
            return Err(
                calls.problem(format!("more than the limit of {MOST_RATES} different rates"), "round them")
            );
        }
        let circuit_bps = rates.iter().copied().fold(0, greatest_common_divisor);
        let end = end_of_calls(scenario);
        let steady: Vec<_> = (0..scenario.links.len()).map(|link| steady_rate(scenario, link, end)).collect();
        if let left_out @ 1.. = steady.iter().filter(|rate| rate.is_none()).count() {
            let cause =
                format!("{left_out} of the {} links are not always up, and carry no calls", steady.len());
            warnings.push(calls.problem(cause, "set a `duration` for which they are up"));
        }
        let widths = rates.iter().map(|bps| (bps / circuit_bps).min(MOST_CIRCUITS + 1) as usize).collect();
        let mut network = Self { is_least_loaded, circuit_bps, widths, links: Vec::new(), pairs: Vec::new() };
        let mut positions = BTreeMap::new();
        let label = |node: NodeIndex| scenario.network.label(scenario.network.nodes[node]);
        for ((from, to), by_rate) in offered {
            let mut routes = disjoint_routes(&scenario.network, &steady, from, to, most_routes);
            if routes.is_empty() {
                let cause = format!("no links that are always up lead from {} to {}", label(from), label(to));
                return Err(
                    calls.problem(cause, "calls need a connected network; for any other, use [[traffic]]")
                );
            }
            for route in &mut routes {
                route.retain(|&link| steady[link] != Some(Rate::Unlimited));
                for link in route {
                    *link = *positions.entry(*link).or_insert_with(|| {
                        let circuits = steady[*link].map_or(0, Rate::to_bps) / circuit_bps;
                        network.links.push((*link, circuits.min(MOST_CIRCUITS + 1) as usize));
                        network.links.len() - 1
                    });
                }
            }
            let erlangs = rates.iter().map(|bps| by_rate.get(bps).copied().unwrap_or(0.0)).collect();
            network.pairs.push(Pair { from, to, erlangs, routes });
        }
        if network.links.iter().any(|&(_, circuits)| circuits as u64 > MOST_CIRCUITS) {
            let cause =
                format!("a link has more than the limit of {MOST_CIRCUITS} circuits of {circuit_bps} bit/s");
            return Err(
                calls.problem(cause, "round the calls' rates so that they have a larger common divisor")
            );
        }
        Ok(Some(network))
    }
}

/// Erlangs, by the two nodes and the bits a second.
type Offered = BTreeMap<(NodeIndex, NodeIndex), BTreeMap<u64, f64>>;

fn read_calls(top: &Section, network: &Network) -> Result<Offered, Problem> {
    let (mut offered, mut kinds) = (Offered::new(), 0);
    for keys in top.sections("call", &call_keys())? {
        let bps = keys.require("rate", r#"give what one call takes, such as "64 kbit/s""#)?.rate()?.to_bps();
        let remedy = "give the calls a second times their mean length in seconds";
        let erlangs = keys.require("erlangs", remedy)?.float(1e-9..=MOST_ERLANGS)?;
        let (sources, destinations) = (keys.nodes("from", network)?, keys.nodes("to", network)?);
        kinds += sources.len() * destinations.len();
        if kinds > MOST_KINDS {
            return Err(keys
                .field()
                .problem(format!("more than the limit of {MOST_KINDS} kinds of call"), "list fewer nodes"));
        }
        let pairs = sources.iter().flat_map(|&from| destinations.iter().map(move |&to| (from, to)));
        let pairs: Vec<_> = pairs.filter(|(from, to)| from != to).collect();
        if pairs.is_empty() {
            return Err(keys
                .field()
                .problem("no caller differs from the node called", "change `from` or `to`"));
        }
        pairs
            .into_iter()
            .for_each(|pair| *offered.entry(pair).or_default().entry(bps).or_default() += erlangs);
    }
    Ok(offered)
}

/// Whether it is least-loaded, and among how many routes.
fn read_routing(top: &Section) -> Result<(bool, usize), Problem> {
    let Some(keys) = top.table("blocking", &blocking_keys())? else { return Ok((false, 1)) };
    let is_least_loaded =
        keys.read("routing", |field| field.one_of(&CALL_ROUTINGS))? == Some(CALL_ROUTINGS[1]);
    let routes = keys.read("routes", |field| field.whole_in(1..=16))?.unwrap_or(USUAL_ROUTES);
    Ok((is_least_loaded, if is_least_loaded { routes as usize } else { 1 }))
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// A run of the default length lasts until the last bundle has landed, after the last link has gone down.
fn end_of_calls(scenario: &Scenario) -> Time {
    let segments = scenario.network.links.iter().flat_map(|link| link.timeline.segments());
    let last = segments.map(|segment| segment.end).filter(|&end| end <= scenario.duration).max();
    last.filter(|_| scenario.duration == scenario.plan.end()).unwrap_or(scenario.duration)
}

/// The lowest rate that it has for data, if it is up from time 0 until `end`.
fn steady_rate(scenario: &Scenario, link: LinkIndex, end: Time) -> Option<Rate> {
    let timeline = &scenario.network.links[link].timeline;
    let is_out = scenario.links[link].outages.first().is_some_and(|outage| outage.start < end);
    let first = timeline.at(Time::ZERO).filter(|first| first.window_end >= end && !is_out)?;
    let segments = timeline.segments().iter().take_while(|it| it.start < end);
    let (lowest, models) =
        (segments.map(|it| it.rate).fold(first.rate, Rate::min), &scenario.links[link].models);
    Some(models.code.payload_rate(models.radio_rate().map_or(lowest, |top| lowest.min(top))))
}

/// Each is the one with the fewest hops, and then the lowest nodes, among the links that are left.
fn disjoint_routes(
    network: &Network,
    steady: &[Option<Rate>],
    from: NodeIndex,
    to: NodeIndex,
    most: usize,
) -> Vec<Vec<LinkIndex>> {
    let mut routes: Vec<Vec<LinkIndex>> = Vec::new();
    while routes.len() < most {
        let is_free =
            |link: &LinkIndex| steady[*link].is_some() && !routes.iter().any(|route| route.contains(link));
        let (mut reached_by, mut queue) = (vec![None; network.nodes.len()], VecDeque::from([from]));
        while let Some(node) = queue.pop_front().filter(|_| reached_by[to].is_none()) {
            for link in network.outgoing(node).filter(is_free) {
                let next = network.links[link].to;
                if next != from && reached_by[next].is_none() {
                    reached_by[next] = Some(link);
                    queue.push_back(next);
                }
            }
        }
        let mut route: Vec<_> =
            std::iter::successors(reached_by[to], |&link| reached_by[network.links[link].from]).collect();
        if route.is_empty() {
            break;
        }
        route.reverse();
        routes.push(route);
    }
    routes
}
