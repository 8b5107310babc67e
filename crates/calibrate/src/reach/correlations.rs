//! A linear branch's error from the records' correlations, at a cost that does not grow with them.
//!
//! Less its steady start, the outflow is the unit response h convolved with the inflow v. So its
//! product with any series is Σ h(k)·r(k), for that series' correlation r with v, and its square over
//! all time is Σ Σ h(j)·h(k)·R(j − k), for v's own correlation R. Only what is not scored, gaps and the
//! time after the end, must be simulated, and taken off.

use std::ops::Range;

use reachcast_models::Initial;
use reachcast_models::plumbing::{Branch, Channel, Setup, transforms};

use super::columns::Runner;
use crate::sums::dot;

/// Steps of the unit response between two looks at what is left of it.
const CHUNK: usize = 64;
/// The share of the response that may be left out.
const NEGLIGIBLE: f64 = 1e-12;
/// A candidate takes four runs as long as its response, so a longer one is better simulated.
const LONGEST_SHARE: usize = 5;

/// Sums over the scored steps.
pub(super) struct Products {
    /// Of a branch's outflow with itself, with one, and with the observed outflow.
    pub(super) column: [f64; 3],
    /// Of the observed outflow, and of its square.
    pub(super) target: [f64; 2],
}

pub(super) struct Correlations<'a> {
    runner: &'a Runner<'a>,
    setup: Setup,
    /// By lag: R with its first term halved, so that one triangle of the double sum will do.
    own: Vec<f64>,
    /// By lag: what a response adds to each of [`Products::column`], but for its own square.
    crossed: [Vec<f64>; 3],
    /// The products of the steady starts alone.
    steady: Products,
    records: Vec<Departures>,
}

/// A record's inflow less its first value, with zeros after the end.
struct Departures {
    inflow: Vec<f64>,
    /// The last is the time after the end.
    unscored: Vec<Range<usize>>,
}

impl<'a> Correlations<'a> {
    /// `None` where the shortcut does not hold, or cannot pay.
    pub(super) fn new(runner: &'a Runner<'a>) -> Option<Self> {
        let (calibration, first) = (runner.calibration, runner.records.first()?);
        let lags = runner.target.len() / LONGEST_SHARE / runner.records.len() / CHUNK * CHUNK;
        let step_hours = runner.step_hours(first);
        let holds = calibration.kind.is_linear()
            && (calibration.initial, calibration.one_step) == (Initial::Steady, false)
            && first.inflows.len() == 1
            && (runner.records.iter()).all(|record| runner.step_hours(record) == step_hours);
        (holds && lags > 2 * CHUNK).then_some(())?;
        let mut all = Self {
            runner,
            setup: Setup {
                level: calibration.level,
                ..Setup::new(step_hours, calibration.sampling)
            },
            own: vec![0.0; lags],
            crossed: std::array::from_fn(|_| vec![0.0; lags]),
            steady: Products {
                column: [0.0; 3],
                target: [0.0; 2],
            },
            records: Vec::new(),
        };
        let mut start = 0;
        for inflow in runner.records.iter().map(|record| record.inflows[0]) {
            if !inflow.is_empty() {
                all.add(inflow, start..start + inflow.len())?;
            }
            start += inflow.len();
        }
        all.own[0] /= 2.0;
        Some(all)
    }

    fn add(&mut self, inflow: &[f64], steps: Range<usize>) -> Option<()> {
        let (target, scored) = (
            &self.runner.target[steps.clone()],
            &self.runner.scored[steps],
        );
        let (base, length) = (inflow[0], inflow.len() + self.own.len());
        let mut departures: Vec<f64> = inflow.iter().map(|flow| flow - base).collect();
        departures.resize(length, 0.0);

        // Five to eight times a power of two: quick to transform, and little padding.
        let size = length.next_multiple_of(length.next_power_of_two() / 8);
        let (forward, inverse) = transforms(size);
        let mut buffer = vec![0.0; size];
        let mut spectrum = |series: &[f64]| {
            let mut spectrum = forward.make_output_vec();
            buffer[..series.len()].copy_from_slice(series);
            buffer[series.len()..].fill(0.0);
            forward
                .process(&mut buffer, &mut spectrum)
                .ok()
                .map(|()| spectrum)
        };
        let spectra = [spectrum(&departures)?, spectrum(scored)?, spectrum(target)?];
        let [squares, sums, products] = &mut self.crossed;
        for (at, spectrum) in spectra.iter().enumerate() {
            let pairs = spectrum.iter().zip(&spectra[0]);
            let mut product: Vec<_> = pairs.map(|(a, b)| a * b.conj()).collect();
            inverse.process(&mut product, &mut buffer).ok()?;
            let add = |to: &mut [f64], weight: f64| {
                let weight = weight / size as f64;
                to.iter_mut()
                    .zip(&buffer)
                    .for_each(|(sum, it)| *sum += weight * it);
            };
            match at {
                0 => add(&mut self.own, 1.0),
                1 => {
                    add(squares, 2.0 * base);
                    add(sums, 1.0);
                }
                _ => add(products, 1.0),
            }
        }

        let (count, sum) = (dot(scored, scored), dot(scored, target));
        let own = [
            count * base * base,
            count * base,
            sum * base,
            sum,
            dot(target, target),
        ];
        let totals = self.steady.column.iter_mut().chain(&mut self.steady.target);
        totals.zip(own).for_each(|(total, own)| *total += own);
        let (mut unscored, mut at) = (Vec::new(), 0);
        for run in scored.chunk_by(|a, b| a == b) {
            unscored.extend((run[0] == 0.0).then_some(at..at + run.len()));
            at += run.len();
        }
        unscored.push(at..at);
        self.records.push(Departures {
            inflow: departures,
            unscored,
        });
        Some(())
    }

