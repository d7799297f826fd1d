//! `[[link]]` and `[[outage]]`: what the plan does not say about the links.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use super::failures::is_within;
use super::injected::Disorder;
use super::nodes::NO_NODES;
use super::schema::TopKeys;
use crate::deployment::Connection;
use crate::hdtn::config::ConvergenceLayer;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{KeySpec, Keys, Shape, chance, table, time, unread, variant};
use crate::plan::{LinkIndex, Network, parts_outside};
use crate::scenario::models::convergence::{Layer, LayerKeys, LayerKind, UsualLayers};
use crate::scenario::models::impairment::{Code, ImpairmentKeys, Impairments};
use crate::scenario::models::unplanned::Breakdowns;
use crate::units::{Rate, Time};

table! {
    pub struct LinkEnds<'a> {
        pub from: Field<'a> = unread(Shape::Node.or_list()), "The sending node", required NO_NODES;
        pub to: Field<'a> = unread(Shape::Node.or_list()), "The receiving node", required NO_NODES;
    }

    pub(super) struct SpanKeys<'a> {
        start: Time = time(), "When it begins", or Time::ZERO;
        end: Option<(Time, Field<'a>)> = time().placed(), "When it is over";
    }

    struct FailureKeys {
        contact_failure: Option<f64> = chance(), "The chance that a contact does not happen";
    }

    struct ReportKeys<'a> {
        told_by: Option<(OutageReport, Field<'a>)> = variant().placed(),
            "How HDTN's router hears of the link's outages";
    }
}

pub(super) fn link_keys() -> Vec<KeySpec> {
    [
        LinkEnds::keys(),
        ImpairmentKeys::keys(),
        LayerKeys::keys(),
        Breakdowns::keys(),
        FailureKeys::keys(),
        Disorder::keys(),
    ]
    .concat()
}

pub(super) fn outage_keys() -> Vec<KeySpec> {
    [LinkEnds::keys(), SpanKeys::keys(), ReportKeys::keys()].concat()
}

/// How HDTN's router hears of a link's outages. Any other router hears of them all alike.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    serde::Serialize,
    strum::EnumString,
    strum::IntoStaticStr,
    strum::VariantNames,
)]
#[strum(serialize_all = "snake_case")]
pub enum OutageReport {
    /// Egress reports each outage.
    #[default]
    LinkStatus,
    /// The outduct is listed as down from the start, and egress reports the rest.
    InitiallyDown,
    /// An operator reports each outage, through the API.
    Command,
    /// The node has no outduct for the link.
    NoOutduct,
}

impl OutageReport {
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn is_by_egress(self) -> bool {
        matches!(self, Self::LinkStatus | Self::InitiallyDown)
    }

    pub fn named(name: &str) -> Option<Self> {
        name.parse().ok()
    }

    fn check(self, field: &Field, span: &Range<Time>) -> Result<Self, Problem> {
        let is_late = matches!(self, Self::InitiallyDown | Self::NoOutduct) && span.start > Time::ZERO;
        field.refuse_if(is_late, "this is for an outage that begins at time 0", "leave out `start`")?;
        let is_gained = self == Self::NoOutduct && span.end != Time::NEVER;
        field.refuse_if(is_gained, "a node never gains an outduct", "leave out `end`").map(|()| self)
    }
}

#[derive(Debug, Default)]
pub struct LinkModels {
    pub impairments: Impairments,
    pub code: Code,
    pub disorder: Disorder,
    pub layer: Option<Layer>,
    pub(super) breakdowns: Breakdowns,
    pub(super) contact_failure: Option<f64>,
}

impl LinkModels {
    pub fn layer_kind(&self) -> Option<LayerKind> {
        self.layer.as_ref().map(|layer| layer.kind())
    }

    /// The highest rate of the link's radio, if that has a pace of its own.
    pub fn radio_rate(&self) -> Option<Rate> {
        self.layer.as_ref()?.radio_rate()
    }

    pub fn is_radio(&self) -> bool {
        self.layer_kind().is_some_and(LayerKind::is_radio)
    }

    pub fn is_stream(&self) -> bool {
        self.layer_kind().is_some_and(LayerKind::is_stream)
    }

    pub fn needs_return_link(&self) -> bool {
        self.layer_kind().is_some_and(LayerKind::needs_return_link)
    }
}

#[derive(Clone, Debug, Default)]
pub struct LinkSettings {
    pub models: Arc<LinkModels>,
    /// When the link is out, in order, with no two spans overlapping or touching.
    pub outages: Vec<Range<Time>>,
    pub told: OutageReport,
    /// When the link is up by a contact that no router knows of, in order.
    pub opportunities: Vec<Range<Time>>,
    /// When the link is up by the plan and not by the actual plan, and so loses what is sent, in order.
    pub gaps: Vec<Range<Time>>,
    /// The layer between HDTN's nodes, modelled or real.
    pub layer: ConvergenceLayer,
    /// Its ducts, if either end has a config of its own.
    pub connection: Option<Arc<Connection>>,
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

