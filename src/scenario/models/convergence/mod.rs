//! Convergence layers (RFC 9171, section 7): ways of getting a bundle across a link that take more than
//! one transmission. On a link that has none it is sent once, and that is all.
//!
//! To add one, write a module whose settings are a `table!`, and name it in [`LayerKind`] and [`LayerKeys`].

mod arq;
mod csma;
mod hf;
mod tcp;

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::input::Problem;
use crate::input::field::Section;
use crate::input::keys::{Keys, ValueForm, defaults, flag, table, table_of};
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::{NodeId, Rate, Size, Time};

/// A convergence layer as a scenario has set it. Links with the very same one share a [`ConvergenceLayer`].
pub type Layer = Arc<dyn LayerSettings>;

table! {
    /// The layers that a table of the scenario gives to every link that does not say otherwise.
    pub struct UsualLayers {
        pub hf: Option<Layer> = table_of::<hf::Settings>().map(shared), "Makes the links HF radio";
        pub csma: Option<Layer> = table_of::<csma::Settings>().map(shared),
            "Puts the links on one shared channel";
    }

    /// The keys by which a `[[link]]` chooses its layer.
    pub struct LayerKeys {
        hf: bool = flag(), "Whether it is HF radio; all are if there is an [hf] table", or true;
        csma: bool = flag(),
            "Whether it is on the shared channel; all are if there is a [csma] table", or true;
        arq: Option<Layer> = optional(table_of::<arq::Settings>()),
            "Repeat what is not acknowledged", or None;
        tcp: Option<Layer> = optional(tcp::Settings::form()), "Send bundles over TCP", or None;
    }
}

fn shared(settings: impl LayerSettings + 'static) -> Layer {
    Arc::new(settings)
}

/// A layer's table, or `true` for its defaults, or `false` for no layer.
fn optional<'a, T: LayerSettings + for<'b> Keys<'b> + 'static>(
    table: ValueForm<'a, T>,
) -> ValueForm<'a, Option<Layer>> {
    let switch = flag().and_then(|is_on, _| is_on.then(defaults).transpose());
    switch.or_table(table.map(Some)).map(|settings| settings.map(shared))
}

impl UsualLayers {
    pub fn for_link(&self, link: &Section) -> Result<Option<Layer>, Problem> {
        let (own, mut chosen) = (LayerKeys::read(link)?, None::<Layer>);
        for (kind, offered, is_wanted) in [
            (LayerKind::Hf, &self.hf, own.hf),
            (LayerKind::Csma, &self.csma, own.csma),
            (LayerKind::Arq, &own.arq, own.arq.is_some()),
            (LayerKind::Tcp, &own.tcp, own.tcp.is_some()),
        ] {
            let name = kind.into();
            match chosen.as_ref().map(|layer| layer.kind()) {
                Some(first) if is_wanted => {
                    let (key, why) = (<&str>::from(first), "since a link has one convergence layer");
                    link.only_if(
                        false,
                        &[name],
                        &format!("{key} = false, {why}, and this has {}", first.title()),
                    )?;
                }
                Some(_) => {}
                None if offered.is_some() => chosen = offered.clone().filter(|_| is_wanted),
                None => link.only_if(!kind.is_radio(), &[name], &format!("the table [{name}]"))?,
            }
        }
        Ok(chosen)
    }
}

/// A kind of convergence layer. Its name in lower case is its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum LayerKind {
    Arq,
    Hf,
    Csma,
    Tcp,
}

impl LayerKind {
    fn title(self) -> String {
        if self == Self::Hf { "HF radio".into() } else { <&str>::from(self).to_uppercase() }
    }

    /// Whether its acknowledgements take the link the other way.
    pub fn needs_return_link(self) -> bool {
        matches!(self, Self::Arq | Self::Tcp)
    }

    /// Whether its links share a medium, so that nothing can be sent on them but through the layer.
    pub fn is_radio(self) -> bool {
        matches!(self, Self::Hf | Self::Csma)
    }

    /// Whether several bundles are on their way through it at once.
    pub fn is_stream(self) -> bool {
        self == Self::Tcp
    }
}

/// What the rest of the program needs to know of a layer.
pub trait LayerSettings: Debug + Send + Sync {
    fn kind(&self) -> LayerKind;

    /// Starts the layer for a run with so many nodes.
    fn start(&self, nodes: usize, seed: u64) -> Box<dyn ConvergenceLayer>;

    /// The most data in one of its frames or packets.
    fn frame_size(&self) -> Size;

    /// The highest rate that it can have, if it sends at a pace of its own.
    fn radio_rate(&self) -> Option<Rate> {
        None
    }
}

