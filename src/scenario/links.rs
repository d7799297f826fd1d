//! `[[link]]` and `[[outage]]`: what the plan does not say about the links.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use super::failures::is_within;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
use crate::plan::{LinkIndex, Network};
use crate::scenario::models::convergence::{DEFINITIONS, Definition, Kind, Layer};
use crate::scenario::models::impairment::{self, Code, Impairments};
use crate::scenario::models::unplanned::Breakdowns;
use crate::units::{Rate, Time};

pub(super) fn end_keys() -> Vec<Key> {
    vec![
        key("from", Shape::Node.or_list(), "The sending node").required(),
        key("to", Shape::Node.or_list(), "The receiving node").required(),
    ]
}

pub(super) fn span_keys() -> Vec<Key> {
    vec![key("start", Shape::Quantity, "When it begins"), key("end", Shape::Quantity, "When it is over")]
}

pub(super) fn link_keys() -> Vec<Key> {
    let layers = DEFINITIONS.iter().map(|definition| (definition.link_key)()).collect();
    let failure = vec![key("contact_failure", Shape::Chance, "The chance that a contact does not happen")];
    [end_keys(), impairment::link_keys(), layers, Breakdowns::keys(), failure].concat()
}

pub(super) fn outage_keys() -> Vec<Key> {
    let told_by =
        key("told_by", Shape::one_of(&OutageReport::NAMES), "How HDTN's router hears of the link's outages");
    [end_keys(), span_keys(), vec![told_by]].concat()
}

/// How HDTN's router hears of a link's outages. Any other router hears of them all alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub enum OutageReport {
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

