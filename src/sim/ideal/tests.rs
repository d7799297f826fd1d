//! Routing loops in whole runs.

use rand::RngExt;

use super::parts::Method::{self, Coasting, Cycles, Walking};
use crate::check::statistics::Statistics;
use crate::plan::Contact;
use crate::scenario::{Sampling, Scenario};
use crate::sim::history::{Event, Fate, History, Obstacle};
use crate::sim::{Coverage, Engine, IdealEngine};
use crate::testing::{Recorded, Scripted, contact, scenario, seeded};
use crate::units::Time;

fn run(scenario: &Scenario, routers: &Scripted, coverage: Coverage, method: Method) -> Recorded {
    let mut engine =
        IdealEngine::start(scenario, coverage, Scripted(routers.0.clone()), Recorded::default()).unwrap();
    if method != Cycles {
        engine.loops.choice.keep_to(if super::coasting::is_possible(scenario) { method } else { Walking });
    }
    let (_, mut history) = Box::new(engine).finish().unwrap();
    history.journeys.sort_by_key(|journey| journey.id);
    history
}

/// 1 and 2 send to each other for a day, until 2 finds its link to 3 at `mended` seconds.
fn ping_pong(bps: u64, mended: u64, traffic: &str) -> Recorded {
    let contacts =
        [[1, 2], [2, 1], [2, 3]].map(|[from, to]| contact([from, to, 0, 86_400, bps, 0], Time::SECOND));
    let script =
        [(Time::ZERO, 1, 3, Some(2)), (Time::ZERO, 2, 3, Some(1)), (Time::seconds(mended), 2, 3, Some(3))];
    let scenario =
        scenario(&contacts, &format!("duration = 80000\n[[traffic]]\nfrom = 1\nto = 3\n{traffic}"));
    run(&scenario, &Scripted(script.into()), Coverage::AsNeeded, Cycles)
}

#[test]
fn a_fast_loop_circles_for_hours_and_then_delivers() {
    // A hop takes 1 µs, so at 50,000 s the bundle is back at 1 from its 25,000,000,000th lap.
    let journey = &ping_pong(1_000_000_000, 50_000, "size = 125").journeys[0];
    assert_eq!((journey.fate, journey.ended), (Fate::Delivered, Time::seconds(50_000) + Time(2_000)));
    assert_eq!(journey.path.to_string(), "(1 2)x25000000001 3");
}

#[test]
fn a_fast_loop_takes_a_bundle_a_second_all_day() {
    let history = ping_pong(1_000_000_000, 79_990, "size = 125\ninterval = 1");
    assert_eq!(history.journeys.iter().filter(|journey| journey.fate == Fate::Delivered).count(), 80_000);
}

#[test]
fn a_loop_that_takes_no_time_waits_for_a_change() {
    let journey = &ping_pong(0, 7, "").journeys[0];
    assert_eq!((journey.fate, journey.ended), (Fate::Delivered, Time::seconds(7)));
    assert_eq!(ping_pong(0, 90_000, "").journeys[0].fate, Fate::Pending(Obstacle::Circling));
    assert_eq!(ping_pong(8_000, 90_000, "size = 0\nlifetime = 9").journeys[0].fate, Fate::Expired);
}

