//! Own configs on HDTN's own readers and whole nodes.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::check::with_bpsec;
use super::mistakes::{self, Outcome};
use super::{CHAIN, INDUCT, OUTDUCT, TRAFFIC, delivered, lab, problems, read, set};
use crate::support::measured::Score;
use crate::support::{Case, announce_skip, loaded, program, real_node, real_router};

fn whole() -> Option<String> {
    real_node("v1.3.1").map(|node| format!("whole:{node}"))
}

/// HDTN's source, or a loud skip.
pub fn tree() -> Option<PathBuf> {
    let tree = env::var_os("HDTN_TREE").map(PathBuf::from).filter(|it| it.join("config_files").is_dir());
    tree.is_none().then(|| announce_skip("$HDTN_TREE does not name the source of HDTN 1.3.1"));
    tree
}

#[test]
fn each_mistake_fails_on_whole_nodes_and_its_remedy_works() {
    let Some(node) = whole() else { return };
    for layer in ["udp", "stcp", "tcpcl", "tcpcl_v3", "ltp"] {
        assert_eq!(
            delivered(&lab(&CHAIN, layer, TRAFFIC).run(&[
                "--router",
                &node,
                "--set",
                "expect.node_faults=0"
            ])),
            5
        );
    }
    for mistake in mistakes::all() {
        // Had a node got a bundle that we count as lost, the audit would see it send one that never came.
        let ran = mistake.made().try_run(&["--router", &node, "--set", "expect.node_faults={changed=0}"]);
        let said = format!("{} over {}: {}{}", mistake.kind, mistake.layer, ran.stdout, ran.stderr);
        assert_eq!(ran.code, if mistake.outcome == Outcome::Exits { 3 } else { 0 }, "{said}");
        assert!(ran.code == 3 || delivered(&ran) == 0, "{said}");
        assert!(ran.code == 3 || ran.json("summary.json")["undelivered"][0]["key"] == mistake.key, "{said}");
        assert!(!ran.stdout.contains("the router"), "{said}");
    }
}

#[test]
fn a_short_timer_is_blamed_on_the_config() {
    let Some((node, router)) = whole().zip(real_router("v1.3.1")) else { return };
    let case = lab(
        &[(1, 2, 0, 120, 80_000, 5), CHAIN[1]],
        "ltp",
        "traffic = { from = 1, to = 2, start = 1, interval = 10, count = 5 }\n",
    );
    set(&case, 1, OUTDUCT, "oneWayLightTimeMs", 100);
    for router in [&node, &router] {
        let summary = case.run(&["--router", router]).json("summary.json");
        assert_eq!(
            (&summary["undelivered"][0]["key"], &summary["advice"][0]["cause"]),
            (&json!("oneWayLightTimeMs"), &Value::Null)
        );
        assert_eq!(summary["advice"].as_array().unwrap().len(), 1);
    }
    set(&case, 1, OUTDUCT, "oneWayLightTimeMs", 5_000);
    assert_eq!(delivered(&case.run(&["--router", &node])), 5);
}

#[test]
fn a_bundle_that_comes_back_along_a_connection_is_lost_unless_the_outduct_allows_it() {
    let Some(node) = whole() else { return };
    let contacts = [CHAIN[0], CHAIN[1], (2, 1, 0, 60, 800_000, 1)];
    let case = lab(&contacts, "tcpcl", "traffic = { from = 2, to = 1, start = 1, count = 5 }\n");
    assert_eq!(delivered(&case.run(&["--router", &node])), 5);
    set(&case, 1, OUTDUCT, "tcpclAllowOpportunisticReceiveBundles", false);
    assert_eq!(problems(&case, "error")[0]["kind"], "two_way");
    let ran = case.run(&["--router", &node, "--all-routers"]).says(&["throws it away"]);
    assert_eq!((delivered(&ran), ran.text("logs/node-1.log").matches("should never enter").count()), (0, 5));
}

#[test]
fn bpsec_passes_bundles_only_with_the_right_key() {
    let Some(node) = whole() else { return };
    assert_eq!(["1", "2"].map(|digit| delivered(&with_bpsec(digit).run(&["--router", &node]))), [5, 0]);
}

