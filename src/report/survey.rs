//! A first pass over a history: when things happen, and which bundles are worth a look.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io;
use std::ops::Range;

use super::stored::StoredRun;
use crate::check::tables::Tables;
use crate::check::trails::Trails;
use crate::input::Problem;
use crate::plan::{LinkIndex, Network};
use crate::scenario::Scenario;
use crate::sim::history::{BundleId, Event, Fate, Form, History, Hop, Obstacle};
use crate::units::{NodeId, Time};

/// Bundles of one flow that ended alike, at one node.
pub struct FateGroup {
    pub count: u64,
    pub first: BundleId,
}

#[derive(Default)]
pub struct Carried {
    pub bytes: u128,
    pub flows: BTreeSet<usize>,
}

impl Carried {
    /// The link that a hop loads; `None` for a custody signal, which belongs to no flow.
    pub fn link_of(hop: &Hop, network: &Network) -> Option<LinkIndex> {
        network.link_between(hop.from, hop.to).filter(|_| hop.cargo.form != Form::Signal)
    }

    pub fn add(&mut self, hop: &Hop, times: u64) {
        self.bytes = self.bytes.saturating_add(u128::from(times) * u128::from(hop.cargo.size.0));
        self.flows.insert(hop.cargo.flow);
    }
}

pub struct Survey<'a> {
    pub run: &'a StoredRun,
    pub tables: Tables<'a>,
    pub seen: Observations,
    held: OnceCell<Vec<Vec<Range<Time>>>>,
}

/// What a survey has gathered from a run's events.
#[derive(Default)]
pub struct Observations {
    /// The time from the first creation until the last bundle has moved or been dropped.
    pub busy: Option<Range<Time>>,
    /// The last moment for which the tables are known, since routers stop with the last bundle.
    pub tables_until: Time,
    /// Whether the router decides for each bundle, and so has no tables.
    pub is_directed: bool,
    /// How many events the run has, besides those of the routers' tables.
    pub events: u64,
    /// The bundles that ended alike, by flow, node and fate.
    pub groups: BTreeMap<(usize, NodeId, Fate), FateGroup>,
    slowest: Option<(Time, BundleId)>,
    pub carried: BTreeMap<LinkIndex, Carried>,
    /// When a bundle was first dropped, or first came to the node at which it was left; the bundle, and that node.
    pub first_loss: Option<(Time, BundleId, NodeId, Fate)>,
    /// When a bundle first left a node for the second time.
    pub first_loop: Option<(Time, BundleId, NodeId)>,
    trails: Trails,
    /// When each living bundle last landed.
    landings: HashMap<BundleId, Time>,
}

impl<'a> Survey<'a> {
    pub fn of(run: &'a StoredRun) -> Result<Self, Problem> {
        Self::beside(run, &mut ())
    }

    /// The same, with another listener to the same pass.
    pub fn beside(run: &'a StoredRun, other: &mut impl History) -> Result<Self, Problem> {
        let tables = Tables::new(&run.scenario.network);
        let mut survey = Self { run, tables, seen: Observations::default(), held: OnceCell::new() };
        run.replay(&mut (&mut survey, other))?;
        Ok(survey)
    }

