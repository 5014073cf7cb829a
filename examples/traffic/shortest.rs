//! Cheapest paths from one origin, by Dijkstra's method.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::network::Network;

pub struct Tree<'a> {
    network: &'a Network,
    /// The links that leave node i are `by_tail[first[i]..first[i + 1]]`.
    by_tail: Vec<usize>,
    first: Vec<usize>,
    origin: usize,
    cost: Vec<f64>,
    /// The last link of the path to each node that was reached.
    last: Vec<usize>,
}

impl<'a> Tree<'a> {
    pub fn new(network: &'a Network) -> Self {
        let tail = |&link: &usize| network.links[link].tail;
        let mut by_tail: Vec<usize> = (0..network.links.len()).collect();
        by_tail.sort_by_key(tail);
        let first = (0..=network.nodes).map(|i| by_tail.partition_point(|a| tail(a) < i)).collect();
        let (cost, last) = (vec![0.0; network.nodes], vec![0; network.nodes]);
        Self { network, by_tail, first, origin: 0, cost, last }
    }

    pub fn grow(&mut self, origin: usize, link_costs: &[f64]) {
        self.cost.fill(f64::INFINITY);
        (self.origin, self.cost[origin]) = (origin, 0.0);
        // Numbers that are not negative have the order of their bits.
        let mut queue = BinaryHeap::from([(Reverse(0), origin)]);
        while let Some((Reverse(bits), node)) = queue.pop() {
            let closed = node < self.network.first_through_node && node != origin;
            if closed || bits != self.cost[node].to_bits() {
                continue;
            }
            for &link in &self.by_tail[self.first[node]..self.first[node + 1]] {
                let (head, cost) =
                    (self.network.links[link].head, self.cost[node] + link_costs[link]);
                if cost < self.cost[head] {
                    (self.cost[head], self.last[head]) = (cost, link);
                    queue.push((Reverse(cost.to_bits()), head));
                }
            }
        }
    }

    /// Infinite if no path leads there.
    pub fn cost_to(&self, node: usize) -> f64 {
        self.cost[node]
    }

    /// The links to a node that was reached, in order.
    pub fn path_to(&self, mut node: usize) -> Vec<usize> {
        let mut links = Vec::new();
        while node != self.origin {
            links.push(self.last[node]);
            node = self.network.links[self.last[node]].tail;
        }
        links.reverse();
        links
    }
}
