//! A minimum cut by push-relabel, with gaps and global relabelling.
//!
//! Storage makes chains of many thousand vertices, with a different length of path from each.
//! Methods that augment along paths, which are those that graph crates have, take a pass for each.

use std::collections::{BinaryHeap, VecDeque};

/// A capacity above any real amount, with room for sums.
pub const UNLIMITED: u128 = u128::MAX / 4;

pub type Vertex = u32;

#[derive(Default)]
pub struct Graph {
    pub vertices: Vertex,
    /// Where each edge ends. Edge `2k` is the `k`th that was added, and the next is its reverse.
    heads: Vec<Vertex>,
    room: Vec<u128>,
}

pub struct Cut {
    pub value: u128,
    /// Whether more could flow to the sink from each vertex.
    pub reaches_sink: Vec<bool>,
    pub graph: Graph,
}

impl Graph {
    pub fn add_vertices(&mut self, count: usize) -> Vertex {
        self.vertices += count as Vertex;
        self.vertices - count as Vertex
    }

    pub fn add_edge(&mut self, from: Vertex, to: Vertex, capacity: u128) {
        self.heads.extend([to, from]);
        self.room.extend([capacity.min(UNLIMITED), 0]);
    }

    /// Each edge's ends and capacity, in the order in which the edges were added.
    pub fn edges(&self) -> impl Iterator<Item = (Vertex, Vertex, u128)> {
        self.heads
            .chunks(2)
            .zip(self.room.chunks(2))
            .map(|(ends, room)| (ends[1], ends[0], room[0] + room[1]))
    }

    /// The minimum cut if each vertex starts with its `supplies`; `None` if that takes over `most_passes`.
    pub fn cut(self, supplies: Vec<u128>, sink: Vertex, most_passes: usize) -> Option<Cut> {
        let mut solver = Solver::new(self, supplies, sink as usize);
        solver.relabel_all();
        while let Some((_, vertex)) = solver.active.pop() {
            solver.discharge(vertex);
            if solver.work > solver.leaving.len() + 6 * solver.labels.len() {
                if solver.passes == most_passes {
                    return None;
                }
                solver.relabel_all();
            }
        }
        solver.relabel_all();
        let reaches_sink = solver.labels.iter().map(|&label| label < solver.labels.len()).collect();
        Some(Cut { value: solver.excess[sink as usize], reaches_sink, graph: solver.graph })
    }
}

#[derive(Default)]
struct Solver {
    graph: Graph,
    sink: usize,
    /// The edges that leave vertex `v` are `leaving[starts[v]..starts[v + 1]]`.
    leaving: Vec<u32>,
    starts: Vec<usize>,
    /// Where in `leaving` each vertex goes on looking.
    cursors: Vec<usize>,
    excess: Vec<u128>,
    /// A lower bound on each vertex's distance to the sink. The number of vertices means that there is no way.
    labels: Vec<usize>,
    /// The vertices of each label. `places` has each vertex's position in its list.
    layers: Vec<Vec<u32>>,
    places: Vec<usize>,
    /// The vertices that have excess, each after its urgency.
    active: BinaryHeap<(usize, usize)>,
    passes: usize,
    /// The work done since the labels were last exact.
    work: usize,
}

impl Solver {
    fn new(graph: Graph, excess: Vec<u128>, sink: usize) -> Self {
        let count = graph.vertices as usize;
        let mut starts = vec![0; count + 1];
        graph.heads.iter().for_each(|&head| starts[head as usize + 1] += 1);
        (0..count).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
        let (mut cursors, mut leaving) = (starts.clone(), vec![0; graph.heads.len()]);
        for edge in 0..graph.heads.len() {
            let tail = graph.heads[edge ^ 1] as usize;
            leaving[cursors[tail]] = edge as u32;
            cursors[tail] += 1;
        }
        let (labels, places) = (vec![0; count], vec![0; count]);
        Self { graph, sink, leaving, starts, cursors, excess, labels, places, ..Self::default() }
    }

    fn enter(&mut self, vertex: usize, label: usize) {
        self.labels[vertex] = label;
        self.layers.resize_with(self.layers.len().max(label + 1), Vec::new);
        self.places[vertex] = self.layers[label].len();
        self.layers[label].push(vertex as u32);
    }

    /// Queues a vertex. The highest label first gathers excess along a chain, and taking turns uses up nearby
    /// ways out at once. Each is slow where the other is fast, so they alternate.
    fn activate(&mut self, vertex: usize) {
        let urgency = if self.passes % 2 == 1 { usize::MAX - self.work } else { self.labels[vertex] };
        self.active.push((urgency, vertex));
    }

