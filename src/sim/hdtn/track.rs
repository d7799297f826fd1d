//! Tells a history of one bundle's way through HDTN nodes.

use std::io;
use std::sync::Arc;

use crate::plan::NodeIndex;
use crate::scenario::{Creation, Scenario};
use crate::sim::Path;
use crate::sim::history::{BundleId, Cargo, Departure, Event, Fate, Form, History, Hop, Journey, Stay};
use crate::units::{NodeId, Size, Time};

/// One copy of a bundle, at one node. LTP and custody can make several.
#[derive(Clone)]
pub struct Track {
    pub id: BundleId,
    pub cargo: Cargo,
    pub created: Time,
    /// When it came to that node.
    pub since: Time,
    pub path: Arc<Path>,
}

impl Track {
    pub fn begin(
        id: BundleId,
        Creation { time, flow, size }: Creation,
        path: Arc<Path>,
        scenario: &Scenario,
        history: &mut impl History,
    ) -> io::Result<Self> {
        let [source, destination] = ends(scenario, flow);
        history.record(&Event::Created { time, bundle: id, source, destination, size, flow })?;
        Ok(Self { id, cargo: Cargo { flow, size, form: Form::Whole }, created: time, since: time, path })
    }

    /// A transmission from `start` to `end`. `stored` is what its node then stores.
    pub fn hop(&self, to: NodeId, [start, end]: [Time; 2], owlt: Time, stored: Size) -> Hop {
        let (stay, from) = (Stay { length: start - self.since, stored }, self.path.last());
        Hop {
            time: start,
            bundle: self.id,
            from,
            to,
            length: end - start,
            owlt,
            cargo: self.cargo,
            stay,
            is_lost: false,
        }
    }

    pub fn left(&self, time: Time, why: Departure, stored: Size) -> Event {
        let stay = Stay { length: time - self.since, stored };
        Event::Left { time, bundle: self.id, node: self.path.last(), cargo: self.cargo, stay, why }
    }

    /// The fate of the bundle as a whole.
    pub fn end(
        &self,
        time: Time,
        fate: Fate,
        scenario: &Scenario,
        history: &mut impl History,
    ) -> io::Result<()> {
        let (&Self { id, cargo: Cargo { flow, size, .. }, created, .. }, path) = (self, self.path.clone());
        let [source, destination] = ends(scenario, flow);
        history.record(&Event::Ended {
            time,
            bundle: id,
            node: path.last(),
            fate,
            flow,
            size,
            age: time - created,
        })?;
        history.conclude(&Journey { id, flow, source, destination, size, created, ended: time, fate, path })
    }
}

fn ends(scenario: &Scenario, flow: usize) -> [NodeId; 2] {
    [scenario.flows[flow].from, scenario.flows[flow].to].map(|node: NodeIndex| scenario.network.nodes[node])
}
