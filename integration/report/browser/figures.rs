//! What a page shows, against the run's own files, on random scenarios and on those that are hard to word.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::counts_at;
use crate::support::browser::{Browser, CHROMIUM};
use crate::support::viewers::{browse, example, numbers, report, texts};
use crate::support::{Case, Row, repository};

fn random_case(random: &mut ChaCha8Rng) -> Case {
    let contact = |(from, to)| {
        let start = random.random_range(0..60);
        (from, to, start, start + random.random_range(5..40), 80_000, random.random_range(0..3))
    };
    let contacts =
        Vec::from_iter([(1, 2), (2, 4), (1, 3), (3, 4), (2, 3), (1, 2), (3, 4), (2, 4)].map(contact));
    let [rate, storage, lifetime, cut] =
        [1..30, 20..200, 20..90, 0..60].map(|range| random.random_range(range));
    let scenario = format!(
        "duration = 100\nnode = {{ id = 2, storage = '{storage} kB' }}\nlink = {{ from = 1, to = 3, loss = 0.2 }}
         outage = {{ from = 1, to = 2, start = {cut}, end = 70 }}
         traffic = [{{ from = 1, to = 4, rate = {rate}, arrivals = 'poisson', lifetime = {lifetime} }}, {{ from = [1, 2], to = 3, interval = 3 }}]"
    );
    Case::new(&contacts, &scenario)
}

/// The journey that the page shows is that of this row of `bundles.csv`.
#[track_caller]
fn check_bundle(page: &mut Browser, panel: usize, row: &Row) {
    let shown = page.text(&format!(".journey >> nth={panel} >> .heading, .steps"));
    let heading = format!(
        "Bundle {}: {} bytes from node {} to node {}, created at {} s",
        row["id"], row["size_bytes"], row["source"], row["destination"], row["created_s"]
    );
    let end = match &*row["fate"] {
        "delivered" => format!("{} sdelivered", row["finished_s"]),
        "pending" => format!("pending at node {}", row["last_node"]),
        _ => format!("{} sdropped at node {}", row["finished_s"], row["last_node"]),
    };
    assert!(shown.starts_with(&heading) && shown.contains(&end), "{shown}\n{row:?}");
}

#[test]
fn counts_causes_and_bundles_are_those_of_the_files() {
    let mut browser = None;
    for seed in 0..6 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let case = random_case(random);
        let ran = case.run(&["--router", "builtin"]);
        let (address, rows, csv) = (report(&case), ran.bundles(), ran.text("bundles.csv"));
        match &mut browser {
            None => browser = Browser::open(CHROMIUM, &address),
            Some(page) => drop(page.act(&["open", &address])),
        }
        let Some(page) = &mut browser else { return };
        let lost = Vec::from_iter(rows.iter().filter(|row| row["fate"] != "delivered"));
        let alike = |one: &Row| {
            lost.iter().filter(|it| (&it["fate"], &it["reason"]) == (&one["fate"], &one["reason"])).count()
        };
        assert_eq!(
            numbers(&page.act(&["texts", "#cause"]))[0],
            lost.iter().map(|it| alike(it)).max().unwrap() as f64
        );
        assert_eq!(
            numbers(&page.act(&["texts", "#losses td:first-child"])).iter().sum::<f64>(),
            lost.len() as f64
        );
        for _ in 0..4 {
            let (time, row) = (random.random_range(0..100), &rows[random.random_range(0..rows.len())]);
            let seen = page.all(&[
                &["fill", "#time", &format!("{time} s")],
                &["texts", ".counts"],
                &["fill", "#bundle-id", &row["id"]],
            ]);
            assert_eq!(numbers(&seen[0]), counts_at(&csv, time.into()));
            check_bundle(page, 0, row);
            // A chart's count is whole, and says of which moment it is.
            let place = format!("0.{} 0.3", random.random_range(30..95));
            let tip = page
                .all(&[
                    &["point", ".chart-set:visible [data-name=Delivery] svg", &place],
                    &["texts", "#tip div"],
                ])
                .remove(0);
            let (created, moment) = texts(&tip).last().unwrap().split_once(" at ").unwrap();
            let by_then = counts_at(&csv, moment.trim_end_matches(" s").parse::<f64>().unwrap() - 1e-10)[0];
            assert_eq!(created.replace(',', ""), format!("created: {by_then}"));
        }
        for position in 0..page.texts("#losses tbody tr").len().min(4) {
            let cells = page.texts(&format!("#losses tbody tr >> nth={position} >> td"));
            page.act(&["click", &format!("#losses a >> nth={position}")]);
            let row = &rows[cells[5].parse::<usize>().unwrap() - 1];
            assert_eq!([&row["last_node"], &row["destination"]], [&cells[2], &cells[3]]);
            check_bundle(page, 0, row);
        }
    }
}

