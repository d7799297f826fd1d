//! Runs the commands of the CI jobs that users copy.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use yaml_rust2::{Yaml, YamlLoader};

use crate::manual;
use crate::support::measured::TAGS;
use crate::support::{Case, PROGRAM, Ran, python, real_router, repository};

struct Job {
    defaults: HashMap<String, String>,
    /// The job's variables, with the inputs' placeholders in them.
    variables: Vec<(String, String)>,
    commands: Vec<String>,
    placeholder: &'static str,
    /// Where the router's artifact is put.
    folder: &'static str,
}

fn text(value: &Yaml) -> Option<String> {
    let plain = value.as_i64().map(|number| number.to_string()).or(value.as_bool().map(|it| it.to_string()));
    value.as_str().map(str::to_owned).or(plain)
}

fn pairs(map: &Yaml, value: impl Fn(&Yaml) -> &Yaml) -> Vec<(String, String)> {
    map.as_hash().unwrap().iter().filter_map(|(key, item)| text(key).zip(text(value(item)))).collect()
}

fn load(name: &str) -> Vec<Yaml> {
    YamlLoader::load_from_str(&fs::read_to_string(repository(name)).unwrap()).unwrap()
}

fn jobs() -> [Job; 2] {
    let defaults = |inputs| pairs(inputs, |input| &input["default"]).into_iter().collect();
    let (github, gitlab) = (load("integration/github-actions.yml"), load("integration/gitlab-ci.yml"));
    let (hub, lab) = (&github[0]["jobs"]["validate"], gitlab[1].as_hash().unwrap().values().next().unwrap());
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
    fn run(&self, case: &Case, given: &[(&str, &str)]) -> Ran {
        let given = [&[("router", "the router"), ("packages", ""), ("artifact", "built")], given].concat();
        let mut inputs = self.defaults.clone();
        inputs.extend(given.into_iter().map(|(name, value)| (name.to_owned(), value.to_owned())));
        let mut shell = Command::new("bash");
        shell
            .args(["-ec", &self.commands.join("\n")])
            .current_dir(case.path(""))
            .env("TMPDIR", case.path(""))
            .env("GITHUB_ENV", case.path("github.env"))
            .env("GITHUB_STEP_SUMMARY", case.path("github.md"))
            .env_remove("DTN_COSIM_TOKEN")
            .env("XDG_CACHE_HOME", case.path("cache"));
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
        job.run(&case, &[]).exits(3).says(&["exit status: 9"]);
        assert!(junit(&case).contains("errors=\"1\""));
    }
}

#[test]
fn the_jobs_check_a_deployment_with_no_router() {
    for job in jobs() {
        let case = Case::new(&[(1, 2, 0, 9, 8_000, 0)], "");
        case.call(&["emulate", "scenario.toml", "--export", "lab"]).exits(0);
        let inputs = [("configs", "lab/node-1.json lab/node-2.json"), ("configs-plan", "plan.json")];
        job.run(&case, &inputs).exits(0).says(&["in 2 configs"]);
        job.run(&case, &[inputs[0], inputs[1], ("hdtn-release", "1.1")]).exits(1);
        assert!(junit(&case).contains("failures=\"2\""));
    }
}

#[test]
fn the_jobs_fit_the_published_schemas() {
    let Some(python) = python("check_jsonschema") else { return };
    let case = Case::empty();
    let check = |github: &Path, gitlab: &Path| {
        case.finish(
            Command::new(&python)
                .arg(repository("integration/support/scripts/job_schemas.py"))
                .args([github, gitlab]),
        )
    };
    let [github, gitlab] =
        ["github-actions", "gitlab-ci"].map(|name| repository(&format!("integration/{name}.yml")));
    check(&github, &gitlab).exits(0);
    check(&repository(".github/workflows/release.yml"), &gitlab).exits(0);
    case.write("bad.yml", fs::read_to_string(&gitlab).unwrap().replace("expose_as", "exposed_as"));
    check(&github, &case.path("bad.yml")).exits(1).says(&["exposed_as"]);
}

#[test]
fn the_jobs_run_only_the_version_that_they_pin() {
    for job in jobs() {
        assert_eq!(job.defaults["dtn-cosim-version"], env!("CARGO_PKG_VERSION"));
        let case = Case::empty();
        job.run(&case, &[("dtn-cosim-version", "9.9.9")]).says(&["give the input dtn-cosim-git"]);
        let ready = case.script("ready", "[ $1 = --version ] && echo dtn-cosim 9.9.9 || exit 7");
        job.run(&case, &[("dtn-cosim-binary", &ready)]).exits(2).says(&["pinned", "and has dtn-cosim 9.9.9"]);
        // The second time it is the cached one.
        for binary in [&*ready, ""] {
            job.run(&case, &[("dtn-cosim-version", "9.9.9"), ("dtn-cosim-binary", binary)]).exits(7);
        }
    }
}

