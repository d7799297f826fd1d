//! What ION's other daemons would do for one `ipnfw`: keep its plan up to date, and hand it bundles again.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use super::connection::Connection;
use super::plan::{LAST, Numbers, fit, from_unix, unix_seconds};
use crate::host::Fault;
use crate::input::excerpt;
use crate::plan::write::Notes;
use crate::plan::{Confidences, Contact};
use crate::router::kind::NodeRouter;
use crate::routing::decision::{Action, Backlog, Order, Query};
use crate::sim::router::{Call, LinkState, Reply, RouterEvent, RouterFailure};
use crate::units::{NodeId, Time};

/// `bpclock` hands the bundles in limbo back to `ipnfw` after this long for each batch of them.
const LIMBO_PAUSE_S: u64 = 4;
const LIMBO_BATCH: u64 = 256;
/// ION counts a payload, and what it adds to it, in an `int`.
const LARGEST_PAYLOAD: u64 = 2_000_000_000;

pub struct IonNode {
    connection: Connection,
    numbers: Numbers,
    /// The first plan, until it has been sent.
    first_plan: Option<Arc<(Vec<Contact>, Confidences)>>,
    /// The contacts that ION has, with the first to end last.
    contacts: Vec<Contact>,
    egress_plans: BTreeSet<NodeId>,
    blocked: BTreeSet<NodeId>,
    /// Where each bundle is queued and until when, by its id and time of arrival. News do not move it.
    queued: HashMap<(u64, Time), (NodeId, Time)>,
    queued_when_pruned: usize,
    /// How many bundles are due to leave limbo when, and when the last did.
    limbo: BTreeMap<Time, u64>,
    in_limbo: u64,
    last_flush: Time,
}

impl IonNode {
    pub fn new(connection: Connection, numbers: Numbers, plan: Arc<(Vec<Contact>, Confidences)>) -> Self {
        let (contacts, egress_plans, blocked, queued, limbo) = Default::default();
        Self {
            connection,
            numbers,
            first_plan: Some(plan),
            contacts,
            egress_plans,
            blocked,
            queued,
            queued_when_pruned: 0,
            limbo,
            in_limbo: 0,
            last_flush: Time::ZERO,
        }
    }

    fn pair(&self, contact: &Contact) -> String {
        format!(
            "{} {} {}",
            self.numbers.theirs(contact.from),
            self.numbers.theirs(contact.to),
            unix_seconds(contact.start)
        )
    }

    /// Removes the contacts that have ended, as `rfxclock` does.
    fn purge(&mut self, until: Time) {
        while let Some(contact) = self.contacts.pop_if(|contact| contact.end <= until) {
            self.connection.add(format!("remove {}", self.pair(&contact)));
        }
    }

    fn load(&mut self, plan: &[Contact], confidences: &Confidences, call: &Call) {
        self.purge(Time::NEVER);
        let mut contacts: Vec<_> = plan.iter().filter(|contact| contact.end > call.time).copied().collect();
        // A range from the lower node implies one back, and ION would refuse a later one that overlaps that.
        let numbers = self.numbers;
        let is_from_lower = |contact: &Contact| numbers.theirs(contact.from) < numbers.theirs(contact.to);
        contacts.sort_by_key(is_from_lower);
        let asserted: BTreeSet<_> = contacts.iter().map(|it| (it.pair(), it.start)).collect();
        for contact in &contacts {
            let window = format!("{} {}", self.pair(contact), unix_seconds(contact.end));
            self.connection.add(format!(
                "contact {window} {} {}",
                contact.rate.to_bps() / 8,
                confidences.of(contact)
            ));
            self.connection.add(format!("range {window} {}", contact.owlt.whole_seconds()));
            // The implied one would also hide the light time of a later contact back.
            let back = Contact { from: contact.to, to: contact.from, ..*contact };
            if is_from_lower(contact) && !asserted.contains(&(back.pair(), back.start)) {
                self.connection.add(format!("unrange {}", self.pair(&back)));
            }
            if contact.from == call.node && self.egress_plans.insert(contact.to) {
                self.connection.add(format!("plan {}", self.numbers.theirs(contact.to)));
                self.block(contact.to, self.blocked.contains(&contact.to));
            }
        }
        contacts.sort_by_key(|contact| Reverse(contact.end));
        self.contacts = contacts;
    }

    fn block(&mut self, neighbour: NodeId, is_blocked: bool) {
        if self.egress_plans.contains(&neighbour) {
            self.connection.add(format!("block {} {}", self.numbers.theirs(neighbour), u8::from(is_blocked)));
        }
    }

    fn hear(&mut self, event: &RouterEvent, call: &Call) {
        match *event {
            RouterEvent::Plan(ref upload) => {
                self.load(&fit(&upload.contacts, &mut Notes::default()), &upload.confidences, call)
            }
            RouterEvent::Link(LinkState { neighbour, up }) => {
                let _ = if up { self.blocked.remove(&neighbour) } else { self.blocked.insert(neighbour) };
                self.block(neighbour, !up);
            }
            RouterEvent::NeighbourFull(_)
            | RouterEvent::InertMessage(_)
            | RouterEvent::Neighbour(_)
            | RouterEvent::Message(_) => {}
        }
    }

    fn add_backlog(&mut self, Backlog { neighbour, priority, bytes, bundles, .. }: Backlog) {
        self.connection.add(format!(
            "backlog {} {priority} {bundles} {}",
            self.numbers.theirs(neighbour),
            bytes.0
        ));
    }

