//! A session as JSON. Node numbers are texts, since 64 bits do not fit a script's numbers, and times are seconds.

mod history;
mod journey;
mod present;
mod scene;
mod series;

use serde_json::{Value, json};

pub use present::state;

use super::record::Record;
use super::request::Question;
use super::session::{Session, Stage};
use crate::input::Problem;
use crate::job::Error;
use crate::units::Decimal;

pub fn answer(session: &Session, question: &Question) -> Result<Value, Problem> {
    let of_each = |view: fn(&Stage) -> Value| json!({"revision": session.revision, "scenarios": Vec::from_iter(session.stages.iter().map(view))});
    Ok(match question {
        Question::State {} => state(session),
        Question::Scene {} => of_each(scene::of),
        Question::Disk {} => of_each(|stage| {
            Value::from_iter(
                stage.casting.draft.changed_on_disk().iter().map(|path| path.display().to_string()),
            )
        }),
        Question::History {} => for_each_run(session, history::of),
        Question::Bundles {} => {
            for_each_run(session, |record| json!(record.bundles.as_deref().map(String::from_utf8_lossy)))
        }
        Question::Bundle { id } => {
            let id = id.read("id", |text| Decimal::parse(text.trim())?.whole())?;
            for_each_run(session, |record| journey::of(record, id))
        }
        Question::Node { id } => {
            id.node("id").map(|id| for_each_run(session, |record| present::node(record, id)))?
        }
        Question::Series { figure } => {
            series::Series::named(&figure.0).map(|it| for_each_run(session, |record| it.of(record)))?
        }
    })
}

/// A view of each run, by scenario and then by router; `null` for a run that has nothing to show yet.
fn for_each_run(session: &Session, view: impl Fn(&Record) -> Value) -> Value {
    let runs = session.stages.iter().map(|stage| {
        Vec::from_iter(
            stage
                .panes
                .iter()
                .map(|pane| Some(pane.record()).filter(|it| it.present.is_some()).map(|it| view(&it))),
        )
    });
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
