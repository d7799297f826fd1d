//! The report of a run, in a browser, against the run's own files.

use serde_json::{Value, json};

use super::counts_at;
use crate::support::viewers::{HOSTILE, browse, example, numbers, report_size, texts, with_a_node_named};
use crate::support::{Case, Ran, csv_rows, published_plans, repository};

const COUNTS: &[&str] = &["texts", ".counts"];

/// The page's steps lead along the row's path, from its creation to its end.
#[track_caller]
fn assert_journey(ran: &Ran, bundle: usize, steps: &Value) {
    let (row, steps) = (&ran.bundles()[bundle - 1], texts(steps));
    let (created, fraction) =
        row["created_s"].split_at(row["created_s"].find('.').unwrap_or(row["created_s"].len()));
    let created: u64 = created.parse().unwrap();
    let clock = format!("{:02}:{:02}:{:02}{fraction}", created / 3_600, created / 60 % 60, created % 60);
    let when = if created < 3_600 { format!("{} s", row["created_s"]) } else { clock };
    assert_eq!(steps[0], format!("{when}created at node {}", row["source"]));
    let receivers = steps.iter().filter_map(|step| step.split_once("sent from ")?.1.split([' ', ';']).nth(2));
    assert_eq!([&*row["source"]].into_iter().chain(receivers).collect::<Vec<_>>().join(" "), row["path"]);
    let last = steps.last().unwrap();
    assert!(
        last.contains(&format!("{} at ", row["fate"])) && last.contains(&row["finished_s"]),
        "{steps:#?}"
    );
}

#[test]
fn shows_the_numbers_of_the_runs_files() {
    let (case, ran) = example("lunar-relay", "cgr");
    let actions: &[&[&str]] = &[
        &["texts", "h1, #cause"],
        &["texts", "#figures dd"],
        &["fill", "#slider", "20000"],
        COUNTS,
        &["texts", ".network tr:first-child td"],
        &["press", "#slider", "End"],
        COUNTS,
        &["select", "#bundle", "250"],
        &["texts", ".steps li"],
        &["select", "#fate", "pending"],
        &["texts", "#bundle option"],
        &["texts", ".steps li"],
        &["texts", "#sampled"],
        &["fill", "#time", "15100"],
        &["attribute", ".network .link-out >> nth=0", "d"],
        &["fill", "#time", "18000"],
        &["attribute", ".network .link-out >> nth=0", "d"],
    ];
    let Some(seen) = browse(&case, actions) else { return };
    let (summary, bundles) = (ran.json("summary.json"), ran.text("bundles.csv"));
    let cause = "Largest cause of loss: 95 bundles for 4 pending at node 1: when they were created, the plan had no route left for them.";
    assert_eq!(seen[0], json!(["1,345 of 1,440 bundles delivered", cause]));
    // 4,669.86 s and 10,749 s.
    assert_eq!([&seen[1][3], &seen[1][4]], ["1 h 18 min", "2 h 59 min"]);
    let figures = "bundles/delivered bundles/dropped bundles/pending transmissions";
    let counts = numbers(&json!([0, 1, 2, 5].map(|position| &seen[1][position])));
    assert_eq!(counts.len(), 4);
    for (shown, key) in counts.into_iter().zip(figures.split(' ')) {
        let value = summary.pointer(&format!("/{key}")).unwrap().as_f64().unwrap();
        assert!((shown - value).abs() <= value * 5e-5, "{key}: {shown} for {value}");
    }
    assert_eq!(numbers(&seen[2]), counts_at(&bundles, 20_000.0));
    let routes = csv_rows(&ran.text("routes.csv"));
    let route =
        routes.iter().rfind(|row| row["node"] == "1" && row["time_s"].parse::<f64>().unwrap() <= 20_000.0);
    assert_eq!(texts(&seen[3])[2], route.unwrap()["next_hop"]);
    assert_eq!(numbers(&seen[4]), counts_at(&bundles, 86_400.0));
    assert_journey(&ran, 250, &seen[5]);
    assert_eq!(numbers(&seen[6]), (1346..=1440).map(f64::from).collect::<Vec<_>>());
    assert_journey(&ran, 1346, &seen[7]);
    assert_eq!(seen[8], json!([]));
    // The outage lasts from 4 h to 5 h.
    assert!(seen[9] != "" && seen[10] == "");
}

