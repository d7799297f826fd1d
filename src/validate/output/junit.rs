//! A validation as JUnit XML: one test case for each plan.

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::findings::{FindingsReport, sentence};
use crate::Error;

fn document(cases: impl IntoIterator<Item = TestCase>) -> std::io::Result<String> {
    let mut suite = TestSuite::new("validate");
    suite.add_test_cases(cases);
    Report::new("dtn-cosim").add_test_suite(suite).to_string().map_err(std::io::Error::other)
}

pub fn of_findings(report: &FindingsReport) -> std::io::Result<String> {
    let validation = report.validation;
    document(validation.subjects.iter().enumerate().map(|(position, subject)| {
        let (mut new, mut passing) = (Vec::new(), Vec::new());
        for (index, finding) in validation.findings.iter().enumerate() {
            if let Some(own) = finding.occurrences.iter().find(|occurrence| occurrence.subject == position) {
                let mut lines = vec![format!("{}: {}", own.harm.kind.name(), sentence(&own.harm))];
                lines.extend(report.lines(index).into_iter().skip(2));
                if finding.known {
                    passing.push(format!("known {}", lines.join("\n")))
                } else {
                    new.push(lines)
                }
            }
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
        let mut case = TestCase::new(&*subject.name, status);
        case.set_classname("dtn-cosim.validate");
        if !passing.is_empty() {
            case.set_system_out(passing.join("\n"));
        }
        case
    }))
}

/// For a validation that did not finish, so that no report can pass for a success.
pub fn of_error(error: &Error) -> std::io::Result<String> {
    let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
    let text = error.to_string();
    status.set_message(text.lines().next().unwrap_or_default()).set_description(&*text);
    let mut case = TestCase::new("validate", status);
    case.set_classname("dtn-cosim.validate");
    document([case])
}
