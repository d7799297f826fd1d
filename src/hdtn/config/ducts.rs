//! The keys of a config's outducts and inducts, but for their addresses.

use serde_json::{Value, json};

use super::schema::{Side, is_address, is_of_tls};
use super::{Config, ConfigFile, ConvergenceLayer, FLAG, Keys, lay_over, milliseconds, whole};
use crate::input::Problem;
use crate::units::{NodeId, Time};

/// The node at the other end of a duct, and the link to it.
#[derive(Clone, Copy, Default)]
pub struct Neighbour {
    pub id: NodeId,
    /// The longest light time of the link.
    pub owlt: Time,
    pub layer: ConvergenceLayer,
}

/// The values of an outduct that the model of HDTN's nodes follows.
pub struct OutductConfig {
    pub pipeline_bundles: u64,
    pub pipeline_bytes: u64,
    pub layer: OutductLayer,
}

pub enum OutductLayer {
    Udp { rate_window_us: u64 },
    Stcp,
    Tcpcl,
    Ltp(LtpConfig),
}

pub struct LtpConfig {
    pub rate_window_us: u64,
    pub light_time_ms: u64,
    /// The light time that the timers allow for, with its margin.
    pub one_way: Time,
    pub ping_period: Time,
    pub mtu: u64,
    pub retries: u64,
}

impl ConfigFile {
    /// The entries that hold for the outduct to `to`. A later one outranks an earlier.
    pub(super) fn outducts_to(&self, to: NodeId) -> impl DoubleEndedIterator<Item = &Value> {
        let (all, hop_of) = (self.ducts(Side::Outduct), |duct: &Value| duct.get("nextHopNodeId").map(whole));
        // A whole config is one node's, so its first outduct speaks for the links that it lacks.
        let first = all.first().filter(|_| self.get("myNodeId").is_some());
        let general = first.into_iter().chain(all.iter().filter(move |duct| hop_of(duct).is_none()));
        general.chain(all.iter().filter(move |duct| hop_of(duct) == Some(Some(to.0))))
    }

    /// The name of the layer of the outduct to `to`, if the file gives one.
    pub fn layer_to(&self, to: NodeId) -> Option<&str> {
        self.outducts_to(to).rev().find_map(|duct| duct["convergenceLayer"].as_str())
    }

    pub(super) fn induct_over(&self, layer: ConvergenceLayer) -> Option<&Value> {
        let is_alike = |other: ConvergenceLayer| other == layer || (other.is_tcpcl() && layer.is_tcpcl());
        let fits = |name| ConvergenceLayer::like(name).is_some_and(is_alike);
        self.ducts(Side::Induct).iter().find(|duct| duct["convergenceLayer"].as_str().is_none_or(fits))
    }
}

impl Config {
    /// Refuses an outduct with which HDTN would not start, or would never send.
    pub fn outduct(&self, to: Neighbour) -> Result<OutductConfig, Problem> {
        let keys = Keys(&self.outduct_document(to), self.place());
        let at_least = |key, least, remedy| match keys.whole(key)? {
            value if value < least => Err(keys.misfit(key, remedy)),
            value => Ok(value),
        };
        let twice = "HDTN needs at least twice maxBundleSizeBytes";
        let rate_window_us = || keys.whole("rateLimitPrecisionMicroSec");
        Ok(OutductConfig {
            pipeline_bundles: at_least("maxNumberOfBundlesInPipeline", 2, "give at least 2")?,
            pipeline_bytes: at_least("maxSumOfBundleBytesInPipeline", self.least_pipeline_bytes(), twice)?,
            layer: match to.layer {
                ConvergenceLayer::Udp => OutductLayer::Udp { rate_window_us: rate_window_us()? },
                ConvergenceLayer::Stcp => OutductLayer::Stcp,
                ConvergenceLayer::Tcpcl | ConvergenceLayer::TcpclV3 => OutductLayer::Tcpcl,
                ConvergenceLayer::Ltp => OutductLayer::Ltp(LtpConfig {
                    light_time_ms: keys.whole("oneWayLightTimeMs")?,
                    one_way: keys.milliseconds("oneWayLightTimeMs")?
                        + keys.milliseconds("oneWayMarginTimeMs")?,
                    ping_period: Time::seconds(
                        keys.whole("ltpSenderPingSecondsOrZeroToDisable")?.min(Time::LIMIT.whole_seconds()),
                    ),
                    rate_window_us: rate_window_us()?,
                    mtu: keys.whole("ltpDataSegmentMtu")?,
                    retries: keys.whole("ltpMaxRetriesPerSerialNumber")?,
                }),
            },
        })
    }

    /// The values that limit what gets from this node's outduct into `receiver`.
    pub fn limits_to(&self, to: Neighbour, receiver: &Self) -> Value {
        let (outduct, node) = (self.outduct_document(to), receiver.node_document());
        let keys = [
            (&outduct, "ltpDataSegmentMtu"),
            (&node, "maxLtpReceiveUdpPacketSizeBytes"),
            (&node, "maxBundleSizeBytes"),
        ];
        keys.into_iter().filter_map(|(table, key)| Some((key, table.get(key)?.clone()))).collect()
    }

    /// What messages call the config.
    pub(super) fn place(&self) -> &str {
        self.own.as_ref().map_or(FLAG, |own| &own.place)
    }

    /// How many bundles an induct over UDP holds that we supply.
    pub fn udp_buffer(&self) -> Result<usize, Problem> {
        let elements = Keys(&self.induct_document(Neighbour::default()), self.place())
            .whole("numRxCircularBufferElements")?;
        // A ring buffer keeps one element empty.
        Ok(elements.saturating_sub(1) as usize)
    }

