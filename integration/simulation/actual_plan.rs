//! Nodes that follow a plan whose contacts do not all happen.

use crate::support::Case;

/// The plan has 0 to 20 s. Each of the ten bundles takes a second.
fn case(actual: &str, more: &str) -> Case {
    let toml = format!(
        "actual_plan = 'actual.csv'\ntraffic = {{ from = 1, to = 2, size = 1000, count = 10, {more} }}"
    );
    let case = Case::new(&[(1, 2, 0, 20, 8_000, 0), (2, 1, 0, 20, 8_000_000, 0)], &toml);
    case.write("actual.csv", format!("from,to,start_s,end_s,rate_bps\n2,1,0,20,8000000\n1,2,{actual}\n"));
    case
}

#[test]
fn what_is_sent_before_the_actual_contact_is_lost() {
    let expected: Vec<_> =
        (1..=10).map(|end| format!("{} {end}", if end <= 5 { "lost" } else { "delivered" })).collect();
    for router in ["builtin", "bundled:cgr-volume"] {
        assert_eq!(case("5,20,8000", "").run(&["--router", router]).fates(), expected, "{router}");
    }
}

#[test]
fn a_bundle_that_is_partly_outside_is_lost_whole() {
    let delivered: Vec<_> = case("4.5,7.5,8000", "").run(&[]).deliveries().into_iter().flatten().collect();
    assert_eq!(delivered, [6.0, 7.0]);
}

#[test]
fn routers_are_told_nothing() {
    let routes = |actual| case(actual, "").run(&["--all-routers"]).text("routes.csv");
    assert_eq!(routes("5,20,8000"), routes("0,20,8000"));
}

#[test]
fn custody_recovers_the_losses() {
    let ran = case("5,20,8000", "custody = true").run(&["--set", "custody.timeout=9"]);
    assert_eq!(ran.deliveries().iter().flatten().count(), 10);
}

#[test]
fn a_run_folder_keeps_the_actual_plan() {
    let case = case("5,20,8000", "");
    let first = case.run(&[]).fates();
    std::fs::remove_file(case.path("actual.csv")).unwrap();
    case.call(&["report", "out"]).exits(0);
    let mut again = case.call(&["run", "out/inputs/scenario.toml", "--out", "again"]).exits(0);
    again.out = case.path("again");
    assert_eq!(again.fates(), first);
}

#[test]
fn another_rate_is_named_and_not_used() {
    let ran = case("0,20,16000", "").run(&[]).says(&["only its windows count"]);
    assert_eq!(ran.deliveries()[9], Some(10.0));
}

#[test]
fn no_router_is_blamed_for_a_contact_that_did_not_happen() {
    let ran = case("0,2,8000", "start = 10").run(&[]).says(&["missed contacts cut every route"]);
    assert_eq!(ran.json("summary.json")["beyond_any_router"], 10);
}

#[test]
fn arq_loses_only_the_frames_that_are_outside() {
    // Five of six frames arrive by 5 s. Their acknowledgement takes 96 µs, and the last frame another second.
    let flags = ["traffic.count=1", "traffic.size=6000", "link={from=1,to=2,arq={frame=1000,window=6}}"];
    let ran = case("0,5,8000\n1,2,6,11,8000", "").run(&flags.map(|it| ["--set", it]).concat());
    assert_eq!(ran.fates(), ["delivered 7.000096"]);
}

#[test]
fn an_hf_frame_that_outlasts_the_actual_contact_is_not_heard() {
    let delivered = |actual| {
        let flags = ["traffic.count=1", "hf={handshake=1,propagating=1,rates=[800]}"];
        case(actual, "").run(&flags.map(|it| ["--set", it]).concat()).deliveries()[0].is_some()
    };
    assert_eq!([delivered("0,20,8000"), delivered("0,1.5,8000")], [true, false]);
}
