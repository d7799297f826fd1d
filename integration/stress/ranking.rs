//! What `stress` says of small networks whose answers follow from arithmetic.

use super::{DIAMOND, cells, stress, table};
use crate::support::viewers::{browse, texts};
use crate::support::{Case, faulty_router};

/// Five bundles at 0 s, which take 0.5 s on each link.
fn diamond(more: &str) -> Case {
    Case::new(&DIAMOND, &format!("router = 'builtin'\ntraffic = {{ from = 1, to = 4, count = 5 }}\n{more}"))
}

fn row_of(ran: &crate::support::Ran, failure: &str, columns: &str) -> String {
    let rows = table(ran, "stress.csv");
    cells(rows.iter().find(|row| cells(row, "what from to").trim() == failure).unwrap(), columns)
}

#[test]
fn it_tells_a_detour_from_a_loss_and_the_routers_share_of_that() {
    let (ran, columns) =
        (stress(&diamond(""), &[]).exits(0), "delivered lost beyond_any_router delay_added_s run");
    // Each of the five arrives 30 s later.
    assert_eq!(row_of(&ran, "contact 1 2", columns), "5 0 0 150 ran");
    // Node 1 cannot know of an outage further on, so its bundles are stranded although another way was there.
    assert_eq!(row_of(&ran, "contact 2 4", columns), "0 5 0 0 ran");
    assert_eq!(row_of(&ran, "node 4", columns), "0 5 5 0 ran");
    assert_eq!(row_of(&ran, "link 3 4", columns), "5 0 0 0 skipped");
    // Node 2 takes its contact to be from 13 to 23 s.
    assert_eq!(row_of(&ran, "late_start 2", "delivered delay_added_s"), "5 15");
    assert_eq!(
        ran.says(&["2 single points of failure among 16"]).json("stress.json")["rows"]
            .as_array()
            .unwrap()
            .len(),
        17
    );
}

#[test]
fn storage_is_sized_with_no_limit_and_in_segments() {
    let sizes = |more| {
        Vec::from_iter(
            table(&stress(&diamond(more), &[]).exits(0), "storage.csv")
                .iter()
                .map(|it| cells(it, "needed_bytes worst_bytes worst_hdtn_capacity_bytes")),
        )
    };
    let expected = ["5000 5000 20480", "5000 5000 20480", "0 5000 20480", "0 0 0"];
    assert_eq!(sizes(""), expected);
    assert_eq!(sizes("node = { id = 'all', storage = 2000 }"), expected);
}

#[test]
fn a_pair_takes_the_detour_away_too() {
    let ran = stress(&diamond(""), &["--pairs", "2"]).exits(0).says(&["2 tried, and 1 left out"]);
    let pairs = Vec::from_iter(
        table(&ran, "pairs.csv")
            .iter()
            .map(|it| cells(it, "from to other_from other_to delivered beyond_any_router")),
    );
    assert_eq!(pairs, ["1 2 1 3 0 5", "1 2 3 4 0 5"]);
}

#[test]
fn expectations_decide_only_if_asked_or_if_they_fail_as_it_is() {
    let case = diamond("expect.latency.max = 12");
    assert_eq!(row_of(&stress(&case, &[]).exits(0), "link 1 2", "late broken"), "5 expect.latency");
    stress(&case, &["--must-survive"]).exits(1).says(&["breaks expect.latency"]);
    stress(&case, &["--set", "expect.delivered=6"])
        .exits(1)
        .says(&["expect.delivered fails with nothing failing"]);
    stress(&diamond(""), &["--must-survive"]).exits(2).says(&["could never fail"]);
}

#[test]
fn a_margin_is_the_time_that_the_bundles_leave_over() {
    let margins = |flags: &[&str]| {
        Vec::from_iter(
            table(&stress(&diamond(""), flags).exits(0), "margins.csv")
                .iter()
                .map(|it| cells(it, "from to late_s short_s step_s")),
        )
    };
    assert_eq!(margins(&[]), ["2 4 9.5 9.5 0.1"]);
    // The last bundle arrives at 10.5 s.
    assert!(margins(&["--deadline", "12"]).contains(&"2 4 1.5 9.5 0.1".to_owned()));
}

#[test]
fn a_large_plan_gets_its_margins_on_request() {
    let idle = (0..100).map(|pass| (5, 6, pass, pass + 1, 80_000, 0));
    let case = Case::new(
        &Vec::from_iter(DIAMOND.into_iter().chain(idle)),
        "router = 'builtin'\ntraffic = { from = 1, to = 4 }",
    );
    assert_eq!(table(&stress(&case, &[]).exits(0).says(&["only with --margins"]), "margins.csv").len(), 0);
    assert_eq!(table(&stress(&case, &["--margins"]).exits(0), "margins.csv").len(), 1);
}

