//! A cascade of nonlinear reservoirs, integrated with one cascade in each SIMD lane.
//!
//! Storage is the state, so volume is conserved. A substep of length `h` closes each reservoir's
//! balance `ΔS = h·(Ī − Q̄)` with `Q̄ = (Q₀ + 2Q₁)/3 − h·Q₁′/6`. That rule is of third order and
//! L-stable, so a storage time far below the step does no harm. It is solved by a linear guess and
//! one Newton correction, at one evaluation of the storage law. Each lane chooses its own substeps.
//!
//! Time is in steps here, and flow in units of [`NonlinearCascade::unit`] above its base.

use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;
use reachcast_statespace::simd::NEGLIGIBLE;
use reachcast_statespace::{Sampling, with_simd};

use super::Engine;
use super::power::power;
use crate::family::{Precision, Setup};

/// Cascades that advance together.
pub const LANES: usize = 8;

/// Below this share of the reference flow the power law turns linear, which keeps its slope finite.
const TRICKLE: f64 = 1e-9;
/// Substeps are powers of two, so that rounding on another processor does not change them.
const SHORTEST_SUBSTEP: f64 = 1.0 / (1 << 24) as f64;

/// Outflow `q` as a function of storage `s`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Law {
    /// `s = (k/m)·q^m`, with `k` in steps.
    Power { k: f64, m: f64 },
    /// `q = a·s + b·s²`, on the side where it rises.
    Quadratic { a: f64, b: f64 },
}

impl Law {
    /// The storage and `dq/ds` at a steady flow.
    fn at(self, flow: f64) -> (f64, f64) {
        match self {
            Self::Power { k, m } => {
                let hours_share = flow.max(TRICKLE).powf(m - 1.0);
                let slope = if flow > TRICKLE { 1.0 } else { m } / (k * hours_share);
                (k / m * flow * hours_share, slope)
            }
            Self::Quadratic { a, b } => {
                let slope = (a * a + 4.0 * b * flow).sqrt();
                (2.0 * flow / (a + slope), slope)
            }
        }
    }

    /// What [`evaluate`] takes.
    fn terms(self) -> [f64; 3] {
        match self {
            Self::Power { k, m } => [m / k, 1.0 / m - 1.0, TRICKLE.powf(m)],
            Self::Quadratic { a, b } => [a, b, 0.0],
        }
    }
}

/// Outflow and `dq/ds` at a storage.
#[inline(always)]
fn evaluate<S: Simd, const POWER: bool>(terms: &[f64x8<S>; 3], storage: f64x8<S>) -> [f64x8<S>; 2] {
    let [a, b, trickle] = *terms;
    if POWER {
        let filled = storage * a;
        let ratio = a * power(filled.max(trickle), b);
        [
            storage * ratio,
            filled
                .simd_gt(trickle)
                .select(ratio.mul_add(b, ratio), ratio),
        ]
    } else {
        let ratio = storage.mul_add(b, a);
        [storage * ratio, storage.mul_add(b, ratio)]
    }
}

/// `n` reservoirs of one law. Its stores are each one's storage, outflow and `dq/ds`, then the substep.
pub(crate) struct NonlinearCascade {
    pub(crate) law: Law,
    pub(crate) n: usize,
    pub(crate) base_flow: f64,
    /// The flow, in m³/s, that counts as 1.
    pub(crate) unit: f64,
    /// Errors are measured against the flow plus this, so that a dry channel asks for no digits.
    pub(crate) smallest_flow: f64,
    pub(crate) lag_steps: f64,
    pub(crate) setup: Setup,
}

impl NonlinearCascade {
    /// Whether the two can share a group of lanes.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        std::mem::discriminant(&self.law) == std::mem::discriminant(&other.law)
            && (self.setup.sampling, self.setup.precision)
                == (other.setup.sampling, other.setup.precision)
    }

    /// The error allowed in a substep, as a share of the flow.
    fn tolerance(&self) -> f64 {
        match self.setup.precision {
            Precision::Screening => 1e-2,
            Precision::Fitting | Precision::Final => 2e-4,
        }
    }
}

impl Engine for NonlinearCascade {
    fn store_count(&self) -> usize {
        3 * self.n + 1
    }

    fn steady(&self, flow: f64) -> (Vec<f64>, f64) {
        let departure = (flow - self.base_flow) / self.unit;
        let (storage, slope) = self.law.at(departure);
        let mut stores = [storage, departure, slope].repeat(self.n);
        stores.push(1.0);
        (stores, flow)
    }

