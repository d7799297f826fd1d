//! Holds an outduct's timers and pipeline against the light times and the rates of the plan.

use super::{Connection, Defect, DefectKind, Deployment};
use crate::hdtn::config::{ConvergenceLayer, Table, least_keepalive};
use crate::plan::Segment;
use crate::units::{NodeId, Time, grouped};

/// A pipeline that only larger bundles than this can keep full is too small for most traffic.
const LARGE_BUNDLE: u64 = 100_000;
pub const LIGHT_TIME: &str = "oneWayLightTimeMs";

/// What an LTP engine allows for, and what the plan has.
pub struct LtpTimers {
    pub light_time_ms: u64,
    /// The light time with its margin.
    pub one_way: Time,
    pub retries: u64,
    pub owlt: Time,
}

impl LtpTimers {
    fn of(duct: &Table, owlt: Time) -> Option<Self> {
        let light_time_ms = duct.whole(LIGHT_TIME)?;
        let milliseconds = light_time_ms.saturating_add(duct.whole("oneWayMarginTimeMs").unwrap_or(200));
        let one_way = Time(milliseconds.saturating_mul(1_000_000));
        Some(Self {
            light_time_ms,
            one_way,
            retries: duct.whole("ltpMaxRetriesPerSerialNumber").unwrap_or(5),
            owlt,
        })
    }

    /// Whether the last try has timed out before the answer to the first can have come.
    pub fn give_up(&self) -> bool {
        self.one_way.0.saturating_mul(self.retries.saturating_add(1)) < self.owlt.0
    }

    /// What will happen and what to do, if the timers are too short.
    pub fn shortfall(&self) -> Option<[String; 2]> {
        let Self { light_time_ms, one_way, owlt, .. } = *self;
        let fate = match self.give_up() {
            true => "LTP gives each session up before an answer can have come, and takes the link to be down",
            false => "LTP repeats segments before an answer can have come",
        };
        (one_way < owlt).then(|| {
            let cause = format!("{LIGHT_TIME} is {light_time_ms}, which with its margin allows for {one_way} s, and the plan has a light time of {owlt} s, so {fate}");
            [cause, format!("set {LIGHT_TIME} to {}", owlt.0.div_ceil(1_000_000))]
        })
    }
}

impl Deployment {
    pub(super) fn of_pace(
        &self,
        [from, to]: [NodeId; 2],
        connection: &Connection,
        contacts: &[Segment],
    ) -> Vec<Defect> {
        let (Connection { outduct: Some(outduct), induct, layer: Some(layer), .. }, Some(owlt)) =
            (connection, contacts.iter().map(|it| it.owlt).max())
        else {
            return Vec::new();
        };
        let mut all = Vec::new();
        for (duct, node) in [(outduct, from)].into_iter().chain(induct.iter().map(|it| (it, to))) {
            let timers = LtpTimers::of(duct, owlt).filter(|_| *layer == ConvergenceLayer::Ltp);
            if let Some((timers, [cause, remedy])) =
                timers.as_ref().and_then(|it| Some((it, it.shortfall()?)))
            {
                // A receiver that gives up has had all the data by then, unless some was lost.
                let defect = match (node == from, timers.give_up()) {
                    (true, true) => duct.error(DefectKind::LtpTimer, LIGHT_TIME, cause, remedy),
                    (true, false) => duct.warning(DefectKind::LtpTimer, LIGHT_TIME, cause, remedy),
                    (false, _) => {
                        let cause = format!(
                            "{}, so the induct's reports time out before they can be acknowledged",
                            cause.split(", so").next().unwrap_or_default()
                        );
                        duct.warning(DefectKind::LtpTimer, LIGHT_TIME, cause, remedy)
                    }
                };
                all.push(defect.at(node));
            }
            let (key, least) = ("keepAliveIntervalSeconds", least_keepalive(owlt));
            if let Some(seconds) = duct.whole(key).filter(|it| layer.is_tcpcl() && (1..least).contains(it)) {
                let message = format!(
                    "a {key} of {seconds} is too short for a light time of {owlt} s, so HDTN hangs up while it sets the session up"
                );
                all.push(
                    duct.warning(
                        DefectKind::Keepalive,
                        key,
                        message,
                        format!("give at least {least}, or use ltp"),
                    )
                    .at(node),
                );
            }
        }
        if layer.is_tcpcl() || *layer == ConvergenceLayer::Ltp {
            all.extend(of_pipeline(outduct, contacts).map(|it| it.at(from)));
        }
        all
    }
}

/// A bundle keeps its place until it is acknowledged, and storage has half of the places.
fn of_pipeline(outduct: &Table, contacts: &[Segment]) -> Option<Defect> {
    let in_flight = |it: &Segment| (it.rate.to_bps() as f64 / 4.0 * it.owlt.as_secs_f64()) as u64;
    let widest = contacts.iter().max_by_key(|it| in_flight(it))?;
    let (needed, [count, bytes]) =
        (in_flight(widest), ["maxNumberOfBundlesInPipeline", "maxSumOfBundleBytesInPipeline"]);
    let link = format!(
        "at {} bit/s a round trip of {} s takes {} bytes",
        grouped(widest.rate.to_bps()),
        widest.owlt + widest.owlt,
        grouped(needed)
    );
    let (key, room, remedy) =
        match (outduct.whole(count).map(|it| it / 2), outduct.whole(bytes).map(|it| it / 2)) {
            (_, Some(half)) if half < needed => {
                (bytes, grouped(half), format!("give at least {}", needed.saturating_mul(2)))
            }
            (Some(half @ 1..), _) if half.saturating_mul(LARGE_BUNDLE) < needed => {
                let remedy = format!(
                    "give {} for bundles of {} bytes, and more for smaller ones",
                    2 * needed.div_ceil(LARGE_BUNDLE),
                    grouped(LARGE_BUNDLE)
                );
                (
                    count,
                    format!(
                        "{half} at a time, which is enough only if each bundle has {} bytes",
                        grouped(needed / half)
                    ),
                    remedy,
                )
            }
            _ => return None,
        };
    let message = format!(
        "{link}, and {key} lets storage send {room}, so the link stands idle for part of its contacts"
    );
    Some(outduct.warning(DefectKind::Pipeline, key, message, remedy))
}
