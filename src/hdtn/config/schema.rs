//! The keys that each release of HDTN reads, after `HdtnConfig.cpp` and its neighbours in `common/config`.

use std::ops::RangeInclusive;

use super::layer::HDTN_LAYERS;
use crate::hdtn::Dialect::{self, V1_0, V1_1, V1_2};
use Form::{Choice, Flag, Folder, Name, Text, Whole};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Induct,
    Outduct,
}

impl Side {
    pub fn name(self) -> &'static str {
        ["induct", "outduct"][self as usize]
    }

    /// The keys of the table of such ducts, of its name and of its list.
    pub fn keys(self) -> [&'static str; 3] {
        [
            ["inductsConfig", "inductConfigName", "inductVector"],
            ["outductsConfig", "outductConfigName", "outductVector"],
        ][self as usize]
    }

    pub fn schema(self) -> &'static [Group] {
        [INDUCT, OUTDUCT][self as usize]
    }

    /// `None` if no release knows the key, and otherwise whether the newest reads it for this layer.
    pub fn reads(self, key: &str, layer: &str) -> Option<bool> {
        let groups = self.schema().iter().filter(|group| group.keys().any(|it| it == key));
        groups.map(|group| group.applies(layer_bit(layer), V1_2)).reduce(|one, other| one || other)
    }
}

#[derive(Clone)]
pub enum Form {
    Text,
    /// A text that is not empty.
    Name,
    /// A path that is read as one word.
    Folder,
    Flag,
    /// A number of so many bits, within a range.
    Whole(u32, RangeInclusive<u64>),
    Choice(&'static [&'static str]),
    /// 32 or 64.
    Width,
    /// A number that is not 0. HDTN has one of its own for anything that is no number.
    Optional,
}

/// Some keys that are read alike.
pub struct Group {
    keys: &'static str,
    pub form: Form,
    /// One bit for each of `HDTN_LAYERS`.
    pub layers: u16,
    releases: [Dialect; 2],
    /// Whether a duct of another layer is refused for having one of them.
    pub is_exclusive: bool,
}

impl Group {
    pub fn keys(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.keys.split_whitespace()
    }

    pub fn is_of(&self, release: Dialect) -> bool {
        (self.releases[0]..=self.releases[1]).contains(&release)
    }

    pub fn applies(&self, layer: u16, release: Dialect) -> bool {
        self.layers & layer != 0 && self.is_of(release)
    }

    const fn during(mut self, first: Dialect, last: Dialect) -> Self {
        self.releases = [first, last];
        self
    }
}

/// 0 for a name that HDTN does not know.
pub fn layer_bit(name: &str) -> u16 {
    HDTN_LAYERS.iter().position(|it| it.0 == name).map_or(0, |position| 1 << position)
}

pub fn layers_of(release: Dialect) -> impl Iterator<Item = &'static str> {
    HDTN_LAYERS.into_iter().map(|it| it.0).take([6, 7, 9][release as usize])
}

const UDP: u16 = 1;
const STCP: u16 = 1 << 1;
const TCPCL_V4: u16 = 1 << 2;
const LTP_UDP: u16 = 1 << 3;
const TCPCL_V3: u16 = 1 << 4;
const LTP_IPC: u16 = 1 << 5;
const UART: u16 = 1 << 6;
const LTP_ENCAP: u16 = 1 << 7;
const BP_ENCAP: u16 = 1 << 8;
pub const ANY: u16 = u16::MAX;
pub const LTP: u16 = LTP_UDP | LTP_IPC | LTP_ENCAP;
const TCPCL: u16 = TCPCL_V3 | TCPCL_V4;
const ADDRESSED: u16 = UDP | STCP | TCPCL | LTP_UDP | LTP_IPC;

const U16: Form = Whole(16, 0..=u64::MAX);
const U32: Form = Whole(32, 0..=u64::MAX);
const U64: Form = Whole(64, 0..=u64::MAX);
const PORT: Form = Whole(16, 1..=u64::MAX);
const ABOVE_0: Form = Whole(64, 1..=u64::MAX);
/// Linux's limit for `sendmmsg`.
const BATCH: Form = Whole(64, 1..=1_024);

const fn of(layers: u16, form: Form, keys: &'static str) -> Group {
    Group { keys, form, layers, releases: [V1_0, V1_2], is_exclusive: false }
}

