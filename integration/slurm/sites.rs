//! Sites that one node of real Slurm cannot be: several clusters, and a file system that lags. Scripts
//! stand in for Slurm's commands, and answer as its manual pages say.

use std::{env, fs};

use crate::support::processes::wait_until;
use crate::support::studies::{lossy_link, study};
use crate::support::{Case, Ran};

/// Sets `cluster` from the arguments. Each cluster's queue is a folder with a file for each job.
const PRELUDE: &str = r#"cluster=local
for word; do case $word in --clusters=*) cluster=${word#*=};; esac; done
mkdir -p "queue-$cluster""#;

/// While there is a file `hold` the job only waits. With a file `lag`, its results show after its end.
/// Each log has an error that Slurm survives.
const SBATCH: &str = r#"[ $cluster != local ] || cluster=${SBATCH_CLUSTERS:-local}
for word; do case $word in --array=0-*) last=${word#*0-};; esac; done
while [ "${1#--}" != "$1" ]; do shift; done
mkdir -p "queue-$cluster"; echo "$cluster $last" >>submitted; touch "queue-$cluster/job"; echo "7;$cluster"
[ ! -e hold ] || exit 0
mkdir -p hidden
for task in $(seq 0 "$last"); do SLURM_ARRAY_TASK_ID=$task sh "$@" >/dev/null 2>&1
echo "slurmstepd: error: Unable to create TMPDIR" >"${1%/*}/$task.log"; done
[ ! -e lag ] || mv out/.dtn-cosim-study/*.jsonl hidden
(sleep 1; rm "queue-$cluster/job"; [ ! -e lag ] || { sleep 3; mv hidden/* out/.dtn-cosim-study; }) >/dev/null 2>&1 &"#;

const SQUEUE: &str = r#"[ $cluster = local ] || echo "CLUSTER: $cluster"
[ ! -e "queue-$cluster/job" ] || echo None"#;

const SCONTROL: &str = r#"[ $cluster = local ] && echo "MaxArraySize = 1001" || echo "MaxArraySize = 2""#;

fn site(slurm: &str) -> Case {
    let case = lossy_link(&format!("replications = 3\n[slurm]\n{slurm}"));
    for (name, body) in [
        ("sbatch", SBATCH),
        ("squeue", SQUEUE),
        ("scontrol", SCONTROL),
        ("scancel", "rm -f queue-$cluster/job"),
    ] {
        case.script(&format!("bin/{name}"), &format!("{PRELUDE}\n{body}"));
    }
    case
}

fn submit(case: &Case, flags: &[&str], variables: &[(&str, &str)]) -> Ran {
    let mut command = case.command(&["study", "study.toml", "--out", "out", "--slurm"]);
    command.env("PATH", format!("{}:{}", case.path("bin").display(), env::var("PATH").unwrap()));
    case.finish(command.args(flags).envs(variables.iter().copied()))
}

fn submitted(case: &Case) -> String {
    fs::read_to_string(case.path("submitted")).unwrap()
}

#[test]
fn jobs_on_another_cluster_are_sent_once_and_can_be_cancelled() {
    for (keys, flags, variables) in [
        ("options = ['--clusters=far']", &[][..], &[][..]),
        ("", &["--clusters", "far"], &[]),
        ("", &[], &[("SBATCH_CLUSTERS", "far")]),
    ] {
        let case = site(&format!("file_lag = 0\n{keys}"));
        case.write("hold", "");
        let detach = [flags, &["--detach"]].concat();
        submit(&case, &detach, variables).exits(0).says(&["in 2 tasks, as job 7 on far"]);
        submit(&case, &detach, variables).exits(0).says(&["detached   3 runs"]);
        assert_eq!(submitted(&case), "far 1\n");
        submit(&case, &["--cancel"], &[]).exits(0);
        assert!(!case.path("queue-far/job").exists());

        fs::remove_file(case.path("hold")).unwrap();
        submit(&case, flags, variables).exits(0).says(&["3 new"]);
        assert_eq!(submitted(&case), "far 1\nfar 1\n");
        wait_until(|| !case.path("queue-far/job").exists());
    }
}

#[test]
fn a_lost_job_goes_to_its_cluster_again_and_one_that_is_down_hides_no_other() {
    let case = site("file_lag = 0");
    case.write("hold", "");
    submit(&case, &["--detach", "--clusters", "far"], &[]).exits(0);
    fs::remove_file(case.path("queue-far/job")).unwrap();
    submit(&case, &["--detach"], &[]).exits(0).says(&["3 runs again"]);
    assert_eq!(submitted(&case), "far 1\nfar 1\n");
    case.script("bin/scancel", &format!("{PRELUDE}\n[ $cluster != local ] && rm queue-$cluster/job"));
    submit(&case, &["--cancel"], &[]).exits(2).says(&["scancel failed"]);
    assert!(!case.path("queue-far/job").exists());
}

#[test]
fn results_that_show_late_are_waited_for() {
    for detaches in [false, true] {
        let case = site("");
        case.write("lag", "");
        if detaches {
            submit(&case, &["--detach"], &[]).exits(0);
            wait_until(|| !case.path("queue-local/job").exists());
        }
        let means = submit(&case, &[], &[]).exits(0).text("study.csv");
        assert_eq!(submitted(&case), "local 2\n");
        assert_eq!(study(&case, &["--fresh"]).exits(0).text("study.csv"), means);
    }
}

#[test]
fn an_option_that_leaves_no_job_in_the_queue_is_refused() {
    for option in ["--wait", "--test-only", "--wrap=true"] {
        submit(&site(&format!("options = ['{option}']")), &[], &[])
            .exits(2)
            .says(&["study.toml:4", "no job"]);
    }
}
