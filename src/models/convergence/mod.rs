//! Convergence layers (RFC 9171, section 7): ways of getting a bundle across a link that take more than
//! one transmission. On a link that has none it is sent once, and that is all.
//!
//! To add one, write a module that has a `DEFINITION`, and name it in `layers!` below.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use crate::input::Problem;
use crate::input::field::Section;
use crate::input::keys::Key;
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::{NodeId, Rate, Size, Time};

macro_rules! layers {
    ($($module:ident),*) => {
        $(mod $module;)*
        pub const DEFINITIONS: &[Definition] = &[$($module::DEFINITION),*];
    };
}

layers!(hf, arq);

/// Links with the very same settings share one [`ConvergenceLayer`].
pub type Layer = Arc<dyn LayerSettings>;

/// How a scenario chooses a layer.
pub struct Definition {
    /// For messages, such as "HF radio".
    pub title: &'static str,
    /// Its key in `[[link]]`.
    pub link_key: fn() -> Key,
    /// A table of the scenario's own, which gives the layer to every link that does not say otherwise.
    pub table: Option<(fn() -> Key, ReadTable)>,
    /// For one `[[link]]`, given what that table has said.
    pub read_link: fn(&Section, Option<&Layer>) -> Result<Option<Layer>, Problem>,
}

type ReadTable = fn(&Section) -> Result<Option<Layer>, Problem>;

/// What the rest of the program needs to know of a layer.
pub trait LayerSettings: Debug + Send + Sync {
    /// For a run with so many nodes.
    fn start(&self, nodes: usize, seed: u64) -> Box<dyn ConvergenceLayer>;

    /// The most data in one of its frames or packets.
    fn frame_size(&self) -> Size;

    /// Whether its acknowledgements take the link the other way.
    fn needs_return_link(&self) -> bool {
        false
    }

    /// A radio calls before it sends, at a pace of its own and with no acknowledgements on the links.
    /// This is then the highest rate that it can have.
    fn radio_rate(&self) -> Option<Rate> {
        None
    }
}

/// The simulator's links, as a convergence layer may use them.
pub trait Channel {
    fn now(&self) -> Time;
    fn ends(&self, link: LinkIndex) -> [(NodeIndex, NodeId); 2];
    fn way_back(&self, link: LinkIndex) -> Option<LinkIndex>;
    /// `None` unless the link is up at `time`.
    fn light_time(&self, link: LinkIndex, time: Time) -> Option<Time>;
    /// The lowest rate that the link has from now until then.
    fn least_rate(&self, link: LinkIndex, until: Time) -> Rate;
    /// The first moment after now at which the link may go up or down.
    fn next_edge(&self, link: LinkIndex) -> Time;
    /// What goes out for `size`, with error correction.
    fn coded(&self, link: LinkIndex, size: Size) -> Size;
    /// Sends `bytes` as soon as the transmitter is free. `None` if the link is out, or the plan has it
    /// down before they would have left.
    fn send(&mut self, link: LinkIndex, bytes: Size, traffic: Traffic) -> Option<Burst>;
    /// Takes note of what has been sent at a pace of the layer's own.
    fn note_sent(&mut self, link: LinkIndex, started: Time, bytes: Size, traffic: Traffic);
    /// Draws whether a frame of `size` is corrupted.
    fn corrupts(&mut self, link: LinkIndex, size: Size) -> bool;
    /// Whether any of `span` is outside the link's actual contacts, which its sender cannot know.
    fn is_unheard(&self, link: LinkIndex, span: Range<Time>) -> bool;
    /// When the first `bytes` of a burst that begins at `start` have left.
    fn time_after(&self, link: LinkIndex, start: Time, bytes: Size) -> Time;
    /// A call is tried, which is as much work as a frame.
    fn note_call(&mut self, link: LinkIndex);
    /// An HF call that began at `started` has been answered.
    fn note_linked(&mut self, link: LinkIndex, started: Time);
    /// Lets a node look again for something to send.
    fn mark_ready(&mut self, node: NodeIndex);
}

pub struct Burst {
    pub start: Time,
    /// When its last bit is to leave.
    pub finish: Time,
    pub owlt: Time,
    /// An outage will come first, which its sender cannot know yet.
    pub is_cut_off: bool,
}

#[derive(Clone, Copy)]
pub enum Traffic {
    /// So many frames, of which so many had been sent before.
    Frames {
        count: u64,
        repeats: u64,
    },
    Acknowledgement,
}

pub enum Step {
    /// Ask again then.
    Wait(Time),
    /// The receiver will have it all after this light time. Ask again at once.
    Through(Time),
    /// The link is free again. A bundle that is not through is lost.
    Done,
    /// No link could be made in time.
    NoAnswer,
}

/// Each link carries one bundle at a time, from `begin` to `end`.
pub trait ConvergenceLayer {
    fn is_ready(&self, channel: &dyn Channel, link: LinkIndex) -> bool;
    fn begin(&mut self, channel: &mut dyn Channel, link: LinkIndex, size: Size);
    fn step(&mut self, channel: &mut dyn Channel, link: LinkIndex) -> Step;
    /// After the last step, or in place of the next if the link has gone down. Gives how much
    /// has been acknowledged.
    fn end(&mut self, channel: &mut dyn Channel, link: LinkIndex) -> Size;
}
