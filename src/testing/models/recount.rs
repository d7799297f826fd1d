//! The statistics of a run, against a second pass over its history that is as plain as can be.

use std::collections::BTreeMap;

use super::laws::{assert_close, measure};
use super::random::{ALL, for_each_mix};
use crate::check::statistics::{Row, Scope};
use crate::scenario::{EngineKind, Scenario};
use crate::sim::history::{Cargo, Departure, Event, Fate, Form};
use crate::units::Time;

/// More laps of a loop than this are not written out.
const MOST_LAPS: u64 = 10_000;

/// Something that adds `amount` from `start` to `end`, in seconds.
#[derive(Clone, Copy)]
struct Span {
    start: f64,
    end: f64,
    amount: f64,
}

fn span(start: Time, end: Time, amount: f64) -> Span {
    Span { start: start.as_secs_f64(), end: end.as_secs_f64(), amount }
}

fn area(spans: &[Span], row: &Row) -> f64 {
    spans.iter().map(|it| it.amount * (it.end.min(row.end_s) - it.start.max(row.start_s)).max(0.0)).sum()
}

#[derive(Default)]
struct Recount {
    busy: Vec<Span>,
    stored: Vec<Span>,
    queued: Vec<Span>,
    bytes: f64,
    /// Whether fragments, copies or signals of one bundle share waits here, which takes more than a plain pass to tell apart.
    has_shared_waits: bool,
}

fn written_out(events: &[Event]) -> Option<Vec<Event>> {
    let mut all = Vec::new();
    for &event in events {
        let laps = |times, period: Time| {
            (times <= MOST_LAPS).then(|| (1..=times).map(move |lap| Time(lap * period.0)))
        };
        match event {
            Event::Repeated { hop, times, period } => all.extend(
                laps(times, period)?
                    .map(|later| Event::Sent(crate::sim::history::Hop { time: hop.time + later, ..hop })),
            ),
            Event::RepeatedFrame { time, from, to, length, times, period } => {
                all.extend(laps(times, period)?.map(|later| Event::RoutingMessage {
                    time: time + later,
                    from,
                    to,
                    length,
                    bytes: Default::default(),
                }))
            }
            _ => all.push(event),
        }
    }
    Some(all)
}

fn recount(scenario: &Scenario, events: &[Event]) -> BTreeMap<Scope, Recount> {
    let (mut all, is_ideal) = (BTreeMap::<_, Recount>::new(), scenario.engine == EngineKind::Ideal);
    let mut cut_off_until = BTreeMap::new();
    let has_frames =
        |from, to| !is_ideal || scenario.layer_of(scenario.network.link_between(from, to).unwrap()).is_some();
    let room = |cargo: Cargo| {
        if is_ideal && matches!(cargo.form, Form::Whole | Form::Fragment) { cargo.size.0 as f64 } else { 0.0 }
    };
    for &event in events {
        match event {
            Event::Sent(hop) => {
                let (came, end) = (hop.time - hop.stay.length, hop.time + hop.length);
                let link = all.entry(Scope::Link(hop.from, hop.to)).or_default();
                link.busy.extend((!has_frames(hop.from, hop.to)).then(|| span(hop.time, end, 1.0)));
                let bytes = if hop.is_lost { 0.0 } else { hop.cargo.size.0 as f64 };
                link.bytes += bytes;
                let node = all.entry(Scope::Node(hop.from)).or_default();
                node.bytes += bytes;
                node.stored.push(span(came, end, room(hop.cargo)));
                node.queued.push(span(came, hop.time, 1.0));
                node.has_shared_waits |= matches!(hop.cargo.form, Form::Fragment | Form::Copy);
            }
            Event::CutOff { time, bundle, from, to, length } => {
                let earlier_end = cut_off_until.insert((bundle, from), time + length);
                all.entry(Scope::Node(from)).or_default().has_shared_waits |= earlier_end > Some(time);
                all.entry(Scope::Link(from, to))
                    .or_default()
                    .busy
                    .extend((!has_frames(from, to)).then(|| span(time, time + length, 1.0)));
                all.entry(Scope::Node(from)).or_default().queued.push(span(time, time + length, -1.0));
            }
            Event::Frames { time, from, to, length, .. }
            | Event::RoutingMessage { time, from, to, length, .. } => {
                all.entry(Scope::Link(from, to)).or_default().busy.push(span(time, time + length, 1.0));
            }
            Event::Left { time, bundle, node, cargo, stay, why } => {
                // A late custody signal may end a repeat with no departure, so its wait is not known.
                cut_off_until.extend(
                    (why == Departure::TimedOut && !is_ideal).then_some(((bundle, node), Time::NEVER)),
                );
                let node = all.entry(Scope::Node(node)).or_default();
                node.stored.push(span(time - stay.length, time, room(cargo)));
                // The others have been sent, and only wait for a custody signal.
                let has_waited = matches!(why, Departure::Fate(_) | Departure::Duplicate)
                    && why != Departure::Fate(Fate::Delivered);
                node.queued.extend(has_waited.then(|| span(time - stay.length, time, 1.0)));
                node.has_shared_waits |= matches!(cargo.form, Form::Fragment | Form::Copy);
            }
            Event::Disk { time, node, cargo, is_freed, .. } => {
                let bytes = if is_freed { -1.0 } else { 1.0 } * cargo.size.0 as f64;
                all.entry(Scope::Node(node)).or_default().stored.push(span(time, scenario.duration, bytes));
            }
            _ => {}
        }
    }
    all
}

