//! A first pass over a history: when things happen, and which bundles are worth a look.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io;
use std::ops::Range;

use super::stored::StoredRun;
use crate::check::tables::Tables;
use crate::check::trails::Trails;
use crate::input::Problem;
use crate::plan::{LinkIndex, Network};

use crate::sim::history::{BundleId, Event, Fate, Form, History, Hop, Obstacle};
use crate::units::{NodeId, Time};

/// Bundles of one flow that ended alike, at one node.
pub struct Group {
    pub count: u64,
    pub first: BundleId,
}

#[derive(Default)]
pub struct Carried {
    pub bytes: u128,
    pub flows: BTreeSet<usize>,
}

pub struct Survey<'a> {
    run: &'a StoredRun,
    pub tables: Tables<'a>,
    /// The links as the routers were told of them, if that differs.
    pub rounded: Option<&'a Network>,
    /// From the first creation until the last bundle has moved or been dropped.
    pub busy: Option<Range<Time>>,
    /// Routers stop with the last bundle, so their tables are known only up to here.
    pub tables_until: Time,
    /// Otherwise its router decides for each bundle.
    pub has_tables: bool,
    /// All but those of the routers' tables.
    pub events: u64,
    /// By flow, node and fate.
    pub groups: BTreeMap<(usize, NodeId, Fate), Group>,
    pub slowest: Option<(Time, BundleId)>,
    pub carried: BTreeMap<LinkIndex, Carried>,
    /// When a bundle was first dropped, or first came to the node at which it was left; the bundle, and that node.
    pub first_loss: Option<(Time, BundleId, NodeId, Fate)>,
    /// When a bundle first left a node for the second time.
    pub first_loop: Option<(Time, BundleId, NodeId)>,
    trails: Trails,
    /// By bundle, until it has ended: when it last landed.
    landings: HashMap<BundleId, Time>,
}

impl<'a> Survey<'a> {
    pub fn of(run: &'a StoredRun) -> Result<Self, Problem> {
        let tables = Tables::new(&run.scenario.network);
        let (busy, tables_until, events, groups, slowest, carried) = Default::default();
        let rounded = run.rounded.as_ref();
        let (first_loss, first_loop, trails, landings) = Default::default();
        let mut survey = Self {
            run,
            tables,
            rounded,
            busy,
            tables_until,
            events,
            groups,
            slowest,
            carried,
            first_loss,
            first_loop,
            trails,
            landings,
            has_tables: true,
        };
        run.replay(&mut survey)?;
        Ok(survey)
    }

    /// Whether a route is known only while its node has a bundle for it.
    pub fn routes_on_demand(&self) -> bool {
        self.run.timing.routes_on_demand
    }

    pub fn network(&self) -> &'a Network {
        &self.run.scenario.network
    }

    /// The first bundle of the largest cause of loss, or else the slowest; and which of these it is.
    pub fn most_telling(&self) -> Option<(BundleId, &'static str)> {
        let mut causes = BTreeMap::<_, (u64, BundleId)>::new();
        for (&(flow, node, fate), group) in self.groups.iter().filter(|(key, _)| key.2 != Fate::Delivered) {
            let key = (node, self.run.scenario.flows[flow].to, fate);
            let cause = causes.entry(key).or_insert((0, group.first));
            *cause = (cause.0 + group.count, cause.1.min(group.first));
        }
        let largest = causes.into_values().rev().max_by_key(|&(count, _)| count);
        let lost = largest.map(|(_, first)| (first, "the first of the largest cause of loss"));
        lost.or(self.slowest.map(|(_, bundle)| (bundle, "the slowest")))
    }

    /// When the router held the link down while the plan had it up.
    pub fn held_in_contact(&self, index: LinkIndex) -> Vec<Range<Time>> {
        let (link, mut held) = (&self.network().links[index], Vec::new());
        for segment in link.timeline.segments() {
            let (mut time, end) = (segment.start, segment.end.min(self.tables_until));
            while time < end {
                let until = self.tables.next_hold_change(link.from, time).min(end);
                held.extend(self.tables.held_since(index, time).map(|_| time..until));
                time = until;
            }
        }
        held
    }

    fn note_busy(&mut self, time: Time) {
        let time = time.min(self.run.scenario.duration);
        let busy = self.busy.get_or_insert(time..time);
        *busy = busy.start.min(time)..busy.end.max(time);
    }

    fn note_hop(&mut self, hop: &Hop, times: u64, delay: Time) {
        self.note_busy(hop.time + hop.length + hop.owlt + delay);
        if let Some(link) = self.network().link_between(hop.from, hop.to)
            && hop.cargo.form != Form::Signal
        {
            let carried = self.carried.entry(link).or_default();
            carried.bytes = carried.bytes.saturating_add(u128::from(times) * u128::from(hop.cargo.size.0));
            carried.flows.insert(hop.cargo.flow);
        }
    }
}

impl History for Survey<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        let looping =
            self.trails.follow(&self.run.scenario, event).map(|hop| (hop.time, hop.bundle, hop.from));
        self.first_loop = self.first_loop.into_iter().chain(looping).min();
        match *event {
            Event::Route { time, .. } | Event::Hold { time, .. } => {
                self.tables_until = self.tables_until.max(time);
                return self.tables.record(event);
            }
            Event::Created { time, bundle, .. } => {
                self.note_busy(time);
                self.landings.insert(bundle, time);
            }
            Event::Sent(hop) => {
                self.note_hop(&hop, 1, Time::ZERO);
                let landed = self.landings.get_mut(&hop.bundle).filter(|_| hop.cargo.form != Form::Signal);
                landed.into_iter().for_each(|time| *time = hop.time + hop.length + hop.owlt);
            }
            Event::Repeated { hop, times, period } => {
                self.note_hop(&hop, times, Time(period.0.saturating_mul(times)));
            }
            Event::Ended { time, bundle, node, fate, flow, age, .. } => {
                self.tables_until = self.tables_until.max(time);
                let group =
                    self.groups.entry((flow, node, fate)).or_insert(Group { count: 0, first: bundle });
                (group.count, group.first) = (group.count + 1, group.first.min(bundle));
                let landed = self.landings.remove(&bundle).unwrap_or(time);
                let since = if fate.obstacle().is_some() { landed } else { time };
                // One that is still on its way at the end has met with nothing wrong.
                let is_loss = fate != Fate::Delivered
                    && since <= time
                    && !matches!(fate, Fate::Pending(Obstacle::InTransit(_) | Obstacle::Circling));
                if is_loss && self.first_loss.is_none_or(|(first, ..)| since < first) {
                    self.first_loss = Some((since, bundle, node, fate));
                }
                if fate.obstacle().is_none() {
                    self.note_busy(time);
                }
                if fate == Fate::Delivered && self.slowest.is_none_or(|(most, _)| age > most) {
                    self.slowest = Some((age, bundle));
                }
            }
            Event::Directed { .. } => self.has_tables = false,
            _ => {}
        }
        self.events += 1;
        Ok(())
    }
}
