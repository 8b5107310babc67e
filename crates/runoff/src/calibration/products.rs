//! Runs candidates in SIMD lanes, and sums the products of their flows and the known ones.
//!
//! Costs, gains, gradients and curvatures all follow from these sums, so no series is ever stored.

use std::ops::Range;

use fearless_simd::{Level, f64x8, prelude::*};
use fearless_simd_macros::simd;
use nalgebra::DMatrix;
use reachcast_statespace::with_simd;

use super::record::Record;
use super::space::Candidate;
use crate::State;
use crate::equations::Coefficients;
use crate::lanes::{LANES, gather};
use crate::model::half_full;
use crate::state::Stores;

/// Steps that are run before their products are summed, while they are in the cache.
const TILE_STEPS: usize = 256;
/// The first year is run twice before the record starts: long enough to fill the slow store.
const SPIN_UP_DAYS: usize = 730;
const YEAR: usize = 365;

/// Eight columns of one row.
type Block = [f64; LANES];

/// The record's first year in steps of about a day, or all of a shorter one.
pub(super) fn first_year(record: &Record) -> Record {
    let factor = record.steps_a_day();
    let steps = (YEAR as f64 * 24.0 / record.step_hours).round() as usize;
    record.coarsened(factor, steps.min(record.steps()))
}

/// Each candidate's state after going round the record's first year.
pub(super) fn spun_up(record: &Record, candidates: &[Candidate]) -> Vec<State> {
    spun_up_on(&first_year(record), candidates)
}

fn spun_up_on(year: &Record, candidates: &[Candidate]) -> Vec<State> {
    let mut states: Vec<_> = candidates.iter().map(|it| half_full(&it.values)).collect();
    let days = year.weather.len();
    let is_whole = (days + 1) as f64 * year.step_hours >= YEAR as f64 * 24.0;
    let mut rows = vec![[0.0; LANES]; days];
    for (candidates, states) in candidates.chunks(LANES).zip(states.chunks_mut(LANES)) {
        with_simd!(Level::new(), simd => {
            let mut group = Group::new(simd, year, candidates, states);
            for _ in 0..SPIN_UP_DAYS.div_ceil(days) {
                run(simd, &mut group, year, 0..days, &mut rows);
                if !is_whole {
                    // A winter over and over would pile up snow without end.
                    group.stores.snow.fill(f64x8::splat(simd, 0.0));
                }
            }
            group.stores.scatter(states);
        });
    }
    states
}

/// Eight candidates on their way through a record.
struct Group<S: Simd> {
    models: Coefficients<f64x8<S>>,
    stores: Stores<f64x8<S>>,
    weights: Vec<f64x8<S>>,
}

impl<S: Simd> Group<S> {
    fn new(simd: S, record: &Record, candidates: &[Candidate], states: &[State]) -> Self {
        let model = |it: &Candidate| Coefficients::new(&it.values, record.step_hours);
        let weights = |gauge| gather(simd, candidates, |it| it.weights[gauge]);
        Self {
            models: Coefficients::gather(simd, &candidates.iter().map(model).collect::<Vec<_>>()),
            stores: Stores::gather(simd, states),
            weights: (0..record.gauges.len()).map(weights).collect(),
        }
    }
}

#[simd]
fn run<S: Simd>(
    simd: S,
    group: &mut Group<S>,
    record: &Record,
    steps: Range<usize>,
    flows: &mut [Block],
) {
    let weights = &group.weights;
    group.models.run(
        &mut group.stores,
        steps.len(),
        #[inline(always)]
        |row| {
            let step = steps.start + row;
            let mut forcing = record.weather[step].in_every_lane(simd);
            if weights.len() > 1 {
                forcing.rain_mm = areal_rain(simd, weights, record.rain(step));
            }
            forcing
        },
        #[inline(always)]
        |row, fluxes| flows[row] = fluxes.flow.to_array(),
    );
}

#[inline(always)]
fn areal_rain<S: Simd>(simd: S, weights: &[f64x8<S>], gauges: &[f64]) -> f64x8<S> {
    let [mut rain, mut total] = [f64x8::splat(simd, 0.0); 2];
    for (&weight, &mm) in weights.iter().zip(gauges) {
        if !mm.is_nan() {
            rain += weight * mm;
            total += weight;
        }
    }
    rain / total
}