/// Random tables are full of loops.
fn random_case(seed: u64) -> (Scenario, Scripted) {
    let mut random = seeded(seed);
    let mut contacts: Vec<Contact> = Vec::new();
    for (from, to) in
        (1..=5).flat_map(|from| (1..=5).map(move |to| (from, to))).filter(|(from, to)| from != to)
    {
        for _ in 0..random.random_range(1..3) {
            let bps = [0, 8_000, 8_000, 16_000, 24_000, 7_001][random.random_range(0..6)];
            let window = [random.random_range(0..200), random.random_range(400..1_000)];
            let owlt = [0, 0, 1, 3][random.random_range(0..4)];
            contacts.push(contact([from, to, window[0], window[1], bps, owlt], Time(100_000_000)));
        }
    }
    let mut toml = format!("[[node]]\nid = 2\nstorage = {}\n", random.random_range(50..400));
    toml += &format!("[[outage]]\nfrom = 1\nto = 2\nstart = {}\nend = 70\n", random.random_range(0..70));
    for _ in 0..random.random_range(1..4) {
        let (from, to) = (random.random_range(1..=3), random.random_range(4..=5));
        let [size, count, interval, lifetime] =
            [0..60, 1..5, 0..20, 30..300].map(|range| random.random_range(range));
        toml += &format!("[[traffic]]\nfrom = {from}\nto = {to}\nsize = {size}\ncount = {count}\n");
        toml += &format!("interval = {interval}\nlifetime = {lifetime}\npriority = {}\n", size % 2);
    }
    let mut script = Vec::new();
    for (node, destination) in (1..=5).flat_map(|node| [(node, 4), (node, 5)]) {
        script.push((Time::ZERO, node, destination, Some(random.random_range(1..=3))));
        let change = Time::seconds(random.random_range(20..150));
        script.push((change, node, destination, Some(random.random_range(1..=5))));
    }
    (scenario(&contacts, &toml), Scripted(script))
}

#[test]
fn skipping_laps_and_starting_routers_late_change_nothing() {
    let mut cases_with_skips = 0;
    for seed in 0..1_500 {
        let (scenario, routers) = random_case(seed);
        let walked = run(&scenario, &routers, Coverage::AllRouters, Walking);
        for coverage in [Coverage::AllRouters, Coverage::AsNeeded] {
            let skipped = run(&scenario, &routers, coverage, Cycles);
            assert_eq!(skipped.journeys, walked.journeys, "seed {seed}");
            cases_with_skips +=
                u32::from(skipped.events.iter().any(|event| matches!(event, Event::Repeated { .. })));
        }
    }
    assert!(cases_with_skips > 1_000, "only {cases_with_skips} runs skipped a lap");
}

/// Nodes 1 to 3 and 4 to 6 each have a loop for node 9. Other traffic starts at 7 and 8 and among them,
/// and keeps away or not as the tables happen to say.
fn crowded_case(seed: u64) -> (Scenario, Scripted) {
    let (mut random, mut contacts, mut script) = (seeded(seed), Vec::new(), Vec::new());
    for (from, to) in
        (1..=9).flat_map(|from| (1..=9).map(move |to| (from, to))).filter(|(from, to)| from != to)
    {
        let (bps, owlt) = ([0, 8_000, 16_000, 7_001][random.random_range(0..4)], random.random_range(0..3));
        // In half of the cases no link leads from the others to the loops, or only late.
        let start = if from > 6 && to <= 6 && seed.is_multiple_of(2) {
            [300, 600][random.random_range(0..20).min(1)]
        } else {
            0
        };
        contacts.push(contact(
            [from, to, start, [600, 600, 350][random.random_range(0..3)], bps, owlt],
            Time(100_000_000),
        ));
    }
    for node in 1..=9 {
        let around = |first: u64| first + (node - first + 1) % 3;
        let next = if node <= 6 { around((node - 1) / 3 * 3 + 1) } else { random.random_range(1..=9) };
        script.push((Time::ZERO, node, 9, Some(next)));
        for destination in [1, 7, 8, 9] {
            let hop = [None, Some(destination), Some(destination), Some(7), Some(random.random_range(1..=9))];
            let time =
                if destination == 9 { Time::seconds(random.random_range(30..400)) } else { Time::ZERO };
            script.push((time, node, destination, hop[random.random_range(0..5)]));
        }
    }
    let mut toml = format!("[[node]]\nid = [2, 7]\nstorage = {}\n", random.random_range(100..900));
    toml += ["", "", "[[contact]]\nfrom = 8\nto = 2\nstart = 20\nend = 22\n"][random.random_range(0..3)];
    toml +=
        &format!("[custody]\ntimeout = 0.9\n[[link]]\nfrom = 7\nto = 8\narq = {}\n", seed.is_multiple_of(3));
    toml += "loss = 0.1\n[[traffic]]\nfrom = [1, 4]\nto = 9\nsize = 20\ncount = 2\n";
    for _ in 0..random.random_range(1..4) {
        let from = [7, 7, 8, 8, 5][random.random_range(0..5)];
        let to = [15 - from.max(7), 15 - from.max(7), 1, 9][random.random_range(0..4)];
        let [size, interval, lifetime] = [1..400, 1..60, 1..300].map(|range| random.random_range(range));
        toml += &format!(
            "[[traffic]]\nfrom = {from}\nto = {to}\nsize = {size}\ncount = {}\n",
            9 + 50 * (to % 9).min(1)
        );
        toml += &format!("interval = '{interval}00 ms'\nlifetime = '{lifetime}00 ms'\n");
        toml += &format!("custody = {}\n", seed.is_multiple_of(5));
    }
    (scenario(&contacts, &toml), Scripted(script))
}

