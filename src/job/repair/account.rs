//! What a repair has changed and what it has left, in words.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use super::cures::Cure;
use super::draft::Draft;
use super::edit::Edit;
use super::search::Search;
use super::trial::{Bench, Score, length_of, loses_bundles};
use crate::check::cause::Cause;
use crate::check::fault::RoutingFault;
use crate::plan::write::fit::in_whole_seconds;
use crate::plan::write::{Notes, joined};
use crate::plan::{Contact, Format, Network, NodePair};
use crate::report::fault_words::sentence;
use crate::report::terminal::write_lines;
use crate::report::wording::{counted, moment, rounded, span};
use crate::units::Time;

const NEW_LINE: &str = "\n           ";

pub struct Account<'a> {
    pub bench: &'a Bench<'a>,
    pub draft: &'a Draft,
    /// The score of the user's own plan.
    pub before: Score,
    pub search: &'a Search<'a>,
}

fn seconds(nanoseconds: u128) -> String {
    format!("{} s", rounded(nanoseconds as f64 / Time::SECOND.0 as f64, 6))
}

/// For how long links are up before `until`, added up.
fn link_time(network: &Network, until: Time) -> u128 {
    let segments = network.links.iter().flat_map(|link| link.timeline.segments());
    segments.map(|it| u128::from((it.end.min(until) - it.start).0)).sum()
}

fn finding(fault: &RoutingFault) -> String {
    format!("{} ({})", fault.cause.headline(), fault.kind.name())
}

