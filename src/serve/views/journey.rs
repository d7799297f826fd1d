//! What has become of one bundle so far.

use serde_json::{Value, json};

use crate::report::reasons::explain;
use crate::report::story::{heading, outcome, step_of};
use crate::serve::record::{EVENTS_OF_A_BUNDLE, Record};
use crate::sim::history::{BundleId, Event};

pub fn of(record: &Record, id: BundleId) -> Value {
    let (network, events) =
        (&record.scenario.network, record.journeys.get(&id).map_or(&[][..], Vec::as_slice));
    let Some(&Event::Created { time: created, source, destination, size, .. }) = events.first() else {
        let is_created =
            record.present.as_ref().is_some_and(|it| (1..=it.sample.counts.created).contains(&id));
        let words =
            if is_created { "the run is too large to keep its journey" } else { "it has not been created" };
        return json!({"heading": words, "steps": []});
    };
    let step = |position| match events[position] {
        Event::Ended { time, node, fate, .. } => {
            Some((time, outcome(fate, &network.label(node), created..time, &explain(fate, network))))
        }
        _ => step_of(network, events, position).map(|step| (step.time, step.text)),
    };
    let mut steps = Vec::from_iter((0..events.len()).filter_map(step));
    steps.sort_by_key(|&(time, _)| time);
    if events.len() >= EVENTS_OF_A_BUNDLE {
        steps.push((
            record.now(),
            format!("of its events before its end, only the first {EVENTS_OF_A_BUNDLE} are kept"),
        ));
    }
    json!({
        "heading": heading(network, [source, destination], size, created),
        "steps": Vec::from_iter(steps.into_iter().map(|(time, text)| (time.as_secs_f64(), text))),
    })
}
