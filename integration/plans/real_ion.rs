//! Our reading and writing of ION's plans, against what a real `ionadmin` keeps of them.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Case, Ran, Row, announce_skip, csv_rows};

/// Everything that ION makes stays in these namespaces, and ends with them.
const CONFINED: [&str; 7] = ["--net", "--ipc", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"];
const START: &str = "@ 2037/01/01-00:00:00\n";

struct Ion(PathBuf);

/// The start, the end, the two nodes, and a rate in bytes a second or a light time.
type Entry = [u64; 5];

impl Ion {
    fn find() -> Option<Self> {
        let program = env::var_os("ION_TREE")
            .map(|tree| PathBuf::from(tree).join("ionadmin"))
            .filter(|it| it.is_file());
        let can_confine =
            || Command::new("unshare").args(CONFINED).arg("true").status().is_ok_and(|it| it.success());
        let found = program.filter(|_| can_confine()).map(Self);
        if found.is_none() {
            announce_skip("it needs a built ION in ION_TREE, and the right to make namespaces");
        }
        found
    }

    /// The contacts and the ranges that it has after these commands.
    fn keeps(&self, commands: &str) -> [BTreeSet<Entry>; 2] {
        let case = Case::empty();
        // By default all nodes share one transaction log in /tmp, and would undo each other's work.
        case.write("node.ionconfig", "pathName .\n");
        case.write("node.ionrc", format!("1 1 node.ionconfig\n{START}{commands}\nl contact\nl range\n"));
        let script = "mount -t tmpfs none /dev/shm && \"$0\" node.ionrc";
        let mut command = Command::new("unshare");
        command.args(CONFINED).args(["sh", "-c", script]).arg(&self.0).current_dir(case.path(""));
        let listed = case.finish(&mut command).exits(0).stdout;
        let entry = |line: &str| {
            let numbers: Vec<u64> =
                line.split(|c: char| !c.is_ascii_digit()).filter_map(|it| it.parse().ok()).collect();
            let seconds = |date: &[u64]| (date[2] - 1) * 86_400 + date[3] * 3_600 + date[4] * 60 + date[5];
            (numbers.first() == Some(&2037))
                .then(|| [seconds(&numbers), seconds(&numbers[6..]), numbers[12], numbers[13], numbers[14]])
        };
        ["xmit rate", "OWLT"]
            .map(|kind| listed.lines().filter(|line| line.contains(kind)).filter_map(entry).collect())
    }
}

fn convert(text: &str, target: &str) -> Ran {
    let case = Case::empty();
    case.write("plan", text);
    case.call(&["plan", "convert", "plan", "--to", target]).exits(0)
}

/// Each contact that we read, with its light time.
fn ours(ran: &Ran) -> Vec<(Entry, u64)> {
    let read = |row: Row| {
        let [start, end, from, to, bps, owlt] = ["start_s", "end_s", "from", "to", "rate_bps", "owlt_s"]
            .map(|it| row[it].parse::<u64>().unwrap());
        ([start, end, from, to, bps / 8], owlt)
    };
    csv_rows(&ran.stdout).into_iter().map(read).collect()
}

#[test]
fn what_we_read_without_a_warning_is_what_ionadmin_keeps() {
    let Some(ion) = Ion::find() else { return };
    let mut refusals = 0;
    for seed in 0..40 {
        let (mut random, mut text) = (ChaCha8Rng::seed_from_u64(seed), String::new());
        let mut ranges = BTreeSet::new();
        for (slot, (from, to)) in [(1, 2), (2, 1), (2, 3), (3, 1), (1, 2), (2, 1)].into_iter().enumerate() {
            let start = 100 * slot as u64 + 1;
            let rate = ["1000", "0x20", "017", "4294967297", "12.9"][random.random_range(0..5)];
            text += &format!("a contact +{start} +{} {from} {to} {rate}\n", start + 50);
            text += &[
                String::new(),
                format!("c contact +{start} {from} {to} 77 0.5\n"),
                format!("d contact +{start} {from} {to}\n"),
            ][random.random_range(0..9usize).saturating_sub(6)];
            let range = [
                start.saturating_sub(random.random_range(0..120)).max(1),
                start + random.random_range(1..60),
                from,
                to,
                slot as u64 + 1,
            ];
            text += &format!("a range +{} +{} {from} {to} {}\n", range[0], range[1], range[4]);
            ranges.insert(range);
        }
        let (read, [contacts, kept]) = (convert(&format!("{START}{text}"), "csv"), ion.keeps(&text));
        assert_eq!(
            ours(&read).into_iter().map(|(contact, _)| contact).collect::<BTreeSet<_>>(),
            contacts,
            "{text}"
        );
        let is_refused = !ranges.is_subset(&kept);
        assert_eq!(read.stderr.contains("ionadmin refuses this range"), is_refused, "{text}");
        refusals += u32::from(is_refused);
        for ([start, _, from, to, _], owlt) in ours(&read).into_iter().filter(|_| !is_refused) {
            assert!(
                kept.iter().any(|it| (it[0]..it[1]).contains(&start) && it[2..] == [from, to, owlt]),
                "{text}"
            );
        }
    }
    assert!((5..35).contains(&refusals), "{refusals} of 40 had a range refused");
    let commented = fs::read_to_string(Case::copy_of("files").path("trailing-comment.ionrc")).unwrap();
    assert!(ion.keeps(&commented).iter().all(BTreeSet::is_empty));
}

#[test]
fn ionadmin_keeps_all_that_we_write() {
    let Some(ion) = Ion::find() else { return };
    let uneven = fs::read_to_string(Case::copy_of("files").path("uneven-ranges.csv")).unwrap();
    let random_plan = |seed| {
        let (mut random, mut text) =
            (ChaCha8Rng::seed_from_u64(seed), String::from("from,to,start_s,end_s,rate_bps,owlt_s\n"));
        for (from, to, slot) in [(1, 2), (2, 1), (3, 2), (2, 3)]
            .into_iter()
            .flat_map(|(from, to)| (0..3).map(move |slot| (from, to, slot)))
        {
            let [start, length, owlt] = [0..40, 1..60, 0..4].map(|range| random.random_range(range));
            text +=
                &format!("{from},{to},{},{},8000,{owlt}\n", 100 * slot + start, 100 * slot + start + length);
        }
        text
    };
    for plan in (0..20).map(random_plan).chain([uneven]) {
        let [contacts, ranges] = ion.keeps(&convert(&plan, "ion").stdout);
        for (contact @ [start, end, from, to, _], owlt) in ours(&convert(&plan, "csv")) {
            assert!(
                contacts.contains(&contact) && ranges.contains(&[start, end, from, to, owlt]),
                "{contact:?} of\n{plan}"
            );
        }
    }
}
