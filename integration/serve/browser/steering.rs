//! Steering says what it has done, acts once, can be taken back, and outlasts its routers.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::json;

use super::{example, open};
use crate::support::processes::routers_of;
use crate::support::viewers::numbers;
use crate::support::{Case, real_router};

const HEADER: &str = "from,to,start_s,end_s,rate_bps,owlt_s";

fn set_clock(time: &str) -> [[&str; 3]; 2] {
    [["write", "#go-to input", time], ["press", "#go-to input", "Enter"]]
}

#[test]
fn bundles_are_sent_once_followed_and_taken_back() {
    let case = Case::copy_of("editor");
    let Some((server, mut page)) = open(&case, &["scenario.toml"], "") else { return };
    set_clock("00:00:30").iter().for_each(|action| drop(page.act(action)));
    let (send, field) = ("#send button", |name| format!("#send [name={name}]"));
    page.all(&[
        &["write", &field("priority"), "7"],
        &["write", &field("size"), "0 kg"],
        &["write", &field("lifetime"), "none"],
        &["click", send],
    ]);
    let marks = page.texts("#send .error");
    assert!(
        marks.len() == 2
            && marks[0].starts_with("Size: ")
            && marks[1] == "Priority: It is above 4. Give less.",
        "{marks:?}"
    );
    page.all(&[&["write", &field("priority"), ""], &["write", &field("size"), ""]]);
    for (count, doubt) in [("0", "no bundle"), ("2000000", "much memory")] {
        page.all(&[&["write", &field("count"), count], &["click", send]]);
        page.says("#question", doubt);
        page.act(&["keys", "Escape"]);
    }
    page.all(&[&["write", &field("count"), "1e8"], &["click", send]]);
    page.says("#send .error", "Bundles: It is above 5,000,000");
    page.all(&[&["write", &field("count"), ""], &["double click", send]]);
    // The scenario's own flows have made seven.
    page.says("#done", "Done: send 1 bundle from 1 to 2 at 30 s, as bundle 8.");
    set_clock("40").iter().for_each(|action| drop(page.act(action)));
    let steps = [
        "30 screated at node 1",
        "30 ssent from 1 to 2; lands at 31.008 s",
        "31.008 sdelivered at 31.008 s, after 1.008 s",
    ];
    assert_eq!(page.texts(".followed li"), steps);
    let seen =
        page.all(&[&["texts", ".counts"], &["click", "#undo"], &["texts", ".counts"], &["texts", "#now"]]);
    assert_eq!([numbers(&seen[0])[0], numbers(&seen[1])[0]], [8.0, 7.0]);
    assert_eq!(
        (&seen[2], &server.get("scene")["scenarios"][0]["saved"]),
        (&json!(["40 s of 100 s"]), &json!(true))
    );
}

#[test]
fn an_upload_is_questioned_replaced_and_asked_for_again() {
    let case = Case::copy_of("editor");
    let Some((server, mut page)) = open(&case, &["scenario.toml"], "") else { return };
    server.post("run", json!({"until": 10}));
    let (path, upload) = (case.path("new.csv").display().to_string(), &["click", "#upload button"][..]);
    let choose = &["choose file", "#upload input", &path][..];
    case.write("new.csv", format!("{HEADER}\n1,3,zero,9,,0\n"));
    page.all(&[choose, upload, &["await", "#upload .error:has-text('new.csv:2: ')"], choose]);
    case.write("new.csv", format!("{HEADER}\n1,2,0,5,,0\n2,3,0,5,,0\n"));
    page.all(&[
        upload,
        &["await", "#upload .error:has-text('Choose it again')"],
        choose,
        upload,
        &["await", "#question:has-text('no contact from now on')"],
    ]);
    page.act(&["click", "#question button >> nth=0"]);
    case.write("new.csv", format!("{HEADER}\n1,2,0,5,,0\n2,3,12,15,,0\n"));
    page.all(&[
        choose,
        upload,
        &["await", "#done:has-text('in place of the plan that came then')"],
        &["click", "#save-all"],
    ]);
    assert_eq!(case.read("scenario.toml").matches("[[upload]]").count(), 1);
    assert_eq!(case.run(&["--router", "builtin"]).deliveries(), [Some(12.0); 7]);
}