    /// ION leaves a bundle in its queue until that is blocked, or the contact is over.
    fn standing_order(&self, bundle: &Query, now: Time) -> Option<(NodeId, Time)> {
        let order = self.queued.get(&(bundle.id, bundle.waiting_since)).copied();
        order.filter(|(neighbour, overdue)| now < *overdue && !self.blocked.contains(neighbour))
    }

    fn ask(&mut self, bundle: &Query, now: Time) {
        let barred: Vec<_> = bundle.barred.iter().copied().filter(|it| !self.blocked.contains(it)).collect();
        barred.iter().for_each(|&neighbour| self.block(neighbour, true));
        self.connection.add(format!(
            "bundle {} {} {} {} {} {}",
            self.numbers.theirs(bundle.destination),
            bundle.size.0.max(1),
            bundle.priority,
            unix_seconds(bundle.expires.unwrap_or(LAST)),
            bundle.previous_hop.map_or(0, |node| self.numbers.theirs(node)),
            u8::from(bundle.waiting_since < now),
        ));
        barred.iter().for_each(|&neighbour| self.block(neighbour, false));
    }

    fn order(&mut self, answer: &str, bundle: &Query, now: Time) -> Result<Order, Fault> {
        let nonsense = || Fault::Nonsense(format!("`{}` in place of a decision", excerpt(answer)));
        let mut words = answer.split(' ');
        match (words.next(), words.map(str::parse).collect::<Result<Vec<u64>, _>>().as_deref()) {
            (Some("abandoned"), _) => Ok(Action::Drop.into()),
            // No later try could find it a neighbour.
            (Some("limbo"), _) if self.is_barred_from_all(bundle) => Ok(Action::Hold.into()),
            (Some("limbo"), _) => Ok(Order { action: Action::Hold, review: Some(self.next_flush(now)) }),
            (Some("queued"), Ok(&[neighbour, overdue])) => {
                let (neighbour, review) =
                    (self.numbers.ours(neighbour), Some(from_unix(overdue)).filter(|&time| time > now));
                self.queued
                    .extend(review.map(|overdue| ((bundle.id, bundle.waiting_since), (neighbour, overdue))));
                Ok(Order { action: Action::Forward(neighbour), review })
            }
            _ => Err(nonsense()),
        }
    }

    fn is_barred_from_all(&self, bundle: &Query) -> bool {
        !bundle.barred.is_empty()
            && self.egress_plans.iter().all(|neighbour| bundle.barred.contains(neighbour))
    }

    /// Puts one more bundle in limbo, and gives when it will be handed back.
    fn next_flush(&mut self, now: Time) -> Time {
        self.in_limbo += 1;
        let pause = Time::seconds(LIMBO_PAUSE_S * self.in_limbo.div_ceil(LIMBO_BATCH));
        let time = (self.last_flush + pause).max(Time::seconds(now.whole_seconds() + 1));
        *self.limbo.entry(time).or_default() += 1;
        time
    }

    fn forget_the_past(&mut self, now: Time) {
        while let Some(due) = self.limbo.first_entry().filter(|first| *first.key() <= now) {
            self.last_flush = *due.key();
            self.in_limbo -= due.remove();
        }
        if self.queued.len() > 2 * self.queued_when_pruned {
            self.queued.retain(|_, (_, overdue)| *overdue > now);
            self.queued_when_pruned = self.queued.len();
        }
    }

    fn decide(&mut self, call: &Call) -> Result<Vec<Order>, Fault> {
        self.connection.process.begin_call(call);
        if call.time > LAST {
            return Err(Fault::Other(format!("ION's clock ends at {LAST} s")));
        } else if call.bundles.iter().any(|bundle| bundle.size.0 > LARGEST_PAYLOAD) {
            return Err(Fault::Other(format!("ION takes no bundle of over {LARGEST_PAYLOAD} bytes")));
        }
        self.connection.add(format!("time {}", unix_seconds(call.time)));
        self.first_plan.take().iter().for_each(|plan| self.load(&plan.0, &plan.1, call));
        self.purge(call.time);
        self.forget_the_past(call.time);
        call.events.iter().for_each(|event| self.hear(event, call));
        self.connection.add("empty".to_owned());
        call.backlogs.iter().for_each(|&backlog| self.add_backlog(backlog));
        let standing: Vec<_> =
            call.bundles.iter().map(|bundle| self.standing_order(bundle, call.time)).collect();
        let bundles = || call.bundles.iter().zip(&standing);
        for (bundle, (neighbour, _)) in bundles().filter_map(|(bundle, order)| Some((bundle, (*order)?))) {
            self.add_backlog(Backlog::of(bundle, neighbour));
        }
        bundles().filter(|(_, order)| order.is_none()).for_each(|(bundle, _)| self.ask(bundle, call.time));
        let answers = self.connection.exchange()?;
        let mut answers = answers.lines();
        let order = |(bundle, standing): (&Query, &Option<_>)| match *standing {
            Some((neighbour, overdue)) => {
                Ok(Order { action: Action::Forward(neighbour), review: Some(overdue) })
            }
            None => self.order(answers.next().unwrap_or_default(), bundle, call.time),
        };
        bundles().map(order).collect()
    }
}

impl NodeRouter for IonNode {
    fn step(&mut self, call: &Call) -> Result<Reply, RouterFailure> {
        let orders = self.decide(call).map_err(|fault| self.connection.process.explain(fault))?;
        Ok(Reply { decides_bundles: true, orders, ..Reply::default() })
    }

    fn wait_for_core(&mut self) -> Duration {
        self.connection.process.wait_for_core()
    }
}
