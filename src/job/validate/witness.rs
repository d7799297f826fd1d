//! A minimal plan that shows a fault, and a scenario that fails on it.

use std::cell::Cell;

use super::examination::examine;
use super::selection::Focus;
use super::stimulus::{self, Stimulus};
use super::{Selection, Subject};
use crate::check::fault::RoutingFault;
use crate::hdtn::TOLERANCE;
use crate::hdtn::config::ConfigFile;
use crate::job::Error;
use crate::job::run::Run;
use crate::plan::{Contact, hdtn};
use crate::router::Router;
use crate::scenario::finding_kind::FindingKind;
use crate::scenario::{AddedFlow, Change, Expected, LinkSettings};
use crate::sim::Coverage;
use crate::units::{Size, Time};

/// Plans that are tried in shrinking one. A count, so that every machine gives the same witness.
const MOST_TRIALS: u32 = 400;
/// How many faults on the shrunk plan are tried as its witness.
const MOST_CANDIDATES: usize = 4;
/// On whole nodes, a fault cannot be told from a delay until it has lasted a while.
const TIME_TO_SHOW: Time = Time::seconds(5);
const CONNECTED_LAYER: &str = "\n# For `emulate`: over UDP, a real node would not notice the outage.\n[hdtn_node]\nconvergence_layer = \"stcp\"\n";

pub struct Witness {
    /// The text of each file beside the scenario, by name.
    pub plans: Vec<(String, String)>,
    /// The text of the scenario, but for the key `plan`.
    pub scenario: String,
    pub contacts: usize,
    /// The fault as it shows on this plan.
    pub fault: RoutingFault,
    /// Remove any contact and the fault disappears.
    pub is_minimal: bool,
    /// Whether it has been seen to fail under the router being tested, and to hold under `builtin`.
    pub confirmed: bool,
}

#[derive(Clone, Copy)]
enum Part<'a> {
    /// A contact with its text as written, since a router may trip over how it is written.
    Contact(&'a Contact, &'a str),
    /// An upload stands here without its contacts.
    Stimulus(&'a Stimulus),
    Uploaded(&'a Contact, Time),
}

struct Search<'a> {
    fault: &'a RoutingFault,
    router: &'a Router,
    selection: &'a Selection,
    config: ConfigFile,
}

impl Witness {
    pub fn find(
        subject: &Subject,
        fault: &RoutingFault,
        router: &Router,
        selection: &Selection,
    ) -> Result<Self, Error> {
        let (plan, config) = (&subject.scenario.plan, subject.scenario.shared_hdtn_config().file);
        let search = Search { fault, router, selection, config };
        let texts = hdtn::entry_texts(&plan.source)?;
        let mut whole: Vec<_> =
            plan.contacts.iter().zip(texts).map(|(it, text)| Part::Contact(it, text)).collect();
        for stimulus in &subject.stimuli {
            whole.push(Part::Stimulus(stimulus));
            if let Stimulus::Upload(time, contacts) = stimulus {
                whole.extend(contacts.iter().map(|contact| Part::Uploaded(contact, *time)));
            }
        }
        let trials = Cell::new(0);
        // A router that fails on a plan of our making has not shown the fault.
        let shows = |parts: &[Part]| {
            trials.set(trials.get() + 1);
            trials.get() <= MOST_TRIALS
                && search.recurrences(parts, false).is_ok_and(|(_, found)| !found.is_empty())
        };

        let example = &fault.example;
        let on_a_path = |node| {
            example.path.contains(node) || example.best_path.contains(node) || Some(*node) == fault.next_hop
        };
        let mut likely = whole.clone();
        likely.retain(|part| match part {
            Part::Contact(contact, _) | Part::Uploaded(contact, _) => {
                on_a_path(&contact.from) && on_a_path(&contact.to)
            }
            Part::Stimulus(_) => true,
        });
        let smallest =
            shrink(if likely.len() < whole.len() && shows(&likely) { likely } else { whole }, shows);

        let is_minimal = trials.get() <= MOST_TRIALS;
        if let Ok((small, found)) = search.recurrences(&smallest, is_minimal && subject.only.is_none()) {
            for fault in found.into_iter().take(MOST_CANDIDATES) {
                let witness = Self::new(&small, fault, router)?;
                if witness.confirmed {
                    return Ok(Self { is_minimal, ..witness });
                }
            }
        }
        Self::new(subject, fault.clone(), router)
    }

