//! Parallel links of different types, and traffic that is tied to some of them.

use crate::support::Case;

/// A bundle takes 1 s by radio, and 0.25 s by laser, which begins at 10 s.
const PLAN: &str = "from,to,start_s,end_s,rate_bps,link_type\n1,2,0,30,8000,radio\n1,2,10,30,32000,laser\n";

fn case(keys: &str, traffic: &str) -> Case {
    let case = Case::empty();
    case.write("plan.csv", PLAN);
    case.write(
        "scenario.toml",
        format!("plan = 'plan.csv'\n{keys}\n[[traffic]]\nfrom = 1\nto = 2\n{traffic}"),
    );
    case
}

fn times(case: &Case, router: &str) -> Vec<f64> {
    let mut times: Vec<_> = case.run(&["--router", router]).deliveries().into_iter().flatten().collect();
    times.sort_by(f64::total_cmp);
    times
}

#[test]
fn both_links_send_at_once_but_only_with_the_key() {
    let traffic = "start = 10\ncount = 5";
    assert_eq!(times(&case("link_types = true", traffic), "builtin"), [10.25, 10.5, 10.75, 11.0, 11.0]);
    assert_eq!(times(&case("", traffic), "builtin"), [10.25, 10.5, 10.75, 11.0, 11.25]);
}

#[test]
fn traffic_waits_for_its_type() {
    for (types, start, expected) in [("laser", 0, [10.25, 10.5]), ("radio", 10, [11.0, 12.0])] {
        let case = case(
            "link_types = true",
            &format!("start = {start}\ncount = 2\npolicy = {{ node = 1, link_types = '{types}' }}"),
        );
        for router in ["builtin", "bundled:cgr-volume", "builtin:direct"] {
            assert_eq!(times(&case, router), expected, "{types}, {router}");
        }
    }
}

#[test]
fn a_type_that_the_node_lacks_is_named() {
    let case = case("link_types = true", "policy = { node = 1, link_types = 'lazer' }");
    let ran = case.run(&[]).says(&["no link of type `lazer`", "laser, radio"]);
    assert_eq!(ran.fates(), ["pending barred"]);
}

#[test]
fn the_actual_plan_fails_one_type_alone() {
    let case = case("link_types = true\nactual_plan = 'actual.csv'", "start = 10\ncount = 5");
    case.write("actual.csv", PLAN.replace("10,30,32000", "20,30,32000"));
    assert_eq!(times(&case, "builtin"), [11.0]);
}

#[test]
fn what_cannot_have_types_is_refused() {
    case("", "policy = { node = 1, link_types = 'laser' }")
        .try_run(&[])
        .exits(2)
        .says(&["link_types = true"]);
    case("link_types = true\nnode_model = 'hdtn'", "")
        .try_run(&[])
        .exits(2)
        .says(&["one outduct for each neighbour"]);
    Case::new(&[(1, 2, 0, 9, 8_000, 0)], "link_types = true")
        .try_run(&[])
        .exits(2)
        .says(&["no contact of the plan has a type"]);
}

#[test]
fn a_neighbour_gets_one_copy_whatever_the_types() {
    assert_eq!(
        times(&case("link_types = true", "start = 10\ncount = 5"), "builtin:epidemic"),
        [10.25, 10.5, 10.75, 11.0, 11.0]
    );
}

#[test]
fn a_type_with_no_contact_left_bars_the_link() {
    let case = case("link_types = true", "start = 40\npolicy = { node = 1, link_types = 'laser' }");
    case.write("plan.csv", format!("{PLAN}1,2,30,99,8000,radio\n"));
    let ran = case.run(&[]).says(&["their policy bars every route"]);
    assert_eq!(
        (ran.fates(), ran.json("summary.json")["beyond_any_router"].as_u64()),
        (vec!["pending barred".into()], Some(1))
    );
    assert!(!case.call(&["explain", "out"]).exits(0).stdout.contains("could have arrived"));
    case.write("plan.csv", format!("{PLAN}1,2,30,99,8000,radio\n1,3,0,99,8000,laser\n3,2,0,99,8000,radio\n"));
    assert_eq!(times(&case, "builtin:cgr-volume"), [42.0]);
}

#[test]
fn rules_that_cannot_be_meant_are_named() {
    for (policy, words) in [
        ("{ node = 1, link_types = ['radio', 'lazer'] }", "no link has the type `lazer`"),
        (
            "[{ node = 1, link_types = 'radio' }, { node = 1, link_types = 'laser' }]",
            "no type is in all the rules",
        ),
    ] {
        case("link_types = true", &format!("policy = {policy}")).run(&[]).says(&[words]);
    }
}
