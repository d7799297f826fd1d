//! Follows the routers' tables hop by hop with a bundle of no size.

use super::tables::Tables;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::Scenario;
use crate::units::Time;

/// A stretch of time in which a node sends at once.
#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub start: Time,
    pub end: Time,
    pub link: LinkIndex,
    pub owlt: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Delivered(Time),
    /// At the last node of the path, for good.
    Stranded,
    /// About to take a link for the second time.
    Circling,
}

#[derive(Debug)]
pub struct Walk {
    pub path: Vec<NodeIndex>,
    pub end: End,
    /// When it reached the last node of the path.
    pub last_landing: Time,
}

/// For one destination.
pub struct Walker<'a> {
    scenario: &'a Scenario,
    destination: NodeIndex,
    /// By node, in order.
    openings: Vec<Vec<Opening>>,
}

impl<'a> Walker<'a> {
    pub fn new(scenario: &'a Scenario, tables: &Tables, destination: NodeIndex) -> Self {
        let network = &scenario.network;
        let openings_of = |node| {
            let (mut openings, mut time) = (Vec::new(), Time::ZERO);
            while time < scenario.plan.end() {
                let (entry, mut end) = tables.route(node, destination, time);
                if let Some(link) = entry.link {
                    let (timeline, settings) = (&network.links[link].timeline, &scenario.links[link]);
                    end = end.min(timeline.next_edge(time)).min(settings.next_edge(time));
                    end = end.min(tables.next_hold_change(node, time));
                    let open = !settings.is_out(time) && tables.held_since(link, time).is_none();
                    let segment = timeline.at(time).filter(|_| open);
                    openings.extend(segment.map(|segment| Opening {
                        start: time,
                        end,
                        link,
                        owlt: segment.owlt,
                    }));
                }
                time = end;
            }
            openings
        };
        Self { scenario, destination, openings: (0..network.nodes.len()).map(openings_of).collect() }
    }

    /// The one in force, or else the next.
    pub fn opening(&self, node: NodeIndex, time: Time) -> Option<Opening> {
        let openings = &self.openings[node];
        openings.get(openings.partition_point(|opening| opening.end <= time)).copied()
    }

    pub fn walk(&self, source: NodeIndex, ready: Time) -> Walk {
        let (mut path, mut taken) = (vec![source], Vec::new());
        let (mut node, mut time) = (source, ready);
        let end = loop {
            match self.opening(node, time) {
                _ if node == self.destination => break End::Delivered(time),
                None => break End::Stranded,
                Some(opening) if taken.contains(&opening.link) => break End::Circling,
                Some(opening) => {
                    node = self.scenario.network.links[opening.link].to;
                    time = time.max(opening.start) + opening.owlt;
                    taken.push(opening.link);
                    path.push(node);
                }
            }
        };
        Walk { path, end, last_landing: time }
    }
}
