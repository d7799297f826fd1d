//! The models in whole runs: against theory, against arithmetic, and mixed at random.

mod arithmetic;
mod csma;
mod invariance;
mod laws;
mod mixes;
mod random;
mod reasons;
mod recount;
mod tcp;
mod theory;
mod tora;

use crate::job::run::Run;
use crate::plan::Contact;
use crate::routing::Algorithm;
use crate::scenario::Scenario;
use crate::sim::Coverage;
use crate::sim::history::{Event, Hop};
use crate::testing::{Recorded, builtin, contact, scenario};
use crate::units::Time;

fn record(scenario: &Scenario, algorithm: Algorithm, coverage: Coverage) -> Recorded {
    let (router, mut history) = (builtin(algorithm), Recorded::default());
    Run { scenario, router: &router, coverage }.simulate(&mut history).unwrap();
    history.journeys.sort_by_key(|journey| journey.id);
    history
}

/// Whether datagrams go at once when HDTN's token bucket lets them, so that only their mean keeps to the rate.
fn sends_in_bursts(scenario: &Scenario) -> bool {
    scenario.engine == crate::scenario::EngineKind::HdtnModel
        && scenario.has_hdtn_layer(|it| !it.is_over_tcp())
}

/// A plan of contacts that are written `[from, to, start, end, bits a second, light time]`.
fn plan(contacts: &[[u64; 6]]) -> Vec<Contact> {
    contacts.iter().map(|&values| contact(values, Time::SECOND)).collect()
}

fn run(contacts: &[[u64; 6]], toml: &str) -> Recorded {
    record(&scenario(&plan(contacts), toml), Algorithm::Cgr, Coverage::AsNeeded)
}

impl Recorded {
    fn hops(&self) -> impl Iterator<Item = &Hop> {
        self.events.iter().filter_map(|event| if let Event::Sent(hop) = event { Some(hop) } else { None })
    }

    /// Each bundle's fate as `delivered 7`, in the order of creation.
    fn fates(&self) -> Vec<String> {
        self.journeys.iter().map(|journey| format!("{} {}", journey.fate.name(), journey.ended)).collect()
    }
}
