//! What is odd in a plan that reads without error, and what HDTN and ION would make of it.

use std::collections::{BTreeMap, HashSet};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::input::{Problem, Warnings};
use crate::plan::write::Notes;
use crate::plan::write::fit::notes_for_hdtn;
use crate::plan::{Contact, ContactPlan, Format, Network, NodeIndex, hdtn};
use crate::units::{NodeId, Time};

/// The most nodes for which reach is checked. With more, the search from every node would take too long.
const MOST_NODES_SEARCHED: usize = 1_000;
const NAMED: usize = 8;

pub struct PlanCheck {
    /// How many of the plan's entries carry something.
    pub contacts: usize,
    /// How many nodes the entries that carry something name.
    pub nodes: usize,
    pub span: Option<(Time, Time)>,
    pub warnings: Vec<Problem>,
}

pub fn check(plan: &ContactPlan) -> Result<PlanCheck, Problem> {
    let is_hdtn = plan.format == Format::Hdtn;
    let (mut found, for_hdtn) = rayon::join(
        || check_pairs(plan),
        || if is_hdtn { Notes::default() } else { notes_for_hdtn(&plan.contacts, &plan.network.names) },
    );
    let carrying = || plan.contacts.iter().zip(&plan.offsets).filter(|(contact, _)| !contact.is_empty());
    if is_hdtn {
        check_repeats(plan, &mut found)?;
        for (_, &offset) in carrying().filter(|(contact, _)| [contact.from, contact.to].contains(&NodeId(0)))
        {
            found.add(offset, "HDTN refuses to be node 0", "`plan convert --to hdtn` renumbers it");
        }
    }

    let file = plan.source.path.display();
    let mut warnings = [plan.warnings.clone(), found.finish(&plan.source)].concat();
    let remedy = "contacts are one-way; if bundles must get there, add the contacts for that";
    warnings.extend(check_reach(&plan.network).map(|cause| Problem::new(&file, cause, remedy)));
    let remedy = "`plan convert --to hdtn` shows the result";
    warnings.extend(for_hdtn.lines().map(|note| Problem::new(&file, format!("for HDTN, {note}"), remedy)));
    let (mut contacts, mut nodes, mut span) = (0, FxHashSet::default(), None);
    for (contact, _) in carrying() {
        contacts += 1;
        nodes.extend([contact.from, contact.to]);
        let (start, end) = span.unwrap_or((contact.start, contact.end));
        span = Some((contact.start.min(start), contact.end.max(end)));
    }
    Ok(PlanCheck { contacts, nodes: nodes.len(), span, warnings })
}

fn check_pairs(plan: &ContactPlan) -> Warnings {
    let mut by_pair = FxHashMap::<_, Vec<_>>::default();
    for (position, contact) in plan.contacts.iter().enumerate().filter(|(_, it)| !it.is_empty()) {
        by_pair.entry(contact.pair()).or_default().push(position);
    }
    let (mut found, mut pair) = (Warnings::default(), Vec::new());
    for positions in BTreeMap::from_iter(by_pair).into_values() {
        pair.clear();
        pair.extend(positions.into_iter().map(|at| (plan.contacts[at], plan.offsets[at])));
        pair.sort_by_key(|(contact, _)| contact.start);
        check_pair(&pair, &mut found);
    }
    found
}

/// Warns of one pair's contacts that overlap, touch or lead from a node to itself. `pair` has them with their
/// offsets, in order of their starts.
fn check_pair(pair: &[(Contact, usize)], found: &mut Warnings) {
    let mut latest: Option<(Time, usize)> = None;
    for &(contact, offset) in pair {
        if contact.from == contact.to {
            let cause = "a contact from a node to itself is not simulated, and HDTN ignores it";
            found.add(offset, cause, "it can stay");
            continue;
        }
        let warning = match latest {
            Some((end, _)) if contact.start < end => Some((
                "this contact overlaps another of its pair: HDTN takes the link down at the first end, and ION drops the later line",
                "`plan convert --mend` joins them",
            )),
            Some((end, earlier)) if contact.start == end && earlier > offset => Some((
                "this contact touches an earlier one that is listed after it: HDTN keeps the link down, and ION drops the later line",
                "`plan convert --mend` puts them in order, and with `--to ion` joins them",
            )),
            Some((end, _)) if contact.start == end => Some((
                "this contact touches another of its pair: ION drops the later line",
                "it can stay for HDTN, which computes its routes again there; `plan convert --to ion --mend` joins them",
            )),
            _ => None,
        };
        warning.into_iter().for_each(|(cause, remedy)| found.add(offset, cause, remedy));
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
    let unreachable = listed(unreachable, "unreachable nodes, to which no contact leads");
    unreachable.into_iter().chain(listed(cut_off, "no route ever leads from the first node to the second"))
}