/// The simulator's links, as a convergence layer may use them.
pub trait Channel {
    fn now(&self) -> Time;
    fn ends(&self, link: LinkIndex) -> [(NodeIndex, NodeId); 2];
    fn way_back(&self, link: LinkIndex) -> Option<LinkIndex>;
    /// Whether the link the other way is up now.
    fn has_way_back(&self, link: LinkIndex) -> bool {
        self.way_back(link).is_some_and(|back| self.light_time(back, self.now()).is_some())
    }
    /// The nodes that a link's sender reaches now by links of the same layer, with their light times.
    fn listeners(&self, link: LinkIndex) -> Vec<(NodeIndex, Time)>;
    /// The link's light time at `time`; `None` unless it is up then.
    fn light_time(&self, link: LinkIndex, time: Time) -> Option<Time>;
    /// The lowest rate that the link has from now until then.
    fn least_rate(&self, link: LinkIndex, until: Time) -> Rate;
    /// The first moment after now at which the link may go up or down.
    fn next_edge(&self, link: LinkIndex) -> Time;
    /// What goes out for `size`, with error correction.
    fn coded(&self, link: LinkIndex, size: Size) -> Size;
    /// Sends `bytes` as soon as the transmitter is free. `None` if the link is out, or the plan has it
    /// down before they would have left.
    fn send(&mut self, link: LinkIndex, bytes: Size, traffic: BurstContent) -> Option<Burst>;
    /// Codes and sends one packet of `size`, and also gives whether it will arrive intact.
    fn send_packet(&mut self, link: LinkIndex, size: Size, traffic: BurstContent) -> Option<(Burst, bool)> {
        // Drawn in any case, so that an outage to come does not change what others draw before it.
        let is_corrupted = self.corrupts(link, size);
        let burst = self.send(link, self.coded(link, size), traffic)?;
        let is_heard =
            !(is_corrupted || burst.cut.is_some() || self.is_unheard(link, burst.start..burst.finish));
        Some((burst, is_heard))
    }
    /// A packet that leaves during `span` brings the receiver `size` more of the stream's bundle at `position`.
    fn note_streamed(&mut self, link: LinkIndex, position: usize, span: Range<Time>, size: Size);
    fn note(&mut self, link: LinkIndex, incident: Incident);
    /// Takes note of what has been sent at a pace of the layer's own.
    fn note_sent(&mut self, link: LinkIndex, started: Time, bytes: Size, traffic: BurstContent);
    /// Draws whether a frame of `size` is corrupted.
    fn corrupts(&mut self, link: LinkIndex, size: Size) -> bool;
    /// Whether any of `span` is outside the link's actual contacts, which its sender cannot know.
    fn is_unheard(&self, link: LinkIndex, span: Range<Time>) -> bool;
    /// When the first `bytes` of a burst that begins at `start` have left.
    fn time_after(&self, link: LinkIndex, start: Time, bytes: Size) -> Time;
    /// Whether a packet that began now would have landed before the plan has the link down.
    fn lands_in_contact(&self, link: LinkIndex, size: Size) -> bool;
    /// A call is tried or a channel is sensed, which is as much work as a frame.
    fn note_call(&mut self, link: LinkIndex);
    /// An HF call that began at `started` has been answered.
    fn note_linked(&mut self, link: LinkIndex, started: Time);
    /// Lets a node look again for something to send.
    fn mark_ready(&mut self, node: NodeIndex);
}

pub struct Burst {
    pub start: Time,
    /// When the burst's last bit is to leave.
    pub finish: Time,
    pub owlt: Time,
    /// When an outage will cut the burst off, if one will. Its sender cannot know that yet.
    pub cut: Option<Time>,
}

#[derive(Clone, Copy)]
pub enum BurstContent {
    /// The burst has this many frames, some of which had been sent before.
    Frames {
        count: u64,
        repeats: u64,
    },
    Acknowledgement,
    RoutingMessage,
}

/// A mishap within a layer. Stored in `history.bin`: add variants only at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Incident {
    /// Another signal has spoilt a frame at its receiver.
    Collision,
    FastRetransmit,
    /// TCP's retransmission timer has run out.
    Timeout,
    /// A segment has found its queue full, or has been dropped early.
    QueueDrop,
}

pub enum Step {
    /// Ask the layer again at this time.
    Wait(Time),
    /// A stream has room for more. Ask again at this instant, once its node has added what it has.
    Refill,
    /// The receiver will have all of the oldest bundle after this light time. Ask again at once.
    Through(Time),
    /// The link is free again. A bundle that is not through is lost.
    Done,
    /// No link could be made in time.
    NoAnswer,
}

/// A transfer lasts from `begin` to `end`. It has one bundle, unless the layer is a stream: then `begin` adds
/// a further one whenever the layer `takes_more`.
pub trait ConvergenceLayer {
    fn is_ready(&self, channel: &dyn Channel, link: LinkIndex) -> bool;
    fn begin(&mut self, channel: &mut dyn Channel, link: LinkIndex, size: Size);
    fn step(&mut self, channel: &mut dyn Channel, link: LinkIndex) -> Step;
    /// Ends a transfer, after its last step or when its link has gone down. Gives how much
    /// of the oldest bundle has been acknowledged.
    fn end(&mut self, channel: &mut dyn Channel, link: LinkIndex) -> Size;

    fn takes_more(&self, _link: LinkIndex) -> bool {
        false
    }

    /// One of a stream's several bundles has ended. `position` counts from the oldest.
    fn withdraw(&mut self, _link: LinkIndex, _position: usize) {}

    /// The link is down, and has no transfer.
    fn disconnect(&mut self, _link: LinkIndex) {}
}
