//! The edits that might cure a trial's faults. Only another trial tells whether they do.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::draft::Draft;
use super::edit::Edit;
use super::trial::{Bench, Trial, is_fleeting, length_of, loses_bundles};
use crate::check::cause::Cause;
use crate::check::fault::RoutingFault;
use crate::input::Problem;
use crate::plan::write::fit::in_whole_seconds;
use crate::plan::write::{Notes, groups_to_join};
use crate::plan::{Contact, Format, Network, NodePair, Segment};
use crate::units::{NodeId, Time};

/// An edit, and the fault that it is for.
#[derive(Clone)]
pub struct Cure {
    pub edit: Edit,
    pub fault: RoutingFault,
}

/// The kinds of cure, the surest first.
pub const APPROACHES: [Approach; 3] = [Approach::Rewrite, Approach::Refresh, Approach::BreakTie];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Approach {
    /// Rewrites entries that the router trips over.
    Rewrite,
    /// Has the node that is at fault compute its routes again.
    Refresh,
    /// Changes which of several equally early routes the nodes pick.
    BreakTie,
}

pub struct Cures<'a> {
    bench: &'a Bench<'a>,
    draft: &'a Draft,
    /// Each edit that rewrites an oddity of the plan, with the link and the time that it concerns.
    rewrites: Vec<(Edit, Contact)>,
}

impl<'a> Cures<'a> {
    pub fn new(bench: &'a Bench, draft: &'a Draft) -> Result<Self, Problem> {
        let entries = &draft.plan.contacts;
        // A contact that has no whole second would be gone, and its findings with it.
        let survives = |&entry: &usize| {
            entries[entry].is_empty()
                || in_whole_seconds(&entries[entry], &mut Notes::default()).is_some_and(|it| !it.is_empty())
        };
        let rounds =
            draft.misread()?.into_iter().filter(survives).map(|entry| (Edit::Round(entry), entries[entry]));
        let empties = (0..entries.len()).filter(|&entry| entries[entry].is_empty());
        let drops = empties.map(|entry| (Edit::Drop(entry), entries[entry]));
        let chance = |entry: usize| draft.plan.failure_chances.get(&draft.plan.offsets[entry]);
        let groups = groups_to_join(entries, draft.plan.format)
            .into_iter()
            .filter(|group| group.len() > 1 && group.iter().all(|&entry| chance(entry) == chance(group[0])));
        let joins = groups.map(|group| {
            let end = group.iter().map(|&entry| entries[entry].end).max().unwrap_or_default();
            (Edit::Join(group.clone()), Contact { end, ..entries[group[0]] })
        });
        Ok(Self { bench, draft, rewrites: rounds.chain(drops).chain(joins).collect() })
    }

