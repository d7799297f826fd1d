//! Runs the commands of the CI jobs that users copy.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use yaml_rust2::{Yaml, YamlLoader};

use crate::support::{Case, PROGRAM, Ran, real_router, repository};

struct Job {
    defaults: HashMap<String, String>,
    /// With the inputs' placeholders in them.
    variables: Vec<(String, String)>,
    commands: Vec<String>,
    placeholder: &'static str,
    /// Where the router's artifact is put.
    folder: &'static str,
}

fn text(value: &Yaml) -> Option<String> {
    value.as_str().map(str::to_owned).or(value.as_i64().map(|number| number.to_string()))
}

fn pairs(map: &Yaml, value: impl Fn(&Yaml) -> &Yaml) -> Vec<(String, String)> {
    map.as_hash().unwrap().iter().filter_map(|(key, item)| text(key).zip(text(value(item)))).collect()
}

fn jobs() -> [Job; 2] {
    let load = |name| YamlLoader::load_from_str(&fs::read_to_string(repository(name)).unwrap()).unwrap();
    let defaults = |inputs| pairs(inputs, |input| &input["default"]).into_iter().collect();
    let (github, gitlab) = (load("integration/github-actions.yml"), load("integration/gitlab-ci.yml"));
    let (hub, lab) = (&github[0]["jobs"]["validate"], &gitlab[1]["dtn-cosim-$[[ inputs.algorithm ]]"]);
    [
        Job {
            defaults: defaults(&github[0]["on"]["workflow_call"]["inputs"]),
            variables: pairs(&hub["env"], |value| value),
            commands: hub["steps"].as_vec().unwrap().iter().filter_map(|step| text(&step["run"])).collect(),
            placeholder: "${{ inputs.NAME }}",
            folder: "router-artifact/",
        },
        Job {
            defaults: defaults(&gitlab[0]["spec"]["inputs"]),
            variables: pairs(&lab["variables"], |value| value),
            commands: lab["script"].as_vec().unwrap().iter().filter_map(text).collect(),
            placeholder: "$[[ inputs.NAME ]]",
            folder: "",
        },
    ]
}

impl Job {
    /// The program is on the `PATH` and no package is asked for, so nothing is installed.
    fn run(&self, case: &Case, baseline: &str) -> Ran {
        let given =
            [("router", "the router"), ("baseline", baseline), ("packages", ""), ("dtn-cosim-git", "unused")];
        let mut inputs = self.defaults.clone();
        inputs.extend(given.map(|(name, value)| (name.to_owned(), value.to_owned())));
        let mut shell = Command::new("bash");
        shell
            .args(["-ec", &self.commands.join("\n")])
            .current_dir(case.path(""))
            .env("TMPDIR", case.path(""));
        shell.env(
            "PATH",
            format!("{}:{}", Path::new(PROGRAM).parent().unwrap().display(), env::var("PATH").unwrap()),
        );
        for (name, value) in &self.variables {
            let fill = |value: String, (input, given): (&String, &String)| {
                value.replace(&self.placeholder.replace("NAME", input), given)
            };
            let value = inputs.iter().fold(value.clone(), fill);
            assert!(!value.contains("inputs."), "{name} uses an input that does not exist");
            shell.env(name, value);
        }
        case.finish(&mut shell)
    }
}

fn junit(case: &Case) -> String {
    fs::read_to_string(case.path("dtn-cosim-junit.xml")).unwrap()
}

#[test]
fn the_jobs_fail_on_a_broken_router() {
    for job in jobs() {
        let case = Case::empty();
        case.script(&format!("{}the router", job.folder), "exit 9");
        job.run(&case, "").exits(3).says(&["exit status: 9"]);
        assert!(junit(&case).contains("errors=\"1\""));
    }
}

#[test]
fn the_jobs_pass_a_real_router_only_with_its_baseline() {
    let Some(router) = real_router("v1.3.1") else { return };
    for job in jobs() {
        let case = Case::empty();
        case.script(&format!("{}the router", job.folder), &format!("exec '{router}' \"$@\""));
        job.run(&case, "").exits(1);
        assert!(junit(&case).contains("<failure") && case.path("dtn-cosim-findings/findings.json").exists());
        case.call(&[
            "validate",
            "--router",
            &router,
            "--random",
            "20",
            "--write-baseline",
            "our baseline.json",
        ])
        .exits(0);
        job.run(&case, "our baseline.json").exits(0).says(&["0 new"]);
        assert!(junit(&case).contains("failures=\"0\""));
    }
}
