//! From an empty scenario to a saved run, in each browser and under each kind of router.

use serde_json::json;

use crate::support::browser::{Browser, CHROMIUM, FIREFOX};
use crate::support::server::Server;
use crate::support::viewers::{HOSTILE, browse_at, numbers, texts, with_a_node_named};
use crate::support::{Case, csv_rows, real_ion, real_node, real_router};

fn draw_run_cut_and_save(browser: &[&str], router: &str) {
    let case = Case::empty();
    let server = Server::start(&case, &["drawn.toml", "--router", router]);
    let mut actions: Vec<Vec<String>> = Vec::new();
    let mut add = |words: &[&str]| actions.push(words.iter().map(|&word| word.to_owned()).collect());
    add(&["await", "#canvas svg"]);
    for place in ["0.2 0.5", "0.5 0.2", "0.5 0.6", "0.8 0.5"] {
        add(&["drag", "#canvas", place, place]);
    }
    add(&["drag", "#canvas", "0.5 0.6", "0.5 0.8"]);
    for (from, to, owlt) in [(1, 2, "1"), (2, 4, "1"), (1, 3, "2"), (3, 4, "2")] {
        [from, to].iter().for_each(|node| add(&["click", &format!("#canvas [data-node='{node}']")]));
        add(&["fill", "#contact [name=owlt]", owlt]);
        add(&["drag", "#contacts", &format!("0.02 {from} → {to}"), &format!("0.999 {from} → {to}")]);
    }
    let rest: &[&[&str]] = &[
        &["click", "#add-traffic"],
        &["type", "[name='traffic.0.interval']", "often"],
        &["texts", "fieldset:has([aria-invalid]) .error"],
        &["type", "[name='traffic.0.interval']", "10"],
        &["misfits", "1280"],
        &["click", "#show-run"],
        &["click", ".network [data-node='1']"],
        &["click", "#next-event"],
        &["await", ".routes td"],
        &["texts", ".routes tr:last-child td"],
        &["click", "#link [value=down]"],
        &["texts", ".routes tr:last-child td"],
        // All that matters is on the server.
        &["reload"],
        &["await", "#now:has-text('0.008 s of 100 s')"],
        &["select", "#speed", ""],
        &["click", "#play"],
        &["await", "#notice:has-text('at its end')"],
        &["texts", ".counts"],
        &["click", "#show-editor"],
        &["click", "#save-all"],
        &["texts", "#saved code"],
        &["click", "#show-run"],
    ];
    rest.iter().for_each(|words| add(words));
    let actions: Vec<Vec<_>> =
        actions.iter().map(|words| words.iter().map(String::as_str).collect()).collect();
    let Some(mut page) = Browser::open(browser, &server.url) else { return };
    let seen = page.all(&Vec::from_iter(actions.iter().map(Vec::as_slice)));
    page.check_fit();
    assert!(texts(&seen[0])[0].contains("often"), "{}", seen[0]);
    assert_eq!(seen[1..4], [json!([]), json!(["4", "2"]), json!(["4", "3"])]);
    assert_eq!(numbers(&seen[4]), [10.0, 10.0, 0.0, 0.0]);

    let command = shlex::split(texts(&seen[5])[0]).unwrap();
    let words: Vec<_> = command[1..].iter().map(String::as_str).chain(["--out", "out"]).collect();
    let saved = case.call(&words).exits(0).text("bundles.csv");
    assert_eq!(server.get("bundles")["runs"][0][0], saved);
    // The first has left before the cut. Each hop takes 8 ms and its light time.
    let journeys =
        csv_rows(&saved).into_iter().map(|row| format!("{} at {}", row["path"], row["finished_s"]));
    let later = (1..10).map(|tens| format!("1 3 4 at {tens}4.016"));
    assert_eq!(
        Vec::from_iter(journeys),
        Vec::from_iter(["1 2 4 at 2.016".to_owned()].into_iter().chain(later))
    );
}

#[test]
fn a_network_that_is_drawn_run_and_cut_is_saved_as_what_run_repeats() {
    draw_run_cut_and_save(CHROMIUM, "builtin");
}

