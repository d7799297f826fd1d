//! The editor's commands, and what they may do to files.

use serde_json::json;

use crate::support::Case;
use crate::support::server::Server;

const SCENARIO: &str = "# A relay.
plan = 'plan.csv' # beside this file
# Long enough.
duration = 100

# The only flow.
[[traffic]]
from = 1
to = 3
size = 1000 # one picture
";

const PLAN: &str =
    "# Passes.\nfrom,to,start_s,end_s,rate_bps,owlt_s\n1,2,0,10,8000,0\n# The downlink.\n2,3,20,30,8000,0\n";

fn start() -> (Case, Server) {
    let case = Case::empty();
    case.write("work/scenario.toml", SCENARIO);
    case.write("work/plan.csv", PLAN);
    let server = Server::start(&case, &["work/scenario.toml", "--router", "builtin"]);
    (case, server)
}

#[test]
fn saving_changes_only_what_was_edited_and_keeps_the_comments() {
    let (case, server) = start();
    server.post("set", json!({"key": "traffic.0.size", "value": "2 kB"}));
    server.post(
        "contact",
        json!({"index": 1, "from": 2, "to": 3, "start": "1 min", "end": 70, "rate": "16 kbit/s"}),
    );
    server.post("save", json!({}));
    assert_eq!(case.read("work/scenario.toml"), SCENARIO.replace("1000", "\"2 kB\""));
    assert_eq!(case.read("work/plan.csv"), PLAN.replace("20,30,8000", "60,70,16000"));
    for key in ["duration", "traffic.0"] {
        server.post("set", json!({"key": key}));
    }
    server.post("save", json!({}));
    let saved = case.read("work/scenario.toml");
    assert!(
        !saved.contains("traffic") && saved.contains("# Long enough.") && saved.contains("# The only flow."),
        "{saved}"
    );
}

#[test]
fn a_file_that_has_changed_on_disk_is_never_overwritten() {
    for name in ["work/scenario.toml", "work/plan.csv"] {
        let (case, server) = start();
        server.post("contact", json!({"from": 1, "to": 3, "start": 0, "end": 5}));
        let theirs = case.read(name) + "# Mine.\n";
        case.write(name, &theirs);
        server.refuses("save", json!({}), "has changed on disk");
        case.write("work/taken.toml", "seed = 1");
        server.refuses("save", json!({"name": "taken.toml"}), "such a file already");
        server.post("save", json!({"name": "copy.toml"}));
        assert_eq!([case.read(name), case.read("work/taken.toml")], [theirs, "seed = 1".into()]);
        assert_eq!(case.call(&["run", "work/copy.toml", "--out", "out"]).exits(0).deliveries(), [Some(0.0)]);
    }
}

#[test]
fn a_copy_has_its_own_plan_now_and_when_it_is_opened_again() {
    // With the mistake, the reader never comes to the plan before the copy is made.
    for mistake in ["", "sede = 1\n"] {
        let (case, original) = (Case::empty(), format!("{mistake}{SCENARIO}"));
        case.write("scenario.toml", &original);
        case.write("plan.csv", PLAN);
        let mut server = Server::start(&case, &["scenario.toml", "--router", "builtin"]);
        server.post("save", json!({"name": "copy.toml"}));
        if mistake.is_empty() {
            server.refuses("send", json!({"from": 2, "to": 9}), "copy.toml");
        }
        server.post("set", json!({"key": "sede"}));
        for start in [40, 60] {
            server.post("contact", json!({"index": 1, "from": 2, "to": 3, "start": start, "end": 70}));
            server.post("save", json!({}));
            assert_eq!([case.read("scenario.toml"), case.read("plan.csv")], [&original, PLAN]);
            let copy = case.call(&["run", "copy.toml", "--out", "out"]).exits(0);
            assert_eq!(copy.deliveries(), [Some(start.into())]);
            server = Server::start(&case, &["copy.toml", "--router", "builtin"]);
        }
    }
}