/// Stands in for the program, and prints its arguments.
fn echoing(case: &Case, name: &str) -> String {
    let version = env!("CARGO_PKG_VERSION");
    case.script(name, &format!("[ $1 = --version ] && echo dtn-cosim {version} || echo \"$@\""))
}

#[test]
fn the_jobs_take_the_wheel_or_the_archive_from_a_path_or_a_url() {
    let Some(python) = python("zipfile") else { return };
    for job in jobs() {
        let case = Case::empty();
        echoing(&case, "release/bin/dtn-cosim");
        echoing(&case, "release.data/scripts/dtn-cosim");
        let pack = "tar -czf release.tar.gz release && \"$0\" -m zipfile -c release.whl release.data";
        case.finish(Command::new("sh").args(["-c", pack, &python]).current_dir(case.path(""))).exits(0);
        // The job puts this folder first on its `PATH`, so nothing is fetched.
        case.script(".dtn-cosim-tools/bin/curl", "cp release.whl \"$6\"");
        for file in ["release.tar.gz", "release.whl", "http://127.0.0.1/files/new.whl?inline=false"] {
            job.run(&case, &[("dtn-cosim-binary", file)]).exits(0).says(&["validate --router"]);
            fs::remove_file(case.path(".dtn-cosim-tools/bin/dtn-cosim")).unwrap();
        }
    }
}

#[test]
fn two_baselines_give_two_gitlab_jobs_and_two_github_artifacts() {
    let gitlab = load("integration/gitlab-ci.yml");
    let name = gitlab[1].as_hash().unwrap().keys().next().unwrap().as_str().unwrap();
    assert!(name.contains("$[[ inputs.baseline ]]"), "{name}");
    let ([github, _], case) = (jobs(), Case::empty());
    // The program is found in the artifact.
    echoing(&case, "router-artifact/tools/ready");
    for baseline in ["ci/cgr.json", "ci/cmr.json"] {
        let inputs = [("dtn-cosim-binary", "tools/ready"), ("baseline", baseline), ("router", "hdtn-router")];
        github.run(&case, &inputs).exits(0).says(&[baseline]);
    }
    assert_eq!(
        fs::read_to_string(case.path("github.env")).unwrap(),
        "FINDINGS=dtn-cosim-built-auto-1-ci_cgr.json\nFINDINGS=dtn-cosim-built-auto-1-ci_cmr.json\n"
    );
}

#[test]
fn on_github_the_build_is_cached_before_the_verdict_and_the_findings_keep_their_hidden_files() {
    let github = load("integration/github-actions.yml");
    let steps = github[0]["jobs"]["validate"]["steps"].as_vec().unwrap();
    let step = |key: &str, start| {
        steps.iter().position(|it| text(&it[key]).is_some_and(|it| it.starts_with(start))).unwrap()
    };
    assert!(
        [step("name", "Install"), step("uses", "actions/cache/save"), step("name", "Validate")].is_sorted()
    );
    assert_eq!(
        steps[step("uses", "actions/upload-artifact")]["with"]["include-hidden-files"].as_bool(),
        Some(true)
    );
}

#[test]
fn on_gitlab_parallel_jobs_share_the_plans_and_those_of_a_matrix_do_not() {
    for (name, shard) in [("routing 2/3", "--shard 2/3"), ("routing: [cmr]", "--shard 1/1")] {
        let ([_, mut gitlab], case) = (jobs(), Case::empty());
        let given = [("CI_JOB_NAME", name), ("CI_NODE_INDEX", "2"), ("CI_NODE_TOTAL", "3")];
        gitlab.variables.extend(given.map(|(name, value)| (name.to_owned(), value.to_owned())));
        gitlab.run(&case, &[("dtn-cosim-binary", &echoing(&case, "ready"))]).exits(0).says(&[shard]);
    }
}

#[test]
fn the_jobs_pass_on_the_target_branchs_build_with_the_routers_algorithm() {
    for job in jobs() {
        let case = Case::empty();
        let inputs = [("dtn-cosim-binary", &*echoing(&case, "ready")), ("algorithm", "cmr")];
        let (plain, against) =
            (job.run(&case, &inputs).exits(0), [("against", "old"), ("accept-mixed", "true")]);
        assert!(!plain.stdout.contains("--against") && !plain.stdout.contains("--accept-mixed"));
        let flags = format!("--against {}old:cmr --accept-mixed", job.folder);
        job.run(&case, &[&inputs[..], &against].concat()).exits(0).says(&[&flags]);
        let flags = format!("--router whole:{0}the router:cmr --against whole:{0}old:cmr", job.folder);
        job.run(&case, &[&inputs[..], &against, &[("whole-nodes", "true")]].concat())
            .exits(0)
            .says(&[&flags]);
    }
    let ([github, _], case) = (jobs(), Case::empty());
    let inputs = [("dtn-cosim-binary", &*echoing(&case, "ready")), ("against-artifact", "main")];
    github.run(&case, &inputs).exits(0).says(&["--against against-artifact/the router --shard"]);
}