    pub fn network(&self) -> &'a Network {
        &self.run.scenario.network
    }

    /// The first bundle of the largest cause of loss, or else the slowest; and which of these it is.
    pub fn most_telling(&self) -> Option<(BundleId, &'static str)> {
        let mut causes = BTreeMap::<_, (u64, BundleId)>::new();
        for (&(.., fate), group) in self.seen.groups.iter().filter(|it| it.0.2 != Fate::Delivered) {
            let key = (fate.obstacle().is_some(), fate.obstacle().map_or(fate.name(), Obstacle::name));
            let cause = causes.entry(key).or_insert((0, group.first));
            *cause = (cause.0 + group.count, cause.1.min(group.first));
        }
        let largest = causes.into_values().rev().max_by_key(|&(count, _)| count);
        let lost = largest.map(|(_, first)| (first, "the first of the largest cause of loss"));
        lost.or(self.seen.slowest.map(|(_, bundle)| (bundle, "the slowest")))
    }

    /// The spans in which a router held each link down while the plan had it up, by link index.
    pub fn held_in_contact(&self) -> &[Vec<Range<Time>>] {
        self.held.get_or_init(|| (0..self.network().links.len()).map(|link| self.held_spans(link)).collect())
    }

    fn held_spans(&self, index: LinkIndex) -> Vec<Range<Time>> {
        let (link, mut held) = (&self.network().links[index], Vec::new());
        for segment in link.timeline.segments() {
            let (mut time, end) = (segment.start, segment.end.min(self.seen.tables_until));
            while time < end {
                let until = self.tables.next_hold_change(link.from, time).min(end);
                held.extend(self.tables.held_since(index, time).map(|_| time..until));
                time = until;
            }
        }
        held
    }
}

impl Observations {
    fn note_busy(&mut self, time: Time, scenario: &Scenario) {
        let time = time.min(scenario.duration);
        let busy = self.busy.get_or_insert(time..time);
        *busy = busy.start.min(time)..busy.end.max(time);
    }

    fn note_hop(&mut self, hop: &Hop, times: u64, period: Time, scenario: &Scenario) {
        self.note_busy(hop.time + hop.length + hop.owlt + Time(period.0.saturating_mul(times)), scenario);
        if let Some(link) = Carried::link_of(hop, &scenario.network) {
            self.carried.entry(link).or_default().add(hop, times);
        }
    }
}

impl History for Survey<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        let (scenario, seen) = (&self.run.scenario, &mut self.seen);
        let looping = seen.trails.follow(scenario, event).map(|hop| (hop.time, hop.bundle, hop.from));
        seen.first_loop = seen.first_loop.into_iter().chain(looping).min();
        match *event {
            Event::Route { time, .. } | Event::Hold { time, .. } => {
                seen.tables_until = seen.tables_until.max(time);
                return self.tables.record(event);
            }
            Event::Created { time, bundle, .. } => {
                seen.note_busy(time, scenario);
                seen.landings.insert(bundle, time);
            }
            Event::Sent(hop) => {
                seen.note_hop(&hop, 1, Time::ZERO, scenario);
                let landed = seen.landings.get_mut(&hop.bundle).filter(|_| hop.cargo.form != Form::Signal);
                landed.into_iter().for_each(|time| *time = hop.time + hop.length + hop.owlt);
            }
            Event::Repeated { hop, times, period } => seen.note_hop(&hop, times, period, scenario),
            Event::Ended { time, bundle, node, fate, flow, age, .. } => {
                seen.tables_until = seen.tables_until.max(time);
                let group =
                    seen.groups.entry((flow, node, fate)).or_insert(FateGroup { count: 0, first: bundle });
                (group.count, group.first) = (group.count + 1, group.first.min(bundle));
                let landed = seen.landings.remove(&bundle).unwrap_or(time);
                let since = if fate.obstacle().is_some() { landed } else { time };
                // One that is still on its way at the end has met with nothing wrong.
                let is_loss = fate != Fate::Delivered
                    && since <= time
                    && !matches!(fate, Fate::Pending(Obstacle::InTransit(_) | Obstacle::Circling));
                if is_loss && seen.first_loss.is_none_or(|(first, ..)| since < first) {
                    seen.first_loss = Some((since, bundle, node, fate));
                }
                if fate.obstacle().is_none() {
                    seen.note_busy(time, scenario);
                }
                if fate == Fate::Delivered && seen.slowest.is_none_or(|(most, _)| age > most) {
                    seen.slowest = Some((age, bundle));
                }
            }
            Event::Directed { .. } => seen.is_directed = true,
            Event::Disk { .. } => return Ok(()),
            _ => {}
        }
        seen.events += 1;
        Ok(())
    }
}