const fn only_of(layers: u16, form: Form, keys: &'static str) -> Group {
    Group { keys, form, layers, releases: [V1_0, V1_2], is_exclusive: true }
}

pub const NODE: &[Group] = &[
    of(ANY, Name, "hdtnConfigName"),
    of(ANY, Text, "mySchemeName myCustodialSsp"),
    of(ANY, ABOVE_0, "myNodeId"),
    of(ANY, Flag, "userInterfaceOn isAcsAware bufferRxToStorageOnLinkUpSaturation"),
    of(
        ANY,
        U64,
        "myBpEchoServiceId myCustodialServiceId acsMaxFillsPerAcsPacket acsSendPeriodMilliseconds \
         retransmitBundleAfterNoCustodySignalMilliseconds maxBundleSizeBytes \
         maxIngressBundleWaitOnEgressMilliseconds maxLtpReceiveUdpPacketSizeBytes",
    ),
    of(ANY, U16, "zmqBoundTelemApiPortPath"),
    of(ANY, U64, "mySchedulerServiceId").during(V1_0, V1_0),
    of(ANY, U16, "zmqBoundSchedulerPubSubPortPath").during(V1_0, V1_0),
    of(ANY, U64, "myRouterServiceId neighborDepletedStorageDelaySeconds fragmentBundlesLargerThanBytes")
        .during(V1_1, V1_2),
    of(ANY, U16, "zmqBoundRouterPubSubPortPath").during(V1_1, V1_2),
    of(ANY, Flag, "enforceBundlePriority").during(V1_2, V1_2),
];

pub const STORAGE: &[Group] = &[
    of(ANY, Choice(&["stdio_multi_threaded", "asio_single_threaded"]), "storageImplementation"),
    of(ANY, Choice(&["never", "on_expiration", "on_storage_full"]), "storageDeletionPolicy"),
    of(ANY, Flag, "tryToRestoreFromDisk autoDeleteFilesOnExit"),
    of(ANY, ABOVE_0, "totalStorageCapacityBytes"),
];

pub const DISK: &[Group] = &[of(ANY, Text, "name"), of(ANY, Name, "storeFilePath")];

const INDUCT: &[Group] = &[
    of(ANY, Text, "name convergenceLayer"),
    of(ADDRESSED, PORT, "boundPort"),
    of(ADDRESSED | UART, U32, "numRxCircularBufferElements"),
    only_of(UDP | TCPCL, U32, "numRxCircularBufferBytesPerElement"),
    only_of(
        LTP,
        U64,
        "thisLtpEngineId remoteLtpEngineId oneWayLightTimeMs oneWayMarginTimeMs clientServiceId \
         preallocatedRedDataBytes ltpRxDataSegmentSessionNumberRecreationPreventerHistorySize",
    ),
    only_of(LTP, U32, "ltpReportSegmentMtu ltpMaxRetriesPerSerialNumber"),
    only_of(LTP, Form::Width, "ltpRandomNumberSizeBits"),
    only_of(LTP_UDP | LTP_IPC, Text, "ltpRemoteUdpHostname"),
    only_of(LTP_UDP | LTP_IPC, U16, "ltpRemoteUdpPort"),
    of(
        LTP,
        U64,
        "ltpMaxExpectedSimultaneousSessions delaySendingOfReportSegmentsTimeMsOrZeroToDisable \
         activeSessionDataOnDiskNewFileDurationMs",
    ),
    of(LTP, BATCH, "ltpMaxUdpPacketsToSendPerSystemCall"),
    of(LTP, Flag, "keepActiveSessionDataOnDisk"),
    of(LTP, Folder, "activeSessionDataOnDiskDirectory"),
    of(LTP_ENCAP, Text, "ltpEncapLocalSocketOrPipePath"),
    of(BP_ENCAP, Text, "bpEncapLocalSocketOrPipePath"),
    only_of(UART, Text, "comPort"),
    only_of(UART, U32, "baudRate"),
    of(UART, U64, "uartRemoteNodeId").during(V1_1, V1_1),
    of(UART | BP_ENCAP, U64, "remoteNodeId").during(V1_2, V1_2),
    only_of(STCP | TCPCL, U32, "keepAliveIntervalSeconds").during(V1_0, V1_1),
    only_of(STCP | TCPCL, U16, "keepAliveIntervalSeconds").during(V1_2, V1_2),
    only_of(TCPCL_V3, U64, "tcpclV3MyMaxTxSegmentSizeBytes"),
    only_of(TCPCL_V4, U64, "tcpclV4MyMaxRxSegmentSizeBytes"),
    only_of(TCPCL_V4, Flag, "tlsIsRequired"),
    only_of(TCPCL_V4, Text, "certificatePemFile privateKeyPemFile diffieHellmanParametersPemFile"),
];

