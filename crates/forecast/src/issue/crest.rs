//! The crest and the passing of a threshold, from many possible hydrographs.

use std::ops::RangeInclusive;

use super::forecast::Forecast;
use super::paths::{Passages, paths};
use super::status::Status;
use crate::band::knots::value_at;
use crate::numbers::quantile;

/// The highest flow within the horizon, or of one wave. Leads are in steps.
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
        self.crest_within(1..=self.horizon_steps())
    }

    /// The top of the wave that is under way or comes next, with that wave's bands. Its lead is 1 if
    /// the river only falls.
    pub fn next_crest(&self) -> Crest {
        let Status { flow, fitted, .. } = *self.target();
        self.crest_within(next_wave(flow, self.flows(), fitted))
    }

    /// Whether the gauges upstream have crested, or the rain has stopped. Until then the
    /// [next crest](Self::next_crest) is the least that is to be expected.
    pub fn is_crest_seen_upstream(&self) -> bool {
        !self.is_rising_upstream
    }

    fn crest_within(&self, wave: RangeInclusive<usize>) -> Crest {
        let highest = |flows: &[f64]| highest(flows, wave.clone());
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
        let bands = wave.clone().map(|lead| self.band(lead));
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
        let chance_by = Passages::default().chance_by(self, threshold, self.horizon_steps());
        let most = chance_by[chance_by.len() - 1];
        let lead = |share: f64| 1 + chance_by.partition_point(|chance| *chance < share * most);
        let when = (most >= 0.005).then(|| [0.05, 0.5, 0.95].map(lead));
        Passage { chance_by, when }
    }

    /// Hydrographs whose errors have each lead's distribution.
    fn each_path(&self, mut visit: impl FnMut(&[f64])) {
        let correlations = &self.correlations[..self.horizon_steps()];
        for (member, mut path) in paths(correlations, self.members.len()) {
            for (value, knots) in path.iter_mut().zip(&self.members[member]) {
                *value = value_at(knots, *value).max(self.floor);
            }
            visit(&path);
        }
    }
}

/// The first of `leads` with the highest flow, and that flow.
fn highest(flows: &[f64], leads: RangeInclusive<usize>) -> (usize, f64) {
    let higher = |best: (usize, f64), next: (usize, f64)| if next.1 > best.1 { next } else { best };
    let first = *leads.start();
    leads
        .map(|lead| (lead, flows[lead - 1]))
        .fold((first, f64::MIN), higher)
}

/// The leads of the first wave in `flows`, which follow `now`: from its foot to a little past its top.
fn next_wave(now: f64, flows: &[f64], [lowest, highest]: [f64; 2]) -> RangeInclusive<usize> {
    // A wave or a trough stands out by a fiftieth of the water, and a little more at low flow.
    let ripple = |flow: f64| 0.02 * (flow - lowest).abs() + 0.002 * (highest - lowest);
    let (mut foot, mut top) = ((1, now), (0, now));
    for (lead, &flow) in (1..).zip(flows) {
        let has_risen = top.1 - foot.1 > ripple(foot.1);
        // A river that is at its crest now rises by less than a ripple.
        let is_cresting = foot.1 == now && top.0 > 0;
        if (has_risen || is_cresting) && top.1 - flow > ripple(top.1) {
            break;
        }
        if flow > top.1 {
            top = (lead, flow);
        } else if flow < foot.1 && !has_risen && !is_cresting {
            (foot, top) = ((lead, flow), (0, flow));
        }
    }
    let is_wave = top.0 > 0 && (foot.1 == now || top.1 - foot.1 > ripple(foot.1));
    let (first, top) = if is_wave { (foot.0, top.0) } else { (1, 1) };
    // The top may come late by half of its lead, but not so late that it is the next wave's.
    let latest = (top + (top / 2).max(2)).min(flows.len());
    let last = (top..latest).find(|&lead| flows[lead] > flows[top - 1]);
    first..=last.unwrap_or(latest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_wave_is_the_first_that_stands_out() {
        let wave = |now: f64, flows: &[f64]| next_wave(now, flows, [0.0, 1000.0]);
        let two = [120.0, 150.0, 140.0, 130.0, 145.0, 200.0, 300.0];
        assert_eq!(wave(100.0, &two), 1..=4);
        assert_eq!(wave(160.0, &two[2..]), 2..=5);
        // At its crest, with a higher one to come; and falling, with only ripples.
        assert_eq!(wave(149.0, &two[1..]), 1..=3);
        assert_eq!(wave(100.0, &[90.0, 80.0, 81.0, 79.0, 70.0]), 1..=3);
    }
}
