//! The nodes that a bundle has visited, with each loop kept once and counted.

use std::fmt;
use std::sync::Arc;

use crate::units::NodeId;

/// A stretch of `visits` nodes, going round `nodes[start..start + period]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Loop {
    start: usize,
    period: usize,
    visits: u64,
}

impl Loop {
    fn position(&self, visit: u64) -> usize {
        self.start + (visit % self.period as u64) as usize
    }

    fn end(&self) -> usize {
        self.start + self.period
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    nodes: Vec<NodeId>,
    loops: Vec<Loop>,
    /// Whether the bundle is still going round the last loop.
    circling: bool,
    hops: u64,
}

impl Path {
    pub fn starting_at(source: NodeId) -> Self {
        Self { nodes: vec![source], loops: Vec::new(), circling: false, hops: 0 }
    }

    pub fn through(nodes: &[NodeId]) -> Option<Self> {
        let (&source, rest) = nodes.split_first()?;
        let mut path = Self::starting_at(source);
        rest.iter().for_each(|&node| path.push(node));
        Some(path)
    }

    /// The nodes of the path, with a loop's repeats left out.
    pub fn visited(&self) -> &[NodeId] {
        &self.nodes
    }

    pub fn hops(&self) -> u64 {
        self.hops
    }

    /// Whether the bundle ever came back to a node.
    pub fn has_looped(&self) -> bool {
        !self.loops.is_empty()
    }

    /// The nodes of the first loop, with the first of them again at the end.
    pub fn first_lap(&self) -> Option<Vec<NodeId>> {
        self.loops.first().map(|it| [&self.nodes[it.start..it.end()], &[self.nodes[it.start]]].concat())
    }

    pub fn is_circling(&self) -> bool {
        self.circling
    }

    fn current_loop(&self) -> Option<&Loop> {
        self.loops.last().filter(|_| self.circling)
    }

    /// The nodes of the loop that the bundle is going round, if any.
    pub fn lap(&self) -> &[NodeId] {
        self.current_loop().map_or(&[], |current| &self.nodes[current.start..current.end()])
    }

    pub fn last(&self) -> NodeId {
        let position = self.current_loop().map(|current| current.position(current.visits - 1));
        self.nodes[position.unwrap_or(self.nodes.len() - 1)]
    }

    /// The node before the last.
    pub fn previous(&self) -> Option<NodeId> {
        let last_loop = self.loops.last().filter(|it| self.circling || it.end() + 1 == self.nodes.len());
        let position = match last_loop {
            Some(it) => it.position(it.visits - 1 - u64::from(self.circling)),
            None => self.nodes.len().checked_sub(2)?,
        };
        Some(self.nodes[position])
    }

    pub fn push(&mut self, node: NodeId) {
        self.hops += 1;
        if self.circling
            && let Some(current) = self.loops.last_mut()
        {
            let next = current.position(current.visits);
            if self.nodes[next] == node {
                current.visits += 1;
                return;
            }
            // The lap that was begun is no part of the repeats.
            current.visits -= (next - current.start) as u64;
            self.nodes.extend_from_within(current.start..next);
        }
        let fresh = self.loops.last().map_or(0, Loop::end);
        let earlier = self.nodes[fresh..].iter().position(|&visited| visited == node);
        self.circling = earlier.is_some();
        match earlier.map(|position| fresh + position) {
            Some(start) => {
                let period = self.nodes.len() - start;
                self.loops.push(Loop { start, period, visits: period as u64 + 1 });
            }
            None => self.nodes.push(node),
        }
    }

    /// Whether the last `hops` hops were whole laps of the loop that the bundle is in.
    pub fn can_repeat(&self, hops: u64) -> bool {
        self.current_loop().is_some_and(|current| {
            hops > 0 && hops < current.visits && hops.is_multiple_of(current.period as u64)
        })
    }

