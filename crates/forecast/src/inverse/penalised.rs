//! Least squares for the unknown inflows, with a penalty on their second differences.

use std::collections::VecDeque;

use super::response::Response;
use super::skyline::Skyline;
use crate::numbers::{dot, least_at};

/// Multiplications allowed for one factorisation. Beyond it, only every few steps are unknowns.
const BUDGET: f64 = 3e8;

/// A time at which the inflow may bend, and its place among the unknowns if it is one.
type Node = (usize, Option<usize>);

/// One second difference: its value for the first guess, and its weight on each unknown.
struct Bend {
    guessed: f64,
    weights: [Option<(usize, f64)>; 3],
}

/// The normal equations for a correction to a first guess of the inflow.
pub(super) struct Problem {
    nodes: Vec<Node>,
    gram: Skyline,
    moments: Vec<f64>,
    bends: Vec<Bend>,
    squares: f64,
    readings: usize,
}

/// The correction at one weight of the penalty.
pub(super) struct Solution {
    pub weight: f64,
    pub noise: f64,
    unknowns: Vec<f64>,
    /// −2 ln of the marginal likelihood, less a constant.
    deviance: f64,
}

impl Problem {
    /// `misfit` is the outflow less the routed `guess`, or NaN.
    pub fn new(response: &Response, guess: &[f64], known: &[bool], misfit: &[f64]) -> Self {
        let nodes = nodes(known, response.ordinates.len());
        let seen = misfit.iter().filter(|error| !error.is_nan());
        let mut problem = Self {
            gram: Skyline::default(),
            moments: Vec::new(),
            bends: nodes.windows(3).map(|three| bend(three, guess)).collect(),
            squares: seen.clone().map(|error| error * error).sum(),
            readings: seen.count(),
            nodes,
        };
        let mut overlapping: VecDeque<(usize, Vec<f64>)> = VecDeque::new();
        for at in (0..problem.nodes.len()).filter(|&at| problem.nodes[at].1.is_some()) {
            let (start, mut column) = column(response, &problem.nodes, at, misfit.len());
            let mut moment = 0.0;
            for (value, error) in column.iter_mut().zip(&misfit[start..]) {
                match error.is_nan() {
                    true => *value = 0.0,
                    false => moment += *value * error,
                }
            }
            // The penalty ties each unknown to the two before it.
            while overlapping.len() > 2 && overlapping[0].0 + overlapping[0].1.len() <= start {
                overlapping.pop_front();
            }
            overlapping.push_back((start, column));
            let column = &overlapping[overlapping.len() - 1].1;
            let product = |(from, other): &(usize, Vec<f64>)| {
                dot(other.get(start - from..).unwrap_or_default(), column)
            };
            problem.gram.push(overlapping.iter().map(product));
            problem.moments.push(moment);
        }
        problem
    }

    /// The solution whose weight makes the outflow most likely, with the inflow integrated out.
    pub fn most_likely(&self, gain: f64) -> Option<Solution> {
        let solve = |log_weight: f64| self.solve(gain * gain * log_weight.exp());
        let deviance = |log_weight| solve(log_weight).map_or(f64::INFINITY, |s| s.deviance);
        solve(least_at(deviance, -18.0, 18.0, 12, 8))
    }

    fn solve(&self, weight: f64) -> Option<Solution> {
        let (mut matrix, mut right) = (self.gram.clone(), self.moments.clone());
        let mut squares = self.squares;
        for bend in &self.bends {
            squares += weight * bend.guessed * bend.guessed;
            for &(row, a) in bend.weights.iter().flatten() {
                right[row] -= weight * a * bend.guessed;
                for &(column, b) in bend.weights.iter().flatten().filter(|b| b.0 <= row) {
                    matrix.add(row, column, weight * a * b);
                }
            }
        }
        let mut unknowns = right.clone();
        let log_determinant = matrix.solve(&mut unknowns)?;
        let left = (squares - dot(&unknowns, &right)).max(1e-13 * squares + 1e-300);
        let freedom = (self.readings + self.bends.len()).saturating_sub(unknowns.len());
        let (freedom, bends) = (freedom.max(1) as f64, self.bends.len() as f64);
        Some(Solution {
            weight,
            noise: (left / freedom).sqrt(),
            unknowns,
            deviance: freedom * left.ln() + log_determinant - bends * weight.ln(),
        })
    }

