//! Asks the routers that decide for each bundle, and carries out their orders.

use super::IdealEngine;
use crate::plan::NodeIndex;
use crate::sim::Halt;
use crate::sim::bundle::{ForwardingState, Place, Role, Slot};
use crate::sim::event_queue::Kind;
use crate::sim::history::{Departure, Event, Fate, Form, History};
use crate::sim::router::{Action, Backlog, Call, Order, Query, Routers};
use crate::units::{Size, Time};

impl<R: Routers, H: History> IdealEngine<'_, R, H> {
    fn waiting(&self, node: NodeIndex, wanted: impl Fn(ForwardingState) -> bool) -> Vec<Slot> {
        let queues = self.nodes[node].queues().iter();
        queues.filter(|queue| wanted(queue.key().state)).flat_map(|queue| queue.slots()).collect()
    }

    /// What its router knows has changed, so all that is not spreading is decided again.
    pub(super) fn reopen_decisions(&mut self, node: NodeIndex) {
        self.waiting(node, |state| !state.spreads()).into_iter().for_each(|slot| self.enqueue(slot));
    }

    pub(super) fn ask_about_bundles(&mut self) -> Result<(), Halt> {
        let undecided =
            |&node: &NodeIndex| (node, self.waiting(node, |state| state == ForwardingState::Undecided));
        let mut asked: Vec<_> =
            self.ready.all().iter().map(undecided).filter(|(_, slots)| !slots.is_empty()).collect();
        asked.sort_unstable();
        for (_, slots) in &mut asked {
            // In the order in which they would be sent, so that those take the volume first.
            slots.sort_by_key(|&slot| (!self.destination_and_priority(slot).1, self.bundles[slot].id));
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
        Ok(())
    }

    fn call_about(&self, node: NodeIndex, slots: &[Slot]) -> Call {
        let network = self.network;
        let queued = self.nodes[node].queues().iter().filter_map(|queue| match queue.key().state {
            ForwardingState::Via(link) if !queue.is_empty() => {
                let bytes = Size(queue.bytes().try_into().unwrap_or(u64::MAX));
                Some(Backlog {
                    neighbour: network.receiver(link),
                    priority: queue.key().priority.0,
                    bytes,
                    bundles: queue.len() as u64,
                })
            }
            _ => None,
        });
        // No priority overtakes what is on the wire.
        let sending = self.scenario.lanes_from(node).flat_map(|link| self.transmitters[link].all_sending());
        let on_the_wire = sending.filter_map(|slot| {
            let bundle = &self.bundles[slot];
            let Place::Sending { link, started, until } = bundle.place else { return None };
            let left = u128::from(bundle.size.0) * u128::from((until - self.now).0)
                / u128::from((until - started).0.max(1));
            Some(Backlog {
                neighbour: self.scenario.far_end(link as usize),
                priority: 4,
                bytes: Size(left as u64),
                bundles: 1,
            })
        });
        Call {
            backlogs: queued.chain(on_the_wire).collect(),
            bundles: slots.iter().map(|&slot| self.query(slot)).collect(),
            ..Call::new(network.nodes[node], self.now)
        }
    }

    fn query(&self, slot: Slot) -> Query {
        let (bundle, flow) = (&self.bundles[slot], self.flow_of(slot));
        let (destination, priority) = self.destination_and_priority(slot);
        Query {
            id: bundle.id,
            destination: self.network.nodes[destination],
            size: bundle.size,
            priority,
            expires: flow.lifetime.map(|lifetime| bundle.created + lifetime),
            may_fragment: flow.fragment.is_some() && bundle.form() != Form::Signal,
            copies: match bundle.role.as_deref() {
                None => flow.copies,
                Some(Role::Piece { copies, .. }) => *copies,
                Some(Role::Signal { .. }) => 1,
            },
            visited: bundle.path.visited().to_vec(),
            hops: bundle.path.hops(),
            previous_hop: bundle.path.previous(),
            arrived: bundle.since,
            barred: match self.policy_of(slot) {
                0 => Vec::new(),
                policy => {
                    let barred = self
                        .network
                        .outgoing(bundle.node())
                        .filter(|&link| self.scenario.is_barred(policy, link, self.now));
                    barred.map(|link| self.network.receiver(link)).collect()
                }
            },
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
        self.relocate(slot, Place::Stored(state));
        self.events.add(Kind::BundleTimer, review.unwrap_or(Time::NEVER), self.bundles[slot].ticket, slot);
        Ok(())
    }
}
