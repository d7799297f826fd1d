//! A protocol booster that thins acknowledgements: ACK filtering, as in RFC 3449, section 5.2.1.

use std::collections::VecDeque;

use super::receiver::Ack;

/// The acknowledgements that wait for the return link.
#[derive(Default)]
pub struct Booster {
    waiting: VecDeque<Ack>,
    last_next: u64,
}

impl Booster {
    /// It takes the place of those that wait, unless it is a bare duplicate: the sender counts those.
    pub fn add(&mut self, ack: Ack) {
        if std::mem::replace(&mut self.last_next, ack.next) < ack.next || !ack.blocks.is_empty() {
            self.waiting.clear();
        }
        self.waiting.push_back(ack);
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    pub fn take(&mut self) -> Option<Ack> {
        self.waiting.pop_front()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_the_latest_and_its_duplicates() {
        let mut booster = Booster::default();
        [1, 1, 2, 3, 3, 3].into_iter().for_each(|next| booster.add(Ack { next, ..Ack::default() }));
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| Some(booster.take()?.next))), [3, 3, 3]);
    }
}