#[test]
fn tls_is_used_and_its_certificate_checked() {
    let Some((node, openssl)) = whole().zip(program(&["openssl"])) else { return };
    let case = lab(&CHAIN, "tcpcl", TRAFFIC);
    for name in ["own", "other"] {
        let words = format!(
            "req -x509 -newkey rsa:2048 -nodes -days 36500 -subj /CN={name} -keyout lab/{name}.key -out lab/{name}.pem"
        );
        case.finish(Command::new(&openssl).args(words.split(' ')).current_dir(case.path(""))).exits(0);
    }
    set(&case, 2, INDUCT, "certificatePemFile", "C:/elsewhere/own.pem");
    set(&case, 2, INDUCT, "privateKeyPemFile", "own.key");
    ["tryUseTls", "tlsIsRequired", "doX509CertificateVerification"]
        .into_iter()
        .for_each(|key| set(&case, 1, OUTDUCT, key, true));
    for (authority, is_new, count) in [("own.pem", false, 5), ("own.pem", true, 5), ("other.pem", true, 0)] {
        set(&case, 1, OUTDUCT, "certificationAuthorityPemFileForVerification", authority);
        set(&case, 1, OUTDUCT, "useTlsVersion1_3", is_new);
        let ran = case.run(&["--router", &node]);
        assert_eq!(
            (delivered(&ran), ran.text("logs/node-1.log").contains("using secure protocol")),
            (count, count > 0)
        );
    }
}

#[test]
fn the_model_agrees_on_mixed_layers_about_as_well_as_two_seeds_do() {
    let Some((node, router)) = whole().zip(real_router("v1.3.1")) else { return };
    let (mut of_model, mut of_seeds) = (Score::default(), Score::default());
    for seed in 100..120 {
        let (case, random) = (loaded::network(seed).case, &mut ChaCha8Rng::seed_from_u64(seed));
        let (text, plan) =
            (fs::read_to_string(case.path("scenario.toml")).unwrap(), read(&case, "plan.json"));
        let mut scenario: toml::Table = text.parse().unwrap();
        let ends = Vec::from_iter(
            plan["contacts"]
                .as_array()
                .unwrap()
                .iter()
                .map(|it| [&it["source"], &it["dest"]].map(|it| it.as_u64().unwrap())),
        );
        let nodes = std::collections::BTreeSet::from_iter(ends.iter().map(|it| it[0])).into_iter().map(|from| {
            let hops = std::collections::BTreeSet::from_iter(ends.iter().filter(|it| it[0] == from).map(|it| it[1]));
            let outducts = Vec::from_iter(hops.iter().map(|to| json!({"nextHopNodeId": to, "convergenceLayer": loaded::LAYERS.choose(random)})));
            let storage = json!({"totalStorageCapacityBytes": 4_096 * random.random_range(20..400)});
            json!({"id": from, "hdtn_config": {"outductsConfig": {"outductVector": outducts}, "storageConfig": storage}})
        });
        scenario.insert("node".to_owned(), toml::Value::try_from(Vec::from_iter(nodes)).unwrap());
        case.write("scenario.toml", scenario.to_string());
        let run = |router: &str, order: &str| {
            let flags = ["--router", router, "--hdtn-config", "hdtn.json", "--set", order];
            case.run(&flags[..if order.is_empty() { 4 } else { 6 }]).deliveries()
        };
        let real = run(&node, "thread_order=2");
        of_seeds += Score::of(&real, &run(&node, "thread_order=3"));
        of_model += Score::of(&real, &run(&router, ""));
    }
    let [model, seeds] = [of_model, of_seeds].map(|it| 100.0 * it.same_fate as f64 / it.bundles as f64);
    println!("the same fates: {model:.1}% for the model, {seeds:.1}% for another seed");
    assert!(model >= seeds - 3.0, "{model} against {seeds}");
}

fn configs_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|it| it.unwrap().path())
        .flat_map(|it| if it.is_dir() { configs_under(&it) } else { vec![it] });
    let is_config = |it: &PathBuf| {
        it.extension().is_some_and(|it| it == "json")
            && fs::read_to_string(it).is_ok_and(|it| it.contains("ductVector"))
    };
    let mut all = Vec::from_iter(paths.filter(is_config));
    all.sort();
    all
}

/// One line is taken out, doubled, misspelt, given another value, or put in from another config.
fn mutated(text: &str, others: &[String], random: &mut ChaCha8Rng) -> String {
    const VALUES: &str = r#"0 1 -1 2 31 64 1025 65535 65536 4294967296 18446744073709551616 1.5 1e3 "7" "" "a_b" true "true" null [] {} "udp" "stcp" "tcpcl_v4" "ltp_over_ipc""#;
    let mut lines = Vec::from_iter(text.lines().map(str::to_owned));
    let keyed = |text: &str| {
        Vec::from_iter(
            text.lines()
                .enumerate()
                .filter(|it| it.1.trim_end().ends_with(',') && it.1.contains(':'))
                .map(|(at, it)| (at, it.to_owned())),
        )
    };
    let (at, line) = keyed(text).choose(random).unwrap().clone();
    lines[at] = match random.random_range(0..8) {
        0 => String::new(),
        1 => format!("{line}\n{}: \"x\",", line.split(':').next().unwrap()),
        2 => line.replacen("\":", "s\":", 1),
        3 | 4 => format!("{line}\n{}", keyed(others.choose(random).unwrap()).choose(random).unwrap().1),
        _ => format!(
            "{}: {},",
            line.split(':').next().unwrap(),
            Vec::from_iter(VALUES.split(' ')).choose(random).unwrap().replace("a_b", "a b")
        ),
    };
    lines.join("\n") + "\n"
}

