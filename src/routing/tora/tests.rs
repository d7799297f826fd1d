//! Nodes that exchange packets directly, in any order that their links allow.

use std::collections::{BTreeSet, VecDeque};

use rand::RngExt;
use rand::seq::IteratorRandom;

use super::*;
use crate::testing::seeded;

const DESTINATION: NodeId = NodeId(0);
const SEEDS: u64 = 20_000;

struct Manet {
    nodes: Vec<Tora>,
    /// The nodes that always have a bundle for the destination.
    sources: Vec<u64>,
    /// The messages in flight, by sender and receiver.
    on_the_way: BTreeMap<[u64; 2], VecDeque<ToraMessage>>,
    now: Time,
    delivered: Vec<ControlPacket>,
}

impl Manet {
    fn new(nodes: u64, sources: Vec<u64>) -> Self {
        let nodes = (0..nodes).map(|node| Tora::new(NodeId(node))).collect();
        Self { nodes, sources, on_the_way: BTreeMap::new(), now: Time::ZERO, delivered: Vec::new() }
    }

    fn act(&mut self, node: u64, action: impl FnOnce(&mut Tora, Time)) {
        let tora = &mut self.nodes[node as usize];
        action(tora, self.now);
        if self.sources.contains(&node) {
            tora.require_route(self.now, DESTINATION);
        }
        for (neighbour, message) in tora.take_messages() {
            self.on_the_way.entry([node, neighbour.0]).or_default().push_back(message);
        }
    }

    fn toggle(&mut self, one: u64, other: u64) {
        for [node, neighbour] in [[one, other], [other, one]] {
            self.on_the_way.remove(&[node, neighbour]);
            self.act(node, |tora, now| match tora.neighbours.contains_key(&NodeId(neighbour)) {
                true => tora.change_neighbours(now, &[NodeId(neighbour)], &[]),
                false => tora.change_neighbours(now, &[], &[NodeId(neighbour)]),
            });
        }
    }

    fn deliver(&mut self, link @ [from, to]: [u64; 2]) {
        let message = self.on_the_way.get_mut(&link).unwrap().pop_front().unwrap();
        self.on_the_way.retain(|_, messages| !messages.is_empty());
        self.delivered.push(message.packet);
        self.act(to, |tora, now| tora.receive(now, NodeId(from), message));
    }

    /// Delivers all that is on the way, as if every link took the same time.
    fn deliver_round(&mut self) {
        self.now = self.now + Time::SECOND;
        let counts: Vec<_> = self.on_the_way.iter().map(|(&link, messages)| (link, messages.len())).collect();
        counts.into_iter().for_each(|(link, count)| (0..count).for_each(|_| self.deliver(link)));
    }

    fn settle(&mut self) {
        self.delivered.clear();
        while !self.on_the_way.is_empty() {
            self.deliver_round();
        }
    }

    fn next_hops(&self) -> Vec<Option<u64>> {
        self.nodes.iter().map(|tora| Some(tora.routes().next()?.1?.0)).collect()
    }

    fn connected(&self) -> BTreeSet<u64> {
        let (mut found, mut open) = (BTreeSet::new(), vec![DESTINATION]);
        while let Some(node) = open.pop() {
            if found.insert(node.0) {
                open.extend(self.nodes[node.0 as usize].neighbours.keys());
            }
        }
        found
    }
}

#[test]
fn a_failure_is_repaired_by_the_nodes_near_it_and_a_partition_is_cleared() {
    let mut ring = Manet::new(5, vec![1, 2, 3, 4]);
    (0..5).for_each(|node| ring.toggle(node, (node + 1) % 5));
    ring.settle();
    assert_eq!(ring.next_hops(), [None, Some(0), Some(1), Some(4), Some(0)]);
    // Node 1 defines a level, and node 2 propagates it if node 3 is above it. Each tells its neighbours.
    ring.toggle(0, 1);
    ring.settle();
    assert_eq!(ring.next_hops(), [None, Some(2), Some(3), Some(4), Some(0)]);
    assert!(matches!(
        ring.delivered[..],
        [ControlPacket::Update(_), ControlPacket::Update(_), ControlPacket::Update(_)]
    ));
    ring.toggle(0, 4);
    ring.settle();
    assert_eq!(ring.next_hops(), [None; 5]);
    // Once each way on each of the three links.
    assert_eq!(ring.delivered.iter().filter(|packet| matches!(packet, ControlPacket::Clear(_))).count(), 6);
}

#[test]
fn whatever_the_order_of_packets_routes_settle_without_loops_and_only_where_there_is_a_way() {
    let (mut routed, mut cut_off) = (0, 0);
    for seed in 0..SEEDS {
        let random = &mut seeded(seed);
        let count = random.random_range(3..14);
        let share = [0.2, 1.0][seed as usize % 2];
        let mut network = Manet::new(count, (1..count).filter(|_| random.random_bool(share)).collect());
        let pairs = (0..count).flat_map(|one| (0..one).map(move |other| (one, other)));
        let links = pairs.sample(random, count as usize * (1 + seed as usize % 3));
        let changes = random.random_range(1..100);
        for step in 0.. {
            if step < changes {
                let (one, other) = links[random.random_range(0..links.len())];
                network.toggle(one, other);
            } else if network.on_the_way.is_empty() {
                break;
            }
            assert!(network.delivered.len() < 100_000, "seed {seed} never settles");
            // In a quarter of the runs links take no time, and in another they all take the same.
            network.now = network.now + Time(seed / 6 % 4);
            for _ in 0..random.random_range(0..=seed % 5 * 4 + 1) {
                match network.on_the_way.keys().copied().choose(random) {
                    Some(_) if seed / 6 % 4 == 1 => network.deliver_round(),
                    link => link.into_iter().for_each(|link| network.deliver(link)),
                }
            }
        }
        let (next_hops, connected) = (network.next_hops(), network.connected());
        for node in 1..count {
            let path = std::iter::successors(Some(node), |&node| next_hops[node as usize]);
            if !connected.contains(&node) {
                assert_eq!(next_hops[node as usize], None, "seed {seed}, node {node}");
                cut_off += 1;
            } else if network.sources.contains(&node) || next_hops[node as usize].is_some() {
                assert_eq!(path.take(count as usize).last(), Some(0), "seed {seed}, node {node}");
                routed += 1;
            }
        }
    }
    assert!(routed > SEEDS && cut_off > SEEDS, "{routed} routed and {cut_off} cut off");
}
