//! A plan's contacts by time. A search needs only those of the near future, which in a long plan are few.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::multigraph::Multigraph;
use super::on_demand::SharedSearches;
use super::period::Period;
use crate::plan::{Contact, LinkIndex, Network, Timeline};
use crate::units::{Rate, Size, Time};

/// How many times as far ahead each further try looks.
const WIDENING: usize = 4;
/// A mark waits for one start per so many links, since making a period takes a look at every link.
const LINKS_PER_START: usize = 16;
/// With more links than this, which overflow the processor's cache, short periods are cut out of a long one.
const MOST_LINKS_SCANNED_OFTEN: usize = 20_000;
const FEWEST_STARTS: usize = 64;
/// The memory beyond which the periods of other times are forgotten.
const MOST_BYTES_KEPT: usize = 64 << 20;

/// A plan's contacts by time, shared by the routers of all nodes.
pub struct Timetable {
    pub network: Arc<Network>,
    /// The times at which periods start, from 0 on, with about as many contacts starting between any two.
    marks: OnceLock<Vec<Time>>,
    starts_between_marks: usize,
    periods: Mutex<PeriodCache>,
    multigraph: OnceLock<Multigraph>,
    searches: OnceLock<SharedSearches>,
    fastest: OnceLock<Rate>,
    /// The links that have several types.
    parallel: BTreeMap<LinkIndex, ParallelLinks>,
}

struct ParallelLinks {
    types: Vec<(String, Timeline)>,
    /// What is left of them without each list of types that has been asked for.
    groups: Mutex<HashMap<Vec<String>, Arc<LinkGroup>>>,
}

/// Parallel links between two nodes, taken together.
pub(super) struct LinkGroup {
    /// What the fastest of them carries at each moment.
    pub single: Timeline,
    /// What they carry side by side, if two are ever up at once.
    pub pooled: Option<Timeline>,
}

#[derive(Default)]
struct PeriodCache {
    periods: HashMap<Range<Time>, Arc<OnceLock<Arc<Period>>>, rustc_hash::FxBuildHasher>,
    bytes: usize,
}

impl Timetable {
    pub fn new(network: Arc<Network>) -> Self {
        let starts = (network.links.len() / LINKS_PER_START).max(network.nodes.len()).max(FEWEST_STARTS);
        Self::with_marks_every(starts, network)
    }

    pub(super) fn with_marks_every(starts: usize, network: Arc<Network>) -> Self {
        let (marks, periods, multigraph, searches, fastest, parallel) = Default::default();
        Self {
            network,
            marks,
            starts_between_marks: starts,
            periods,
            multigraph,
            searches,
            fastest,
            parallel,
        }
    }

