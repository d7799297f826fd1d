//! A session as JSON. Node numbers are texts, since 64 bits do not fit a script's numbers, and times are seconds.

mod history;
mod present;
mod scene;
mod series;

use serde_json::{Value, json};

pub use present::state;

use super::pane::Pane;
use super::request::Question;
use super::session::{Session, Stage};
use crate::input::Problem;
use crate::job::Error;

pub fn answer(session: &Session, question: &Question) -> Result<Value, Problem> {
    Ok(match question {
        Question::Scene {} => {
            json!({"revision": session.revision, "scenarios": Vec::from_iter(session.stages.iter().map(scene::of))})
        }
        Question::History {} => for_each_run(session, history::of),
        Question::Bundles {} => for_each_run(session, |pane| {
            json!(pane.observer().bundles.as_ref().map(|csv| String::from_utf8_lossy(&csv.out)))
        }),
        Question::Node { id } => {
            id.node("id").map(|id| for_each_run(session, |pane| present::node(pane, id)))?
        }
        Question::Series { figure } => {
            series::Series::named(&figure.0).map(|it| for_each_run(session, |pane| it.of(pane)))?
        }
    })
}

/// A view of each run, by scenario and then by router; `null` for a run that has failed.
fn for_each_run(session: &Session, view: impl Fn(&Pane) -> Value) -> Value {
    let runs = session
        .stages
        .iter()
        .map(|stage| Vec::from_iter(stage.panes.iter().map(|pane| pane.as_ref().ok().map(&view))));
    json!({"revision": session.revision, "runs": Vec::from_iter(runs)})
}

/// Why the stage's scenario cannot run, if it cannot.
fn error_of(stage: &Stage) -> Option<Value> {
    stage.scenario.as_ref().err().map(|problem| error_json(&problem.clone().into()))
}

pub fn error_json(error: &Error) -> Value {
    match error {
        Error::Input { place, cause, remedy, .. } => {
            json!({"place": place, "cause": cause, "remedy": remedy, "text": error.to_string()})
        }
        _ => json!({"text": error.to_string()}),
    }
}
