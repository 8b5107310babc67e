//! The nodes of a river, in the order of the flow.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use crate::Error;

/// The most links that a network may have.
pub const MAX_REACHES: usize = 1_000_000;

/// One river or several, in which each node drains to at most one other.
///
/// A node is its place in [`names`](Self::names). That order depends on the links alone, not on how
/// they were listed: each node comes after all that drain to it, and its largest tributary first.
///
/// ```
/// use reachcast_network::{Error, Network};
/// let network = Network::new([("b", "c"), ("a", "b")])?;
/// assert_eq!((network.above(1), network.below(1)), (&[0][..], Some(2)));
/// assert!(matches!(Network::new([("a", "a")]), Err(Error::Cycle { .. })));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    names: Vec<String>,
    nodes: HashMap<String, usize>,
    above: Vec<Vec<usize>>,
    below: Vec<Option<usize>>,
    /// The node that each diversion leaves, and its arm; by the first, then by the arm's name.
    diversions: Vec<(usize, usize)>,
}

/// The nodes as they were listed.
#[derive(Default)]
struct Listed<'a> {
    names: Vec<&'a str>,
    nodes: HashMap<&'a str, usize>,
    /// The node below, and the place of the link to it.
    outlets: Vec<Option<(usize, usize)>>,
}

impl Network {
    /// Orders links, each from a node to the one below it. Names are compared letter for letter.
    ///
    /// # Errors
    /// [`Error::Empty`], [`Error::TooLarge`], [`Error::Repeated`], [`Error::Fork`] and [`Error::Cycle`].
    pub fn new<'a>(links: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self, Error> {
        Self::with_diversions(links, [])
    }

    /// As [`new`](Self::new), with diversions. Each takes water from a node to an *arm*: a headwater
    /// of `links`, which may rejoin the river below. [`Routing::divert`](crate::Routing::divert) says
    /// how much.
    ///
    /// ```
    /// let links = [("weir", "town"), ("bypass", "sea"), ("town", "sea")];
    /// let network = reachcast_network::Network::with_diversions(links, [("weir", "bypass")])?;
    /// assert!(network.find("weir") < network.find("bypass"));
    /// # Ok::<(), reachcast_network::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`new`](Self::new), [`Error::UnknownNode`], and [`Error::Diversion`] for an arm that
    /// something else drains to.
    pub fn with_diversions<'a>(
        links: impl IntoIterator<Item = (&'a str, &'a str)>,
        diversions: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Self, Error> {
        let mut listed = Listed::default();
        for (place, (from, to)) in links.into_iter().enumerate() {
            listed.add(from, to, place)?;
        }
        if listed.names.is_empty() {
            return Err(Error::Empty);
        }
        let sizes = listed.sizes()?;
        let diversions = listed.diversions(diversions, &sizes)?;
        let mut order = listed.order(&sizes);
        if !diversions.is_empty() {
            order = listed.with_arms_later(&order, &diversions)?;
        }
        let mut ranks = vec![0; order.len()];
        for (rank, &node) in order.iter().enumerate() {
            ranks[node] = rank;
        }
        let outlets = order.iter().map(|&node| listed.outlets[node]);
        let below: Vec<_> = outlets.map(|to| Some(ranks[to?.0])).collect();
        let mut above = vec![Vec::new(); order.len()];
        for (node, to) in below.iter().enumerate() {
            to.iter().for_each(|&to| above[to].push(node));
        }
        let names: Vec<String> = order.iter().map(|&it| listed.names[it].into()).collect();
        let ranked = |&(from, arm): &(usize, usize)| (ranks[from], ranks[arm]);
        let mut diversions: Vec<_> = diversions.iter().map(ranked).collect();
        diversions.sort_by_key(|&(from, arm)| (from, &names[arm]));
        Ok(Self {
            diversions,
            nodes: names.iter().cloned().zip(0..).collect(),
            names,
            above,
            below,
        })
    }

    /// The name of each node, upstream first.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The node of this name.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.nodes.get(name).copied()
    }

    /// The nodes that drain straight to `node`; none for a headwater.
    pub fn above(&self, node: usize) -> &[usize] {
        self.above.get(node).map_or(&[], Vec::as_slice)
    }

    /// The node that `node` drains to; none for an outlet.
    pub fn below(&self, node: usize) -> Option<usize> {
        *self.below.get(node)?
    }

    /// The upper and the lower node of each link, upstream first.
    pub fn links(&self) -> impl Iterator<Item = (usize, usize)> {
        let nodes = self.below.iter().enumerate();
        nodes.filter_map(|(from, to)| Some((from, (*to)?)))
    }

    /// The node that each diversion leaves, and its arm, upstream first.
    pub fn diversions(&self) -> &[(usize, usize)] {
        &self.diversions
    }

    /// The arms of the diversions that leave `node`.
    pub(crate) fn arms(&self, node: usize) -> impl Iterator<Item = usize> {
        let first = self.diversions.partition_point(|&(from, _)| from < node);
        let own = self.diversions[first..].iter();
        own.map_while(move |&(from, arm)| (from == node).then_some(arm))
    }

    /// Every node that takes water straight from `node`.
    pub(crate) fn fed_by(&self, node: usize) -> impl Iterator<Item = usize> {
        self.arms(node).chain(self.below(node))
    }

    /// The names at both ends of the link that leaves `node`.
    pub(crate) fn ends(&self, node: usize) -> (String, String) {
        let name = |node: usize| self.names[node].clone();
        (name(node), name(self.below(node).unwrap_or(node)))
    }
}

