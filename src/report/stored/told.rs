//! `warnings.json` and `router-plan.json`: what the user was told, and the plan as the router was told it.

use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{FORMAT_VERSION, read_json};
use crate::input::{Problem, Remarks};
use crate::plan::{Contact, Network};
use crate::report::{OutputFolder, write_json};
use crate::units::{NodeId, Rate, Time, in_seconds};

pub const WARNINGS: &str = "warnings.json";
const ROUTER_PLAN: &str = "router-plan.json";

#[derive(Serialize)]
struct Versioned<T> {
    format_version: u64,
    #[serde(flatten)]
    content: T,
}

fn write(folder: &mut OutputFolder, name: &str, content: impl Serialize) -> io::Result<()> {
    write_json(&mut folder.create(name)?, &Versioned { format_version: FORMAT_VERSION, content })
}

pub fn write_remarks(folder: &mut OutputFolder, prefix: &str, remarks: &Remarks) -> io::Result<()> {
    write(folder, &format!("{prefix}{WARNINGS}"), remarks)
}

/// Folders of earlier releases have none.
pub fn read_remarks(folder: &Path) -> Result<Option<Remarks>, Problem> {
    Some(folder.join(WARNINGS)).filter(|path| path.exists()).map(|path| read_json(&path)).transpose()
}

#[derive(Serialize, Deserialize)]
struct RouterPlan {
    contacts: Vec<Row>,
}

#[derive(Serialize, Deserialize)]
struct Row {
    from: NodeId,
    to: NodeId,
    #[serde(with = "in_seconds")]
    start_s: Time,
    #[serde(with = "in_seconds")]
    end_s: Time,
    rate_bps: u64,
    #[serde(with = "in_seconds")]
    owlt_s: Time,
}

pub fn write_router_plan(folder: &mut OutputFolder, prefix: &str, rounded: &Network) -> io::Result<()> {
    let rows = rounded.links.iter().flat_map(|link| {
        let (from, to) = (rounded.nodes[link.from], rounded.nodes[link.to]);
        let segments = link.timeline.segments().iter();
        segments.map(move |it| Row {
            from,
            to,
            start_s: it.start,
            end_s: it.end,
            rate_bps: it.rate.to_bps(),
            owlt_s: it.owlt,
        })
    });
    write(folder, &format!("{prefix}{ROUTER_PLAN}"), RouterPlan { contacts: rows.collect() })
}

/// The links of `network` as the run's router was told of them, if it was told a rounded plan.
pub fn read_router_plan(folder: &Path, network: &Network) -> Result<Option<Network>, Problem> {
    let Some(path) = Some(folder.join(ROUTER_PLAN)).filter(|path| path.exists()) else { return Ok(None) };
    let contact = |Row { from, to, start_s, end_s, rate_bps, owlt_s }| Contact {
        from,
        to,
        start: start_s,
        end: end_s,
        rate: Rate::from_bps(rate_bps),
        owlt: owlt_s,
    };
    Ok(Some(
        network.with_contacts(&Vec::from_iter(
            read_json::<RouterPlan>(&path)?.contacts.into_iter().map(contact),
        )),
    ))
}
