//! The event loop for whichever kind of node the scenario has.

use super::hdtn::HdtnEngine;
use super::history::{BundleId, History};
use super::router::Routers;
use super::{Coverage, Engine, ForwardingTable, Halt};
use crate::hdtn::UserConfig;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::Scenario;
use crate::scenario::models::PRIORITIES;
use crate::units::Time;

/// What can be seen of a run between two instants. Looking changes nothing.
pub trait Observable<H> {
    fn history(&self) -> &H;

    fn bundles_created(&self) -> u64;

    fn stored_bytes(&self, node: NodeIndex) -> u128;

    fn waiting_bundles(&self, node: NodeIndex) -> usize;

    /// Those whose priority is known: HDTN's nodes have more in memory and in their outducts.
    fn waiting_by_priority(&self, node: NodeIndex) -> [usize; PRIORITIES];

    /// Of the next instant, if there is one.
    fn next_time(&self) -> Option<Time>;

    /// When the transmission that is on the link began, if that is known.
    fn sending_since(&self, _link: LinkIndex) -> Option<Time> {
        None
    }

    /// `None` unless its router runs, is up to date, and keeps one.
    fn table(&self, node: NodeIndex) -> Option<&ForwardingTable>;

    fn bundle_on(&self, link: LinkIndex) -> Option<BundleId>;
}

pub enum Simulator<'a, R, H> {
    Ideal(Box<Engine<'a, R, H>>),
    Hdtn(Box<HdtnEngine<'a, R, H>>),
}

impl<'a, R: Routers, H: History> Simulator<'a, R, H> {
    pub fn start(
        scenario: &'a Scenario,
        config: UserConfig<'a>,
        coverage: Coverage,
        routers: R,
        history: H,
    ) -> Result<Self, Halt> {
        Ok(match scenario.hdtn_nodes.are_modelled {
            false => Self::Ideal(Engine::start(scenario, coverage, routers, history)?.into()),
            true => Self::Hdtn(HdtnEngine::start(scenario, config, coverage, routers, history)?.into()),
        })
    }

    /// As [`Engine::step`].
    pub fn step(&mut self, until: Time) -> Result<Option<Time>, Halt> {
        match self {
            Self::Ideal(engine) => engine.step(until),
            Self::Hdtn(engine) => engine.step(until),
        }
    }

    pub fn finish(self) -> Result<(R, H), Halt> {
        match self {
            Self::Ideal(engine) => engine.finish(),
            Self::Hdtn(engine) => engine.finish(),
        }
    }

    pub fn state(&self) -> &dyn Observable<H> {
        match self {
            Self::Ideal(engine) => &**engine,
            Self::Hdtn(engine) => &**engine,
        }
    }
}