#[test]
fn sorts_filters_plays_and_saves_from_the_keyboard() {
    // Node 1 has room for 5 bundles until its link comes up, and then keeps that link busy.
    let scenario = "node = [{id = 1, storage = 5000}]
        traffic = [{from = 1, to = 3, size = 1000, count = 12}, {from = 2, to = 3, size = 1000, count = 3}]";
    let case = Case::new(&[(1, 2, 2, 10, 8000, 0), (2, 3, 0, 20, 80_000, 0)], scenario);
    case.run(&["--router", "builtin"]);
    let (created, set) = (&["texts", "#flows td:nth-child(2)"][..], ".chart-set:visible");
    let actions: &[&[&str]] = &[
        &["press", "#flows th:nth-child(2) button", "Enter"],
        created,
        &["press", "#flows th:nth-child(2) button", "Enter"],
        created,
        &["fill", "#time", "1"],
        &["texts", ".network td:nth-child(2)"],
        &["save", &format!("{set} [data-name^=Storage] button")],
        &["save", "#timeline figcaption button"],
        &["select", "#flow", "1"],
        &["attribute", set, "data-scope"],
        &["texts", "#bundle option"],
        &["texts", "#timeline text[text-anchor=end]"],
        &["select", "#flow", ""],
        &["select", "#node", "1"],
        &["attribute", set, "data-scope"],
        &["texts", "#timeline text[text-anchor=end]"],
        &["fill", "#from", "5.5"],
        &["texts", "#bundle option"],
        &["press", "#play", "Enter"],
        &["await", "#moment:not(:text-is('5.5 s'))"],
    ];
    let Some(seen) = browse(&case, actions) else { return };
    assert_eq!(seen[..3], [json!(["3", "12"]), json!(["12", "3"]), json!(["5", "0", "0"])]);
    for (svg, parts) in [(&seen[3], ["bytes", "full or overloaded"]), (&seen[4], ["1 → 2", ".outage {"])] {
        let svg = svg.as_str().unwrap();
        assert!(
            svg.starts_with("<svg") && svg.contains("http://www.w3.org/2000/svg") && svg.contains("time (s)")
        );
        assert!(parts.iter().all(|part| svg.contains(part)), "{svg}");
    }
    assert_eq!((&seen[5], numbers(&seen[6]).len()), (&json!("flow 1"), 3));
    assert_eq!(seen[7], json!(["2 → 3", "at 1 for 3", "at 2 for 3"]));
    assert_eq!(seen[8..10], [json!("node 1"), json!(["1 → 2", "at 1 for 3"])]);
    // The five arrive at 3.1, 4.1, 5.1, 6.1 and 7.1 s.
    assert_eq!(numbers(&seen[10]).len(), 2);
}

#[test]
fn a_name_stays_text() {
    let places = ["#cause", "#node", "#timeline svg", ".network svg", ".network table", ".steps", "#losses"];
    let mut actions: Vec<_> = places.iter().map(|place| ["texts", place]).collect();
    actions.extend([["texts", ".chart-set:visible [data-name^=Queues] svg"], ["texts", "b"]]);
    let actions: Vec<_> = actions.iter().map(|action| &action[..]).collect();
    let Some(mut seen) = browse(&with_a_node_named(HOSTILE), &actions) else { return };
    assert_eq!(seen.pop(), Some(json!([])));
    for look in seen {
        assert!(texts(&look)[0].contains(&format!("2 ({HOSTILE})")), "{look}");
    }
}

#[test]
fn a_run_with_no_traffic_has_a_page() {
    let case = Case::new(&[(1, 2, 0, 10, 8000, 0)], "");
    case.run(&["--router", "builtin", "--all-routers"]);
    let Some(seen) = browse(&case, &[&["texts", "h1, .network tr:first-child td:last-child"]]) else {
        return;
    };
    assert_eq!(seen[0], json!(["0 of 0 bundles delivered", "2"]));
}

