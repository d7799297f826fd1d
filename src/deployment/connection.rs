//! Which induct answers an outduct, and what the two ends disagree on.

use super::DefectKind::{self, LayerMismatch, LtpEngine, LtpReports, NoInduct, NoOutduct, Tls};
use super::{Defect, Deployment, Member};
use crate::hdtn::LARGEST_DATAGRAM;
use crate::hdtn::config::{ConvergenceLayer, Side, Table};
use crate::units::{NodeId, Size};

/// An outduct that has this key is followed in full: its neighbour may send bundles back along its connection.
pub const TWO_WAY: &str = "tcpclAllowOpportunisticReceiveBundles";
const LARGEST_BUNDLE: &str = "maxBundleSizeBytes";
const LARGEST_SEGMENT: &str = "maxLtpReceiveUdpPacketSizeBytes";
const MTU: &str = "ltpDataSegmentMtu";
const SERVICE: &str = "clientServiceId";
/// About what an LTP segment has beside its data.
const SEGMENT_HEADER: u64 = 20;

/// A link of which one end or both have a config of their own. We supply an end that has no entry there.
#[derive(Clone, Debug, Default)]
pub struct Connection {
    pub outduct: Option<Table>,
    /// The induct that gets what the outduct sends, whether or not it can make sense of that.
    pub induct: Option<Table>,
    pub layer: Option<ConvergenceLayer>,
    pub breach: Option<(Breach, Defect)>,
    /// The largest bundle that the receiver takes, and why.
    pub largest: Option<(Size, Defect)>,
}

/// How a link fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Breach {
    NoOutduct,
    /// No bundle gets into the receiver.
    Unheard,
    /// LTP's reports do not get back.
    Unanswered,
}

pub(super) fn layer_name(duct: &Table) -> String {
    duct.text("convergenceLayer").unwrap_or_default()
}

fn layer_of(duct: &Table) -> Option<ConvergenceLayer> {
    ConvergenceLayer::like(&layer_name(duct))
}

/// Whether the port at `key` is one of TCP, and its number. `None` for a layer that does not use the network.
pub fn port_of(duct: &Table, key: &str) -> Option<(bool, u16)> {
    let layer = layer_of(duct).filter(|_| !ConvergenceLayer::is_local(&layer_name(duct)))?;
    Some((layer.is_over_tcp(), u16::try_from(duct.whole(key)?).ok()?))
}

fn differ([one, other]: [Option<u64>; 2]) -> Option<[u64; 2]> {
    one.zip(other).filter(|(one, other)| one != other).map(Into::into)
}

/// The engine that an outduct says it is, and the one that an induct expects, if they differ.
fn other_engine(outduct: &Table, induct: &Table) -> Option<[u64; 2]> {
    differ([outduct.whole("thisLtpEngineId"), induct.whole("remoteLtpEngineId")])
}

/// How well an induct answers an outduct, if it gets its bytes at all.
pub(super) fn fit(outduct: &Table, induct: &Table) -> Option<(bool, bool)> {
    let (port, is_alike) = (port_of(outduct, "remotePort"), layer_name(outduct) == layer_name(induct));
    let is_reached = if port.is_some() { port == port_of(induct, "boundPort") } else { is_alike };
    is_reached
        .then(|| (is_alike || layer_of(outduct) == layer_of(induct), other_engine(outduct, induct).is_none()))
}

fn has_certificate(induct: &Table) -> bool {
    // HDTN reads a path as one word, and otherwise has none.
    let is_named = |key| induct.text(key).is_some_and(|name| name.split_whitespace().count() == 1);
    is_named("certificatePemFile") && is_named("privateKeyPemFile")
}

impl Connection {
    pub fn is_two_way(&self) -> bool {
        self.layer.is_some_and(ConvergenceLayer::is_tcpcl)
            && self.outduct.as_ref().is_some_and(|it| it.has(TWO_WAY))
    }

    /// Whether what crosses the link is lost on the receiver. If a pipeline or TLS is at fault, nothing should cross at all.
    pub fn is_unheard(&self) -> bool {
        matches!(&self.breach, Some((Breach::Unheard, defect)) if ![DefectKind::Pipeline, Tls].contains(&defect.kind))
    }

    /// The outduct, if it throws away the bundles that come back to it.
    pub fn discarder(&self) -> Option<&Table> {
        self.outduct.as_ref().filter(|it| self.is_two_way() && !it.is_set(TWO_WAY))
    }
}

