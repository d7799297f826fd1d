//! A node that knows the plan to the nanosecond: it starts only what will finish within its contact.

use std::collections::HashMap;

use super::queues::Queues;
use super::storage::Storage;
use super::{Admission, Newcomer, NodeModel, Offer, Outside, Queue, QueueKey, Waiting};
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::Scenario;
use crate::scenario::models::scheduler::{Head, Heads, Scheduler};
use crate::scenario::models::{Factory, PRIORITIES, Purpose, stream};
use crate::sim::bundle::ForwardingState;
use crate::sim::history::Form;
use crate::units::Size;

pub struct IdealNode {
    node: NodeIndex,
    storage: Storage,
    queues: Queues,
    /// `None` for strict priority.
    scheduler: Option<Factory<dyn Scheduler>>,
    /// Each is made when its link first needs it.
    schedulers: HashMap<LinkIndex, Box<dyn Scheduler>>,
    is_unrepeatable: bool,
}

impl IdealNode {
    pub fn new(scenario: &Scenario, node: NodeIndex) -> Self {
        let settings = &scenario.nodes[node];
        let random = || stream(scenario.seed, Purpose::Admission, [scenario.network.nodes[node]; 2], 0);
        let policy = settings.admission.as_ref().map(|factory| (factory.make(), random()));
        Self {
            node,
            storage: Storage::new(settings.storage, settings.most_bundles, policy),
            queues: Queues::default(),
            scheduler: settings.scheduler.clone(),
            schedulers: HashMap::new(),
            is_unrepeatable: false,
        }
    }
}

/// The first bundle of `queue` that fits the rest of the contact on `link`, whole or in part.
fn first_that_fits(queue: &mut Queue, link: LinkIndex, outside: &Outside) -> Option<Offer> {
    let &Outside { scenario, now, bundles, .. } = outside;
    let (settings, ends, key) = (scenario.lane_settings(link), scenario.lane(link), queue.key());
    let segment = ends.timeline.at(now).filter(|_| !settings.is_out(now))?;
    let room = settings.models.code.payload(segment.room_from(now, outside.transmitters[link].spare_at(now)));
    let position = queue.first(link, |slot| {
        let bundle = &bundles[slot];
        if key.state.spreads() {
            return bundle.size <= room
                && bundle
                    .family()
                    .is_none_or(|it| outside.replication.is_wanted(it, scenario.link_of(link), ends.to));
        }
        let least =
            || scenario.flows[bundle.flow as usize].fragment.filter(|_| bundle.form() != Form::Signal);
        bundle.size <= room || least().is_some_and(|least| least <= room)
    })?;
    Some(Offer { priority: key.priority, position, link, ticket: bundles[position.slot].ticket, room })
}

impl NodeModel for IdealNode {
    fn admit(&mut self, newcomer: Newcomer) -> Admission {
        self.is_unrepeatable |= self.storage.drops_at_random();
        self.storage.admit(newcomer)
    }

    fn occupy(&mut self, size: Size) {
        self.storage.occupy(size);
    }

    fn vacate(&mut self, size: Size) {
        self.storage.vacate(size);
    }

    fn stored_bytes(&self) -> u128 {
        self.storage.bytes()
    }

    fn enqueue(&mut self, bundle: Waiting) {
        self.queues.insert(bundle.key, bundle.position, bundle.size);
        self.storage.note_waiting(&bundle);
    }

    fn dequeue(&mut self, bundle: Waiting) {
        self.queues.remove(bundle.key, bundle.position, bundle.size);
        self.storage.note_not_waiting(&bundle);
    }

    fn queues(&self) -> &[Queue] {
        self.queues.all()
    }

    fn offer(&mut self, outside: &Outside, offers: &mut Vec<Offer>) {
        let &Outside { scenario, now, table, transmitters, .. } = outside;
        for queue in self.queues.all_mut().iter_mut().filter(|queue| !queue.is_empty()) {
            let QueueKey { state, destination, policy, .. } = queue.key();
            let destination = scenario.network.nodes[destination];
            let links = match state {
                ForwardingState::Table => table.route(destination).link.map_or(0..0, |link| link..link + 1),
                ForwardingState::Via(link) => link..link + 1,
                ForwardingState::Flood | ForwardingState::Spray => scenario.network.outgoing(self.node),
                ForwardingState::Undecided | ForwardingState::Held => 0..0,
            };
            let lanes = links.filter(|&link| !table.holds(link)).flat_map(|link| scenario.lanes_of(link));
            for lane in
                lanes.filter(|&lane| transmitters[lane].is_free(now) && scenario.may_use(policy, lane))
            {
                offers.extend(first_that_fits(queue, lane, outside));
            }
            // As in HDTN, a contact that the router knows nothing of takes the bundles for its far end.
            if scenario.has_opportunities
                && let Some(link) = scenario.network.link_to(self.node, destination)
                && scenario.links[link].is_opportune(now)
                && transmitters[link].is_free(now)
            {
                offers.extend(first_that_fits(queue, link, outside));
            }
        }
    }

    fn choose(&mut self, outside: &Outside, offers: &[Offer]) -> Option<Offer> {
        let bundle_of = |offer: &Offer| {
            Some(&outside.bundles[offer.position.slot]).filter(|it| it.ticket == offer.ticket)
        };
        let Some(factory) = &self.scheduler else { return bundle_of(&offers[0]).map(|_| offers[0]) };
        let (link, (mut heads, mut firsts)): (_, (Heads, [Option<Offer>; PRIORITIES])) =
            (offers[0].link, Default::default());
        for offer in offers.iter().rev().filter(|offer| offer.link == link) {
            let (bundle, priority) = (bundle_of(offer)?, usize::from(offer.priority.0));
            heads[priority] =
                Some(Head { size: bundle.size.min(offer.room), waited: outside.now - bundle.since });
            firsts[priority] = Some(*offer);
        }
        self.is_unrepeatable |= heads.iter().flatten().count() > 1;
        firsts[self.schedulers.entry(link).or_insert_with(|| factory.make()).pick(&heads)]
    }

    fn pass_link_edge(&mut self, link: LinkIndex) {
        self.queues.pass_edge_of(link);
    }

    fn take_unrepeatable(&mut self) -> bool {
        std::mem::take(&mut self.is_unrepeatable)
    }
}
