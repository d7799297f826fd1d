//! `explain`.

use crate::support::Case;
use crate::support::viewers::{example, with_a_node_named};

fn steps(case: &Case, bundle: &str) -> Vec<String> {
    let told = case.call(&["explain", "out", "--bundle", bundle]).exits(0).stdout;
    told.split("\n\n").nth(1).unwrap().lines().map(|line| line.trim().replace("  ", " ")).collect()
}

#[test]
fn tells_each_hop_with_the_route_behind_it() {
    // Figure 8: a bundle takes a second over each link.
    let (case, _) = example("figure-8", "cgr");
    let expected = [
        "1 s created at node 1",
        "1 s node 1 routes to 3 by 2, as it has since 0 s",
        "1 s sent from 1 to 2; lands at 2 s",
        "2 s node 2 routes to 3 by 3, as it has since 0 s; it waits for a contact to 3",
        "5 s sent from 2 to 3; lands at 6 s",
        "6 s delivered at 6 s, after 5 s",
    ];
    assert_eq!(steps(&case, "1"), expected);
    assert_eq!(steps(&case, "3")[1], "11 s node 1 routes to 3 by 3, as it has since 10 s");
}

#[test]
fn starts_with_the_largest_loss_and_says_what_was_possible() {
    let (case, _) = example("figure-9", "frozen");
    case.call(&["explain", "out"]).exits(0).says(&[
        "bundle 3 is the first of the largest cause of loss",
        "pending at node 1: routed to 2, but no contact to it came",
        "node 1 routes to 3 by 2, as it has since 0 s; it waits for a contact to 2",
        "15 s  from now on no way leads from node 1 to 3",
        "By 1 → 3, a bundle of no size could have arrived at 11 s.",
    ]);
    case.call(&["explain", "out", "--bundle", "4"]).exits(2).says(&["no bundle 4", "from 1 to 3"]);
}

#[test]
fn knows_of_outages_and_of_the_updates_that_they_bring() {
    let contacts = [(1, 3, 0, 10, 8000, 0), (1, 2, 20, 30, 8000, 0), (2, 3, 20, 30, 8000, 2)];
    let scenario = "traffic = [{from = 1, to = 3, size = 1000, start = 1, count = 1}]
                    outage = [{from = 1, to = 3, start = 1.5}]";
    let case = Case::new(&contacts, scenario);
    case.run(&["--router", "builtin"]);
    let told = steps(&case, "1");
    assert!(told.contains(&"1 s sending from 1 to 3 began, and was cut off at 1.5 s".into()), "{told:#?}");
    assert!(
        told.contains(&"1.5 s route update: node 1 routes to 3 by 2; it waits for a contact to 2".into())
    );
    assert_eq!(told.last().unwrap(), "24 s delivered at 24 s, after 23 s");

    case.run(&["--router", "builtin:frozen", "--set", "traffic.0.start=2"]);
    let parts = [
        "an outage holds the link to 3 down",
        "By 1 → 2 → 3, a bundle of no size could have arrived at 22 s",
    ];
    case.call(&["explain", "out"]).exits(0).says(&parts);
}

#[test]
fn tells_of_copies_fragments_and_custody() {
    let contacts = [(1, 2, 0, 6, 8000, 0), (1, 2, 10, 40, 8000, 0), (2, 1, 0, 40, 8000, 0)];
    let case = Case::new(&contacts, "traffic = [{from = 1, to = 2, size = 10000, count = 1}]");
    let cases: [(&[&str], &[&str]); 3] = [
        (
            &["--router", "builtin:epidemic"],
            &["decides to give a copy to each", "10 s  a copy is sent from 1 to 2"],
        ),
        (
            &["--router", "builtin", "--set", "traffic.0.fragment=true"],
            &["fragment of 6000 bytes is sent", "of 4000"],
        ),
        (
            &["--router", "builtin", "--set", "traffic.0.custody=true"],
            &["20 s  a custody signal is sent from 2 to 1"],
        ),
    ];
    for (flags, parts) in cases {
        case.run(flags);
        case.call(&["explain", "out"]).exits(0).says(parts);
    }
}

#[test]
fn a_name_cannot_steer_the_terminal() {
    let ran = with_a_node_named("a\u{1b}[2Jb").call(&["explain", "out"]).exits(0).says(&["[2Jb)"]);
    assert!(!ran.stdout.contains('\u{1b}'));
}
