//! Our own algorithms, in process. The bundled router serves these very replies.

use super::fleet::{Backend, NodeRouter};
use crate::plan::Network;
use crate::routing::{Algorithm, Table};
use crate::sim::router::{Call, Reply, RouterFailure};
use crate::units::{NodeId, Time};

pub struct Builtin<'a> {
    pub network: &'a Network,
    pub algorithm: Algorithm,
    pub destinations: Vec<NodeId>,
}

impl<'a> Backend<'a> for Builtin<'a> {
    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter + 'a>, RouterFailure> {
        let source =
            self.network.index_of(node).ok_or_else(|| RouterFailure::new("the plan lacks this node"))?;
        Ok(Box::new(Table::new(self.network, source, self.algorithm, &self.destinations)))
    }
}

impl NodeRouter for Table<'_> {
    fn step(&mut self, call: &Call) -> Result<Reply, RouterFailure> {
        for state in &call.news {
            self.hear(state.neighbour, state.up);
        }
        let routes = self.advance(call.time);
        let wake = Some(self.next_review()).filter(|&time| time != Time::NEVER);
        Ok(Reply { routes, links: Vec::new(), wake })
    }
}
