//! Several futures of one reach, one in each SIMD lane.

use fearless_simd::{f64x8, prelude::*, u32x16, u64x8};
use fearless_simd_macros::simd;

use crate::scaled::{Scaled, by_order};
use crate::simd::{Ceiling, flushed};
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
) -> Ceiling {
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
        return Ceiling::of(inflow);
    }
    let is_small = system.can_be_scaled();
    // A group of lanes carries its shifted state, then its last inflow.
    let groups = &mut vec![[0.0; LANES]; (n + 1) * scenarios.div_ceil(LANES)];
    for (index, group) in groups.chunks_exact_mut(n + 1).enumerate() {
        for (i, later) in system.step.later.iter().enumerate() {
            let per_unit = if is_small {
                system.drive[i].recip()
            } else {
                1.0
            };
            for (lane, scenario) in (first_of(index, scenarios)..).take(LANES).enumerate() {
                let (previous, flow) = start.flows(scenario, i);
                (group[i][lane], group[n][lane]) = ((flow - later * previous) * per_unit, previous);
            }
        }
    }
    let table = Table {
        groups,
        scenarios,
        inflow,
        outflow,
    };
    with_simd!(system.level, simd => match is_small {
        true => by_order!(system, few(simd, system, table)),
        false => many(simd, system, table),
    })
}

struct Table<'a> {
    groups: &'a mut [[f64; LANES]],
    scenarios: usize,
    inflow: &'a [f64],
    outflow: &'a mut [f64],
}

impl Table<'_> {
    /// Takes each group through each tile. `step` gets the state and the earlier and later inflow,
    /// and gives the outflow.
    #[inline(always)]
    fn sweep<S: Simd>(
        self,
        simd: S,
        z: &mut [f64x8<S>],
        step: impl Fn(&mut [f64x8<S>], f64x8<S>, f64x8<S>) -> f64x8<S>,
    ) -> Ceiling {
        let mut highest = u32x16::splat(simd, 0);
        let (n, scenarios, tile) = (z.len(), self.scenarios, TILE_STEPS * self.scenarios);
        let tiles = self.inflow.chunks(tile).zip(self.outflow.chunks_mut(tile));
        for (place, (inflow, outflow)) in tiles.enumerate() {
            for (index, group) in self.groups.chunks_exact_mut(n + 1).enumerate() {
                for i in 0..n {
                    z[i] = f64x8::load_array_ref(simd, &group[i]);
                }
                let mut before = f64x8::load_array_ref(simd, &group[n]);
                let mut at = first_of(index, scenarios);
                let last = inflow.len().min(outflow.len()).saturating_sub(LANES);
                while at <= last {
                    let now = f64x8::from_slice(simd, &inflow[at..][..LANES]);
                    step(z, before, now).store_slice(&mut outflow[at..][..LANES]);
                    highest = highest.max(now.bitcast::<u32x16<S>>());
                    (before, at) = (now, at + scenarios);
                }
                for i in 0..n {
                    group[i] = z[i].to_array();
                }
                group[n] = before.to_array();
            }
            if place % TILES_PER_FLUSH == 0 {
                let flows = self.groups.as_flattened_mut().iter_mut();
                flows.for_each(|flow| *flow = flushed(*flow));
            }
        }
        Ceiling::of_bits(highest.bitcast::<u64x8<S>>().to_array())
    }
}

/// `N` reservoirs, whose state stays in registers.
#[simd]
fn few<S: Simd, const N: usize, const LAST: bool>(
    simd: S,
    system: &System,
    table: Table,
) -> Ceiling {
    let scaled = Scaled::<N>::new(system);
    table.sweep(
        simd,
        &mut [f64x8::splat(simd, 0.0); N],
        #[inline(always)]
        |z, before, now| scaled.step::<S, _, LAST>(z, before, now),
    )
}

/// Any number of reservoirs, with the state in memory.
#[simd]
fn many<S: Simd>(simd: S, system: &System, table: Table) -> Ceiling {
    let (n, phi) = (system.order(), &system.step.phi);
    table.sweep(
        simd,
        &mut vec![f64x8::splat(simd, 0.0); n],
        #[inline(always)]
        |z, before, now| {
            let carried = weighed(before * system.read_driven, z, &system.read);
            for i in (0..n).rev() {
                z[i] = weighed(before * system.drive[i], z, &phi[i * n..i * n + i + 1]);
            }
            now.mul_add(system.read_later, carried)
        },
    )
}

#[inline(always)]
fn weighed<S: Simd>(mut sum: f64x8<S>, z: &[f64x8<S>], weights: &[f64]) -> f64x8<S> {
    for (z, &weight) in z.iter().zip(weights) {
        sum = z.mul_add(weight, sum);
    }
    sum
}
