//! `graph`, as `dot` draws it.

use serde_json::Value;

use crate::support::viewers::{HOSTILE, drawn_text, example, laid_out, with_a_node_named};
use crate::support::{Case, repository};

fn parts<'a>(layout: &'a Value, kind: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    layout[kind].as_array().unwrap().iter()
}

/// Each column's heading and arrows, from left to right.
fn columns(layout: &Value) -> Vec<(String, Vec<String>)> {
    let object = |id: &Value| &layout["objects"][id.as_u64().unwrap() as usize];
    let arrow = |id: &Value| {
        let edge = parts(layout, "edges").find(|edge| edge["_gvid"] == *id && edge["style"] != "invis")?;
        let [upper, lower] = ["tail", "head"].map(|end| drawn_text(object(&edge[end])).concat());
        let (from, to) = if edge["dir"] == "back" { (lower, upper) } else { (upper, lower) };
        Some(format!("{from}>{to} {}", edge["style"].as_str().unwrap_or(&drawn_text(edge).join(": "))))
    };
    let clusters = parts(layout, "objects").filter(|it| it["name"].as_str().unwrap().starts_with("cluster"));
    let mut clusters: Vec<_> = clusters.collect();
    clusters.sort_by_key(|it| {
        it["bb"].as_str().unwrap().split(',').next().unwrap().parse::<f64>().unwrap() as i64
    });
    let column = |cluster: &Value| {
        let mut arrows: Vec<_> = parts(cluster, "edges").filter_map(arrow).collect();
        arrows.sort();
        (drawn_text(object(&cluster["nodes"][0])).concat(), arrows)
    };
    clusters.into_iter().map(column).collect()
}

fn flow_columns(case: &Case, flags: &[&str]) -> Option<Vec<(String, Vec<String>)>> {
    Some(columns(&laid_out(&case.call(&[&["graph", "flows", "out"], flags].concat()).exits(0).stdout)?))
}

#[test]
fn figure_6_has_1728000_bytes_on_its_last_contact_and_figure_7_none() {
    let Some(six) = flow_columns(&example("figure-6", "cgr").0, &[]) else { return };
    let edges = [0, 100, 700, 1000, 1600, 2000, 2600];
    let mut intervals: Vec<_> = edges.windows(2).map(|it| format!("{} to {} s", it[0], it[1])).collect();
    // To 7,400 s and to 8,000 s.
    intervals.extend(["00:43:20 to 02:03:20", "02:03:20 to 02:13:20"].map(String::from));
    assert_eq!(six.iter().map(|column| column.0.clone()).collect::<Vec<_>>(), intervals);
    // The first contact has room for 93 bundles of 64,000 bytes: 40, 40 and 13.
    let first = ["1>2 dotted", "1>2 flow 0: 2,560,000 B", "1>2 flow 1: 2,560,000 B", "1>2 flow 2: 832,000 B"];
    assert_eq!(six[1].1, first);
    assert_eq!(six[7].1, ["1>4 dotted", "1>4 flow 2: 1,728,000 B"]);

    let seven = flow_columns(&example("figure-7", "frozen").0, &[]).unwrap();
    assert_eq!(seven[..7], six[..7]);
    assert_eq!(seven[7].1, ["1>4 dotted"]);
}

#[test]
fn a_flow_diagram_can_be_narrowed() {
    let (case, _) = example("figure-6", "cgr");
    case.call(&["graph", "flows", "out", "--flow", "3"]).exits(2).says(&["there is no flow 3", "help:"]);
    case.call(&["graph", "flows", "out", "--from", "3h"]).exits(2).says(&["before 8000 s"]);
    let Some(columns) = flow_columns(&case, &["--flow", "0", "--from", "100", "--until", "164"]) else {
        return;
    };
    assert_eq!(columns, [("100 to 164 s".into(), vec!["1>2 dotted".into(), "1>2 flow 0: 640,000 B".into()])]);
}

#[test]
fn every_lap_of_a_loop_is_counted() {
    // Cut off from 3 for 50 s, node 1 turns to 2, whose quickest way is back. A hop takes a second.
    let contacts =
        [(1, 3, 0, 99, 8000, 0), (1, 2, 0, 99, 8000, 0), (2, 1, 0, 99, 8000, 0), (2, 3, 0, 99, 8000, 9)];
    let case = Case::new(
        &contacts,
        "traffic = [{from = 1, to = 3, size = 1000}]\noutage = [{from = 1, to = 3, end = 50}]",
    );
    case.run(&["--router", "builtin"]);
    case.call(&["explain", "out"]).exits(0).says(&["in a loop, it goes from 2 to 1"]);
    let spans = [(&[][..], [25, 25]), (&["--until", "31"], [16, 15]), (&["--from", "31"], [9, 10])];
    for (flags, [there, back]) in spans {
        let Some(columns) = flow_columns(&case, flags) else { return };
        for arrow in [format!("1>2 flow 0: {there},000 B"), format!("2>1 flow 0: {back},000 B")] {
            assert!(columns[0].1.contains(&arrow), "{arrow} is not in {columns:?}");
        }
    }
}

#[test]
fn the_topology_has_each_link_of_a_plan_a_scenario_or_a_run() {
    let (case, _) = example("figure-6", "cgr");
    let draw = |path: &str| case.call(&["graph", "topology", path]).exits(0).stdout;
    let of_run = draw("out");
    for source in ["contact-plans/figure-6.json", "harness-configs/figure-6.toml"] {
        assert_eq!(draw(repository(source).to_str().unwrap()), of_run);
    }
    let Some(layout) = laid_out(&of_run) else { return };
    let end =
        |edge: &Value, end| drawn_text(&layout["objects"][edge[end].as_u64().unwrap() as usize]).concat();
    let link = |edge| format!("{}>{} {}", end(edge, "tail"), end(edge, "head"), drawn_text(edge).concat());
    let links: Vec<_> = parts(&layout, "edges").map(link).collect();
    assert_eq!(links, ["1>2", "1>4", "2>3", "3>4"].map(|link| format!("{link} 1 contact, 10 min")));
}

#[test]
fn a_name_is_drawn_as_it_is_written() {
    for name in [HOSTILE, r#"a"]; b \N &amp; \"#] {
        let case = with_a_node_named(name);
        for diagram in ["topology", "flows"] {
            let Some(layout) = laid_out(&case.call(&["graph", diagram, "out"]).exits(0).stdout) else {
                return;
            };
            let drawn: Vec<_> = parts(&layout, "objects").flat_map(drawn_text).collect();
            assert!(drawn.contains(&&*format!("2 ({name})")), "{drawn:?}");
        }
    }
}