impl Deployment {
    /// `None` if neither end has a config. `wanted` is the layer of an outduct that names none, if that is settled.
    /// `taken` has the LTP inducts that have been given to such outducts, since each is for one.
    pub fn connection(
        &self,
        [from, to]: [NodeId; 2],
        wanted: Option<ConvergenceLayer>,
        taken: &mut Vec<Table>,
    ) -> Option<Connection> {
        let ends = [self.at(from).first(), self.at(to).first()];
        let (outduct, inducts) = (self.outduct(from, to), self.ducts(to, Side::Induct));
        let layer = outduct.as_ref().and_then(layer_of).or(wanted);
        let mut it = ends.iter().any(Option::is_some).then(|| Connection {
            outduct,
            layer,
            ..Connection::default()
        })?;
        if let (Some(config), None, Some(_)) =
            (ends[0].and_then(|it| it.configs.last()), &it.outduct, self.ducts(from, Side::Outduct))
        {
            let message = format!(
                "node {from} has no outduct to node {to}, so it keeps the bundles that are routed there"
            );
            let remedy =
                format!("add one with a nextHopNodeId of {to}, or take those contacts out of the plan");
            let defect = config.ducts_of(Side::Outduct).unwrap_or(config.clone()).error(
                NoOutduct,
                "outductVector",
                message,
                remedy,
            );
            return Some(Connection { breach: Some((Breach::NoOutduct, defect.at(from))), ..it });
        }
        let is_bound = |duct: &Table| duct.has("boundPort") || ConvergenceLayer::is_local(&layer_name(duct));
        let is_addressed = |duct: &&Table| {
            port_of(duct, "remotePort").is_some() || ConvergenceLayer::is_local(&layer_name(duct))
        };
        match (it.outduct.as_ref().filter(is_addressed), inducts) {
            (Some(outduct), Some(inducts)) if inducts.iter().all(is_bound) => {
                it.induct = inducts
                    .iter()
                    .filter(|it| fit(outduct, it).is_some())
                    .rev()
                    .max_by_key(|it| fit(outduct, it))
                    .cloned();
                it.breach = mismatch(to, outduct, it.induct.as_ref(), &inducts);
            }
            (_, inducts) => {
                it.induct = inducts.into_iter().flatten().find(|induct| self.is_free(induct, &it, taken));
                it.layer = it.layer.or(it.induct.as_ref().and_then(layer_of));
                taken.extend(it.induct.clone());
                if let Some(config) = ends[1]
                    .filter(|_| it.induct.is_none() && self.is_of_applications(to))
                    .and_then(|it| it.configs.first())
                {
                    let message = format!(
                        "the application on node {to} has no induct for node {from}, so no bundle gets across"
                    );
                    it.breach = Some((
                        Breach::Unheard,
                        config.error(NoInduct, "inductVector", message, "give it one").at(to),
                    ));
                }
            }
        }
        if let Some(config) = ends[1].filter(|it| it.is_deaf()).and_then(Member::config) {
            let message =
                format!("node {to} has no outduct, and HDTN then opens no induct, so nothing reaches it");
            let remedy = "give it an outduct, even if that is never used";
            it.breach = Some((
                Breach::Unheard,
                config.table("outductsConfig").error(NoInduct, "outductVector", message, remedy).at(to),
            ));
        }
        let own = self.at(from).iter().find_map(|member| member.of_outduct(it.outduct.as_ref()?));
        let further = own
            .or_else(|| of_tls(&it, [from, to]))
            .or_else(|| of_service(&it, to))
            .map(|defect| (Breach::Unheard, defect));
        it.breach = it.breach.take().or(further).map(|(how, defect)| (how, defect.at(from)));
        it.largest = self.largest(&it, to, None);
        Some(it)
    }

    fn only_sends(&self, node: NodeId) -> bool {
        self.is_of_applications(node) && self.ducts(node, Side::Induct).is_none_or(|it| it.is_empty())
    }

    /// Whether an outduct that has no address can be given this induct.
    fn is_free(&self, induct: &Table, connection: &Connection, taken: &[Table]) -> bool {
        let outducts = || self.members().flat_map(|it| it.ducts(Side::Outduct)).flatten();
        let is_for_another = || {
            let is_addressed = |it: &Table| it.has("remotePort") && fit(it, induct) == Some((true, true));
            induct.has("boundPort")
                && (taken.iter().any(|it| it.is(induct)) || outducts().any(|it| is_addressed(&it)))
        };
        let can_encrypt = connection.outduct.as_ref().is_some_and(|it| it.is_set("tryUseTls"));
        layer_of(induct).is_some_and(|layer| {
            connection.layer.is_none_or(|wanted| wanted == layer)
                && (layer != ConvergenceLayer::Ltp || !is_for_another())
        }) && !ConvergenceLayer::is_local(&layer_name(induct))
            && (can_encrypt || connection.outduct.is_some() || !induct.is_set("tlsIsRequired"))
    }