#[test]
fn the_page_can_name_no_program_and_reach_no_file_outside() {
    let (case, server) = start();
    case.write("outside.csv", PLAN);
    std::os::unix::fs::symlink("../outside.csv", case.path("work/link.csv")).unwrap();
    std::os::unix::fs::symlink("..", case.path("work/up")).unwrap();
    server.refuses("set", json!({"key": "router", "value": "exec:true"}), "cannot name a program");
    let absolute = case.path("outside.csv").display().to_string();
    for path in ["../outside.csv", &absolute, "link.csv", "up/outside.csv", "up/new.csv", "${HOME}/plan.csv"]
    {
        let nested = format!("[{{ time = 1, plan = '{path}' }}]");
        for (key, value) in
            [("plan", path), ("actual_plan", path), ("traffic.0.trace", path), ("upload", &nested)]
        {
            server.refuses("set", json!({"key": key, "value": value}), "not a file in the scenario's folder");
        }
    }
    for name in ["../copy.toml", "up/copy.toml", "/tmp/copy.toml", "plan.csv", ".toml"] {
        server.refuses("save", json!({"name": name}), "not the name of a scenario");
    }
    server.post("run", json!({"until": 1}));
    server.post("upload", json!({"name": "../../x.c/../sv", "text": PLAN}));
    let files = server.post("save", json!({}))["result"]["files"].take();
    assert!(files[0].as_str().unwrap().ends_with("work/scenario-upload.txt"), "{files}");
}

#[test]
fn a_plan_in_another_format_or_folder_is_left_as_it_is() {
    let case = Case::new(&[(1, 2, 0, 10, 8_000, 0)], "");
    case.write(
        "work/scenario.toml",
        "plan = '../plan.json'\ntraffic = { from = 1, to = 2, start = 15 }\nduration = 50",
    );
    let (before, server) = (case.read("plan.json"), Server::start(&case, &["work/scenario.toml"]));
    server.post("contact", json!({"from": 1, "to": 2, "start": 20, "end": 30, "rate": 8000}));
    server.post("save", json!({}));
    assert_eq!(case.read("plan.json"), before);
    assert_eq!(case.call(&["run", "work/scenario.toml", "--out", "out"]).exits(0).deliveries(), [Some(21.0)]);
}

#[test]
fn named_nodes_keep_their_numbers_and_their_rows_follow_a_new_name() {
    let (case, header) = (Case::empty(), "from,to,start_s,end_s,rate_bps,owlt_s");
    case.write(
        "plan.csv",
        format!("{header}\nrover,mars,0,9,,1\nmars,earth,0,10,,1\nearth,rover,0,10,,1\nearth,7,0,10,,1\n"),
    );
    case.write("scenario.toml", "plan = 'plan.csv'\ntraffic = { from = 2, to = 'rover' }\n");
    let server = Server::start(&case, &["scenario.toml", "--router", "builtin"]);
    server.post("remove_contact", json!({"index": 0}));
    server.post("name_node", json!({"id": 1, "name": "Perseverance, 2020"}));
    server.post("name_node", json!({"id": 7, "name": "moon"}));
    server.post("contact", json!({"from": 7, "to": 2, "start": 0, "end": 5}));
    server.refuses("name_node", json!({"id": 2, "name": "earth"}), "another node is called");
    server.post("save", json!({}));
    let rows = "mars,earth,0,10,,1\nearth,\"Perseverance, 2020\",0,10,,1\nearth,7,0,10,,1\n7,mars,0,5,,0\n";
    assert_eq!(case.read("plan.csv"), format!("{header}\n{rows}"));
    let ran = case.run(&["--router", "builtin"]);
    assert_eq!(ran.bundles()[0]["path"], "2 3 1");
    assert_eq!(
        ran.json("summary.json")["names"],
        json!({"1": "Perseverance, 2020", "2": "mars", "3": "earth", "7": "moon"})
    );
}