    fn empty(&self, _: f64) -> Option<Vec<f64>> {
        (self.base_flow == 0.0).then(|| self.steady(0.0).0)
    }

    fn advance(&self, stores: &mut [f64], previous: f64, inflow: &[f64], outflow: &mut [f64]) {
        advance(
            &mut [Lane {
                cascade: self,
                stores,
                previous,
                inflow,
                outflow,
            }],
            false,
        );
    }

    fn nonlinear(&self) -> Option<&NonlinearCascade> {
        Some(self)
    }
}

/// One cascade's run.
pub(crate) struct Lane<'a> {
    pub(crate) cascade: &'a NonlinearCascade,
    pub(crate) stores: &'a mut [f64],
    pub(crate) previous: f64,
    pub(crate) inflow: &'a [f64],
    pub(crate) outflow: &'a mut [f64],
}

/// Advances one to [`LANES`] cascades that are alike, over inflows of one length.
pub(crate) fn advance(lanes: &mut [Lane], linked: bool) {
    let first = lanes[0].cascade;
    with_simd!(first.setup.level, simd => match first.law {
        Law::Power { .. } => integrate::<_, true>(simd, lanes, linked),
        Law::Quadratic { .. } => integrate::<_, false>(simd, lanes, linked),
    });
}

/// A reservoir in every lane.
#[derive(Clone, Copy)]
struct Reservoir<S: Simd> {
    storage: f64x8<S>,
    flow: f64x8<S>,
    slope: f64x8<S>,
}

/// A substep's worth of flow into or out of a reservoir.
#[derive(Clone, Copy)]
struct Passage<S: Simd> {
    start: f64x8<S>,
    mean: f64x8<S>,
    end: f64x8<S>,
}

impl<S: Simd> Passage<S> {
    /// The initial slope, per substep, of the parabola with these ends and this mean.
    #[inline(always)]
    fn rise(self) -> f64x8<S> {
        (self.mean - self.start).mul_add(6.0, (self.start - self.end) * 2.0)
    }

    /// That parabola, `share` of the way along.
    #[inline(always)]
    fn at(self, share: f64x8<S>) -> f64x8<S> {
        let rise = self.rise();
        (self.end - self.start - rise)
            .mul_add(share, rise)
            .mul_add(share, self.start)
    }
}

struct Group<'a, S: Simd> {
    terms: [f64x8<S>; 3],
    /// Each lane's number of reservoirs. Those beyond it are computed, and ignored.
    count: f64x8<S>,
    smallest_flow: f64x8<S>,
    now: &'a mut [Reservoir<S>],
    next: &'a mut [Reservoir<S>],
}

/// The Newton step's divisor, `1 + 2z/3 + z²/6`.
#[inline(always)]
fn stiffness<S: Simd>(z: f64x8<S>) -> f64x8<S> {
    z.mul_add(1.0 / 6.0, 2.0 / 3.0).mul_add(z, 1.0)
}

