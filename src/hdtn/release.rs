//! HDTN's releases, and the algorithms that each has.

use std::fmt;

use super::config::Table;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Cgr,
    /// Contact multigraph routing.
    Cmr,
}

impl Algorithm {
    pub const ALL: [Self; 2] = [Self::Cgr, Self::Cmr];

    pub fn name(self) -> &'static str {
        if self == Self::Cmr { "cmr" } else { "cgr" }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|it| it.name() == name)
    }

    /// The flag that makes a router or a whole node use it.
    pub fn flag(self) -> Option<&'static str> {
        (self == Self::Cmr).then_some("--use-mgr")
    }
}

/// A set of config keys, named after the release that introduced it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dialect {
    V1_0,
    V1_1,
    V1_2,
}

impl Dialect {
    pub const NEWEST_FIRST: [Self; 3] = [Self::V1_2, Self::V1_1, Self::V1_0];

    pub fn of_version(version: &str) -> Self {
        match version.split('.').take(2).collect::<Vec<_>>()[..] {
            ["1", "0"] => Self::V1_0,
            ["1", "1"] => Self::V1_1,
            _ => Self::V1_2,
        }
    }

    /// The release that a whole config is for, or else the newest.
    pub fn of_config(config: &Table) -> Self {
        match ["mySchedulerServiceId", "enforceBundlePriority"].map(|key| config.has(key)) {
            [true, _] => Self::V1_0,
            [_, false] if config.is_whole_config() => Self::V1_1,
            _ => Self::V1_2,
        }
    }

    /// Whether a scheduler follows the plan. Later routers do that themselves, and have an API.
    pub fn has_scheduler(self) -> bool {
        self == Self::V1_0
    }

    /// Whether its API can take a link down, and bring it up.
    pub fn takes_commands(self) -> bool {
        self >= Self::V1_2
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::V1_0 => "1.0",
            Self::V1_1 => "1.1",
            Self::V1_2 => "1.2",
        })
    }
}

#[derive(Clone)]
pub struct Version {
    /// What the binary calls itself. Branches carry stale numbers, and some builds log nothing.
    pub number: Option<String>,
    /// The config that it accepts, which is what counts.
    pub dialect: Dialect,
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.number {
            Some(number) if Dialect::of_version(number) == self.dialect => write!(f, "HDTN {number}"),
            Some(number) => write!(f, "HDTN {number}, with the config keys of {}", self.dialect),
            None => write!(f, "HDTN with the config keys of {}", self.dialect),
        }
    }
}
