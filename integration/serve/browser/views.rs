//! What the live page shows: true, within reach of every hand, and at an address.

use serde_json::json;

use super::{example, open};
use crate::support::Case;
use crate::support::viewers::texts;

#[test]
fn a_view_opens_at_its_address_and_back_keeps_the_controls_in_step() {
    let case = Case::copy_of("editor");
    let Some((server, mut page)) =
        open(&case, &["scenario.toml", "--router", "builtin", "--router", "builtin:frozen"], "")
    else {
        return;
    };
    server.post("run", json!({"until": 40}));
    let view: &[&[&str]] = &[
        &["value", "#watched-node"],
        &["value", "#watched-bundle"],
        &["texts", ".network:visible h3"],
        &["texts", ".timeline text.faint"],
    ];
    page.act(&["await", "#now:has-text('40 s')"]);
    let first = page.all(view);
    page.all(&[
        &["press", "[data-node='2'] >> nth=0", "Enter"],
        &["type", "#watched-bundle", "3"],
        &["select", "#watched-router", "2"],
        &["click", "#zoom-in"],
    ]);
    let (last, address) = (page.all(view), page.act(&["address"]));
    assert_eq!(last[..3], [json!("2"), json!("3"), json!(["builtin:frozen"])]);
    assert!(
        address.as_str().unwrap().ends_with("#page=run&time=40&from=15&until=65&node=2&bundle=3&router=2"),
        "{address}"
    );
    page.act(&["history", "-4"]);
    assert_eq!(page.all(view), first);
    // The clock is everyone's, so an address only offers to set it.
    server.post("run", json!({"until": 60}));
    page.all(&[&["open", address.as_str().unwrap()], &["click", "#go-to-link"]]);
    assert_eq!((page.all(view), server.get("state")["time"].take()), (last, json!(40.0)));
    let saved = page.act(&["save", ".network:visible figcaption button"]);
    assert!(
        ["<title>Links and nodes", "scenario.toml under builtin:frozen", "At 40 s"]
            .iter()
            .all(|it| saved.as_str().unwrap().contains(it))
    );
}

#[test]
fn the_one_full_link_of_a_long_chain_stands_out() {
    let case = Case::copy_of("chain-of-30");
    let Some((server, mut page)) = open(&case, &["scenario.toml"], "") else { return };
    server.post("run", json!({"until": 50}));
    page.act(&["await", ".timeline text:text-is('25 → 26')"]);
    // One arrow is a curve and its head.
    let full = page.act(&["attribute", ".network .link-100 >> nth=0", "d"]);
    assert_eq!(full.as_str().unwrap().matches('Q').count(), 1);
    assert_eq!(page.texts(".network .node[data-node]").len(), 30);
    page.check_fit();
}

#[test]
fn no_click_on_a_node_is_lost_while_the_run_plays() {
    let (case, scenario) = (Case::empty(), example("aeronautical"));
    let Some((_server, mut page)) = open(&case, &[&scenario], "") else { return };
    page.act(&["click", "#play"]);
    for click in 0..10 {
        let seen = page.all(&[&["slow click", ".network [data-node='5']"], &["value", "#watched-node"]]);
        assert_eq!(seen, [["5", ""][click % 2]]);
    }
    page.act(&["click", "#play"]);
    page.check_access();
}

#[test]
fn the_keyboard_reaches_every_node_and_control_and_the_theme_follows_the_systems() {
    let (case, scenario) = (Case::empty(), example("lunar-relay"));
    let Some((server, mut page)) = open(&case, &[&scenario], "#node=1&bundle=1") else { return };
    server.post("run", json!({"until": "3h"}));
    page.act(&["await", ".followed li"]);
    for (tab, own) in
        [("#show-run", ["zoom-in", "watched-bundle"]), ("#show-editor", ["contact-list", "add-traffic"])]
    {
        let stops = page.all(&[&["click", tab], &["tab stops"]]).remove(0);
        let (stops, wanted) = (texts(&stops), ["save-all", "undo", "Node 1", "Node 2", "Node 3", "Node 4"]);
        assert!(wanted.iter().chain(&own).all(|it| stops.contains(it)), "{stops:?}");
        assert!(!stops.iter().any(|it| it.starts_with("hidden")), "{stops:?}");
        page.check_access();
    }
    assert_eq!(
        page.all(&[&["background", "dark"], &["background", "light"]]),
        ["rgb(20, 24, 28)", "rgb(255, 255, 255)"]
    );
}
