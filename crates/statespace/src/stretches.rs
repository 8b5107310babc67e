//! One long series as four stretches, one in each SIMD lane.
//!
//! A cascade forgets. So a later stretch need not wait for the one before it: it starts empty, early
//! enough that by its first step the start has faded below the rounding of a double.

use fearless_simd::{f64x2, f64x4, prelude::*};
use fearless_simd_macros::simd;

use crate::scaled::{Scaled, by_order};
use crate::series::square;
use crate::simd::NEGLIGIBLE;
use crate::{System, with_simd};

const LANES: usize = 4;
/// The share of a start that may be left when its stretch begins.
const FORGOTTEN: f64 = 1e-17;
const PAIRS_PER_FLUSH: usize = 128;

/// Advances `z` over all but the last few of `inflow`, and returns the number of steps done: none if
/// the series is too short for the reach's memory.
pub(crate) fn run(
    system: &System,
    z: &mut [f64],
    previous: f64,
    inflow: &[f64],
    outflow: &mut [f64],
) -> usize {
    if inflow.len() < 1024 || !system.can_be_scaled() {
        return 0;
    }
    // The gain over blocks, which must pay for the lead-ins, shrinks with more reservoirs.
    let lead_ins = match z.len() {
        ..=3 => 8,
        4 | 5 => 24,
        _ => return 0,
    };
    let Some(lead_in) = memory_steps(system, inflow.len() / lead_ins) else {
        return 0;
    };
    let done = lead_in + (inflow.len() - lead_in) / (2 * LANES) * (2 * LANES);
    let series = Series {
        lead_in,
        previous,
        inflow: &inflow[..done],
        outflow: &mut outflow[..done],
    };
    with_simd!(system.level, simd => by_order!(system, stretches(simd, system, z, series)));
    done
}

/// An even number of steps in which any state is forgotten, unless that is more than `most`.
fn memory_steps(system: &System, most: usize) -> Option<usize> {
    let n = system.order();
    let power = &mut system.step.phi.clone();
    let mut steps = 1;
    while steps <= most {
        square(power, n);
        steps *= 2;
        let sums = power
            .chunks(n)
            .map(|row| row.iter().map(|it| it.abs()).sum());
        // Each further span of as many steps leaves no more than this share again.
        let left: f64 = sums.fold(0.0, f64::max);
        if left < 1e-3 {
            let spans = (FORGOTTEN.ln() / left.ln()).ceil().max(1.0);
            // The outflow is read from the state before the step.
            return Some(steps * spans as usize + 2).filter(|&steps| steps <= most);
        }
    }
    None
}

struct Series<'a> {
    lead_in: usize,
    previous: f64,
    inflow: &'a [f64],
    outflow: &'a mut [f64],
}

#[simd]
fn stretches<S: Simd, const N: usize, const LAST: bool>(
    simd: S,
    system: &System,
    state: &mut [f64],
    series: Series,
) {
    let Series {
        lead_in, inflow, ..
    } = series;
    let (scaled, drive) = (Scaled::<N>::new(system), &system.drive[..N]);
    let zero = f64x4::splat(simd, 0.0);
    let (mut z, mut before) = (
        [zero; N],
        f64x4::load_array(simd, [series.previous, 0.0, 0.0, 0.0]),
    );
    for i in 0..N {
        z[i] = f64x4::load_array(simd, [state[i] / drive[i], 0.0, 0.0, 0.0]);
    }

    // The first lane's lead-in is the start of the series. What the others write in theirs is replaced.
    let length = (inflow.len() - lead_in) / LANES;
    let (first, later) = series.outflow.split_at_mut(lead_in + length);
    let (second, later) = later.split_at_mut(length);
    let (third, fourth) = later.split_at_mut(length);
    for (from, steps) in [(0, lead_in), (lead_in, length)] {
        let inflows: [&[[f64; 2]]; LANES] =
            std::array::from_fn(|lane| inflow[lane * length + from..].as_chunks().0);
        let mut outflows =
            [&mut first[from..], second, third, fourth].map(|it| it.as_chunks_mut::<2>().0);
        for start in (0..steps / 2).step_by(PAIRS_PER_FLUSH) {
            let pairs = PAIRS_PER_FLUSH.min(steps / 2 - start);
            let [a, b, c, d] = inflows.map(|it| &it[start..][..pairs]);
            let [ya, yb, yc, yd] = outflows.each_mut().map(|it| &mut it[start..][..pairs]);
            for t in 0..pairs {
                let [a, b, c, d] = [a, b, c, d].map(|it| f64x2::load_array_ref(simd, &it[t]));
                let mut flows = [
                    a.zip_low(b).combine(c.zip_low(d)),
                    a.zip_high(b).combine(c.zip_high(d)),
                ];
                for flow in &mut flows {
                    (*flow, before) = (scaled.step::<S, _, LAST>(&mut z, before, *flow), *flow);
                }
                let ((early_ab, early_cd), (late_ab, late_cd)) =
                    (flows[0].split(), flows[1].split());
                ya[t] = early_ab.zip_low(late_ab).to_array();
                yb[t] = early_ab.zip_high(late_ab).to_array();
                yc[t] = early_cd.zip_low(late_cd).to_array();
                yd[t] = early_cd.zip_high(late_cd).to_array();
            }
            for lanes in &mut z {
                *lanes = lanes.abs().simd_lt(NEGLIGIBLE).select(zero, *lanes);
            }
        }
    }
    for i in 0..N {
        // A value that is not finite, in any stretch, must still spoil the state.
        let spoilt = (z[i] * 0.0).reduce_sum();
        state[i] = z[i][LANES - 1] * drive[i] + spoilt;
    }
}
