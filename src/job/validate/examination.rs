//! Has a router's transcripts of one scenario taken, and judges them.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::selection::Focus;
use crate::check::fault::RoutingFault;
use crate::check::judge::{Judge, JudgedScope, Judgement, Rules};
use crate::check::leaks;
use crate::check::probes::{self, Probes};
use crate::check::tables::Tables;
use crate::host::Resources;
use crate::input::digest::digest;
use crate::job::Error;
use crate::plan::NodeIndex;
use crate::router::{Cut, Router, Transcript};
use crate::scenario::Scenario;
use crate::scenario::finding_kind::FindingKind;
use crate::sim::Speed;
use crate::units::{NodeId, Time};

/// Many times what any release of HDTN takes on any built-in case, and little enough to spare the machine.
pub const MOST_MEMORY: u64 = 1 << 30;

impl Focus {
    /// All of a scenario, for some of its nodes' routers.
    pub fn whole(scenario: &Scenario, nodes: Vec<NodeIndex>) -> Self {
        let destinations = Vec::from_iter(0..scenario.nodes.len());
        Self { nodes, destinations, until: scenario.duration, ..Self::default() }
    }

    /// The router as it is run for this.
    pub fn bound(&self, router: &Router) -> Router {
        let mut router = router.twin();
        let settings = &mut router.settings;
        settings.gives_up_on_the_restless |= self.is_bounded;
        settings.supervision.memory_limit =
            settings.supervision.memory_limit.or(self.is_bounded.then_some(MOST_MEMORY));
        settings.supervision.watches_growth |= self.watches_growth;
        // Only a router that really runs can grow.
        settings.cache = settings.cache.take().filter(|_| !self.watches_growth);
        router
    }

    pub fn transcript(
        &self,
        scenario: &Scenario,
        node: NodeIndex,
        router: &Router,
    ) -> Result<Transcript, Error> {
        let destinations = self.destinations.iter().map(|&to| scenario.network.nodes[to]).collect();
        let probes = || {
            let mut moments = probes::moments(scenario, node, &self.destinations, self.until);
            let is_due =
                |&(time, to): &(Time, NodeId)| time < self.until && to != scenario.network.nodes[node];
            moments.extend(self.extra_probe.filter(is_due));
            Vec::from_iter(moments)
        };
        Ok(self.bound(router).transcript(scenario, node, destinations, self.until, probes)?)
    }
}

/// All that a node's router says of every destination, to the end of the scenario.
pub fn whole_transcript(scenario: &Scenario, node: NodeIndex, router: &Router) -> Result<Transcript, Error> {
    Focus::whole(scenario, vec![node]).transcript(scenario, node, router)
}

/// What one router has said at each node of a focus.
pub struct Examination<'a> {
    pub scenario: &'a Scenario,
    pub router: &'a Router,
    /// It ends where the first transcript does.
    pub focus: Focus,
    /// One for each node of the focus.
    pub transcripts: Vec<Transcript>,
    pub tables: Tables<'a>,
    pub probes: Probes,
}

impl<'a> Examination<'a> {
    pub fn new(scenario: &'a Scenario, focus: &Focus, router: &'a Router) -> Result<Self, Error> {
        Self::of(scenario, focus, router, |node| focus.transcript(scenario, node, router))
    }

    /// A failure is that of the first node that has one, whichever fails soonest.
    pub fn of(
        scenario: &'a Scenario,
        focus: &Focus,
        router: &'a Router,
        transcript: impl Fn(NodeIndex) -> Result<Transcript, Error> + Sync,
    ) -> Result<Self, Error> {
        let first_failed = AtomicUsize::new(usize::MAX);
        let needed = focus.nodes.par_iter().filter(|&&node| node < first_failed.load(Relaxed));
        let taken =
            needed.map(|&node| transcript(node).inspect_err(|_| _ = first_failed.fetch_min(node, Relaxed)));
        let transcripts: Vec<_> = taken.collect::<Vec<_>>().into_iter().collect::<Result<_, _>>()?;
        let (mut tables, mut probes, mut focus) =
            (Tables::new(&scenario.network), Probes::default(), focus.clone());
        for (&node, transcript) in focus.nodes.iter().zip(&transcripts) {
            probes.add(node, &transcript.probes);
            tables.add(node, &transcript.replies);
            focus.until = match transcript.cut {
                Some(Cut::Restless(time)) => focus.until.min(time),
                Some(Cut::Bloated) => Time::ZERO,
                None => focus.until,
            };
        }
        Ok(Self { scenario, router, focus, transcripts, tables, probes })
    }