fn have_the_same_statistics(scenario: &Scenario, one: &Recorded, other: &Recorded) -> bool {
    let figures = |history: &Recorded| {
        let mut statistics =
            Statistics::new(scenario, Sampling { warm_up: Time::SECOND, interval: Time(1_300_000_000) });
        history.events.iter().for_each(|event| statistics.record(event).unwrap());
        let rows = statistics.totals().flat_map(|(scope, _)| statistics.over_time(scope));
        let figures = rows.map(|it| {
            [
                it.transmissions as f64,
                it.throughput_bps,
                it.queue_mean,
                it.stored_mean_bytes.or(it.load).unwrap_or(0.0),
            ]
        });
        figures.filter(|row| *row != [0.0; 4]).flatten().collect::<Vec<_>>()
    };
    let (ours, theirs) = (figures(one), figures(other));
    ours.len() == theirs.len() && ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 1e-6)
}

/// Loops among nodes 1 to 4, and other traffic on their links. Round figures make for many ties.
fn shared_case(seed: u64) -> (Scenario, Scripted) {
    let (mut random, mut contacts, mut script) = (seeded(seed), Vec::new(), Vec::new());
    let is_uniform = seed.is_multiple_of(2);
    for (from, to) in
        (1..=6).flat_map(|from| (1..=6).map(move |to| (from, to))).filter(|(from, to)| from != to)
    {
        let (bps, owlt) =
            ([0, 80_000, 80_000, 160_000, 70_001][random.random_range(0..5)], random.random_range(0..3));
        let (bps, owlt) = if is_uniform && from < 5 { (80_000, 1) } else { (bps, owlt) };
        contacts.push(contact(
            [from, to, 0, [400, 400, 250][random.random_range(0..3)], bps, owlt],
            Time(100_000_000),
        ));
    }
    for (node, destination) in (1..=6).flat_map(|node| [1, 2, 5, 6].map(|destination| (node, destination))) {
        let other = (node + random.random_range(0..3)) % 4 + 1;
        let hop = if destination < 5 && random.random_bool(0.8) { destination } else { other };
        script.push((Time::ZERO, node, destination, Some(hop)));
        script.push((Time::seconds(random.random_range(20..90)), node, destination, Some(destination)));
    }
    let mut toml = "outage = { from = 1, to = 2, start = 9, end = 10 }\n".to_owned();
    for flow in 0..random.random_range(3..7) {
        let (from, to, count, size) = match flow < 2 {
            true => (
                random.random_range(1..=4),
                5 + flow,
                random.random_range(1..6),
                [50, 50, 100][random.random_range(0..3)],
            ),
            false => (
                random.random_range(3..=6),
                random.random_range(1..=2),
                25,
                [0, 50, 50, 200, 1_000, 4_000][random.random_range(0..6)],
            ),
        };
        let [start, interval, lifetime] =
            [0..200, 0..300, 1_000..9_000].map(|range| 5 * random.random_range(range));
        toml += &format!(
            "[[traffic]]\nfrom = {from}\nto = {to}\nsize = {size}\ncount = {count}\npriority = {}\n",
            start % 2
        );
        toml += &format!("start = '{start}ms'\ninterval = '{interval}ms'\nlifetime = '{lifetime}ms'\n");
    }
    (scenario(&contacts, &toml), Scripted(script))
}

