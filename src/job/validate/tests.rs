use super::examination::examine;
use super::selection::Narrowing;
use super::suite::{case, mixed, suite};
use super::{NEWEST_SUITE, Subject};
use crate::check::fault::RoutingFault;
use crate::check::judge::Rules;
use crate::input::digest::digest;
use crate::routing::Algorithm;
use crate::testing::builtin;
use crate::units::Time;

fn faults(subject: &Subject, algorithm: Algorithm) -> Vec<RoutingFault> {
    let router = builtin(algorithm);
    let (focus, rules) =
        (Narrowing::default().focus(subject), Rules { tolerance: Time::ZERO, ..Rules::default() });
    examine(subject, &focus, rules, |node| focus.transcript(&subject.scenario, node, &router)).unwrap().faults
}

#[test]
fn our_routers_have_no_fault_under_outages_full_neighbours_and_uploads() {
    for (name, text) in (0..1_000).map(mixed) {
        let subject = case(&name, &text).unwrap();
        for algorithm in [Algorithm::Cgr, Algorithm::Cmr] {
            let found = faults(&subject, algorithm);
            assert!(found.is_empty(), "{name} under {algorithm}: {:?}\n{text}", found[0]);
        }
    }
}

/// Baselines depend on this. A new case belongs in a new version.
#[test]
fn no_released_case_changes() {
    let of_version = |version| {
        let fingerprints: Vec<_> =
            suite(version).unwrap().iter().map(|it| it.name.clone() + &it.fingerprint()).collect();
        digest(fingerprints.iter().map(String::as_bytes))
    };
    assert_eq!(
        (1..=NEWEST_SUITE).map(of_version).collect::<Vec<_>>(),
        ["0b08dc20d6a0d54c207d3907758965e4", "50009b417561724d3a03973b6d500365"]
    );
}
