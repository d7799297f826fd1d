//! Runs the program in a scratch folder and reads what it wrote.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::{env, fs};

use serde_json::{Value, json};
use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_dtn-cosim");

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Writes past the test runner's capture, so that a skip is always seen.
pub fn announce_skip(reason: &str) {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    std::io::stderr().write_all(format!("\n*** SKIPPED {test}: {reason}\n").as_bytes()).unwrap();
}

/// The first of these programs on `PATH`, or a loud skip. CI installs them, so there it must have one.
pub fn program(names: &[&str]) -> Option<PathBuf> {
    let folders: Vec<_> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
    let mut paths = names.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name)));
    let found = paths.find(|path| path.is_file());
    if found.is_none() {
        assert!(env::var_os("DTN_COSIM_VIEWERS").is_none(), "{} is not on PATH", names[0]);
        announce_skip(&format!("{} is not on PATH", names[0]));
    }
    found
}

/// A real router's path, or a loud skip.
pub fn real_router(tag: &str) -> Option<String> {
    real_program(tag, "hdtn-router")
}

/// The same for a whole node, which has its router beside it.
pub fn real_node(tag: &str) -> Option<String> {
    real_router(tag).and_then(|_| real_program(tag, "hdtn-one-process"))
}

fn real_program(tag: &str, name: &str) -> Option<String> {
    let default = || env::home_dir().unwrap_or_default().join(".cache/dtn-cosim/routers");
    let path = env::var_os("HDTN_ROUTERS").map_or_else(default, PathBuf::from).join(tag).join(name);
    if !path.is_file() {
        announce_skip(&format!("there is no {}; docs/hdtn.md says how to get one", path.display()));
        return None;
    }
    Some(std::path::absolute(path).unwrap().display().to_string())
}

/// The spec of a real ION, or a loud skip.
pub fn real_ion() -> Option<String> {
    let tree = env::var_os("ION_TREE").map(PathBuf::from).filter(|tree| tree.join(".libs/ipnfw").is_file());
    if tree.is_none() {
        announce_skip("set ION_TREE to the folder in which ION 4.1.3 has been built");
    }
    tree.map(|tree| format!("ion:{}", std::path::absolute(tree).unwrap().display()))
}

/// The folder of the CCSDS DTN Reference Scenarios, or a loud skip.
pub fn reference_scenarios() -> Option<PathBuf> {
    let folder = env::var_os("DTN_COSIM_CCSDS").map_or_else(|| repository("../shared/ccsds"), PathBuf::from);
    if !folder.join("low-earth-orbit").is_dir() {
        announce_skip("set DTN_COSIM_CCSDS to the folder of the CCSDS DTN Reference Scenarios");
        return None;
    }
    Some(std::path::absolute(folder).unwrap())
}

/// The folder of HDTN's own plans, or a loud skip.
pub fn published_plans() -> Option<PathBuf> {
    let folder =
        env::var_os("DTN_COSIM_PLANS").map_or_else(|| repository("../shared/plans/hdtn"), PathBuf::from);
    if !folder.join("10nodes.json").is_file() {
        announce_skip("set DTN_COSIM_PLANS to the folder that holds HDTN's 10nodes.json");
        return None;
    }
    Some(std::path::absolute(folder).unwrap())
}

/// A Python that can import `modules`, or a loud skip. CI installs them, so there it must have them.
pub fn python(modules: &str) -> Option<String> {
    let python = env::var("DTN_COSIM_PYTHON").unwrap_or("python3".into());
    let imports = Command::new(&python).args(["-c", &format!("import {modules}")]).output();
    if !imports.is_ok_and(|output| output.status.success()) {
        assert!(env::var_os("DTN_COSIM_PYTHON").is_none(), "{python} cannot import {modules}");
        announce_skip(&format!("python3 cannot import {modules}; install .ci/requirements.txt"));
        return None;
    }
    Some(python)
}

/// One of the programs that Cargo builds as examples.
pub fn example(name: &str) -> PathBuf {
    let program = Path::new(PROGRAM).with_file_name("examples").join(name);
    assert!(
        program.exists(),
        "`cargo test` builds {}; with --test, build the examples first",
        program.display()
    );
    program
}

fn example_router(name: &str, arguments: &str) -> String {
    format!("exec:'{}' {arguments}", example(name).display())
}

/// The spec of `routers/faulty_router.rs` with these arguments.
pub fn faulty_router(arguments: &str) -> String {
    example_router("faulty-router", arguments)
}

/// The spec of `routers/gating_router.rs` with this fault, or with none.
pub fn gating_router(fault: &str) -> String {
    example_router("gating-router", &format!("'{PROGRAM}' {fault}"))
}

/// `(from, to, start, end, bits a second, light time)`.
pub type Contact = (u64, u64, u64, u64, u64, u64);

pub type Row = HashMap<String, String>;

pub fn csv_rows(text: &str) -> Vec<Row> {
    let mut lines = text.lines().map(|line| line.split(',').map(str::to_owned));
    let header: Vec<_> = lines.next().unwrap().collect();
    lines.map(|fields| header.iter().cloned().zip(fields).collect()).collect()
}

