//! `[[call]]` and `[blocking]`: a scenario as a loss network, in whole circuits.

use std::collections::{BTreeMap, VecDeque};

use crate::input::Problem;
use crate::input::field::Section;
use crate::input::keys::{Keys, table_of};
use crate::plan::{Contact, LinkIndex, Network, NodeIndex, Segment, Timeline};
use crate::scenario::{BlockingKeys, CALL_ROUTINGS, CallKeys, LinkEnds, Scenario, call_keys};
use crate::units::{NodeId, Rate, Time};

const MOST_CIRCUITS: u64 = 100_000;
const MOST_KINDS: usize = 100_000;
const MOST_RATES: usize = 64;

pub struct LossNetwork {
    pub is_least_loaded: bool,
    /// The bits a second of one circuit.
    pub circuit_bps: u64,
    /// The circuits that a call of each class takes, in order.
    pub widths: Vec<usize>,
    /// The links that some route has and that can fill up, each with its index in the scenario and its circuits.
    pub links: Vec<(LinkIndex, usize)>,
    pub pairs: Vec<Pair>,
}

pub struct Pair {
    pub from: NodeIndex,
    pub to: NodeIndex,
    /// The erlangs that are offered in each class.
    pub erlangs: Vec<f64>,
    /// The pair's disjoint routes, the shortest first, as positions in [`LossNetwork::links`].
    pub routes: Vec<Vec<usize>>,
}

impl LossNetwork {
    /// Reads the loss network; `None` if the scenario has no calls.
    pub fn read(
        top: &Section,
        scenario: &Scenario,
        warnings: &mut Vec<Problem>,
    ) -> Result<Option<Self>, Problem> {
        let offered = read_calls(top, &scenario.network)?;
        top.only_if(!offered.is_empty(), &["blocking"], "[[call]]")?;
        let Some(calls) = top.get("call").filter(|_| !offered.is_empty()) else { return Ok(None) };
        let blocking = top.read("blocking", |field| table_of::<BlockingKeys>().read(field))?;
        let routes = blocking.filter(|it| it.routing == Some(CALL_ROUTINGS[1])).map(|it| it.routes);
        let (is_least_loaded, most_routes) = (routes.is_some(), routes.unwrap_or(1));
        let mut rates: Vec<u64> = offered.values().flat_map(BTreeMap::keys).copied().collect();
        rates.sort_unstable();
        rates.dedup();
        let cause = format_args!("more than the limit of {MOST_RATES} different rates");
        calls.refuse_if(rates.len() > MOST_RATES, cause, "round them")?;
        let circuit_bps = rates.iter().copied().fold(0, num_integer::gcd);
        let end = end_of_calls(scenario);
        let steady: Vec<_> = (0..scenario.links.len()).map(|link| steady_rate(scenario, link, end)).collect();
        warnings.extend(super::keys::left_out(scenario));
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
        let is_too_wide = network.links.iter().any(|&(_, circuits)| circuits as u64 > MOST_CIRCUITS);
        let cause =
            format!("a link has more than the limit of {MOST_CIRCUITS} circuits of {circuit_bps} bit/s");
        calls.refuse_if(
            is_too_wide,
            cause,
            "round the calls' rates so that they have a larger common divisor",
        )?;
        Ok(Some(network))
    }
}

/// Erlangs, by the two nodes and the bits a second.
type Offered = BTreeMap<(NodeIndex, NodeIndex), BTreeMap<u64, f64>>;

fn read_calls(top: &Section, network: &Network) -> Result<Offered, Problem> {
    let (mut offered, mut kinds) = (Offered::new(), 0);
    for keys in top.sections("call", &call_keys())? {
        let (CallKeys { rate, erlangs }, LinkEnds { from, to }) = (Keys::read(&keys)?, Keys::read(&keys)?);
        let (sources, destinations) = (from.nodes(network)?, to.nodes(network)?);
        kinds += sources.len() * destinations.len();
        let cause = format_args!("more than the limit of {MOST_KINDS} kinds of call");
        keys.refuse_if(kinds > MOST_KINDS, cause, "list fewer nodes")?;
        let pairs = sources.iter().flat_map(|&from| destinations.iter().map(move |&to| (from, to)));
        let pairs: Vec<_> = pairs.filter(|(from, to)| from != to).collect();
        keys.refuse_if(pairs.is_empty(), "no caller differs from the node called", "change `from` or `to`")?;
        for pair in pairs {
            *offered.entry(pair).or_default().entry(rate.to_bps()).or_default() += erlangs;
        }
    }
    Ok(offered)
}

/// A run of the default length lasts until the last bundle has landed, after the last link has gone down.
fn end_of_calls(scenario: &Scenario) -> Time {
    let segments = scenario.network.links.iter().flat_map(|link| link.timeline.segments());
    let last = segments.map(|segment| segment.end).filter(|&end| end <= scenario.duration).max();
    last.filter(|_| scenario.duration == scenario.plan.end()).unwrap_or(scenario.duration)
}

/// The lowest rate that a link's types have together, if it really works from time 0 until `end`.
fn steady_rate(scenario: &Scenario, link: LinkIndex, end: Time) -> Option<Rate> {
    let models = &scenario.links[link].models;
    let of_lane = |lane| {
        let contacts = scenario.working_parts(lane).into_iter().map(|(span, Segment { rate, owlt, .. })| {
            let rate = models.code.payload_rate(models.radio_rate().map_or(rate, |top| rate.min(top)));
            Contact { from: NodeId(0), to: NodeId(0), start: span.start, end: span.end, rate, owlt }
        });
        Timeline::of(contacts.collect())
    };
    let timeline = Timeline::pooled(&Vec::from_iter(scenario.lanes_of(link).map(of_lane)));
    let first = timeline.at(Time::ZERO).filter(|first| first.window_end >= end)?;
    Some(
        timeline
            .segments()
            .iter()
            .take_while(|it| it.start < end)
            .map(|it| it.rate)
            .fold(first.rate, Rate::min),
    )
}

/// Routes that share no link. Each has the fewest hops, and then the lowest nodes, among the links that are left.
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