#[test]
fn a_node_that_is_down_between_contacts_is_marked_and_a_stop_says_whose_it_is() {
    let (case, scenario) = (Case::empty(), example("lunar-relay"));
    let Some((server, mut page)) =
        open(&case, &[&scenario, "--router", "builtin", "--router", "builtin:frozen"], "")
    else {
        return;
    };
    page.all(&[&["click", "#stop-on [name=delivery]"], &["select", "#speed", ""], &["click", "#play"]]);
    page.act(&[
        "await",
        "#notice:has-text('Stopped: under builtin:cgr, bundle 1 has ended at node 4: delivered')",
    ]);
    set_clock("6 h").iter().for_each(|action| drop(page.act(action)));
    page.all(&[&["select", "#node select", "3"], &["click", "#node [value=down]"]]);
    assert_eq!(page.texts("[data-node].down"), ["3", "3"]);
    assert_eq!(
        page.texts("#now, #done"),
        ["06:00:00 of 24:00:00", "Done: take node 3 down at 06:00:00 (21600 s)."]
    );
    page.act(&["click", "#node [value=down]"]);
    page.says("#done", "that was so already");
    server.post("undo", json!({}));
    server.refuses("undo", json!({}), "nothing to undo");
}

#[test]
fn a_scenario_that_has_ended_is_passed_over() {
    let (case, [long, short]) = (Case::empty(), ["lunar-relay", "figure-8"].map(example));
    let Some((_server, mut page)) = open(&case, &[&long, &short], "") else { return };
    set_clock("700").iter().for_each(|action| drop(page.act(action)));
    page.act(&["click", "#link [value=down]"]);
    page.says("#done", "down at 700 s, but not in figure-8.toml, which has ended.");
}

fn outlasts_its_routers(router: &str) {
    let case = Case::copy_of("editor");
    let Some((server, mut page)) = open(&case, &["scenario.toml", "--router", router], "") else { return };
    let signal_all = |signal| {
        let ids = routers_of(&case).into_iter().filter_map(|path| path.file_name()?.to_str()?.parse().ok());
        assert!(ids.filter(|&id| kill(Pid::from_raw(id), signal).is_ok()).count() >= 3);
    };
    server.post("run", json!({"until": 30}));
    signal_all(Signal::SIGSTOP);
    page.all(&[
        &["select", "#speed", ""],
        &["click", "#play"],
        &["await", "#notice:has-text('Waiting for the router of node ')"],
        &["click", "#play"],
    ]);
    // A second tab has it all, and the work can be saved.
    page.all(&[
        &["open", &server.url],
        &["await", "#notice:has-text('Waiting for')"],
        &["write", "#save-as input", "kept.toml"],
        &["click", "#save-as button"],
    ]);
    page.says(".counts", "7 created: 7 delivered");
    assert!(case.path("kept.toml").exists());
    signal_all(Signal::SIGKILL);
    page.all(&[
        &["await", ".failure:has-text('router of node')"],
        &["click", "#play"],
        &["await", "#notice:has-text('every run has failed')"],
    ]);
    page.says(".counts", "7 created: 7 delivered");
    page.says("#strips", "bundles so far");
    assert!(server.get("state")["time"].as_f64().unwrap() <= 50.0);
    assert_eq!(
        server.get("series?figure=delivered")["runs"][0][0]["values"].as_array().unwrap().last().unwrap(),
        7.0
    );
    page.check_access();
    assert_eq!(server.post("clock", json!({"time": 25}))["runs"][0][0]["bundles"]["delivered"], 7);
}

#[test]
fn a_busy_or_dead_router_is_named_and_takes_no_results_with_it() {
    outlasts_its_routers("bundled");
}

mod real_hdtn {
    use super::*;

    #[test]
    fn nor_does_a_real_one() {
        real_router("v1.3.1").iter().for_each(|router| outlasts_its_routers(router));
    }
}

#[test]
fn a_bundle_that_is_sent_to_several_scenarios_is_followed_in_each() {
    let case = Case::copy_of("editor");
    case.write("two.toml", case.read("scenario.toml").replace("count = 5", "count = 50"));
    let Some((_server, mut page)) = open(&case, &["scenario.toml", "two.toml"], "") else { return };
    set_clock("10").iter().for_each(|action| drop(page.act(action)));
    page.act(&["click", "#send button"]);
    page.says("#done", "as bundle 8, in two.toml with the number 53");
    page.all(&[&["await", "text=Bundle 8:"], &["await", "text=Bundle 53:"]]);
}
