//! The messages that routers send to their neighbours' routers. Those on one link arrive in order. One that
//! is lost goes again, and all that have not arrived are discarded when the two cease to be neighbours.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;

use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::router::RoutingMessage;
use crate::units::{Size, Time};

/// The pause before a message goes again, unless a round trip takes longer. It doubles with each loss.
const FIRST_PAUSE: Time = Time(10_000_000);
const MOST_DOUBLINGS: u32 = 10;

struct Envelope {
    /// The message, whose `neighbour` is its sender.
    message: RoutingMessage,
    /// When the message's sender and receiver next cease to be neighbours.
    void_from: Time,
}

#[derive(Default)]
struct Outbox {
    adjacency: Vec<Range<Time>>,
    waiting: VecDeque<Envelope>,
    sending: Option<Envelope>,
    /// How often the first waiting message has been lost.
    losses: u32,
    /// When the next message may start. Like `last_landing`, it lapses once the last message is void.
    next_start: Time,
    last_landing: Time,
    last_void_from: Time,
}

#[derive(Default)]
pub struct Signalling {
    is_active: bool,
    outboxes: BTreeMap<LinkIndex, Outbox>,
    /// When to look at each outbox.
    due: BTreeSet<(Time, LinkIndex)>,
    /// The messages in flight, by when and where they land.
    on_the_way: BTreeMap<(Time, NodeIndex), Vec<Envelope>>,
}

impl Signalling {
    /// Whether any router senses its neighbours.
    pub fn is_active(&self) -> bool {
        self.is_active
    }

    /// Gives each of a node's links an outbox. `adjacencies` say when each leads to a neighbour.
    pub fn add_node(&mut self, adjacencies: impl Iterator<Item = (LinkIndex, Vec<Range<Time>>)>) {
        self.is_active = true;
        self.outboxes
            .extend(adjacencies.map(|(link, adjacency)| (link, Outbox { adjacency, ..Outbox::default() })));
    }

    /// Queues a message, and gives whether the link leads to a neighbour now.
    pub fn post(&mut self, now: Time, link: LinkIndex, message: RoutingMessage) -> bool {
        let Some(outbox) = self.outboxes.get_mut(&link) else { return false };
        let span = outbox.adjacency.get(outbox.adjacency.partition_point(|span| span.end <= now));
        let void_from = span.filter(|span| span.start <= now).map(|span| span.end);
        outbox.waiting.extend(void_from.map(|void_from| Envelope { message, void_from }));
        void_from.is_some()
    }

    /// Plans a look at the link's outbox, if a message waits there. Gives whether that plan is new.
    pub fn look_at(&mut self, time: Time, link: LinkIndex) -> bool {
        self.outboxes.get(&link).is_some_and(|outbox| !outbox.waiting.is_empty())
            && self.due.insert((time, link))
    }

    pub fn take_due(&mut self, now: Time) -> Option<LinkIndex> {
        self.due.first().filter(|(time, _)| *time <= now)?;
        self.due.pop_first().map(|(_, link)| link)
    }

    /// When the link's next message may go, if it has one and is not sending another.
    pub fn next_start(&mut self, now: Time, link: LinkIndex) -> Option<Time> {
        let outbox = self.outboxes.get_mut(&link).filter(|outbox| outbox.sending.is_none())?;
        outbox.waiting.drain(..outbox.waiting.partition_point(|envelope| envelope.void_from <= now));
        if outbox.last_void_from <= now {
            (outbox.losses, outbox.next_start, outbox.last_landing) = (0, now, now);
        }
        outbox.waiting.front().map(|_| outbox.next_start)
    }

    /// Begins to send the link's next message, and gives its size.
    pub fn begin(&mut self, link: LinkIndex) -> Option<Size> {
        let outbox = self.outboxes.get_mut(&link)?;
        let envelope = outbox.sending.insert(outbox.waiting.pop_front()?);
        outbox.last_void_from = envelope.void_from;
        Some(envelope.message.size)
    }

    pub fn is_sending(&self, link: LinkIndex) -> bool {
        self.outboxes.get(&link).is_some_and(|outbox| outbox.sending.is_some())
    }

    /// The message leaves for `receiver` by `finish`. Gives when it lands.
    pub fn note_through(
        &mut self,
        link: LinkIndex,
        receiver: NodeIndex,
        finish: Time,
        owlt: Time,
    ) -> Option<Time> {
        let outbox = self.outboxes.get_mut(&link)?;
        let (envelope, landing) = (outbox.sending.take()?, outbox.last_landing.max(finish + owlt));
        (outbox.losses, outbox.next_start, outbox.last_landing) = (0, finish, landing);
        self.on_the_way.entry((landing, receiver)).or_default().push(envelope);
        Some(landing)
    }

    pub fn note_lost(&mut self, link: LinkIndex, finish: Time, owlt: Time) {
        let Some(outbox) = self.outboxes.get_mut(&link) else { return };
        let Some(envelope) = outbox.sending.take() else { return };
        outbox.waiting.push_front(envelope);
        let pause = Time(FIRST_PAUSE.0 << outbox.losses.min(MOST_DOUBLINGS)).max(owlt + owlt);
        (outbox.losses, outbox.next_start) = (outbox.losses.saturating_add(1), finish + pause);
    }

    /// A node, with the messages that land there `now`, in the order of their senders.
    pub fn take_landed(&mut self, now: Time) -> Option<(NodeIndex, Vec<RoutingMessage>)> {
        let ((_, node), envelopes) =
            self.on_the_way.first_entry().filter(|it| it.key().0 <= now)?.remove_entry();
        let mut messages: Vec<_> =
            envelopes.into_iter().filter(|it| it.void_from > now).map(|it| it.message).collect();
        messages.sort_by_key(|message| message.neighbour);
        Some((node, messages))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::NodeId;

    fn posted(payloads: &[u8]) -> Signalling {
        let mut signalling = Signalling::default();
        signalling.add_node([(0, Vec::from_iter(Some(Time::ZERO..Time::seconds(9))))].into_iter());
        for &byte in payloads {
            let message = RoutingMessage { neighbour: NodeId(1), payload: vec![byte], size: Size(8) };
            assert!(signalling.post(Time::ZERO, 0, message));
        }
        signalling
    }

    #[test]
    fn a_lost_message_goes_again_before_the_next_and_none_overtakes_another() {
        let mut signalling = posted(&[1, 2]);
        signalling.begin(0);
        signalling.note_lost(0, Time::SECOND, Time::SECOND);
        assert_eq!(signalling.next_start(Time::SECOND, 0), Some(Time::seconds(3)));
        for (finish, owlt) in [(4, 3), (5, 1)] {
            signalling.begin(0);
            let landing = signalling.note_through(0, 7, Time::seconds(finish), Time::seconds(owlt));
            assert_eq!(landing, Some(Time::seconds(7)));
        }
        let (node, messages) = signalling.take_landed(Time::seconds(7)).unwrap();
        assert_eq!((node, Vec::from_iter(messages.iter().map(|it| it.payload[0]))), (7, vec![1, 2]));
    }

    #[test]
    fn nothing_outlasts_the_adjacency() {
        let mut signalling = posted(&[1, 2]);
        signalling.begin(0);
        signalling.note_through(0, 7, Time::SECOND, Time::seconds(8));
        assert_eq!(signalling.take_landed(Time::seconds(9)), Some((7, Vec::new())));
        assert_eq!(signalling.next_start(Time::seconds(9), 0), None);
    }
}