    fn relabel_all(&mut self) {
        let cut_off = self.labels.len();
        self.labels.fill(cut_off);
        self.cursors.copy_from_slice(&self.starts);
        (self.layers, self.active, self.work) = Default::default();
        self.passes += 1;
        self.enter(self.sink, 0);
        let mut queue = VecDeque::from([self.sink]);
        while let Some(vertex) = queue.pop_front() {
            for position in self.starts[vertex]..self.starts[vertex + 1] {
                let edge = self.leaving[position] as usize;
                let other = self.graph.heads[edge] as usize;
                if self.labels[other] == cut_off && self.graph.room[edge ^ 1] > 0 {
                    self.enter(other, self.labels[vertex] + 1);
                    queue.push_back(other);
                    if self.excess[other] > 0 {
                        self.activate(other);
                    }
                }
            }
        }
    }

    fn discharge(&mut self, vertex: usize) {
        while self.excess[vertex] > 0 && self.labels[vertex] < self.labels.len() {
            if self.cursors[vertex] == self.starts[vertex + 1] {
                self.relabel(vertex);
                continue;
            }
            let edge = self.leaving[self.cursors[vertex]] as usize;
            let (other, amount) =
                (self.graph.heads[edge] as usize, self.excess[vertex].min(self.graph.room[edge]));
            if amount == 0 || self.labels[other] + 1 != self.labels[vertex] {
                self.cursors[vertex] += 1;
                continue;
            }
            if self.excess[other] == 0 && other != self.sink {
                self.activate(other);
            }
            self.work += 1;
            self.graph.room[edge] -= amount;
            self.graph.room[edge ^ 1] += amount;
            self.excess[vertex] -= amount;
            self.excess[other] += amount;
        }
    }

    fn relabel(&mut self, vertex: usize) {
        let (old, cut_off) = (self.labels[vertex], self.labels.len());
        if self.layers[old].len() == 1 {
            // Nothing above an empty layer can reach the sink.
            self.layers.drain(old..).flatten().for_each(|stranded| self.labels[stranded as usize] = cut_off);
            return;
        }
        let place = self.places[vertex];
        self.layers[old].swap_remove(place);
        if let Some(&moved) = self.layers[old].get(place) {
            self.places[moved as usize] = place;
        }
        let edges = &self.leaving[self.starts[vertex]..self.starts[vertex + 1]];
        self.work += 12 + edges.len();
        let open = edges.iter().map(|&edge| edge as usize).filter(|&edge| self.graph.room[edge] > 0);
        let lowest = open.map(|edge| self.labels[self.graph.heads[edge] as usize] + 1).min();
        self.cursors[vertex] = self.starts[vertex];
        match lowest.filter(|&label| label < cut_off) {
            Some(label) => self.enter(vertex, label),
            None => self.labels[vertex] = cut_off,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn no_set_of_vertices_gives_a_smaller_cut() {
        const COUNT: u32 = 9;
        for seed in 0..500 {
            let (mut random, mut graph) = (seeded(seed), Graph::default());
            graph.add_vertices(COUNT as usize);
            for _ in 0..random.random_range(5..35) {
                graph.add_edge(
                    random.random_range(0..COUNT),
                    random.random_range(0..COUNT),
                    random.random_range(0..12),
                );
            }
            let supplies: Vec<_> =
                (0..COUNT).map(|vertex| if vertex > 5 { random.random_range(0..15) } else { 0 }).collect();
            let edges: Vec<_> = graph.edges().collect();
            let across = |with_sink: &dyn Fn(u32) -> bool| {
                let crossing = edges
                    .iter()
                    .filter(|&&(from, to, _)| !with_sink(from) && with_sink(to))
                    .map(|edge| edge.2);
                crossing
                    .chain((0..COUNT).filter(|&it| with_sink(it)).map(|it| supplies[it as usize]))
                    .sum::<u128>()
            };
            let least =
                (1..1 << COUNT).step_by(2).map(|set: u32| across(&|vertex| set >> vertex & 1 == 1)).min();
            let cut = graph.cut(supplies.clone(), 0, usize::MAX).unwrap();
            assert_eq!(
                [Some(cut.value), Some(across(&|it| cut.reaches_sink[it as usize]))],
                [least; 2],
                "{seed}"
            );
        }
    }
}
