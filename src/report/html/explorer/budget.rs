//! How much of a run a page can hold.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;

use rand::SeedableRng;
use rand::distr::{Distribution, Uniform};
use rand_chacha::ChaCha8Rng;

use super::ledger::Ledger;
use crate::report::survey::Survey;
use crate::scenario::{Sampling, Scenario};
use crate::sim::history::{BundleId, Fate};
use crate::units::Time;

pub const EVENTS_OF_A_BUNDLE: usize = 100;
/// How many events a page keeps of all bundles' journeys together.
const JOURNEY_EVENTS: u64 = 7_000;
const FEWEST_BUNDLES: u64 = 40;
/// The most events for which the counts that follow the slider are exact at every moment.
const EXACT_EVENTS: u64 = 20_000;
/// How many changes a page keeps of the counts of all nodes and links together.
const COUNT_CHANGES: u64 = 60_000;
const USUAL_INTERVALS: u64 = 100;
const MOST_INTERVALS: u64 = 400;
/// How many of a period's intervals the whole run may hold, since its statistics go on to the end.
const MOST_INTERVALS_TO_THE_END: u64 = 1_000_000;

/// A stretch of the run that has charts of its own.
pub struct Period {
    pub sampling: Sampling,
    end: Time,
}

impl Period {
    pub fn seconds(&self) -> Range<f64> {
        self.sampling.warm_up.as_secs_f64()..self.end.as_secs_f64()
    }
}

/// The least of 1, 2, 5, 10, 20 and so on nanoseconds that is no shorter than `time`.
fn round_up(time: Time) -> Time {
    let mut round = (0..19).flat_map(|power| [1, 2, 5].map(|digit| Time(digit * 10u64.pow(power))));
    round.find(|&round| round >= time).unwrap_or(time)
}

fn busy(surveys: &[Survey]) -> Option<Range<Time>> {
    let spans = surveys.iter().filter_map(|survey| survey.seen.busy.clone());
    spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
}

/// The periods to chart: the whole run, and the time in which bundles move if that is a small part of it.
pub fn periods(scenario: &Scenario, surveys: &[Survey]) -> Vec<Period> {
    let duration = scenario.duration;
    let own = scenario.sampling.filter(|it| duration.0 / it.interval.0 <= MOST_INTERVALS);
    let interval = own.unwrap_or(Sampling::usual(Time::ZERO, duration)).interval;
    let whole =
        Period { sampling: Sampling { warm_up: Time::ZERO, interval }, end: duration.max(Time::TICK) };
    let focus = busy(surveys).filter(|busy| !busy.is_empty()).map(|busy| {
        let least =
            ((busy.end - busy.start).0 / (2 * USUAL_INTERVALS)).max(duration.0 / MOST_INTERVALS_TO_THE_END);
        let interval = round_up(Time(least));
        let edge = |time: Time| Time(time.0 - time.0 % interval.0);
        let sampling = Sampling { warm_up: edge(busy.start), interval };
        Period { sampling, end: (edge(busy.end) + interval).min(duration) }
    });
    let is_short = |period: &Period| (period.end - period.sampling.warm_up).0 < duration.0 / 2;
    [whole].into_iter().chain(focus.filter(is_short)).collect()
}

/// How finely the counts that follow the slider are kept.
pub fn grain(surveys: &[Survey]) -> Time {
    let busy = busy(surveys).filter(|_| surveys.iter().map(|it| it.seen.events).sum::<u64>() > EXACT_EVENTS);
    let counts = |survey: &Survey| {
        survey.seen.carried.len() + survey.seen.carried.len().min(survey.network().nodes.len()) + 3
    };
    let steps = (COUNT_CHANGES / surveys.iter().map(counts).sum::<usize>() as u64).clamp(100, 2_000);
    busy.map_or(Time::TICK, |busy| round_up(Time((busy.end - busy.start).0 / steps)))
}

/// The bundles whose journeys are kept: all, if they fit.
pub fn sample(
    created: u64,
    surveys: &[Survey],
    wanted: &[BundleId],
    ledgers: &[Ledger],
    differing: &[BundleId],
) -> BTreeSet<BundleId> {
    let each = |survey: &Survey| survey.seen.events.div_ceil(created.max(1)).min(EVENTS_OF_A_BUNDLE as u64);
    let room = (JOURNEY_EVENTS / surveys.iter().map(each).sum::<u64>().max(1)).max(FEWEST_BUNDLES);
    if created <= room {
        return (1..=created).collect();
    }
    let mut groups: Vec<_> = surveys.iter().flat_map(|survey| &survey.seen.groups).collect();
    groups.sort_by_key(|((.., fate), group)| (*fate == Fate::Delivered, Reverse(group.count)));
    let mut sample: BTreeSet<_> =
        groups.iter().take(room as usize / 4).map(|(_, group)| group.first).collect();
    // The tables of losses and of differences lead to these.
    let share = room as usize / 4;
    sample.extend(ledgers.iter().flat_map(|ledger| ledger.firsts.values().take(share / ledgers.len())));
    sample.extend(differing.iter().step_by(differing.len().div_ceil(share).max(1)));
    sample.extend(wanted.iter().filter(|id| (1..=created).contains(id)));
    // One from each stretch of ids. A fixed stride could keep meeting the same of several flows.
    let (stretches, mut random) = (room / 2, ChaCha8Rng::seed_from_u64(0));
    let edge = |stretch: u64| (u128::from(created) * u128::from(stretch) / u128::from(stretches)) as u64 + 1;
    let ranges = (0..stretches).filter_map(|stretch| Uniform::new(edge(stretch), edge(stretch + 1)).ok());
    sample.extend(ranges.map(|range| range.sample(&mut random)));
    sample
}
