//! Folders in the layout of the CCSDS DTN Reference Scenarios.

use std::fs;

use crate::support::runs::check;
use crate::support::{Case, Ran, real_router, reference_scenarios};

fn run(case: &Case, scenario: &str) -> Ran {
    case.call(&["run", scenario, "--router", "builtin", "--out", "out"])
}

/// The first misses the actual contact. The third waits for the fast link, and the fourth comes after it.
const FATES: [&str; 4] = ["lost 101", "delivered 103.501", "delivered 151.702", "expired 2000530"];

#[test]
fn a_folder_runs_with_its_numbers_policy_and_actual_contacts() {
    let case = Case::copy_of("reference-folder");
    let ran = run(&case, ".").exits(0);
    assert_eq!(ran.fates(), FATES);
    assert_eq!(ran.bundles()[1]["path"], "70 8 9");
    case.call(&["report", "out"]).exits(0);
    case.call(&["compare", ".", "--router", "builtin", "--router", "builtin:cgr-volume"])
        .exits(0)
        .says(&["2 of 4"]);
}

#[test]
fn init_writes_a_scenario_that_gives_the_same() {
    let case = Case::copy_of("reference-folder");
    case.call(&["plan", "check", "."]).exits(2).says(&["init DIR --plan"]);
    case.call(&["init", "own", "--plan", "."]).exits(0);
    assert_eq!(run(&case, "own/scenario.toml").exits(0).fates(), FATES);
}

#[test]
fn a_fault_is_shown_in_its_own_file() {
    for (file, old, new, words) in [
        ("traffic.json", "ipn:9.2", "ipn:99.2", ["traffic.json:3", "no contact of node 99"]),
        ("traffic.json", "\"interval\": 10", "\"interval\": 0", ["traffic.json:2", "the interval is 0"]),
        ("traffic.json", "ipn:9.2", "ipn:70.2", ["traffic.json:3", "on one node"]),
        ("nodes.json", "ipn:8.0", "ipn:9.0", ["nodes.json:4", "another node has"]),
        ("nodes.json", "\"dish\"", "\"bowl\"", ["nodes.json", "it lacks `dish`"]),
        ("policy.json", "ipn:70.0", "probe", ["policy.json:2", "no ipn endpoint"]),
    ] {
        let case = Case::copy_of("reference-folder");
        case.write(file, fs::read_to_string(case.path(file)).unwrap().replace(old, new));
        run(&case, ".").exits(2).says(&words);
    }
}

#[test]
fn the_reference_scenarios_create_their_published_numbers_of_bundles() {
    let Some(folder) = reference_scenarios() else { return };
    for (name, count) in [
        ("low-earth-orbit", 2_643_840),
        ("lunar-communication", 8_087_040),
        ("mars-communication", 5_443_200),
    ] {
        let case = Case::empty();
        case.call(&["init", ".", "--plan", folder.join(name).to_str().unwrap()]).exits(0);
        let text = fs::read_to_string(case.path("scenario.toml")).unwrap();
        let scenario: toml::Table = text.parse().unwrap();
        let counts = scenario["traffic"].as_array().unwrap().iter().map(|flow| {
            let number = |key| {
                flow.get(key).map(|it| it.as_float().unwrap_or_else(|| it.as_integer().unwrap() as f64))
            };
            let until_the_end =
                || ((30.0 * 86_400.0 - number("start").unwrap_or(0.0)) / number("interval").unwrap()).ceil();
            number("count").unwrap_or_else(until_the_end) as u64
        });
        assert_eq!(counts.sum::<u64>(), count, "{name}");
    }
    let low_orbit = folder.join("low-earth-orbit");
    let run = |router: &str, days: &str| {
        Case::empty()
            .call(&[
                "run",
                low_orbit.to_str().unwrap(),
                "--router",
                router,
                "--set",
                &format!("duration={days}d"),
            ])
            .exits(0)
    };
    run("builtin", "30").says(&[
        " of 2643840 delivered",
        "no link of type `hi_dl`",
        "this policy has no effect",
    ]);
    real_router("v1.3.1").iter().for_each(|router| _ = run(router, "2").says(&["came back to a node"]));
}

#[test]
fn a_mistyped_key_is_named() {
    let case = Case::copy_of("reference-folder");
    case.write(
        "policy.json",
        fs::read_to_string(case.path("policy.json")).unwrap().replace("link_restrictions", "links"),
    );
    run(&case, ".").exits(0).says(&["policy.json:2", "the key `links` is ignored"]);
}

#[test]
fn a_name_cannot_take_the_number_of_another_node() {
    for (nodes, words) in [
        ("{ id = 3, name = 'b' }", "another node has that number"),
        ("[{ id = 5, name = 'a' }, { id = 5, name = 'b' }]", "has a name already"),
    ] {
        let case = Case::empty();
        case.write("plan.csv", "from,to,start_s,end_s,rate_bps\na,b,0,9,8000\nb,3,0,9,8000\n");
        case.write("scenario.toml", format!("plan = 'plan.csv'\nnode = {nodes}"));
        case.try_run(&[]).exits(2).says(&[words]);
    }
}

#[test]
fn the_ccsds_reference_scenarios_have_their_published_counts() {
    let Some(folder) = reference_scenarios() else { return };
    let counts = [
        ("low-earth-orbit", [294, 306, 1_220]),
        ("lunar-communication", [508, 503, 880]),
        ("mars-communication", [760, 757, 1_956]),
    ];
    for (scenario, counts) in counts {
        for (file, count) in
            ["planned_contacts.csv", "actual_contacts.csv", "visibility.csv"].into_iter().zip(counts)
        {
            let path = std::path::absolute(folder.join(scenario).join(file)).unwrap();
            assert_eq!(check(&Case::empty(), path.to_str().unwrap())["contacts"], count, "{path:?}");
        }
    }
}

#[test]
fn traffic_without_an_end_lasts_as_long_as_the_run() {
    let case = Case::copy_of("ccsds-longer-run");
    let ran = case.call(&["run", ".", "--router", "builtin", "--set", "duration=60d", "--out", "out"]);
    assert_eq!(ran.exits(0).bundles().len(), 60);
}

#[test]
fn the_files_may_lie_in_the_folder_of_their_version() {
    let case = Case::empty();
    for file in fs::read_dir(crate::support::repository("integration/cases/reference-folder"))
        .unwrap()
        .map(Result::unwrap)
    {
        case.write(&format!("relay/v1.0.1/{}", file.file_name().display()), fs::read(file.path()).unwrap());
    }
    assert_eq!(run(&case, "relay").exits(0).fates(), FATES);
}
