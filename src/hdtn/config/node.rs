//! The keys of a config that concern the node as a whole.

use serde_json::{Value, json};

use super::{Config, DEPLETION_DELAY, Keys, lay_over, milliseconds};
use crate::input::Problem;
use crate::units::{Size, Time};

const LARGEST_BUNDLE: &str = "maxBundleSizeBytes";
const FRAGMENT_SIZE: &str = "fragmentBundlesLargerThanBytes";
const USUAL_LARGEST_BUNDLE: Size = Size(10_000_000);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DeletionPolicy {
    Never,
    OnExpiration,
    OnStorageFull,
}

/// The values that the model of HDTN's nodes follows.
pub struct NodeConfig {
    pub capacity: Size,
    pub deletion: DeletionPolicy,
    pub largest_bundle: Size,
    /// How long ingress waits for a pipeline before it stores a bundle.
    pub ingress_wait: Time,
    pub enforces_priority: bool,
    pub custody_timeout: Time,
    /// The time between aggregate custody signals, or `None` if each bundle gets a signal of its own.
    pub aggregation_period: Option<Time>,
    pub reports_full_neighbours: bool,
    pub avoids_full_for: Time,
}

impl Config {
    /// The config without its ducts, addresses and files.
    pub(super) fn node_document(&self) -> Value {
        let mut config = json!({
            "hdtnConfigName": "dtn-cosim",
            "userInterfaceOn": false,
            "mySchemeName": "ipn",
            "myBpEchoServiceId": 2_047,
            "myCustodialSsp": "unused",
            "myCustodialServiceId": 0,
            "myRouterServiceId": 100,
            "isAcsAware": true,
            "acsMaxFillsPerAcsPacket": 100,
            "acsSendPeriodMilliseconds": 1_000,
            "retransmitBundleAfterNoCustodySignalMilliseconds": 10_000,
            LARGEST_BUNDLE: USUAL_LARGEST_BUNDLE.0,
            "maxIngressBundleWaitOnEgressMilliseconds": 2_000,
            "bufferRxToStorageOnLinkUpSaturation": false,
            "maxLtpReceiveUdpPacketSizeBytes": 65_536,
            "neighborDepletedStorageDelaySeconds": 0,
            FRAGMENT_SIZE: 0,
            "enforceBundlePriority": false,
            "storageConfig": {
                "storageImplementation": "asio_single_threaded",
                "tryToRestoreFromDisk": false,
                "autoDeleteFilesOnExit": true,
                "totalStorageCapacityBytes": 8_192_000_000u64,
                "storageDeletionPolicy": "never",
            },
        });
        lay_over(&mut config, &self.file.without_ducts());
        self.with_the_scenarios(config)
    }

    /// A config with the values that the scenario gives.
    pub(super) fn with_the_scenarios(&self, mut config: Value) -> Value {
        if let Some(number) = self.own.as_ref().and_then(|own| own.whole.as_ref()?.get("myNodeId")) {
            config["myNodeId"] = number.clone();
        }
        if let Some(storage) = self.storage {
            lay_over(&mut config["storageConfig"], &json!({"totalStorageCapacityBytes": storage.0}));
        }
        if let Some(timeout) = self.custody_timeout {
            config["retransmitBundleAfterNoCustodySignalMilliseconds"] = milliseconds(timeout).into();
        }
        if let Some(time) = self.avoid_full_for {
            config[DEPLETION_DELAY] = time.whole_seconds().into();
        }
        config
    }

    pub fn node(&self) -> Result<NodeConfig, Problem> {
        let document = self.node_document();
        let keys = Keys(&document, self.place());
        // Storage's loop turns no faster than this.
        let span = |key| keys.milliseconds(key).map(|time| time.max(Time(1_000_000)));
        let wait = keys.milliseconds("maxIngressBundleWaitOnEgressMilliseconds")?;
        Ok(NodeConfig {
            capacity: self.capacity()?,
            deletion: self.deletion()?,
            largest_bundle: self.largest_bundle()?,
            ingress_wait: if keys.flag("bufferRxToStorageOnLinkUpSaturation")? { Time::ZERO } else { wait },
            enforces_priority: keys.flag("enforceBundlePriority")?,
            custody_timeout: span("retransmitBundleAfterNoCustodySignalMilliseconds")?,
            aggregation_period: keys.flag("isAcsAware")?.then_some(span("acsSendPeriodMilliseconds")?),
            reports_full_neighbours: keys.whole(DEPLETION_DELAY)? > 0,
            avoids_full_for: Time::seconds(keys.whole(DEPLETION_DELAY)?.min(Time::LIMIT.whole_seconds())),
        })
    }

    pub fn capacity(&self) -> Result<Size, Problem> {
        Keys(&self.node_document()["storageConfig"], self.place())
            .whole("totalStorageCapacityBytes")
            .map(Size)
    }

    pub fn deletion(&self) -> Result<DeletionPolicy, Problem> {
        let (storage, key) = (&self.node_document()["storageConfig"], "storageDeletionPolicy");
        match storage[key].as_str() {
            Some("never") => Ok(DeletionPolicy::Never),
            Some("on_expiration") => Ok(DeletionPolicy::OnExpiration),
            Some("on_storage_full") => Ok(DeletionPolicy::OnStorageFull),
            _ => Err(Keys(storage, self.place()).misfit(key, "give never, on_expiration or on_storage_full")),
        }
    }

    pub fn largest_bundle(&self) -> Result<Size, Problem> {
        let Some(given) = self.file.0.as_deref().filter(|it| it.get(LARGEST_BUNDLE).is_some()) else {
            return Ok(USUAL_LARGEST_BUNDLE);
        };
        Keys(given, self.place()).whole(LARGEST_BUNDLE).map(Size)
    }

    /// The longest payload that the node leaves whole in BPv6, if it fragments any.
    pub fn fragment_size(&self) -> Result<Option<Size>, Problem> {
        Ok(Some(Keys(&self.node_document(), self.place()).whole(FRAGMENT_SIZE)?)
            .filter(|&bytes| bytes > 0)
            .map(Size))
    }
}