#[test]
fn a_plan_with_decimal_commas_is_edited_and_its_file_is_still_watched() {
    let (case, plan) = (Case::empty(), "from;to;start_s;end_s;rate_bps;owlt_s\n1;2;0,5;9,5;;1,25\n");
    case.write("plan.csv", plan);
    case.write(
        "scenario.toml",
        "plan = 'plan.csv'\nplan_decimal = 'comma'\ntraffic = { from = 1, to = 2 }\n",
    );
    let server = Server::start(&case, &["scenario.toml", "--router", "builtin"]);
    server.post("contact", json!({"index": 0, "from": 1, "to": 2, "start": 2.5, "end": 9.5, "owlt": 1.25}));
    case.write("plan.csv", plan.replace("9,5", "8"));
    server.refuses("save", json!({}), "plan.csv: it has changed on disk");
    server.post("save", json!({"overwrite": true}));
    assert_eq!(
        (case.run(&["--router", "builtin"]).deliveries(), case.read("plan.csv")),
        (vec![Some(3.75)], plan.replace("9,5", "8"))
    );
}

#[test]
fn a_new_table_is_refused_where_another_plan_would_then_be_read_otherwise() {
    let case = Case::empty();
    case.write("plan.csv", "from,to,start_s,end_s\n1,2,0,9\n");
    case.write("scenario.toml", "plan = 'plan.csv'\nactual_plan = 'plan.csv'\nplan_rate = 8000\n");
    let server = Server::start(&case, &["scenario.toml", "--router", "builtin"]);
    server.refuses(
        "contact",
        json!({"from": 2, "to": 1, "start": 0, "end": 5}),
        "`actual_plan` is read with `plan_rate`",
    );
}

