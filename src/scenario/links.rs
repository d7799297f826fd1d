//! `[[link]]` and `[[outage]]`: what the plan does not say about the links.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use super::failures::is_within;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::models::impairment::{self, Code, Impairments};
use crate::models::transport::arq;
use crate::models::unplanned::Breakdowns;
use crate::plan::{LinkIndex, Network};
use crate::units::Time;

const KEYS: &[&str] =
    &["from", "to", "loss", "ber", "bursts", "fec", "arq", "hf", "mttf", "mttr", "contact_failure"];

/// How a link carries a bundle.
#[derive(Clone, Copy, Debug, Default)]
pub enum Carriage {
    #[default]
    Plain,
    Arq(arq::Settings),
    Hf,
}

/// How HDTN's router hears of a link's outages. Any other router hears of them all alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub enum Told {
    /// By egress.
    #[default]
    LinkStatus,
    /// The outduct is listed as down from the start, and egress reports the rest.
    InitiallyDown,
    /// By an operator, through the API.
    Command,
    /// The node has no outduct for the link.
    NoOutduct,
}

impl Told {
    const ALL: [Self; 4] = [Self::LinkStatus, Self::InitiallyDown, Self::Command, Self::NoOutduct];
    pub const NAMES: [&str; 4] = ["link_status", "initially_down", "command", "no_outduct"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|told| told.name() == name)
    }

    fn read(field: &Field, span: &Range<Time>) -> Result<Self, Problem> {
        match Self::named(field.one_of(&Self::NAMES)?).unwrap_or_default() {
            Self::InitiallyDown | Self::NoOutduct if span.start > Time::ZERO => {
                Err(field.problem("this is for an outage that begins at time 0", "leave out `start`"))
            }
            Self::NoOutduct if span.end != Time::NEVER => {
                Err(field.problem("a node never gains an outduct", "leave out `end`"))
            }
            told => Ok(told),
        }
    }
}

#[derive(Debug, Default)]
pub struct LinkModels {
    pub impairments: Impairments,
    pub code: Code,
    pub carriage: Carriage,
    pub(super) breakdowns: Option<Breakdowns>,
    pub(super) contact_failure: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct LinkSettings {
    pub models: Arc<LinkModels>,
    /// In order, none overlapping or touching.
    pub outages: Vec<Range<Time>>,
    pub told: Told,
    /// When it is up by a contact that no router knows of. In order, like the outages.
    pub opportunities: Vec<Range<Time>>,
}

impl LinkSettings {
    pub fn is_out(&self, time: Time) -> bool {
        is_within(&self.outages, time)
    }

    pub fn is_opportune(&self, time: Time) -> bool {
        is_within(&self.opportunities, time)
    }