    /// Adds the correction to the first guess.
    pub fn correct(&self, solution: &Solution, inflow: &mut [f64]) {
        let value = |node: Node| node.1.map_or(0.0, |at| solution.unknowns[at]);
        inflow[0] += value(self.nodes[0]);
        for pair in self.nodes.windows(2) {
            let (from, to) = (pair[0], pair[1]);
            for (step, flow) in inflow[from.0 + 1..=to.0].iter_mut().enumerate() {
                let share = (step + 1) as f64 / (to.0 - from.0) as f64;
                *flow += (1.0 - share) * value(from) + share * value(to);
            }
        }
    }
}

fn nodes(known: &[bool], response_steps: usize) -> Vec<Node> {
    let unknown = known.iter().filter(|known| !**known).count() as f64;
    let width = response_steps.min(known.len()) as f64;
    // However long the record, a band of 48 unknowns is affordable.
    let spacing = (unknown * width * width / BUDGET).cbrt().min(width / 48.0);
    let spacing = (spacing.ceil() as usize).max(1);
    let (mut nodes, mut unknowns, mut since) = (Vec::new(), 0, spacing);
    for (time, &is_known) in known.iter().enumerate() {
        if is_known {
            nodes.push((time, None));
            since = spacing;
        } else if since >= spacing || time + 1 == known.len() {
            nodes.push((time, Some(unknowns)));
            (unknowns, since) = (unknowns + 1, 1);
        } else {
            since += 1;
        }
    }
    nodes
}

fn bend(three: &[Node], guess: &[f64]) -> Bend {
    let [before, after] = [0, 1].map(|at| (three[at + 1].0 - three[at].0) as f64);
    let norm = (0.5 * (before + after)).sqrt();
    let weights = [1.0 / before, -1.0 / before - 1.0 / after, 1.0 / after].map(|w| w / norm);
    Bend {
        guessed: (0..3).map(|at| weights[at] * guess[three[at].0]).sum(),
        weights: [0, 1, 2].map(|at| three[at].1.map(|unknown| (unknown, weights[at]))),
    }
}

/// The first time, and from then the outflow, of a tent of inflow with its top at one node.
fn column(response: &Response, nodes: &[Node], at: usize, len: usize) -> (usize, Vec<f64>) {
    let top = nodes[at].0;
    let end = nodes.get(at + 1).map_or(top + 1, |node| node.0);
    let foot = at.checked_sub(1).map(|before| nodes[before].0);
    let start = foot.map_or(0, |foot| (foot + 1 + response.delay).min(len));
    let stop = (end - 1 + response.delay + response.ordinates.len()).min(len);
    let mut column = vec![0.0; stop.saturating_sub(start)];
    if foot.is_none() {
        // The reach starts steady, so the first inflow has always flowed.
        let mut to_come = response.gain();
        for (time, value) in column.iter_mut().enumerate() {
            let passed = time.checked_sub(response.delay);
            to_come -= passed
                .and_then(|k| response.ordinates.get(k))
                .unwrap_or(&0.0);
            *value = to_come;
        }
    }
    for time in foot.map_or(top, |foot| foot + 1)..end {
        let height = match foot.filter(|_| time < top) {
            Some(foot) => (time - foot) as f64 / (top - foot) as f64,
            None => (end - time) as f64 / (end - top) as f64,
        };
        let reached = column.iter_mut().skip(time + response.delay - start);
        for (value, ordinate) in reached.zip(&response.ordinates) {
            *value += height * ordinate;
        }
    }
    (start, column)
}
