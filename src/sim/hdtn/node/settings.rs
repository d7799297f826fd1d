//! The values of a node's config that the model follows.

use crate::hdtn::{NodeConfig, UserConfig};
use crate::input::Problem;
use crate::plan::NodeIndex;
use crate::scenario::{ConvergenceLayer, Scenario};
use crate::units::{Size, Time};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DeletionPolicy {
    Never,
    OnExpiration,
    OnStorageFull,
}

pub struct Settings {
    pub capacity: Size,
    pub deletion: DeletionPolicy,
    pub largest_bundle: Size,
    /// How long ingress waits for a pipeline before it stores a bundle.
    pub ingress_wait: Time,
    pub enforces_priority: bool,
    /// How many bundles the one induct of all links holds, if they are UDP.
    pub udp_buffer: Option<usize>,
    pub custody_timeout: Time,
    /// `None` if each bundle gets a signal of its own.
    pub aggregation_period: Option<Time>,
    pub reports_full_neighbours: bool,
}

impl Settings {
    pub fn read(scenario: &Scenario, user: UserConfig, node: NodeIndex) -> Result<Self, Problem> {
        let config = NodeConfig::of_node(scenario, user, node);
        let storage = config.part("storageConfig");
        // Storage's loop turns no faster than this.
        let span = |key| config.milliseconds(key).map(|time| time.max(Time(1_000_000)));
        let is_udp = scenario.hdtn_nodes.layer == ConvergenceLayer::Udp && !scenario.links.is_empty();
        let udp_buffer =
            is_udp.then(|| NodeConfig::of_induct(scenario, user, 0).whole("numRxCircularBufferElements"));
        let wait = config.milliseconds("maxIngressBundleWaitOnEgressMilliseconds")?;
        Ok(Self {
            capacity: Size(storage.whole("totalStorageCapacityBytes")?),
            deletion: match storage.0["storageDeletionPolicy"].as_str() {
                Some("never") => DeletionPolicy::Never,
                Some("on_expiration") => DeletionPolicy::OnExpiration,
                Some("on_storage_full") => DeletionPolicy::OnStorageFull,
                _ => {
                    return Err(storage
                        .misfit("storageDeletionPolicy", "give never, on_expiration or on_storage_full"));
                }
            },
            largest_bundle: Size(config.whole("maxBundleSizeBytes")?),
            ingress_wait: if config.flag("bufferRxToStorageOnLinkUpSaturation")? { Time::ZERO } else { wait },
            enforces_priority: config.flag("enforceBundlePriority")?,
            // A ring buffer keeps one element empty.
            udp_buffer: udp_buffer.transpose()?.map(|elements| elements.saturating_sub(1) as usize),
            custody_timeout: span("retransmitBundleAfterNoCustodySignalMilliseconds")?,
            aggregation_period: config.flag("isAcsAware")?.then_some(span("acsSendPeriodMilliseconds")?),
            reports_full_neighbours: config.whole("neighborDepletedStorageDelaySeconds")? > 0,
        })
    }
}