impl Account<'_> {
    /// The faults that are left. Of those under a scenario's traffic, only what may explain a loss is of interest.
    fn left(&self) -> impl Iterator<Item = &RoutingFault> {
        let best = &self.search.best;
        let is_met = |it: &RoutingFault| {
            best.ways_of_the_lost
                .iter()
                .any(|&(node, to)| node == it.node && (to == it.destination || it.kind.is_of_link()))
        };
        best.faults.iter().filter(move |it| !self.bench.has_traffic() || (loses_bundles(it) && is_met(it)))
    }

    pub fn has_losses(&self) -> bool {
        self.left().any(loses_bundles)
    }

    /// The position of the first entry that an edit concerns, and what it does.
    fn describe(&self, edit: &Edit) -> (usize, String) {
        let (entries, network) = (&self.draft.plan.contacts, &self.draft.plan.network);
        let link = |(from, to): NodePair| format!("{} → {}", network.label(from), network.label(to));
        let first = |pair, is_it: &dyn Fn(&Contact) -> bool| {
            entries.iter().position(|it| it.pair() == pair && is_it(it)).unwrap_or_default()
        };
        let contact = |entry: usize| format!("the contact {}", link(entries[entry].pair()));
        match *edit {
            Edit::Round(entry) => {
                let (old, new) = (
                    entries[entry].owlt,
                    in_whole_seconds(&entries[entry], &mut Notes::default()).map(|it| it.owlt),
                );
                let light = new
                    .filter(|&new| new != old)
                    .map(|new| format!(", with a light time of {new} s in place of {old} s"));
                (
                    entry,
                    format!("{} is written in whole numbers{}", contact(entry), light.unwrap_or_default()),
                )
            }
            Edit::Drop(entry) => (entry, format!("{} carries nothing, and is left out", contact(entry))),
            Edit::Join(ref group) => {
                let Contact { from, to, start, .. } = entries[group[0]];
                let end = group.iter().map(|&entry| entries[entry].end).max().unwrap_or(start);
                let (count, link, span) = (group.len(), link((from, to)), span(start, end));
                let parts = Vec::from_iter(group.iter().map(|&entry| entries[entry]));
                let what = if joined(parts.clone()) == parts { "listed together" } else { "joined" };
                (group[0], format!("{count} contacts {link} are {what}, over {span}"))
            }
            Edit::Order(pair) => {
                let touches =
                    |it: &Contact| entries.iter().any(|other| (other.pair(), other.end) == (pair, it.start));
                (first(pair, &touches), format!("the contacts {} that touch are put in order", link(pair)))
            }
            Edit::Split(pair, time) => {
                let entry = first(pair, &|it| (it.start..it.end).contains(&time));
                (entry, format!("{} is split at {}", contact(entry), moment(time)))
            }
        }
    }

    fn changes(&self) -> impl Iterator<Item = String> {
        let mut all = Vec::from_iter(self.search.kept.iter().map(|cure| (self.describe(&cure.edit), cure)));
        all.sort_by_key(|((entry, _), cure)| (*entry, &cure.edit));
        all.into_iter().map(|((entry, what), Cure { fault, .. })| {
            let place = self.bench.original.plan.source.place(self.draft.offsets[entry]);
            format!("{place}: {what}{NEW_LINE}cures: {}. {}", finding(fault), sentence(fault))
        })
    }

    fn why_left(&self, fault: &RoutingFault) -> &'static str {
        let scenario = &self.search.best.scenario;
        if scenario.uploads.first().is_some_and(|upload| upload.time <= fault.span.start) {
            "an uploaded plan is in force then, and only the first plan is repaired"
        } else if scenario.plan.format == Format::Ion
            && matches!(fault.cause, Cause::StaleRoute | Cause::TiedRoutes)
        {
            "it takes a split, and ION drops one of two contacts that touch; use --to hdtn or --to csv"
        } else if fault.cause == Cause::EmptyContact
            && scenario.plan.format == Format::Csv
            && !scenario.network.names.is_empty()
        {
            "without that entry the named nodes would get other numbers; remove it by hand, or use --to hdtn"
        } else if let Some(remedy) = self.bench.other_remedy(fault.cause) {
            remedy
        } else if scenario.plan.origin.is_some_and(|origin| !origin.is_whole_seconds()) {
            "the plan begins at part of a second; repair what `plan convert --to hdtn` makes of it"
        } else if fault.span.end - fault.span.start <= Time::SECOND {
            "it lasts a second at most, and contacts are split only at whole seconds"
        } else if self.search.is_unfinished {
            "the trials ran out; raise --trials"
        } else {
            "each change that was tried for it made no difference to this router, or did more harm than good"
        }
    }

    fn findings_left(&self) -> impl Iterator<Item = String> {
        let (mut groups, until) = (BTreeMap::<_, Vec<_>>::new(), self.bench.original.duration);
        for fault in self.left() {
            let key = (Reverse(loses_bundles(fault)), fault.cause, fault.kind, self.why_left(fault));
            groups.entry(key).or_default().push(fault);
        }
        groups.into_iter().map(move |((Reverse(loses), .., why), mut faults)| {
            faults.sort_by_key(|fault| Reverse(length_of(fault, until)));
            let (worst, times) = (faults[0], counted(faults.len() as u64, "time"));
            let length = seconds(faults.iter().map(|fault| length_of(fault, until)).sum());
            let harm = if loses { "loses bundles" } else { "loses no bundle that could arrive" };
            let (finding, sentence) = (finding(worst), sentence(worst));
            format!("{finding}, {times}, for {length}; it {harm}{NEW_LINE}{sentence}{NEW_LINE}why: {why}")
        })
    }

    fn result(&self) -> String {
        let (changes, search) = (counted(self.search.kept.len() as u64, "change"), self.search);
        let doubt =
            if search.is_minimal { "" } else { ", of which more --trials may show some to be needless" };
        let rest = match (self.has_losses(), search.best.score.lost > 0, self.bench.has_traffic()) {
            (true, ..) => "the router still loses bundles",
            (false, false, _) => "the router loses no bundle",
            (false, true, false) => {
                "no finding explains what is still lost; rounding, outages and uploads can"
            }
            (false, true, true) => "no finding explains what is still lost; `run` gives the reasons",
        };
        format!("{changes}{doubt}; {rest}")
    }
}

impl fmt::Display for Account<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (original, best) = (self.bench.original, &self.search.best);
        let (before, after) = (self.before, best.score);
        let times = |before, after| format!("{} before, {} after", seconds(before), seconds(after));
        write_lines(f, "changed", self.changes())?;
        write_lines(f, "left", self.findings_left())?;
        write_lines(f, "router", [self.bench.router.title()])?;
        if self.bench.has_traffic() {
            let bundles = counted(before.lost as u64, "bundle");
            write_lines(f, "lost", [format!("{bundles} before, {} after", after.lost)])?;
        } else {
            write_lines(f, "lost", [times(before.lost, after.lost)])?;
            write_lines(f, "late", [times(before.late, after.late)])?;
            let dead = (before.dead_links + after.dead_links > 0)
                .then(|| times(before.dead_links, after.dead_links));
            write_lines(f, "dead links", dead)?;
        }
        let [then, now] = [original, &best.scenario].map(|it| link_time(&it.plan.network, original.duration));
        write_lines(f, "link time", [times(then, now)])?;
        write_lines(f, "result", [self.result()])
    }
}
