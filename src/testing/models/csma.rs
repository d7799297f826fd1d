//! The shared channel, against Kleinrock and Tobagi's formulas and against arithmetic.

use super::theory::agrees;
use super::{record, run};
use crate::plan::Contact;
use crate::routing::Algorithm;
use crate::sim::Coverage;
use crate::sim::history::{Event, Fate};
use crate::testing::{Recorded, contact, scenario};
use crate::units::Time;

/// The formulas are for infinitely many. With so many, the difference is about one percent at the most.
const SENDERS: u64 = 200;
const MILLISECOND: Time = Time(1_000_000);

/// In frames for each frame time, of a second. The senders offer `load` to node 1, queue none and try only once, so that
/// their attempts are the Poisson process of the formulas.
fn throughputs(
    load: f64,
    delay_ms: u64,
    is_in_range: impl Fn(u64, u64) -> bool,
) -> impl Iterator<Item = f64> {
    let senders = 2..SENDERS + 2;
    let pairs = senders.clone().flat_map(|from| (1..SENDERS + 2).map(move |to| (from, to)));
    let contacts: Vec<Contact> = pairs
        .filter(|&(from, to)| to == 1 || (from != to && is_in_range(from, to)))
        .map(|(from, to)| contact([from, to, 0, 30_000_000, 8_000, delay_ms], MILLISECOND))
        .collect();
    let toml = format!(
        "duration = 20000\ncsma = {{ tries = 1, give_up = 0, backoff = '1us' }}\nnode = {{ id = 'all', bundles = 1 }}\n\
         traffic = {{ from = {:?}, to = 1, arrivals = 'poisson', rate = {} }}",
        Vec::from_iter(senders),
        load / SENDERS as f64
    );
    let mut counts = [0.0; 21];
    for journey in record(&scenario(&contacts, &toml), Algorithm::Direct, Coverage::AsNeeded).journeys {
        counts[journey.ended.whole_seconds() as usize / 1_000] +=
            f64::from(journey.fate == Fate::Delivered) / 1e3;
    }
    counts.into_iter().take(20)
}

#[test]
fn throughput_follows_the_curve_of_non_persistent_csma() {
    for (delay_ms, load) in
        [(10, 0.3), (10, 1.0), (10, 10.0), (100, 1.0), (100, 3.0), (100, 10.0), (500, 1.0)]
    {
        let a = delay_ms as f64 / 1e3;
        let clear = (-a * load).exp();
        agrees(throughputs(load, delay_ms, |_, _| true), load * clear / (load * (1.0 + 2.0 * a) + clear));
    }
}

#[test]
fn terminals_that_are_all_hidden_get_the_throughput_of_pure_aloha() {
    for load in [0.25, 0.5, 1.0f64] {
        agrees(throughputs(load, 10, |_, _| false), load * (-2.0 * load).exp());
    }
}

/// Nodes 1 and 3 each send node 2 a frame of a second, the second of them half a second late.
fn two_senders(keys: &str, more: &[[u64; 6]]) -> Recorded {
    let star = [[1, 2, 0, 999, 8_000, 0], [3, 2, 0, 999, 8_000, 0]];
    let traffic = "traffic = [{ from = 1, to = 2 }, { from = 3, to = 2, start = 0.5 }]";
    run(&[&star[..], more].concat(), &format!("csma = {{ backoff = '1ns', {keys} }}\n{traffic}"))
}

fn endings(history: &Recorded) -> Vec<(&'static str, u64)> {
    history.journeys.iter().map(|it| (it.fate.name(), it.ended.0 / MILLISECOND.0)).collect()
}

#[test]
fn a_node_defers_only_to_a_carrier_that_it_has_sensed() {
    let in_range = [[1, 3, 0, 999, 8_000, 0]];
    assert_eq!(endings(&two_senders("tries = 1", &in_range)), [("delivered", 1_000), ("delivered", 2_000)]);
    assert_eq!(
        endings(&two_senders("give_up = 0", &in_range)),
        [("delivered", 1_000), ("link_timeout", 500)]
    );
    let collided = [("lost", 1_000), ("lost", 1_500)];
    assert_eq!(endings(&two_senders("tries = 1", &[])), collided);
    assert_eq!(endings(&two_senders("tries = 1, detection = 0.5", &in_range)), collided);
    // Node 1 hears node 3, but that does not make node 3 hear node 1.
    assert_eq!(endings(&two_senders("tries = 1", &[[3, 1, 0, 999, 8_000, 0]])), collided);
}

#[test]
fn a_node_that_is_sending_hears_nothing() {
    let toml = "csma = { tries = 1 }\ntraffic = [{ from = 1, to = 2 }, { from = 2, to = 3 }]";
    assert_eq!(
        run(&[[1, 2, 0, 9, 8_000, 0], [2, 3, 0, 9, 8_000, 0]], toml).fates(),
        ["lost 1", "delivered 1"]
    );
}

#[test]
fn hidden_terminals_get_through_by_backing_off() {
    let toml = "csma = { frame = 100 }\ntraffic = { from = [1, 3], to = 2, count = 20 }";
    let history = run(&[[1, 2, 0, 9_999, 8_000, 0], [3, 2, 0, 9_999, 8_000, 0]], toml);
    let collisions = history.events.iter().filter(|event| matches!(event, Event::Incident { .. })).count();
    let repeats =
        history.events.iter().filter(|event| matches!(event, Event::Frames { repeats: 1, .. })).count();
    assert!(history.journeys.iter().all(|journey| journey.fate == Fate::Delivered));
    assert!(collisions > 1 && repeats == collisions, "{collisions} collisions and {repeats} repeats");
}

#[test]
fn a_frame_that_an_outage_cuts_off_leaves_the_channel_silent() {
    let toml = "csma = {}\noutage = { from = 1, to = 2, start = 5, end = 20 }\n\
                traffic = [{ from = 1, to = 2, size = 100000 }, { from = 3, to = 2, start = 10 }]";
    let history = run(&[[1, 2, 0, 999, 8_000, 0], [3, 2, 0, 999, 8_000, 0]], toml);
    assert_eq!(history.fates(), ["delivered 120", "delivered 11"]);
}

/// Of a contact of 10 s, the last second is too late to land.
#[test]
fn fragments_fill_contacts_up_to_their_last_light_time() {
    let contacts = [0, 20, 40].map(|start| [1, 2, start, start + 10, 8_000, 1]);
    let toml = "csma = { backoff = '1ns' }\ntraffic = { from = 1, to = 2, size = 15000, fragment = true }";
    let history = run(&contacts, toml);
    assert_eq!(history.hops().next().unwrap().cargo.size.0, 9_000);
    // In the second contact, 1,000 and 5,000 bytes go with a round trip between them.
    assert_eq!(endings(&history), [("delivered", 20_000 + 6_000 + 2_000 + 1_000)]);
}