impl<S: Simd> Group<'_, S> {
    /// Fills `next` after a substep of `h`. Returns the cascade's outflow and the error as a share of flow.
    #[inline(always)]
    fn try_substep<const POWER: bool>(
        &mut self,
        h: f64x8<S>,
        inflow: Passage<S>,
    ) -> (Passage<S>, f64x8<S>) {
        let (zero, per_h) = (f64x8::splat(h.simd, 0.0), f64x8::splat(h.simd, 1.0) / h);
        let mut largest = inflow.start.abs().max(inflow.end.abs());
        let (mut mean, mut end) = (inflow.mean, inflow.end);
        for (now, next) in self.now.iter().zip(&mut *self.next) {
            let z = h * now.slope;
            let mut rate = (z * (1.0 / 6.0)).mul_add(end - now.flow, mean - now.flow)
                * (f64x8::splat(h.simd, 1.0) / stiffness(z));
            if POWER {
                rate = rate.max(-now.storage * per_h);
            }
            (mean, end) = (mean - rate, rate.mul_add(z, now.flow));
            next.storage = rate.mul_add(h, now.storage);
        }
        // Apart from the sweeps, so that the powers do not wait for each other.
        for next in &mut *self.next {
            [next.flow, next.slope] = evaluate::<S, POWER>(&self.terms, next.storage);
        }
        let (mut entering, mut leaving, mut error) = (inflow, inflow, zero);
        for (index, (now, next)) in self.now.iter().zip(&mut *self.next).enumerate() {
            let z = h * next.slope;
            let guess = (next.storage - now.storage) * per_h;
            let known = next
                .flow
                .mul_add(2.0 / 3.0, now.flow.mul_add(1.0 / 3.0, guess));
            let imbalance =
                (z * (1.0 / 6.0)).mul_add(entering.end - next.flow, entering.mean - known);
            let correction = imbalance * (f64x8::splat(h.simd, 1.0) / stiffness(z));
            let (mut rate, shift) = (guess + correction, correction * z);
            next.flow += shift;
            if POWER {
                rate = rate.min(entering.mean).max(-now.storage * per_h);
                next.flow = next.flow.max(zero);
            }
            next.storage = rate.mul_add(h, now.storage);
            let passage = Passage {
                start: now.flow,
                mean: entering.mean - rate,
                end: next.flow,
            };

            // The parabola should begin with the true slope, and the correction should be small.
            let mismatch = (passage.rise() - h * now.slope * (entering.start - now.flow)).abs();
            let damping = (h * now.slope).min(z).abs() + 4.0;
            let own = now.flow.abs().max(next.flow.abs());
            let scale = largest.mul_add(0.1, own + self.smallest_flow);
            let bend = shift.abs() * (shift.abs() + (entering.end - next.flow).abs());
            let share = mismatch.mul_add(scale, bend * damping) / (scale * scale * damping);
            let present = self.count.simd_gt(index as f64);
            error = present.select(error.max(share), error);
            leaving = Passage {
                start: present.select(passage.start, leaving.start),
                mean: present.select(passage.mean, leaving.mean),
                end: present.select(passage.end, leaving.end),
            };
            if !POWER {
                // Beyond the turning point of the law, more storage would release less water.
                leaving.end = (present & next.slope.simd_lt(0.0))
                    .select(f64x8::splat(h.simd, f64::NAN), leaving.end);
                next.flow = present.select(leaving.end, next.flow);
            }
            (entering, largest) = (passage, largest.max(own));
        }
        (leaving, error)
    }
}

#[inline(always)]
fn flush<S: Simd>(values: f64x8<S>) -> f64x8<S> {
    values
        .abs()
        .simd_lt(NEGLIGIBLE)
        .select(f64x8::splat(values.simd, 0.0), values)
}

/// One number from each lane; spare lanes repeat the first.
#[inline(always)]
fn gather<S: Simd>(simd: S, lanes: &[Lane], pick: impl Fn(&Lane) -> f64) -> f64x8<S> {
    f64x8::load_array(
        simd,
        std::array::from_fn(|i| pick(lanes.get(i).unwrap_or(&lanes[0]))),
    )
}

