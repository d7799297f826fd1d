//! Random walks of edits, undos, saves and changes on disk.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::support::Case;
use crate::support::server::Server;

const SCENARIO: &str =
    "\u{feff}# Mine.\r\nplan = 'PLAN'   # odd spaces\nduration = 100\r\n\n[[traffic]]\nfrom = 1\nto = [2, 3]";
const PLANS: [(&str, &str); 3] = [
    (
        "plan.csv",
        "\u{feff}from,to,start_s,end_s,rate_bps,owlt_s\r\n1,2,0,50.0,8e3,1\r\n# Down.\n2,3,20,90,,1",
    ),
    (
        "plan.csv",
        "from,to,start_s,end_s,rate_bps,owlt_s\nrover,relay,0,50,8000,1\nrelay,earth,20,90,8000,1\n",
    ),
    (
        "plan.txt",
        "a contact +0 +50 1 2 1000\na contact +20 +90 2 3 1000\na range +0 +90 1 2 1\na range +0 +90 2 3 1\n",
    ),
];

type Files = BTreeMap<String, Vec<u8>>;

fn files(case: &Case) -> Files {
    let entries = fs::read_dir(case.path("work")).unwrap().map(Result::unwrap);
    entries.map(|it| (it.file_name().into_string().unwrap(), fs::read(it.path()).unwrap())).collect()
}

fn random_change(random: &mut ChaCha8Rng) -> (&'static str, Value) {
    let (node, other, time) =
        (random.random_range(1..=4), random.random_range(1..=4), random.random_range(1..100));
    let key = ["seed", "duration", "csma.tries", "traffic.0.size", "traffic.0", "traffic.1.count"]
        [random.random_range(0..6)];
    match random.random_range(0..14) {
        0 | 1 => ("set", json!({"key": key, "value": time})),
        2 => ("set", json!({"key": key})),
        3 => ("place", json!({"id": node, "x": 0.25, "y": 0.5})),
        4 | 5 => (
            "contact",
            json!({"from": node, "to": other, "start": 0, "end": time, "both_ways": time % 2 == 0}),
        ),
        6 => ("remove_contact", json!({"index": node - 1})),
        7 => ("remove_node", json!({"id": node, "with_entries": time % 2 == 0})),
        8 => ("name_node", json!({"id": node, "name": (time % 3 > 0).then(|| format!("n, {other}"))})),
        9 => ("clock", json!({"time": time})),
        10 => ("send", json!({"from": node, "to": other})),
        11 => (
            "upload",
            json!({"name": "new.csv", "text": format!("from,to,start_s,end_s\n1,2,0,{time}\n2,3,0,100\n")}),
        ),
        12 => ("redo", json!({})),
        _ => ("undo", json!({})),
    }
}

/// What is saved is what the page shows: a new server finds the same in the files.
fn check_saved(case: &Case, server: &Server) {
    let scene = server.get("scene")["scenarios"][0].take();
    let name = format!("work/{}", scene["name"].as_str().unwrap());
    let fresh = Server::start(case, &[&name, "--router", "builtin"]).get("scene")["scenarios"][0].take();
    for field in ["text", "contacts", "nodes", "saved"] {
        assert_eq!(scene[field], fresh[field], "{field}");
    }
}

/// With `others`, files change on disk meanwhile and the scenario is saved under other names.
fn walk(seed: u64, others: bool) {
    let (case, mut random, (plan, text)) =
        (Case::empty(), ChaCha8Rng::seed_from_u64(seed), PLANS[seed as usize % 3]);
    case.write("work/scenario.toml", SCENARIO.replace("PLAN", plan));
    case.write(&format!("work/{plan}"), text);
    let (server, original) =
        (Server::start(&case, &["work/scenario.toml", "--router", "builtin"]), files(&case));
    // What someone else has written, and the session has not loaded.
    let mut theirs = Files::new();
    for step in 0..60 {
        let before = files(&case);
        let any =
            before.keys().filter(|it| !it.ends_with('~')).cycle().nth(random.random_range(0..9)).unwrap();
        let path = case.path(&format!("work/{any}"));
        match random.random_range(if others { 0..14 } else { 3..14 }) {
            0 => {
                theirs.insert(
                    any.clone(),
                    [&before[any][..], format!("\n# Step {step}.\n").as_bytes()].concat(),
                );
                fs::write(path, &theirs[any]).unwrap();
                continue;
            }
            1 => {
                let changed = server.get("disk")["scenarios"][0].to_string();
                server.post("reload", json!({}));
                theirs.retain(|name, _| !changed.contains(&format!("/{name}\"")));
            }
            kind @ 2..=5 => {
                let name = (kind == 2 && step % 2 == 0).then(|| format!("copy{}.toml", step % 4));
                let is_locked = kind == 3;
                fs::set_permissions(&path, fs::Permissions::from_mode(if is_locked { 0o444 } else { 0o644 }))
                    .unwrap();
                let is_saved = server.accepts("save", json!({"name": name, "overwrite": kind == 4}));
                fs::set_permissions(&path, fs::Permissions::from_mode(0o644)).unwrap();
                let after = files(&case);
                assert!(is_saved || after == before, "seed {seed}, step {step}");
                assert!(
                    before.keys().all(|it| after.contains_key(it))
                        && !after.keys().any(|it| it.starts_with('.'))
                );
                assert!(
                    theirs.values().all(|bytes| after.values().any(|it| it == bytes)),
                    "seed {seed}, step {step}"
                );
                theirs.retain(|name, bytes| after[name] == *bytes);
                if is_saved {
                    check_saved(&case, &server);
                }
                continue;
            }
            _ => {
                let (name, body) = random_change(&mut random);
                server.accepts(name, body);
            }
        }
        assert_eq!(files(&case), before, "seed {seed}, step {step}");
    }
    while server.accepts("undo", json!({})) {}
    if !others {
        server.post("save", json!({}));
        let after = files(&case);
        assert!(original.iter().all(|(name, bytes)| after[name] == *bytes), "seed {seed}");
    }
    assert_eq!(server.get("scene")["scenarios"][0]["contacts"].as_array().unwrap().len(), 2, "seed {seed}");
}

#[test]
fn undoing_everything_gives_the_original_bytes() {
    (0..12).for_each(|seed| walk(seed, false));
}

#[test]
fn no_file_is_lost_or_half_written() {
    (100..118).for_each(|seed| walk(seed, true));
}
