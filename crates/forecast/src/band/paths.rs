//! The crest and the passing of a threshold, from many possible hydrographs.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::value_at;
use crate::Forecast;
use crate::numbers::quantile;

/// Enough for a chance within about one in a hundred.
const PATHS: usize = 4000;

/// The highest flow within the horizon. Leads are in steps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crest {
    /// The lead at which the forecast is highest.
    pub lead: usize,
    /// The forecast then, in m³/s.
    pub flow: f64,
    /// The low end of the 90 % band of the highest flow, whenever it comes.
    pub lower: f64,
    /// The high end of that band.
    pub upper: f64,
    /// The first lead of the 90 % band of its time.
    pub earliest: usize,
    /// The last lead of that band.
    pub latest: usize,
}

/// The prospect of passing a flow within the horizon. Leads are in steps.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Passage {
    /// The chance of having passed it by each lead, from the first.
    pub chance_by: Vec<f64>,
    /// If it is passed, the leads before which that happens with a chance of 5, 50 and 95 %.
    pub when: Option<[usize; 3]>,
}

impl Forecast {
    /// The crest among the leads from the first, with bands for its flow and its time.
    pub fn crest(&self) -> Crest {
        let (lead, flow) = highest(self.flows());
        let (mut leads, mut flows) = (Vec::new(), Vec::new());
        self.each_path(|path| {
            let (lead, flow) = highest(path);
            leads.push(lead);
            flows.push(flow);
        });
        leads.sort_unstable();
        flows.sort_by(f64::total_cmp);
        // The highest flow is at least that of any one lead, whatever the sample says.
        let bands = (1..=self.horizon_steps()).map(|lead| self.band(lead));
        let least = bands.fold([f64::MIN; 2], |most, band| {
            [0, 1].map(|at| most[at].max(band[at]))
        });
        Crest {
            lead,
            flow,
            lower: quantile(&flows, 0.05).max(least[0]).min(flow),
            upper: quantile(&flows, 0.95).max(least[1]),
            earliest: leads[leads.len() / 20].min(lead),
            latest: leads[leads.len() * 19 / 20].max(lead),
        }
    }

    /// The chance that the flow is above `threshold` (m³/s) at some lead, and when it first is.
    pub fn passage(&self, threshold: f64) -> Passage {
        let (mut firsts, mut paths) = (vec![0.0; self.horizon_steps()], 0.0);
        self.each_path(|path| {
            paths += 1.0;
            if let Some(at) = path.iter().position(|flow| *flow > threshold) {
                firsts[at] += 1.0;
            }
        });
        let (mut passed, mut most) = (0.0, 0.0_f64);
        let by_lead = firsts.iter().zip(1..).map(|(first, lead)| {
            passed += first;
            most = most
                .max(passed / paths)
                .max(self.chance_above(lead, threshold));
            most
        });
        let chance_by: Vec<f64> = by_lead.collect();
        let lead = |share: f64| 1 + chance_by.partition_point(|chance| *chance < share * most);
        let when = (most >= 0.005).then(|| [0.05, 0.5, 0.95].map(lead));
        Passage { chance_by, when }
    }

    /// Hydrographs whose errors have each lead's distribution and persist from lead to lead: a
    /// Gaussian copula of a Markov chain. They are the same at every call.
    fn each_path(&self, mut visit: impl FnMut(&[f64])) {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let mut path = vec![0.0; self.horizon_steps()];
        let count = PATHS.next_multiple_of(self.members.len());
        for member in self.members.iter().cycle().take(count) {
            let mut score: f64 = random.sample(StandardNormal);
            for ((flow, knots), kept) in path.iter_mut().zip(member).zip(&self.correlations) {
                let new: f64 = random.sample(StandardNormal);
                score = kept * score + (1.0 - kept * kept).sqrt() * new;
                *flow = value_at(knots, score).max(self.floor);
            }
            visit(&path);
        }
    }
}

/// The first lead of the highest flow, and that flow.
fn highest(flows: &[f64]) -> (usize, f64) {
    let higher = |best: (usize, f64), next: (usize, f64)| if next.1 > best.1 { next } else { best };
    (1..).zip(flows.iter().copied()).fold((1, f64::MIN), higher)
}
