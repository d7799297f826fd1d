//! The smallest plan that shows a harm, and a scenario that fails on it.

use std::time::Instant;

use super::subject::Outage;
use super::{Subject, record_tables};
use crate::Error;
use crate::check::cause::Kind;
use crate::check::harm::{Harm, Judge};
use crate::plan::{Contact, ContactPlan, hdtn};
use crate::router::Router;
use crate::runner::Run;
use crate::scenario::Scenario;
use crate::sim::Coverage;
use crate::units::Time;

pub struct Witness {
    pub plan: String,
    /// All of the scenario but the key `plan`.
    pub scenario: String,
    pub contacts: usize,
    /// As it shows on this plan.
    pub harm: Harm,
    /// It has been run: it fails under the router being tested and holds under `builtin`.
    pub confirmed: bool,
}

#[derive(Clone, Copy)]
enum Part<'a> {
    /// With its text as written, since a router may trip over how it is written.
    Contact(&'a Contact, &'a str),
    Outage(Outage),
}

impl Witness {
    pub fn find(subject: &Subject, harm: &Harm, router: &Router) -> Result<Self, Error> {
        let plan = &subject.scenario.plan;
        let texts = hdtn::entry_texts(&plan.source)?;
        let contacts = plan.contacts.iter().zip(texts).map(|(contact, text)| Part::Contact(contact, text));
        let whole: Vec<_> = contacts.chain(subject.outages.iter().copied().map(Part::Outage)).collect();
        // A router that fails on a plan of our making has not shown the harm.
        let shows =
            |parts: &[Part]| recurrences(parts, harm, router).is_ok_and(|(_, harms)| !harms.is_empty());

        let on_a_path = |node| harm.example.path.contains(node) || harm.example.best_path.contains(node);
        let mut likely = whole.clone();
        likely.retain(|part| {
            matches!(part, Part::Outage(_))
                || matches!(part, Part::Contact(c, _) if on_a_path(&c.from) && on_a_path(&c.to))
        });
        let smallest =
            shrink(if likely.len() < whole.len() && shows(&likely) { likely } else { whole }, shows);

        let (small, harms) = recurrences(&smallest, harm, router)?;
        for harm in harms {
            let witness = Self::new(&small, harm, router)?;
            if witness.confirmed {
                return Ok(witness);
            }
        }
        Self::new(subject, harm.clone(), router)
    }

    fn new(subject: &Subject, harm: Harm, router: &Router) -> Result<Self, Error> {
        let (node, destination, example) = (harm.node, harm.destination, &harm.example);
        let mut text =
            format!("\n[[traffic]]\nfrom = {node}\nto = {destination}\nstart = {}\nsize = 0\n", example.time);
        text.extend(subject.outages.iter().map(|outage| outage.to_toml()));
        text += "\n[expect]\n";
        if example.best_arrival != Time::NEVER {
            text +=
                &format!("delivered = 1\nlatency = {{ max = {} }}\n", example.best_arrival - example.time);
        }
        if harm.kind == Kind::Loop {
            text += "loops = 0\n";
        }
        let source = &subject.scenario.plan.source;
        let scenario = Scenario::around(ContactPlan::of_hdtn_text("plan.json", source.text.clone())?, &text)?;
        let holds = |router| -> Result<bool, Error> {
            let run = Run { scenario: &scenario, router, coverage: Coverage::AsNeeded };
            Ok(run.report(None, Instant::now())?.0.expectations_held())
        };
        let reference = Router::reference();
        let confirmed = !holds(router)? && holds(&reference)?;
        Ok(Self {
            plan: source.text.clone(),
            scenario: text,
            contacts: scenario.plan.contacts.len(),
            harm,
            confirmed,
        })
    }
}

/// The plan of these parts, and the harms on it that are like `harm`.
fn recurrences(parts: &[Part], harm: &Harm, router: &Router) -> Result<(Subject, Vec<Harm>), Error> {
    let (mut entries, mut outages) = (Vec::new(), Vec::new());
    for part in parts {
        match *part {
            Part::Contact(_, text) => entries.push(text),
            Part::Outage(outage) => outages.push(outage),
        }
    }
    let subject = Subject::of_entries("witness", &entries, &outages)?;
    let network = &subject.scenario.network;
    let Some((node, destination)) = network.index_of(harm.node).zip(network.index_of(harm.destination))
    else {
        return Ok((subject, Vec::new()));
    };
    // Any other harm shows in one node's table alone.
    let needs_all = harm.kind == Kind::Loop || !outages.is_empty();
    let coverage = if needs_all { Coverage::AllRouters } else { Coverage::OneRouter { node, destination } };
    let tables = record_tables(&subject, router, coverage)?;
    let mut harms = Judge::new(&subject.scenario, &tables).harms([node].into_iter(), destination);
    harms.retain(|other| (other.kind, other.cause) == (harm.kind, harm.cause));
    Ok((subject, harms))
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
