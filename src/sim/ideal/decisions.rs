//! Asks the routers that decide for each bundle, and carries out their orders.

use super::IdealEngine;
use super::parts::{ForwardingState, Location, Queue, Role, Slot};
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::Halt;
use crate::sim::history::{Departure, Event, Fate, Form, History};
use crate::sim::router::{Action, Backlog, Call, Order, Query};
use crate::units::{Size, Time};

/// The longest queue whose backlog is given size by size.
const MOST_BUNDLES_LISTED: usize = 32;

/// How a router has ordered a bundle to leave, and since when it has kept to that.
#[derive(Clone, Copy)]
pub struct Choice {
    state: ForwardingState,
    pub since: Time,
}

impl<H: History> IdealEngine<'_, H> {
    fn waiting(&self, node: NodeIndex, wanted: impl Fn(ForwardingState) -> bool) -> Vec<Slot> {
        let queues = self.queues[node].iter();
        queues.filter(|queue| wanted(queue.key.state)).flat_map(|queue| queue.slots()).collect()
    }

    /// Has all that is not spreading decided again, since what the node's router knows has changed.
    pub(super) fn reopen_decisions(&mut self, node: NodeIndex) {
        self.waiting(node, |state| !state.spreads()).into_iter().for_each(|slot| self.enqueue(slot));
    }

    pub(super) fn ask_about_bundles(&mut self) -> Result<(), Halt> {
        while self.ask_about_one_policy()? {}
        Ok(())
    }

    /// Asks each router about the bundles of one policy, since others wait for other links. Gives whether any are left.
    fn ask_about_one_policy(&mut self) -> Result<bool, Halt> {
        let undecided =
            |&node: &NodeIndex| (node, self.waiting(node, |state| state == ForwardingState::Undecided));
        let mut asked: Vec<_> =
            self.ready.all().iter().map(undecided).filter(|(_, slots)| !slots.is_empty()).collect();
        asked.sort_unstable();
        let mut are_more_left = false;
        for (_, slots) in &mut asked {
            // In the order in which they would be sent, so that those take the volume first.
            let priority = |slot| self.destination_and_priority(slot).1;
            slots.sort_by_key(|&slot| (!priority(slot), self.bundles[slot].id));
            let policy = self.policy_of(slots[0]);
            if let Some(&other) = slots.iter().find(|&&slot| self.policy_of(slot) != policy) {
                are_more_left = true;
                slots.retain(|&slot| self.policy_of(slot) == policy && priority(slot) >= priority(other));
            }
        }
        let calls: Vec<_> = asked.iter().map(|(node, slots)| self.call_about(*node, slots)).collect();
        let replies = if calls.is_empty() { Vec::new() } else { self.routers.consult(&calls)? };
        for (((node, slots), call), reply) in asked.into_iter().zip(&calls).zip(replies) {
            self.loops.disturb();
            reply.check_orders(call)?;
            self.take_reply(node, call, &reply)?;
            self.await_call(node);
            for (slot, order) in slots.into_iter().zip(reply.orders) {
                self.obey(slot, order)?;
            }
        }
        Ok(are_more_left)
    }

    /// What waits in a queue for `link`: one entry, or for a short queue, one for each run of equal bundles.
    fn backlogs_of(&self, queue: &Queue, link: LinkIndex) -> Vec<Backlog> {
        let of = |slot: Slot| Backlog {
            neighbour: self.network.receiver(link),
            priority: queue.key.priority.0,
            bytes: self.bundles[slot].size,
            bundles: 1,
            may_fragment: self.may_fragment(slot),
        };
        if queue.len() > MOST_BUNDLES_LISTED {
            let (bytes, bundles) = (Size(queue.bytes.try_into().unwrap_or(u64::MAX)), queue.len() as u64);
            return Vec::from_iter(queue.slots().next().map(|first| Backlog { bytes, bundles, ..of(first) }));
        }
        let mut backlogs = Vec::from_iter(queue.slots().map(of));
        backlogs.dedup_by(|next, run| {
            run.is_like(next) && {
                run.add(next);
                true
            }
        });
        backlogs
    }

    fn may_fragment(&self, slot: Slot) -> bool {
        self.flow_of(slot).fragment.is_some() && self.bundles[slot].form() != Form::Signal
    }

    fn call_about(&self, node: NodeIndex, slots: &[Slot]) -> Call {
        let (scenario, network, policy) = (self.scenario, self.network, self.policy_of(slots[0]));
        // Bundles that could take a type which these may not take need not be in their way.
        let competes = |other, link| {
            scenario.lanes_of(link).all(|it| !scenario.may_use(other, it) || scenario.may_use(policy, it))
        };
        let queued = self.queues[node].iter().flat_map(|queue| match queue.key.state {
            ForwardingState::Via(link) if competes(queue.key.policy, link) => self.backlogs_of(queue, link),
            _ => Vec::new(),
        });
        // No priority overtakes what is on the wire.
        let lanes = scenario.lanes_from(node).filter(|&lane| scenario.may_use(policy, lane));
        let sending = lanes.flat_map(|lane| self.transmitters[lane].all_sending());
        let on_the_wire = sending.filter_map(|slot| {
            let bundle = &self.bundles[slot];
            let Location::Sending { link, started, until } = bundle.location else { return None };
            let left = u128::from(bundle.size.0) * u128::from((until - self.now).0)
                / u128::from((until - started).0.max(1));
            Some(Backlog {
                neighbour: self.scenario.far_end(link as usize),
                priority: 4,
                bytes: Size(left as u64),
                bundles: 1,
                may_fragment: true,
            })
        });
        Call {
            backlogs: queued.chain(on_the_wire).collect(),
            bundles: slots.iter().map(|&slot| self.query(slot)).collect(),
            ..Call::new(network.nodes[node], self.now)
        }
    }

    pub(super) fn arrival_of(&self, slot: Slot) -> Time {
        let bundle = &self.bundles[slot];
        self.arrivals_of_the_resent
            .get(&(bundle.id, bundle.node(), bundle.since))
            .map_or(bundle.since, |&time| time)
    }

    fn query(&self, slot: Slot) -> Query {
        let (bundle, flow) = (&self.bundles[slot], self.flow_of(slot));
        let (destination, priority) = self.destination_and_priority(slot);
        let policy = self.policy_of(slot);
        let links = if policy == 0 { 0..0 } else { self.network.outgoing(bundle.node()) };
        let barred = links.filter(|&link| self.scenario.is_barred(policy, link, self.now));
        Query {
            id: bundle.id,
            destination: self.network.nodes[destination],
            size: bundle.size,
            priority,
            expires: flow.lifetime.map(|lifetime| bundle.created + lifetime),
            may_fragment: self.may_fragment(slot),
            copies: match bundle.role.as_deref() {
                None => flow.copies,
                Some(Role::Piece { copies, .. }) => *copies,
                Some(Role::Signal { .. }) => 1,
            },
            visited: bundle.path.visited().to_vec(),
            hops: bundle.path.hops(),
            previous_hop: bundle.path.previous(),
            arrived: self.arrival_of(slot),
            waiting_since: bundle.since,
            barred_types: self.scenario.barred_types(policy, bundle.node()),
            barred: barred.map(|link| self.network.receiver(link)).collect(),
        }
    }

    fn obey(&mut self, slot: Slot, Order { action, review }: Order) -> Result<(), Halt> {
        let bundle = &self.bundles[slot];
        let node = bundle.node();
        let event =
            Event::Directed { time: self.now, bundle: bundle.id, node: self.network.nodes[node], action };
        self.history.record(&event)?;
        let via = |hop| self.network.link_to(node, hop).map_or(ForwardingState::Held, ForwardingState::Via);
        let state = match action {
            Action::Hold => ForwardingState::Held,
            Action::Forward(hop) => via(hop),
            Action::Drop => return Ok(self.end(slot, Departure::Fate(Fate::Discarded))?),
            // Only a bundle with a family can be copied.
            _ if bundle.form() == Form::Signal => {
                via(self.network.nodes[self.destination_and_priority(slot).0])
            }
            Action::Flood => ForwardingState::Flood,
            Action::Spray => ForwardingState::Spray,
        };
        let choice = Choice { state, since: self.now };
        self.choices.resize(self.choices.len().max(slot as usize + 1), choice);
        if self.choices[slot as usize].state != state {
            self.choices[slot as usize] = choice;
        }
        self.relocate(slot, Location::Stored(state));
        self.set_bundle_timer(slot, review.unwrap_or(Time::NEVER));
        Ok(())
    }
}
