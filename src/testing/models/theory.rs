//! Each mean must lie within four standard errors of theory. The error comes from 20 batches, and
//! must itself be under 3% of the value, so that the test can fail.

use super::{plan, run};
use crate::check::statistics::{Scope, Statistics};
use crate::sim::Transmitter;
use crate::sim::history::{Event, Fate, History};
use crate::testing::{Recorded, scenario};
use crate::units::{Size, Time};

const BATCHES: usize = 20;
/// 1,000 bytes take a second.
const LINK: [[u64; 6]; 2] = [[1, 2, 0, 10_000_000, 8_000, 0], [2, 1, 0, 10_000_000, 8_000, 0]];
const EXPONENTIAL: &str = "size = { distribution = 'exponential', mean = 1000 }";

#[track_caller]
pub fn agrees(values: impl Iterator<Item = f64>, theory: f64) {
    let values: Vec<_> = values.collect();
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let batches: Vec<_> = values.chunks_exact(values.len() / BATCHES).map(mean).collect();
    let overall = mean(&batches);
    let squares: f64 = batches.iter().map(|batch| (batch - overall).powi(2)).sum();
    let error = (squares / (batches.len() * (batches.len() - 1)) as f64).sqrt();
    assert!(error < 0.03 * theory, "a standard error of {error} says nothing of {theory}");
    assert!((overall - theory).abs() <= 4.0 * error + 1e-9, "{overall} ± {error} is not {theory}");
}

fn flow(keys: &str) -> String {
    format!("[[traffic]]\nfrom = 1\nto = 2\n{}\n", keys.replace("; ", "\n"))
}

fn link(keys: &str) -> String {
    format!("[[link]]\nfrom = 1\nto = 2\n{}\n", keys.replace("; ", "\n"))
}

fn delays(history: &Recorded) -> impl Iterator<Item = f64> {
    history.journeys.iter().map(|journey| (journey.ended - journey.created).as_secs_f64())
}

fn share(history: &Recorded, fate: Fate) -> impl Iterator<Item = f64> {
    history.journeys.iter().map(move |journey| f64::from(journey.fate == fate))
}

#[test]
fn m_d_1_and_m_m_1_delays() {
    let poisson = "arrivals = 'poisson'; rate = 0.7; count = 200000";
    agrees(delays(&run(&LINK, &flow(poisson))), 1.0 + 0.7 / (2.0 * 0.3));
    agrees(delays(&run(&LINK, &flow(&format!("{poisson}; {EXPONENTIAL}")))), 1.0 / 0.3);
}

#[test]
fn m_m_1_k_loss() {
    let (load, places) = (0.9f64, 5);
    let traffic = flow(&format!("arrivals = 'poisson'; rate = {load}; count = 200000; {EXPONENTIAL}"));
    let history = run(&LINK, &format!("node = {{ id = 1, bundles = {places} }}\n{traffic}"));
    agrees(
        share(&history, Fate::StorageFull),
        (1.0 - load) * load.powi(places) / (1.0 - load.powi(places + 1)),
    );
}

#[test]
fn statistics_of_m_m_1_follow_littles_law() {
    let traffic = flow(&format!("arrivals = 'poisson'; rate = 0.5; {EXPONENTIAL}"));
    let toml = format!("duration = 401000\nstatistics = {{ warm_up = 1000 }}\n{traffic}");
    let scenario = scenario(&plan(&LINK), &toml);
    let mut statistics = Statistics::new(&scenario, scenario.sampling.unwrap());
    run(&LINK, &toml).events.iter().for_each(|event| statistics.record(event).unwrap());
    let [one, two] = [0, 1].map(|index| scenario.network.nodes[index]);
    let rows = |scope| statistics.over_time(scope);
    agrees(rows(Scope::Link(one, two)).filter_map(|row| row.utilisation), 0.5);
    agrees(rows(Scope::Queue(one, 0)).map(|row| row.queue_mean), 0.5);
    agrees(rows(Scope::Node(one)).filter_map(|row| row.wait_mean_s), 1.0);
    agrees(rows(Scope::Flow(0)).filter_map(|row| row.delay_mean_s), 2.0);
    agrees(rows(Scope::Priority(0)).map(|row| row.throughput_bps), 4_000.0);
    // Half a bundle of the mean size waits; one that is being sent is twice as large on average.
    agrees(rows(Scope::Node(one)).filter_map(|row| row.stored_mean_bytes), 500.0 + 0.5 * 2_000.0);
}

