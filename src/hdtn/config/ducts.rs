//! The keys of a config's outducts and inducts, but for their addresses.

use serde_json::{Value, json};

use super::{Config, Keys, lay_over, milliseconds, whole};
use crate::input::Problem;
use crate::units::{NodeId, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ConvergenceLayer {
    #[default]
    Udp,
    Stcp,
    /// TCPCL version 4 (RFC 9174).
    Tcpcl,
    /// LTP's red data over UDP (RFC 5326).
    Ltp,
}

impl ConvergenceLayer {
    pub const ALL: [Self; 4] = [Self::Udp, Self::Stcp, Self::Tcpcl, Self::Ltp];
    pub const NAMES: [&str; 4] = ["udp", "stcp", "tcpcl", "ltp"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub fn is_over_tcp(self) -> bool {
        matches!(self, Self::Stcp | Self::Tcpcl)
    }
}

/// The node at the other end of a duct.
#[derive(Clone, Copy, Default)]
pub struct Neighbour {
    pub id: NodeId,
    /// The longest light time of the link.
    pub owlt: Time,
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
    /// The light time that the timers allow for, with its margin.
    pub one_way: Time,
    pub ping_period: Time,
    pub mtu: u64,
    pub retries: u64,
}

impl Config {
    /// Refuses an outduct with which HDTN would not start, or would never send.
    pub fn outduct(&self, to: Neighbour) -> Result<OutductConfig, Problem> {
        let keys = Keys(&self.outduct_document(to));
        let at_least = |key, least, remedy| match keys.whole(key)? {
            value if value < least => Err(keys.misfit(key, remedy)),
            value => Ok(value),
        };
        let twice = "HDTN needs at least twice maxBundleSizeBytes";
        let rate_window_us = || keys.whole("rateLimitPrecisionMicroSec");
        Ok(OutductConfig {
            pipeline_bundles: at_least("maxNumberOfBundlesInPipeline", 2, "give at least 2")?,
            pipeline_bytes: at_least("maxSumOfBundleBytesInPipeline", self.least_pipeline_bytes(), twice)?,
            layer: match self.layer {
                ConvergenceLayer::Udp => OutductLayer::Udp { rate_window_us: rate_window_us()? },
                ConvergenceLayer::Stcp => OutductLayer::Stcp,
                ConvergenceLayer::Tcpcl => OutductLayer::Tcpcl,
                ConvergenceLayer::Ltp => OutductLayer::Ltp(LtpConfig {
                    one_way: keys.milliseconds("oneWayLightTimeMs")?
                        + keys.milliseconds("oneWayMarginTimeMs")?,
                    ping_period: Time::seconds(keys.whole("ltpSenderPingSecondsOrZeroToDisable")?),
                    rate_window_us: rate_window_us()?,
                    mtu: keys.whole("ltpDataSegmentMtu")?,
                    retries: keys.whole("ltpMaxRetriesPerSerialNumber")?,
                }),
            },
        })
    }

    pub(super) fn udp_buffer(&self) -> Result<Option<usize>, Problem> {
        let elements =
            || Keys(&self.induct_document(Neighbour::default())).whole("numRxCircularBufferElements");
        let elements = (self.layer == ConvergenceLayer::Udp).then(elements).transpose()?;
        // A ring buffer keeps one element empty.
        Ok(elements.map(|elements| elements.saturating_sub(1) as usize))
    }

    pub(super) fn outduct_document(&self, to: Neighbour) -> Value {
        let mut outduct = match self.layer {
            ConvergenceLayer::Udp => json!({"rateLimitPrecisionMicroSec": 100_000}),
            ConvergenceLayer::Stcp => json!({"keepAliveIntervalSeconds": 15}),
            ConvergenceLayer::Tcpcl => {
                json!({"keepAliveIntervalSeconds": 15, "tcpclV4MyMaxRxSegmentSizeBytes": 10_000_000})
            }
            ConvergenceLayer::Ltp => json!({
                "rateLimitPrecisionMicroSec": 100_000,
                "ltpDataSegmentMtu": 1_360,
                "ltpCheckpointEveryNthDataSegment": 0,
                "ltpSenderPingSecondsOrZeroToDisable": 15,
                "delaySendingOfDataSegmentsTimeMsOrZeroToDisable": 20,
            }),
        };
        self.add_ltp_timers(&mut outduct, to);
        outduct["maxNumberOfBundlesInPipeline"] = 50.into();
        outduct["maxSumOfBundleBytesInPipeline"] = self.usual_pipeline_bytes().into();
        let theirs = self.file.ducts("outduct");
        let hop_of = |duct: &Value| duct.get("nextHopNodeId").map(whole);
        // A whole config is one node's, so its first outduct speaks for the links that it lacks.
        let first = theirs.first().filter(|_| self.file.get("myNodeId").is_some());
        let general = first.into_iter().chain(theirs.iter().filter(|duct| hop_of(duct).is_none()));
        let own = theirs.iter().filter(|duct| hop_of(duct) == Some(Some(to.id.0)));
        general.chain(own).for_each(|duct| take_known_keys(&mut outduct, duct));
        if let Some(pipeline) = self.pipeline {
            outduct["maxNumberOfBundlesInPipeline"] = pipeline.into();
        }
        outduct
    }

    /// The config of the induct that hears `from`. Only with LTP does each neighbour have one of its own.
    pub(super) fn induct_document(&self, from: Neighbour) -> Value {
        let mut induct = match self.layer {
            ConvergenceLayer::Udp => json!({"numRxCircularBufferElements": 2_000}),
            ConvergenceLayer::Stcp => {
                json!({"numRxCircularBufferElements": 200, "keepAliveIntervalSeconds": 15})
            }
            ConvergenceLayer::Tcpcl => json!({
                "numRxCircularBufferElements": 200,
                "numRxCircularBufferBytesPerElement": 20_000,
                "keepAliveIntervalSeconds": 15,
                "tcpclV4MyMaxRxSegmentSizeBytes": 10_000_000,
            }),
            ConvergenceLayer::Ltp => json!({
                "ltpReportSegmentMtu": 1_000,
                "preallocatedRedDataBytes": 2_000,
                "ltpRxDataSegmentSessionNumberRecreationPreventerHistorySize": 1_000,
                "ltpMaxExpectedSimultaneousSessions": 500,
                "delaySendingOfReportSegmentsTimeMsOrZeroToDisable": 20,
            }),
        };
        self.add_ltp_timers(&mut induct, from);
        let is_alike = |duct: &&Value| {
            duct["convergenceLayer"].as_str().is_none_or(|it| it.starts_with(self.layer.name()))
        };
        self.file.ducts("induct").iter().find(is_alike).inspect(|duct| take_known_keys(&mut induct, duct));
        induct
    }

    fn add_ltp_timers(&self, duct: &mut Value, neighbour: Neighbour) {
        if self.layer == ConvergenceLayer::Ltp {
            let shared = json!({
                "oneWayLightTimeMs": milliseconds(neighbour.owlt),
                "oneWayMarginTimeMs": 200,
                "ltpMaxRetriesPerSerialNumber": 5,
                "numRxCircularBufferElements": 1_000,
            });
            lay_over(duct, &shared);
        }
    }

    /// Ingress and storage each get half of a pipeline, which has to take the largest bundle.
    fn least_pipeline_bytes(&self) -> u64 {
        self.largest_bundle().map_or(0, |size| size.0.saturating_mul(2))
    }

    pub(super) fn usual_pipeline_bytes(&self) -> u64 {
        self.least_pipeline_bytes().max(50_000_000)
    }
}

/// Takes the values of the keys that `ours` has. The others are of another convergence layer, or are addresses.
fn take_known_keys(ours: &mut Value, theirs: &Value) {
    for (key, value) in ours.as_object_mut().into_iter().flatten() {
        theirs.get(key).into_iter().for_each(|theirs| *value = theirs.clone());
    }
}
