//! The two-term Volterra series of a quadratic cascade (Napiórkowski 1986, eq 36 to 38).
//!
//! For a departure `x` of the inflow, let `Sₖ = Hₖ ∗ x`, and let `Wₖ` be the same convolution with
//! each past `x` weighted by the volume that has entered since. The double convolution with eq 37 is
//! then `2b·(Sₙ·ΣSₖ − Wₙ)`. Both `S` and `W` step exactly, so time is linear in the record.
//! The stores are `a·Sₖ` and `a²·Wₖ`, in pairs.

use reachcast_kernels::gamma_p;
use reachcast_statespace::Sampling;
use reachcast_statespace::simd::flushed;

use crate::Error;
use crate::engines::Engine;
use crate::family::{Family, Review, Setup};
use crate::model::Branch;
use crate::parameter::{Limits, Parameter, Role, Scales, unpack};

pub(super) const SECONDS_PER_HOUR: f64 = 3600.0;

pub(crate) struct Volterra;

/// `n` reservoirs that release `a·S + b·S²` above a steady flow.
pub(super) struct QuadraticReservoirs {
    pub(super) n: usize,
    pub(super) a_per_s: f64,
    pub(super) b_per_s_m3: f64,
    pub(super) base_flow: f64,
}

impl QuadraticReservoirs {
    pub(super) fn of(values: &[f64]) -> Self {
        let [n, a_per_s, b_per_s_m3, base_flow] = unpack(values);
        Self {
            n: n as usize,
            a_per_s,
            b_per_s_m3,
            base_flow,
        }
    }
}

impl Family for Volterra {
    fn name(&self) -> &'static str {
        "volterra"
    }

    fn summary(&self) -> &'static str {
        "The first two terms of the Volterra series of a nonlinear cascade"
    }

    fn parameters(&self, _: usize, scales: &Scales) -> Vec<Parameter> {
        let per_second = |hours: f64| 1.0 / (hours * SECONDS_PER_HOUR);
        let (quickest, slowest) = scales.storage_hours();
        // At b = a²/Q the two terms are of a size.
        let b_at = |hours: f64| per_second(hours).powi(2) / scales.flow();
        let small_b = Role::Curvature(0.1 * b_at(scales.travel_hours));
        vec![
            Parameter::whole_order(10.0),
            Parameter::new(
                "a_per_s",
                Role::Rate,
                Limits::Positive,
                (per_second(slowest), per_second(quickest)),
            ),
            Parameter::new(
                "b_per_s_m3",
                small_b,
                Limits::Any,
                (0.0, b_at(0.1 * scales.step_hours)),
            ),
            Parameter::setting("base_flow", Limits::Any, scales.first_flow),
        ]
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        let QuadraticReservoirs { n, a_per_s, .. } = QuadraticReservoirs::of(&branch.values);
        n as f64 / (a_per_s * SECONDS_PER_HOUR)
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        let QuadraticReservoirs {
            n,
            a_per_s,
            b_per_s_m3,
            base_flow,
        } = QuadraticReservoirs::of(&branch.values);
        let rate = a_per_s * SECONDS_PER_HOUR * setup.step_hours;
        let part = |share: f64| Part::new(n, rate, share);
        Ok(Box::new(TwoTerms {
            step: part(1.0)?,
            reading: (lag_steps > 0.0)
                .then(|| part(1.0 - lag_steps))
                .transpose()?,
            second_term: 2.0 * b_per_s_m3 / (a_per_s * a_per_s),
            base_flow,
            held: setup.sampling == Sampling::Pulse,
        }))
    }

    fn starting_flow(&self, values: &[f64]) -> Option<f64> {
        Some(QuadraticReservoirs::of(values).base_flow)
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn review(&self, branch: &Branch, _: &Setup, inflow: &[f64]) -> Review {
        let QuadraticReservoirs {
            a_per_s: a,
            b_per_s_m3: b,
            base_flow,
            ..
        } = QuadraticReservoirs::of(&branch.values);
        let largest = inflow
            .iter()
            .fold(0.0, |most, flow| (flow - base_flow).abs().max(most));
        let (limit_40, limit_41) = (0.5 * a * a / b.abs(), 0.25 * a * a / b.abs());
        let broken = [(limit_40, "40 (0.5·a²/b)"), (limit_41, "41 (0.25·a²/b)")]
            .into_iter()
            .find(|(limit, _)| largest > *limit);
        let warning = broken.map(|(limit, condition)| {
            format!(
                "the inflow departs from base_flow by up to {largest:.1} m³/s, beyond the {limit:.1} m³/s of Napiórkowski's \
                 condition {condition}: two terms may not describe this flood; compare with quadratic-cascade"
            )
        });
        let figures = [
            ("largest_departure", largest),
            ("limit_eq_40", limit_40),
            ("limit_eq_41", limit_41),
        ];
        Review {
            figures: figures
                .map(|(name, value)| (name.to_owned(), value))
                .to_vec(),
            warnings: Vec::from_iter(warning),
        }
    }
}