#[test]
fn a_config_is_called_refused_exactly_when_hdtns_reader_refuses_it() {
    let Some((tree, newest)) = tree().zip(real_router("v1.3.1")) else { return };
    let texts = Vec::from_iter(
        ["config_files", "tests"]
            .iter()
            .flat_map(|it| configs_under(&tree.join(it)))
            .map(|it| fs::read_to_string(it).unwrap()),
    );
    let (case, random) = (Case::new(&CHAIN, ""), &mut ChaCha8Rng::seed_from_u64(1));
    let mutants = Vec::from_iter((0..300).map(|_| mutated(texts.choose(random).unwrap(), &texts, random)));
    let routers =
        Vec::from_iter(["v1.2.1", "v2.0.0"].into_iter().filter_map(real_router).chain([newest.clone()]));
    let mut refusals = 0;
    for (text, router) in texts.iter().chain(&mutants).zip(routers.iter().cycle()) {
        case.write("lab/it.json", text);
        let beside = |name| Path::new(&newest).with_file_name(name);
        // Each program reads the one config, and then ends for want of the other, before it opens any socket.
        let (program, flags) = match ["myNodeId", "storageConfig", "inductVector"]
            .map(|key| text.contains(key))
        {
            [false, false, true] => {
                (beside("bpsink-async"), ["--inducts-config-file", "--custody-transfer-outducts-config-file"])
            }
            [false, false, false] => {
                (beside("bpgen-async"), ["--outducts-config-file", "--custody-transfer-inducts-config-file"])
            }
            _ => (router.into(), ["--hdtn-config-file", "--hdtn-distributed-config-file"]),
        };
        let real = case.finish(
            Command::new(program)
                .args([flags[0], "lab/it.json", flags[1], "absent"])
                .current_dir(case.path("")),
        );
        let is_refused = !(real.stdout.clone() + &real.stderr).contains("absent");
        let found = problems(&case, "error");
        assert_eq!(
            found.iter().any(|it| it["kind"] == "refused"),
            is_refused,
            "{text}\n{found:?}\n{}{}",
            real.stdout,
            real.stderr
        );
        refusals += usize::from(is_refused);
    }
    println!("{refusals} of {} configs and {} mutations are refused", texts.len(), mutants.len());
    assert!((100..280).contains(&refusals));
}

#[test]
fn each_config_of_hdtn_is_run_with_its_own_layers() {
    let Some(tree) = tree() else { return };
    for path in configs_under(&tree.join("config_files/hdtn")) {
        let config: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
        let Some(outduct) = config.pointer(OUTDUCT) else { continue };
        let [from, to] = [&config["myNodeId"], &outduct["nextHopNodeId"]].map(|it| it.as_u64().unwrap());
        let scenario = format!(
            "node_model = 'hdtn'\ntraffic = {{ from = {from}, to = {to}, start = 1 }}\noutage = {{ from = {from}, to = {to}, start = 0.5, end = 1.5 }}\n\
             link = {{ from = {from}, to = {to}, loss = 0.001 }}\nnode = {{ id = {from}, hdtn_config = {path:?} }}"
        );
        let ran =
            Case::new(&[(from, to, 0, 9_000, 1_000_000, 0)], &scenario).try_run(&["--router", "builtin"]);
        // HDTN itself does not start with such a pipeline.
        if outduct["maxSumOfBundleBytesInPipeline"].as_u64()
            < config["maxBundleSizeBytes"].as_u64().map(|it| 2 * it)
        {
            ran.exits(2).says(&["twice maxBundleSizeBytes"]);
            continue;
        }
        // Only UDP loses what is sent into an outage, and only a stream has no errors.
        let layer = outduct["convergenceLayer"].as_str().unwrap();
        let seen = (delivered(&ran) == 0, ran.stderr.contains("links over TCP have no errors"));
        assert_eq!(seen, (layer == "udp", layer != "udp" && !layer.starts_with("ltp")), "{}", path.display());
    }
}
