//! A network of Muskingum links, taken down once for every few rows.
//!
//! Rows go in and out as files hold them, and are never turned into series. So all that is touched
//! stays in the cache, and the work grows in step with the network.

use crate::Network;
use crate::balance::Meter;
use crate::flow::Part;
use crate::muskingum::Muskingum;
use crate::piece::Stop;
use crate::routing::End;

/// Enough to pay for fetching a link, and few enough for the rows of 10,000 links to stay near.
pub(crate) const ROWS: usize = 8;
const NONE: u32 = u32::MAX;

pub(crate) struct Sweep {
    /// In the order of the network.
    nodes: Vec<Node>,
    /// How many sums are under way at once, with one that stays zero for the headwaters.
    sums: usize,
    /// Of a row of inflows, and of one of kept flows.
    widths: [usize; 2],
}

struct Node {
    /// Of its inflow.
    column: u32,
    is_mean: bool,
    /// The columns of the kept flows at its upper and its lower [`End`].
    kept: [u32; 2],
    /// The sums of what reaches it, and of what reaches the node below.
    sums: [u32; 2],
    entered: Meter,
    onward: Onward,
}

enum Onward {
    Link(Muskingum),
    Outlet(Box<[Meter; 2]>),
}

impl Sweep {
    /// `None` unless every link is plain Muskingum. `stops` are in the order of the network.
    pub fn new(
        network: &Network,
        stops: &[&mut Stop],
        kept: &[(usize, End)],
        width: usize,
    ) -> Option<Self> {
        network.diversions().is_empty().then_some(())?;
        let (mut sum_of, mut free, mut sums) = (vec![0; stops.len()], Vec::new(), 1);
        let mut nodes = Vec::with_capacity(stops.len());
        for (node, stop) in stops.iter().enumerate() {
            free.extend(Some(sum_of[node]).filter(|&sum| sum != 0));
            let below = network.below(node);
            if let Some(to) = below.filter(|&to| sum_of[to] == 0) {
                sum_of[to] = free.pop().unwrap_or(sums);
                sums = sums.max(sum_of[to] + 1);
            }
            nodes.push(Node {
                column: stop.inflow.map_or(NONE, |(column, _)| column as u32),
                is_mean: stop.inflow.is_some_and(|(_, part)| part == Part::Means),
                kept: [NONE; 2],
                sums: [sum_of[node], below.map_or(0, |to| sum_of[to])],
                entered: stop.entered,
                onward: match &stop.left {
                    Some(left) => Onward::Outlet(left.clone()),
                    None => Onward::Link(stop.reach.as_ref()?.plain_muskingum()?.clone()),
                },
            });
        }
        for (column, &(node, end)) in kept.iter().enumerate() {
            let earlier = std::mem::replace(nodes[node].kept.get_mut(end as usize)?, column as u32);
            (earlier == NONE).then_some(())?;
        }
        Some(Self {
            nodes,
            sums: sums as usize,
            widths: [width, kept.len()],
        })
    }

    /// Writes a row of `kept` flows for each row of `inflows`. The error is the first node whose flow
    /// has gone beyond the range of a number.
    pub fn advance(&mut self, inflows: &[f64], kept: &mut [f64]) -> Result<(), usize> {
        let ([wide, kept_wide], mut row) = (self.widths, 0);
        let mut is_finite = true;
        while row * wide < inflows.len() {
            let (inflows, kept) = (&inflows[row * wide..], &mut kept[row * kept_wide..]);
            let is_whole = inflows.len() >= ROWS * wide;
            is_finite &= match is_whole {
                true => self.pass::<ROWS>(inflows, kept),
                false => self.pass::<1>(inflows, kept),
            };
            row += if is_whole { ROWS } else { 1 };
        }
        let is_spoilt = |node: &Node| match &node.onward {
            Onward::Link(link) => !link.outflow().is_finite(),
            Onward::Outlet(left) => !left[0].last().is_finite(),
        };
        match is_finite {
            true => Ok(()),
            false => Err(self.nodes.iter().position(is_spoilt).unwrap_or(0)),
        }
    }

    /// Returns whether the outlets stayed finite: what is not reaches them within the step.
    fn pass<const N: usize>(&mut self, inflows: &[f64], kept: &mut [f64]) -> bool {
        let [wide, kept_wide] = self.widths;
        let inflows: [&[f64]; N] = std::array::from_fn(|row| &inflows[row * wide..][..wide]);
        let mut keep = |column: u32, flows: [f64; N]| {
            if column != NONE {
                let cells = &mut kept[column as usize..][..=(N - 1) * kept_wide];
                (0..N).for_each(|row| cells[row * kept_wide] = flows[row]);
            }
        };
        let plus = |a: [f64; N], b: [f64; N]| -> [f64; N] { std::array::from_fn(|i| a[i] + b[i]) };
        let (mut sums, mut is_finite) = (vec![[0.0; N]; self.sums], true);
        for node in &mut self.nodes {
            let mut samples = std::mem::replace(&mut sums[node.sums[0] as usize], [0.0; N]);
            let mut means = [0.0; N];
            if node.column != NONE {
                let own: [f64; N] = std::array::from_fn(|row| inflows[row][node.column as usize]);
                node.entered.pass(&own);
                match node.is_mean {
                    true => means = own,
                    false => samples = plus(samples, own),
                }
            }
            keep(node.kept[End::Upper as usize], plus(samples, means));
            match &mut node.onward {
                Onward::Link(link) => {
                    link.advance(&mut samples, means.into_iter());
                    let below = &mut sums[node.sums[1] as usize];
                    *below = plus(*below, samples);
                }
                Onward::Outlet(left) => {
                    left[Part::Samples as usize].pass(&samples);
                    left[Part::Means as usize].pass(&means);
                    samples = plus(samples, means);
                    is_finite &= samples[N - 1].is_finite();
                }
            }
            keep(node.kept[End::Lower as usize], samples);
        }
        is_finite
    }

    /// Hands its water and its meters back to the stops that it was made of.
    pub fn restore(self, stops: Vec<&mut Stop>) {
        for (node, stop) in self.nodes.into_iter().zip(stops) {
            stop.entered = node.entered;
            match (node.onward, &mut stop.reach) {
                (Onward::Link(link), Some(reach)) => reach.replace_muskingum(link),
                (Onward::Outlet(left), _) => stop.left = Some(left),
                (Onward::Link(_), None) => {}
            }
        }
    }
}
