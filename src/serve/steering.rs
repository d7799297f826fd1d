//! Changes to a running network, each as the entries that a scenario would have for it.

use std::sync::Arc;

use super::draft::{Draft, quoted};
use super::request::{Command, Sending};
use crate::input::Problem;
use crate::plan::Names;
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};

/// `before` is what `draft` has been so far.
pub fn apply(
    draft: &mut Draft,
    before: &Scenario,
    now: Time,
    command: &Command,
) -> Result<Arc<Scenario>, Problem> {
    let (network, mut to_come_up) = (&before.network, Vec::new());
    if now > before.duration && !matches!(command, Command::End { .. }) {
        let cause = format!("its run has ended at {} s", before.duration);
        return Err(Problem::new(
            &before.name,
            cause,
            "give it a later end, or change only the other scenarios",
        ));
    }
    let known = |name, node: NodeId| {
        network.index_of(node).ok_or_else(|| {
            Problem::new(name, format!("{} has no node {node}", before.name), "give one of its plan")
        })
    };
    match command {
        Command::End { time, .. } => match time.time("time")? {
            end if end < now => {
                return Err(Problem::new(
                    "time",
                    format!("{end} s has passed"),
                    "give a later time, or restart",
                ));
            }
            end => draft.set("duration", Some(&end.to_string()))?,
        },
        Command::Link { from, to, up, both_ways, .. } => {
            let [from, to] = [from.node("from")?, to.node("to")?];
            let cause = format!("the plan of {} has no contact from {from} to {to}", before.name);
            let link = network
                .link_between(from, to)
                .ok_or_else(|| Problem::new("link", cause, "links are one-way"))?;
            let back = network.way_back(link).filter(|_| *both_ways).map(|back| (back, [to, from]));
            for (link, ends) in [(link, [from, to])].into_iter().chain(back) {
                switch(draft, &network.names, ends.map(Some), *up, now)?;
                to_come_up.extend(up.then_some(link));
            }
        }
        Command::Node { id, up, .. } => {
            let (id, index) = id.node("id").and_then(|id| Ok((Some(id), known("id", id)?)))?;
            let sides = [
                ([id, None], Vec::from_iter(network.outgoing(index))),
                ([None, id], network.incoming(index).to_vec()),
            ];
            let mut has_changed = false;
            for (ends, _) in sides.iter().filter(|(_, links)| !links.is_empty()) {
                has_changed |= switch(draft, &network.names, *ends, *up, now)?;
            }
            // It was not taken down as a node, so only something else can be holding its links down.
            to_come_up.extend(sides.into_iter().flat_map(|(_, links)| links).filter(|_| *up && !has_changed));
        }
        Command::Send(sending) => draft.append("traffic", &traffic(sending, now)?)?,
        Command::Upload { name, text, .. } => {
            let file = draft.add_plan(
                "upload",
                name.rsplit_once('.').map_or("", |(_, extension)| extension),
                text.clone(),
            );
            draft.append("upload", &format!("{{ time = {now}, plan = {} }}", quoted(&file)))?;
        }
        _ => {}
    }
    let after = draft.check()?;
    if after.duration < now {
        let cause = format!("with this plan the run would have ended at {} s", after.duration);
        return Err(Problem::new("upload", cause, "set the end of the run first"));
    } else if let Some(&link) = to_come_up.iter().find(|&&link| after.links[link].is_out(now)) {
        let [from, to] = [network.nodes[network.links[link].from], network.receiver(link)];
        let cause = format!(
            "the link from {from} to {to} is held down by a random failure, or by an outage with other ends"
        );
        return Err(Problem::new(
            "up",
            cause,
            "bring up what you took down, or change that entry in the editor",
        ));
    }
    Ok(after)
}

/// Begins an outage between these two ends, or ends those that are on. `None` is all nodes. Gives whether there was
/// anything to change.
fn switch(
    draft: &mut Draft,
    names: &Names,
    ends: [Option<NodeId>; 2],
    up: bool,
    now: Time,
) -> Result<bool, Problem> {
    let means = |text: &String, end: Option<NodeId>| match end {
        Some(node) => *text == node.to_string() || names.get(&node) == Some(text),
        None => text == "all",
    };
    let on_now = draft.entries("outage").into_iter().enumerate().filter_map(|(position, entry)| {
        let time = |key| entry.get(key).and_then(|text: &String| Time::parse(text).ok());
        let span = time("start").unwrap_or_default()..time("end").unwrap_or(Time::NEVER);
        let has_these_ends = means(entry.get("from")?, ends[0]) && means(entry.get("to")?, ends[1]);
        (has_these_ends && span.contains(&now)).then_some((position, span))
    });
    let on_now: Vec<_> = on_now.collect();
    if up {
        for (position, span) in on_now.iter().rev() {
            match span.start == now {
                true => draft.set(&format!("outage.{position}"), None)?,
                false => draft.set(&format!("outage.{position}.end"), Some(&now.to_string()))?,
            }
        }
        return Ok(!on_now.is_empty());
    } else if on_now.iter().any(|(_, span)| span.end == Time::NEVER) {
        return Ok(false);
    }
    let [from, to] = ends.map(|end| end.map_or(quoted("all"), |node| node.to_string()));
    draft.append("outage", &format!("{{ from = {from}, to = {to}, start = {now} }}")).map(|()| true)
}

fn traffic(sending: &Sending, now: Time) -> Result<String, Problem> {
    let Sending { from, to, size, count, priority, lifetime, .. } = sending;
    let mut entry = format!("{{ from = {}, to = {}, start = {now}", from.node("from")?, to.node("to")?);
    for (key, value) in [("size", size), ("count", count), ("priority", priority), ("lifetime", lifetime)] {
        let value = value.as_ref().map(|value| value.0.trim()).filter(|value| !value.is_empty());
        entry.extend(value.map(|it| {
            format!(", {key} = {}", if it.parse::<u64>().is_ok() { it.to_owned() } else { quoted(it) })
        }));
    }
    Ok(entry + " }")
}
