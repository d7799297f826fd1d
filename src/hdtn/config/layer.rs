//! The convergence layers, by our names and by HDTN's.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ConvergenceLayer {
    #[default]
    Udp,
    Stcp,
    /// TCPCL version 4 (RFC 9174).
    Tcpcl,
    /// LTP's red data over UDP (RFC 5326).
    Ltp,
    /// TCPCL version 3 (RFC 7242).
    TcpclV3,
}

use ConvergenceLayer::{Ltp, Stcp, Tcpcl, TcpclV3, Udp};

/// HDTN's names, each with the layer that is most like it. Those from the sixth on do not use the network.
pub const HDTN_LAYERS: [(&str, ConvergenceLayer); 9] = [
    ("udp", Udp),
    ("stcp", Stcp),
    ("tcpcl_v4", Tcpcl),
    ("ltp_over_udp", Ltp),
    ("tcpcl_v3", TcpclV3),
    ("ltp_over_ipc", Ltp),
    ("slip_over_uart", Stcp),
    ("ltp_over_encap_local_stream", Ltp),
    ("bp_over_encap_local_stream", Stcp),
];

impl ConvergenceLayer {
    pub const ALL: [Self; 5] = [Udp, Stcp, Tcpcl, Ltp, TcpclV3];
    pub const NAMES: [&str; 5] = ["udp", "stcp", "tcpcl", "ltp", "tcpcl_v3"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub fn hdtn_name(self) -> &'static str {
        HDTN_LAYERS[self as usize].0
    }

    /// The layer of this name of HDTN's or of ours, or else the one that is most like it.
    pub fn like(name: &str) -> Option<Self> {
        let ours = Self::NAMES.into_iter().zip(Self::ALL);
        HDTN_LAYERS.into_iter().chain(ours).find(|it| it.0 == name).map(|it| it.1)
    }

    /// Whether this is one of HDTN's layers for a serial port, or for two programs on one host.
    pub fn is_local(name: &str) -> bool {
        HDTN_LAYERS[Self::ALL.len()..].iter().any(|it| it.0 == name)
    }

    pub fn is_over_tcp(self) -> bool {
        self == Stcp || self.is_tcpcl()
    }

    pub fn is_tcpcl(self) -> bool {
        matches!(self, Tcpcl | TcpclV3)
    }
}