    pub(super) fn outduct_document(&self, to: Neighbour) -> Value {
        let mut outduct = match to.layer {
            ConvergenceLayer::Udp => json!({"rateLimitPrecisionMicroSec": 100_000}),
            ConvergenceLayer::Ltp => json!({
                "rateLimitPrecisionMicroSec": 100_000,
                "ltpDataSegmentMtu": 1_360,
                "ltpCheckpointEveryNthDataSegment": 0,
                "ltpSenderPingSecondsOrZeroToDisable": 15,
                "delaySendingOfDataSegmentsTimeMsOrZeroToDisable": 20,
            }),
            _ => json!({}),
        };
        lay_over(&mut outduct, &keys_of_both_ends(to));
        outduct["maxNumberOfBundlesInPipeline"] = 50.into();
        outduct["maxSumOfBundleBytesInPipeline"] = self.usual_pipeline_bytes().into();
        self.file
            .outducts_to(to.id)
            .for_each(|it| take(&mut outduct, it, (Side::Outduct, to.layer), Share::ForRuns));
        let own = self.own.iter().flat_map(|own| own.ducts.outducts_to(to.id));
        own.for_each(|it| take(&mut outduct, it, (Side::Outduct, to.layer), Share::All));
        self.set_pipeline(&mut outduct);
        outduct
    }

    pub(super) fn set_pipeline(&self, outduct: &mut Value) {
        self.pipeline
            .into_iter()
            .for_each(|it| lay_over(outduct, &json!({"maxNumberOfBundlesInPipeline": it})));
    }

    /// The config of the induct that hears `from`. Only with LTP does each neighbour have one of its own.
    pub(super) fn induct_document(&self, from: Neighbour) -> Value {
        let mut induct = match from.layer {
            ConvergenceLayer::Udp => json!({"numRxCircularBufferElements": 2_000}),
            ConvergenceLayer::Stcp => json!({"numRxCircularBufferElements": 200}),
            ConvergenceLayer::Tcpcl | ConvergenceLayer::TcpclV3 => {
                json!({"numRxCircularBufferElements": 200, "numRxCircularBufferBytesPerElement": 20_000})
            }
            ConvergenceLayer::Ltp => json!({
                "ltpReportSegmentMtu": 1_000,
                "preallocatedRedDataBytes": 2_000,
                "ltpRxDataSegmentSessionNumberRecreationPreventerHistorySize": 1_000,
                "ltpMaxExpectedSimultaneousSessions": 500,
                "delaySendingOfReportSegmentsTimeMsOrZeroToDisable": 20,
            }),
        };
        lay_over(&mut induct, &keys_of_both_ends(from));
        let own = self.own.as_ref().and_then(|own| own.ducts.induct_over(from.layer));
        for theirs in [self.file.induct_over(from.layer), own].into_iter().flatten() {
            take(&mut induct, theirs, (Side::Induct, from.layer), Share::ForRuns);
        }
        induct
    }

    /// Ingress and storage each get half of a pipeline, which has to take the largest bundle.
    fn least_pipeline_bytes(&self) -> u64 {
        self.largest_bundle().map_or(0, |size| size.0.saturating_mul(2))
    }

    pub(super) fn usual_pipeline_bytes(&self) -> u64 {
        self.least_pipeline_bytes().max(50_000_000)
    }
}

fn keys_of_both_ends(Neighbour { owlt, layer, .. }: Neighbour) -> Value {
    match layer {
        ConvergenceLayer::Udp => json!({}),
        ConvergenceLayer::Stcp => json!({"keepAliveIntervalSeconds": 15}),
        ConvergenceLayer::Tcpcl => {
            json!({"keepAliveIntervalSeconds": 15, "tcpclV4MyMaxRxSegmentSizeBytes": 10_000_000})
        }
        ConvergenceLayer::TcpclV3 => {
            json!({"keepAliveIntervalSeconds": 15, "tcpclV3MyMaxTxSegmentSizeBytes": 10_000_000})
        }
        ConvergenceLayer::Ltp => json!({
            "oneWayLightTimeMs": milliseconds(owlt),
            "oneWayMarginTimeMs": 200,
            "ltpMaxRetriesPerSerialNumber": 5,
            "numRxCircularBufferElements": 1_000,
            "clientServiceId": 1,
            "ltpRandomNumberSizeBits": 64,
            "ltpMaxUdpPacketsToSendPerSystemCall": 1,
            "keepActiveSessionDataOnDisk": false,
            "activeSessionDataOnDiskNewFileDurationMs": 2_000,
            "activeSessionDataOnDiskDirectory": "./",
        }),
    }
}

/// Which of an entry's keys a duct takes. It never takes those of another layer.
#[derive(Clone, Copy)]
pub(super) enum Share {
    All,
    /// All but the addresses.
    ForLabs,
    /// Neither those of TLS, whose files are each one node's, nor any that HDTN does not know.
    ForRuns,
}

pub(super) fn take(ours: &mut Value, theirs: &Value, (side, layer): (Side, ConvergenceLayer), share: Share) {
    for (key, value) in theirs.as_object().into_iter().flatten().filter(|it| it.0 != "convergenceLayer") {
        let is_taken = match (share, side.reads(key, layer.hdtn_name())) {
            (_, Some(false)) => false,
            (Share::All, _) => true,
            (Share::ForLabs, _) => !is_address(key),
            (Share::ForRuns, is_read) => is_read.is_some() && !is_address(key) && !is_of_tls(key),
        };
        if is_taken {
            ours[key] = value.clone();
        }
    }
}