    /// The first moment after `time` at which an outage or an opportunity begins or ends.
    pub fn next_edge(&self, time: Time) -> Time {
        let next = |spans: &[Range<Time>]| match spans.get(spans.partition_point(|span| span.end <= time)) {
            Some(span) if span.start > time => span.start,
            span => span.map_or(Time::NEVER, |span| span.end),
        };
        next(&self.outages).min(next(&self.opportunities))
    }
}

pub(super) fn read(top: &Section, network: &Network, has_hf: bool) -> Result<Vec<LinkSettings>, Problem> {
    let carriage = if has_hf { Carriage::Hf } else { Carriage::Plain };
    let usual =
        LinkSettings { models: LinkModels { carriage, ..Default::default() }.into(), ..Default::default() };
    let mut links = vec![usual; network.links.len()];
    let mut seen = HashSet::new();
    let mut sections = top.sections("link", KEYS)?;
    // An entry that says "all" is for the links that have no narrower one.
    let narrowness = |section: &Section| {
        ["from", "to"]
            .iter()
            .filter(|key| !section.get(key).is_some_and(|end| end.means_all(network)))
            .count()
    };
    sections.sort_by_key(narrowness);
    for section in sections {
        let models = Arc::new(read_models(&section, has_hf)?);
        for link in read_links(&section, network)? {
            let problem = |cause: &str, remedy| {
                Err(section.field().problem(format!("{} {cause}", link_name(network, link)), remedy))
            };
            if !seen.insert((link, narrowness(&section))) {
                return problem("has an entry already", "merge the two");
            } else if matches!(models.carriage, Carriage::Arq(_)) && network.way_back(link).is_none() {
                return problem("has no return link, which ARQ needs", "add a contact the other way");
            }
            links[link].models = models.clone();
        }
    }
    let is_over_radio = |&link: &LinkIndex| {
        let back = network.way_back(link).map(|back| links[back].models.carriage);
        matches!((links[link].models.carriage, back), (Carriage::Arq(_), Some(Carriage::Hf)))
    };
    if let Some(link) = (0..links.len()).find(is_over_radio) {
        let cause = format!("{} has ARQ, but its return link is HF radio", link_name(network, link));
        return Err(top.require("link", "")?.problem(cause, "set hf = false for both directions"));
    }
    for section in top.sections("outage", &["from", "to", "start", "end", "told_by"])? {
        let span = read_span(&section)?;
        let told = section.read("told_by", |field| Told::read(field, &span))?;
        for link in read_links(&section, network)? {
            let settings = &mut links[link];
            if told.is_some_and(|told| ![told, Told::LinkStatus].contains(&settings.told)) {
                let cause = format!("another outage of {} has another `told_by`", link_name(network, link));
                return Err(section.field().problem(cause, "it holds for all of a link's outages; give one"));
            }
            settings.told = told.unwrap_or(settings.told);
            settings.outages.push(span.clone());
        }
    }
    Ok(links)
}

fn link_name(network: &Network, link: LinkIndex) -> String {
    let [from, to] =
        [network.nodes[network.links[link].from], network.receiver(link)].map(|node| network.label(node));
    format!("the link from {from} to {to}")
}

pub(super) fn read_span(section: &Section) -> Result<Range<Time>, Problem> {
    let start = section.read("start", Field::time)?.unwrap_or_default();
    let end = section.read("end", |field| match field.time()? {
        end if end > start => Ok(end),
        _ => {
            Err(field.problem(format!("not after the start at {start} s"), "give the time at which it ends"))
        }
    })?;
    Ok(start..end.unwrap_or(Time::NEVER))
}

fn read_models(section: &Section, has_hf: bool) -> Result<LinkModels, Problem> {
    section.only_if(has_hf, &["hf"], "an [hf] table")?;
    let is_hf = section.read("hf", Field::flag)?.unwrap_or(has_hf);
    section.only_if(!is_hf, &["arq"], "hf = false, since HF radio has an ARQ of its own")?;
    let (code, arq) = (Code::read(section)?, arq::Settings::read(section)?);
    Ok(LinkModels {
        impairments: impairment::read(section, code)?,
        code,
        carriage: if is_hf { Carriage::Hf } else { arq.map_or(Carriage::Plain, Carriage::Arq) },
        breakdowns: Breakdowns::read(section)?,
        contact_failure: section.read("contact_failure", Field::chance)?,
    })
}

fn read_links(section: &Section, network: &Network) -> Result<Vec<LinkIndex>, Problem> {
    let (senders, receivers) = (section.nodes("from", network)?, section.nodes("to", network)?);
    let wanted: HashSet<_> = receivers.iter().collect();
    let outgoing = senders.iter().flat_map(|&from| network.outgoing(from));
    let links: Vec<_> = outgoing.filter(|&link| wanted.contains(&network.links[link].to)).collect();
    if links.is_empty() {
        let [from, to] = [senders, receivers].map(|nodes| match nodes[..] {
            [node] => network.label(network.nodes[node]),
            _ => "any of these".to_owned(),
        });
        let cause = format!("the plan has no contact from {from} to {to}");
        return Err(section.field().problem(cause, "links are one-way: `from` sends and `to` receives"));
    }
    Ok(links)
}
