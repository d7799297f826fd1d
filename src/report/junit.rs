//! A validation as JUnit XML: one test case for each plan.

use std::collections::HashMap;
use std::path::Path;

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::stored::findings::{Findings, Skipped};
use super::stored::verdict::Verdict;
use super::terminal::{change_lines, finding_lines};
use super::write_whole;
use crate::deployment::{Defect, Severity};
use crate::input::Problem;

fn document(name: &str, cases: impl IntoIterator<Item = TestCase>) -> std::io::Result<String> {
    let mut suite = TestSuite::new(name);
    suite.add_test_cases(cases);
    Report::new("dtn-cosim").add_test_suite(suite).to_string().map_err(std::io::Error::other)
}

/// The report of a finished validation. `out` is the folder of the witnesses. `suffix` follows the name of each plan
/// that ran, to tell it from the same plan in another job.
pub fn of_findings(report: &Findings, out: Option<&Path>, suffix: &str) -> std::io::Result<String> {
    let mut by_plan = HashMap::<_, Vec<_>>::new();
    report.findings.iter().for_each(|finding| by_plan.entry(&finding.plan).or_default().push(finding));
    let examined = report.plans.iter().map(|plan| {
        let (mut new, mut passing) = (Vec::new(), Vec::new());
        for finding in by_plan.get(plan).into_iter().flatten() {
            let mut lines = finding_lines(finding, out);
            lines[0] = format!("{}: {}", finding.kind.name(), lines[0]);
            if finding.known { passing.push(format!("known {}", lines.join("\n"))) } else { new.push(lines) }
        }
        let fixed = report.fixed.iter().filter(|fixed| fixed.plan == *plan);
        for gone in fixed {
            passing.push(format!("fixed {}: node {} for {}", gone.kind.name(), gone.node, gone.destination));
        }

        plan_case(&format!("{plan}{suffix}"), &new, &passing)
    });
    document("validate", examined.chain(report.skipped.iter().map(skipped_case)))
}

/// The same for a comparison of two routers. The regressions of a mixed result that is accepted fail no test.
pub fn of_verdict(verdict: &Verdict, out: Option<&Path>, suffix: &str) -> std::io::Result<String> {
    let examined = verdict.plans.iter().map(|plan| {
        let [regressions, improvements] = verdict.directions().map(|direction| {
            let own = direction.changes.iter().filter(|change| change.plan == *plan);
            Vec::from_iter(own.map(|change| change_lines(verdict, &direction, change, out)))
        });
        let (failing, accepted) =
            if verdict.passed { (Vec::new(), regressions) } else { (regressions, Vec::new()) };
        let worded = |word, all: Vec<Vec<String>>| {
            all.into_iter().map(move |lines| format!("{word} {}", lines.join("\n")))
        };
        let passing = Vec::from_iter(worded("accepted", accepted).chain(worded("improved", improvements)));
        plan_case(&format!("{plan}{suffix}"), &failing, &passing)
    });
    document("validate", examined.chain(verdict.skipped.iter().map(skipped_case)))
}

/// The report of `config check`, with a test for each file. A warning fails none.
pub fn of_defects(files: &[String], defects: &[Defect]) -> std::io::Result<String> {
    let files = indexmap::IndexSet::<_>::from_iter(files.iter().chain(defects.iter().map(|it| &it.file)));
    let of_file = |file: &String| {
        let of = |severity| {
            defects
                .iter()
                .filter(move |it| it.file == *file && it.severity == severity)
                .map(ToString::to_string)
        };
        let failures =
            Vec::from_iter(of(Severity::Error).map(|text| text.lines().map(str::to_owned).collect()));
        let mut case = plan_case(file, &failures, &Vec::from_iter(of(Severity::Warning)));
        case.set_classname("dtn-cosim.config");
        case
    };
    document("config check", files.into_iter().map(of_file))
}

/// `failures` has the lines of each.
fn plan_case(name: &str, failures: &[Vec<String>], remarks: &[String]) -> TestCase {
    let mut status = TestCaseStatus::success();
    if let Some(worst) = failures.first() {
        status = TestCaseStatus::non_success(NonSuccessKind::Failure);
        status.set_message(&*worst[0]).set_description(failures.concat().join("\n"));
    }
    let mut case = test_case(name, status);
    if !remarks.is_empty() {
        case.set_system_out(remarks.join("\n"));
    }
    case
}

fn skipped_case(Skipped { plan, reason, fails }: &Skipped) -> TestCase {
    let mut status =
        if *fails { TestCaseStatus::non_success(NonSuccessKind::Failure) } else { TestCaseStatus::skipped() };
    status.set_message(&**reason);
    test_case(plan, status)
}

fn test_case(name: &str, status: TestCaseStatus) -> TestCase {
    let mut case = TestCase::new(name, status);
    case.set_classname("dtn-cosim.validate");
    case
}

/// The report of a validation that did not finish, so that no report can pass for a success.
pub fn of_error(error: &dyn std::error::Error, suffix: &str) -> std::io::Result<String> {
    let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
    let text = error.to_string();
    status.set_message(text.lines().next().unwrap_or_default()).set_description(&*text);
    document("validate", [test_case(&format!("validate{suffix}"), status)])
}

pub fn write(path: &Path, report: impl FnOnce() -> std::io::Result<String>) -> Result<(), Problem> {
    write_whole(path, "<testsuites", report)
}