impl<'a> Listed<'a> {
    fn node(&mut self, name: &'a str) -> usize {
        *self.nodes.entry(name).or_insert_with(|| {
            self.names.push(name);
            self.outlets.push(None);
            self.names.len() - 1
        })
    }

    fn add(&mut self, from: &'a str, to: &'a str, place: usize) -> Result<(), Error> {
        if place == MAX_REACHES {
            return Err(Error::TooLarge);
        }
        if from == to {
            let (nodes, places) = (vec![from.to_owned()], vec![place]);
            return Err(Error::Cycle { nodes, places });
        }
        let (upper, lower) = (self.node(from), self.node(to));
        match self.outlets[upper].replace((lower, place)) {
            None => Ok(()),
            Some((other, earlier)) if other == lower => Err(Error::Repeated {
                from: from.to_owned(),
                to: to.to_owned(),
                places: [earlier, place],
            }),
            Some((other, earlier)) => Err(Error::Fork {
                node: from.to_owned(),
                below: [self.names[other].to_owned(), to.to_owned()],
                places: [earlier, place],
            }),
        }
    }

    /// How many nodes drain through each, itself included.
    fn sizes(&self) -> Result<Vec<usize>, Error> {
        let nodes = 0..self.names.len();
        let (mut sizes, mut waiting) = (vec![1; nodes.len()], vec![0_usize; nodes.len()]);
        self.outlets
            .iter()
            .flatten()
            .for_each(|&(to, _)| waiting[to] += 1);
        let mut ready: Vec<usize> = nodes.clone().filter(|&it| waiting[it] == 0).collect();
        while let Some(node) = ready.pop() {
            if let Some((to, _)) = self.outlets[node] {
                sizes[to] += sizes[node];
                waiting[to] -= 1;
                ready.extend((waiting[to] == 0).then_some(to));
            }
        }
        // With one outlet each, only the nodes of a circle still wait.
        let waiting = nodes.filter(|&node| waiting[node] > 0);
        let Some(first) = waiting.min_by_key(|&node| self.names[node]) else {
            return Ok(sizes);
        };
        let next = |&node: &usize| Some(self.outlets[node]?.0).filter(|&to| to != first);
        let link = |node: usize| Some((self.names[node].to_owned(), self.outlets[node]?.1));
        let (nodes, places) = std::iter::successors(Some(first), next)
            .filter_map(link)
            .unzip();
        Err(Error::Cycle { nodes, places })
    }

