//! What is odd in a plan that reads without error, and what HDTN and ION would make of it.

use std::collections::{BTreeSet, HashSet};

use crate::input::{Problem, Warnings};
use crate::plan::write::Notes;
use crate::plan::write::fit::Fitted;
use crate::plan::{Contact, ContactPlan, Format, Network, NodeIndex, hdtn};
use crate::units::{NodeId, Time};

const MEND: &str = "`plan convert --mend` joins them";
/// Above this, the search from every node would take longer than a check should.
const MOST_NODES_SEARCHED: usize = 1_000;
const NAMED: usize = 8;

pub struct PlanCheck {
    /// Entries that carry something, and their endpoints.
    pub contacts: usize,
    pub nodes: usize,
    pub span: Option<(Time, Time)>,
    pub warnings: Vec<Problem>,
}

pub fn check(plan: &ContactPlan) -> Result<PlanCheck, Problem> {
    let mut carrying: Vec<_> =
        plan.contacts.iter().zip(plan.offsets.iter().copied()).filter(|(c, _)| !c.is_empty()).collect();
    carrying.sort_by_key(|(contact, _)| (contact.pair(), contact.start));
    let mut found = Warnings::default();
    for pair in carrying.chunk_by(|(a, _), (b, _)| a.pair() == b.pair()) {
        check_pair(pair, &mut found);
    }
    let mut for_hdtn = Notes::default();
    if plan.format == Format::Hdtn {
        check_repeats(plan, &mut found)?;
        for (_, offset) in
            carrying.iter().filter(|(contact, _)| [contact.from, contact.to].contains(&NodeId(0)))
        {
            found.add(*offset, "HDTN refuses to be node 0", "`plan convert --to hdtn` renumbers it");
        }
    } else {
        Fitted::for_hdtn(&plan.contacts, &plan.network.names, &mut for_hdtn);
    }

    let file = plan.source.path.display();
    let mut warnings = [plan.warnings.clone(), found.finish(&plan.source)].concat();
    warnings.extend(check_reach(&plan.network).map(|cause| {
        Problem::new(
            &file,
            cause,
            "contacts are one-way; if bundles must get there, add the contacts for that",
        )
    }));
    warnings.extend(for_hdtn.lines().map(|note| {
        Problem::new(&file, format!("for HDTN, {note}"), "`plan convert --to hdtn` shows the result")
    }));
    let contacts = || carrying.iter().map(|(contact, _)| contact);
    Ok(PlanCheck {
        contacts: carrying.len(),
        nodes: contacts().flat_map(|contact| [contact.from, contact.to]).collect::<BTreeSet<_>>().len(),
        span: contacts().map(|contact| contact.start).min().zip(contacts().map(|contact| contact.end).max()),
        warnings,
    })
}

/// One pair's contacts with their offsets, in order of their starts.
fn check_pair(pair: &[(&Contact, usize)], found: &mut Warnings) {
    let mut latest: Option<(Time, usize)> = None;
    for &(contact, offset) in pair {
        let cause = match latest {
            _ if contact.from == contact.to => {
                found.add(
                    offset,
                    "a contact from a node to itself is not simulated, and HDTN ignores it",
                    "it can stay",
                );
                None
            }
            Some((end, _)) if contact.start < end => Some(
                "this contact overlaps another of its pair: HDTN takes the link down at the first end, and ION drops the later line",
            ),
            Some((end, earlier)) if contact.start == end && earlier > offset => Some(
                "this contact touches an earlier one that is listed after it: HDTN keeps the link down, and ION drops the later line",
            ),
            Some((end, _)) if contact.start == end => {
                Some("this contact touches another of its pair: ION drops the later line")
            }
            _ => None,
        };
        cause.into_iter().for_each(|cause| found.add(offset, cause, MEND));
        latest = latest.max(Some((contact.end, offset)));
    }
}

fn check_repeats(plan: &ContactPlan, found: &mut Warnings) -> Result<(), Problem> {
    let mut seen = HashSet::new();
    for (entry, &offset) in hdtn::timer_entries(&plan.source)?.iter().zip(&plan.offsets) {
        if !seen.insert((entry.id, entry.from, entry.to, entry.start.0)) {
            let cause =
                "HDTN's link timer drops this contact: an earlier one has the same id, nodes and start";
            found.add(offset, cause, "give it an id of its own");
        }
    }
    Ok(())
}

fn check_reach(network: &Network) -> impl Iterator<Item = String> {
    let is_up = |&link: &usize| !network.links[link].timeline.segments().is_empty();
    let receives = |&node: &NodeIndex| network.incoming(node).iter().any(is_up);
    let nodes = 0..network.nodes.len();
    let unreachable: Vec<_> =
        nodes.clone().filter(|node| !receives(node)).map(|node| network.label(network.nodes[node])).collect();

    let mut cut_off = Vec::new();
    let senders = nodes.clone().filter(|&node| network.outgoing(node).any(|link| is_up(&link)));
    for source in senders.filter(|_| nodes.len() <= MOST_NODES_SEARCHED) {
        let arrivals = network.arrivals_from(source);
        let missed = nodes.clone().filter(receives).filter(|&node| arrivals[node] == Time::NEVER);
        cut_off.extend(
            missed.map(|node| [source, node].map(|end| network.label(network.nodes[end])).join(" to ")),
        );
    }
    let listed = |items: Vec<String>, what: &str| {
        let more =
            if items.len() > NAMED { format!(" and {} more", items.len() - NAMED) } else { String::new() };
        (!items.is_empty()).then(|| format!("{what}: {}{more}", items[..items.len().min(NAMED)].join(", ")))
    };
    [
        listed(unreachable, "unreachable nodes, to which no contact leads"),
        listed(cut_off, "no route ever leads from the first node to the second"),
    ]
    .into_iter()
    .flatten()
}
