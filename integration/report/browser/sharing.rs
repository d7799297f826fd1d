//! A view is an address, a saved figure stands alone, and every page is for everyone.

use serde_json::json;

use crate::support::browser::{Browser, CHROMIUM, FIREFOX};
use crate::support::studies::{lossy_link, study};
use crate::support::validation::against;
use crate::support::viewers::{report, texts};
use crate::support::{Case, real_ion, real_node, real_router};

const VIEW: &[&[&str]] = &[
    &["value", "#from"],
    &["value", "#until"],
    &["value", "#time"],
    &["value", "#node"],
    &["value", "#bundle-id"],
    &["texts", ".network:visible h3"],
    &["texts", ".journey:visible .heading"],
    &["texts", "#timeline .name"],
];

fn share_a_comparison(browser: &[&str], router: &str) {
    let case = Case::copy_of("editor");
    case.call(&[
        "compare",
        "scenario.toml",
        "--router",
        "builtin:frozen",
        "--router",
        router,
        "--out",
        "out",
    ])
    .exits(0);
    let Some(mut page) = Browser::open(browser, &report(&case)) else { return };
    page.says("h1", "Each router delivers 7 of 7 bundles");
    let first = page.all(VIEW);
    page.all(&[
        &["fill", "#until", "00:00:21.5"],
        &["fill", "#time", "20.5"],
        &["press", "[data-node='2'] >> nth=0", "Enter"],
    ]);
    page.all(&[&["select", "#router", "1"], &["fill", "#bundle-id", "3"]]);
    let (last, address) = (page.all(VIEW), page.act(&["address"]));
    assert_eq!(last[1..6], [json!("21.5"), json!("20.5"), json!("2"), json!("3"), json!(["builtin:frozen"])]);
    page.act(&["history", "-5"]);
    assert_eq!(page.all(VIEW), first);
    page.act(&["history", "5"]);
    assert_eq!(page.all(VIEW), last);
    page.act(&["reload"]);
    assert_eq!(page.all(VIEW), last);
    page.act(&["open", address.as_str().unwrap()]);
    assert_eq!(page.all(VIEW), last);
    page.check_fit();
}

#[test]
fn an_address_opens_its_view_and_back_and_forward_keep_the_controls_in_step() {
    share_a_comparison(CHROMIUM, "bundled");
}

#[test]
fn so_it_is_in_firefox() {
    share_a_comparison(FIREFOX, "builtin");
}

#[test]
fn a_saved_figure_has_its_title_router_and_moment_and_a_bad_address_does_no_harm() {
    let case = Case::copy_of("editor");
    case.run(&["--router", "builtin"]);
    let address = format!("{}#time=20.5&from=9&until=x&node=77&flow=-1&router=9&bundle=NaN", report(&case));
    let Some(mut page) = Browser::open(CHROMIUM, &address) else { return };
    page.act(&["background", "dark"]);
    let svg = page.act(&["save", ".network figcaption button"]);
    let document = roxmltree::Document::parse(svg.as_str().unwrap()).unwrap();
    let of = |tag| {
        Vec::from_iter(document.descendants().filter(|it| it.has_tag_name(tag)).flat_map(|it| it.text()))
    };
    assert_eq!((of("title")[0], of("text").len() > 3), ("Links and nodes", true));
    assert!(
        of("text").ends_with(&["Links and nodes", "scenario.toml under builtin:cgr", "At 20.5 s"]),
        "{:?}",
        of("text")
    );
    assert!(document.root_element().has_attribute("width") && !of("style")[0].contains("var("));
    let stops = page.act(&["tab stops"]);
    assert!(
        ["Node 1", "Node 2", "Node 3", "zoom-in", "bundle-id"].iter().all(|it| texts(&stops).contains(it)),
        "{stops}"
    );
    assert!(!stops.to_string().contains("hidden"), "{stops}");
}

/// A folder of each kind that has a page of its own, but for a comparison.
fn folders() -> Vec<Case> {
    let [run, stress, change] = [(); 3].map(|()| Case::copy_of("editor"));
    let [validation, verdict, of_study] = [
        Case::empty(),
        Case::empty(),
        lossy_link("replications = 3\nsweep = { 'link.0.loss' = [0.1, 0.5] }"),
    ];
    run.run(&["--router", "builtin", "--set", "traffic.0.lifetime=5"]);
    stress.call(&["stress", "scenario.toml", "--router", "builtin", "--out", "out"]);
    change.write("new.toml", change.read("scenario.toml").replace("100", "10"));
    change.call(&[
        "compare",
        "new.toml",
        "--against",
        "scenario.toml",
        "--router",
        "builtin",
        "--out",
        "out",
    ]);
    validation.call(&["validate", "--router", "builtin:frozen", "--case", "one-outage", "--out", "out"]);
    against(&verdict, ["builtin:frozen", "builtin"], &["--case", "one-outage"]);
    study(&of_study, &[]);
    vec![run, stress, change, validation, verdict, of_study]
}

#[test]
fn every_page_is_accessible_light_and_dark_and_opens_in_firefox() {
    let cases = folders();
    let addresses = Vec::from_iter(cases.iter().map(report));
    for browser in [CHROMIUM, FIREFOX] {
        let Some(mut page) = Browser::open(browser, &addresses[0]) else { continue };
        for address in &addresses {
            page.act(&["open", address]);
            assert!(!page.text("h1").is_empty() && page.texts(".drawing:visible:not(:has(svg))").is_empty());
            page.check_fit();
            if browser == CHROMIUM {
                page.check_access();
            }
        }
    }
}

mod real_hdtn {
    use super::*;

    #[test]
    fn a_view_is_shared_under_real_routers_and_whole_nodes() {
        let whole = real_node("v1.3.1").map(|node| format!("whole:{node}"));
        [real_router("v1.3.1"), whole, real_ion()]
            .iter()
            .flatten()
            .for_each(|router| share_a_comparison(CHROMIUM, router));
    }
}