/// Cobham's formula.
#[test]
fn waits_of_non_preemptive_priority_classes() {
    let class = |priority| flow(&format!("arrivals = 'poisson'; rate = 0.25; priority = {priority}"));
    let history = run(&LINK, &format!("duration = 400000\n{}", [4, 2, 0].map(class).concat()));
    for (index, above) in [0.0, 0.25, 0.5].into_iter().enumerate() {
        let waits =
            history.hops().filter(|hop| hop.cargo.flow == index).map(|hop| hop.stay.length.as_secs_f64());
        agrees(waits, 0.75 / 2.0 / ((1.0 - above) * (0.75 - above)));
    }
}

#[test]
fn busy_queues_get_their_shares_of_the_bytes() {
    let queue = |priority: u64| {
        let size = format!("size = {{ distribution = 'exponential', mean = {} }}", 1_000 / (priority + 1));
        flow(&format!("arrivals = 'poisson'; rate = {}; priority = {priority}; {size}", priority + 1))
    };
    for scheduler in ["rate-based", "adaptive"] {
        let node = format!("node = {{ id = 1, scheduler = '{scheduler}', shares = [5, 1, 2, 8, 4] }}");
        let history =
            run(&LINK, &format!("duration = 10000\n{node}\n{}", [0, 1, 2, 3, 4].map(queue).concat()));
        for (index, share) in [5.0, 1.0, 2.0, 8.0, 4.0].into_iter().enumerate() {
            let mut bytes = [0.0; 20];
            for hop in history.hops().filter(|hop| hop.cargo.flow == index) {
                bytes[hop.time.whole_seconds() as usize / 500] += hop.cargo.size.0 as f64;
            }
            agrees(bytes.into_iter(), 500_000.0 * share / 20.0);
        }
    }
}

#[test]
fn the_markov_chains_loss_rate_and_burst_length() {
    let history =
        run(&LINK, &(flow("interval = 1; count = 200000") + &link("bursts = { enter = 0.05, leave = 0.2 }")));
    agrees(share(&history, Fate::Lost), 0.05 / 0.25);
    let bursts = history.journeys.chunk_by(|a, b| a.fate == b.fate).filter(|run| run[0].fate == Fate::Lost);
    agrees(bursts.map(|burst| burst.len() as f64), 1.0 / 0.2);
}

/// By the variance-time method, as for traffic below.
#[test]
fn self_similar_errors_have_the_chains_mean_and_their_own_hurst_parameter() {
    for (keys, hurst) in [("", 0.5), (", hurst = 0.7", 0.7), (", hurst = 0.85", 0.85)] {
        let bursts = link(&format!("bursts = {{ enter = 0.1, leave = 0.3{keys} }}"));
        let mut scenario = scenario(&plan(&LINK), &bursts);
        let (spans, mut squares, mut shares) = ([200, 4_000], [0.0; 2], Vec::new());
        for seed in 0..4_000 {
            scenario.seed = seed;
            let mut transmitter = Transmitter::default();
            let losses = Vec::from_iter(
                (0..4_000).map(|_| f64::from(transmitter.is_corrupted(&scenario, 0, Size(1)))),
            );
            for (span, sum) in spans.into_iter().zip(&mut squares) {
                let excess = |part: &[f64]| part.iter().sum::<f64>() - 0.25 * span as f64;
                *sum += losses.chunks(span).map(|part| excess(part).powi(2)).sum::<f64>() * span as f64;
            }
            shares.push(losses.iter().sum::<f64>() / 4_000.0);
        }
        agrees(shares.into_iter(), 0.25);
        let estimate = (squares[1] / squares[0]).ln() / 20f64.ln() / 2.0;
        assert!((estimate - hurst).abs() < 0.05, "{estimate} is not {hurst}");
    }
}

#[test]
fn bit_errors_with_and_without_correction() {
    let delivered = |keys: &str| run(&LINK, &(flow("interval = 2; count = 40000") + &link(keys)));
    agrees(share(&delivered("ber = 1e-4"), Fate::Delivered), 0.9999f64.powi(8_000));
    // 2,000 blocks of Hamming's code, each of which survives one wrong bit in seven.
    let block = 0.996f64.powi(7) + 7.0 * 0.004 * 0.996f64.powi(6);
    let hamming = "fec = { data = 4, block = 7, corrects = 1 }";
    agrees(share(&delivered(&format!("ber = 0.004; {hamming}")), Fate::Delivered), block.powi(2_000));
    // Bursts as bad as the rest of the time change nothing, though they cut across blocks.
    let even = format!(
        "ber = 0.004; {hamming}; bursts = {{ per = 'bit', enter = 0.001, leave = 0.01, error = 0.004 }}"
    );
    agrees(share(&delivered(&even), Fate::Delivered), block.powi(2_000));
    agrees(
        share(&delivered(&even.replace("per = ", "hurst = 0.8, per = ")), Fate::Delivered),
        block.powi(2_000),
    );
    // A bundle gets through if it begins in the good state and stays there.
    let bursts = "bursts = { per = 'bit', enter = 5e-5, leave = 2e-4, error = 1 }";
    agrees(share(&delivered(bursts), Fate::Delivered), 0.8 * (1.0 - 5e-5f64).powi(7_999));
}

