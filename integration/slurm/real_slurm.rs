//! Studies and validations on real Slurm. Each test runs itself again beside a cluster of its own, which allows
//! arrays of 4 tasks.

use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Command;
use std::{env, fs, thread};

use crate::support::processes::wait_until;
use crate::support::studies::{gated, results, start, study};
use crate::support::validation::{CROSSROADS, substance, validate};
use crate::support::{Case, announce_skip, faulty_router, repository};

fn on_a_cluster(test: impl FnOnce()) {
    if env::var_os("DTN_COSIM_CLUSTER").is_some() {
        return test();
    }
    let is_root = fs::metadata("/proc/self").is_ok_and(|process| process.uid() == 0);
    let is_installed =
        ["slurmctld", "slurmd", "munged"].iter().all(|it| Path::new("/usr/sbin").join(it).exists());
    let has_namespaces =
        || Command::new("unshare").args(["--net", "true"]).status().is_ok_and(|it| it.success());
    if env::var_os("DTN_COSIM_SLURM").is_none() && !(is_root && is_installed && has_namespaces()) {
        return announce_skip(
            "it needs slurm-wlm and munge, and root or DTN_COSIM_SLURM=required to use sudo",
        );
    }
    let name = thread::current().name().unwrap().to_owned();
    let mut command = Command::new(if is_root { "env" } else { "sudo" });
    command.arg(repository("integration/support/scripts/slurm_cluster.sh")).arg(env::current_exe().unwrap());
    Case::empty().finish(command.args(["--exact", &name])).exits(0).says(&["1 passed"]);
}

fn slurm(program: &str, arguments: &[&str]) -> String {
    Case::empty().finish(Command::new(program).args(arguments)).exits(0).stdout
}

fn queue(format: &str) -> Vec<String> {
    slurm("squeue", &["--noheader", "--array", "--format", format]).lines().map(str::to_owned).collect()
}

fn said(case: &Case) -> String {
    fs::read_to_string(case.path("said")).unwrap()
}

#[test]
fn a_cancelled_task_is_submitted_again_and_the_bytes_are_the_same() {
    on_a_cluster(|| {
        let case = gated("[slurm]\npartition = 'usual'\naccount = 'a b; $(touch run)'\ntime = '0:07:00'");
        let expected = results(&study(&case, &["--jobs", "1"]).exits(0));
        case.write("hold", "");
        let mut child = start(&case, &["--slurm", "--fresh", "--partition", "other"]);
        wait_until(|| case.path("waiting/task-2").exists());
        assert_eq!(queue("%P %l %a"), ["other 7:00 a b; $(touch run)"; 4]);
        slurm("scancel", &[queue("%i").iter().find(|task| task.ends_with("_2")).unwrap()]);
        wait_until(|| queue("%i").len() == 3);
        fs::remove_file(case.path("hold")).unwrap();

        assert!(child.wait().unwrap().success(), "{}", said(&case));
        for part in ["submitted 24 runs, in 4 tasks", "submitted 3 runs again, in 3 tasks"] {
            assert!(said(&case).contains(part), "{}", said(&case));
        }
        assert_eq!(fs::read_to_string(case.path("out/study.csv")).unwrap(), expected[0]);
        assert_eq!(results(&study(&case, &[]).exits(0).says(&["0 new"])), expected);
        assert!(!case.path("run").exists());
    });
}

#[test]
fn a_study_can_be_left_cancelled_and_collected() {
    on_a_cluster(|| {
        let case = gated("slurm.tasks = 2");
        let call = |flags: &[&str]| {
            case.finish(case.command(&["study", "study.toml", "--out", "50%a b", "--slurm"]).args(flags))
        };
        call(&["--partition", "none"]).exits(2).says(&["sbatch failed", "nvalid partition"]);
        call(&["--detach", "--partition", "closed"]).exits(0).says(&["in 2 tasks", "detached   24 runs"]);
        call(&["--detach"]).exits(0).says(&["detached   24 runs"]);
        assert_eq!(queue("%P"), ["closed"; 2]);
        call(&["--cancel"]).exits(0);
        assert_eq!(queue("%P"), [""; 0]);

        let mut child = start(&case, &["--slurm", "--partition", "closed"]);
        wait_until(|| queue("%P").len() == 2);
        slurm("sh", &["-c", &format!("kill -INT {}", child.id())]);
        assert_eq!((child.wait().unwrap().signal(), queue("%P").len()), (Some(2), 0), "{}", said(&case));

        case.write("fail", "");
        call(&["--detach"]).exits(0);
        wait_until(|| queue("%P").is_empty());
        call(&["--detach"]).exits(3).says(&["the router of node 1 failed", "12 runs failed"]);
        fs::remove_file(case.path("fail")).unwrap();
        call(&[]).exits(0).says(&["submitted 12 runs,"]);
        let expected = study(&case, &[]).exits(0).text("study.csv");
        assert_eq!(fs::read_to_string(case.path("50%a b/study.csv")).unwrap(), expected);
    });
}

