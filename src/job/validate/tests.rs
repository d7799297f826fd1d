use super::selection::Narrowing;
use super::suite::{Search, case, mixed, suite};
use super::{Examination, NEWEST_SUITE, Subject};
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
    Examination::new(&subject.scenario, &focus, &router).unwrap().judge(rules, 1).unwrap().faults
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

#[test]
fn our_routers_have_no_fault_on_drawn_cases() {
    let search = Search::new(2, &[], Ok).unwrap();
    for subject in (1..=300).map(|number| search.draw(number).unwrap().into_subject().unwrap()) {
        for algorithm in [Algorithm::Cgr, Algorithm::Cmr] {
            let found = faults(&subject, algorithm);
            assert!(found.is_empty(), "{} under {algorithm}: {:?}", subject.name, found[0]);
        }
    }
}

/// Baselines depend on this. A new case belongs in a new version.
#[test]
fn no_released_case_changes() {
    let search = Search::new(1, &[], Ok).unwrap();
    let drawn = || (1..=300).map(|number| search.draw(number).unwrap().into_subject().unwrap());
    let of_version = |version| {
        let fingerprints: Vec<_> = suite(version)
            .unwrap()
            .into_iter()
            .chain(drawn().filter(|_| version >= 3))
            .map(|it| it.name.clone() + &it.fingerprint())
            .collect();
        digest(fingerprints.iter().map(String::as_bytes))
    };
    assert_eq!(
        (1..=NEWEST_SUITE).map(of_version).collect::<Vec<_>>(),
        [
            "0b08dc20d6a0d54c207d3907758965e4",
            "50009b417561724d3a03973b6d500365",
            "6b4f791fc4484a8b06e5527394b95f1e"
        ]
    );
}
