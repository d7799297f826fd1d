//! `builtin`: our own algorithms, in process.

mod node;
mod tora;

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

pub use node::Builtin;

use super::kind::{Backend, Decisions, Kind, Launch, Registration};
use crate::input::Problem;
use crate::routing::{Algorithm, Timetable, decider};
use crate::scenario::RouterKey;
use crate::sim::router::RouterFailure;

inventory::submit!(Registration {
    prefix: "builtin",
    form: "builtin[:ALGORITHM]",
    parse: |name, key| Ok(kind(algorithm(name, key)?))
});

struct BuiltinKind {
    algorithm: Algorithm,
    /// The last plan's timetable and whether it keeps types of link apart, for the many runs that one plan may have.
    timetable: Mutex<Option<(Arc<Timetable>, bool)>>,
}

fn kind(algorithm: Algorithm) -> Arc<dyn Kind> {
    Arc::new(BuiltinKind { algorithm, timetable: Mutex::default() })
}

pub fn reference() -> Arc<dyn Kind> {
    kind(Algorithm::Cgr)
}

pub fn algorithm(name: Option<&str>, key: &RouterKey) -> Result<Algorithm, Problem> {
    let name = name.unwrap_or(Algorithm::Cgr.name());
    Algorithm::named(name)
        .ok_or_else(|| super::unknown_algorithm(key, name, &Algorithm::ALL.map(Algorithm::name)))
}

pub fn decisions(algorithm: Algorithm) -> Decisions {
    match algorithm {
        Algorithm::Tora => Decisions::Messages,
        Algorithm::Epidemic | Algorithm::Spray => Decisions::Copies,
        _ if decider(algorithm).is_some() => Decisions::PerBundle,
        _ => Decisions::Table,
    }
}

impl fmt::Display for BuiltinKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "builtin:{}", self.algorithm)
    }
}

impl Kind for BuiltinKind {
    fn backend(
        &self,
        Launch { scenario, destinations, .. }: Launch,
    ) -> Result<Box<dyn Backend>, RouterFailure> {
        let (network, mut last) =
            (&scenario.plan.network, self.timetable.lock().unwrap_or_else(PoisonError::into_inner));
        let has_types = scenario.link_types.are_used();
        last.take_if(|(it, had_types)| !Arc::ptr_eq(&it.network, network) || *had_types != has_types);
        let typed =
            scenario.typed_contacts().take_while(|_| has_types).map(|(contact, name)| (*contact, name));
        let make = || (Timetable::new(network.clone()).with_link_types(typed).into(), has_types);
        let timetable = last.get_or_insert_with(make).0.clone();
        Ok(Box::new(Builtin::new(timetable, self.algorithm, destinations, scenario.avoid_full_for())))
    }

    fn decisions(&self) -> Decisions {
        decisions(self.algorithm)
    }

    fn is_in_process(&self) -> bool {
        true
    }

    fn finds_routes_on_demand(&self) -> bool {
        matches!(self.algorithm, Algorithm::Cgr | Algorithm::Cmr)
    }
}
