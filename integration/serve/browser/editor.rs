//! The editor loses nothing, acts once, and shows each mistake at its field.

use serde_json::json;

use super::open;
use crate::support::Case;
use crate::support::browser::Browser;
use crate::support::server::Server;

const HEADER: &str = "from,to,start_s,end_s,rate_bps,owlt_s";
const SAVE: &[&str] = &["click", "#save-all"];

/// Two flows through one relay: 1 reaches 2 from 0 to 50 s, and 2 reaches 3 from 20 to 90 s.
fn edit() -> Option<(Case, Server, Browser)> {
    let case = Case::copy_of("editor");
    let (server, browser) = open(&case, &["scenario.toml"], "#page=edit")?;
    Some((case, server, browser))
}

fn files(case: &Case) -> [String; 2] {
    ["scenario.toml", "plan.csv"].map(|name| case.read(name))
}

fn answer(words: &str) -> String {
    format!("#question button:has-text('{words}')")
}

#[test]
fn every_change_is_undone_and_done_again_even_across_a_save() {
    let Some((case, _server, mut page)) = edit() else { return };
    let original = files(&case);
    page.all(&[&["click", "#canvas [data-node='2']"], &["click", "#remove-node"]]);
    page.says("#question", "Node 2 is named in traffic.1.from");
    page.act(&["click", &answer("Remove those too")]);
    // Its neighbours have no contact left, and stay.
    assert_eq!(page.texts("#canvas title"), ["1", "3"]);
    assert_eq!(page.texts("[data-table=traffic] legend span"), ["traffic.0"]);
    page.act(&["keys", "Control+z"]);
    assert_eq!(page.texts("#contact-list option")[1..], ["1 → 2, 0 s to 50 s", "2 → 3, 20 s to 90 s"]);
    page.all(&[&["keys", "Control+Shift+z"], SAVE]);
    page.says("#question", "cannot run");
    page.act(&["click", &answer("Cancel")]);
    assert_eq!(files(&case), original);
    page.all(&[SAVE, &["click", &answer("all the same")]]);
    assert_eq!(case.read("plan.csv"), format!("{HEADER}\n"));
    page.all(&[&["click", "#undo"], &["keys", "Control+s"]]);
    assert_eq!(files(&case), original);
}

#[test]
fn a_copy_has_its_own_plan_and_keeps_it_when_changes_are_undone() {
    let Some((case, _server, mut page)) = edit() else { return };
    let original = files(&case);
    let change = |position, end| -> [[&str; 3]; 3] {
        [
            ["select", "#contact-list", position],
            ["write", "#contact [name=end]", end],
            ["press", "#contact [name=end]", "Enter"],
        ]
    };
    change("0", "40").iter().for_each(|action| drop(page.act(action)));
    page.all(&[
        &["write", "#save-as input", "copy.toml"],
        &["press", "#save-as input", "Enter"],
        &["click", "#undo"],
    ]);
    change("1", "00:01:05").iter().for_each(|action| drop(page.act(action)));
    page.act(SAVE);
    assert_eq!(files(&case), original);
    assert_eq!(case.read("copy-plan.csv"), original[1].replace(",90,", ",65,"));
}

#[test]
fn a_key_that_is_set_and_cleared_leaves_no_table() {
    let Some((case, _server, mut page)) = edit() else { return };
    let (original, tries) = (files(&case), "[name='csma.tries']");
    page.all(&[&["click", "summary:text-is('More tables')"], &["type", tries, "2"], SAVE]);
    assert!(case.read("scenario.toml").contains("[csma]\ntries = 2"));
    page.all(&[&["type", tries, ""], SAVE]);
    assert_eq!(files(&case), original);
}

#[test]
fn contacts_change_both_ways_and_any_can_be_chosen() {
    let Some((case, _server, mut page)) = edit() else { return };
    let (end, keep) = ("#contact [name=end]", "#contact [value=keep]");
    page.all(&[&["select", "#contact [name=to]", "3"], &["write", end, "30"], &["double click", keep]]);
    page.all(&[&["select", "#contact-list", "2"], &["write", end, "1 min 5 s"], &["click", keep]]);
    // One lies inside a longer one, and one after the end of the run.
    page.all(&[&["click", "#contact [name=both_ways]"], &["select", "#contact [name=to]", "2"]]);
    for [start, until] in [["20", "30"], ["150", "200"]] {
        page.all(&[&["write", "#contact [name=start]", start], &["write", end, until], &["click", keep]]);
    }
    for (place, expected) in [("0.2 1 → 2", "30"), ("0.9 1 → 2", "200")] {
        assert_eq!(page.all(&[&["drag", "#contacts", place, place], &["value", end]]), [expected]);
        assert_eq!(page.texts("#contact [name=both_ways]:checked").len(), 0);
    }
    page.act(SAVE);
    let added = "1,3,0,65,1000000,0\n3,1,0,65,1000000,0\n1,2,20,30,1000000,0\n1,2,150,200,1000000,0\n";
    assert!(case.read("plan.csv").ends_with(&format!("90,1000000,1\n{added}")), "{}", case.read("plan.csv"));
}

