//! Jobs and typed changes as a program other than the command line uses them.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::thread;

use super::{contact, scenario};
use crate::host::Cancellation;
use crate::job::compare::CompareJob;
use crate::job::{Counter, Error, Progress, RouterOptions, ScenarioInput, Watcher};
use crate::scenario::{AddedFlow, Change, Scenario};
use crate::sim::Coverage;
use crate::units::{NodeId, Time};

/// Keeps each step, and may cancel the job at the first.
#[derive(Default)]
struct Steps(Arc<Mutex<Vec<String>>>, Option<Cancellation>);

impl Progress for Steps {
    fn count(&self, _unit: &'static str, _total: usize) -> Counter {
        let (steps, cancellation) = (self.0.clone(), self.1.clone());
        Box::new(move |words| {
            steps.lock().unwrap().push(words.to_owned());
            cancellation.iter().for_each(Cancellation::cancel);
        })
    }
}

fn compare(out: &Path, cancels: bool) -> (Result<bool, Error>, Vec<String>) {
    let (cancellation, steps) = (Cancellation::default(), Arc::<Mutex<Vec<_>>>::default());
    let progress = Arc::new(Steps(steps.clone(), cancels.then(|| cancellation.clone())));
    let (path, out) = ("harness-configs/figure-8.toml".into(), Some(out.to_owned()));
    let (plan_options, settings, seed) = Default::default();
    let input = ScenarioInput { path, plan_options, settings, seed, coverage: Coverage::AsNeeded, out };
    let routers = vec!["builtin:cgr".to_owned(), "builtin:cmr".to_owned()];
    let job = CompareJob { input, routers, options: RouterOptions::default(), max_slowdown: None };
    let verdict = Watcher { progress, cancellation }.run(job).and_then(|conclusion| conclusion.verdict);
    (verdict, steps.lock().unwrap().clone())
}

#[test]
fn of_two_jobs_in_one_process_only_the_cancelled_one_stops() {
    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let (whole, cancelled) = thread::scope(|scope| {
        let cancelled = scope.spawn(|| compare(folders[1].path(), true));
        (compare(folders[0].path(), false), cancelled.join().unwrap())
    });
    assert!(whole.0.unwrap() && matches!(cancelled.0, Err(Error::Cancelled)));
    assert_eq!([whole.1, cancelled.1], [&["builtin:cgr", "builtin:cmr"][..], &["builtin:cgr"]]);
    assert_eq!(folders.map(|folder| folder.path().join("compare.json").exists()), [true, false]);
}

#[test]
fn a_typed_change_gives_what_its_text_would_and_is_checked_like_it() {
    let (s, ends) = (Time::seconds, [Some(NodeId(1)), None]);
    let contacts = [[1, 2, 0, 90, 0, 0], [1, 3, 0, 90, 0, 0]].map(|it| contact(it, Time::SECOND));
    let outages = |it: &Scenario| Vec::from_iter(it.links.iter().map(|link| link.outages.clone()));
    // A single table stands for a list of one.
    let before = scenario(&contacts, "outage = { from = 1, to = 2, start = 5 }");
    let second = Change::Outage { ends, span: s(20)..s(30), told: Default::default() };
    let after = before.changed([Change::EndOutage { position: 0, time: s(9) }, second]).unwrap();
    assert_eq!(outages(&after), [vec![s(5)..s(9), s(20)..s(30)], Vec::from_iter(Some(s(20)..s(30)))]);
    assert_eq!(after.outages_between(ends), [(1, s(20)..s(30))]);
    assert_eq!(outages(&scenario(&contacts, &after.to_toml(".", "builtin"))), outages(&after));
    assert_eq!(outages(&before.changed([Change::RemoveOutage { position: 0 }]).unwrap()), [[], []]);
    let stranger = AddedFlow { from: NodeId(1), to: NodeId(9), ..AddedFlow::default() };
    assert_eq!(
        after.changed([Change::Traffic(stranger)]).unwrap_err().cause,
        "`traffic.0.to`: the plan has no node 9"
    );
}

#[test]
fn an_error_keeps_the_one_that_lies_behind_it() {
    let error = crate::simulate("no-such-file.toml", "builtin").unwrap_err();
    let source = std::error::Error::source(&error).and_then(|it| it.downcast_ref::<std::io::Error>());
    assert_eq!(source.map(std::io::Error::kind), Some(std::io::ErrorKind::NotFound));
}
