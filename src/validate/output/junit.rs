//! A validation as JUnit XML: one test case for each plan.

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::FindingsReport;
use crate::Error;
use crate::input::Problem;
use crate::report::write_whole;

fn document(cases: impl IntoIterator<Item = TestCase>) -> std::io::Result<String> {
    let mut suite = TestSuite::new("validate");
    suite.add_test_cases(cases);
    Report::new("dtn-cosim").add_test_suite(suite).to_string().map_err(std::io::Error::other)
}

pub fn of_findings(report: &FindingsReport) -> std::io::Result<String> {
    let validation = report.validation;
    let mut by_subject = vec![Vec::new(); validation.subjects.len()];
    validation
        .findings
        .iter()
        .enumerate()
        .for_each(|(index, finding)| by_subject[finding.subject].push(index));
    let skipped = report.skipped.iter().map(|it| {
        let mut status = if it.fails {
            TestCaseStatus::non_success(NonSuccessKind::Failure)
        } else {
            TestCaseStatus::skipped()
        };
        status.set_message(it.reason);
        test_case(&it.plan, status)
    });
    let examined = validation.subjects.iter().zip(by_subject).map(|(subject, indices)| {
        let (mut new, mut passing) = (Vec::new(), Vec::new());
        for index in indices {
            let (finding, mut lines) = (&validation.findings[index], report.lines(index).split_off(1));
            lines[0] = format!("{}: {}", finding.worst().kind.name(), lines[0]);
            if finding.known { passing.push(format!("known {}", lines.join("\n"))) } else { new.push(lines) }
        }
        let mended = validation.mended.iter().filter(|mended| mended.plan == subject.name);
        passing.extend(
            mended.map(|gone| {
                format!("mended {}: node {} for {}", gone.kind.name(), gone.node, gone.destination)
            }),
        );

        let mut status = TestCaseStatus::success();
        if let Some(worst) = new.first() {
            status = TestCaseStatus::non_success(NonSuccessKind::Failure);
            status.set_message(&*worst[0]).set_description(new.concat().join("\n"));
        }
        let mut case = test_case(&subject.name, status);
        if !passing.is_empty() {
            case.set_system_out(passing.join("\n"));
        }
        case
    });
    document(examined.chain(skipped))
}

fn test_case(name: &str, status: TestCaseStatus) -> TestCase {
    let mut case = TestCase::new(name, status);
    case.set_classname("dtn-cosim.validate");
    case
}

/// For a validation that did not finish, so that no report can pass for a success.
pub fn of_error(error: &Error) -> std::io::Result<String> {
    let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
    let text = error.to_string();
    status.set_message(text.lines().next().unwrap_or_default()).set_description(&*text);
    document([test_case("validate", status)])
}

pub fn write(
    path: &std::path::Path,
    report: impl FnOnce() -> std::io::Result<String>,
) -> Result<(), Problem> {
    write_whole(path, "<testsuites", report)
}
