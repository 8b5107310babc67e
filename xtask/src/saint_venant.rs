//! The full Saint-Venant equations in a rectangular channel, by Preissmann's implicit box scheme.
//!
//! Each step is linearised about its start, which keeps second order, and solved by a double sweep.

const GRAVITY: f64 = 9.81;
/// The weight of the new time level. One half is second order; a little more damps ringing.
const THETA: f64 = 0.505;
/// The flow in m³/s that a metre above the sea would drive out, which holds the mouth to its level.
const SEA_STIFFNESS: f64 = 1e7;

/// How friction depends on depth.
#[derive(Clone, Copy)]
pub enum Friction {
    /// Manning's law with the true hydraulic radius.
    Manning,
    /// Manning's law with the depth as the radius.
    ManningWide,
    /// Chézy's law with the depth as the radius. The roughness is 1/C.
    ChezyWide,
}

/// What is known at the upper end, as a function of time in seconds.
#[derive(Clone, Copy)]
pub enum Upstream<'a> {
    /// The discharge in m³/s.
    Flow(&'a dyn Fn(f64) -> f64),
    /// The depth in metres.
    Depth(&'a dyn Fn(f64) -> f64),
}

/// A prismatic channel and its grid, in metres and seconds. Without a sea it ends at normal depth,
/// so make it run well past the last gauge.
#[derive(Clone, Copy)]
pub struct Channel<'a> {
    pub length: f64,
    pub width: f64,
    pub slope: f64,
    pub friction: Friction,
    /// The roughness at a distance from the upper end.
    pub roughness: &'a dyn Fn(f64) -> f64,
    pub dx: f64,
    pub dt: f64,
}

/// The depth in metres and the discharge in m³/s at one place, or a change in both.
#[derive(Clone, Copy, Default)]
pub struct Section {
    pub depth: f64,
    pub flow: f64,
}

/// How the changes at a node follow from each other and from those at the node above it.
#[derive(Clone, Copy, Default)]
struct Sweep {
    /// Δflow = `per_depth` · Δdepth + `rest`.
    per_depth: f64,
    rest: f64,
}