    /// Takes the plan's contacts again, each with its type of link, which may be empty.
    pub fn with_link_types<'a>(mut self, contacts: impl Iterator<Item = (Contact, &'a str)> + Clone) -> Self {
        let mut by_type = BTreeMap::<_, BTreeMap<_, Vec<_>>>::new();
        let has_types = contacts.clone().any(|(_, name)| !name.is_empty());
        for (contact, name) in contacts.take_while(|_| has_types) {
            let link = self.network.link_between(contact.from, contact.to);
            link.into_iter()
                .for_each(|it| by_type.entry(it).or_default().entry(name).or_default().push(contact));
        }
        for (link, types) in by_type.into_iter().filter(|(_, types)| types.len() > 1) {
            let types = types.into_iter().map(|(name, contacts)| (name.to_owned(), Timeline::of(contacts)));
            self.parallel.insert(link, ParallelLinks { types: types.collect(), groups: Mutex::default() });
        }
        self
    }

    pub(super) fn has_parallel_links(&self) -> bool {
        !self.parallel.is_empty()
    }

    /// The types of `link` that are not `barred`; `None` if it has only one type anyway.
    pub(super) fn group(&self, link: LinkIndex, barred: &[String]) -> Option<Arc<LinkGroup>> {
        let ParallelLinks { types, groups } = self.parallel.get(&link)?;
        let mut known = groups.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        if !known.contains_key(barred) {
            let allowed =
                Vec::from_iter(types.iter().filter(|it| !barred.contains(&it.0)).map(|it| it.1.clone()));
            let is_up_beside = |one: usize, time| {
                (0..allowed.len()).any(|other| other != one && allowed[other].at(time).is_some())
            };
            let overlap = (0..allowed.len())
                .any(|one| allowed[one].segments().iter().any(|it| is_up_beside(one, it.start)));
            let pooled = overlap.then(|| Timeline::pooled(&allowed));
            known.insert(
                barred.to_vec(),
                Arc::new(LinkGroup { single: Timeline::merged(allowed.into_iter()), pooled }),
            );
        }
        known.get(barred).cloned()
    }

    pub(super) fn multigraph(&self) -> &Multigraph {
        self.multigraph.get_or_init(|| Multigraph::new(&self.network))
    }

    pub(super) fn searches(&self) -> &SharedSearches {
        self.searches.get_or_init(|| SharedSearches::new(self.network.nodes.len()))
    }

    /// The time that the fastest link takes to send `size`.
    pub(super) fn least_time_for(&self, size: Size) -> Time {
        let rates = || self.network.links.iter().flat_map(|link| link.timeline.segments()).map(|it| it.rate);
        match self.fastest.get_or_init(|| rates().max().unwrap_or(Rate::Unlimited)) {
            Rate::BitsPerSecond(bps) => Time(size.0.saturating_mul(8 * Time::SECOND.0) / bps.get()),
            Rate::Unlimited => Time::ZERO,
        }
    }

    fn marks(&self) -> &[Time] {
        self.marks.get_or_init(|| self.place_marks())
    }

    /// The time between two marks, around `now`. `None` if there is but one.
    pub(super) fn pace(&self, now: Time) -> Option<Time> {
        let marks = self.marks();
        let next = marks.partition_point(|&mark| mark <= now).min(marks.len() - 1);
        Some(marks[next] - marks[next.checked_sub(1)?])
    }

    /// Ever longer periods that have `now` in their first half. The last never ends.
    pub(super) fn periods(&self, now: Time) -> impl Iterator<Item = Arc<Period>> {
        let wider =
            move |&stride: &usize| (self.span(stride, now).end != Time::NEVER).then_some(stride * WIDENING);
        std::iter::successors(Some(1), wider).map(move |stride| self.period(stride, now))
    }

    fn span(&self, stride: usize, now: Time) -> Range<Time> {
        let marks = self.marks();
        let first = (marks.partition_point(|&mark| mark <= now) - 1) / stride * stride;
        marks[first]..marks.get(first + 2 * stride).copied().unwrap_or(Time::NEVER)
    }

    /// Places the marks by a sample of the starts, since they need not be exact.
    fn place_marks(&self) -> Vec<Time> {
        let sampled = self.starts_between_marks.div_ceil(16);
        let segments = self.network.links.iter().flat_map(|link| link.timeline.segments());
        let mut starts: Vec<_> = segments.step_by(sampled).map(|segment| segment.start).collect();
        starts.sort_unstable();
        let chosen = starts.into_iter().step_by(self.starts_between_marks / sampled).skip(1);
        let mut marks: Vec<_> = [Time::ZERO].into_iter().chain(chosen).collect();
        marks.dedup();
        marks
    }

    fn period(&self, stride: usize, now: Time) -> Arc<Period> {
        let span = self.span(stride, now);
        let kept = || self.periods.lock().unwrap_or_else(PoisonError::into_inner);
        // Others need not wait for the lock while this one is made.
        let place = kept().periods.entry(span.clone()).or_default().clone();
        let make = || {
            let is_part = stride < WIDENING.pow(2)
                && self.network.links.len() > MOST_LINKS_SCANNED_OFTEN
                && self.span(WIDENING.pow(2), now) != span;
            let period = Arc::new(match is_part {
                true => self.period(WIDENING.pow(2), now).part(span),
                false => Period::new(&self.network, span),
            });
            let mut kept = kept();
            if kept.bytes > MOST_BYTES_KEPT {
                kept.periods.retain(|span, _| span.contains(&now));
                kept.bytes = 0;
            }
            kept.bytes += period.most_bytes();
            period
        };
        place.get_or_init(make).clone()
    }
}
