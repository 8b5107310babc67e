//! Finding the storms in a continuous record.

use std::ops::RangeInclusive;

use crate::catchment::Catchment;
use crate::error::Error;
use crate::event::Event;
use crate::loss::LossRule;
use crate::storm::{
    DRIFT, Ending, Outline, Storm, bridge_gaps, check_record, last_dry_row, lowest,
};

/// A rise below this share of the largest storm's is not a storm.
const SMALLEST: f64 = 0.02;
/// Nor is one within this many standard deviations of the gauge's scatter.
const SCATTER: f64 = 8.0;

/// A rise of the river, and the storm that it makes or the reason why it makes none.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rise {
    /// Its rows in the record, from the first rain to the end of runoff.
    pub rows: RangeInclusive<usize>,
    /// The row of its peak.
    pub peak: usize,
    /// The storm, or why it is left out.
    pub storm: Result<Storm, Error>,
}

/// The highest rises in a record of rain (mm in the step that ends at each row) and flow (m³/s),
/// in order of time. NaN marks a gap.
///
/// Rises are taken from the highest down until `largest` of them have made a [`Storm`]. Bursts
/// that follow each other within half of [`Catchment::recession_hours`] are one storm. Rises below
/// 2 % of the largest storm's, or within the scatter of the gauge, are passed over.
///
/// # Errors
/// [`Error::Lengths`], and [`Error::Sample`] for negative rain or an infinite value.
///
/// # Examples
/// ```
/// use reachcast_storms::{Catchment, Error, find_storms};
/// let (mut rain, mut flow) = (vec![0.0; 200], vec![1.0; 200]);
/// rain[50] = 10.0;
/// flow[50..53].copy_from_slice(&[3.0, 4.0, 2.0]);
/// flow[150..153].copy_from_slice(&[3.0, 4.0, 2.0]);
/// let rises = find_storms(&rain, &flow, &Catchment::new(3.6, 1.0)?, 20)?;
/// assert_eq!(rises[0].rows, 49..=53);
/// assert!(matches!(rises[1].storm, Err(Error::NoRain)));
/// # Ok::<(), Error>(())
/// ```
pub fn find_storms(
    rain_mm: &[f64],
    flow: &[f64],
    catchment: &Catchment,
    largest: usize,
) -> Result<Vec<Rise>, Error> {
    check_record(rain_mm, flow)?;
    let Some(bridged) = bridge_gaps(flow) else {
        return Ok(Vec::new());
    };
    let search = Search {
        rain: rain_mm,
        flow: &bridged,
        recession: catchment.recession_steps(),
    };
    let mut taken = vec![false; flow.len()];
    let (mut rises, mut storms, mut smallest) = (Vec::new(), 0, 0.0_f64);
    for (trough, peak) in search.peaks() {
        if storms == largest || bridged[peak] - bridged[trough] < smallest {
            break;
        }
        if taken[peak] {
            continue;
        }
        // A larger storm keeps its rows.
        let first = (0..peak).rev().take(2 * search.recession + peak - trough);
        let first = first.take_while(|&row| !taken[row + 1]).last();
        let first = first.unwrap_or(peak);
        let horizon = flow.len().min(peak + search.recession + 1);
        let next = (peak + 1..horizon).find(|&row| taken[row] || bridged[row] > bridged[peak]);
        let trough = lowest(&bridged, trough.max(first)..=peak);
        let height = bridged[peak] - bridged[trough];
        if height <= smallest {
            continue;
        }
        let (start, rise) = search.onset(first, trough, peak);
        let (known, at_last_row) = match next {
            Some(row) => (
                &bridged[..row + usize::from(!taken[row])],
                Ending::NextStorm,
            ),
            None => (&bridged[..], Ending::EndOfRecord),
        };
        let outline = Outline::trace(rain_mm, known, (rise, peak), at_last_row, catchment);
        taken[start + 1..=outline.end].fill(true);
        let storm = Storm::cut(rain_mm, flow, start, outline, catchment).and_then(causal);
        if storm.is_ok() {
            storms += 1;
            smallest = smallest.max(SMALLEST * height);
        }
        let rows = start..=outline.end;
        rises.push(Rise { rows, peak, storm });
    }
    rises.sort_by_key(|rise| rise.peak);
    Ok(rises)
}