#[test]
fn so_it_is_in_firefox() {
    draw_run_cut_and_save(FIREFOX, "builtin");
}

/// Plays, cuts a link, sends, edits and saves, and holds the page against what `run` gives for the saved files.
fn steer_edit_and_save(router: &str) {
    let case = Case::copy_of("editor");
    let Some((_server, mut page)) = super::open(&case, &["scenario.toml", "--router", router], "#node=2")
    else {
        return;
    };
    page.all(&[
        &["click", "#show-editor"],
        &["type", "[name='traffic.1.count']", "3"],
        &["click", "#show-run"],
        &["click", "#next-event"],
    ]);
    page.all(&[&["write", "#go-to input", "10"], &["click", "#go-to button"]]);
    page.says(".details", "stores 8,");
    page.all(&[
        &["click", "#send button"],
        &["click", "#link [value=down]"],
        &["click", "#undo"],
        &["select", "#speed", ""],
        &["click", "#play"],
    ]);
    page.all(&[&["await", "#notice:has-text('at its end')"], &["click", "#save-all"]]);
    assert_eq!(numbers(&page.act(&["texts", ".counts"])), [9.0, 9.0, 0.0, 0.0]);
    let ran = case.run(&["--router", router]);
    let sent = ran.bundles().into_iter().find(|row| row["created_s"] == "10").unwrap();
    page.says(".followed", &format!("delivered at {} s", sent["finished_s"]));
    assert_eq!(ran.json("summary.json")["bundles"]["delivered"], 9);
    page.check_fit();
}

#[test]
fn a_run_is_steered_and_edited_under_a_program_of_the_users() {
    steer_edit_and_save(&crate::support::gating_router(""));
}

#[test]
fn a_name_stays_text() {
    let case = with_a_node_named(HOSTILE);
    let server = Server::start(&case, &["scenario.toml", "--router", "builtin"]);
    let actions: &[&[&str]] = &[
        &["click", ".network [data-node='2']"],
        &["await", ".queues"],
        &["texts", ".details strong, #node option:nth-child(2), b"],
        &["click", "#show-editor"],
    ];
    let Some(seen) = browse_at(&server.url, actions) else { return };
    assert_eq!(texts(&seen[0]), [format!("2 ({HOSTILE})"), format!("Node 2 ({HOSTILE})")]);
}

#[test]
fn enter_changes_the_chosen_contact_and_saves_under_the_name_that_was_typed() {
    let (case, header) = (Case::empty(), "from,to,start_s,end_s,rate_bps,owlt_s");
    case.write("plan.csv", format!("{header}\n1,2,0,100,8000,1\n"));
    case.write("scenario.toml", "plan = 'plan.csv'");
    let server = Server::start(&case, &["scenario.toml", "--router", "builtin"]);
    let (end, name) = ("#contact [name=end]", "#save-as input");
    let actions: &[&[&str]] = &[
        &["await", ".network"],
        &["click", "#show-editor"],
        &["drag", "#contacts", "0.5 1 → 2", "0.5 1 → 2"],
        &["fill", end, "60"],
        &["press", end, "Enter"],
        &["fill", name, "copy.toml"],
        &["press", name, "Enter"],
    ];
    if browse_at(&server.url, actions).is_some() {
        let plans = ["plan.csv", "copy-plan.csv"].map(|name| case.read(name));
        assert_eq!(plans, [100, 60].map(|end| format!("{header}\n1,2,0,{end},8000,1\n")));
    }
}

mod real_hdtn {
    use super::*;

    #[test]
    fn so_it_is_under_real_hdtn() {
        real_router("v1.3.1").iter().for_each(|router| draw_run_cut_and_save(CHROMIUM, router));
    }

    #[test]
    fn a_run_is_steered_and_edited_under_whole_nodes() {
        real_node("v1.3.1").iter().for_each(|node| steer_edit_and_save(&format!("whole:{node}")));
    }

    #[test]
    fn a_run_is_steered_and_edited_under_ion() {
        real_ion().iter().for_each(|ion| steer_edit_and_save(ion));
    }
}