impl Channel<'_> {
    /// The conveyance K, for which the friction slope is (Q/K)², and d ln K / d depth.
    fn conveyance(&self, x: f64, depth: f64) -> (f64, f64) {
        let (radius_power, growth) = match self.friction {
            Friction::Manning => {
                let share = self.width / (self.width + 2.0 * depth);
                ((share * depth).cbrt().powi(2), 1.0 + share * 2.0 / 3.0)
            }
            Friction::ManningWide => (depth.cbrt().powi(2), 5.0 / 3.0),
            Friction::ChezyWide => (depth.sqrt(), 1.5),
        };
        let conveyance = self.width * depth * radius_power / (self.roughness)(x);
        (conveyance, growth / depth)
    }

    /// The discharge of uniform flow at the upper end.
    pub fn normal_flow(&self, depth: f64) -> f64 {
        self.conveyance(0.0, depth).0 * self.slope.sqrt()
    }

    /// The sections at each of `gauges` (distances from the upper end), at `count` times that are
    /// `every` seconds apart. The river is steady until time zero.
    pub fn simulate<const N: usize>(
        &self,
        upstream: Upstream,
        gauges: [f64; N],
        every: f64,
        count: usize,
    ) -> Vec<[Section; N]> {
        self.simulate_to(None, upstream, gauges, every, count)
    }

    /// As [`simulate`](Self::simulate), with a `sea` that sets the depth at the lower end.
    pub fn simulate_to<const N: usize>(
        &self,
        sea: Option<&dyn Fn(f64) -> f64>,
        upstream: Upstream,
        gauges: [f64; N],
        every: f64,
        count: usize,
    ) -> Vec<[Section; N]> {
        let (Upstream::Flow(given) | Upstream::Depth(given)) = upstream;
        let before = given(-self.dt);
        let depth = match upstream {
            Upstream::Depth(_) => before,
            Upstream::Flow(_) => {
                (0..60).fold(1.0, |h, _| h * (before / self.normal_flow(h)).sqrt())
            }
        };
        let flow = self.normal_flow(depth);
        let node = |x: f64| (x / self.dx).round() as usize;
        let mut river = vec![Section { depth, flow }; node(self.length) + 1];
        let mut sweeps = vec![Sweep::default(); river.len()];
        // Long, fully implicit steps settle a channel whose roughness varies.
        for hour in 0..200 {
            let risen = (f64::from(hour) / 100.0).min(1.0);
            let mouth = sea.map(|sea| depth + risen * (sea(-self.dt) - depth));
            self.step(
                &mut river,
                &mut sweeps,
                upstream,
                (before, mouth),
                3600.0,
                1.0,
            );
        }

        let per_sample = (every / self.dt).round() as usize;
        let mut samples = Vec::with_capacity(count);
        for step in 0..=(count - 1) * per_sample {
            // The mean of both sides gives a jump its right volume.
            let t = step as f64 * self.dt;
            let value = 0.5 * (given(t - 1e-6) + given(t + 1e-6));
            let ends = (value, sea.map(|sea| sea(t)));
            self.step(&mut river, &mut sweeps, upstream, ends, self.dt, THETA);
            if step % per_sample == 0 {
                samples.push(gauges.map(|x| river[node(x)]));
            }
        }
        samples
    }

    /// Advances `river` by `dt`, to when the upper end has `value` and the lower any depth `mouth`.
    fn step(
        &self,
        river: &mut [Section],
        sweeps: &mut [Sweep],
        upstream: Upstream,
        (value, mouth): (f64, Option<f64>),
        dt: f64,
        theta: f64,
    ) {
        // Continuity in a box: storage · (Δh₁ + Δh₂) + θ (ΔQ₂ − ΔQ₁) = Q₁ − Q₂.
        let storage = self.width * self.dx / (2.0 * dt);
        let last = river.len() - 1;
        let (conveyance, growth) = self.conveyance(self.length, river[last].depth);
        let normal = conveyance * self.slope.sqrt();
        sweeps[last] = match mouth {
            Some(depth) => Sweep {
                per_depth: SEA_STIFFNESS,
                rest: SEA_STIFFNESS * (river[last].depth - depth),
            },
            None => Sweep {
                per_depth: normal * growth,
                rest: normal - river[last].flow,
            },
        };
        for i in (0..last).rev() {
            let (ends, below) = ([river[i], river[i + 1]], sweeps[i + 1]);
            let (force, [upper, lower]) = self.momentum((i as f64 + 0.5) * self.dx, ends);
            let inertia = self.dx / (2.0 * dt);
            let [by_upper, by_lower] = [upper, lower].map(|end| inertia + theta * end.flow);
            // This multiple of continuity removes the lower depth from momentum.
            let multiple = (theta * lower.depth + by_lower * below.per_depth)
                / (storage + theta * below.per_depth);
            let imbalance = ends[0].flow - ends[1].flow - theta * below.rest;
            let pivot = by_upper + multiple * theta;
            sweeps[i] = Sweep {
                per_depth: (multiple * storage - theta * upper.depth) / pivot,
                rest: -(force + by_lower * below.rest + multiple * imbalance) / pivot,
            };
        }

        let mut rise = match upstream {
            Upstream::Depth(_) => value - river[0].depth,
            Upstream::Flow(_) => (value - river[0].flow - sweeps[0].rest) / sweeps[0].per_depth,
        };
        for i in 0..=last {
            let gain = sweeps[i].per_depth * rise + sweeps[i].rest;
            let old_flow = river[i].flow;
            river[i].depth += rise;
            river[i].flow += gain;
            if let Some(below) = sweeps.get(i + 1) {
                let surplus = old_flow - river[i + 1].flow + theta * (gain - below.rest);
                rise = (surplus - storage * rise) / (storage + theta * below.per_depth);
            }
        }
    }

    /// What slows the water in the box at `x`, Δ(Q²/A) + gA (Δh + Δx (S_f − S₀)), and its
    /// derivatives by the depth and flow at each end.
    fn momentum(&self, x: f64, [upper, lower]: [Section; 2]) -> (f64, [Section; 2]) {
        let depth = 0.5 * (upper.depth + lower.depth);
        let flow = 0.5 * (upper.flow + lower.flow);
        let (conveyance, growth) = self.conveyance(x, depth);
        let drag = self.dx * flow.abs() / (conveyance * conveyance);
        let head = lower.depth - upper.depth + drag * flow - self.dx * self.slope;
        let weight = GRAVITY * self.width * depth;
        let by_depth = weight * (0.5 * head / depth - drag * flow * growth);
        let mut force = weight * head;
        let derivatives = [(upper, -1.0), (lower, 1.0)].map(|(end, sign)| {
            let velocity = end.flow / (self.width * end.depth);
            force += sign * velocity * end.flow;
            Section {
                depth: by_depth + sign * (weight - self.width * velocity * velocity),
                flow: weight * drag + sign * 2.0 * velocity,
            }
        });
        (force, derivatives)
    }
}

#[test]
fn a_small_wave_keeps_its_volume_and_travels_at_the_kinematic_speed() {
    let channel = Channel {
        length: 100e3,
        width: 50.0,
        slope: 5e-4,
        friction: Friction::ChezyWide,
        roughness: &|_| 1.0 / 40.0,
        dx: 500.0,
        dt: 60.0,
    };
    let base = channel.normal_flow(2.0);
    let inflow = |t: f64| {
        base + if (0.0..3600.0).contains(&t) {
            0.01
        } else {
            0.0
        }
    };
    let samples = channel.simulate(Upstream::Flow(&inflow), [30e3], 60.0, 1500);
    let wave = (0..)
        .zip(samples)
        .map(|(i, [at])| (60.0 * f64::from(i), at.flow - base));
    let volume: f64 = wave.clone().map(|(_, flow)| 60.0 * flow).sum();
    let centre = wave.map(|(t, flow)| 60.0 * flow * t).sum::<f64>() / volume;
    assert!((volume / 36.0 - 1.0).abs() < 1e-6, "{volume}");
    let speed = 1.5 * base / (50.0 * 2.0);
    assert!(
        ((centre - 1800.0) * speed / 30e3 - 1.0).abs() < 1e-3,
        "{centre}"
    );
}
