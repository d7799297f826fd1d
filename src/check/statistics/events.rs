//! What each event of a history adds to the statistics.

use std::io;

use super::series::Occupancy;
use super::stays::{Repeats, VisitKey};
use super::throughput::Bits;
use super::{LinkEnds, Scope, Statistics};
use crate::sim::history::{Cargo, Departure, Event, Fate, Form, History, Hop, Stay};
use crate::units::{NodeId, Size, Time};

/// A link's frames, kept until it is known whose they are. Only the event that ends their bundle's
/// transmission says so.
pub enum FrameLog {
    Open(Repeats, Bits),
    /// The receiver has all of this cargo, but a lost acknowledgement may still cause repeats.
    Through(Cargo),
}

impl Statistics<'_> {
    fn may_be_split(&self, cargo: Cargo) -> bool {
        matches!(cargo.form, Form::Whole | Form::Fragment)
            && self.scenario.flows.get(cargo.flow).is_some_and(|flow| flow.fragment.is_some())
    }

    fn note_arrival(&mut self, visit: VisitKey, time: Time, cargo: Cargo) {
        if self.may_be_split(cargo) {
            self.stays.note_arrival(visit, time, cargo.size);
        }
    }

    /// Ends a bundle's stay at a node, and gives the spans of it in which the bundle has waited.
    fn end_stay(&mut self, visit @ (_, node): VisitKey, stay: [Time; 2], cargo: Cargo) -> Vec<[Time; 2]> {
        let (spans, repeats) = self.stays.depart(visit, stay, self.may_be_split(cargo).then_some(cargo.size));
        self.count_repeats(node, cargo, &repeats);
        spans
    }

    /// Counts repeated frames for the scopes that the frames themselves did not name.
    fn count_repeats(&mut self, node: NodeId, cargo: Cargo, repeats: &[(Time, u64)]) {
        for &(time, count) in repeats {
            let mut scopes = self.around(node, cargo);
            scopes.retain(|scope| !matches!(scope, Scope::Total | Scope::Node(_)));
            self.count(&scopes, time, |cell| cell.retransmissions += count as f64);
        }
    }

    fn note_stored(&mut self, node: NodeId, time: Time, stay: Stay) {
        if !self.counts_disks {
            self.count(&[Scope::Node(node)], time, |cell| cell.peak = cell.peak.max(stay.stored.0));
        }
    }

    /// Counts `times` such hops at `time`, each after a wait of `waited` seconds.
    fn count_hop(&mut self, hop: &Hop, time: Time, times: u64, waited: f64) {
        let (link, scopes) = (Scope::Link(hop.from, hop.to), self.around(hop.from, hop.cargo));
        self.count(&[&scopes[..], &[link]].concat(), time, |cell| {
            cell.transmissions += times as f64;
            cell.waited += times as f64 * waited;
        });
        self.note_stored(hop.from, time, hop.stay);
        if hop.is_lost {
            self.count(&[link], time, |cell| cell.drop(Fate::Lost));
        }
    }

    /// What a hop adds to which scopes, and during which spans.
    fn levels(&self, hop: &Hop, waits: &[[Time; 2]]) -> Vec<(Vec<Scope>, [Time; 2], Occupancy)> {
        let (link, end) = (Scope::Link(hop.from, hop.to), hop.time + hop.length);
        // At its node, the bundle that a copy is made of is counted when it leaves itself.
        let scopes = if hop.cargo.form == Form::Copy { Vec::new() } else { self.around(hop.from, hop.cargo) };
        let queued = |&span| ([&scopes[..], &[link]].concat(), span, Occupancy::QUEUED);
        let mut levels: Vec<_> = waits.iter().filter(|[from, to]| from < to).map(queued).collect();
        levels.push((scopes, [hop.time - hop.stay.length, end], self.stored(hop.cargo)));
        levels
            .extend(self.is_plain(hop.from, hop.to).then(|| (vec![link], [hop.time, end], Occupancy::BUSY)));
        levels
    }

    /// Adds `bytes` as `bits` cross their link, `delay` later.
    fn carry(&mut self, scopes: &[Scope], bits: &Bits, delay: Time, bytes: f64) {
        for (span, share) in bits.shares() {
            for (bin, part) in self.bins.shares(span.map(|time| time + delay)) {
                scopes.iter().for_each(|&scope| {
                    self.series.entry(scope).or_default().cell(bin).bytes += bytes * share * part
                });
            }
        }
    }

    fn senders(&self, hop: &Hop) -> [Scope; 3] {
        let [node, queue] = self.of_place(hop.from, hop.cargo);
        [node, queue, Scope::Link(hop.from, hop.to)]
    }

    fn send(&mut self, hop: &Hop) {
        let (link, span) = ((hop.from, hop.to), [hop.time, hop.time + hop.length]);
        let waits = self.end_stay((hop.bundle, hop.from), [hop.time - hop.stay.length, hop.time], hop.cargo);
        let waited = waits.iter().map(|&[from, to]| (to - from).as_secs_f64()).sum();
        self.count_hop(hop, hop.time + hop.length, 1, waited);
        for (scopes, span, level) in self.levels(hop, &waits) {
            self.hold(&scopes, span, level);
        }
        let mut bits = Bits::default();
        if let Some(log) = self.frame_logs.get_mut(&link)
            && let FrameLog::Open(repeats, frames) = std::mem::replace(log, FrameLog::Through(hop.cargo))
        {
            self.count_repeats(hop.from, hop.cargo, &repeats);
            bits = frames;
        }
        // A stream's frames may be of any of its bundles. Its repeats count for the oldest.
        if self.is_stream(hop.from, hop.to) {
            self.frame_logs.insert(link, FrameLog::Through(hop.cargo));
            let key = (hop.bundle, hop.from, hop.to);
            bits = self.streamed.remove(&key).unwrap_or_default().0;
            // What a connection had beyond a fragment when it died is sent anew.
            let rest = bits.split_off(hop.cargo.size).filter(|_| self.is_up(link, span[1]));
            self.streamed.extend(rest.map(|rest| (key, (rest, false))));
        }
        if hop.is_lost {
            return;
        }
        if bits.is_empty() {
            bits.add(self.scenario, &self.bins, link, span, hop.cargo.size);
        }
        self.carry(&self.senders(hop), &bits, Time::ZERO, hop.cargo.size.0 as f64);
        let destination =
            self.scenario.flows.get(hop.cargo.flow).map(|flow| self.scenario.network.nodes[flow.to]);
        if destination != Some(hop.to) {
            self.note_arrival((hop.bundle, hop.to), hop.time + hop.length + hop.owlt, hop.cargo);
        } else if hop.cargo.form != Form::Signal {
            self.last_hops.entry(hop.bundle).or_default().push((*hop, bits));
        }
    }

    /// Counts the skipped laps of a loop, each at its own time.
    fn repeat(&mut self, hop: &Hop, times: u64, period: Time) {
        let (came, end, period) = (hop.time - hop.stay.length, hop.time + hop.length, period.0.max(1));
        let before = |part, time| repeated_before(part, times, Time(period), time);
        let levels = self.levels(hop, &[[came, hop.time]]);
        for bin in self.bins.covering([came + Time(period), end + Time(period.saturating_mul(times))]) {
            let span = self.bins.span(bin);
            let seconds = |part| (before(part, span.end) - before(part, span.start)).as_secs_f64();
            for (scopes, part, level) in &levels {
                self.count(scopes, span.start, |cell| cell.area.add(*level, seconds(*part)));
            }
            if before([came, end], span.end) > before([came, end], span.end - Time::TICK) {
                self.note_stored(hop.from, span.start, hop.stay);
            }
            let last = if span.end == self.bins.end { span.end } else { span.end - Time::TICK };
            let laps_by = |time: Time| ((time - end).0 / period).min(times);
            let laps = laps_by(last) - laps_by(span.start - Time::TICK);
            if laps > 0 {
                self.count_hop(hop, span.start, laps, hop.stay.length.as_secs_f64());
            }
            let sent = if hop.length == Time::ZERO {
                laps as f64
            } else {
                seconds([hop.time, end]) / hop.length.as_secs_f64()
            };
            self.count(&self.senders(hop), span.start, |cell| cell.bytes += sent * hop.cargo.size.0 as f64);
        }
    }

    fn repeat_frame(&mut self, link: Scope, frame: [Time; 2], times: u64, period: Time) {
        for bin in self.bins.covering([frame[0] + period, frame[1] + Time(period.0.saturating_mul(times))]) {
            let span = self.bins.span(bin);
            let [before, by_the_end] =
                [span.start, span.end].map(|time| repeated_before(frame, times, period, time));
            self.count(&[link], span.start, |cell| cell.area.busy += (by_the_end - before).as_secs_f64());
        }
    }

    fn leave(&mut self, time: Time, visit @ (_, node): VisitKey, cargo: Cargo, stay: Stay, why: Departure) {
        let (scopes, span) = (self.around(node, cargo), [time - stay.length, time]);
        self.hold(&scopes, span, self.stored(cargo));
        if cargo.form == Form::Copy {
            // It has no stay of its own, only a transmission that may have been cut off just now.
            let repeats = self.stays.take_cut_off(visit, time);
            self.count_repeats(node, cargo, &repeats);
        } else if matches!(why, Departure::Fate(_) | Departure::Duplicate) {
            for span in self.end_stay(visit, span, cargo) {
                self.hold(&scopes, span, Occupancy::QUEUED);
            }
        }
        self.note_stored(node, time, stay);
        match why {
            Departure::Fate(fate) if cargo.form != Form::Signal => {
                self.count(&scopes[..2], time, |cell| cell.drop(fate))
            }
            Departure::TimedOut => {
                self.count(&scopes, time, |cell| cell.retransmissions += 1.0);
                self.note_arrival(visit, time, cargo);
            }
            _ => {}
        }
    }

    fn note_frames(&mut self, link: LinkEnds, span: [Time; 2], size: Size, repeats: u64) {
        let ((from, to), [time, _]) = (link, span);
        self.count(&[Scope::Total, Scope::Node(from), Scope::Link(from, to)], time, |cell| {
            cell.retransmissions += repeats as f64
        });
        let open = || FrameLog::Open(Vec::new(), Bits::default());
        let log = self.frame_logs.entry(link).or_insert_with(open);
        // A bundle's first frames are no repeats.
        if repeats == 0 && matches!(log, FrameLog::Through(_)) {
            *log = open();
        }
        // An HDTN node's history says whose each repeat is.
        let repeats = if self.counts_disks { 0 } else { repeats };
        match log {
            FrameLog::Open(earlier, bits) => {
                earlier.extend((repeats > 0).then_some((time, repeats)));
                bits.add(self.scenario, &self.bins, link, span, size);
            }
            &mut FrameLog::Through(cargo) => self.count_repeats(from, cargo, &[(time, repeats)]),
        }
    }

    /// Counts a delivered bundle's bits as they arrive, in the transmissions that have brought it.
    fn deliver(&mut self, time: Time, mut hops: Vec<(Hop, Bits)>, scopes: &[Scope], size: Size) {
        let landing = |hop: &Hop| hop.time + hop.length + hop.owlt;
        hops.retain(|(hop, _)| landing(hop) <= time);
        if let Some(whole) = hops.iter().position(|(hop, _)| hop.cargo.size == size && landing(hop) == time) {
            hops = vec![hops.swap_remove(whole)];
        }
        let brought: f64 = hops.iter().map(|(hop, _)| hop.cargo.size.0 as f64).sum();
        for (hop, bits) in hops.iter().filter(|_| brought > 0.0) {
            self.carry(scopes, bits, hop.owlt, size.0 as f64 * (hop.cargo.size.0 as f64 / brought));
        }
    }
}

