//! What a figure is measured in.

use super::{Decimal, Rate, Size, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Unit {
    Seconds,
    Bytes,
    #[strum(to_string = "bit/s")]
    BitsPerSecond,
    #[strum(to_string = "bundles/s")]
    BundlesPerSecond,
    Bundles,
    Transmissions,
    Hops,
    Calls,
    Packets,
    Messages,
    /// How often something has happened.
    Times,
    /// A part of a whole, from 0 to 1.
    Share,
    #[strum(to_string = "%")]
    Percent,
}

impl Unit {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// The unit as it stands after a number or a stroke.
    pub fn symbol(self) -> &'static str {
        if self == Self::Seconds { "s" } else { self.name() }
    }

    /// How many of this unit a scenario's value is, such as 2000 for `2 kB`.
    pub fn read(self, text: &str) -> Option<f64> {
        match self {
            Self::Seconds => Time::parse_as_shown(text).ok().map(Time::as_secs_f64),
            Self::Bytes => Size::parse(text).ok().map(|size| size.0 as f64),
            Self::BitsPerSecond => {
                Rate::parse(text).ok().filter(|&it| it != Rate::Unlimited).map(|it| it.to_bps() as f64)
            }
            _ => Decimal::parse(text.trim()).ok().map(Decimal::to_f64),
        }
    }
}
