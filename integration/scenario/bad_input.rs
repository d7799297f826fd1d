//! Each mistake gets exit code 2, its place and a remedy.

use crate::support::Case;

fn case(scenario: &str) -> Case {
    Case::new(&[(1, 2, 0, 10, 8_000, 0)], scenario)
}

#[test]
fn mistakes_in_a_flow() {
    for (line, message) in [
        ("sise = 5", "did you mean `size`?"),
        ("size = -5", "`traffic.0.size`: `-5` is negative"),
        ("size = '5 Mb'", "has a unit that is not one of B, kB"),
        ("start = 1e30", "above the limit"),
        ("start = nan", "is not a number"),
        ("start = true", "true is not a number"),
        ("count = 1_000_000_000_000", "limit of 100000000 bundles"),
        ("count = 1.5", "not a whole number"),
        ("rate = 0", "out of range"),
        ("rate = 1\ninterval = 1", "keep one of the two"),
        ("priority = 5", "give 0 to 4"),
        ("lifetime = 0", "leave it out"),
        ("arrivals = 'often'", "the choices are: periodic"),
        ("size = 64 kB", "not valid TOML"),
    ] {
        let ran = case(&format!("[[traffic]]\nfrom = 1\nto = 2\n{line}")).try_run(&[]);
        ran.exits(2).says(&["scenario.toml:5: ", message, "help: "]);
    }
}

#[test]
fn mistakes_elsewhere() {
    for (line, message) in [
        ("durration = 5", "did you mean `duration`?"),
        ("format_version = 2\nnovelty = 1", "use a newer dtn-cosim"),
        ("router = 'builtin:ospf'", "no algorithm `ospf`"),
        ("router = '${DTN_COSIM_UNSET}/hdtn-router'", "DTN_COSIM_UNSET is not set"),
        ("traffic = [{ from = 1 }]", "`to` is missing"),
        ("traffic = [{ from = 1, to = 1 }]", "no source differs"),
        ("outage = [{ from = 2, to = 1 }]", "no contact from 2 to 1"),
        ("outage = [{ from = 1, to = 2, start = 5, end = 5 }]", "not after the start"),
        ("link = [{ from = 1, to = 2, loss = 10 }]", "from 0 to 1"),
        ("node = [{ id = 1 }, { id = 1 }]", "has an entry already"),
        ("expect = { delivered = {} }", "could never fail"),
        ("\"\\u001b[2J\" = 1", "\\u{1b}[2J"),
    ] {
        case(line).try_run(&[]).exits(2).says(&["scenario.toml:2: ", message, "help: "]);
    }
}

#[test]
fn mistakes_in_settings() {
    for (setting, message) in [
        ("duration", "there is no `=`"),
        ("traffic.3.size=1", "not a position"),
        ("plan.size=1", "a single value"),
        ("duration=soon", "is not a number"),
        ("plan=gone.json", "there is no file gone.json"),
    ] {
        case("").try_run(&["--set", setting]).exits(2).says(&[&format!("--set {setting}: "), message]);
    }
}

#[test]
fn files_that_are_no_plan_or_scenario() {
    let deep = "[".repeat(1_000_000);
    for plan in ["", "[]", "{\"contacts\": [{\"source\": 1, \"de", "{\"contacts\": [7]}", &deep, "\0\0\0"] {
        Case::with_plan(plan, "").try_run(&[]).exits(2).says(&["plan.json", "help: "]);
    }
    case(&format!("duration = {deep}")).try_run(&[]).exits(2).says(&["scenario.toml:2"]);
    let empty = Case::empty();
    empty.try_run(&[]).exits(2).says(&["scenario.toml: cannot read it"]);
    empty.finish(&mut empty.command(&["run", "/dev/zero"])).exits(2).says(&["limit of 512 MiB"]);
}

#[test]
fn hdtn_cannot_be_node_0() {
    Case::new(&[(0, 1, 0, 9, 0, 0)], "").try_run(&["--router", "./hdtn-router"]).exits(2).says(&["node 0"]);
}
