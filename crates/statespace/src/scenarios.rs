//! Several futures of one reach, one in each SIMD lane.

use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;

use crate::simd::NEGLIGIBLE;
use crate::{System, with_simd};

const LANES: usize = 8;
/// Steps that a group of lanes advances at a time: few enough rows to stay in cache together.
const TILE_STEPS: usize = 8;

/// Where the scenarios begin.
#[derive(Clone, Copy)]
pub(crate) enum Start<'a> {
    /// One state, and the inflow at its time.
    Common(&'a [f64], f64),
    /// Each steady at its own flow.
    Steady(&'a [f64]),
}

impl Start<'_> {
    /// A scenario's inflow at the start, and a reservoir's outflow.
    fn flows(self, scenario: usize, reservoir: usize) -> (f64, f64) {
        match self {
            Self::Common(state, previous) => (previous, state[reservoir]),
            Self::Steady(flows) => (flows[scenario], flows[scenario]),
        }
    }
}

/// The first scenario of a group. The last group overlaps the one before it rather than run past the row.
#[inline(always)]
fn first_of(group: usize, scenarios: usize) -> usize {
    (group * LANES).min(scenarios - LANES)
}

/// Routes `inflow`, laid out as `[step][scenario]`.
pub(crate) fn run(
    system: &System,
    start: Start,
    scenarios: usize,
    inflow: &[f64],
    outflow: &mut [f64],
) {
    let n = system.order();
    if scenarios < LANES {
        // Too few to fill the lanes, which each one alone fills with time.
        for scenario in 0..scenarios {
            let series: Vec<f64> = inflow[scenario..]
                .iter()
                .step_by(scenarios)
                .copied()
                .collect();
            let mut state: Vec<f64> = (0..n).map(|i| start.flows(scenario, i).1).collect();
            let mut routed = vec![0.0; series.len()];
            system.run(&mut state, start.flows(scenario, 0).0, &series, &mut routed);
            let column = outflow[scenario..].iter_mut().step_by(scenarios);
            column.zip(routed).for_each(|(cell, flow)| *cell = flow);
        }
        return;
    }
    // A group of lanes carries its shifted state, then its last inflow.
    let groups = &mut vec![[0.0; LANES]; (n + 1) * scenarios.div_ceil(LANES)];
    for (index, group) in groups.chunks_exact_mut(n + 1).enumerate() {
        for (lane, scenario) in (first_of(index, scenarios)..).take(LANES).enumerate() {
            for (i, later) in system.step.later.iter().enumerate() {
                let (previous, flow) = start.flows(scenario, i);
                (group[i][lane], group[n][lane]) = (flow - later * previous, previous);
            }
        }
    }
    with_simd!(system.level, simd => match system.order() {
        1 => tiles::<_, 1>(simd, system, groups, scenarios, inflow, outflow),
        2 => tiles::<_, 2>(simd, system, groups, scenarios, inflow, outflow),
        3 => tiles::<_, 3>(simd, system, groups, scenarios, inflow, outflow),
        4 => tiles::<_, 4>(simd, system, groups, scenarios, inflow, outflow),
        _ => tiles::<_, 0>(simd, system, groups, scenarios, inflow, outflow),
    });
}

/// `N` reservoirs with the state in registers or, when `N` is 0, any number in memory.
#[simd]
fn tiles<S: Simd, const N: usize>(
    simd: S,
    system: &System,
    groups: &mut [[f64; LANES]],
    scenarios: usize,
    inflow: &[f64],
    outflow: &mut [f64],
) {
    let n = if N == 0 { system.order() } else { N };
    let (phi, drive, read) = (
        &system.step.phi[..n * n],
        &system.drive[..n],
        &system.read[..n],
    );
    let zero = f64x8::splat(simd, 0.0);
    let (mut few, mut many) = ([zero; N], vec![zero; n - N]);
    let z = if N == 0 { &mut many[..] } else { &mut few[..] };
    let tile = TILE_STEPS * scenarios;
    for (inflow, outflow) in inflow.chunks(tile).zip(outflow.chunks_mut(tile)) {
        for (index, group) in groups.chunks_exact_mut(n + 1).enumerate() {
            let mut at = first_of(index, scenarios);
            for i in 0..n {
                z[i] = f64x8::load_array_ref(simd, &group[i]);
            }
            let mut before = f64x8::load_array_ref(simd, &group[n]);
            while let (Some(u), Some(y)) =
                (inflow.get(at..at + LANES), outflow.get_mut(at..at + LANES))
            {
                let now = f64x8::from_slice(simd, u);
                let mut between = zero;
                if !system.reads_last {
                    between = before * system.read_driven;
                    for i in 0..n {
                        between = z[i].mul_add(read[i], between);
                    }
                }
                for i in (0..n).rev() {
                    let mut next = before * drive[i];
                    for j in 0..=i {
                        next = z[j].mul_add(phi[i * n + j], next);
                    }
                    z[i] = next;
                }
                let carried = if system.reads_last { z[n - 1] } else { between };
                now.mul_add(system.read_later, carried).store_slice(y);
                (before, at) = (now, at + scenarios);
            }
            for i in 0..n {
                group[i] = z[i].abs().simd_lt(NEGLIGIBLE).select(zero, z[i]).to_array();
            }
            group[n] = before.to_array();
        }
    }
}
