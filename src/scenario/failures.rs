//! Draws the random failures of a run, and adds them to the links' outages.

use std::ops::Range;

use super::{LinkSettings, NodeSettings};
use crate::input::Problem;
use crate::input::field::Section;
use crate::plan::{Contact, Network};
use crate::scenario::models::unplanned::failed_contacts;
use crate::scenario::models::{Purpose, stream};
use crate::units::Time;

const MOST_FAILURES: u64 = 10_000_000;

/// Whether `time` is in one of `spans`, which are in order, none overlapping.
pub(super) fn is_within(spans: &[Range<Time>], time: Time) -> bool {
    spans.get(spans.partition_point(|span| span.end <= time)).is_some_and(|span| span.start <= time)
}

/// Sorts spans, and joins those that overlap or touch.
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
        let all = of_links.chain(nodes.iter().map(|node| node.breakdowns));
        let count = all.map(|model| model.count_until(end)).fold(0, u64::saturating_add);
        let cause = format_args!("the links would fail more than the limit of {MOST_FAILURES} times");
        top.refuse_if(count > MOST_FAILURES, cause, "set a longer `mttf`, or a shorter `duration`")?;
        for (node, &id) in nodes.iter_mut().zip(&network.nodes) {
            node.failures = node.breakdowns.draw(end, || stream(seed, Purpose::NodeFailures, [id; 2], 0));
        }
        for (settings, link) in links.iter_mut().zip(&network.links) {
            let ends = [link.from, link.to];
            settings.outages.extend(ends.iter().flat_map(|&node| nodes[node].failures.iter().cloned()));
            let random = || stream(seed, Purpose::LinkFailures, ends.map(|node| network.nodes[node]), 0);
            settings.outages.extend(settings.models.breakdowns.draw(end, random));
        }
        Ok(())
    }

    /// Draws the contacts that fail. Each comes with the chance of failing that its plan gives it.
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
            settings.outages.extend(failed_contacts(&windows, &mut random));
        }
    }
}