#[test]
fn a_save_of_several_scenarios_writes_all_or_nothing() {
    let (case, _) = start();
    case.write("work/other.toml", SCENARIO);
    let server = Server::start(&case, &["work/scenario.toml", "work/other.toml", "--router", "builtin"]);
    for scenario in [0, 1] {
        server.post(
            "contact",
            json!({"from": 1, "to": 3, "start": 0, "end": 5 + scenario, "scenario": scenario}),
        );
    }
    server.refuses("save", json!({}), "has it too, but without the same changes");
    server.post("undo", json!({}));
    server.refuses("save", json!({}), "other.toml has it too");
    server.request("POST", "save?careful=true", r#"{"scenario": 0}"#, 409);
    case.write("work/other.toml", "plan = 'plan.csv'");
    server.refuses("save", json!({}), "other.toml: it has changed on disk");
    assert_eq!(case.read("work/plan.csv"), PLAN);
}

#[test]
fn bad_requests_are_refused_and_an_unsound_draft_is_kept_with_its_error() {
    let (_case, server) = start();
    server.refuses("fly", json!({}), "unknown variant");
    server.refuses("run", json!({"untill": 5}), "unknown field");
    server.refuses("send", json!({"from": 1, "to": 9}), "9");
    server.refuses("contact", json!({"from": 1, "to": 2, "start": 5, "end": 5}), "not after the start");
    for key in ["", "+", "0", "traffic.7.size", "duration.x.y", "traffic.+.size.0"] {
        server.refuses("set", json!({"key": key, "value": 1}), "no such place");
    }
    assert_eq!(server.get("scene")["scenarios"][0]["saved"], true);
    server.post("set", json!({"key": "traffic.0.size", "value": "large"}));
    server.refuses("run", json!({}), "`traffic.0.size`");
    let error = server.get("state")["errors"][0].take();
    assert!(
        error["place"].as_str().unwrap().ends_with("scenario.toml:10")
            && error["cause"].as_str().unwrap().starts_with("`traffic.0.size`")
    );
}

#[test]
fn every_comment_survives_the_key_or_the_value_that_it_stood_by() {
    let case = Case::new(&[(1, 2, 0, 10, 0, 0), (1, 3, 0, 10, 0, 0)], "");
    let table = "# Daily\n[[traffic]]\nfrom = 1\nto = [\n  2, # relay\n  3, # earth\n]\n";
    case.write(
        "scenario.toml",
        format!("plan = 'plan.json'\nseed = 4 # lucky\n{table}{table}").replace('\n', "\r\n"),
    );
    let server = Server::start(&case, &["scenario.toml"]);
    for change in
        [json!({"key": "seed"}), json!({"key": "traffic.1"}), json!({"key": "traffic.0.to", "value": 2})]
    {
        server.post("set", change);
    }
    server.post("save", json!({}));
    let saved = case.read("scenario.toml");
    assert_eq!(
        ["# lucky\r", "# Daily\r", "# relay\r", "# earth\r"].map(|it| saved.matches(it).count()),
        [1, 2, 2, 2],
        "{saved}"
    );
}

#[test]
fn what_is_saved_is_all_that_the_session_used() {
    let case = Case::empty();
    case.write("plan.csv", "from,to,start_s,end_s,rate_bps,owlt_s\na,b,0,10,,0\nb,c,0,10,,0\n");
    case.write("trace.csv", "time_s,source,destination,size_bytes\n1,1,3,10\n");
    case.write("first.toml", "plan = '${DTN_COSIM_FOLDER}/plan.csv'\ntraffic = { trace = 'trace.csv' }");
    case.write("other.csv", case.read("plan.csv"));
    case.write("second.toml", "plan = 'other.csv'\noutage = { from = 'a', to = 'b' }");
    let mut command = case.command(&["serve", "first.toml", "second.toml"]);
    let server = Server::of(command.env("DTN_COSIM_FOLDER", case.path("")));
    server.post("contact", json!({"index": 0, "from": 1, "to": 2, "start": 2, "end": 9}));
    server.post("run", json!({"until": 1}));
    server.post("link", json!({"from": 1, "to": 2, "up": true}));
    server.refuses(
        "upload",
        json!({"name": "x.csv", "text": "from,to,start_s,end_s\n1,2,zero,9\n"}),
        "`zero`",
    );
    case.write("trace.csv", "time_s,source,destination,size_bytes\n2,1,3,10\n");
    server.refuses("save", json!({}), "trace.csv: it has changed on disk");
    server.post("restart", json!({}));
    server.post("save", json!({}));
    assert_eq!(case.read("plan.csv"), "from,to,start_s,end_s,rate_bps,owlt_s\na,b,2,9,,0\nb,c,0,10,,0\n");
    assert!(case.read("second.toml").contains("end = 1"));
}

#[test]
fn a_reload_that_is_refused_or_undone_leaves_the_disks_version_safe() {
    for (addition, is_loaded) in [("router = 'bundled'\n", false), ("# Theirs.\n", true)] {
        let case = Case::copy_of("editor");
        let ours = format!("router = 'builtin'\n{}", case.read("scenario.toml"));
        case.write("scenario.toml", &ours);
        let server = Server::start(&case, &["scenario.toml"]);
        let theirs = if is_loaded {
            format!("{addition}{ours}")
        } else {
            ours.replace("router = 'builtin'\n", addition)
        };
        case.write("scenario.toml", &theirs);
        assert_eq!(server.accepts("reload", json!({})), is_loaded);
        assert_eq!(server.accepts("undo", json!({})), is_loaded);
        server.refuses("save", json!({}), "has changed on disk");
        server.post("save", json!({"overwrite": true}));
        assert_eq!([case.read("scenario.toml"), case.read("scenario.toml.~1~")], [ours, theirs]);
    }
}

#[test]
fn a_missing_plan_is_one_mistake() {
    let case = Case::empty();
    case.write("scenario.toml", SCENARIO);
    let scene = Server::start(&case, &["scenario.toml", "--router", "builtin"]).get("scene");
    assert_eq!(scene["scenarios"][0]["mistakes"].as_array().unwrap().len(), 1, "{scene}");
}
