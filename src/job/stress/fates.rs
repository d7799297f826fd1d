//! How each bundle of a run has fared, so that two runs of the same traffic can be held against one another.

use std::collections::HashMap;
use std::io;

use crate::check::prospect::{Prospect, Prospects};
use crate::report::stored::stress::Harm;
use crate::scenario::{Condition, Scenario};
use crate::sim::history::{BundleId, Departure, Event, Fate, History, Journey};
use crate::units::{NodeId, Time};

#[derive(Clone, Copy)]
struct Trip {
    id: BundleId,
    created: Time,
    /// `Time::NEVER` for a bundle that was not delivered.
    latency: Time,
}

#[derive(Default)]
pub struct Fates {
    /// Each flow's bundles.
    trips: Vec<Vec<Trip>>,
    /// Whether anything was dropped for want of room, even if it was sent again.
    pub has_overflowed: bool,
    /// When each transmission on each link began, if that is wanted.
    pub transmissions: Option<HashMap<(NodeId, NodeId), Vec<Time>>>,
}

/// Each flow's most latency that is on time: the least of its lifetime, of what `[expect]` allows it, and of `given`.
pub fn deadlines(scenario: &Scenario, given: Option<Time>) -> Vec<Option<Time>> {
    let mut all =
        Vec::from_iter(scenario.flows.iter().map(|flow| flow.lifetime.into_iter().chain(given).min()));
    for expectation in &scenario.expectations {
        if let Condition::Latency(bounds) = &expectation.condition {
            expectation
                .flows
                .iter()
                .for_each(|&flow| all[flow] = all[flow].into_iter().chain(bounds.most()).min());
        }
    }
    all
}

impl Trip {
    fn is_on_time(&self, deadline: Option<Time>) -> bool {
        self.latency != Time::NEVER && deadline.is_none_or(|deadline| self.latency <= deadline)
    }
}

impl Fates {
    pub fn new(scenario: &Scenario, keeps_transmissions: bool) -> Self {
        let trips = vec![Vec::new(); scenario.flows.len()];
        Self { trips, has_overflowed: false, transmissions: keeps_transmissions.then(HashMap::new) }
    }

    /// Puts each flow's bundles in the order of their creation.
    pub fn sorted(mut self) -> Self {
        self.trips.iter_mut().for_each(|trips| trips.sort_by_key(|trip| trip.id));
        self
    }

    /// How many bundles a flow has created, and how many of those were on time.
    pub fn on_time(&self, flow: usize, deadline: Option<Time>) -> [u64; 2] {
        let trips = &self.trips[flow];
        [trips.len(), trips.iter().filter(|trip| trip.is_on_time(deadline)).count()].map(|it| it as u64)
    }

    /// What each flow has suffered in this run of `scenario`, beside the `usual` one.
    pub fn harms(&self, usual: &Self, scenario: &Scenario, deadlines: &[Option<Time>]) -> Vec<Harm> {
        let mut prospects = Prospects::new(scenario, None);
        let of_flow = |flow: usize| {
            let (mut harm, mut delay_added) =
                (Harm { delivered: self.on_time(flow, None)[1], ..Harm::default() }, 0i128);
            for (position, before) in
                usual.trips[flow].iter().enumerate().filter(|it| it.1.latency != Time::NEVER)
            {
                match self.trips[flow].get(position).filter(|it| it.latency != Time::NEVER) {
                    Some(now) => {
                        delay_added += i128::from(now.latency.0) - i128::from(before.latency.0);
                        harm.most_delay_added_s =
                            harm.most_delay_added_s.max((now.latency - before.latency).as_secs_f64());
                        harm.late +=
                            u64::from(before.is_on_time(deadlines[flow]) && !now.is_on_time(deadlines[flow]));
                    }
                    None => {
                        harm.lost += 1;
                        harm.beyond_any_router += u64::from(
                            prospects.of(&scenario.flows[flow], before.created) != Prospect::Deliverable,
                        );
                    }
                }
            }
            Harm { delay_added_s: delay_added as f64 / Time::SECOND.0 as f64, ..harm }
        };
        (0..self.trips.len()).map(of_flow).collect()
    }
}

impl History for Fates {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        match (event, &mut self.transmissions) {
            (Event::Sent(hop), Some(all)) => all.entry((hop.from, hop.to)).or_default().push(hop.time),
            (
                Event::Left {
                    why: Departure::Fate(Fate::StorageFull | Fate::PushedOut | Fate::EarlyDrop),
                    ..
                },
                _,
            ) => self.has_overflowed = true,
            _ => {}
        }
        Ok(())
    }

    fn conclude(&mut self, &Journey { id, flow, created, ended, fate, .. }: &Journey) -> io::Result<()> {
        let latency = if fate == Fate::Delivered { ended - created } else { Time::NEVER };
        self.trips[flow].push(Trip { id, created, latency });
        Ok(())
    }
}
