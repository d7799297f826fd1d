//! The first thing that went wrong in a run, which is where its page opens.

use std::ops::Range;

use crate::report::stored::StoredRun;
use crate::report::survey::Survey;
use crate::sim::history::{BundleId, Fate};
use crate::units::Time;

pub struct Trouble {
    pub time: Time,
    pub words: String,
    pub bundle: Option<BundleId>,
}

/// The first loss, loop, or cut of a contact while bundles move. `held` has when routers held each link down.
pub fn first(run: &StoredRun, survey: &Survey, held: &[Vec<Range<Time>>]) -> Option<Trouble> {
    let network = survey.network();
    let of_bundle = survey.first_loss.map(|(time, bundle, node, fate)| {
        let words = match fate {
            Fate::Pending(_) => {
                format!("bundle {bundle} is at node {}, and gets no further", network.label(node))
            }
            _ => format!("bundle {bundle} is dropped at node {}", network.label(node)),
        };
        Trouble { time, words, bundle: Some(bundle) }
    });
    let of_loop = survey.first_loop.map(|(time, bundle, node)| Trouble {
        time,
        words: format!("bundle {bundle} goes round a loop through node {}", network.label(node)),
        bundle: Some(bundle),
    });
    let of_links =
        network.links.iter().enumerate().zip(&run.scenario.links).flat_map(|((index, link), settings)| {
            let cuts = settings.outages.iter().filter_map(|outage| {
                let start = link.timeline.remaining(outage.start).first()?.start.max(outage.start);
                (start < outage.end).then_some(start)
            });
            let holds = held[index].iter().map(|span| span.start);
            let is_felt = |time: &Time| survey.busy.as_ref().is_some_and(|busy| busy.contains(time));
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