#[test]
fn the_jobs_publish_the_summary_of_a_job_that_fails() {
    let ([github, mut gitlab], case) = (jobs(), Case::empty());
    case.script("router-artifact/the router", "exit 9");
    github.run(&case, &[]).exits(3);
    assert!(fs::read_to_string(case.path("github.md")).unwrap().contains("✗ No result"));

    // The job puts this folder first on its `PATH`, so nothing is sent anywhere.
    case.script(".dtn-cosim-tools/bin/curl", "echo \"$@\"; exit 22");
    case.script("the router", "exit 9");
    let given = [
        ("DTN_COSIM_TOKEN", "secret"),
        ("CI_API_V4_URL", "api"),
        ("CI_MERGE_REQUEST_PROJECT_ID", "5"),
        ("CI_MERGE_REQUEST_IID", "7"),
    ];
    gitlab.variables.extend(given.map(|(name, value)| (name.to_owned(), value.to_owned())));
    let request = "body@dtn-cosim-summary.md api/projects/5/merge_requests/7/notes";
    gitlab.run(&case, &[]).exits(3).says(&[request, "could not be added"]);
}

#[test]
fn the_jobs_say_what_to_set_when_the_router_lacks_a_library() {
    for (job, input) in jobs().into_iter().zip(["runner", "image"]) {
        let (case, router) = (Case::empty(), format!("{}the router", job.folder));
        case.write("empty.c", "int main(void) { return 0; }");
        case.write(&router, "");
        let build = "cc -shared empty.c -o libgone.so && cc empty.c -Wl,--no-as-needed -L. -lgone -o \"$0\"";
        case.finish(Command::new("sh").args(["-c", build, &router]).current_dir(case.path(""))).exits(0);
        fs::remove_file(case.path("libgone.so")).unwrap();
        job.run(&case, &[]).exits(3).says(&["libgone.so => not found", &format!("Set the input {input}")]);
    }
}

fn put_router(case: &Case, router: &str) {
    fs::create_dir_all(case.path("router-artifact")).unwrap();
    for job in jobs() {
        std::os::unix::fs::symlink(router, case.path(&format!("{}the router", job.folder))).unwrap();
    }
}

mod real_hdtn {
    use super::*;

    #[test]
    fn the_guides_baseline_passes_each_job_on_every_release() {
        let commands = manual::commands("docs/guide.md");
        let write = commands.iter().find(|line| line.contains("--write-baseline baseline.json")).unwrap();
        for router in TAGS.into_iter().filter_map(real_router) {
            let case = Case::empty();
            put_router(&case, &router);
            // The stretched cases take minutes, and show nothing more of the jobs.
            manual::run(&case, &format!("{write} --suite 2"), &router).exits(0);
            for job in jobs() {
                job.run(&case, &[("baseline", "baseline.json"), ("witnesses", "1")])
                    .exits(0)
                    .says(&["0 new", "0 fixed"]);
                assert!(junit(&case).contains("failures=\"0\""));
                assert!(
                    fs::read_to_string(case.path("dtn-cosim-findings/report.html"))
                        .unwrap()
                        .contains("✓ Passed")
                );
            }
        }
    }

    #[test]
    fn the_jobs_fail_on_a_new_finding_and_on_a_slower_build() {
        let Some(router) = real_router("v1.3.1") else { return };
        let case = Case::new(&[(1, 2, 0, 25, 0, 0), (1, 2, 15, 50, 0, 0)], "");
        put_router(&case, &router);
        case.call(&[
            "validate",
            "plan.json",
            "--router",
            &format!("{router}:cmr"),
            "--write-baseline",
            "our baseline.json",
        ])
        .exits(0);
        case.call(&["validate", "plan.json", "--router", "builtin", "--write-baseline", "clean.json"])
            .exits(0);
        for job in jobs() {
            job.run(&case, &[("baseline", "our baseline.json")]).exits(0).says(&[":cmr (HDTN", "0 new"]);
            job.run(&case, &[("baseline", "clean.json")]).exits(1);
            assert!(junit(&case).contains("<failure"));
            assert!(
                fs::read_to_string(case.path("dtn-cosim-findings/report.html")).unwrap().contains("✗ Failed")
            );
            let timed =
                [("baseline", "our baseline.json"), ("reference", "the router"), ("speed-plan", "plan.json")];
            job.run(&case, &[&timed[..], &[("max-slowdown", "0.001")]].concat())
                .exits(1)
                .says(&["FAILED     router 2 takes"]);
        }
    }
}