/// What is summed, beside the candidates' flows.
pub(super) struct Table<'a> {
    pub(super) record: &'a Record,
    pub(super) first_year: Record,
    /// The routed flows, and then the observed one.
    pub(super) known: Vec<Vec<f64>>,
    /// The weights of the flows' products, and of those of their changes.
    pub(super) flow_weight: f64,
    pub(super) change_weight: f64,
}

impl Table<'_> {
    /// The weighted sum of products of each pair of columns: the candidates, then the known flows.
    pub(super) fn products(&self, candidates: &[Candidate]) -> DMatrix<f64> {
        let states = spun_up_on(&self.first_year, candidates);
        with_simd!(Level::new(), simd => self.sweep(simd, candidates, &states))
    }

    fn sweep<S: Simd>(&self, simd: S, candidates: &[Candidate], states: &[State]) -> DMatrix<f64> {
        let record = self.record;
        let groups = candidates.chunks(LANES).zip(states.chunks(LANES));
        let mut groups: Vec<_> = groups
            .map(|(it, states)| Group::new(simd, record, it, states))
            .collect();
        let columns = candidates.len() + self.known.len();
        let lag = if self.change_weight > 0.0 {
            record.change_steps
        } else {
            0
        };
        // Each tile follows the last `lag` rows of the one before.
        let mut tiles = vec![vec![[0.0; LANES]; lag + TILE_STEPS]; columns.div_ceil(LANES)];
        let mut counted = vec![Vec::new(); tiles.len()];
        let mut sums = DMatrix::zeros(tiles.len() * LANES, tiles.len() * LANES);
        let end = record.steps();
        for first in (0..end).step_by(TILE_STEPS) {
            let steps = first..end.min(first + TILE_STEPS);
            for (group, tile) in groups.iter_mut().zip(&mut tiles) {
                run(simd, group, record, steps.clone(), &mut tile[lag..]);
            }
            for (column, known) in (candidates.len()..).zip(&self.known) {
                for (row, &flow) in tiles[column / LANES][lag..]
                    .iter_mut()
                    .zip(&known[steps.clone()])
                {
                    row[column % LANES] = flow;
                }
            }
            for (tile, counted) in tiles.iter_mut().zip(&mut counted) {
                weigh(simd, self, steps.clone(), tile, counted);
                tile.copy_within(TILE_STEPS.., 0);
            }
            for (i, left) in counted.iter().enumerate() {
                for (j, right) in counted[..=i].iter().enumerate() {
                    let block = outer_products(simd, left, right);
                    let mut target = sums.fixed_view_mut::<LANES, LANES>(i * LANES, j * LANES);
                    target += nalgebra::SMatrix::<f64, LANES, LANES>::from(block);
                }
            }
        }
        sums.fill_upper_triangle_with_lower_triangle();
        sums.view((0, 0), (columns, columns)).into()
    }
}

/// The rows of a tile that count, and the changes that do, each times the root of its weight.
#[simd]
fn weigh<S: Simd>(
    simd: S,
    table: &Table,
    steps: Range<usize>,
    tile: &[Block],
    counted: &mut Vec<Block>,
) {
    let lag = tile.len() - TILE_STEPS;
    let (flow_scale, change_scale) = (table.flow_weight.sqrt(), table.change_weight.sqrt());
    let counts = |step: usize| !table.record.flow[step].is_nan();
    counted.clear();
    for (row, step) in steps.enumerate().filter(|&(_, step)| counts(step)) {
        let now = f64x8::load_array_ref(simd, &tile[lag + row]);
        counted.push((now * flow_scale).to_array());
        if lag > 0 && step >= lag && counts(step - lag) {
            let before = f64x8::load_array_ref(simd, &tile[row]);
            counted.push(((now - before) * change_scale).to_array());
        }
    }
}

/// The sum over rows of `left[i]·right[j]`, as `[j][i]`.
#[simd]
fn outer_products<S: Simd>(simd: S, left: &[Block], right: &[Block]) -> [Block; LANES] {
    // Half of the sums at a time fit the registers of AVX2.
    const HALF: usize = LANES / 2;
    let mut products = [[0.0; LANES]; LANES];
    for first in [0, HALF] {
        let mut sums = [f64x8::splat(simd, 0.0); HALF];
        for (left, right) in left.iter().zip(right) {
            let left = f64x8::load_array_ref(simd, left);
            for (sum, &factor) in sums.iter_mut().zip(&right[first..first + HALF]) {
                *sum = left.mul_add(factor, *sum);
            }
        }
        for (product, sum) in products[first..].iter_mut().zip(sums) {
            *product = sum.to_array();
        }
    }
    products
}
