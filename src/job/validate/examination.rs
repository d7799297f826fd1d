//! Has a router's transcripts of one subject taken, and judges them.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Subject;
use super::selection::Focus;
use crate::check::fault::{ExtraHops, RoutingFault};
use crate::check::judge::{Judge, JudgedScope, Judgement, Rules};
use crate::check::probes::{self, Probes};
use crate::check::tables::Tables;
use crate::input::digest::digest;
use crate::job::Error;
use crate::plan::NodeIndex;
use crate::router::{Router, Transcript};
use crate::scenario::Scenario;
use crate::sim::Speed;
use crate::units::NodeId;

pub struct Examination {
    pub faults: Vec<RoutingFault>,
    /// The needless hops of each node and destination that has any.
    pub extra_hops: Vec<ExtraHops>,
    /// A digest of all that each node's router said.
    pub digests: BTreeMap<NodeId, String>,
    pub speed: Speed,
}

impl Focus {
    pub fn transcript(
        &self,
        scenario: &Scenario,
        node: NodeIndex,
        router: &Router,
    ) -> Result<Transcript, Error> {
        let destinations = self.destinations.iter().map(|&to| scenario.network.nodes[to]).collect();
        let probes = || probes::moments(scenario, node, &self.destinations, self.until);
        Ok(router.transcript(scenario, node, destinations, self.until, probes)?)
    }
}

/// All that a node's router says of every destination, to the end of the scenario.
pub fn whole_transcript(scenario: &Scenario, node: NodeIndex, router: &Router) -> Result<Transcript, Error> {
    let destinations = Vec::from_iter(0..scenario.nodes.len());
    Focus { nodes: vec![node], destinations, until: scenario.duration }.transcript(scenario, node, router)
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
    let (mut tables, mut probes, mut speed) = (Tables::new(network), Probes::default(), Speed::default());
    for (&node, transcript) in nodes.iter().zip(&transcripts) {
        probes.add(node, &transcript.probes);
        tables.add(node, &transcript.replies);
        speed.add(transcript.speed);
    }

    let (judge, scope) =
        (Judge::new(scenario, &tables, rules), JudgedScope::of(scenario, nodes.iter().copied(), *until));
    let decides_bundles = transcripts.iter().any(Transcript::decides_bundles);
    let judgement = |&to: &NodeIndex| match decides_bundles {
        true => Judgement {
            faults: judge.oracles(to).judge_probes(nodes, &probes, scope.until),
            ..Judgement::default()
        },
        false => judge.oracles(to).judge(nodes.iter().copied(), &scope),
    };
    let judgements: Vec<_> = destinations.par_iter().map(judgement).collect();
    let (mut faults, mut extra_hops) = (Vec::new(), Vec::new());
    for judgement in judgements {
        faults.extend(judgement.faults);
        extra_hops.extend(judgement.extra_hops);
    }
    let is_in_focus = |fault: &RoutingFault| {
        network.index_of(fault.destination).is_some_and(|to| destinations.contains(&to))
    };
    faults.extend(nodes.iter().flat_map(|&node| judge.links(node, *until)).filter(is_in_focus));

    let digest_of = |node, transcript: &Transcript| {
        let mut bytes: Vec<_> = tables
            .states(node, destinations)
            .as_flattened()
            .iter()
            .flat_map(|word| word.to_le_bytes())
            .collect();
        if decides_bundles {
            bytes.extend(postcard::to_stdvec(&transcript.probes).unwrap_or_default());
        }
        digest([&bytes[..]])[..12].to_owned()
    };
    let digests = nodes
        .iter()
        .zip(&transcripts)
        .map(|(&node, it)| (network.nodes[node], digest_of(node, it)))
        .collect();
    Ok(Examination { faults, extra_hops, digests, speed })
}