#[test]
fn what_is_typed_counts_and_so_does_the_click_or_the_tab_after_it() {
    let Some((case, _server, mut page)) = edit() else { return };
    page.all(&[&["write", "[name='traffic.0.count']", "9"], &["slow click", "#add-traffic"]]);
    assert_eq!(page.all(&[&["type", "[name='traffic.1.start']", "2"], &["focused"]]), ["traffic.1.priority"]);
    page.all(&[&["click", "#add-traffic"], &["double click", "[name='traffic.2'] legend button"]]);
    assert_eq!(page.texts("[data-table=traffic] fieldset").len(), 3);
    page.all(&[
        &["write", "#contact [name=end]", "7"],
        &["write", "[name=duration]", "1 h 2 min"],
        &["keys", "Control+s"],
    ]);
    page.says("#question", "“Contact” has been filled in");
    page.act(&["click", &answer("Apply it")]);
    let [scenario, plan] = files(&case);
    assert!(
        ["count = 9", "start = 2", "duration = \"1 h 2 min\""].iter().all(|it| scenario.contains(it)),
        "{scenario}"
    );
    assert!(plan.ends_with("1,2,0,7,1000000,0\n2,1,0,7,1000000,0\n"), "{plan}");
    assert_eq!(case.run(&["--router", "builtin"]).json("summary.json")["duration_s"], 3_720.0);
}

#[test]
fn each_mistake_shows_at_its_own_field() {
    let Some((_case, _server, mut page)) = edit() else { return };
    let mistakes = [
        ("seed", "x"),
        ("traffic.0.to", "[2, 77]"),
        ("traffic.0.size", "big"),
        ("traffic.1.from", "9"),
        ("traffic.1.to", ""),
    ];
    for (key, text) in mistakes {
        page.act(&["type", &format!("[name='{key}']"), text]);
    }
    assert_eq!(page.texts("#forms [aria-invalid=true]").len(), mistakes.len());
    for (key, _) in mistakes {
        assert_eq!(page.act(&["attribute", &format!("[name='{key}']"), "aria-invalid"]), "true", "{key}");
    }
    page.says("[name='traffic.0'] .error", "to: The plan has no node 77.");
    assert!(!page.text("#editor .error").contains(".toml"));
    let field = |name| format!("#contact [name={name}]");
    page.all(&[
        &["write", &field("start"), "abc"],
        &["write", &field("end"), "5"],
        &["write", &field("rate"), "fast"],
    ]);
    page.act(&["click", "#contact [value=keep]"]);
    let marks = page.texts("#contact .error");
    assert!(
        marks.len() == 2 && marks[0].starts_with("Start: `abc`") && marks[1].starts_with("Rate: `fast`"),
        "{marks:?}"
    );
    page.check_access();
    page.check_fit();
}

#[test]
fn a_bad_row_gets_the_error_that_run_gives() {
    let case = Case::copy_of("editor");
    case.write("plan.csv", case.read("plan.csv") + "3,1,soon,9,,0\n");
    let Some((_server, mut page)) = open(&case, &["scenario.toml"], "") else { return };
    page.says("#draft-problem", "plan.csv:4: ");
    page.says("#draft-problem", "`soon`");
}