#[test]
fn a_comparison_names_the_bundles_that_fared_differently() {
    let (case, scenario) = (Case::empty(), repository("harness-configs/lunar-relay.toml"));
    let flags = ["--router", "builtin", "--router", "builtin:frozen", "--out", "out"];
    let ran = case.finish(case.command(&["compare"]).arg(scenario).args(flags));
    let Some(mut page) = Browser::open(CHROMIUM, &report(&case)) else { return };
    let [ours, theirs] = [1, 2].map(|run| ran.bundles_in(&format!("{run}/bundles.csv")));
    let differs =
        |id: &usize| ["fate", "finished_s", "path"].iter().any(|&it| ours[id - 1][it] != theirs[id - 1][it]);
    let contrast = ran.json("compare.json")["differences"][0].take();
    assert_eq!(contrast["bundles_changed"], (1..=ours.len()).filter(differs).count());
    page.says("#fared .note", "the first 500 of");
    assert_eq!(
        contrast["bundles_changed"],
        numbers(&page.act(&["texts", "#fared .note >> nth=1"]))[1] as u64
    );
    let listed = numbers(&page.act(&["texts", "#differences td:first-child"]));
    assert!(listed.iter().all(|&id| differs(&(id as usize))));
    let affected = contrast["first_affecting_bundles"]["bundles"].as_array().unwrap();
    page.says(".difference", &format!("It affects {} bundles: {}–", affected.len(), affected[0]));
    let undelivered = ours.iter().chain(&theirs).filter(|row| row["fate"] != "delivered").count();
    assert_eq!(
        numbers(&page.act(&["texts", "#losses td:nth-child(2)"])).iter().sum::<f64>(),
        undelivered as f64
    );
    let offered = page.all(&[&["click", "#differing"], &["texts", "#bundle option"]]).remove(0);
    assert!(numbers(&offered).len() > 30 && numbers(&offered).iter().all(|&id| differs(&(id as usize))));
    page.check_access();
    // Whatever the width, each row of the timeline says whose it is.
    page.act(&["misfits", "390"]);
    let names = page.texts("#timeline .name");
    assert!(
        names.iter().all(|it| it.ends_with("· builtin:cgr") || it.ends_with("· builtin:frozen")),
        "{names:?}"
    );
}

#[test]
fn any_bundle_of_a_large_run_can_be_looked_up() {
    let (case, ran) = example("starvation", "cgr");
    let Some(mut page) = Browser::open(CHROMIUM, &format!("{}#bundle=10", report(&case))) else { return };
    let rows = ran.bundles();
    check_bundle(&mut page, 0, &rows[9]);
    for id in [4_321, 9_999, rows.len()] {
        page.act(&["fill", "#bundle-id", &id.to_string()]);
        check_bundle(&mut page, 0, &rows[id - 1]);
    }
    page.act(&["fill", "#bundle-id", "15001"]);
    page.says(".heading", "There is no bundle 15001: they go from 1 to 15,000.");
}

#[test]
fn no_bundle_could_have_arrived_after_its_lifetime() {
    let case = Case::new(&[(1, 2, 50, 60, 0, 0)], "traffic = { from = 1, to = 2, lifetime = 10 }");
    case.run(&["--router", "builtin"]);
    let Some(seen) = browse(&case, &[&["texts", ".best-route"]]) else { return };
    let words = "Best route: No route arrives within its lifetime, which ends at 10 s. The earliest, 1 → 2, lands at 50 s.";
    assert_eq!(texts(&seen[0]), [words]);
}