/// How much of the `times` repeats of a span, which is no longer than the `period`, lies before `time`.
fn repeated_before([from, to]: [Time; 2], times: u64, period: Time, time: Time) -> Time {
    let (elapsed, period) = ((time - from - period).0.min(period.0.saturating_mul(times)), period.0.max(1));
    Time(elapsed / period * (to - from).0 + (elapsed % period).min((to - from).0))
}

impl History for Statistics<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        match *event {
            Event::Created { time, bundle, flow, source, size, .. } => {
                self.count(&[&self.of_flow(flow)[..], &[Scope::Node(source)]].concat(), time, |cell| {
                    cell.created += 1.0
                });
                self.note_arrival((bundle, source), time, Cargo { flow, size, form: Form::Whole });
            }
            Event::Sent(hop) => self.send(&hop),
            Event::Repeated { hop, times, period } => self.repeat(&hop, times, period),
            Event::CutOff { time, bundle, from, to, length } => {
                self.streamed.entry((bundle, from, to)).and_modify(|(_, is_cut)| *is_cut = true);
                let open = self.frame_logs.remove(&(from, to));
                let repeats = if let Some(FrameLog::Open(repeats, _)) = open { repeats } else { Vec::new() };
                self.stays.note_cut_off((bundle, from), [time, time + length], repeats);
                if self.is_plain(from, to) {
                    self.occupy(from, to, [time, time + length]);
                }
            }
            Event::Frames { time, from, to, length, bytes, frames, repeats } => {
                self.occupy(from, to, [time, time + length]);
                // An HF frame may hold only a part of a packet. Radios send no acknowledgements of their own.
                if frames > 0 || self.is_hf(from, to) {
                    self.note_frames((from, to), [time, time + length], bytes, repeats);
                }
            }
            Event::Streamed { time, bundle, from, to, length, size } => {
                let (bits, is_cut) = self.streamed.entry((bundle, from, to)).or_default();
                if std::mem::take(is_cut) {
                    *bits = Bits::default();
                }
                bits.add(self.scenario, &self.bins, (from, to), [time, time + length], size);
            }
            Event::RoutingMessage { time, from, to, length, .. } => {
                self.occupy(from, to, [time, time + length])
            }
            Event::RepeatedFrame { time, from, to, length, times, period } => {
                self.repeat_frame(Scope::Link(from, to), [time, time + length], times, period)
            }
            Event::Resent { time, node, cargo, .. } => self.count_repeats(node, cargo, &[(time, 1)]),
            Event::Disk { time, node, cargo, stored, is_freed, .. } => {
                let bytes = if is_freed { -1.0 } else { 1.0 } * cargo.size.0 as f64;
                for scope in self.around(node, cargo) {
                    self.series.entry(scope).or_default().store(&self.bins, time, bytes);
                }
                self.count(&[Scope::Node(node)], time, |cell| cell.peak = cell.peak.max(stored.0));
            }
            Event::Left { time, bundle, node, cargo, stay, why } => {
                self.leave(time, (bundle, node), cargo, stay, why)
            }
            Event::Ended { time, bundle, node, fate: Fate::Delivered, flow, size, age } => {
                let (scopes, hops) = (self.of_flow(flow), self.last_hops.remove(&bundle));
                self.deliver(time, hops.unwrap_or_default(), &scopes, size);
                self.count(&[&scopes[..], &[Scope::Node(node)]].concat(), time, |cell| {
                    cell.delivered += 1.0;
                    cell.delay += age.as_secs_f64();
                });
            }
            Event::Ended { time, bundle, fate, flow, .. } => {
                self.last_hops.remove(&bundle);
                self.count(&self.of_flow(flow), time, |cell| cell.drop(fate))
            }
            _ => {}
        }
        Ok(())
    }
}
