//! What keeps one process from starting, or from ever sending, whatever the others do.

use std::collections::HashMap;

use super::connection::layer_name;
use super::{Defect, DefectKind, Member, next_hop};
use crate::hdtn::Dialect;
use crate::hdtn::config::refusals::refusals;
use crate::hdtn::config::{Side, Table};
use crate::input::excerpt;

/// `LtpUdpEngineManager.cpp` has three bits for the engine in a session's number, and 0 is not used.
const MOST_SENDERS_ON_A_PORT: usize = 7;
const PIPELINE: &str = "maxNumberOfBundlesInPipeline";

/// Why the reader of this release refuses a config. If that of another takes it, each remedy says so.
pub fn refused(config: &Table, release: Dialect) -> Vec<Defect> {
    let of = |release| refusals(config, config.application_side(), release);
    let other = Dialect::NEWEST_FIRST.into_iter().find(|&other| other != release && of(other).is_empty());
    let hint = other
        .map(|it| format!("; the file has the keys of HDTN {it}, which --release {it} checks"))
        .unwrap_or_default();
    let defect = |it: crate::hdtn::config::refusals::Refusal| {
        let message = format!("{}, so HDTN refuses the file, and does not start", it.cause);
        Defect::of_line(DefectKind::Refused, config.path(), it.line, message, it.remedy + &hint)
    };
    of(release).into_iter().map(defect).collect()
}

fn no_start(table: &Table, key: &str, cause: String, remedy: impl Into<String>) -> Defect {
    table.error(DefectKind::NoStart, key, format!("{cause}, so HDTN does not start"), remedy)
}

impl Member {
    pub(super) fn defects(&self, release: Option<Dialect>) -> Vec<Defect> {
        let mut all = Vec::new();
        for config in &self.configs {
            all.extend(release.into_iter().flat_map(|release| refused(config, release)));
            all.extend(config.file.repeats.iter().map(|(key, offset)| {
                let message =
                    format!("this table has had `{}` already, and HDTN reads only the first", excerpt(key));
                let line = config.file.source.line_of(*offset);
                Defect::of_line(DefectKind::RepeatedKey, config.path(), line, message, "take one out").mild()
            }));
        }
        all.extend(self.bpsec.iter().flat_map(super::bpsec::refusals));
        all.extend(self.of_pipelines());
        all.extend(self.of_ltp_engines());
        let Some(config) = self.config() else { return all };
        let (storage, disks) = (config.table("storageConfig"), "storageDiskConfigVector");
        if config.is_whole_config() && storage.list(disks).is_empty() {
            let remedy = "give it an entry with a name and a storeFilePath";
            let message = format!("{disks} has no disk, so the node fails once it has to store a bundle");
            all.push(storage.error(DefectKind::NoDisk, disks, message, remedy));
        }
        all
    }

    /// What keeps one of its outducts from reaching its neighbour, whatever that has.
    pub(super) fn of_outduct(&self, outduct: &Table) -> Option<Defect> {
        let outducts = self.ducts(Side::Outduct)?;
        let earlier = &outducts[..outducts.iter().position(|it| it.is(outduct))?];
        if let Some(count @ ..2) = outduct.whole(PIPELINE).filter(|_| !self.is_application) {
            let message = format!(
                "{PIPELINE} is {count}, and ingress and storage each get half of it, so this outduct never sends"
            );
            return Some(outduct.error(DefectKind::Pipeline, PIPELINE, message, "give at least 2"));
        }
        let (key, engine_of) = ("remoteLtpEngineId", |it: &Table| {
            it.whole("ltpSenderBoundPort").zip(it.whole("remoteLtpEngineId"))
        });
        let (port, engine) =
            engine_of(outduct).filter(|&own| earlier.iter().any(|it| engine_of(it) == Some(own)))?;
        let message = format!(
            "another outduct on port {port} has the {key} {engine} too, so this one's bundles go to that one's address"
        );
        Some(outduct.error(DefectKind::LtpEngine, key, message, "give each neighbour an engine of its own"))
    }

    fn of_pipelines(&self) -> Vec<Defect> {
        let (mut all, outducts) = (Vec::new(), self.ducts(Side::Outduct).unwrap_or_default());
        for (position, outduct) in outducts.iter().enumerate() {
            if let Some(hop) = next_hop(outduct)
                .filter(|&hop| outducts[..position].iter().any(|it| next_hop(it) == Some(hop)))
            {
                all.push(no_start(
                    outduct,
                    "nextHopNodeId",
                    format!("there is an outduct to node {hop} already"),
                    "keep one for each neighbour",
                ));
            }
            let Some(config) = self.config() else { continue };
            let (key, least) = (
                "maxSumOfBundleBytesInPipeline",
                config.whole("maxBundleSizeBytes").unwrap_or(0).saturating_mul(2),
            );
            if outduct.whole(key).is_some_and(|bytes| bytes < least) {
                let remedy = format!("give at least {least}, or a smaller maxBundleSizeBytes");
                all.push(no_start(
                    outduct,
                    key,
                    format!("{key} is less than twice maxBundleSizeBytes"),
                    remedy,
                ));
            }
        }
        all
    }

    /// After `AddLtpUdpEngine`.
    fn of_ltp_engines(&self) -> Vec<Defect> {
        let (mut all, mut engines) = (Vec::new(), HashMap::<_, Vec<u64>>::new());
        for (side, duct) in self.all_ducts().filter(|it| layer_name(&it.1) == "ltp_over_udp") {
            let [port_key, sessions] = match side {
                Side::Induct => ["boundPort", "ltpMaxExpectedSimultaneousSessions"],
                Side::Outduct => ["ltpSenderBoundPort", PIPELINE],
            };
            if let Some((port, engine)) = duct.whole(port_key).zip(duct.whole("remoteLtpEngineId")) {
                let others = engines.entry((side.name(), port)).or_default();
                if others.contains(&engine) && side == Side::Induct {
                    let message = format!(
                        "another induct on port {port} is for the engine {engine} too, so only the settings of that one count"
                    );
                    all.push(duct.warning(
                        DefectKind::LtpEngine,
                        "remoteLtpEngineId",
                        message,
                        "give each neighbour an engine of its own",
                    ));
                } else if side == Side::Outduct && others.len() == MOST_SENDERS_ON_A_PORT {
                    let cause = format!("more than {MOST_SENDERS_ON_A_PORT} outducts share port {port}");
                    all.push(no_start(&duct, port_key, cause, "give this one another port"));
                }
                others.push(engine);
            }
            for (key, least) in [("activeSessionDataOnDiskNewFileDurationMs", 1_000), (sessions, 8)] {
                if duct.is_set("keepActiveSessionDataOnDisk")
                    && duct.whole(key).is_some_and(|it| (1..least).contains(&it))
                {
                    all.push(no_start(
                        &duct,
                        key,
                        format!("{key} is too small for sessions on disk"),
                        format!("give at least {least}"),
                    ));
                }
            }
            let key = "maxLtpReceiveUdpPacketSizeBytes";
            let too_small = self.config().filter(|it| it.whole(key).is_some_and(|bytes| bytes < 100));
            all.extend(too_small.map(|it| {
                no_start(
                    it,
                    key,
                    format!("{key} is less than 100"),
                    "give at least the largest segment's size",
                )
            }));
        }
        all
    }
}