#[test]
fn table_2_on_104_nodes_is_small_sampled_and_opens_on_its_traffic() {
    let Some(plans) = published_plans() else { return };
    let (case, scenario) = (Case::empty(), repository("harness-configs/table-2.toml"));
    let plan = format!("plan={}", plans.join("100nodes.json").display());
    let flags = ["--set", &plan, "--router", "builtin", "--out", "out"];
    let ran = case.finish(case.command(&["run"]).arg(scenario).args(flags)).exits(0);
    let actions: &[&[&str]] = &[
        &["attribute", "#slider", "max"],
        &["fill", "#slider", "10"],
        COUNTS,
        &["texts", "#sampled"],
        &["press", "#bundle", "End"],
        &["texts", ".heading"],
        &["texts", ".steps li"],
    ];
    let seen = browse(&case, actions);
    assert!(report_size(&case) < 5_000_000);
    let Some(seen) = seen else { return };
    assert!((20.0..25.0).contains(&seen[0].as_str().unwrap().parse::<f64>().unwrap()));
    assert_eq!(numbers(&seen[1]), counts_at(&ran.text("bundles.csv"), 10.0));
    assert!(texts(&seen[2])[0].contains("of 38,140 bundles"));
    assert_journey(&ran, numbers(&seen[3])[0] as usize, &seen[4]);
}

#[test]
fn it_opens_on_the_first_trouble_and_names_its_inputs_and_logs() {
    let (case, scenario) = (Case::empty(), repository("harness-configs/lunar-relay.toml"));
    case.call(&["run", scenario.to_str().unwrap(), "--out", "out"]).exits(0);
    let actions: &[&[&str]] =
        &[&["texts", "#trouble, #origin a"], &["value", "#time"], &["attribute", "#logs a >> nth=0", "href"]];
    let Some(seen) = browse(&case, actions) else { return };
    // The outage begins at 4 h, and the link's next contact at 15,000 s.
    assert_eq!(texts(&seen[0])[..2], ["lunar-relay.toml", "lunar-relay.json"]);
    assert!(
        texts(&seen[0])[2].contains("at 04:10:00 (15000 s), an outage cuts the contact from 1 to 2."),
        "{}",
        seen[0]
    );
    assert_eq!(seen[1], "15000");
    assert!(case.path("out").join(seen[2].as_str().unwrap()).is_file());
}

#[test]
fn dragging_zooms_and_pans_all_drawings_which_share_a_crosshair_and_clock_times() {
    let (case, timeline) = (example("lunar-relay", "cgr").0, "#timeline svg");
    let (from, until) = (&["value", "#from"][..], &["value", "#until"][..]);
    let actions: &[&[&str]] = &[
        &["point", timeline, "0.5 0.2"],
        &["texts", ".crosshair"],
        &["drag", timeline, "0.3 0.2", "0.5 0.2"],
        from,
        until,
        &["texts", "#timeline text, .chart-set:visible [data-name=Delivery] text"],
        &["drag", timeline, "0.6 0.82", "0.4 0.82"],
        from,
        until,
    ];
    let Some(seen) = browse(&case, actions) else { return };
    assert_eq!(texts(&seen[0]).len(), 1 + 5);
    let [start, end, later_start, later_end] =
        [1, 2, 4, 5].map(|look| seen[look].as_str().unwrap().parse::<f64>().unwrap());
    // A fifth of the drawing, nearly all of which is the day.
    assert!((17_280.0..19_500.0).contains(&(end - start)), "{start} to {end}");
    assert!(
        (later_end - later_start - (end - start)).abs() < 1e-3
            && (later_start - start - (end - start) * 0.21).abs() < 300.0
    );
    let ticks = texts(&seen[3]);
    assert!(
        ticks.iter().filter(|tick| **tick == "08:00").count() == 2 && !ticks.contains(&"12:00"),
        "{ticks:?}"
    );
}

#[test]
fn a_bar_is_as_high_as_its_link_was_full() {
    // Each bundle takes 0.1 s of every 0.4 s, and the contact is 16 pixels high.
    let case =
        Case::new(&[(1, 2, 0, 4_000, 8_000, 0)], "traffic = {from = 1, to = 2, size = 100, interval = 0.4}");
    case.run(&["--router", "builtin"]);
    let Some(seen) = browse(&case, &[&["attribute", "#timeline .load", "d"]]) else { return };
    let heights = seen[0]
        .as_str()
        .unwrap()
        .split("v-")
        .skip(1)
        .map(|rest| rest.split('H').next().unwrap().parse().unwrap());
    let heights: Vec<f64> = heights.collect();
    assert!(heights.len() > 300 && heights.iter().all(|height| (height - 4.0).abs() < 0.3), "{heights:?}");
}
