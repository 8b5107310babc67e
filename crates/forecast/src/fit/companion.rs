//! A `power-cascade` fitted to the outflow's changes, which is what a forecast asks of a model.
//!
//! A fit to the flows themselves spends its parameters on slow errors, such as ungauged streams, that
//! the update removes anyway, and so often gets the timing wrong.

use rayon::prelude::*;
use reachcast_models::Model;
use reachcast_models::plumbing::{Branch, Channel, Job, LANES, Precision, Setup, advance_together};
use reachcast_optimise::{LevenbergMarquardt, Linearised, Watch};

use super::gauges::count_read;
use crate::error::Error;
use crate::history::simulator::Basin;
use crate::numbers::dot;
use crate::signal::gauge::Gauge;

/// Of a longer record, so many steps around its highest flow are used.
const LONGEST: usize = 12_000;

/// For each branch: the logarithm of the storage time in steps, the exponent, the lag over the travel
/// time, and the gain.
const EACH: usize = 4;
const LIMITS: [(f64, f64); EACH] = [(-2.0, 9.0), (0.25, 1.4), (0.0, 3.0), (0.05, 6.0)];
/// A weak pull towards Manning's law and a modest gain, for branches that the record hardly shows.
const PRIOR: [(f64, f64); EACH] = [(0.0, 0.0), (0.65, 0.05), (0.0, 0.0), (1.1, 0.015)];
const NUDGE: f64 = 1e-4;

pub(super) struct Tuning<'a> {
    basin: &'a Basin,
    /// Those that are routed.
    gauges: Vec<&'a Gauge>,
    inflows: Vec<&'a [f64]>,
    /// The row of the record at which `inflows` start.
    first: usize,
    travel: usize,
    /// The changes that count: their first and last rows, their weight and their size.
    changes: Vec<(usize, usize, f64, f64)>,
    reservoirs: f64,
}

impl<'a> Tuning<'a> {
    /// For the routed gauges' values as they were `read`, and with their gaps `filled`.
    pub fn new(
        basin: &'a Basin,
        read: &[&[f64]],
        filled: &'a [Vec<f64>],
        outflow: &[f64],
        travel: usize,
    ) -> Self {
        let (gauge, travel) = (&basin.target, travel.min(count_read(outflow) / 40).max(1));
        let highest = outflow.iter().copied().fold(f64::MIN, f64::max);
        let peak = outflow
            .iter()
            .position(|flow| *flow == highest)
            .unwrap_or(0);
        let first = peak
            .saturating_sub(LONGEST / 2)
            .min(outflow.len().saturating_sub(LONGEST));
        let (end, span) = (outflow.len().min(first + LONGEST), (travel / 2).max(1));
        let (mut changes, mut silent, mut sound_from) =
            (Vec::new(), vec![0; filled.len()], first + 2 * travel + span);
        for to in first..end {
            for (steps, inflow) in silent.iter_mut().zip(read) {
                *steps = if inflow[to].is_nan() { *steps + 1 } else { 0 };
                if *steps > span + 1 {
                    sound_from = sound_from.max(to + 2 * travel + span);
                }
            }
            let from = to.saturating_sub(span);
            let level = (gauge.size(outflow[from]) + gauge.size(outflow[to])) / gauge.typical;
            if to >= sound_from && !level.is_nan() {
                changes.push((
                    from - first,
                    to - first,
                    (level + 0.1).powf(-0.45),
                    outflow[to] - outflow[from],
                ));
            }
        }
        // So scaled, no change at all costs 1.
        let total: f64 = changes
            .iter()
            .map(|change| (change.2 * change.3).powi(2))
            .sum();
        changes
            .iter_mut()
            .for_each(|change| change.2 /= total.sqrt().max(1e-100));
        Self {
            basin,
            gauges: basin
                .routable()
                .into_iter()
                .map(|at| &basin.drivers[at])
                .collect(),
            inflows: filled.iter().map(|flows| &flows[first..end]).collect(),
            first,
            travel,
            changes,
            reservoirs: travel.clamp(2, 12) as f64,
        }
    }

    /// The fitted cascade, if it predicts changes clearly better than the `routed` outflow does.
    /// Each inflow's travel time is thought to be about so many `hours`.
    pub fn better_than(
        &self,
        routed: &[f64],
        hours: &[f64],
        watch: Watch,
    ) -> Result<Option<Model>, Error> {
        if self.gauges.iter().any(|gauge| gauge.reverses()) || self.changes.len() < 100 {
            return Ok(None);
        }
        let search = LevenbergMarquardt::default()
            .max_steps(30)
            .tolerance(5e-4)
            .largest_step(0.7);
        let bounds = LIMITS.repeat(self.gauges.len());
        let descend = |start: Vec<f64>| match search.minimise_linearised(
            |point| self.linearised(point),
            &start,
            &bounds,
            watch,
        ) {
            Err(reachcast_optimise::Error::Cancelled) => Err(Error::Cancelled),
            found => Ok(found.ok()),
        };
        let found: Vec<_> = self
            .starts(hours)
            .into_par_iter()
            .map(descend)
            .collect::<Result<_, _>>()?;
        let best = found
            .into_iter()
            .flatten()
            .min_by(|a, b| a.cost().total_cmp(&b.cost()));
        let given: f64 = self
            .errors(&routed[self.first..])
            .map(|error| error * error)
            .sum();
        let misfit = |point: &[f64], cost: f64| cost - pulls(point).map(|it| it * it).sum::<f64>();
        let Some(best) = best.filter(|it| misfit(it.point(), it.cost()) < 0.98 * given) else {
            return Ok(None);
        };
        let point = best.point();
        let branches = point
            .chunks(EACH)
            .enumerate()
            .map(|(at, own)| self.branch(at, own));
        let numbered = || {
            (1..=self.gauges.len())
                .map(|at| format!("upstream_{at}"))
                .collect()
        };
        let names = self
            .basin
            .models
            .first()
            .map_or_else(numbered, |it| it.inflows().to_vec());
        Ok(Some(Model::from_branches(
            "power-cascade".parse()?,
            names,
            branches.collect(),
            0.0,
        )?))
    }

