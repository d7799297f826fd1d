//! `tcp` in `[[link]]`.

use super::Tcp;
use crate::input::keys::{Keys, ValueForm, flag, size, span, table, table_of, variant, whole};
use crate::scenario::models::Factory;
use crate::scenario::models::admission::{DropPolicy, RandomEarly};
use crate::scenario::models::convergence::{ConvergenceLayer, LayerKind, LayerSettings};
use crate::units::{Size, Time};

/// The most data that an IPv4 packet has room for.
const LARGEST_SEGMENT: u64 = 65_495;
/// The largest window, with the greatest window scale of RFC 7323.
const LARGEST_WINDOW: u64 = 1 << 30;
const MOST_SEGMENTS_IN_WINDOW: u64 = 2_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Variant {
    Reno,
    NewReno,
    Sack,
    Fack,
}

table! {
    #[derive(Clone, Debug)]
    pub struct Settings {
        pub variant: Variant = variant(), "How it recovers from a loss", or Variant::Sack;
        pub segment: u64 = size(1..=LARGEST_SEGMENT).map(|it| it.0), "The most data in a segment", or 1_000;
        pub window: u64 = size(1..=LARGEST_WINDOW).map(|it| it.0), "The receiver's window", or 64_000;
        pub has_timestamps as "timestamps": bool = flag(),
            "Time the round trip by every acknowledgement", or false;
        pub delays_acks as "delayed_ack": bool = flag(), "Acknowledge every second segment", or false;
        pub has_booster as "ack_booster": bool = flag(),
            "Thin the acknowledgements that wait for the return link", or false;
        pub min_timeout: Time = span(), "The shortest retransmission time-out", or Time::SECOND;
        pub queue: Option<u64> = whole(1..=MOST_SEGMENTS_IN_WINDOW),
            "The most segments that wait for the link";
        pub early_drop: Option<Factory<dyn DropPolicy>> = RandomEarly::form().map(RandomEarly::factory),
            "Random early drop in that queue";
    }
}

impl Settings {
    pub fn form<'a>() -> ValueForm<'a, Self> {
        table_of().and_then(|settings: Self, field| {
let Self { window, segment, queue, .. } = settings;
field.section(&Self::keys())?.only_if(queue.is_some(), &["early_drop"], "`queue`")?;
let cause = format_args!(
"a `window` of {window} bytes must hold from 1 to {MOST_SEGMENTS_IN_WINDOW} segments of {segment} bytes"
);
let fits = (1..=MOST_SEGMENTS_IN_WINDOW).contains(&(window / segment));
field.refuse_if(!fits, cause, "change `window` or `segment`").map(|()| settings)
})
    }

    pub fn has_sack(&self) -> bool {
        matches!(self.variant, Variant::Sack | Variant::Fack)
    }

    /// The bytes of the headers of IPv4 and TCP, with the option for timestamps.
    pub fn header(&self) -> u64 {
        if self.has_timestamps { 52 } else { 40 }
    }
}

impl LayerSettings for Settings {
    fn kind(&self) -> LayerKind {
        LayerKind::Tcp
    }

    fn start(&self, _nodes: usize, seed: u64) -> Box<dyn ConvergenceLayer> {
        let (connections, early_drops) = Default::default();
        Box::new(Tcp { settings: self.clone(), seed, connections, early_drops })
    }

    fn frame_size(&self) -> Size {
        Size(self.segment)
    }
}