    /// Whether what is sent from `start` until `end` falls partly in a gap.
    pub fn meets_gap(&self, start: Time, end: Time) -> bool {
        let next = self.gaps.get(self.gaps.partition_point(|gap| gap.end <= start));
        next.is_some_and(|gap| gap.start <= start || gap.start < end)
    }

    /// The parts of `span` that no outage has.
    pub fn without_outages(&self, span: Range<Time>) -> Vec<Range<Time>> {
        parts_outside(span, &self.outages).collect()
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
    keys: &TopKeys,
    network: &Network,
    layers: &UsualLayers,
) -> Result<Vec<LinkSettings>, Problem> {
    let layer = layers.hf.clone().or(layers.csma.clone());
    let usual =
        LinkSettings { models: LinkModels { layer, ..Default::default() }.into(), ..Default::default() };
    let mut links = vec![usual; network.links.len()];
    let mut seen = HashSet::new();
    let mut sections = Vec::from_iter(&keys.link);
    // An entry that says "all" is for the links that have no narrower one.
    let is_for_all = |section: &Section, key| section.get(key).is_some_and(|end| end.means_all(network));
    let narrowness = |it: &Section| ["from", "to"].into_iter().filter(|key| !is_for_all(it, *key)).count();
    sections.sort_by_key(|section| narrowness(section));
    for section in sections {
        let (models, narrowness) = (Arc::new(read_models(section, layers)?), narrowness(section));
        for link in read_links(section, network)? {
            let problem = |cause: &str, remedy| {
                Err(section.problem(format!("{} {cause}", link_name(network, link)), remedy))
            };
            if !seen.insert((link, narrowness)) {
                return problem("has an entry already", "merge the two");
            } else if models.needs_return_link() && network.way_back(link).is_none() {
                let cause = "has no return link, which its acknowledgements need";
                return problem(cause, "add a contact the other way");
            }
            links[link].models = models.clone();
        }
    }
    let radio_back =
        |link| Some(links[network.way_back(link)?].models.layer_kind()?).filter(|it| it.is_radio());
    let mut acknowledged = (0..links.len()).filter(|&link| links[link].models.needs_return_link());
    if let Some((link, kind)) = acknowledged.find_map(|link| Some((link, radio_back(link)?))) {
        let title = if kind == LayerKind::Hf { "HF radio" } else { "on the shared channel" };
        let (name, key) = (link_name(network, link), <&str>::from(kind));
        let cause = format!("{name} needs its return link for acknowledgements, but that is {title}");
        return Err(top
            .require("link", "")?
            .problem(cause, format!("set {key} = false for both directions")));
    }
    for section in &keys.outage {
        let span = read_span(section)?;
        let told = ReportKeys::read(section)?.told_by.map(|(told, at)| told.check(&at, &span)).transpose()?;
        for link in read_links(section, network)? {
            let settings = &mut links[link];
            if told.is_some_and(|told| ![told, OutageReport::LinkStatus].contains(&settings.told)) {
                let cause = format!("another outage of {} has another `told_by`", link_name(network, link));
                return Err(section.problem(cause, "it holds for all of a link's outages; give one"));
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
    let SpanKeys { start, end } = Keys::read(section)?;
    let Some((end, field)) = end else { return Ok(start..Time::NEVER) };
    let cause = format_args!("not after the start at {start} s");
    field.refuse_if(end <= start, cause, "give the time at which it ends").map(|()| start..end)
}

fn read_models(section: &Section, layers: &UsualLayers) -> Result<LinkModels, Problem> {
    let (layer, errors) = (layers.for_link(section)?, ImpairmentKeys::read(section)?);
    let (breakdowns, FailureKeys { contact_failure }) = (Breakdowns::checked(section)?, Keys::read(section)?);
    Ok(LinkModels {
        impairments: errors.models(),
        code: errors.fec,
        disorder: Disorder::checked(section)?,
        layer,
        breakdowns,
        contact_failure,
    })
}

pub(super) fn read_links(section: &Section, network: &Network) -> Result<Vec<LinkIndex>, Problem> {
    let LinkEnds { from, to } = Keys::read(section)?;
    let (senders, receivers) = (from.nodes(network)?, to.nodes(network)?);
    let (starts, ends) = (HashSet::<_>::from_iter(&senders), HashSet::<_>::from_iter(&receivers));
    // At a hub, one side has far fewer links to look through than the other.
    let is_out_shorter = senders.iter().map(|&it| network.outgoing(it).len()).sum::<usize>()
        <= receivers.iter().map(|&it| network.incoming(it).len()).sum();
    let mut links: Vec<_> = match is_out_shorter {
        true => starts.iter().flat_map(|&&from| network.outgoing(from)).collect(),
        false => ends.iter().flat_map(|&&to| network.incoming(to)).copied().collect(),
    };
    links
        .retain(|&link| starts.contains(&network.links[link].from) && ends.contains(&network.links[link].to));
    links.sort_unstable();
    if links.is_empty() {
        let [from, to] = [senders, receivers].map(|nodes| match nodes[..] {
            [node] => network.label(network.nodes[node]),
            _ => "any of these".to_owned(),
        });
        let cause = format!("the plan has no contact from {from} to {to}");
        return Err(section.problem(cause, "links are one-way: `from` sends and `to` receives"));
    }
    Ok(links)
}
