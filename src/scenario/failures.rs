//! Draws the random failures of a run, and adds them to the links' outages.

use std::ops::Range;

use super::{LinkSettings, NodeSettings};
use crate::input::Problem;
use crate::input::field::Section;
use crate::plan::{Contact, Network};
use crate::scenario::models::unplanned::{Failures, UncertainContacts};
use crate::scenario::models::{Purpose, stream};
use crate::units::Time;

const MOST_FAILURES: u64 = 10_000_000;

/// `spans` are in order, none overlapping.
pub(super) fn is_within(spans: &[Range<Time>], time: Time) -> bool {
    spans.get(spans.partition_point(|span| span.end <= time)).is_some_and(|span| span.start <= time)
}

/// Sorts them, and joins those that overlap or touch.
pub fn join(spans: &mut Vec<Range<Time>>) {
    spans.sort_by_key(|span| span.start);
    spans.dedup_by(|later, earlier| {
        let joined = later.start <= earlier.end;
        if joined {
            earlier.end = earlier.end.max(later.end);
        }
        joined
    });
}

pub(super) struct Draw<'a> {
    pub network: &'a Network,
    pub seed: u64,
    pub end: Time,
}

impl Draw<'_> {
    pub fn breakdowns(
        &self,
        top: &Section,
        nodes: &mut [NodeSettings],
        links: &mut [LinkSettings],
    ) -> Result<(), Problem> {
        let Self { network, seed, end } = *self;
        let of_links = links.iter().zip(&network.links).flat_map(|(settings, link)| {
            [settings.models.breakdowns, nodes[link.from].breakdowns, nodes[link.to].breakdowns]
        });
        let all = of_links.chain(nodes.iter().map(|node| node.breakdowns)).flatten();
        if all.map(|model| model.count_until(end)).fold(0, u64::saturating_add) > MOST_FAILURES {
            let cause = format!("the links would fail more than the limit of {MOST_FAILURES} times");
            return Err(top.field().problem(cause, "set a longer `mttf`, or a shorter `duration`"));
        }
        for (node, &id) in nodes.iter_mut().zip(&network.nodes) {
            if let Some(model) = node.breakdowns {
                node.failures = model.draw(end, &mut stream(seed, Purpose::NodeFailures, [id; 2], 0));
            }
        }
        for (settings, link) in links.iter_mut().zip(&network.links) {
            let ends = [link.from, link.to];
            settings.outages.extend(ends.iter().flat_map(|&node| nodes[node].failures.iter().cloned()));
            if let Some(model) = settings.models.breakdowns {
                let mut random = stream(seed, Purpose::LinkFailures, ends.map(|node| network.nodes[node]), 0);
                settings.outages.extend(model.draw(end, &mut random));
            }
        }
        Ok(())
    }

    /// Each contact comes with the chance of failing that its plan gives it.
    pub fn contacts(&self, contacts: impl Iterator<Item = (Contact, f64)>, links: &mut [LinkSettings]) {
        let network = self.network;
        let mut windows = vec![Vec::new(); links.len()];
        for (contact, chance) in contacts.filter(|(contact, _)| !contact.is_empty()) {
            if let Some(link) = network.link_between(contact.from, contact.to) {
                let chance = links[link].models.contact_failure.unwrap_or(chance);
                windows[link].push((contact.start..contact.end, chance));
            }
        }
        for ((settings, link), mut windows) in links.iter_mut().zip(&network.links).zip(windows) {
            windows.sort_by_key(|(window, _)| (window.start, window.end));
            let ends = [link.from, link.to].map(|node| network.nodes[node]);
            let mut random = stream(self.seed, Purpose::ContactFailures, ends, 0);
            settings.outages.extend(UncertainContacts(windows).draw(self.end, &mut random));
        }
    }
}
