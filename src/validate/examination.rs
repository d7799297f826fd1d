//! Has a router's transcripts of one subject taken, and judges them.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Subject;
use super::selection::Focus;
use crate::Error;
use crate::check::fault::{ExtraHops, RoutingFault};
use crate::check::judge::{Judge, Rules, Scope};
use crate::check::tables::Tables;
use crate::digest::digest;
use crate::plan::NodeIndex;
use crate::router::{Router, Speed, Transcript};
use crate::units::NodeId;

pub struct Examination {
    pub faults: Vec<RoutingFault>,
    /// For each node and destination that has any.
    pub extra_hops: Vec<ExtraHops>,
    /// Of all that each node's router said.
    pub digests: BTreeMap<NodeId, String>,
    pub speed: Speed,
}

impl Focus {
    pub fn transcript(
        &self,
        subject: &Subject,
        node: NodeIndex,
        router: &Router,
    ) -> Result<Transcript, Error> {
        let destinations = self.destinations.iter().map(|&to| subject.scenario.network.nodes[to]).collect();
        router.transcript(&subject.scenario, node, destinations, self.until)
    }
}

pub fn examine(
    subject: &Subject,
    focus: &Focus,
    rules: Rules,
    transcript: impl Fn(NodeIndex) -> Result<Transcript, Error> + Sync,
) -> Result<Examination, Error> {
    let (scenario, Focus { nodes, destinations, until }) = (&subject.scenario, focus);
    let network = &scenario.network;
    let transcripts: Vec<_> = nodes.par_iter().map(|&node| transcript(node)).collect::<Result<_, _>>()?;
    let (mut tables, mut speed) = (Tables::new(network), Speed::default());
    for (&node, transcript) in nodes.iter().zip(transcripts) {
        tables.add(node, &transcript.replies);
        speed.add(transcript.speed);
    }

    let (judge, scope) =
        (Judge::new(scenario, &tables, rules), Scope::of(scenario, nodes.iter().copied(), *until));
    let judgements: Vec<_> =
        destinations.par_iter().map(|&to| judge.oracles(to).judge(nodes.iter().copied(), &scope)).collect();
    let (mut faults, mut extra_hops) = (Vec::new(), Vec::new());
    for judgement in judgements {
        faults.extend(judgement.faults);
        extra_hops.extend(judgement.extra_hops);
    }
    let is_in_focus = |fault: &RoutingFault| {
        network.index_of(fault.destination).is_some_and(|to| destinations.contains(&to))
    };
    faults.extend(nodes.iter().flat_map(|&node| judge.links(node, *until)).filter(is_in_focus));

    let digest_of = |node| {
        let bytes: Vec<_> = tables
            .states(node, destinations)
            .as_flattened()
            .iter()
            .flat_map(|word| word.to_le_bytes())
            .collect();
        digest([&bytes[..]])[..12].to_owned()
    };
    let digests = nodes.iter().map(|&node| (network.nodes[node], digest_of(node))).collect();
    Ok(Examination { faults, extra_hops, digests, speed })
}
