//! What can fairly be asked of a router when there are outages.
//!
//! It hears only of its own links, and never learns when an outage will end. So it is judged on the
//! plan without the present windows of its failed links, and only where the network as it really
//! was could have done as well.

use std::ops::Range;

use crate::plan::{Contact, LinkIndex, Network, NodeIndex};
use crate::scenario::Scenario;
use crate::units::Time;

/// A time in which what a node knows stays the same.
pub struct Era {
    pub span: Range<Time>,
    /// `None` for the plan as it is.
    pub network: Option<Network>,
}

pub struct Knowledge {
    /// By node, in order.
    pub eras: Vec<Vec<Era>>,
    /// The plan less all outages; `None` if there are none.
    pub reality: Option<Network>,
    outages: Vec<(LinkIndex, Range<Time>)>,
}

impl Knowledge {
    pub fn new(scenario: &Scenario) -> Self {
        let links = scenario.links.iter().enumerate();
        let outages: Vec<_> = links
            .flat_map(|(link, settings)| settings.outages.iter().map(move |span| (link, span.clone())))
            .collect();
        Self {
            eras: (0..scenario.nodes.len()).map(|node| eras(scenario, node)).collect(),
            reality: without(scenario, &outages),
            outages,
        }
    }

    pub fn has_outage_during(&self, first: Time, last: Time) -> bool {
        self.outages.iter().any(|(_, span)| span.start <= last && first < span.end)
    }
}

fn eras(scenario: &Scenario, node: NodeIndex) -> Vec<Era> {
    let network = &scenario.network;
    let (mut eras, mut start) = (Vec::new(), Time::ZERO);
    while start < scenario.plan.end() {
        let (mut end, mut written_off) = (Time::NEVER, Vec::new());
        for link in network.outgoing(node) {
            end = end.min(scenario.links[link].next_edge(start));
            if scenario.links[link].is_out(start) {
                let timeline = &network.links[link].timeline;
                end = end.min(timeline.next_edge(start));
                written_off.extend(timeline.at(start).map(|segment| (link, start..segment.window_end)));
            }
        }
        eras.push(Era { span: start..end, network: without(scenario, &written_off) });
        start = end;
    }
    eras
}

/// The network with these gaps in its links. Its nodes and links keep their indices.
fn without(scenario: &Scenario, gaps: &[(LinkIndex, Range<Time>)]) -> Option<Network> {
    gaps.first()?;
    let network = &scenario.network;
    let mut contacts = scenario.plan.contacts.clone();
    for (link, gap) in gaps {
        let pair = (network.nodes[network.links[*link].from], network.receiver(*link));
        let mut rests = Vec::new();
        for contact in contacts.iter_mut().filter(|contact| (contact.from, contact.to) == pair) {
            rests.extend(
                Some(Contact { start: contact.start.max(gap.end), ..*contact })
                    .filter(|rest| !rest.is_empty()),
            );
            contact.end = contact.end.min(gap.start);
        }
        contacts.append(&mut rests);
    }
    Some(Network::new(&contacts))
}