#[simd]
fn integrate<S: Simd, const POWER: bool>(simd: S, lanes: &mut [Lane], linked: bool) {
    let splat = |value: f64| f64x8::splat(simd, value);
    let (zero, one) = (splat(0.0), splat(1.0));
    let deepest = lanes.iter().map(|lane| lane.cascade.n).max().unwrap_or(1);
    let store = |i: usize, field: usize| {
        gather(simd, lanes, |lane| {
            lane.stores[3 * i.min(lane.cascade.n - 1) + field]
        })
    };
    // A forecaster calls this for single steps, so the preparation counts: one buffer, one power a lane.
    let mut buffer = Vec::with_capacity(3 * deepest);
    buffer.extend((0..deepest).map(|i| Reservoir {
        storage: store(i, 0),
        flow: store(i, 1),
        slope: store(i, 2),
    }));
    (0..2).for_each(|_| buffer.extend_from_within(..deepest));
    let (now, spare) = buffer.split_at_mut(deepest);
    let (next, mut kept) = spare.split_at_mut(deepest);
    let mut terms = [lanes[0].cascade.law.terms(); LANES];
    for (terms, lane) in terms.iter_mut().zip(&*lanes).skip(1) {
        *terms = lane.cascade.law.terms();
    }
    let mut group = Group {
        terms: [0, 1, 2].map(|i| f64x8::load_array(simd, terms.map(|lane| lane[i]))),
        count: gather(simd, lanes, |lane| lane.cascade.n as f64),
        smallest_flow: gather(simd, lanes, |lane| lane.cascade.smallest_flow),
        next,
        now,
    };
    let (base, unit) = (
        gather(simd, lanes, |lane| lane.cascade.base_flow),
        gather(simd, lanes, |lane| lane.cascade.unit),
    );
    let read_at = gather(simd, lanes, |lane| 1.0 - lane.cascade.lag_steps);
    let mut substep = gather(simd, lanes, |lane| lane.stores[3 * lane.cascade.n])
        .max(SHORTEST_SUBSTEP)
        .min(one);
    let mut earlier = (gather(simd, lanes, |lane| lane.previous) - base) / unit;
    let (tolerance, held) = (
        lanes[0].cascade.tolerance(),
        lanes[0].cascade.setup.sampling == Sampling::Pulse,
    );
    // Wetting one dry reservoir takes about a hundred substeps. Far more means that it has run away.
    let patience = group.count.mul_add(1000.0, 5000.0);
    let mut failed = zero.simd_gt(zero);

    let steps = lanes[0].inflow.len();
    let inflows: [&[f64]; LANES] =
        std::array::from_fn(|i| &lanes.get(i).unwrap_or(&lanes[0]).inflow[..steps]);
    #[expect(
        clippy::needless_range_loop,
        reason = "`t` indexes each lane, not the lanes"
    )]
    for t in 0..steps {
        let later = (f64x8::from_fn(simd, |i| inflows[i][t]) - base) / unit;
        let rise = if held { zero } else { later - earlier };
        let (mut elapsed, mut reading, mut tries) =
            (failed.select(one, zero), splat(f64::NAN), 0.0);
        while elapsed.simd_lt(one).any_true() {
            let running = elapsed.simd_lt(one);
            let h = running.select(substep.min(one - elapsed), one);
            let (start, end) = (
                rise.mul_add(elapsed, earlier),
                rise.mul_add(elapsed + h, earlier),
            );
            let (leaving, mut error) = group.try_substep::<POWER>(
                h,
                Passage {
                    start,
                    mean: (start + end) * 0.5,
                    end,
                },
            );
            let sound = leaving.end.is_finite() & error.is_finite();
            if linked {
                error = splat((running & sound).select(error, zero).reduce_max());
            }
            let error = sound.select(error, splat(f64::INFINITY));
            let shortest = h.simd_le(SHORTEST_SUBSTEP);
            let accepted = running & sound & (error.simd_le(tolerance) | shortest);
            // Into a third buffer: in place it becomes a masked store, which some processors are slow at.
            for ((kept, now), next) in kept.iter_mut().zip(&*group.now).zip(&*group.next) {
                kept.storage = accepted.select(flush(next.storage), now.storage);
                kept.flow = accepted.select(flush(next.flow), now.flow);
                kept.slope = accepted.select(next.slope, now.slope);
            }
            std::mem::swap(&mut group.now, &mut kept);
            reading = (accepted & elapsed.simd_lt(read_at))
                .select(leaving.at((read_at - elapsed) / h), reading);
            elapsed = accepted.select(elapsed + h, elapsed);

            // The error grows as h³.
            let mut factor = splat(0.125);
            for (below, then) in [
                (50.0, 0.25),
                (6.0, 0.5),
                (1.0, 1.0),
                (0.1, 2.0),
                (0.01, 4.0),
            ] {
                factor = error.simd_le(below * tolerance).select(splat(then), factor);
            }
            let proposal = (h * factor).max(SHORTEST_SUBSTEP).min(one);
            substep = running.select(proposal, substep);
            tries += 1.0;
            failed |= running & ((shortest & !sound) | patience.simd_lt(tries));
            elapsed = failed.select(one, elapsed);
        }
        if POWER {
            reading = reading.simd_lt(zero).select(zero, reading);
        }
        let flows = reading.mul_add(unit, base).to_array();
        (lanes.iter_mut().zip(flows)).for_each(|(lane, flow)| lane.outflow[t] = flow);
        earlier = later;
    }
    let substep = failed.select(splat(f64::NAN), substep);
    for (at, lane) in lanes.iter_mut().enumerate() {
        for (stores, now) in lane.stores.chunks_exact_mut(3).zip(&*group.now) {
            stores.copy_from_slice(&[now.storage[at], now.flow[at], now.slope[at]]);
        }
        lane.stores[3 * lane.cascade.n] = substep[at];
    }
}