#[test]
fn a_node_is_named_and_renamed_and_stays_without_contacts() {
    let Some((case, _server, mut page)) = edit() else { return };
    let name = "#naming [name=name]";
    page.all(&[
        &["press", "#canvas [data-node='3']", "Enter"],
        &["write", name, "2"],
        &["press", name, "Enter"],
    ]);
    page.says("#naming .error", "Name: A name cannot be a number");
    page.all(&[
        &["write", name, "earth"],
        &["press", name, "Enter"],
        &["type", "[name='traffic.0.to']", "earth"],
        SAVE,
    ]);
    assert_eq!(case.run(&["--router", "builtin"]).json("summary.json")["names"], json!({"3": "earth"}));
    page.all(&[
        &["write", name, "home"],
        &["press", name, "Enter"],
        &["select", "#contact-list", "1"],
        &["click", "#contact [value=remove]"],
    ]);
    assert_eq!(page.act(&["value", "[name='traffic.0.to']"]), "home");
    assert_eq!(page.texts("#canvas title"), ["1", "2", "3 (home)"]);
    let place = &["attribute", "#canvas [data-node='2']", "cx"][..];
    let seen = page.all(&[place, &["press", "#canvas [data-node='2']", "ArrowLeft"], place, &["focused"]]);
    let across = |look: usize| seen[look].as_str().unwrap().parse::<f64>().unwrap();
    assert!((across(0) - across(1) - 20.0).abs() < 1.0 && seen[2] == "Node 2", "{seen:?}");
}

#[test]
fn after_a_change_on_disk_either_version_can_be_kept() {
    let Some((case, _server, mut page)) = edit() else { return };
    let theirs = case.read("scenario.toml").replace("100", "70");
    page.act(&["type", "[name=seed]", "5"]);
    case.write("scenario.toml", &theirs);
    page.all(&[SAVE, &["await", "#on-disk:has-text('scenario.toml')"], &["click", "#load-theirs"]]);
    assert_eq!(page.all(&[&["value", "[name=duration]"], &["value", "[name=seed]"]]), ["70", ""]);
    page.act(&["click", "#undo"]);
    case.write("scenario.toml", theirs.replace("70", "80"));
    page.all(&[&["await", "#on-disk"], &["click", "#keep-mine"]]);
    assert!(case.read("scenario.toml").contains("duration = 100\nseed = 5"));
    assert_eq!(case.read("scenario.toml.~1~"), theirs.replace("70", "80"));
}

#[test]
fn the_changes_of_two_tabs_both_stay() {
    let Some((case, server, mut page)) = edit() else { return };
    // One field only has the focus, and then another is being typed in while its entry moves up.
    page.all(&[
        &["click", "[name=duration]"],
        &["open", &format!("{}#page=edit", server.url)],
        &["type", "[name=duration]", "95"],
    ]);
    page.all(&[
        &["tab", "0"],
        &["await", "#text:has-text('95') >> nth=0 >> xpath=.."],
        &["write", "[name='traffic.1.count']", "4"],
    ]);
    server.post("set", json!({"key": "traffic.0"}));
    page.all(&[&["keys", "Tab"], SAVE]);
    let saved = case.read("scenario.toml");
    assert!(
        saved.contains("duration = 95")
            && saved.trim_end().ends_with("[[traffic]]\nfrom = 2\nto = 3\ncount = 4"),
        "{saved}"
    );
}

#[test]
fn what_is_typed_goes_nowhere_else_and_is_applied_once() {
    let case = Case::copy_of("editor");
    let (plan, end) = (case.read("plan.csv"), "#contact [name=end]");
    case.write("two.csv", &plan);
    case.write("two.toml", case.read("scenario.toml").replace("plan.csv", "two.csv"));
    let Some((server, mut page)) = open(&case, &["scenario.toml", "two.toml"], "#page=edit") else { return };
    page.all(&[&["select", "#contact-list", "1"], &["write", end, "44"], &["select", "#contact-list", "0"]]);
    page.all(&[
        &["click", &answer("Cancel")],
        &["select", "#edited", "1"],
        &["click", &answer("Apply it")],
        SAVE,
    ]);
    assert_eq!([case.read("plan.csv"), case.read("two.csv")], [plan.replace(",90,", ",44,"), plan]);

    page.all(&[&["write", "[name='traffic.0.count']", "9"], &["keys", "Control+s"]]);
    server.post("clock", json!({"time": 30}));
    page.act(&["keys", "Tab"]);
    assert_eq!(server.get("state")["time"], 30.0);

    page.act(&["write", "[name='traffic.0.count']", "99"]);
    let flows = "[{from = 2, to = 3, count = 2}, {from = 1, to = 2}]";
    server.post("set", json!({"key": "traffic", "value": flows, "scenario": 1}));
    page.all(&[&["await", "#text:has-text('to = 2') >> nth=0 >> xpath=.."], &["keys", "Enter"], SAVE]);
    assert!(!case.read("two.toml").contains("99"));
}