    /// The cures of one approach that `is_new` lets through, those of the gravest faults first.
    pub fn propose(&self, trial: &Trial, approach: Approach, is_new: impl Fn(&Edit) -> bool) -> Vec<Cure> {
        let (network, mut faults) = (&*trial.scenario.network, Vec::from_iter(&trial.faults));
        faults.sort_by_key(|it| Reverse((loses_bundles(it), length_of(it, trial.scenario.duration))));
        faults.retain(|it| approach == Approach::Rewrite || self.bench.other_remedy(it.cause).is_none());
        let edits = match approach {
            Approach::Rewrite => self.rewrites(&faults),
            // ION drops one of two contacts that touch.
            _ if self.draft.plan.format == Format::Ion => Vec::new(),
            Approach::Refresh => {
                let mut refreshed = HashSet::new();
                let first_new = |fault: &'_ RoutingFault| {
                    let mut splits = refreshes(network, fault);
                    let (pair, time) = splits.find(|&(pair, time)| is_new(&Edit::Split(pair, time)))?;
                    // One split has a node compute all of its routes.
                    refreshed.insert((fault.node, time)).then_some(Edit::Split(pair, time))
                };
                let edits = Vec::from_iter(faults.iter().copied().map(first_new));
                edits.into_iter().zip(faults).filter_map(|(edit, fault)| Some((edit?, fault))).collect()
            }
            Approach::BreakTie => {
                let first_new = |fault| tie_breaks(network, fault).find(&is_new).map(|edit| (edit, fault));
                faults.into_iter().filter(|fault| !is_fleeting(fault)).filter_map(first_new).collect()
            }
        };
        let mut seen = HashSet::new();
        let new = edits.into_iter().filter(|(edit, _)| is_new(edit) && seen.insert(edit.clone()));
        new.map(|(edit, fault)| Cure { edit, fault: fault.clone() }).collect()
    }

    fn rewrites<'f>(&self, faults: &[&'f RoutingFault]) -> Vec<(Edit, &'f RoutingFault)> {
        let link_of = |it: &RoutingFault| {
            it.held_link.or(it.kind.is_of_link().then_some(it.destination)).map(|to| (it.node, to))
        };
        let with_its_fault = |(edit, contact): &(Edit, Contact)| {
            let is_in_time = |it: &RoutingFault| it.span.end >= contact.start.min(contact.end);
            let on_link = faults.iter().filter(|it| link_of(it) == Some(contact.pair()));
            let nearest = on_link.min_by_key(|it| (!is_in_time(it), it.span.start.max(contact.end)));
            // A node routes round its own links that are down, and any node's search may misread an entry.
            let is_misled = |it: &&&RoutingFault| {
                matches!(edit, Edit::Round(_)) || (it.node == contact.from && is_in_time(it))
            };
            Some((edit.clone(), *nearest.or_else(|| faults.iter().find(is_misled))?))
        };
        let touching = faults.iter().filter(|fault| fault.cause == Cause::TouchingContacts);
        let orders = touching.filter_map(|&fault| {
            let to = link_of(fault).map(|(_, to)| to).or(fault.example.best_path.get(1).copied())?;
            Some((Edit::Order((fault.node, to)), fault))
        });
        self.rewrites.iter().filter_map(with_its_fault).chain(orders).collect()
    }
}

fn segments(network: &Network, (from, to): NodePair, time: Time) -> &[Segment] {
    network.link_between(from, to).map_or(&[], |link| network.links[link].timeline.remaining(time))
}

fn can_split(network: &Network, &(pair, time): &(NodePair, Time)) -> bool {
    segments(network, pair, time).first().is_some_and(|segment| segment.start < time)
}

fn whole_second(time: Time) -> Time {
    Time::seconds(time.whole_seconds())
}

/// The splits of a node's own contacts in the seconds around the start of its fault.
fn refreshes(network: &Network, fault: &RoutingFault) -> impl Iterator<Item = (NodePair, Time)> {
    let (start, node) = (fault.span.start, fault.node);
    let (before, after) = (whole_second(start), start.next_whole_second());
    // At the very moment at which one route overtakes another, the router may still pick the old one.
    let times = if before < start && after < fault.span.end { [after, before] } else { [before, after] };
    let own = network.index_of(node).into_iter().flat_map(|node| network.outgoing(node));
    let neighbours: Vec<NodeId> =
        fault.next_hop.into_iter().chain(own.map(|it| network.receiver(it))).collect();
    let split_at =
        move |time| neighbours.iter().map(|&to| ((node, to), time)).find(|it| can_split(network, it));
    times.into_iter().filter(|&time| time < fault.span.end && !fault.kind.is_of_link()).filter_map(split_at)
}

/// The splits of the best route's contacts at the last second at which each still serves. Of the ways that are
/// in time for a contact, HDTN's CGR keeps the last to arrive, and the late part of a split contact is then that way.
fn tie_breaks(network: &Network, fault: &RoutingFault) -> impl Iterator<Item = Edit> {
    let (mut time, mut hops) = (fault.example.time, Vec::new());
    for pair in fault.example.best_path.windows(2).map(|ends| (ends[0], ends[1])) {
        let landing = |it: &&Segment| it.start.max(time) + it.owlt;
        let Some(segment) = segments(network, pair, time).iter().min_by_key(landing) else { break };
        hops.push((pair, segment));
        time = landing(&segment);
    }
    let mut splits = Vec::new();
    for (pair, segment) in hops.into_iter().rev() {
        time = whole_second((time - segment.owlt).min(segment.end - Time::TICK));
        splits.push((pair, time));
    }
    splits.reverse();
    let earlier = Vec::from_iter(splits.iter().map(|&(pair, time)| (pair, time - Time::SECOND)));
    let possible = splits.into_iter().chain(earlier).filter(|split| can_split(network, split));
    possible.map(|(pair, time)| Edit::Split(pair, time))
}
