//! Keeps the order of the source's folders.

use std::fs;
use std::path::{Path, PathBuf};

/// The folders of `src/` in layers. Each may use only those of earlier entries.
const LAYERS: [&[&str]; 15] = [
    &["units"],
    &["input"],
    &["host"],
    &["plan"],
    &["geometry"],
    &["hdtn"],
    &["deployment"],
    &["scenario"],
    &["routing"],
    &["sim"],
    &["router"],
    &["nodes", "check"],
    &["report"],
    &["job"],
    &["api", "serve"],
];
const TOP: &str = "cli";

/// What a folder may not name although it comes earlier, and why.
const BANS: [(&str, &str, &str); 9] = [
    ("check", "crate::routing", "it must be able to catch that code's faults"),
    ("check", "crate::router", "it must be able to catch that code's faults"),
    ("host", "zmq::", "it knows nothing of ZeroMQ"),
    ("hdtn", "std::fs", "it is only data"),
    ("sim", "std::fs", "it has no files"),
    ("sim", "std::thread", "it has no threads"),
    ("sim", "Instant", "it reads no clock"),
    ("geometry/terrain", "orbits", "terrain is no part of orbits"),
    ("", "build_global", "a job must leave the rest of its process alone"),
];

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// The path and the code of each file under `path`, without tests and comments.
fn code(path: &Path) -> Vec<(PathBuf, String)> {
    if ["tests", "tests.rs", "testing"].iter().any(|name| path.ends_with(name)) {
        return Vec::new();
    } else if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    let code = Vec::from_iter(lines.filter(|line| !line.trim_start().starts_with("//"))).join("\n");
    Vec::from_iter(path.extension().is_some_and(|it| it == "rs").then(|| (path.to_owned(), code)))
}

fn rank(folder: &str) -> Option<usize> {
    LAYERS.iter().chain([&&[TOP][..]]).position(|layer| layer.contains(&folder))
}

/// What `code` takes from the crate's root. The public items there belong to the last layers.
fn used_by(code: &str) -> impl Iterator<Item = &str> {
    let paths = code.split("crate::").skip(1);
    paths.map(|rest| match rest.split(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap() {
        "Error" => "job",
        name if rank(name).is_none() => "api",
        name => name,
    })
}

#[test]
fn each_folder_uses_only_those_before_it() {
    let mut checked = 0;
    for entry in fs::read_dir(source()).unwrap().map(Result::unwrap) {
        let folder = entry.file_name().into_string().unwrap();
        if ["lib.rs", "main.rs", "testing"].contains(&&*folder) {
            continue;
        }
        let own = rank(&folder).unwrap_or_else(|| panic!("src/{folder} has no place among the layers"));
        for (path, code) in code(&entry.path()) {
            for used in used_by(&code).filter(|&used| used != folder).inspect(|_| checked += 1) {
                assert!(
                    rank(used) < Some(own),
                    "{} uses {used}, which does not come before it",
                    path.display()
                );
            }
        }
    }
    assert!(checked > 1_000, "only {checked} uses were found");
}

#[test]
fn no_folder_uses_what_it_must_stay_apart_from() {
    for (folder, banned, why) in BANS {
        for (path, code) in code(&source().join(folder)) {
            assert!(!code.contains(banned), "{} uses {banned}, but {why}", path.display());
        }
    }
    // The judges reach the simulator, so it may pass on only the plain types of a decision.
    for (path, code) in code(&source().join("sim")) {
        assert!(
            !code.replace("crate::routing::decision", "").contains("crate::routing"),
            "{}",
            path.display()
        );
    }
}