#[test]
fn runs_whose_jobs_keep_dying_count_as_failed() {
    on_a_cluster(|| {
        // The study's relative paths lead nowhere from there.
        let case = gated("slurm.options = ['--chdir=/usr']");
        study(&case, &["--slurm"]).exits(3).says(&[
            "3 jobs in a row",
            "study.toml: cannot read it",
            "24 runs failed",
        ]);
    });
}

#[test]
fn a_task_whose_inputs_have_changed_gives_no_results() {
    on_a_cluster(|| {
        let case = gated("slurm.partition = 'closed'");
        study(&case, &["--slurm", "--detach"]).exits(0);
        let plan = fs::read_to_string(case.path("plan.json")).unwrap();
        case.write("plan.json", plan.replace("200", "50"));
        slurm("scontrol", &["update", "PartitionName=closed", "State=UP"]);
        wait_until(|| queue("%P").is_empty());
        case.write("plan.json", plan);
        study(&case, &["--slurm"])
            .exits(2)
            .says(&["not what it was when the study was submitted", "24 runs failed"]);
    });
}

#[test]
fn a_validation_has_the_findings_that_it_has_on_one_machine() {
    on_a_cluster(|| {
        let case = Case::new(&CROSSROADS, "");
        let script = format!(
            "echo $SLURM_ARRAY_TASK_ID >>tasks\n[ ! -e fail ] || exit 7\n{}",
            faulty_router("1:3:2 2:3:1").replace("exec:", "exec ")
        );
        let router = format!("exec:{}", case.script("router", &script));
        let run =
            |flags: &[&str]| validate(&case, &router, &[&["plan.json", "--witnesses", "0"], flags].concat());
        let expected = substance(&run(&[]).exits(1));
        case.write("tasks", "");
        assert_eq!(
            substance(&run(&["--slurm"]).exits(1).says(&["submitted 5 routers, in 4 tasks"])),
            expected
        );
        let mut tasks: Vec<_> =
            fs::read_to_string(case.path("tasks")).unwrap().lines().map(str::to_owned).collect();
        tasks.sort();
        assert_eq!(tasks, ["0", "0", "1", "2", "3"]);

        case.write("fail", "");
        run(&["--slurm"]).exits(3).says(&["exit status: 7", "plan: plan.json"]);
        fs::remove_file(case.path("fail")).unwrap();
        assert_eq!(substance(&run(&["--slurm"]).exits(1)), expected);

        let flags = [
            "validate",
            "plan.json",
            "--router",
            &router,
            "--out",
            "out",
            "--slurm",
            "--partition",
            "closed",
        ];
        let mut child = case.command(&flags).spawn().unwrap();
        wait_until(|| queue("%P").len() == 4);
        slurm("sh", &["-c", &format!("kill -INT {}", child.id())]);
        assert_eq!((child.wait().unwrap().signal(), queue("%P").len()), (Some(2), 0));
    });
}

#[test]
fn a_stress_test_has_the_rows_that_it_has_on_one_machine() {
    on_a_cluster(|| {
        let case = Case::new(&CROSSROADS, "router = 'builtin'\ntraffic = { from = 2, to = 3, count = 3 }");
        let stress = |more: &[&str]| {
            let ran = case.call(
                &[&["stress", "scenario.toml", "--out", "out", "--fresh", "--draws", "4"], more].concat(),
            );
            let tables =
                ["stress.csv", "storage.csv", "margins.csv", "chances.csv"].map(|name| ran.text(name));
            (ran.exits(0).stderr.contains("submitted"), tables)
        };
        let (_, expected) = stress(&[]);
        assert_eq!(stress(&["--slurm"]), (true, expected));
    });
}