    /// All branches alike, with little and with much lag. Inflows that rise together can stand in
    /// for each other, so several also start from their own travel times.
    fn starts(&self, hours: &[f64]) -> Vec<Vec<f64>> {
        let (travel, count) = (self.travel as f64, self.inflows.len());
        let branch = |steps: f64, lag: f64| {
            let storage = ((1.0 - lag) * steps).ln().clamp(LIMITS[0].0, LIMITS[0].1);
            [storage, 0.7, (lag * steps / travel).min(LIMITS[2].1), 1.1]
        };
        let mut starts = Vec::from([0.1, 0.5].map(|lag| branch(travel, lag).repeat(count)));
        if count > 1 {
            let own = hours
                .iter()
                .flat_map(|hours| branch(hours / self.basin.step_hours, 0.1));
            starts.push(own.collect());
        }
        starts
    }

    fn linearised(&self, point: &[f64]) -> Option<Linearised> {
        let (n, runs) = (point.len(), self.runs(point).ok()?);
        let gain = |branch: usize| point[EACH * branch + 3];
        let sum = |row: usize| {
            (0..n / EACH)
                .map(|at| gain(at) * runs[EACH * at][row])
                .sum()
        };
        let routed: Vec<f64> = (0..runs[0].len()).map(sum).collect();
        let errors: Vec<f64> = self.errors(&routed).collect();
        let column = |at: usize| {
            let (branch, own) = (at / EACH, at % EACH);
            let (base, nudged) = (
                &runs[EACH * branch],
                &runs[EACH * branch + (own + 1) % EACH],
            );
            let slope = |row: usize| match own {
                3 => base[row],
                _ => gain(branch) * (nudged[row] - base[row]) / NUDGE,
            };
            let changes = self.changes.iter();
            changes
                .map(|&(from, to, weight, _)| weight * (slope(to) - slope(from)))
                .collect()
        };
        let columns: Vec<Vec<f64>> = (0..n).map(column).collect();
        let products = columns
            .iter()
            .flat_map(|a| columns.iter().map(|b| dot(a, b)));
        let mut curvature: Vec<f64> = products.collect();
        let mut gradient: Vec<f64> = columns.iter().map(|column| dot(column, &errors)).collect();
        let mut cost = dot(&errors, &errors);
        for (at, residual) in pulls(point).enumerate() {
            let pull = PRIOR[at % EACH].1;
            cost += residual * residual;
            gradient[at] += pull * residual;
            curvature[at * (n + 1)] += pull * pull;
        }
        let is_defined = (cost + gradient.iter().sum::<f64>()).is_finite();
        is_defined.then(|| Linearised::new(cost, gradient, curvature))
    }

    /// For each branch, its outflow and then that with each of its first three parameters nudged.
    fn runs(&self, point: &[f64]) -> Result<Vec<Vec<f64>>, Error> {
        let (kind, mut setup) = (
            "power-cascade".parse()?,
            Setup::new(self.basin.step_hours, self.basin.sampling),
        );
        setup.precision = Precision::Screening;
        let channel = |run: usize| {
            let mut own = point[run / EACH * EACH..][..EACH].to_vec();
            own[(run + 3) % EACH] += NUDGE;
            Channel::new(kind, self.branch(run / EACH, &own), &setup)
        };
        let channels: Vec<Channel> = (0..point.len()).map(channel).collect::<Result<_, _>>()?;
        let raised = |flows: &&[f64]| flows.iter().map(|flow| flow.max(0.0)).collect();
        let inflows: Vec<Vec<f64>> = self.inflows.iter().map(raised).collect();
        let steady = |(run, channel): (usize, &Channel)| channel.steady(inflows[run / EACH][0]).0;
        let mut states: Vec<_> = channels.iter().enumerate().map(steady).collect();
        let mut runs = vec![vec![0.0; inflows[0].len()]; point.len()];
        let each = channels.iter().zip(&mut states).zip(&mut runs).enumerate();
        let jobs = each.map(|(run, ((channel, state), outflow))| {
            let inflow = &inflows[run / EACH];
            Job {
                channel,
                state,
                inflow,
                outflow,
            }
        });
        const {
            assert!(
                LANES.is_multiple_of(EACH),
                "a branch's runs must share their substeps"
            )
        };
        advance_together(&mut jobs.collect::<Vec<_>>(), true);
        Ok(runs)
    }

    fn branch(&self, at: usize, own: &[f64]) -> Branch {
        let step_hours = self.basin.step_hours;
        let k_hours = own[0].exp() * step_hours / self.reservoirs;
        let mut branch = Branch::new(vec![
            self.reservoirs,
            k_hours,
            own[1],
            self.gauges[at].typical,
        ]);
        (branch.lag_hours, branch.gain) = (own[2] * self.travel as f64 * step_hours, own[3]);
        branch
    }

    fn errors(&self, routed: &[f64]) -> impl Iterator<Item = f64> {
        let changes = self.changes.iter();
        changes.map(|&(from, to, weight, seen)| weight * (routed[to] - routed[from] - seen))
    }
}

/// The residuals of the prior.
fn pulls(point: &[f64]) -> impl Iterator<Item = f64> {
    let pairs = point.iter().zip(PRIOR.iter().cycle());
    pairs.map(|(value, (centre, pull))| pull * (value - centre))
}