#[test]
fn arq_sends_a_frame_until_it_and_its_acknowledgement_get_through() {
    let back = "[[link]]\nfrom = 2\nto = 1\nloss = 0.2\n";
    for (arq, frames) in [("true", 1.0), ("{ frame = 100, window = 4 }", 10.0)] {
        let links = link(&format!("loss = 0.3; arq = {arq}")) + back;
        let history = run(&LINK, &(flow("interval = 100; count = 10000") + &links));
        let mut sent = vec![0.0; 10_000];
        for event in &history.events {
            if let Event::Frames { time, frames, .. } = event {
                sent[time.whole_seconds() as usize / 100] += *frames as f64;
            }
        }
        agrees(sent.into_iter(), frames / (0.7 * 0.8));
        assert_eq!(share(&history, Fate::Delivered).sum::<f64>(), 10_000.0);
    }
}

#[test]
fn availability_under_random_failures() {
    let probes = flow("size = 0; interval = 10; lifetime = '1ns'");
    let available = |models: &str| run(&LINK, &format!("duration = 1000000\n{probes}{models}"));
    let (link, node) = (link("mttf = 70; mttr = 30"), "[[node]]\nid = 2\nmttf = 80\nmttr = 20\n");
    agrees(share(&available(&link), Fate::Delivered), 0.7);
    agrees(share(&available(&(link + node)), Fate::Delivered), 0.7 * 0.8);
}

#[test]
fn contacts_fail_with_their_chance() {
    let contacts: Vec<_> = (0..10_000).map(|second| [1, 2, 2 * second, 2 * second + 1, 0, 0]).collect();
    let history = run(
        &contacts,
        &(flow("interval = 2; lifetime = 1; count = 10000") + &link("contact_failure = 0.25")),
    );
    agrees(share(&history, Fate::Delivered), 0.75);
}

#[test]
fn sizes_and_gaps_have_their_means() {
    let creations = |keys: &str| {
        scenario(&plan(&LINK), &flow(&format!("interval = 2; count = 100000; {keys}")))
            .creations()
            .collect::<Vec<_>>()
    };
    let laws = [
        "[500, 1500]",
        "{ distribution = 'uniform', min = 200, max = 1800 }",
        "{ distribution = 'normal', mean = 1000, deviation = 200 }",
        "{ distribution = 'pareto', mean = 1000, shape = 3 }",
    ];
    for law in laws {
        agrees(creations(&format!("size = {law}")).iter().map(|it| it.size.0 as f64), 1_000.0);
    }
    // The mean of the squares tells the laws apart.
    for (arrivals, square) in [("periodic", 4.0), ("uniform", 16.0 / 3.0), ("poisson", 8.0)] {
        let creations = creations(&format!("arrivals = '{arrivals}'"));
        let gaps = || creations.windows(2).map(|pair| (pair[1].time - pair[0].time).as_secs_f64());
        agrees(gaps(), 2.0);
        agrees(gaps().map(|gap| gap * gap), square);
    }
}

/// By the variance-time method: the variance of the count in a span grows as the span to the 2H.
/// Over 2,000 runs, the estimate's own error is about 0.02.
#[test]
fn the_hurst_parameter() {
    for (keys, hurst) in
        [("'poisson'", 0.5), ("'self-similar'; hurst = 0.7", 0.7), ("'self-similar'; hurst = 0.85", 0.85)]
    {
        let (spans, mut squares, mut totals) = ([100, 2_000], [0.0; 2], Vec::new());
        let mut scenario = scenario(
            &plan(&LINK),
            &format!("duration = 2000\n{}", flow(&format!("rate = 1; burst = 10; arrivals = {keys}"))),
        );
        for seed in 0..2_000 {
            scenario.seed = seed;
            let times: Vec<_> = scenario.creations().map(|creation| creation.time).collect();
            let before = |second| times.partition_point(|&time| time < Time::seconds(second)) as f64;
            for (span, sum) in spans.into_iter().zip(&mut squares) {
                let excess = |start: u64| before((start + 1) * span) - before(start * span) - span as f64;
                *sum += (0..2_000 / span).map(|start| excess(start).powi(2)).sum::<f64>() * span as f64;
            }
            totals.push(times.len() as f64);
        }
        agrees(totals.into_iter(), 2_000.0);
        let estimate = (squares[1] / squares[0]).ln() / 20f64.ln() / 2.0;
        assert!((estimate - hurst).abs() < 0.05, "{estimate} is not {hurst}");
    }
}
