//! Possible hydrographs as normal scores, and the share of them that pass a threshold.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::forecast::Forecast;
use crate::band::knots::score_of;

/// Enough for a chance within about one in a hundred.
const PATHS: usize = 4000;

/// The member of each path, and the normal score of its error at each lead. The errors persist from
/// lead to lead: a Gaussian copula of a Markov chain. They are the same at every call.
pub(super) fn paths(
    correlations: &[f64],
    members: usize,
) -> impl Iterator<Item = (usize, Vec<f64>)> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    (0..PATHS.next_multiple_of(members)).map(move |path| {
        let mut score: f64 = random.sample(StandardNormal);
        let next = |kept: &f64| {
            let new: f64 = random.sample(StandardNormal);
            score = kept * score + (1.0 - kept * kept).sqrt() * new;
            score
        };
        (path % members, correlations.iter().map(next).collect())
    })
}

/// The [passages](Forecast::passage) of many forecasts, whose paths are drawn only once.
#[derive(Clone, Debug, Default)]
pub struct Passages {
    /// The correlations and the number of members that the paths are for.
    drawn_for: (Vec<f64>, usize),
    /// Each after its highest score, and descending by that, so that a calm river looks at few.
    paths: Vec<(f64, usize, Vec<f64>)>,
}

impl Passages {
    /// The chance of having passed `threshold` by each of the first `steps` leads.
    pub fn chance_by(&mut self, forecast: &Forecast, threshold: f64, steps: usize) -> Vec<f64> {
        let correlations = &forecast.correlations[..steps.min(forecast.horizon_steps())];
        let members = forecast.members.len();
        if self.drawn_for.0 != correlations || self.drawn_for.1 != members {
            let ranked = |(member, scores): (usize, Vec<f64>)| {
                (
                    scores.iter().copied().fold(f64::MIN, f64::max),
                    member,
                    scores,
                )
            };
            self.paths = paths(correlations, members).map(ranked).collect();
            self.paths.sort_by(|a, b| b.0.total_cmp(&a.0));
            self.drawn_for = (correlations.to_vec(), members);
        }
        let needed = forecast.members.iter().map(|member| {
            let leads = member.iter().take(steps);
            leads.map(|knots| score_of(knots, threshold)).collect()
        });
        let needed: Vec<Vec<f64>> = needed.collect();
        let least = needed.iter().flatten().copied().fold(f64::MAX, f64::min);
        let mut firsts = vec![0.0; steps];
        for (_, member, scores) in self.paths.iter().take_while(|path| path.0 > least) {
            let mut pairs = scores.iter().zip(&needed[*member]);
            if let Some(at) = pairs.position(|(score, needed)| score > needed) {
                firsts[at] += 1.0;
            }
        }
        // The chance at any one lead is exact, and no sample may give less.
        let (mut passed, mut most) = (0.0, 0.0_f64);
        let by_lead = firsts.iter().zip(1..).map(|(first, lead)| {
            passed += first;
            let sampled = passed / self.paths.len() as f64;
            most = most
                .max(sampled)
                .max(forecast.chance_above(lead, threshold));
            most
        });
        by_lead.collect()
    }
}
