//! Lets routers work ahead of the simulation, on all cores.
//!
//! All of a router's calls follow from its inbox and its own wake-ups, so workers can make them
//! before the simulator does. They go only as far as the run is sure to, so no work is wasted.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use rayon::prelude::*;

use super::lazy::LazyRouter;
use crate::host::Usage;
use crate::router::kind::NodeRouter;
use crate::sim::RouterInbox;
use crate::sim::router::{Call, Reply, RouterFailure};
use crate::units::{NodeId, Time};

/// Bounds the memory of a router that is far ahead.
const MOST_REPLIES_WAITING: usize = 1_024;
/// A core needs more than one worker, since a router's process and its worker hand over with a gap.
const WORKERS_PER_CORE: usize = 2;

type Answer = Result<Reply, RouterFailure>;

struct Post {
    /// The router, unless a worker has it.
    router: Option<LazyRouter>,
    /// The router's coming calls. They cannot be foreseen once it has failed, or decides for each bundle.
    inbox: Option<RouterInbox>,
    answers: VecDeque<Answer>,
}

#[derive(Default)]
struct Board {
    posts: BTreeMap<NodeId, Post>,
    /// The routers that could work now, by the time of their next call.
    idle: BTreeSet<(Time, NodeId)>,
    /// The run is sure to get this far.
    horizon: Time,
    awaited: Option<NodeId>,
    is_closing: bool,
}

#[derive(Default)]
struct Shared {
    board: Mutex<Board>,
    has_work: Condvar,
    has_answer: Condvar,
}

pub struct Lookahead {
    shared: Arc<Shared>,
    workers: Vec<JoinHandle<()>>,
    usage: Usage,
}

impl Post {
    fn next_time(&self) -> Option<Time> {
        let can_work = self.router.is_some() && self.answers.len() < MOST_REPLIES_WAITING;
        self.inbox.as_ref().filter(|_| can_work).map(RouterInbox::next_time)
    }
}

impl Board {
    /// Changes a post, and keeps `idle` in step.
    fn update<T>(&mut self, node: NodeId, change: impl FnOnce(&mut Post) -> Option<T>) -> Option<T> {
        let post = self.posts.get_mut(&node)?;
        let (before, result, after) = (post.next_time(), change(post), post.next_time());
        if before != after {
            before.into_iter().for_each(|time| _ = self.idle.remove(&(time, node)));
            self.idle.extend(after.map(|time| (time, node)));
        }
        result
    }

    fn most_urgent(&self) -> Option<NodeId> {
        self.idle.first().filter(|(time, _)| *time <= self.horizon).map(|&(_, node)| node)
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes an idle router's next call, or else `unforeseen`.
    fn serve<'a>(
        &'a self,
        mut board: MutexGuard<'a, Board>,
        node: NodeId,
        unforeseen: Option<&Call>,
    ) -> MutexGuard<'a, Board> {
        let task = board.update(node, |post| {
            let call = post.inbox.as_mut().map(RouterInbox::next_call).or(unforeseen.cloned())?;
            Some((post.router.take()?, call))
        });
        let Some((mut router, call)) = task else { return board };
        if board.most_urgent().is_some() {
            self.has_work.notify_one();
        }
        drop(board);
        let answer = router.step(&call).map_err(|failure| failure.in_call(&call));
        let mut board = self.lock();
        board.update(node, |post| {
            let wake = answer
                .as_ref()
                .ok()
                .filter(|reply| !reply.decides_bundles && !reply.senses_neighbours)
                .map(|it| it.wake.unwrap_or(Time::NEVER));
            match (&mut post.inbox, wake.filter(|&wake| wake > call.time)) {
                (Some(inbox), Some(wake)) => inbox.wake = wake,
                (inbox, _) => *inbox = None,
            }
            post.answers.push_back(answer);
            post.router.replace(router)
        });
        if board.awaited == Some(node) {
            self.has_answer.notify_one();
        }
        board
    }

    fn work(&self) {
        let mut board = self.lock();
        while !board.is_closing {
            board = match board.most_urgent() {
                Some(node) => self.serve(board, node, None),
                None => self.has_work.wait(board).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}

impl Lookahead {
    pub fn new(horizon: Time, usage: Usage) -> Self {
        let shared = Arc::new(Shared {
            board: Mutex::new(Board { horizon, ..Board::default() }),
            ..Shared::default()
        });
        // If no thread can be had, the simulator's own does all the work.
        let workers = (0..WORKERS_PER_CORE * thread::available_parallelism().map_or(1, usize::from))
            .filter_map(|_| {
                let shared = shared.clone();
                thread::Builder::new().spawn(move || shared.work()).ok()
            });
        Self { workers: workers.collect(), shared, usage }
    }

    pub fn has(&self, node: NodeId) -> bool {
        self.shared.lock().posts.contains_key(&node)
    }

    pub fn add(&self, node: NodeId, router: LazyRouter, inbox: RouterInbox) {
        let mut board = self.shared.lock();
        board.idle.insert((inbox.next_time(), node));
        board.posts.insert(node, Post { router: Some(router), inbox: Some(inbox), answers: VecDeque::new() });
    }

    pub fn consult(&self, calls: &[Call]) -> Result<Vec<Reply>, RouterFailure> {
        let mut board = self.shared.lock();
        board.horizon = calls.iter().map(|call| call.time).fold(board.horizon, Time::max);
        let mut replies = Vec::with_capacity(calls.len());
        for call in calls {
            loop {
                if let Some(answer) = board.update(call.node, |post| post.answers.pop_front()) {
                    replies.push(answer?);
                    break;
                } else if board.posts.get(&call.node).is_some_and(|post| post.router.is_some()) {
                    board = self.shared.serve(board, call.node, Some(call));
                } else {
                    board.awaited = Some(call.node);
                    board = self.shared.has_answer.wait(board).unwrap_or_else(PoisonError::into_inner);
                    board.awaited = None;
                }
            }
        }
        if board.most_urgent().is_some() {
            self.shared.has_work.notify_one();
        }
        Ok(replies)
    }
}

impl Drop for Lookahead {
    fn drop(&mut self) {
        self.shared.lock().is_closing = true;
        self.shared.has_work.notify_all();
        self.usage.dismissal.cancel();
        self.workers.drain(..).for_each(|worker| _ = worker.join());
        let posts = std::mem::take(&mut self.shared.lock().posts);
        posts.into_par_iter().for_each(drop);
    }
}