const OUTDUCT: &[Group] = &[
    of(ANY, Text, "name convergenceLayer"),
    of(ANY, U64, "nextHopNodeId maxSumOfBundleBytesInPipeline"),
    of(ANY, U32, "maxNumberOfBundlesInPipeline"),
    of(ADDRESSED, Name, "remoteHostname"),
    of(ADDRESSED, PORT, "remotePort"),
    only_of(
        LTP,
        U64,
        "thisLtpEngineId remoteLtpEngineId oneWayLightTimeMs oneWayMarginTimeMs clientServiceId",
    ),
    only_of(LTP, U32, "ltpDataSegmentMtu ltpMaxRetriesPerSerialNumber ltpCheckpointEveryNthDataSegment"),
    only_of(LTP, Form::Width, "ltpRandomNumberSizeBits"),
    only_of(LTP_UDP | LTP_IPC, U32, "numRxCircularBufferElements"),
    only_of(LTP_UDP | LTP_IPC, U16, "ltpSenderBoundPort"),
    of(
        LTP,
        U64,
        "ltpSenderPingSecondsOrZeroToDisable delaySendingOfDataSegmentsTimeMsOrZeroToDisable \
         activeSessionDataOnDiskNewFileDurationMs",
    ),
    of(LTP, BATCH, "ltpMaxUdpPacketsToSendPerSystemCall"),
    of(LTP, Flag, "keepActiveSessionDataOnDisk"),
    of(LTP, Folder, "activeSessionDataOnDiskDirectory"),
    of(LTP, U64, "ltpMaxSendRateBitsPerSecOrZeroToDisable").during(V1_0, V1_0),
    only_of(UDP, U64, "udpRateBps").during(V1_0, V1_0),
    only_of(UDP | LTP_UDP, Form::Optional, "rateLimitPrecisionMicroSec").during(V1_1, V1_2),
    of(LTP_ENCAP, Text, "ltpEncapLocalSocketOrPipePath"),
    of(BP_ENCAP, Text, "bpEncapLocalSocketOrPipePath"),
    only_of(UART, Text, "comPort"),
    only_of(UART, U32, "baudRate"),
    only_of(STCP | TCPCL, U32, "keepAliveIntervalSeconds").during(V1_0, V1_1),
    only_of(STCP | TCPCL, U16, "keepAliveIntervalSeconds").during(V1_2, V1_2),
    only_of(TCPCL_V3, U64, "tcpclV3MyMaxTxSegmentSizeBytes"),
    only_of(TCPCL, Flag, "tcpclAllowOpportunisticReceiveBundles"),
    only_of(TCPCL_V4, U64, "tcpclV4MyMaxRxSegmentSizeBytes"),
    only_of(
        TCPCL_V4,
        Flag,
        "tryUseTls tlsIsRequired useTlsVersion1_3 doX509CertificateVerification \
         verifySubjectAltNameInX509Certificate",
    ),
    only_of(TCPCL_V4, Text, "certificationAuthorityPemFileForVerification"),
];

/// The keys that name a file which a duct reads.
pub const PEM_FILES: [&str; 4] = [
    "certificatePemFile",
    "privateKeyPemFile",
    "diffieHellmanParametersPemFile",
    "certificationAuthorityPemFileForVerification",
];

pub fn is_of_tls(key: &str) -> bool {
    ["Tls", "tls", "X509", "PemFile"].iter().any(|part| key.contains(part))
}

/// Whether a duct's key says where its two ends are, so that one value cannot hold for several links.
pub fn is_address(key: &str) -> bool {
    ["Port", "Hostname", "EngineId", "NodeId", "PipePath"].iter().any(|end| key.ends_with(end))
}