#[test]
fn coasting_changes_no_bundle_and_no_mean() {
    let mut rides = 0;
    for seed in 0..1_500 {
        let (scenario, routers) = if seed % 5 == 0 { random_case(seed) } else { shared_case(seed) };
        let [walked, coasted] =
            [Walking, Coasting].map(|method| run(&scenario, &routers, Coverage::AsNeeded, method));
        assert_eq!(coasted.journeys, walked.journeys, "seed {seed}");
        assert!(seed > 200 || have_the_same_statistics(&scenario, &coasted, &walked), "seed {seed}");
        rides += coasted.events.iter().filter(|event| matches!(event, Event::Repeated { .. })).count();
    }
    assert!(rides > 10_000, "only {rides} legs were coasted");
}

#[test]
fn a_loop_beside_a_bundle_a_second_is_not_walked() {
    // A hop takes 1 µs and then 999 µs. The other traffic holds the link from 1 to 2 for 0.1 ms, half a lap out of step.
    let contacts = [[1, 2], [2, 1], [2, 3]]
        .map(|[from, to]| contact([from, to, 0, 90_000_000_000, 1_000_000_000, 999], Time(1_000)));
    let script = [(0, 1, 3, 2), (0, 1, 2, 2), (0, 2, 3, 1), (50_000, 2, 3, 3)];
    let script = script.map(|(time, node, to, hop)| (Time::seconds(time), node, to, Some(hop)));
    let toml = "limits.loop_hops = 20_000_000_000
        traffic = [{ from = 1, to = 3, size = 125 }, { from = 1, to = 2, size = 12500, start = '1ms', interval = 1, count = 60000 }]";
    let history = run(&scenario(&contacts, toml), &Scripted(script.into()), Coverage::AsNeeded, Coasting);
    assert_eq!(history.journeys[0].path.to_string(), "(1 2)x25000001 3");
    assert!(history.events.len() < 200_000);
}

#[test]
fn laps_are_skipped_beside_other_traffic_with_the_same_bundles_and_statistics() {
    let mut skips_past_creations = 0;
    for seed in 0..600 {
        let (scenario, routers) = crowded_case(seed);
        let [walked, skipped] =
            [Walking, Cycles].map(|method| run(&scenario, &routers, Coverage::AsNeeded, method));
        assert_eq!(skipped.journeys, walked.journeys, "seed {seed}");
        assert!(have_the_same_statistics(&scenario, &skipped, &walked), "seed {seed}");
        let passes_a_creation = |event: &Event| {
            let Event::Repeated { hop, times, period } = *event else { return false };
            skipped
                .journeys
                .iter()
                .any(|it| (hop.time + period..hop.time + Time(period.0 * times)).contains(&it.created))
        };
        skips_past_creations += u32::from(skipped.events.iter().any(passes_a_creation));
    }
    assert!(skips_past_creations > 100, "only {skips_past_creations} runs skipped past a creation");
}

#[test]
fn a_next_hop_that_is_no_neighbour_leaves_the_old_link_in_use() {
    let contacts = [[1, 2], [2, 3]].map(|[from, to]| contact([from, to, 0, 99, 0, 0], Time::SECOND));
    let scenario = scenario(&contacts, "[[traffic]]\nfrom = 1\nto = 3\nstart = 9");
    let fate = |first_hop| {
        let script =
            [(Time::ZERO, 1, 3, first_hop), (Time::SECOND, 1, 3, Some(3)), (Time::ZERO, 2, 3, Some(3))];
        run(&scenario, &Scripted(script.into()), Coverage::AsNeeded, Cycles).journeys[0].fate
    };
    assert_eq!(fate(Some(2)), Fate::Delivered);
    assert_eq!(fate(None), Fate::Pending(Obstacle::NotANeighbour(crate::units::NodeId(3))));
}
