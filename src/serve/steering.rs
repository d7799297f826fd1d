//! Changes to a running network, each as the entries that a scenario would have for it.

use std::sync::Arc;

use super::draft::{Draft, quoted};
use super::request::{Command, Sending};
use crate::input::Problem;
use crate::plan::LinkIndex;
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
                if *up || !is_out_for_good(before, link, now) {
                    switch(draft, [&ends[0].to_string(), &ends[1].to_string()], *up, now)?;
                }
                to_come_up.extend(up.then_some(link));
            }
        }
        Command::Node { id, up, .. } => {
            let (id, index) = id.node("id").and_then(|id| Ok((id.to_string(), known("id", id)?)))?;
            let sides = [
                ([&*id, "all"], network.outgoing(index).len()),
                (["all", &*id], network.incoming(index).len()),
            ];
            let sides = sides.into_iter().filter(|&(_, links)| links > 0);
            sides.into_iter().try_for_each(|(ends, _)| switch(draft, ends, *up, now))?;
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
    } else if to_come_up.iter().any(|&link| after.links[link].is_out(now)) {
        let cause = "it is held down by a failure, by its node, or by an outage that covers other links too";
        return Err(Problem::new("link", cause, "bring the node up, or change that entry in the editor"));
    }
    Ok(after)
}

fn is_out_for_good(scenario: &Scenario, link: LinkIndex, now: Time) -> bool {
    scenario.links[link].outages.last().is_some_and(|outage| outage.start <= now && outage.end == Time::NEVER)
}

/// Begins an outage between these two ends, or ends those that are on.
fn switch(draft: &mut Draft, ends: [&str; 2], up: bool, now: Time) -> Result<(), Problem> {
    if !up {
        let [from, to] = ends.map(|end| if end == "all" { quoted(end) } else { end.to_owned() });
        return draft.append("outage", &format!("{{ from = {from}, to = {to}, start = {now} }}"));
    }
    for (position, entry) in draft.entries("outage").iter().enumerate().rev() {
        let time = |key| entry.get(key).and_then(|text: &String| Time::parse(text).ok());
        let (start, end) = (time("start").unwrap_or_default(), time("end").unwrap_or(Time::NEVER));
        if ["from", "to"].map(|key| entry.get(key).map_or("", String::as_str)) != ends
            || !(start..end).contains(&now)
        {
            continue;
        } else if start == now {
            draft.set(&format!("outage.{position}"), None)?;
        } else {
            draft.set(&format!("outage.{position}.end"), Some(&now.to_string()))?;
        }
    }
    Ok(())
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
