//! Time-varying graphs of pydtnsim and dtn-tvg-util. A contact's shape tells its layout.

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use crate::input::{Problem, excerpt, json_problem};
use crate::plan::draft::{Entry, Label, PlanDraft};
use crate::plan::options::Direction;
use crate::plan::text::words::NO_RATE;
use crate::units::{Decimal, Rate, Time};

const SHAPE: &str = r#"each edge has "vertices" and "contacts", such as [FROM, TO, START, END, RATE, BIT_ERROR_RATE, DELAY], with no number below 0"#;

#[derive(Deserialize)]
struct Tvg<'a> {
    #[serde(borrow)]
    edges: Vec<TvgEdge<'a>>,
}

#[derive(Deserialize)]
struct TvgEdge<'a> {
    vertices: [Value; 2],
    #[serde(borrow)]
    contacts: Vec<&'a RawValue>,
}

/// A contact's rate and light time from `since` on.
struct RateStep {
    since: Time,
    bps: Decimal,
    owlt: Time,
    has_errors: bool,
}

struct TvgContact<'a> {
    nodes: [&'a Value; 2],
    start: Time,
    end: Time,
    /// The contact's rates over time; `None` in the legacy layout.
    pieces: Option<Vec<RateStep>>,
    probability: f64,
}

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let source = draft.source;
    let graph: Tvg = serde_json::from_str(&source.text)
        .map_err(|error| json_problem(source, &error, "a TVG plan", SHAPE))?;
    for (edge, text) in
        graph.edges.iter().flat_map(|edge| edge.contacts.iter().map(move |raw| (edge, raw.get())))
    {
        let offset = source.offset_of(text);
        let invalid = || source.problem_at(offset, format!("`{}` is not a contact", excerpt(text)), SHAPE);
        let values: Vec<Value> = serde_json::from_str(text).map_err(|_| invalid())?;
        let TvgContact { nodes, start, end, pieces, probability } =
            layout(&values, edge).ok_or_else(invalid)?;
        let [Some(from), Some(to)] = nodes.map(|node| label(draft, node)) else { return Err(invalid()) };
        let Some(pieces) = pieces else {
            let (rate, owlt) = (draft.assumed_rate(offset), draft.assumed_owlt(offset));
            draft.add_window(Entry { offset, from, to, start, end, rate, owlt }, Direction::Both)?;
            continue;
        };
        draft.note_failure_chance(text, 1.0 - probability);
        for (position, piece) in pieces.iter().enumerate() {
            let since = if position == 0 { start } else { piece.since.max(start) };
            let until = pieces.get(position + 1).map_or(end, |next| next.since.min(end));
            if piece.has_errors {
                draft.warn(
                    text,
                    "a bit error rate is read but not simulated",
                    "set `ber` in a [[link]] of the scenario",
                );
            }
            match Rate::scaled(piece.bps, 1).map_err(|_| invalid())? {
                _ if until <= since && pieces.len() > 1 => {}
                Some(rate) => {
                    draft.add(Entry { offset, from, to, start: since, end: until, rate, owlt: piece.owlt })?
                }
                None => draft.warn(text, NO_RATE.0, NO_RATE.1),
            }
        }
    }
    Ok(())
}

fn label(draft: &mut PlanDraft, node: &Value) -> Option<Label> {
    node.as_u64().map(Label::Number).or_else(|| Some(draft.label(node.as_str()?.trim())))
}

fn decimal(value: &Value) -> Option<Decimal> {
    Decimal::parse(value.to_string().trim_matches('"')).ok()
}

fn time(value: &Value) -> Option<Time> {
    Time::from_seconds(decimal(value)?).ok()
}

fn piece(since: &Value, rate: &Value, errors: Option<&Value>, delay: &Value) -> Option<RateStep> {
    let has_errors = errors.map_or(Some(false), |errors| Some(!decimal(errors)?.is_zero()))?;
    Some(RateStep { since: time(since)?, bps: decimal(rate)?, owlt: time(delay)?, has_errors })
}

fn pieces(list: &[Value]) -> Option<Vec<RateStep>> {
    let read = |value: &Value| match &value.as_array()?[..] {
        [since, rate, errors, delay] => piece(since, rate, Some(errors), delay),
        [since, rate, delay] => piece(since, rate, None, delay),
        _ => None,
    };
    let mut pieces = list.iter().map(read).collect::<Option<Vec<_>>>().filter(|pieces| !pieces.is_empty())?;
    pieces.sort_by_key(|piece| piece.since);
    Some(pieces)
}

/// Reads a contact in any of the layouts. Of several predictions, the last replaces the others.
fn layout<'a>(values: &'a [Value], edge: &'a TvgEdge) -> Option<TvgContact<'a>> {
    let [from, to, start_value, end, rest @ ..] = values else {
        let [start, end, _] = values else { return None };
        let nodes = edge.vertices.each_ref();
        return Some(TvgContact {
            nodes,
            start: time(start)?,
            end: time(end)?,
            pieces: None,
            probability: 1.0,
        });
    };
    let (start, end) = (time(start_value)?, time(end)?);
    let (pieces, probability) = match rest {
        [Value::Array(volumes), probability, delay] => {
            let bits = decimal(volumes.last()?.get(1)?)?.to_f64();
            let bps = if end > start { bits / (end - start).as_secs_f64() } else { 1.0 };
            (vec![piece(start_value, &bps.into(), None, delay)?], decimal(probability)?.to_f64())
        }
        [rate, errors, delay] => (vec![piece(start_value, rate, Some(errors), delay)?], 1.0),
        [Value::Array(list)] => match &list.last()?.as_array()?[..] {
            [_, probability, Value::Array(list)] => (pieces(list)?, decimal(probability)?.to_f64()),
            _ => (pieces(list)?, 1.0),
        },
        _ => return None,
    };
    Some(TvgContact { nodes: [from, to], start, end, pieces: Some(pieces), probability })
}
