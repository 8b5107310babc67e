//! Several futures of one reach, one in each SIMD lane.

use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;

use crate::simd::flushed;
use crate::{System, with_simd};

const LANES: usize = 8;
/// Steps that a group of lanes advances at a time: few enough rows to stay in cache together.
const TILE_STEPS: usize = 16;
const TILES_PER_FLUSH: usize = 8;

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
    let table = Table {
        groups,
        scenarios,
        inflow,
        outflow,
    };
    with_simd!(system.level, simd => match system.order() {
        1 if system.reads_last => tiles::<_, 1>(simd, system, table),
        2 if system.reads_last => tiles::<_, 2>(simd, system, table),
        3 if system.reads_last => tiles::<_, 3>(simd, system, table),
        4 if system.reads_last => tiles::<_, 4>(simd, system, table),
        _ => tiles::<_, 0>(simd, system, table),
    });
}

struct Table<'a> {
    groups: &'a mut [[f64; LANES]],
    scenarios: usize,
    inflow: &'a [f64],
    outflow: &'a mut [f64],
}

/// `N` reservoirs with the state in registers. When `N` is 0: any number, in memory, and any lag.
#[simd]
fn tiles<S: Simd, const N: usize>(simd: S, system: &System, table: Table) {
    let Table {
        groups,
        scenarios,
        inflow,
        outflow,
    } = table;
    let n = if N == 0 { system.order() } else { N };
    let (phi, drive, read) = (
        &system.step.phi[..n * n],
        &system.drive[..n],
        &system.read[..n],
    );
    // Copies, which the compiler knows that no store can change.
    let own_phi: [[f64; N]; N] = std::array::from_fn(|i| std::array::from_fn(|j| phi[i * n + j]));
    let own_drive: [f64; N] = std::array::from_fn(|i| drive[i]);
    let (phi, drive) = if N == 0 {
        (phi, drive)
    } else {
        (own_phi.as_flattened(), &own_drive[..])
    };
    let (read_driven, read_later) = (system.read_driven, system.read_later);

    let zero = f64x8::splat(simd, 0.0);
    let (mut few, mut many) = ([zero; N], vec![zero; n - N]);
    let z = if N == 0 { &mut many[..] } else { &mut few[..] };
    let tile = TILE_STEPS * scenarios;
    for (place, (inflow, outflow)) in inflow
        .chunks(tile)
        .zip(outflow.chunks_mut(tile))
        .enumerate()
    {
        for (index, group) in groups.chunks_exact_mut(n + 1).enumerate() {
            for i in 0..n {
                z[i] = f64x8::load_array_ref(simd, &group[i]);
            }
            let mut before = f64x8::load_array_ref(simd, &group[n]);
            let mut at = first_of(index, scenarios);
            let last = inflow.len().min(outflow.len()).saturating_sub(LANES);
            while at <= last {
                let now = f64x8::from_slice(simd, &inflow[at..][..LANES]);
                let mut carried = zero;
                if N == 0 {
                    carried = before * read_driven;
                    for i in 0..n {
                        carried = z[i].mul_add(read[i], carried);
                    }
                }
                for i in (0..n).rev() {
                    let mut next = before * drive[i];
                    for j in 0..=i {
                        next = z[j].mul_add(phi[i * n + j], next);
                    }
                    z[i] = next;
                }
                let carried = if N == 0 { carried } else { z[n - 1] };
                now.mul_add(read_later, carried)
                    .store_slice(&mut outflow[at..][..LANES]);
                (before, at) = (now, at + scenarios);
            }
            for i in 0..n {
                group[i] = z[i].to_array();
            }
            group[n] = before.to_array();
        }
        if place % TILES_PER_FLUSH == 0 {
            groups
                .as_flattened_mut()
                .iter_mut()
                .for_each(|flow| *flow = flushed(*flow));
        }
    }
}
