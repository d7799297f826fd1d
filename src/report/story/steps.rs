//! A bundle's events in words.

use super::waits::Waits;
use super::{StoryStep, Transit};
use crate::plan::Network;
use crate::report::reasons::explain;
use crate::report::survey::Survey;
use crate::report::wording::moment;
use crate::sim::history::{Cargo, Departure, Event, Fate, Form, Hop};
use crate::sim::router::Action;
use crate::units::{NodeId, Time};

/// A bundle's steps, all but how it ended, and its transits, both in the order of time.
pub fn tell(survey: &Survey, destination: NodeId, events: &[Event]) -> (Vec<StoryStep>, Vec<Transit>) {
    let (network, waits) = (survey.network(), Waits { survey, destination });
    // A router that decides for each bundle has no table.
    let is_directed = events.iter().any(|event| matches!(event, Event::Directed { .. }));
    let stay = |node, cargo: Cargo, length, until| match cargo.form {
        Form::Whole | Form::Fragment if !is_directed => waits.during(node, until - length, until),
        _ => Vec::new(),
    };
    let (mut steps, mut legs) = (Vec::new(), Vec::new());
    for (position, event) in events.iter().enumerate() {
        match *event {
            Event::Sent(hop @ Hop { time, from, to, cargo, .. }) => {
                steps.extend(stay(from, cargo, hop.stay.length, time));
                if cargo.form != Form::Signal && !hop.is_lost {
                    legs.push(Transit { from, to, start: time, landing: time + hop.length + hop.owlt });
                }
            }
            Event::Left { time, node, cargo, stay: waited, why: Departure::Fate(_), .. }
                if waited.length > Time::ZERO =>
            {
                steps.extend(stay(node, cargo, waited.length, time));
            }
            _ => {}
        }
        steps.extend(step_of(network, events, position));
    }
    steps.sort_by_key(|step| step.time);
    legs.sort_by_key(|leg| leg.start);
    (steps, legs)
}

/// What the event at `position` among a bundle's says by itself, unless it only tells how the bundle has ended.
pub fn step_of(network: &Network, events: &[Event], position: usize) -> Option<StoryStep> {
    let (time, text) = match events[position] {
        Event::Created { time, source, .. } => (time, format!("created at node {}", network.label(source))),
        Event::Sent(hop) => (hop.time, sending(network, &hop)),
        Event::CutOff { time, from, to, length, .. } => {
            (time, format!("sending from {from} to {to} began, and was cut off at {}", moment(time + length)))
        }
        Event::Repeated { hop: Hop { time, from, to, .. }, times, period } => (
            time + period,
            format!("in a loop, it goes from {from} to {to} {times} more times, {period} s apart"),
        ),
        Event::Left { time, node, cargo, why, .. } => {
            if matches!(events.get(position + 1), Some(&Event::Ended { fate, .. }) if why == Departure::Fate(fate))
            {
                return None;
            }
            (time, format!("{} at node {}: {}", piece(cargo), network.label(node), leaving(network, why)))
        }
        Event::Directed { time, node, action, .. } => (
            time,
            format!("the router of node {} decides to {}", network.label(node), order(network, action)),
        ),
        _ => return None,
    };
    Some(StoryStep { time, text })
}

fn piece(cargo: Cargo) -> String {
    match cargo.form {
        Form::Whole => "the bundle".to_owned(),
        Form::Fragment => format!("a fragment of {} bytes", cargo.size),
        Form::Copy => "a copy".to_owned(),
        Form::Signal => "a custody signal".to_owned(),
    }
}

fn sending(network: &Network, hop: &Hop) -> String {
    let what = if hop.cargo.form == Form::Whole { String::new() } else { piece(hop.cargo) + " is " };
    let end = if hop.is_lost {
        "lost on the way".to_owned()
    } else {
        format!("lands at {}", moment(hop.time + hop.length + hop.owlt))
    };
    format!("{what}sent from {} to {}; {end}", network.label(hop.from), network.label(hop.to))
}

fn leaving(network: &Network, why: Departure) -> String {
    match why {
        Departure::Fate(fate @ Fate::Pending(_)) => format!("still there; {}", explain(fate, network)),
        Departure::Fate(fate) => format!("dropped; {}", explain(fate, network)),
        Departure::Released => "released, since the next node has taken custody".to_owned(),
        Departure::TimedOut => "no custody signal came in time, so it is queued again".to_owned(),
        Departure::Duplicate => "discarded, since the node has had it already".to_owned(),
        Departure::Abandoned => "given up while it waited for a custody signal".to_owned(),
    }
}

fn order(network: &Network, action: Action) -> String {
    match action {
        Action::Hold => "hold it".to_owned(),
        Action::Forward(hop) => format!("forward it to {}", network.label(hop)),
        Action::Flood => "give a copy to each neighbour".to_owned(),
        Action::Spray => "give half of its copies to each neighbour".to_owned(),
        Action::Drop => "drop it".to_owned(),
    }
}