    /// The products of a branch at a gain of 1, or `None` if simulating it is no dearer.
    pub(super) fn products(&self, branch: Branch, work: &mut [Vec<f64>; 2]) -> Option<Products> {
        let kind = self.runner.calibration.kind;
        let hours = kind.storage_hours(&branch) + branch.lag_hours;
        (hours < self.own.len() as f64 * self.setup.step_hours).then_some(())?;
        let channel = Channel::new(kind, branch, &self.setup).ok()?;
        // Only then is the outflow sure to be a convolution, with a response that sums to 1.
        channel.system()?;
        let [response, outflow] = work;
        self.unit_response(&channel, response)?;
        let memory = response.len();
        let holes = self.records.iter().flat_map(|record| &record.unscored);
        let steps = holes.map(|hole| memory + hole.len()).sum::<usize>();
        (steps + (2 + self.records.len()) * memory < self.runner.target.len()).then_some(())?;

        let empty = channel.steady(0.0).0;
        outflow.resize(memory, 0.0);
        channel.advance(&mut empty.clone(), &self.own[..memory], outflow);
        let mut column = self.steady.column;
        column[0] += 2.0 * dot(response, outflow);
        for (sum, crossed) in column.iter_mut().zip(&self.crossed) {
            *sum += dot(response, &crossed[..memory]);
        }
        for Departures { inflow, unscored } in &self.records {
            for (place, hole) in unscored.iter().enumerate() {
                let end = hole.end
                    + if place + 1 == unscored.len() {
                        memory
                    } else {
                        0
                    };
                let inflow = &inflow[hole.start.saturating_sub(memory)..end];
                outflow.resize(inflow.len(), 0.0);
                channel.advance(&mut empty.clone(), inflow, outflow);
                let unscored = &outflow[inflow.len() - (end - hole.start)..];
                column[0] -= dot(unscored, unscored);
            }
        }
        let target = self.steady.target;
        Some(Products { column, target })
    }

    /// Fills `response` until what is left of it is negligible.
    fn unit_response(&self, channel: &Channel, response: &mut Vec<f64>) -> Option<()> {
        let (mut state, mut inflow, mut left) = (channel.steady(0.0).0, [0.0; CHUNK], 1.0);
        inflow[0] = 1.0;
        response.clear();
        while response.len() < self.own.len() {
            let mut outflow = [0.0; CHUNK];
            channel.advance(&mut state, &inflow, &mut outflow);
            response.extend_from_slice(&outflow);
            (inflow[0], left) = (0.0, left - dot(&outflow, &[1.0; CHUNK]));
            // Muskingum's response may swing about zero, and so sum to 1 before it ends.
            if left.abs().max(outflow[CHUNK - 1].abs()) < NEGLIGIBLE {
                return Some(());
            }
        }
        None
    }
}

#[test]
fn the_products_are_those_of_a_simulation() {
    use super::columns::Request;
    use super::{Calibration, Record};
    use reachcast_models::Sampling;
    use reachcast_models::plumbing::Precision;

    let wave = |t: usize, pace: f64| 90.0 + 80.0 * (t as f64 * pace).sin().powi(3) + (t % 7) as f64;
    let flows = |pace| (0..9000).map(|t| wave(t, pace)).collect::<Vec<_>>();
    let (inflow, mut outflow) = (flows(0.013), flows(0.014));
    [0..1, 40..47, 50..51, 4990..5000]
        .into_iter()
        .for_each(|gap| outflow[gap].fill(f64::NAN));
    let records = [
        Record::new(&[&inflow[..5000]], &outflow[..5000]),
        Record::new(&[&inflow[5000..]], &outflow[5000..]).skip(0..100),
    ];
    let cases = [
        ("cascade", vec![3.0, 2.0, 5.0, 11.0], 0.0, Sampling::Linear),
        ("dlcm", vec![4.3, 0.7], 70.4, Sampling::Pulse),
        ("muskingum", vec![0.1, 0.4], 2.5, Sampling::Linear),
    ];
    for (kind, values, lag_hours, sampling) in cases {
        let calibration = Calibration::new(kind.parse().unwrap(), 1.0).sampling(sampling);
        let runner = Runner::new(&calibration, &records, &crate::unwatched);
        let branch = Branch {
            lag_hours,
            ..Branch::new(values)
        };
        let correlations = Correlations::new(&runner).unwrap();
        let found = correlations
            .products(branch.clone(), &mut Default::default())
            .unwrap();
        let request = Request {
            inflow: 0,
            branch,
            offset: 0.0,
        };
        let column = runner
            .run(&[request], Precision::Fitting, false)
            .unwrap()
            .remove(0)
            .unwrap();
        let expected = [&column[..], &runner.scored, &runner.target].map(|it| dot(&column, it));
        for (found, expected) in found.column.into_iter().zip(expected) {
            assert!(
                (found / expected - 1.0).abs() < 2.0 * NEGLIGIBLE,
                "{kind}: {found}, {expected}"
            );
        }
    }
}