    fn diversions(
        &self,
        named: impl IntoIterator<Item = (&'a str, &'a str)>,
        sizes: &[usize],
    ) -> Result<Vec<(usize, usize)>, Error> {
        let node = |name: &str| {
            let unknown = || Error::UnknownNode { name: name.into() };
            self.nodes.get(name).copied().ok_or_else(unknown)
        };
        let (mut diversions, mut is_arm) = (Vec::new(), vec![false; sizes.len()]);
        for (from, arm) in named {
            let (from, arm) = (node(from)?, node(arm)?);
            if sizes[arm] > 1 || std::mem::replace(&mut is_arm[arm], true) {
                let reason = "the arm of a diversion must take water from nowhere else";
                return Err(Error::Diversion { reason, row: None });
            }
            diversions.push((from, arm));
        }
        Ok(diversions)
    }

    /// `order`, changed no more than it takes to put each arm after the node that it leaves.
    fn with_arms_later(
        &self,
        order: &[usize],
        diversions: &[(usize, usize)],
    ) -> Result<Vec<usize>, Error> {
        let count = order.len();
        let links = (0..count).filter_map(|from| Some((from, self.outlets[from]?.0)));
        let edges: Vec<_> = links.chain(diversions.iter().copied()).collect();
        let (mut fed, mut waiting) = (vec![Vec::new(); count], vec![0_usize; count]);
        for &(from, to) in &edges {
            fed[from].push(to);
            waiting[to] += 1;
        }
        let mut ranks = vec![0; count];
        (0..count).for_each(|rank| ranks[order[rank]] = rank);
        let free = (0..count).filter(|&node| waiting[node] == 0);
        let mut ready: BinaryHeap<_> = free.map(|node| Reverse(ranks[node])).collect();
        let mut sorted = Vec::with_capacity(count);
        while let Some(Reverse(rank)) = ready.pop() {
            sorted.push(order[rank]);
            for &to in &fed[order[rank]] {
                waiting[to] -= 1;
                ready.extend((waiting[to] == 0).then_some(Reverse(ranks[to])));
            }
        }
        let Some(&stuck) = order.iter().find(|&&node| waiting[node] > 0) else {
            return Ok(sorted);
        };
        // Each node that still waits does so for another, so going upstream ends in a circle.
        let mut upstream = vec![stuck; count];
        let unsorted = edges.iter().filter(|&&(from, _)| waiting[from] > 0);
        unsorted.for_each(|&(from, to)| upstream[to] = from);
        let first = (0..count).fold(stuck, |node, _| upstream[node]);
        let next = |&node: &usize| Some(upstream[node]).filter(|&from| from != first);
        let mut circle: Vec<usize> = std::iter::successors(Some(first), next).collect();
        circle.reverse();
        let place = |&node: &usize| Some(self.outlets[node]?.1);
        Err(Error::Cycle {
            nodes: circle.iter().map(|&it| self.names[it].into()).collect(),
            places: circle.iter().filter_map(place).collect(),
        })
    }

    /// Each tributary whole before the next, the largest first. At any point of this order, at most
    /// log₂ of the nodes have some of their inflow and wait for the rest.
    fn order(&self, sizes: &[usize]) -> Vec<usize> {
        let mut ranked: Vec<usize> = (0..sizes.len()).collect();
        ranked.sort_unstable_by_key(|&node| (Reverse(sizes[node]), self.names[node]));
        let (mut above, mut stack) = (vec![Vec::new(); sizes.len()], Vec::new());
        for node in ranked {
            match self.outlets[node] {
                Some((to, _)) => above[to].push(node),
                None => stack.push(node),
            }
        }
        let mut order = Vec::with_capacity(sizes.len());
        while let Some(node) = stack.pop() {
            order.push(node);
            stack.extend(&above[node]);
        }
        order.reverse();
        order
    }
}
