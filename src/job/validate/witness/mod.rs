//! A witness: a small plan that shows a fault, and a scenario that fails on it.

mod of_finding;
mod shrink;

use std::io;

pub use of_finding::FindingWitness;
pub use shrink::{Passes, Shrinker};

use super::examination::MOST_MEMORY;
use super::{Subject, stimulus};
use crate::check::leaks;
use crate::hdtn::TOLERANCE;
use crate::input::Problem;
use crate::job::Error;
use crate::job::run::Run;
use crate::report::OutputFolder;
use crate::router::Router;
use crate::scenario::finding_kind::FindingKind;
use crate::scenario::{AddedFlow, Change, Expected, LinkSettings, ResourceLimit, RouterCheck, Scenario};
use crate::sim::Coverage;
use crate::units::{NodeId, Size, Time};

/// A leak or a slowdown must be so many times its limit on a witness, so that noise cannot hide it there.
pub const MARGIN: u64 = 3;
const CONNECTED_LAYER: &str = "\n# For `emulate`: over UDP, a real node would not notice the outage.\n[hdtn_node]\nconvergence_layer = \"stcp\"\n";

pub struct Witness {
    /// The subject's scenario, with the check.
    pub scenario: Scenario,
    /// The text of the scenario, but for the key `plan`.
    text: String,
    /// Remove any contact and it shows nothing.
    pub is_minimal: bool,
    /// Whether it has been seen to fail under the router at fault, and to hold under a better one.
    pub confirmed: bool,
}

impl Witness {
    pub fn new(subject: &Subject, check: &[Change]) -> Result<Self, Problem> {
        let scenario = subject.scenario.changed(check.iter().cloned())?;
        // A key of the whole scenario has to come before the first table.
        let (top, check): (Vec<_>, Vec<_>) =
            check.iter().cloned().partition(|it| matches!(it, Change::Duration(_)));
        let [top, told, check] =
            [top, stimulus::changes(&subject.stimuli)?, check].map(|changes| Change::all_to_toml(&changes));
        let is_noticed = |link: &LinkSettings| !link.outages.is_empty() && link.told.is_by_egress();
        let can_be_emulated = !scenario.flows.is_empty() || scenario.judges_routers();
        let layer =
            if can_be_emulated && scenario.links.iter().any(is_noticed) { CONNECTED_LAYER } else { "" };
        Ok(Self { scenario, text: top + &told + layer + &check, is_minimal: false, confirmed: false })
    }

    pub fn contacts(&self) -> usize {
        let uploaded = self.scenario.uploads.iter().map(|upload| upload.contacts.len());
        self.scenario.plan.contacts.len() + uploaded.sum::<usize>()
    }

    /// Whether its expectations hold in a run.
    pub fn holds_under(&self, router: &Router) -> Result<bool, Error> {
        Ok(Run { scenario: &self.scenario, router, coverage: Coverage::AsNeeded }
            .summary()?
            .expectations_held())
    }

    /// The name and the text of each of its files. `about` becomes the scenario's first comment.
    pub fn files(&self, about: &str) -> Vec<(String, String)> {
        let comment = String::from_iter(
            about.lines().map(|line| format!("# {}\n", line.replace(char::is_control, " "))),
        );
        let scenario = format!("{comment}format_version = 1\nplan = \"plan.json\"\n{}", self.text);
        let uploads =
            self.scenario.attachments.iter().map(|file| (file.source.name(), file.source.text.clone()));
        let plan = ("plan.json".to_owned(), self.scenario.plan.source.text.clone());
        [plan].into_iter().chain(uploads).chain([("scenario.toml".to_owned(), scenario)]).collect()
    }

    pub fn write(&self, folder: &mut OutputFolder, place: &str, about: &str) -> io::Result<()> {
        self.files(about).iter().try_for_each(|(name, text)| folder.write(&format!("{place}/{name}"), text))
    }
}

/// One bundle of no size between two nodes. It is to arrive by `arrival`, which is `lead` sooner than it does
/// under the router at fault.
pub fn bundle_check(
    [from, to]: [NodeId; 2],
    start: Time,
    arrival: Time,
    lead: Time,
    forbids_loops: bool,
) -> Vec<Change> {
    let mut expected = Expected { loops: forbids_loops.then_some(0), ..Expected::default() };
    if arrival != Time::NEVER {
        // So that whole nodes with a sound router pass it too.
        let slack = TOLERANCE.min(Time(lead.0 / 2));
        (expected.delivered, expected.most_latency) = (Some(1), Some(arrival - start + slack));
    }
    let bundle = AddedFlow { from, to, start, size: Some(Size(0)), ..AddedFlow::default() };
    vec![Change::Traffic(bundle), Change::Expect(expected)]
}

/// A limit on growth at what `validate` takes for a leak.
pub fn usual_leak_check(kind: FindingKind, node: NodeId) -> Vec<Change> {
    leak_check(kind, node, leaks::growth(kind, &Default::default()).1)
}

/// A limit on growth. That on memory also stops a router before its leak fills the machine.
pub fn leak_check(kind: FindingKind, node: NodeId, most: u64) -> Vec<Change> {
    let peak = (kind == FindingKind::MemoryLeak).then_some(ResourceLimit::Memory(Size(MOST_MEMORY / 2)));
    let limits = [leaks::limit(kind, most)].into_iter().chain(peak);
    limits.map(|limit| Change::ExpectOfRouter(node, RouterCheck::Uses(limit))).collect()
}