    pub(super) fn of_connection(
        &self,
        [from, to]: [NodeId; 2],
        it: &Connection,
        has_contacts: bool,
    ) -> Vec<Defect> {
        let back = self.outduct(to, from).filter(|it| it.has(TWO_WAY));
        let mut all = Vec::from_iter(match it.breach.clone() {
            // An application reads no plan.
            Some((Breach::NoOutduct, _)) if !has_contacts || self.is_of_applications(from) => None,
            Some((Breach::NoOutduct, defect)) if back.as_ref().is_some_and(|it| it.is_set(TWO_WAY)) => {
                let message = format!(
                    "node {from} has no outduct to node {to}, so only bundles for {to} itself get there, along that node's connection"
                );
                Some(Defect { message, ..defect.mild() })
            }
            Some((Breach::NoOutduct, defect)) if self.only_sends(to) => {
                let message = format!(
                    "node {from} has no outduct to node {to}, which only sends, so those contacts are not used"
                );
                Some(Defect { message, ..defect.mild() })
            }
            breach => breach.map(|it| it.1),
        });
        let Some(outduct) = it.outduct.as_ref().filter(|_| it.breach.is_none()) else { return all };
        let sent = self.at(from).iter().find_map(|it| it.config()?.whole(LARGEST_BUNDLE));
        let most = if it.layer == Some(ConvergenceLayer::Udp) { LARGEST_DATAGRAM.0 } else { u64::MAX };
        let is_felt = |(size, defect): &(Size, Defect)| {
            size.0 < sent.unwrap_or(if defect.key == LARGEST_BUNDLE { 0 } else { most }).min(most)
        };
        all.extend(it.largest.clone().filter(is_felt).map(|it| it.1));
        if it.is_two_way() && self.outduct(to, from).is_some() && !self.is_of_applications(to) {
            let cause = format!(
                "node {to} sends the bundles for node {from} back along this connection, and not by its own outduct"
            );
            all.push(
                match it.discarder() {
                    Some(_) => outduct.error(
                        DefectKind::TwoWay,
                        TWO_WAY,
                        format!("{cause}; with {TWO_WAY} false they are thrown away"),
                        "set it to true",
                    ),
                    None => outduct.warning(
                        DefectKind::TwoWay,
                        TWO_WAY,
                        format!("{cause}, whatever the plan says"),
                        "use stcp or ltp if they are to wait for their contacts",
                    ),
                }
                .at(from),
            );
        }
        all
    }
}

fn mismatch(to: NodeId, outduct: &Table, induct: Option<&Table>, all: &[Table]) -> Option<(Breach, Defect)> {
    let (name, layer) = (layer_name(outduct), layer_of(outduct)?);
    let port = outduct.whole("remotePort").map(|port| format!(" on port {port}")).unwrap_or_default();
    let fate =
        if layer == ConvergenceLayer::Udp { "all that it sends is lost" } else { "no bundle gets across" };
    let on_the_same_port =
        || all.iter().find(|it| it.has("boundPort") && it.whole("boundPort") == outduct.whole("remotePort"));
    let alike = all.iter().find(|it| layer_of(it) == Some(layer));
    let defect = match (induct.or_else(|| on_the_same_port().filter(|_| alike.is_none())), alike) {
        (None, alike) => {
            let remedy = match alike.and_then(|it| Some((it.whole("boundPort")?, it.place("boundPort")))) {
                Some((theirs, place)) => {
                    format!("set remotePort to {theirs}, which is the boundPort at {place}")
                }
                None => format!("give node {to} an induct over {name}{port}"),
            };
            outduct.error(
                NoInduct,
                "remotePort",
                format!("no induct of node {to} listens at this remotePort for {name}{port}, so {fate}"),
                remedy,
            )
        }
        (Some(induct), _) if layer_of(induct) != Some(layer) => {
            let (theirs, place) = (layer_name(induct), induct.place("convergenceLayer"));
            let message = format!(
                "this convergenceLayer is {name}, and that of node {to}'s induct{port} is {theirs} ({place}), so {fate}"
            );
            outduct.error(LayerMismatch, "convergenceLayer", message, "give both ends the same layer")
        }
        (Some(induct), _) => match other_engine(outduct, induct) {
            Some([ours, theirs]) => {
                let place = induct.place("remoteLtpEngineId");
                let message = format!(
                    "thisLtpEngineId is {ours}, and the induct of node {to} takes only the engine {theirs} ({place}), so {fate}"
                );
                outduct.error(LtpEngine, "thisLtpEngineId", message, "make it the induct's remoteLtpEngineId")
            }
            None => {
                let (key, ports) = (
                    "ltpRemoteUdpPort",
                    [induct.whole("ltpRemoteUdpPort"), outduct.whole("ltpSenderBoundPort")],
                );
                let [theirs, ours] = differ(ports).filter(|_| name != "ltp_over_ipc")?;
                let message = format!(
                    "{key} is {theirs}, and the outduct listens on port {ours} ({}), so it hears no report, and takes the link to be down",
                    outduct.place("ltpSenderBoundPort")
                );
                return Some((
                    Breach::Unanswered,
                    induct.error(LtpReports, key, message, "make it the outduct's ltpSenderBoundPort").at(to),
                ));
            }
        },
    };
    Some((Breach::Unheard, defect))
}