#[test]
fn the_interval_covers_a_chance_that_is_known() {
    // The bundle arrives 0.1 s after the second pass begins, and so is on time if that is at most 3 s late of up to 10.
    let slip =
        "slip = { from = 2, to = 3, late = { max = 10 } }\ntraffic = { from = 1, to = 3, lifetime = 23.1 }";
    let case = Case::new(
        &[(1, 2, 0, 10, 80_000, 0), (2, 3, 20, 40, 80_000, 0)],
        &format!("router = 'builtin'\n{slip}"),
    );
    let covers = |seed: &u64| {
        let chance = table(&stress(&case, &["--seed", &seed.to_string(), "--fresh"]).exits(0), "chances.csv")
            .remove(0);
        let [low, high] = ["ci_low", "ci_high"].map(|it| chance[it].parse::<f64>().unwrap());
        assert!(high - low < 0.15, "{chance:?}");
        (low..=high).contains(&0.3)
    };
    let covered = (1..=100).filter(covers).count();
    println!("the interval covers the chance for {covered} of 100 seeds");
    assert!(covered >= 90, "{covered}");
}

#[test]
fn what_cannot_be_tried_is_said() {
    let ran = stress(&diamond("upload = { time = 5, plan = 'plan.json' }"), &[])
        .exits(0)
        .says(&["No node is started late", "upload"]);
    assert!(table(&ran, "stress.csv").iter().all(|row| row["what"] != "late_start"));
    stress(&diamond("node_model = 'hdtn'\nexpect.no_finding = ['loop']"), &[])
        .exits(2)
        .says(&["expect.no_finding", "outage"]);
    stress(&Case::new(&DIAMOND, ""), &[]).exits(2).says(&["creates no bundle"]);
    stress(&diamond(""), &["--router", "exec:false"]).exits(3);
}

#[test]
fn a_run_that_fails_is_a_row_and_is_tried_again() {
    let case = diamond("");
    // The third router to start exits, which is one of a failure's run.
    let router = faulty_router("1:4:2 2:4:4").replace("exec:", "exec ");
    case.script(
        "router",
        &format!("mkdir 1 2>/dev/null || mkdir 2 2>/dev/null || [ -e mended ] || exit 7\n{router}"),
    );
    let flags = ["--router", "exec:./router", "--jobs", "1"];
    let first = table(&stress(&case, &flags).exits(3).says(&["gives no result"]), "stress.csv").remove(0);
    assert_eq!(cells(&first, "delivered run"), " failed");
    case.write("mended", "");
    stress(&case, &flags).exits(0);
}

#[test]
fn only_the_chances_have_the_slips_that_are_drawn() {
    let ran = stress(
        &diamond(
            "slip = { from = 2, to = 4, late = 10, chance = 0.999 }\nclock = { node = 1, behind = [10, 11] }",
        ),
        &[],
    )
    .exits(0);
    assert_eq!([row_of(&ran, "nothing", "delivered"), row_of(&ran, "contact 2 4", "lost")], ["5", "5"]);
    assert_eq!(table(&ran, "chances.csv")[0]["met"], "0");
}

#[test]
fn a_margin_counts_from_the_contacts_own_end() {
    let case = Case::new(
        &[(1, 2, 0, 1_000, 8_000, 0)],
        "router = 'builtin'\nduration = 100\ntraffic = { from = 1, to = 2, start = 10 }",
    );
    assert_eq!(cells(&table(&stress(&case, &[]).exits(0), "margins.csv")[0], "late_s short_s"), "99 989");
}

#[test]
fn other_bundles_meeting_the_same_draws_are_no_harm() {
    let contacts = [
        (1, 2, 0, 10, 80_000, 0),
        (1, 2, 20, 30, 80_000, 0),
        (2, 3, 0, 100, 80_000, 0),
        (4, 2, 10, 15, 80_000, 0),
    ];
    let traffic =
        "traffic = [{ from = 1, to = 3, count = 10 }, { from = 4, to = 3, start = 12, count = 10 }]";
    let case = Case::new(
        &contacts,
        &format!("router = 'builtin'\nseed = 2\nlink = {{ from = 2, to = 3, loss = 0.3 }}\n{traffic}"),
    );
    let margins = table(&stress(&case, &[]).exits(0).says(&["may be chance"]), "margins.csv");
    assert!(margins.len() == 2 && margins.iter().all(|row| row["from"] != "1"), "{margins:?}");
}

mod browser {
    use super::*;

    #[test]
    fn the_page_begins_with_the_conclusion_and_colours_each_contact() {
        let case = diamond("slip = { from = 2, to = 4, late = [0, 1] }");
        let ran = stress(&case, &["--pairs", "3"]).exits(0);
        let actions: &[&[&str]] = &[
            &["texts", "h1"],
            &["texts", "#single-points strong"],
            &["texts", "#costs rect[data-lost='5'] title"],
            &["texts", "#tightest"],
        ];
        let Some(seen) = browse(&case, actions) else { return };
        assert!(ran.stdout.contains(texts(&seen[0])[0]));
        assert_eq!(texts(&seen[1]), ["the contact 2 → 4, 10 to 20 s", "the link 2 → 4"]);
        assert_eq!(texts(&seen[2]).len(), 1);
        assert!(texts(&seen[3])[0].contains("may begin 9.5 s late"));
    }
}