/// A scratch folder with `scenario.toml` and `plan.json`.
pub struct Case(Arc<TempDir>);

pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
    pub out: PathBuf,
    _folder: Arc<TempDir>,
}

impl Case {
    pub fn empty() -> Self {
        Self(Arc::new(TempDir::new().unwrap()))
    }

    pub fn new(contacts: &[Contact], scenario: &str) -> Self {
        let entries = contacts.iter().enumerate().map(|(id, &(from, to, start, end, bps, owlt))| {
            json!({"contact": id, "source": from, "dest": to, "startTime": start, "endTime": end,
                   "rateBitsPerSec": bps, "owlt": owlt})
        });
        Self::with_plan(&format!("{:#}", json!({ "contacts": entries.collect::<Vec<_>>() })), scenario)
    }

    /// A copy of one of `integration/cases`.
    pub fn copy_of(name: &str) -> Self {
        Self::with_files_of(&repository("integration/cases").join(name))
    }

    pub fn with_files_of(folder: &Path) -> Self {
        let case = Self::empty();
        for file in fs::read_dir(folder).unwrap().map(Result::unwrap) {
            case.write(file.file_name().to_str().unwrap(), fs::read(file.path()).unwrap());
        }
        case
    }

    /// The example of a Starlink shell, with these replacements in the text of its constellation.
    pub fn shell(changes: &[(&str, &str)]) -> Self {
        let (case, read) = (Self::empty(), |path| fs::read_to_string(repository(path)).unwrap());
        let change = |text: String, &(old, new): &(&str, &str)| {
            assert!(text.contains(old), "{old}");
            text.replace(old, new)
        };
        case.write(
            "orbits.toml",
            changes.iter().fold(read("contact-plans/constellation-shell.toml"), change),
        );
        case.write("shell.csv", case.call(&["plan", "generate", "orbits.toml"]).exits(0).stdout);
        case.write("scenario.toml", read("harness-configs/large/shell.toml"));
        case
    }

    pub fn with_plan(plan: &str, scenario: &str) -> Self {
        let case = Self::empty();
        case.write("plan.json", plan);
        case.write("scenario.toml", format!("plan = \"plan.json\"\n{scenario}\n"));
        case
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// An executable shell script. A child writes it: a file that this process has open for
    /// writing while another test forks cannot be run.
    pub fn script(&self, name: &str, body: &str) -> String {
        self.write("script.txt", format!("#!/bin/sh\n{body}\n"));
        let mut install = Command::new("install");
        assert!(
            install
                .args(["-Dm755", "script.txt", name])
                .current_dir(self.0.path())
                .status()
                .unwrap()
                .success()
        );
        self.path(name).display().to_string()
    }

    /// The program, with the scratch folder as its working and its temporary folder.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(arguments).current_dir(self.0.path()).env("TMPDIR", self.0.path());
        // Its own cache, which is off unless a test asks for it: most are about the real process.
        command.env("XDG_CACHE_HOME", "/dev/null");
        command
    }

    pub fn finish(&self, command: &mut Command) -> Ran {
        let output = command.output().unwrap();
        Ran {
            code: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
            out: self.path("out"),
            _folder: self.0.clone(),
        }
    }

    pub fn call(&self, arguments: &[&str]) -> Ran {
        self.finish(&mut self.command(arguments))
    }

    pub fn try_run(&self, flags: &[&str]) -> Ran {
        self.finish(self.command(&["run", "scenario.toml", "--out", "out"]).args(flags))
    }

    #[track_caller]
    pub fn run(&self, flags: &[&str]) -> Ran {
        self.try_run(flags).exits(0)
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, parts: &[&str]) -> Self {
        let said = format!("{}{}", self.stdout, self.stderr);
        for part in parts {
            assert!(said.contains(part), "`{part}` is not in:\n{said}");
        }
        self
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.out.join(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    /// The rows of `bundles.csv`, in the order of their ids.
    pub fn bundles(&self) -> Vec<Row> {
        self.bundles_in("bundles.csv")
    }

    pub fn bundles_in(&self, file: &str) -> Vec<Row> {
        let mut rows = csv_rows(&self.text(file));
        rows.sort_by_key(|row| row["id"].parse::<u64>().unwrap());
        rows
    }

    /// When each bundle was delivered, if it was.
    pub fn deliveries(&self) -> Vec<Option<f64>> {
        self.bundles()
            .iter()
            .map(|row| (row["fate"] == "delivered").then(|| row["finished_s"].parse().unwrap()))
            .collect()
    }

    /// Each bundle as `delivered 7` or `pending no_route`.
    pub fn fates(&self) -> Vec<String> {
        self.bundles()
            .iter()
            .map(|row| format!("{} {}{}", row["fate"], row["finished_s"], row["reason"]))
            .collect()
    }

    /// The files that must be the same on every run.
    pub fn results(&self) -> [String; 2] {
        ["bundles.csv", "summary.json"].map(|name| self.text(name))
    }
}
