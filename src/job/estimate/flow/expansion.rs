//! The network with a vertex for each node in each interval of time, and its maximum flow.

use std::collections::BTreeMap;

use super::max_flow::{Graph, UNLIMITED, Vertex};
use super::moments::{Moments, Stretch};
use super::windows::{Window, volume};
use super::{Demand, Effort, PER_BYTE};
use crate::plan::NodeIndex;
use crate::scenario::Scenario;
use crate::units::Time;

const SINK: Vertex = 0;
const LEAST_PASSES: usize = 20;

/// What an edge stands for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Capacity {
    /// A window of a link, by its position among the windows.
    Window(usize),
    Storage(NodeIndex),
    /// What one destination could get if it were the only one.
    Destination(NodeIndex),
}

pub struct Solution {
    pub volume: u128,
    /// What crosses the minimum cut, and from when until when.
    pub limits: BTreeMap<Capacity, (u128, Time, Time)>,
    pub is_time_exact: bool,
    /// Whether the cut has a node's storage at a moment when that was allowed more than it has.
    pub is_storage_stretched: bool,
}

pub struct Expansion<'a> {
    scenario: &'a Scenario,
    graph: Graph,
    moments: Moments,
    /// Each node's first vertex. An interval has a vertex, and before it one for what is stored as it begins.
    first: Vec<Vertex>,
    /// What each edge stands for, and from when.
    meanings: Vec<Option<(Capacity, Time)>>,
}

/// Demands, each with the most that may end at its destination.
type Capped<'a> = [(&'a Demand, u128)];

/// The maximum flow, if data may end at any of the `demands`' destinations.
pub fn solve(scenario: &Scenario, windows: &[Window], demands: &Capped, effort: Effort) -> Solution {
    attempt(scenario, windows, demands, effort)
        .unwrap_or_else(|pieces| solve(scenario, windows, demands, Effort { pieces: pieces / 4, ..effort }))
}

/// Solves with that effort, or if that takes too long, gives how many pieces of links it had.
fn attempt(
    scenario: &Scenario,
    windows: &[Window],
    demands: &Capped,
    effort: Effort,
) -> Result<Solution, usize> {
    let deadline = demands.iter().map(|(demand, _)| demand.deadline).max().unwrap_or_default();
    let only = if let [(demand, _)] = demands { Some(demand.node) } else { None };
    let (mut stretches, mut origins) = (Vec::new(), Vec::new());
    for (position, window) in windows.iter().enumerate().filter(|(_, window)| Some(window.from) != only) {
        for (span, rate) in window.stretches(deadline) {
            let to = Some(window.to).filter(|&to| Some(to) != only);
            stretches.push(Stretch { from: window.from, to, span, owlt: window.owlt });
            origins.push((position, rate));
        }
    }
    let supplies = || demands.iter().flat_map(|(demand, _)| &demand.supplies);
    let mut wanted = vec![Vec::new(); scenario.nodes.len()];
    supplies().for_each(|supply| wanted[supply.node].push(supply.time));
    let mut net = Expansion::new(scenario, Moments::choose(&stretches, wanted, effort.pieces));

    let mut exits = vec![None; scenario.nodes.len()];
    for &(demand, most) in demands {
        let exit = *exits[demand.node].insert(net.graph.add_vertices(1));
        net.join(exit, SINK, most, Some((Capacity::Destination(demand.node), Time::ZERO)));
    }
    for (stretch, &(window, rate)) in stretches.iter().zip(&origins) {
        for (sender, receiver, start, length) in net.pieces(stretch) {
            let ways: Vec<_> = receiver.into_iter().chain(exits[windows[window].to]).collect();
            // Only what has come over a link may end at a destination, not what starts there.
            let landing = if let [way] = ways[..] { way } else { net.fork(&ways) };
            net.join(sender, landing, volume(rate, length), Some((Capacity::Window(window), start)));
        }
    }
    net.add_storage(windows, demands.iter().map(|(demand, _)| demand.largest).max().unwrap_or(0));

    let mut amounts = vec![0; net.graph.vertices as usize];
    for supply in supplies() {
        let interval = net.moments.interval(supply.node, supply.time);
        let must_fit = supply.is_at_once && net.moments.of[supply.node][interval] == supply.time;
        amounts[(net.vertex(supply.node, interval) - Vertex::from(must_fit)) as usize] += supply.volume;
    }
    let pieces = net.moments.pieces(&stretches);
    let most_passes =
        if pieces == 0 { usize::MAX } else { (effort.steps / net.meanings.len()).max(LEAST_PASSES) };
    let mut solution = net.cut(amounts, most_passes).ok_or(pieces)?;
    solution.is_time_exact &= supplies().all(|supply| supply.is_at_once);
    Ok(solution)
}