    /// Adds hops of the loop that the bundle is in.
    pub fn repeat(&mut self, hops: u64) {
        if let Some(current) = self.loops.last_mut() {
            current.visits += hops;
            self.hops += hops;
        }
    }
}

/// The last path of each length that each flow has taken. Most of its bundles share these.
pub struct KnownPaths(Vec<Vec<KnownPath>>);

#[derive(Clone)]
struct KnownPath {
    path: Arc<Path>,
    /// The path that was last found to lead to it, which need not be compared again. At first, itself.
    prefix: Arc<Path>,
}

impl KnownPaths {
    pub fn new(flows: usize) -> Self {
        Self(vec![Vec::new(); flows])
    }

    pub fn starting_at(&mut self, flow: usize, source: NodeId) -> Arc<Path> {
        if self.0[flow].is_empty() {
            let path = Arc::new(Path::starting_at(source));
            self.0[flow].push(KnownPath { prefix: path.clone(), path });
        }
        self.0[flow][0].path.clone()
    }

    pub fn extend(&mut self, flow: usize, path: &mut Arc<Path>, node: NodeId) {
        let (known, length) = (&mut self.0[flow], path.nodes.len());
        if let Some(longer) = known.get_mut(length).filter(|_| !path.has_looped())
            && let Some((&last, before)) = longer.path.nodes.split_last()
            && last == node
            && (Arc::ptr_eq(&longer.prefix, path) || before == path.nodes)
        {
            longer.prefix = std::mem::replace(path, longer.path.clone());
            return;
        }
        Arc::make_mut(path).push(node);
        if !path.has_looped() {
            let longer = KnownPath { path: path.clone(), prefix: path.clone() };
            match known.get_mut(length) {
                Some(entry) => *entry = longer,
                None => known.resize(length + 1, longer),
            }
        }
    }
}

/// Node numbers joined by spaces, with repeats as in `1 (2 3)x500 2 4`.
impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = "";
        let mut write = |nodes: &[NodeId], laps: u64| {
            for (position, node) in nodes.iter().enumerate() {
                f.write_str(std::mem::replace(&mut separator, " "))?;
                if laps > 1 && position == 0 {
                    f.write_str("(")?;
                }
                f.write_str(itoa::Buffer::new().format(node.0))?;
            }
            if laps > 1 { write!(f, ")x{laps}") } else { Ok(()) }
        };
        let mut written = 0;
        for repeat in &self.loops {
            write(&self.nodes[written..repeat.start], 1)?;
            write(&self.nodes[repeat.start..repeat.end()], repeat.visits / repeat.period as u64)?;
            write(&self.nodes[repeat.start..repeat.position(repeat.visits)], 1)?;
            written = repeat.end();
        }
        write(&self.nodes[written..], 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path(nodes: &[u64]) -> Path {
        let mut path = Path::starting_at(NodeId(nodes[0]));
        for &node in &nodes[1..] {
            path.push(NodeId(node));
            assert_eq!(path.last(), NodeId(node));
        }
        path
    }

    #[test]
    fn abbreviates_only_repeats() {
        assert_eq!(path(&[1, 2, 3]).to_string(), "1 2 3");
        assert_eq!(path(&[1, 2, 1, 3]).to_string(), "1 2 1 3");
        assert_eq!(path(&[1, 2, 3, 2, 3, 2, 3, 2, 4]).to_string(), "1 (2 3)x3 2 4");
        assert_eq!(path(&[1, 2, 1, 2, 1, 3, 1, 3, 1]).to_string(), "(1 2)x2 (1 3)x2 1");
    }

    #[test]
    fn the_previous_node_is_known_in_and_after_a_loop() {
        let nodes = [1, 2, 3, 2, 3, 2, 4, 5, 2, 4, 5, 2, 6, 7];
        assert_eq!(path(&[1]).previous(), None);
        for length in 2..=nodes.len() {
            assert_eq!(path(&nodes[..length]).previous(), Some(NodeId(nodes[length - 2])), "{length}");
        }
    }

    #[test]
    fn repeating_equals_walking() {
        let mut skipped = path(&[9, 1, 2, 3, 1, 2]);
        assert!(skipped.can_repeat(3) && !skipped.can_repeat(2) && !skipped.can_repeat(6));
        skipped.repeat(6);
        assert_eq!(skipped, path(&[9, 1, 2, 3, 1, 2, 3, 1, 2, 3, 1, 2]));
    }
}
