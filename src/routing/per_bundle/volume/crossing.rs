//! How one bundle gets across one link, behind what is queued and booked for it.

use super::bookings::{Bookings, Part};
use crate::plan::{LinkIndex, Segment, Volume};
use crate::routing::RoutingContext;
use crate::routing::decision::{Backlog, Query};
use crate::units::{Size, Time};

pub struct Crossing {
    pub landing: Time,
    /// The fragments that go in windows before the last.
    pub earlier_parts: Vec<Part>,
    pub last_part: Part,
    /// The time to wait for, if the bundle is to let an earlier chance pass.
    pub not_before: Option<Time>,
}

impl Crossing {
    pub fn parts(&self) -> impl Iterator<Item = Part> {
        self.earlier_parts.iter().copied().chain([self.last_part])
    }
}

/// A bundle that is looking for its way.
#[derive(Clone, Copy)]
pub struct Traveller<'a> {
    pub context: &'a RoutingContext<'a>,
    pub bundle: &'a Query,
    pub backlogs: &'a [Backlog],
    pub bookings: &'a Bookings,
}

/// Takes what a window of `room` sends out of the backlogs, and gives its bytes. A bundle that does not fit stays.
fn drain(ahead: &mut [Backlog], room: u64) -> u64 {
    ahead.iter_mut().fold(0, |taken, backlog| {
        let (left, size) = (room - taken, backlog.bundle_size());
        let is_cut_whole = backlog.bytes.0 > left && !backlog.may_fragment;
        let bytes = if is_cut_whole { left - left % size } else { backlog.bytes.0.min(left) };
        backlog.bytes.0 -= bytes;
        backlog.bundles = backlog.bundles.saturating_sub(bytes / size.max(1));
        taken + bytes
    })
}

impl Traveller<'_> {
    /// What goes before the bundle on `link`, in that order.
    fn queued_for(&self, link: LinkIndex) -> Vec<Backlog> {
        let network = self.context.network();
        if self.backlogs.is_empty() || network.links[link].from != self.context.source {
            return Vec::new();
        }
        let is_ahead =
            |it: &&Backlog| it.neighbour == network.receiver(link) && it.priority >= self.bundle.priority;
        let mut ahead = Vec::from_iter(self.backlogs.iter().filter(is_ahead).copied());
        ahead.sort_by_key(|it| !it.priority);
        ahead
    }

    /// The bundle's earliest way over `link` from `ready` on, if it lands before `best`.
    pub fn cross(&self, link: LinkIndex, ready: Time, mut best: Time) -> Option<Crossing> {
        let Self { context, bundle, bookings, .. } = *self;
        // Links of several types share a backlog, but each bundle takes one of them.
        let whole = &context.network().links[link];
        let group = context
            .timetable
            .group(link, if whole.from == context.source { &bundle.barred_types } else { &[] });
        let (timeline, pooled) =
            group.as_ref().map_or((&whole.timeline, None), |it| (&it.single, it.pooled.as_ref()));
        let part_at = |segment: &Segment, start: Time| {
            let own_room = segment.room_from(start, Volume::default()).0;
            let shared = pooled.and_then(|it| it.at(start));
            let room = shared.map_or(own_room, |it| it.room_from(start, Volume::default()).0);
            let bytes = bookings.free(link, segment.window_end, room, bundle);
            (Part { link, window_end: segment.window_end, room, bytes }, own_room)
        };
        let (mut ahead, mut rest, mut parts) = (self.queued_for(link), bundle.size.0, Vec::new());
        let (ready, mut found) = (context.usable_from(link, ready), None);
        // The end of the last window that has been looked at, and when the bundle would leave if nothing held it.
        let (mut window_end, mut unheld) = (Time::ZERO, None::<Time>);
        for segment in timeline.remaining(ready) {
            let start = segment.start.max(ready);
            if start >= best {
                break;
            }
            let is_new_window = std::mem::replace(&mut window_end, segment.window_end) != segment.window_end;
            // Later in a window, only a shorter light time can be worth a wait. A router cannot choose among parallel links.
            if unheld.map_or(!is_new_window, |finish| pooled.is_some() || (!is_new_window && start < finish))
            {
                continue;
            }
            let (part, own_room) = part_at(segment, start);
            let before = if is_new_window { drain(&mut ahead, part.room) } else { 0 };
            let free =
                part.bytes.saturating_sub(before).min(if bundle.may_fragment { u64::MAX } else { own_room });
            // Bundles that are held for the same moment are in no backlog.
            let before = if unheld.is_some() && whole.from == context.source {
                before + (part.room - part.bytes)
            } else {
                before
            };
            if free < rest {
                if bundle.may_fragment && free > 0 && unheld.is_none() {
                    parts.push(Part { bytes: free, ..part });
                    rest -= free;
                }
                continue;
            }
            let in_turn =
                pooled.unwrap_or(timeline).transmit(start, Size(before + rest), Volume::default())?;
            let alone = pooled.and_then(|_| timeline.transmit(start, Size(rest), Volume::default()));
            let sent = alone.filter(|it| it.finish > in_turn.finish).unwrap_or(in_turn);
            if sent.finish + sent.owlt < best {
                best = sent.finish + sent.owlt;
                let (earlier_parts, last_part) = (parts.clone(), Part { bytes: rest, ..part });
                found = Some(Crossing {
                    landing: best,
                    earlier_parts,
                    last_part,
                    not_before: unheld.map(|_| start),
                });
            }
            unheld.get_or_insert(sent.finish);
        }
        found
    }
}
