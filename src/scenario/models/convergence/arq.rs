//! Selective-repeat ARQ. The sender sends a window of frames, and waits for one acknowledgement of
//! them all over the return link. What is not acknowledged goes again.

use rustc_hash::FxHashMap;

use super::{Burst, BurstContent, Channel, ConvergenceLayer, LayerKind, LayerSettings, Step};
use crate::input::keys::{size, table, whole};
use crate::plan::LinkIndex;
use crate::units::{Size, Time};

table! {
    #[derive(Clone, Copy, Debug)]
    pub struct Settings {
        frame: Size = size(1..=Size::LIMIT.0),
            "The size of a frame; the whole bundle by default", or Size::LIMIT;
        window: usize = whole(1..=100_000), "Frames sent before waiting", or 1;
        ack: Size = size(0..=1_000_000), "Bytes on the return link for each frame", or Size(16);
        tries: u64 = whole(1..=10_000), "Of one frame, before the bundle is lost", or 100;
    }
}

struct Frame {
    size: Size,
    tries: u64,
    is_received: bool,
    /// Whether the frame has arrived in this round.
    is_heard: bool,
}

#[derive(Default)]
enum Phase {
    #[default]
    Send,
    /// The window's last bit has left.
    Sent { owlt: Time },
    /// The window has landed.
    Acknowledge { owlt: Time },
}

#[derive(Default)]
struct Transfer {
    /// What is not yet in a frame; `None` once the last has been cut.
    uncut: Option<Size>,
    window: Vec<Frame>,
    phase: Phase,
    is_through: bool,
    acknowledged: Size,
}

struct Arq {
    settings: Settings,
    transfers: FxHashMap<LinkIndex, Transfer>,
}

impl LayerSettings for Settings {
    fn kind(&self) -> LayerKind {
        LayerKind::Arq
    }

    fn start(&self, _nodes: usize, _seed: u64) -> Box<dyn ConvergenceLayer> {
        Box::new(Arq { settings: *self, transfers: FxHashMap::default() })
    }

    fn frame_size(&self) -> Size {
        self.frame
    }
}

impl Transfer {
    fn send(
        &mut self,
        settings: Settings,
        channel: &mut dyn Channel,
        link: LinkIndex,
        back: LinkIndex,
    ) -> Step {
        while let Some(rest) = self.uncut.filter(|_| self.window.len() < settings.window) {
            let size = rest.min(settings.frame);
            self.window.push(Frame { size, tries: 0, is_received: false, is_heard: false });
            self.uncut = (size < rest).then_some(Size(rest.0 - size.0));
        }
        if self.window.is_empty() || self.window.iter().any(|frame| frame.tries == settings.tries) {
            return Step::Done;
        } else if channel.light_time(back, channel.now()).is_none() {
            return Step::Wait(channel.next_edge(back));
        }
        let bytes =
            self.window.iter().map(|frame| channel.coded(link, frame.size).0).fold(0, u64::saturating_add);
        let repeats = self.window.iter().filter(|frame| frame.tries > 0).count() as u64;
        let traffic = BurstContent::Frames { count: self.window.len() as u64, repeats };
        // What does not fit waits for the end of the contact, which cuts the bundle off.
        let Some(Burst { start, finish, owlt, cut: None }) = channel.send(link, Size(bytes), traffic) else {
            return Step::Wait(Time::NEVER);
        };
        let (meets_gap, mut sent) = (channel.is_unheard(link, start..finish), Size(0));
        for frame in &mut self.window {
            let is_unheard = meets_gap && {
                let begin = channel.time_after(link, start, sent);
                sent.0 += channel.coded(link, frame.size).0;
                channel.is_unheard(link, begin..channel.time_after(link, start, sent))
            };
            frame.tries += 1;
            frame.is_heard = !channel.corrupts(link, frame.size) && !is_unheard;
            frame.is_received |= frame.is_heard;
        }
        self.phase = Phase::Sent { owlt };
        Step::Wait(finish)
    }

    /// Sends the acknowledgement. The sender's time-out is exactly as long as an acknowledgement takes.
    fn acknowledge(&mut self, channel: &mut dyn Channel, back: LinkIndex, owlt: Time, ack: Size) -> Step {
        let size = Size(ack.0 * self.window.len() as u64);
        self.phase = Phase::Send;
        let Some(Burst { start, finish, owlt, cut }) =
            channel.send(back, channel.coded(back, size), BurstContent::Acknowledgement)
        else {
            return Step::Wait(channel.next_edge(back).max(channel.now() + owlt));
        };
        if cut.is_none() && !channel.corrupts(back, size) && !channel.is_unheard(back, start..finish) {
            self.acknowledged.0 +=
                self.window.extract_if(.., |frame| frame.is_heard).map(|frame| frame.size.0).sum::<u64>();
        }
        Step::Wait(finish + owlt)
    }
}

impl ConvergenceLayer for Arq {
    fn is_ready(&self, channel: &dyn Channel, link: LinkIndex) -> bool {
        channel.has_way_back(link)
    }

    fn begin(&mut self, _air: &mut dyn Channel, link: LinkIndex, size: Size) {
        self.transfers.insert(link, Transfer { uncut: Some(size), ..Transfer::default() });
    }

    fn step(&mut self, channel: &mut dyn Channel, link: LinkIndex) -> Step {
        let Some((transfer, back)) = self.transfers.get_mut(&link).zip(channel.way_back(link)) else {
            return Step::Done;
        };
        let has_all = transfer.uncut.is_none() && transfer.window.iter().all(|frame| frame.is_received);
        match transfer.phase {
            Phase::Send => transfer.send(self.settings, channel, link, back),
            Phase::Sent { owlt } if has_all && !transfer.is_through => {
                transfer.is_through = true;
                Step::Through(owlt)
            }
            Phase::Sent { owlt } => {
                transfer.phase = Phase::Acknowledge { owlt };
                Step::Wait(channel.now() + owlt)
            }
            Phase::Acknowledge { owlt } => transfer.acknowledge(channel, back, owlt, self.settings.ack),
        }
    }

    fn end(&mut self, _air: &mut dyn Channel, link: LinkIndex) -> Size {
        self.transfers.remove(&link).map_or(Size(0), |transfer| transfer.acknowledged)
    }
}