/// Refuses a storm whose runoff comes before its excess rain: it has been paired with the wrong rain.
fn causal(storm: Storm) -> Result<Storm, Error> {
    let [_, lag_hours, _] = Event::of_storm(&storm, storm.loss(LossRule::Phi)).moments()?;
    (lag_hours > 0.0).then_some(storm).ok_or(Error::LateRain)
}

struct Search<'a> {
    rain: &'a [f64],
    /// Without gaps.
    flow: &'a [f64],
    /// Steps from a peak to the end of its runoff, at most.
    recession: usize,
}

impl Search<'_> {
    /// The rows of each trough and its peak, from the highest rise down.
    fn peaks(&self) -> Vec<(usize, usize)> {
        let flow = self.flow;
        let height = |&(trough, peak): &(usize, usize)| flow[peak] - flow[trough];
        let least = SCATTER * self.scatter();
        let tops = (1..flow.len()).filter(|&row| {
            flow[row] > flow[row - 1] && flow.get(row + 1).is_none_or(|next| *next <= flow[row])
        });
        let mut peaks: Vec<_> = tops.map(|peak| (self.trough(peak), peak)).collect();
        peaks.retain(|peak| height(peak) > least);
        peaks.sort_by(|a, b| height(b).total_cmp(&height(a)));
        peaks
    }

    /// The standard deviation of white noise with the record's lower quartile of second
    /// differences, which storms hardly touch.
    fn scatter(&self) -> f64 {
        // In a short record the storms themselves set the quartile.
        if self.flow.len() < 4 * self.recession.max(25) {
            return 0.0;
        }
        let bends = self.flow.windows(3);
        let mut bends: Vec<f64> = bends.map(|q| (q[0] - 2.0 * q[1] + q[2]).abs()).collect();
        let quartile = bends.len() / 4;
        *bends.select_nth_unstable_by(quartile, f64::total_cmp).1 / (0.3186 * 6_f64.sqrt())
    }

    /// Where the rise to `peak` begins: back over lesser peaks, while that lowers the flow much.
    fn trough(&self, peak: usize) -> usize {
        let flow = self.flow;
        let mut trough = peak;
        loop {
            let behind = (0..trough).rev().take(self.recession.div_ceil(2));
            let first = behind.take_while(|&row| flow[row] <= flow[peak]).last();
            let lower = lowest(flow, first.unwrap_or(trough)..=trough);
            if flow[trough] - flow[lower] > DRIFT * (flow[peak] - flow[lower]) {
                trough = lower;
                continue;
            }
            // The foot of a slow rise.
            let foot = (lower..trough).rev();
            let foot = foot.take_while(|&row| flow[row] <= flow[row + 1]).last();
            return lowest(flow, foot.unwrap_or(trough)..=trough);
        }
    }

    /// The rows, not before `first`, at which the storm starts and its flow begins to rise.
    fn onset(&self, first: usize, trough: usize, peak: usize) -> (usize, usize) {
        let wet = |row: &usize| self.rain[*row] != 0.0;
        let back = |steps: usize| first.max(trough.saturating_sub(steps));
        // The river answers after a dead time, which is short beside its time of rise,
        // unless there is no other rain to explain it.
        let spell = self.recession.div_ceil(4);
        let lead = if (trough + 1..=peak).any(|row| wet(&row)) {
            spell.min((peak - trough).div_ceil(3))
        } else {
            2 * spell
        };
        let Some(mut start) = (back(lead) + 1..=trough).find(wet) else {
            let rise = last_dry_row(self.rain, self.flow, trough, peak);
            return (rise, rise);
        };
        while start > back(spell.max(lead)) && wet(&start) {
            start -= 1;
        }
        (start, trough)
    }
}