fn storage(scenario: &Scenario, node: NodeIndex) -> u128 {
    scenario.nodes[node].storage.map_or(UNLIMITED, |it| u128::from(it.0) * PER_BYTE)
}

impl<'a> Expansion<'a> {
    fn new(scenario: &'a Scenario, moments: Moments) -> Self {
        let mut graph = Graph::default();
        graph.add_vertices(1);
        let first = moments.of.iter().map(|times| graph.add_vertices(2 * times.len())).collect();
        Self { scenario, graph, moments, first, meanings: Vec::new() }
    }

    fn vertex(&self, node: NodeIndex, interval: usize) -> Vertex {
        self.first[node] + 2 * interval as Vertex + 1
    }

    fn join(&mut self, from: Vertex, to: Vertex, capacity: u128, meaning: Option<(Capacity, Time)>) {
        self.graph.add_edge(from, to, capacity);
        self.meanings.push(meaning);
    }

    fn fork(&mut self, ways: &[Vertex]) -> Vertex {
        let fork = self.graph.add_vertices(1);
        ways.iter().for_each(|&way| self.join(fork, way, UNLIMITED, None));
        fork
    }

    /// Cuts a stretch into pieces that leave in one interval and land in one, each with its start and length.
    fn pieces(&self, stretch: &Stretch) -> Vec<(Vertex, Option<Vertex>, Time, Time)> {
        let Stretch { from, to, ref span, owlt } = *stretch;
        let inside = |node: NodeIndex, shift: Time| {
            self.moments.of[node][self.moments.inside(node, span.start + shift..span.end + shift)]
                .iter()
                .map(move |&it| it - shift)
        };
        let landings = to.into_iter().flat_map(|to| inside(to, owlt));
        let mut cuts: Vec<_> =
            inside(from, Time::ZERO).chain(landings).chain([span.start, span.end]).collect();
        cuts.sort();
        cuts.dedup();
        let at = |node, time| self.vertex(node, self.moments.interval(node, time));
        cuts.windows(2)
            .map(|it| (at(from, it[0]), to.map(|to| at(to, it[0] + owlt)), it[0], it[1] - it[0]))
            .collect()
    }

    fn add_storage(&mut self, windows: &[Window], largest_bundle: u128) {
        let scenario = self.scenario;
        let room = |node| storage(scenario, node);
        let mut rooms: Vec<_> =
            self.moments.of.iter().enumerate().map(|(node, times)| vec![room(node); times.len()]).collect();
        for window in windows.iter().filter(|window| room(window.to) < UNLIMITED) {
            let (span, amount) = window.allowance(largest_bundle);
            let during = &mut rooms[window.to][self.moments.inside(window.to, span)];
            during.iter_mut().for_each(|room| *room = (*room + amount).min(UNLIMITED));
        }
        for (node, rooms) in rooms.into_iter().enumerate() {
            for (interval, room) in rooms.into_iter().enumerate() {
                let (vertex, time) = (self.vertex(node, interval), self.moments.of[node][interval]);
                self.join(vertex - 1, vertex, room, Some((Capacity::Storage(node), time)));
                if interval > 0 {
                    self.join(vertex - 2, vertex - 1, UNLIMITED, None);
                }
            }
        }
    }

    fn cut(self, supplies: Vec<u128>, most_passes: usize) -> Option<Solution> {
        let cut = self.graph.cut(supplies, SINK, most_passes)?;
        let (mut limits, mut is_storage_stretched) = (BTreeMap::new(), false);
        for ((from, to, capacity), meaning) in cut.graph.edges().zip(self.meanings) {
            let crosses = !cut.reaches_sink[from as usize] && cut.reaches_sink[to as usize];
            let Some((limit, time)) = meaning.filter(|_| crosses) else { continue };
            let (volume, first, last) = limits.entry(limit).or_insert((0, time, time));
            (*volume, *first, *last) = (*volume + capacity, time.min(*first), time.max(*last));
            if let Capacity::Storage(node) = limit {
                is_storage_stretched |= capacity > storage(self.scenario, node);
            }
        }
        let is_time_exact = self.moments.are_complete;
        Some(Solution { volume: cut.value, limits, is_time_exact, is_storage_stretched })
    }
}