fn of_service(Connection { outduct, induct, .. }: &Connection, to: NodeId) -> Option<Defect> {
    let (outduct, induct) = outduct.as_ref().zip(induct.as_ref())?;
    let [ours, theirs] = differ([outduct, induct].map(|it| it.whole(SERVICE)))?;
    let message = format!(
        "{SERVICE} is {ours}, and the induct of node {to} cancels each session that is not for {theirs} ({})",
        induct.place(SERVICE)
    );
    Some(outduct.error(LtpEngine, SERVICE, message, "give both ends the same"))
}

/// After `BaseClass_ContactHeaderCallback`: a session has TLS only if the outduct tries it and the induct has a certificate.
fn of_tls(Connection { outduct, induct, layer, .. }: &Connection, [from, to]: [NodeId; 2]) -> Option<Defect> {
    let (tries, can) = (
        outduct.as_ref().is_some_and(|it| it.is_set("tryUseTls")),
        induct.as_ref().is_none_or(has_certificate),
    );
    let ends = [(induct, to), (outduct, from)].map(|(duct, node)| Some((duct.as_ref()?, node)));
    let (strict, node) = ends.into_iter().flatten().find(|it| it.0.is_set("tlsIsRequired"))?;
    let (cause, remedy) = match (can, tries) {
        _ if *layer != Some(ConvergenceLayer::Tcpcl) => return None,
        (false, _) => (
            format!("the induct of node {to} has no certificate"),
            "give the induct a certificatePemFile and a privateKeyPemFile, with no space in their paths",
        ),
        (true, false) => {
            (format!("the outduct of node {from} does not try TLS"), "set the outduct's tryUseTls to true")
        }
        (true, true) => return None,
    };
    let message = format!("tlsIsRequired is true, and {cause}, so no session opens from {from} to {to}");
    Some(strict.error(Tls, "tlsIsRequired", message, remedy).at(node))
}

impl Deployment {
    /// The largest bundle that gets into node `to`, and why. `used` has the values that a run gives the two ends, where
    /// their own configs may lack them or give way.
    pub fn largest(
        &self,
        Connection { outduct, induct, layer, .. }: &Connection,
        to: NodeId,
        used: Option<&Table>,
    ) -> Option<(Size, Defect)> {
        let receiver = self.at(to).first().and_then(Member::config);
        let in_force = |own: Option<&Table>, key| match used.filter(|it| it.has(key)) {
            Some(used) if own.is_none_or(|own| own.whole(key) != used.whole(key)) => Some(used.clone()),
            _ => own.cloned(),
        };
        let limit = |own: Option<&Table>, key, fate: &str, remedy: &str| {
            let table = in_force(own, key)?;
            let bytes = table.whole(key)?;
            Some((
                Size(bytes),
                table.warning(DefectKind::Size, key, format!("{key} is {bytes}, so {fate}"), remedy),
            ))
        };
        let of_layer = match layer {
        Some(ConvergenceLayer::Udp) => {
            let fate = "a larger datagram is cut short, and its bundle is lost";
            limit(induct.as_ref(), "numRxCircularBufferBytesPerElement", fate, "give 65535")
        }
        Some(ConvergenceLayer::Ltp) => in_force(outduct.as_ref(), MTU).and_then(|sender| {
            let (mtu, place) = (sender.whole(MTU)?, sender.place(MTU));
            let fate = format!("a full segment, with its header and an {MTU} of {mtu} ({place}), is cut short, and its bundle never arrives");
            let of_receiver = limit(receiver, LARGEST_SEGMENT, &fate, &format!("give at least {}", mtu.saturating_add(100)));
            let message = format!("{MTU} is {mtu}, so a full segment does not fit a datagram, and its bundle never arrives");
            let of_udp = (LARGEST_DATAGRAM, sender.error(DefectKind::Size, MTU, message, "give at most 65400"));
            let (Size(bytes), defect) = of_receiver.filter(|it| it.0 < of_udp.0).unwrap_or(of_udp);
            let defect = Defect { severity: super::Severity::Error, ..defect };
            (bytes < mtu.saturating_add(SEGMENT_HEADER)).then_some((Size(bytes.saturating_sub(SEGMENT_HEADER)), defect))
        }),
        _ => None,
    };
        let of_node = limit(
            receiver,
            LARGEST_BUNDLE,
            "a larger bundle from a neighbour is lost here",
            "give all nodes the same",
        );
        of_layer.into_iter().chain(of_node).min_by_key(|it| it.0).map(|(size, defect)| (size, defect.at(to)))
    }
}
