//! For how long nothing else can happen at the nodes of a loop. Until the next change of a link or a
//! route, the tables say where every other bundle will go, and those that keep away do not count.

use super::repeats::Group;
use crate::plan::NodeIndex;
use crate::scenario::Carriage;
use crate::sim::agenda::{Entry, Kind};
use crate::sim::bundle::Place;
use crate::sim::engine::Engine;
use crate::units::Time;

impl Engine<'_> {
    /// By how much the group's movements can be put off and still come before anything that bears
    /// on them. Less than `period` is as good as none.
    pub(super) fn free_time(&self, group: &Group, period: Time) -> Time {
        use Kind::{Arrive, Consult, Expire, Finish, LinkEdge, Review, Step, Stir};
        let first_times = [Step, LinkEdge, Consult, Review, Stir].map(|kind| self.agenda.first_time(kind));
        let mut horizon = first_times.into_iter().fold(self.scenario.duration + Time::TICK, Time::min);
        let mut latest = self.now;
        for entry in [Finish, Arrive].into_iter().flat_map(|kind| self.agenda.before(kind, Time::NEVER)) {
            if group.slots.contains(&entry.slot) {
                latest = latest.max(entry.time);
            } else if entry.time < horizon && self.may_lead_into(group, entry) {
                // An expiry would free the link earlier.
                horizon = entry.time.min(self.agenda.first_time(Expire));
            }
        }
        if horizon <= latest + period {
            return Time::ZERO;
        }
        let is_in_the_way = |flow: usize| {
            let flow = &self.scenario.flows[flow];
            self.may_reach(group, flow.from, flow.to)
        };
        horizon = self.creations.first_time_of(horizon, latest + period, is_in_the_way);
        let is_felt = |entry: &&Entry| {
            let bundle = self.bundles.get(entry.slot).filter(|bundle| bundle.id == entry.key);
            bundle.is_some_and(|bundle| group.nodes.contains(&bundle.node()))
        };
        let expiry = self.agenda.before(Expire, horizon).filter(is_felt).map(|entry| entry.time).min();
        expiry.unwrap_or(horizon) - Time::TICK - latest
    }

    /// For the end of another bundle's transmission or flight.
    fn may_lead_into(&self, group: &Group, entry: &Entry) -> bool {
        let Some(bundle) = self.bundles.get(entry.slot).filter(|it| it.ticket == entry.key) else {
            return false;
        };
        let (node, (destination, _)) = (bundle.node(), self.destination_and_priority(entry.slot));
        let lands_there =
            |link: u32| self.may_reach(group, self.network.links[link as usize].to, destination);
        match bundle.place {
            Place::Flying { link, .. } => lands_there(link),
            Place::Sending { link, .. } => {
                let mut waiting = self.nodes[node].store.queues().iter().filter(|queue| !queue.is_empty());
                group.nodes.contains(&node)
                    || lands_there(link)
                    || waiting.any(|queue| self.may_reach(group, node, queue.lane.destination))
            }
            _ => true,
        }
    }

    /// Whether a bundle at `node` may come to be stored at one of the group's. True if in doubt.
    fn may_reach(&self, group: &Group, mut node: NodeIndex, destination: NodeIndex) -> bool {
        if self.scenario.custody.is_some() || self.scenario.has_opportunities {
            return true;
        }
        let mut visited = Vec::new();
        while node != destination && !visited.contains(&node) {
            let state = &self.nodes[node];
            if group.nodes.contains(&node) || state.briefing.is_none() || state.decides_bundles {
                return true;
            }
            let link = state.egress.route(self.network.nodes[destination]).link;
            let Some(link) = link.filter(|&link| self.network.links[link].timeline.at(self.now).is_some())
            else {
                return false;
            };
            if !matches!(self.scenario.links[link].models.carriage, Carriage::Plain) {
                return true;
            }
            visited.push(node);
            node = self.network.links[link].to;
        }
        false
    }
}