/// The first `share` of a step.
struct Part {
    share: f64,
    /// `a` times its length.
    rate: f64,
    /// The first column of Φ, which is constant along its diagonals.
    poisson: Vec<f64>,
    /// For each reservoir, its kernel's moments 0 to 3 over the part, with time as a share of it.
    moments: Vec<[f64; 4]>,
}

/// The inflow over a [`Part`], as the stores feel it.
struct Forcing {
    /// Weights of the moments in `a·S`, then in `a²·W`.
    linear: [f64; 2],
    quadratic: [f64; 3],
    /// `a` times the volume that enters.
    volume: f64,
}

impl Part {
    fn new(n: usize, step_rate: f64, share: f64) -> Result<Self, Error> {
        let rate = Limits::Between(1e-90, 1e90)
            .check(|| "a_per_s × step".to_owned(), step_rate * share)?;
        let poisson = (1..=n).scan((-rate).exp(), |term, i| {
            Some(flushed(std::mem::replace(term, *term * rate / i as f64)))
        });
        let passed = (1..=n + 3)
            .map(|k| gamma_p(k as f64, rate))
            .collect::<Result<Vec<_>, _>>()?;
        let moments = passed.windows(4).zip(1..).map(|(passed, k)| {
            let mut factor = 1.0;
            [0, 1, 2, 3].map(|p| {
                let moment = flushed(factor * passed[p]);
                factor *= (k + p) as f64 / rate;
                moment
            })
        });
        Ok(Self {
            share,
            rate,
            poisson: poisson.collect(),
            moments: moments.collect(),
        })
    }

    fn forcing(&self, earlier: f64, later: f64) -> Forcing {
        let fall = self.share * (earlier - later);
        let end = earlier - fall;
        Forcing {
            linear: [end, fall],
            quadratic: [end * end, 1.5 * end * fall, 0.5 * fall * fall]
                .map(|term| self.rate * term),
            volume: self.rate * (end + 0.5 * fall),
        }
    }

    /// The pair of reservoir `k` at the end of the part.
    #[inline]
    fn pair(&self, k: usize, pairs: &[[f64; 2]], forcing: &Forcing) -> [f64; 2] {
        let above = pairs[..=k].iter().zip(self.poisson[..=k].iter().rev());
        let [s, w] = above.fold([0.0; 2], |sum, (pair, share)| {
            [sum[0] + share * pair[0], sum[1] + share * pair[1]]
        });
        let (
            m,
            Forcing {
                linear,
                quadratic,
                volume,
            },
        ) = (&self.moments[k], forcing);
        [
            s + (linear[0] * m[0] + linear[1] * m[1]),
            w + volume * s + (quadratic[0] * m[1] + quadratic[1] * m[2] + quadratic[2] * m[3]),
        ]
    }
}

struct TwoTerms {
    step: Part,
    /// Where the outflow is read, if that is before the end of the step.
    reading: Option<Part>,
    /// `2b/a²`.
    second_term: f64,
    base_flow: f64,
    held: bool,
}

impl Engine for TwoTerms {
    fn store_count(&self) -> usize {
        2 * self.step.poisson.len()
    }

    fn steady(&self, flow: f64) -> (Vec<f64>, f64) {
        let x = flow - self.base_flow;
        (
            (1..=self.step.poisson.len())
                .flat_map(|k| [x, k as f64 * x * x])
                .collect(),
            flow,
        )
    }

    fn empty(&self, _: f64) -> Option<Vec<f64>> {
        (self.base_flow == 0.0).then(|| self.steady(0.0).0)
    }

    fn advance(&self, stores: &mut [f64], previous: f64, inflow: &[f64], outflow: &mut [f64]) {
        let pairs = stores.as_chunks_mut::<2>().0;
        let (n, part) = (pairs.len(), self.reading.as_ref().unwrap_or(&self.step));
        // ΣSₖ needs only the column sums of Φ, and the sums of the moments.
        let kept: Vec<f64> = (0..n).map(|k| part.poisson[..n - k].iter().sum()).collect();
        let entered = [0, 1].map(|p| part.moments.iter().map(|m| m[p]).sum::<f64>());
        let mut earlier = previous - self.base_flow;
        for (t, (flow, y)) in inflow.iter().zip(outflow).enumerate() {
            let later = flow - self.base_flow;
            let end = if self.held { earlier } else { later };
            let forcing = part.forcing(earlier, end);
            let [s, w] = part.pair(n - 1, pairs, &forcing);
            let stored: f64 = pairs
                .iter()
                .zip(&kept)
                .map(|(pair, share)| pair[0] * share)
                .sum();
            let total = stored + forcing.linear[0] * entered[0] + forcing.linear[1] * entered[1];
            *y = self.base_flow + s + self.second_term * (s * total - w);

            let forcing = self.step.forcing(earlier, end);
            for k in (0..n).rev() {
                pairs[k] = self.step.pair(k, pairs, &forcing);
            }
            if t % 64 == 0 {
                pairs.iter_mut().for_each(|pair| *pair = pair.map(flushed));
            }
            earlier = later;
        }
    }
}
