//! Keeps each node's router in step with the simulation.

use super::agenda::Kind;
use super::engine::Engine;
use super::router::{Call, News, Reply};
use super::{Briefing, Halt};
use crate::plan::NodeIndex;
use crate::units::Time;

impl Engine<'_> {
    /// Brings these nodes' routers up to now. One that starts late goes through all the calls that
    /// it would have had, so that it ends up saying the same.
    pub fn consult(&mut self, mut behind: Vec<NodeIndex>) -> Result<(), Halt> {
        behind.sort_unstable();
        behind.dedup();
        while !behind.is_empty() {
            let calls: Vec<_> = behind.iter().map(|&node| self.briefing(node).next_call()).collect();
            let replies = self.routers.consult(&calls)?;
            for ((node, call), reply) in std::mem::take(&mut behind).into_iter().zip(&calls).zip(&replies) {
                self.take_reply(node, call, reply)?;
                let state = &mut self.nodes[node];
                state.gates_links |= reply.gates_links;
                let is_new = reply.decides_bundles && !std::mem::replace(&mut state.decides_bundles, true);
                if is_new || (state.decides_bundles && !(call.news.is_empty() && reply.links.is_empty())) {
                    self.reopen_decisions(node);
                }
                if self.briefing(node).next_time() <= self.now {
                    behind.push(node)
                } else {
                    self.await_call(node)
                }
            }
        }
        Ok(())
    }

    /// `first` has been taken from the agenda. A router may have put off the call that it asked for.
    pub fn consult_those_due(&mut self, first: NodeIndex) -> Result<(), Halt> {
        let more = std::iter::from_fn(|| self.agenda.take_of(Kind::Consult, self.now));
        let mut nodes: Vec<_> = more.map(|entry| entry.key as NodeIndex).chain([first]).collect();
        nodes.retain(|&node| self.briefing(node).next_time() <= self.now);
        self.consult(nodes)
    }

    /// For news that could not be known before the run.
    pub fn tell(&mut self, node: NodeIndex, news: News) -> Result<(), Halt> {
        let now = self.now;
        self.briefing(node).add(now, news);
        self.consult(vec![node])
    }

    pub fn await_call(&mut self, node: NodeIndex) {
        let time = self.briefing(node).next_time();
        if self.nodes[node].consult_at.replace(time) != Some(time) {
            self.agenda.add(Kind::Consult, time, node as u64, 0);
        }
    }

    fn briefing(&mut self, node: NodeIndex) -> &mut Briefing {
        if self.nodes[node].briefing.is_none() {
            self.loops.disturb();
            self.network.outgoing(node).for_each(|link| self.await_link_edge(link));
        }
        self.nodes[node].briefing.get_or_insert_with(|| Briefing::new(self.scenario, node))
    }

    pub fn take_reply(&mut self, node: NodeIndex, call: &Call, reply: &Reply) -> Result<(), Halt> {
        self.briefing(node).set_wake(call, reply.wake)?;
        self.apply(node, call.time, reply)
    }

    fn apply(&mut self, node: NodeIndex, time: Time, reply: &Reply) -> Result<(), Halt> {
        let changes = self.nodes[node].egress.apply(self.network, node, (time, reply), self.history)?;
        for (destination, _, after) in changes.routes {
            if let Some(index) =
                self.network.index_of(destination).filter(|&index| self.is_destination[index])
            {
                self.nodes[node].diary.note_route(time, destination, after);
                self.unpark(node, Some(index));
            }
        }
        for (link, held) in changes.holds {
            self.nodes[node].diary.note_hold(time, link, held);
            self.unpark(node, None);
        }
        self.stir(node);
        Ok(())
    }
}
