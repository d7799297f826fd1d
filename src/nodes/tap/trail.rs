//! Where the parts of one bundle have been seen.

use rangemap::RangeSet;

use crate::hdtn::bundle::{Part, Sighting};
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::hdtn::Track;
use crate::sim::history::{Cargo, Fate, Form};
use crate::units::{Size, Time};

#[derive(Clone)]
pub enum Presence {
    There,
    Crossing(LinkIndex),
    /// It has left by this link, and has landed or is a custodian's to send again.
    Passed(LinkIndex),
    /// The track says where and when.
    Lost(Track, Fate),
}

/// The latest visit of some part of the bundle to a node.
#[derive(Clone)]
pub struct Visit {
    pub node: NodeIndex,
    pub track: Track,
    pub part: Part,
    pub presence: Presence,
}

pub struct Trail {
    /// No two at one node overlap. The last is the furthest.
    visits: Vec<Visit>,
    arrived: RangeSet<u64>,
    /// The bundle as it was created.
    pub cargo: Cargo,
    pub has_ended: bool,
    pub expiry: Time,
}

impl Visit {
    fn is_there(&self) -> bool {
        matches!(self.presence, Presence::There)
    }

    fn overlaps(&self, node: NodeIndex, part: &Part) -> bool {
        self.node == node && self.part.start < part.end && part.start < self.part.end
    }

    /// What is left of it on either side of `part`.
    fn outside(&self, part: &Part) -> impl Iterator<Item = Self> {
        let end = self.part.start.saturating_add(self.track.cargo.size.0);
        let sides =
            [self.part.start..part.start, part.end..self.part.end].into_iter().filter(|it| !it.is_empty());
        sides.map(move |part| {
            let size = Size(part.end.min(end).saturating_sub(part.start));
            let cargo = Cargo { size, form: Form::Fragment, ..self.track.cargo };
            Self { track: Track { cargo, ..self.track.clone() }, part, ..self.clone() }
        })
    }
}

impl Trail {
    pub fn new(first: Visit, expiry: Time) -> Self {
        Self {
            cargo: first.track.cargo,
            visits: vec![first],
            arrived: RangeSet::new(),
            has_ended: false,
            expiry,
        }
    }

    pub fn held_at(&self, node: NodeIndex) -> Vec<Track> {
        self.visits.iter().filter(|it| it.node == node && it.is_there()).map(|it| it.track.clone()).collect()
    }

    /// Takes out the visits of `part` to `node`, and keeps the rest of any that have more.
    fn take(&mut self, node: NodeIndex, part: &Part) -> Vec<Visit> {
        let taken = Vec::from_iter(self.visits.extract_if(.., |visit| visit.overlaps(node, part)));
        taken.iter().flat_map(|visit| visit.outside(part)).for_each(|rest| self.put(rest));
        taken
    }

    fn put(&mut self, visit: Visit) {
        let position = self.visits.partition_point(|it| it.track.path.hops() <= visit.track.path.hops());
        self.visits.insert(position, visit);
    }

    /// Gives whether it has come round a loop.
    pub fn come(&mut self, visit: Visit) -> bool {
        let earlier = self.take(visit.node, &visit.part);
        let has_looped = earlier.iter().any(|it| it.track.path.hops() < visit.track.path.hops());
        self.put(visit);
        has_looped
    }

    /// Gives what leaves, and whether that was still at the node. It has `size` if it is a fragment.
    pub fn leave(
        &mut self,
        node: NodeIndex,
        sighting: &Sighting,
        size: Size,
        link: LinkIndex,
        now: Time,
    ) -> Option<(Track, bool)> {
        let (part, earlier) = (sighting.part(), self.take(node, &sighting.part()));
        let (mut track, was_there) = (earlier.first()?.track.clone(), earlier.iter().any(Visit::is_there));
        if sighting.fragment.is_some() {
            track.cargo = Cargo { size, form: Form::Fragment, ..track.cargo };
        }
        self.put(Visit {
            node,
            track: Track { since: now, ..track.clone() },
            part,
            presence: Presence::Crossing(link),
        });
        Some((track, was_there))
    }

    pub fn end_crossing(&mut self, from: NodeIndex, part: &Part, presence: Presence) {
        let crossing = self
            .visits
            .iter_mut()
            .filter(|it| it.overlaps(from, part) && matches!(it.presence, Presence::Crossing(_)));
        crossing.for_each(|visit| visit.presence = presence.clone());
    }

    /// Notes a part at the destination, and gives whether any of it is new there.
    pub fn arrive(&mut self, part: Part) -> bool {
        let is_new = !self.has_arrived(&part);
        self.arrived.insert(part);
        is_new
    }

    pub fn has_arrived(&self, part: &Part) -> bool {
        self.arrived.gaps(part).next().is_none()
    }

    /// The visit that says best why the bundle has not arrived: the furthest of the first part that is missing.
    pub fn take_furthest(&mut self) -> Option<Visit> {
        let missing = self.arrived.gaps(&crate::hdtn::bundle::WHOLE).next()?.start;
        let position = self.visits.iter().rposition(|visit| visit.part.contains(&missing))?;
        Some(self.visits.remove(position))
    }

    pub fn stored_fragments(&self) -> impl Iterator<Item = &Visit> {
        self.visits.iter().filter(|it| it.is_there() && it.track.cargo.form == Form::Fragment)
    }
}
