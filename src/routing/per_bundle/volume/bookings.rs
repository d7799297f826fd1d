//! What one node has booked of other nodes' contacts.
//!
//! A moment within a window is given by its *room*: the bytes that the window carries from then on. What lies
//! before a bundle can be there is no volume for it.

use rustc_hash::FxHashMap;

use crate::plan::LinkIndex;
use crate::routing::decision::Query;
use crate::units::Time;

const PRIORITIES: usize = 5;

/// The bytes that a bundle takes of one window of a link.
#[derive(Clone, Copy)]
pub struct Part {
    pub link: LinkIndex,
    pub window_end: Time,
    /// The window's room when the bundle is ready.
    pub room: u64,
    pub bytes: u64,
}

/// One window's bookings of some priority or higher. It is exact while they come in the order in which their
/// bundles are ready, and otherwise errs towards room, since a bundle that is held back is never sent.
#[derive(Clone, Copy)]
struct Account {
    booked: u64,
    /// The room that is left when all have been sent.
    left: u64,
    /// The room when the first bundle is ready, and when the last is.
    rooms: [u64; 2],
}

impl Account {
    const EMPTY: Self = Self { booked: 0, left: u64::MAX, rooms: [0, u64::MAX] };

    fn free(&self, room: u64) -> u64 {
        room.min(if room <= self.rooms[1] {
            self.left
        } else {
            self.rooms[0].max(room).saturating_sub(self.booked)
        })
    }

    fn book(&mut self, Part { room, bytes, .. }: Part) {
        let left = if room <= self.rooms[1] { self.free(room).saturating_sub(bytes) } else { self.left };
        (self.booked, self.rooms) =
            (self.booked.saturating_add(bytes), [self.rooms[0].max(room), self.rooms[1].min(room)]);
        self.left = left.min(self.rooms[0].saturating_sub(self.booked));
    }

    fn cancel(&mut self, bytes: u64) {
        (self.booked, self.left) = (self.booked.saturating_sub(bytes), self.left.saturating_add(bytes));
        if self.booked == 0 {
            *self = Self::EMPTY;
        }
    }
}

#[derive(Default)]
pub struct Bookings {
    /// The accounts of each link and window's end, by the priority of whoever asks.
    accounts: FxHashMap<(LinkIndex, Time), [Account; PRIORITIES]>,
    /// What each bundle has booked, by its id and its time of arrival.
    of_bundle: FxHashMap<(u64, Time), Vec<Part>>,
    bundles_when_pruned: usize,
}

fn rank(bundle: &Query) -> usize {
    usize::from(bundle.priority).min(PRIORITIES - 1)
}

impl Bookings {
    /// What the bundle can have of a window that has `room` when it is ready.
    pub fn free(&self, link: LinkIndex, window_end: Time, room: u64, bundle: &Query) -> u64 {
        self.accounts.get(&(link, window_end)).map_or(room, |accounts| accounts[rank(bundle)].free(room))
    }

    pub fn book(&mut self, bundle: &Query, parts: Vec<Part>) {
        for &part in &parts {
            let accounts =
                self.accounts.entry((part.link, part.window_end)).or_insert([Account::EMPTY; PRIORITIES]);
            accounts[..=rank(bundle)].iter_mut().for_each(|account| account.book(part));
        }
        self.of_bundle.insert((bundle.id, bundle.arrived), parts);
    }

    /// Cancels the bookings of a bundle that is to be decided again. A fragment of it that has left keeps its own.
    pub fn cancel(&mut self, bundle: &Query) {
        let Some(parts) = self.of_bundle.remove(&(bundle.id, bundle.arrived)) else { return };
        for of_link in parts.chunk_by(|a, b| a.link == b.link) {
            let mut rest = bundle.size.0;
            for part in of_link.iter().rev() {
                let (bytes, accounts) =
                    (part.bytes.min(rest), self.accounts.get_mut(&(part.link, part.window_end)));
                accounts.into_iter().flat_map(|it| &mut it[..=rank(bundle)]).for_each(|it| it.cancel(bytes));
                rest -= bytes;
            }
        }
    }

    pub fn forget_the_past(&mut self, now: Time) {
        if self.of_bundle.len() > 2 * self.bundles_when_pruned + 64 {
            self.of_bundle.retain(|_, parts| parts.iter().any(|part| part.window_end > now));
            self.accounts.retain(|&(_, window_end), _| window_end > now);
            self.bundles_when_pruned = self.of_bundle.len().max(self.accounts.len());
        }
    }
}
