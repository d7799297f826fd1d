//! Where each node's time is cut into intervals.
//!
//! Within an interval the order of things is ignored, so any choice gives a true bound. It is the
//! exact one once every interval that a link carries from lands on exactly one interval.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;
use std::ops::Range;

use crate::plan::NodeIndex;
use crate::units::Time;

/// A link at one rate. `to` is `None` if the data ends there.
pub struct Stretch {
    pub from: NodeIndex,
    pub to: Option<NodeIndex>,
    pub span: Range<Time>,
    pub owlt: Time,
}

pub struct Moments {
    /// Each node's moments, in order from time 0.
    pub of: Vec<Vec<Time>>,
    pub are_complete: bool,
}

impl Moments {
    /// Chooses moments, with each node's `wanted` ones, that cut the links into about `most_pieces` at most.
    pub fn choose(stretches: &[Stretch], mut wanted: Vec<Vec<Time>>, most_pieces: usize) -> Self {
        for Stretch { from, to, span, owlt } in stretches {
            wanted[*from].extend([span.start, span.end]);
            to.iter().for_each(|&to| wanted[to].extend([span.start + *owlt, span.end + *owlt]));
        }
        let mut moments = Self { of: wanted, are_complete: true };
        moments.sort();
        while moments.pieces(stretches) > most_pieces {
            moments.are_complete = false;
            moments.of.iter_mut().for_each(|times| *times = times.iter().copied().step_by(2).collect());
        }
        if moments.are_complete {
            moments.are_complete = moments.spread(stretches, most_pieces - moments.pieces(stretches));
            moments.sort();
        }
        moments
    }

    fn sort(&mut self) {
        for times in &mut self.of {
            times.push(Time::ZERO);
            times.sort_unstable();
            times.dedup();
        }
    }

    /// The positions of a node's moments that are strictly within `span`.
    pub fn inside(&self, node: NodeIndex, span: Range<Time>) -> Range<usize> {
        let first = self.interval(node, span.start) + 1;
        first..self.of[node].partition_point(|&time| time < span.end).max(first)
    }

    pub fn interval(&self, node: NodeIndex, time: Time) -> usize {
        self.of[node].partition_point(|&start| start <= time) - 1
    }

    pub fn pieces(&self, stretches: &[Stretch]) -> usize {
        let cuts = |Stretch { from, to, span, owlt }: &Stretch| {
            let landing = to.map_or(0, |to| self.inside(to, span.start + *owlt..span.end + *owlt).len());
            self.inside(*from, span.clone()).len() + landing
        };
        stretches.iter().map(cuts).sum()
    }

    /// Carries each moment over every link that is up at it, both ways. Gives whether that ended
    /// within `budget` further pieces; with light times in a loop it may go on and on.
    fn spread(&mut self, stretches: &[Stretch], mut budget: usize) -> bool {
        let ends = ends_by_node(stretches, self.of.len());
        let across = |node: NodeIndex, time: Time| {
            ends[node].iter().filter_map(move |link| {
                let end = link.get(link.partition_point(|end| end.span.end <= time))?;
                (end.span.start < time).then(|| (end.other, end.other_start + (time - end.span.start)))
            })
        };
        let known =
            self.of.iter().enumerate().flat_map(|(node, times)| times.iter().map(move |&time| (node, time)));
        let mut queue: VecDeque<_> = known.collect();
        let mut seen: FxHashSet<_> = queue.iter().map(|&(node, time)| (node, time.0)).collect();
        while let Some((node, time)) = queue.pop_front() {
            for (other, time) in across(node, time).filter(|&(other, time)| seen.insert((other, time.0))) {
                let Some(left) = budget.checked_sub(1 + across(other, time).count()) else { return false };
                budget = left;
                self.of[other].push(time);
                queue.push_back((other, time));
            }
        }
        true
    }
}

/// A stretch as one of its two nodes sees it.
struct StretchEnd {
    span: Range<Time>,
    other: NodeIndex,
    other_start: Time,
}

/// Each node's ends of stretches, in lists whose spans are in order and do not overlap.
fn ends_by_node(stretches: &[Stretch], nodes: usize) -> Vec<Vec<Vec<StretchEnd>>> {
    let mut ends: Vec<Vec<Vec<StretchEnd>>> = (0..nodes).map(|_| Vec::new()).collect();
    for Stretch { from, to, span, owlt } in stretches {
        let Some(to) = *to else { continue };
        let landing = span.start + *owlt..span.end + *owlt;
        let sender = StretchEnd { span: span.clone(), other: to, other_start: landing.start };
        for (node, end) in
            [(*from, sender), (to, StretchEnd { span: landing, other: *from, other_start: span.start })]
        {
            let fits =
                |list: &&mut Vec<StretchEnd>| list.last().is_some_and(|last| last.span.end <= end.span.start);
            match ends[node].iter_mut().rfind(fits) {
                Some(list) => list.push(end),
                None => ends[node].push(vec![end]),
            }
        }
    }
    ends
}