/// The seconds of `row` in which a link was sending, and those in which it was up.
fn busy_and_up(scenario: &Scenario, link: usize, busy: &[Span], row: &Row) -> [f64; 2] {
    let without_outages = |whole: Span| {
        let outages = scenario.links[link].outages.iter().map(|it| span(it.start, it.end, -1.0));
        let cut = outages.map(move |it| Span {
            start: it.start.max(whole.start),
            end: it.end.min(whole.end),
            ..it
        });
        cut.chain([whole])
    };
    let segments = scenario.lanes_of(link).flat_map(|lane| scenario.lane(lane).timeline.segments());
    [busy.to_vec(), segments.map(|it| span(it.start, it.end, 1.0)).collect()]
        .map(|spans| area(&Vec::from_iter(spans.into_iter().flat_map(without_outages)), row))
}

/// The most that was stored for longer than an instant, and the most if all that comes in an instant comes first.
fn peak_bounds(stored: &[Span]) -> [f64; 2] {
    let at = |time: f64, holds: fn(&Span, f64) -> bool| {
        stored.iter().filter(|it| holds(it, time)).map(|it| it.amount).sum::<f64>()
    };
    let lasting: fn(&Span, f64) -> bool = |it, time| it.start <= time && time < it.end;
    let fleeting: fn(&Span, f64) -> bool =
        |it, time| time <= it.end && (it.start < time || (it.start == time && it.amount > 0.0));
    [lasting, fleeting].map(|holds| stored.iter().map(|it| at(it.start, holds)).fold(0.0, f64::max))
}

#[test]
fn utilisation_throughput_queues_and_storage_are_what_a_plain_pass_gives() {
    let mut checked = [0; 3];
    for_each_mix(360, ALL, |mix, algorithm| {
        let scenario = mix.scenario();
        let (history, statistics) = measure(&scenario, algorithm);
        let Some(events) = written_out(&history.events) else { return };
        let (recounts, nothing) = (recount(&scenario, &events), Recount::default());
        for (scope, total) in
            statistics.totals().filter(|it| matches!(it.0, Scope::Link(..) | Scope::Node(_)))
        {
            let own = recounts.get(&scope).unwrap_or(&nothing);
            assert_close(total.throughput_bps * total.end_s / 8.0, own.bytes, ("bytes", scope));
            if let Some(peak) = total.stored_peak_bytes {
                let [least, most] = peak_bounds(&own.stored);
                assert!(
                    (least..=most).contains(&(peak as f64)),
                    "{scope:?}: a peak of {peak}, not {least} to {most}"
                );
            }
            for row in statistics.over_time(scope).step_by(7).chain([total]) {
                let (seconds, when) = (row.end_s - row.start_s, (scope, row.start_s, row.end_s));
                if let Scope::Link(from, to) = scope {
                    let [busy, up] = busy_and_up(
                        &scenario,
                        scenario.network.link_between(from, to).unwrap(),
                        &own.busy,
                        &row,
                    );
                    assert!(row.utilisation <= Some(1.000_001), "{scope:?}: {row:?}");
                    assert_close(
                        row.utilisation.unwrap_or(0.0) * up,
                        if up > 1e-9 { busy } else { 0.0 },
                        ("busy", when),
                    );
                    checked[0] += u32::from(busy > 0.0);
                    continue;
                }
                assert_close(
                    row.stored_mean_bytes.unwrap() * seconds,
                    area(&own.stored, &row),
                    ("stored", when),
                );
                checked[1] += u32::from(row.stored_mean_bytes > Some(0.0));
                if !own.has_shared_waits {
                    assert_close(row.queue_mean * seconds, area(&own.queued, &row), ("queued", when));
                    checked[2] += u32::from(row.queue_mean > 0.0);
                }
            }
        }
    });
    assert!(checked.iter().all(|&rows| rows > 5_000), "only {checked:?} rows had anything to check");
}
