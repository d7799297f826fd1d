//! The first thing that went wrong in a run, which is where its page opens.

use crate::report::survey::Survey;
use crate::sim::history::{BundleId, Fate};
use crate::units::Time;

pub struct Trouble {
    pub time: Time,
    pub words: String,
    pub bundle: Option<BundleId>,
}

/// The first loss, loop, or cut of a contact while bundles move.
pub fn first(survey: &Survey) -> Option<Trouble> {
    let network = survey.network();
    let of_bundle = survey.seen.first_loss.map(|(time, bundle, node, fate)| {
        let words = match (fate, network.label(node)) {
            (Fate::Pending(_), node) => format!("bundle {bundle} is at node {node}, and gets no further"),
            (_, node) => format!("bundle {bundle} is dropped at node {node}"),
        };
        Trouble { time, words, bundle: Some(bundle) }
    });
    let of_loop = survey.seen.first_loop.map(|(time, bundle, node)| Trouble {
        time,
        words: format!("bundle {bundle} goes round a loop through node {}", network.label(node)),
        bundle: Some(bundle),
    });
    let links = network.links.iter().zip(&survey.run.scenario.links).zip(survey.held_in_contact());
    let of_links = links.flat_map(|((link, settings), held)| {
        let cuts = settings.outages.iter().filter_map(|outage| {
            let start = link.timeline.remaining(outage.start).first()?.start.max(outage.start);
            (start < outage.end).then_some(start)
        });
        let holds = held.iter().map(|span| span.start);
        let is_felt = |time: &Time| survey.seen.busy.as_ref().is_some_and(|busy| busy.contains(time));
        let firsts = [
            (cuts.filter(is_felt).min(), "an outage cuts"),
            (holds.filter(is_felt).min(), "the router holds down"),
        ];
        firsts.into_iter().filter_map(move |(time, what)| {
            let (time, [from, to]) =
                (time?, [link.from, link.to].map(|node| network.label(network.nodes[node])));
            Some(Trouble { time, words: format!("{what} the contact from {from} to {to}"), bundle: None })
        })
    });
    of_links.chain(of_loop).chain(of_bundle).min_by_key(|trouble| trouble.time)
}