    fn new(subject: &Subject, fault: RoutingFault, router: &Router) -> Result<Self, Error> {
        let seen_by = fault.span.start + TIME_TO_SHOW;
        let is_too_short = !fault.kind.shows_in_bundles() && subject.scenario.duration < seen_by;
        let (longer, check) = (is_too_short.then_some(Change::Duration(seen_by)), check_of(&fault));
        let scenario = subject.scenario.changed(longer.iter().chain(&check).cloned())?;
        let holds = |router| {
            let run = Run { scenario: &scenario, router, coverage: Coverage::AsNeeded };
            run.summary().ok().map(|summary| summary.expectations_held())
        };
        let told = longer.into_iter().chain(stimulus::changes(&subject.stimuli)?);
        let [told, check] =
            [told.collect(), check].map(|all: Vec<_>| String::from_iter(all.iter().map(Change::to_toml)));
        let uploads = scenario.attachments.iter().map(|file| (file.source.name(), file.source.text.clone()));
        let plan = &scenario.plan;
        let reference = Router::reference();
        let is_noticed = |link: &LinkSettings| !link.outages.is_empty() && link.told.is_by_egress();
        let layer = if scenario.links.iter().any(is_noticed) { CONNECTED_LAYER } else { "" };
        let uploaded = scenario.uploads.iter().map(|upload| upload.contacts.len());
        Ok(Self {
            contacts: plan.contacts.len() + uploaded.sum::<usize>(),
            confirmed: holds(router) == Some(false) && holds(&reference) == Some(true),
            is_minimal: false,
            scenario: told + layer + &check,
            plans: [("plan.json".to_owned(), plan.source.text.clone())].into_iter().chain(uploads).collect(),
            fault,
        })
    }
}

/// The traffic and the expectations that a fault upsets.
fn check_of(RoutingFault { kind, node, destination, example, .. }: &RoutingFault) -> Vec<Change> {
    if !kind.shows_in_bundles() {
        return vec![Change::Expect(Expected { no_finding: Some(*kind), ..Expected::default() })];
    }
    let mut expected = Expected { loops: (*kind == FindingKind::Loop).then_some(0), ..Expected::default() };
    if example.best_arrival != Time::NEVER {
        // So that whole nodes with a sound router pass it too.
        let slack = TOLERANCE.min(Time(example.delay().0 / 2));
        (expected.delivered, expected.most_latency) =
            (Some(1), Some(example.best_arrival - example.time + slack));
    }
    let bundle = AddedFlow {
        from: *node,
        to: *destination,
        start: example.time,
        size: Some(Size(0)),
        ..AddedFlow::default()
    };
    vec![Change::Traffic(bundle), Change::Expect(expected)]
}

impl Search<'_> {
    /// The subject of these parts, and the faults on it that are like ours. With `in_full` they are
    /// followed through all nodes, if they still show then.
    fn recurrences(&self, parts: &[Part], in_full: bool) -> Result<(Subject, Vec<RoutingFault>), Error> {
        let (mut entries, mut stimuli) = (Vec::new(), Vec::new());
        for part in parts {
            match (*part, stimuli.last_mut()) {
                (Part::Contact(_, text), _) => entries.push(text),
                (Part::Stimulus(&Stimulus::Upload(time, _)), _) => {
                    stimuli.push(Stimulus::Upload(time, Vec::new()))
                }
                (Part::Stimulus(stimulus), _) => stimuli.push(stimulus.clone()),
                (Part::Uploaded(&contact, time), Some(Stimulus::Upload(at, contacts))) if *at == time => {
                    contacts.push(contact)
                }
                (Part::Uploaded(..), _) => {}
            }
        }
        let (subject, fault) = (Subject::of_entries("witness", &entries, stimuli, &self.config)?, self.fault);
        let scenario = &subject.scenario;
        let Some((node, destination)) =
            scenario.network.index_of(fault.node).zip(scenario.network.index_of(fault.destination))
        else {
            return Ok((subject, Vec::new()));
        };
        let look = |nodes| -> Result<_, Error> {
            let until = self.selection.narrowing.until.unwrap_or(Time::NEVER).min(scenario.duration);
            let focus = Focus { nodes, destinations: vec![destination], until };
            let transcript = |node| focus.transcript(scenario, node, self.router);
            let mut found = examine(&subject, &focus, self.selection.rules(), transcript)?.faults;
            found.retain(|other| {
                (other.kind, other.cause, other.node) == (fault.kind, fault.cause, fault.node)
            });
            Ok(found)
        };
        // Any other fault shows in what one node's router says.
        let is_loop = fault.kind == FindingKind::Loop;
        let senders = (0..scenario.nodes.len()).filter(|&node| node != destination);
        let mut found = if is_loop || in_full { look(senders.collect())? } else { Vec::new() };
        if found.is_empty() && !is_loop {
            found = look(vec![node])?;
        }
        Ok((subject, found))
    }
}

/// Drops ever smaller runs of parts, until no single part can go.
fn shrink<T: Clone>(mut parts: Vec<T>, shows: impl Fn(&[T]) -> bool) -> Vec<T> {
    let mut run = parts.len().div_ceil(2).max(1);
    loop {
        let (before, mut start) = (parts.len(), 0);
        while start < parts.len() {
            let rest = [&parts[..start], &parts[parts.len().min(start + run)..]].concat();
            if shows(&rest) { parts = rest } else { start += run }
        }
        if run == 1 && parts.len() == before {
            return parts;
        }
        run = run.min(parts.len()).div_ceil(2).max(1);
    }
}