    pub fn by_node(&self) -> impl Iterator<Item = (NodeId, &Transcript)> {
        self.focus.nodes.iter().map(|&node| self.scenario.network.nodes[node]).zip(&self.transcripts)
    }

    pub fn decides_bundles(&self) -> bool {
        self.transcripts.iter().any(Transcript::decides_bundles)
    }

    pub fn is_cut(&self) -> bool {
        self.transcripts.iter().any(|transcript| transcript.cut.is_some())
    }

    pub fn scope(&self) -> JudgedScope {
        JudgedScope::of(self.scenario, self.focus.nodes.iter().copied(), self.focus.until)
    }

    pub fn speed(&self) -> Speed {
        let mut speed = Speed::default();
        self.transcripts.iter().for_each(|transcript| speed.add(transcript.speed));
        speed
    }

    pub fn resources(&self) -> Resources {
        let mut resources = Resources::default();
        self.transcripts.iter().for_each(|transcript| resources.add(transcript.resources));
        resources
    }

    /// The faults in each decision by itself, and in what is said of links.
    pub fn judge_decisions(&self, rules: Rules) -> Judgement {
        let (Focus { nodes, destinations, until, .. }, network) = (&self.focus, &self.scenario.network);
        let (judge, scope) = (Judge::new(self.scenario, &self.tables, rules), self.scope());
        let judgement = |&to: &NodeIndex| match self.decides_bundles() {
            true => Judgement {
                faults: judge.oracles(to).judge_probes(nodes, &self.probes, scope.until),
                ..Judgement::default()
            },
            false => judge.oracles(to).judge(nodes.iter().copied(), &scope),
        };
        let mut all = Judgement::default();
        for judgement in destinations.par_iter().map(judgement).collect::<Vec<_>>() {
            all.faults.extend(judgement.faults);
            all.extra_hops.extend(judgement.extra_hops);
        }
        let is_in_focus = |fault: &RoutingFault| {
            network.index_of(fault.destination).is_some_and(|to| destinations.binary_search(&to).is_ok())
        };
        all.faults.extend(nodes.iter().flat_map(|&node| judge.links(node, *until)).filter(is_in_focus));
        all
    }

    /// All the faults. A leak counts if its growth is over `margin` times what is allowed.
    pub fn judge(&self, rules: Rules, margin: u64) -> Result<Judgement, Error> {
        let mut judgement = self.judge_decisions(rules);
        if self.focus.follows_journeys && self.decides_bundles() {
            judgement.faults.extend(self.journey_faults(rules, &judgement.faults)?);
        }
        for (node, transcript) in self.by_node() {
            let kinds = leaks::KINDS.into_iter().filter(|&kind| {
                let (growth, most) = growth(kind, transcript);
                growth > margin * most
            });
            judgement.faults.extend(kinds.map(|kind| leaks::leak(kind, node)));
        }
        Ok(judgement)
    }

    /// A digest of all that each node's router said.
    pub fn digests(&self) -> BTreeMap<NodeId, String> {
        let digest_of = |(&node, transcript): (&NodeIndex, &Transcript)| {
            let states = self.tables.states(node, &self.focus.destinations);
            let mut bytes: Vec<_> =
                states.as_flattened().iter().flat_map(|word| word.to_le_bytes()).collect();
            if self.decides_bundles() {
                bytes.extend(postcard::to_stdvec(&transcript.probes).unwrap_or_default());
            }
            (self.scenario.network.nodes[node], digest([&bytes[..]])[..12].to_owned())
        };
        self.focus.nodes.iter().zip(&self.transcripts).map(digest_of).collect()
    }
}

/// Like [`leaks::growth`], but a router that had to be stopped has grown by all that it might.
pub fn growth(kind: FindingKind, transcript: &Transcript) -> (u64, u64) {
    let (growth, most) = leaks::growth(kind, &transcript.resources);
    let is_bloated = kind == FindingKind::MemoryLeak && transcript.cut == Some(Cut::Bloated);
    (if is_bloated { MOST_MEMORY } else { growth }, most)
}
