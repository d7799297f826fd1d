//! Ways of getting a bundle across a link that take more than one transmission. Without a model it
//! is sent once, and that is all.

pub mod arq;
pub mod hf;

use crate::plan::{LinkIndex, NodeIndex};
use crate::units::{NodeId, Rate, Size, Time};

/// The simulator's links, as a transport may use them.
pub trait Air {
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
    /// Takes note of what has been sent at a pace of the transport's own.
    fn note_sent(&mut self, link: LinkIndex, started: Time, bytes: Size, traffic: Traffic);
    /// Draws whether a frame of `size` is spoilt.
    fn spoils(&mut self, link: LinkIndex, size: Size) -> bool;
    /// A call is tried, which is as much work as a frame.
    fn note_call(&mut self, link: LinkIndex);
    /// An HF call that began at `started` has been answered.
    fn note_linked(&mut self, link: LinkIndex, started: Time);
    /// Lets a node look again for something to send.
    fn stir(&mut self, node: NodeIndex);
}

pub struct Burst {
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

/// One for the whole run. Each link carries one bundle at a time, from `begin` to `end`.
pub trait Transport {
    fn is_ready(&self, air: &dyn Air, link: LinkIndex) -> bool;
    fn begin(&mut self, air: &mut dyn Air, link: LinkIndex, size: Size);
    fn step(&mut self, air: &mut dyn Air, link: LinkIndex) -> Step;
    /// After the last step, or in place of the next if the link has gone down. Gives how much
    /// has been acknowledged.
    fn end(&mut self, air: &mut dyn Air, link: LinkIndex) -> Size;
}