impl OutageReport {
    const ALL: [Self; 4] = [Self::LinkStatus, Self::InitiallyDown, Self::Command, Self::NoOutduct];
    pub const NAMES: [&str; 4] = ["link_status", "initially_down", "command", "no_outduct"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub fn is_by_egress(self) -> bool {
        matches!(self, Self::LinkStatus | Self::InitiallyDown)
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
    pub layer: Option<Layer>,
    pub(super) breakdowns: Option<Breakdowns>,
    pub(super) contact_failure: Option<f64>,
}

impl LinkModels {
    pub fn layer_kind(&self) -> Option<Kind> {
        self.layer.as_ref().map(|layer| layer.kind())
    }

    /// The highest rate of its radio, if that has a pace of its own.
    pub fn radio_rate(&self) -> Option<Rate> {
        self.layer.as_ref()?.radio_rate()
    }

    pub fn is_radio(&self) -> bool {
        self.layer_kind().is_some_and(Kind::is_radio)
    }

    pub fn is_stream(&self) -> bool {
        self.layer_kind().is_some_and(Kind::is_stream)
    }

    pub fn needs_return_link(&self) -> bool {
        self.layer_kind().is_some_and(Kind::needs_return_link)
    }
}

/// By definition: the layer that its table gives every link.
pub(super) struct UsualLayers(Vec<Option<Layer>>);

impl UsualLayers {
    pub fn read(top: &Section) -> Result<Self, Problem> {
        let read =
            DEFINITIONS.iter().map(|definition| definition.table.map_or(Ok(None), |(_, read)| read(top)));
        read.collect::<Result<_, _>>().map(Self)
    }

    pub fn has_radio(&self) -> bool {
        self.0.iter().flatten().any(|layer| layer.radio_rate().is_some())
    }

    fn for_link(&self, section: &Section) -> Result<Option<Layer>, Problem> {
        let mut chosen = None::<(&Definition, Layer)>;
        for (definition, usual) in DEFINITIONS.iter().zip(&self.0) {
            if let Some((first, _)) = &chosen {
                let needed = format!(
                    "{} = false, since a link has one convergence layer, and this has {}",
                    (first.link_key)().name,
                    first.title
                );
                let name = (definition.link_key)().name;
                section.only_if(
                    section.get(name).is_some_and(|it| it.flag() == Ok(false)),
                    &[name],
                    &needed,
                )?;
            } else {
                chosen = (definition.read_link)(section, usual.as_ref())?.map(|layer| (definition, layer));
            }
        }
        Ok(chosen.map(|(_, layer)| layer))
    }
}

#[derive(Clone, Debug, Default)]
pub struct LinkSettings {
    pub models: Arc<LinkModels>,
    /// In order, none overlapping or touching.
    pub outages: Vec<Range<Time>>,
    pub told: OutageReport,
    /// When it is up by a contact that no router knows of. In order, like the outages.
    pub opportunities: Vec<Range<Time>>,
    /// When it is up by the plan and not by the actual plan, so that it loses what is sent. In order too.
    pub gaps: Vec<Range<Time>>,
}

impl LinkSettings {
    pub fn is_out(&self, time: Time) -> bool {
        is_within(&self.outages, time)
    }

    /// The start of the first outage that has not ended by `time`.
    pub fn next_outage(&self, time: Time) -> Time {
        let outage = self.outages.get(self.outages.partition_point(|outage| outage.end <= time));
        outage.map_or(Time::NEVER, |outage| outage.start)
    }

    pub fn is_opportune(&self, time: Time) -> bool {
        is_within(&self.opportunities, time)
    }

    /// For what is sent from `start` until `end`.
    pub fn meets_gap(&self, start: Time, end: Time) -> bool {
        let next = self.gaps.get(self.gaps.partition_point(|gap| gap.end <= start));
        next.is_some_and(|gap| gap.start <= start || gap.start < end)
    }

    /// The parts of `span` that no outage has.
    pub fn without_outages(&self, mut span: Range<Time>) -> Vec<Range<Time>> {
        let mut parts = Vec::new();
        let later = &self.outages[self.outages.partition_point(|outage| outage.end <= span.start)..];
        for outage in later.iter().take_while(|outage| outage.start < span.end) {
            parts.push(span.start..outage.start);
            span.start = outage.end;
        }
        parts.push(span);
        parts.retain(|part| !part.is_empty());
        parts
    }

    /// The first moment after `time` at which an outage, an opportunity or a gap begins or ends.
    pub fn next_edge(&self, time: Time) -> Time {
        let next = |spans: &[Range<Time>]| match spans.get(spans.partition_point(|span| span.end <= time)) {
            Some(span) if span.start > time => span.start,
            span => span.map_or(Time::NEVER, |span| span.end),
        };
        next(&self.outages).min(next(&self.opportunities)).min(next(&self.gaps))
    }
}

pub(super) fn read(
    top: &Section,
    network: &Network,
    layers: &UsualLayers,
) -> Result<Vec<LinkSettings>, Problem> {
    let layer = layers.0.iter().flatten().next().cloned();
    let usual =
        LinkSettings { models: LinkModels { layer, ..Default::default() }.into(), ..Default::default() };
    let mut links = vec![usual; network.links.len()];
    let mut seen = HashSet::new();
    let mut sections = top.sections("link", &link_keys())?;
    // An entry that says "all" is for the links that have no narrower one.
    let narrowness = |section: &Section| {
        ["from", "to"]
            .iter()
            .filter(|key| !section.get(key).is_some_and(|end| end.means_all(network)))
            .count()
    };
    sections.sort_by_key(narrowness);
    for section in sections {
        let models = Arc::new(read_models(&section, layers)?);
        for link in read_links(&section, network)? {
            let problem = |cause: &str, remedy| {
                Err(section.field().problem(format!("{} {cause}", link_name(network, link)), remedy))
            };
            if !seen.insert((link, narrowness(&section))) {
                return problem("has an entry already", "merge the two");
            } else if models.needs_return_link() && network.way_back(link).is_none() {
                return problem(
                    "has no return link, which its acknowledgements need",
                    "add a contact the other way",
                );
            }
            links[link].models = models.clone();
        }
    }
    let radio_back =
        |link| Some(links[network.way_back(link)?].models.layer_kind()?).filter(|it| it.is_radio());
    let mut acknowledged = (0..links.len()).filter(|&link| links[link].models.needs_return_link());
    if let Some((link, kind)) = acknowledged.find_map(|link| Some((link, radio_back(link)?))) {
        let (title, key) =
            if kind == Kind::Hf { ("HF radio", "hf") } else { ("on the shared channel", "csma") };
        let cause = format!(
            "{} needs its return link for acknowledgements, but that is {title}",
            link_name(network, link)
        );
        return Err(top
            .require("link", "")?
            .problem(cause, format!("set {key} = false for both directions")));
    }
    for section in top.sections("outage", &outage_keys())? {
        let span = read_span(&section)?;
        let told = section.read("told_by", |field| OutageReport::read(field, &span))?;
        for link in read_links(&section, network)? {
            let settings = &mut links[link];
            if told.is_some_and(|told| ![told, OutageReport::LinkStatus].contains(&settings.told)) {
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

fn read_models(section: &Section, layers: &UsualLayers) -> Result<LinkModels, Problem> {
    let (layer, code) = (layers.for_link(section)?, Code::read(section)?);
    Ok(LinkModels {
        impairments: impairment::read(section, code)?,
        code,
        layer,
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
