//! Screening a whole record, with hindsight.

use std::ops::Range;

use super::fault::{DATUM_READINGS, Fault, LEAST_DATUM_MOVE, is_unit_factor, isolated_step};
use super::gauge::snapped;
use super::identity::Quantity;
use crate::numbers::ranked;

/// Fewer readings do not show what is usual.
const LEAST_READINGS: usize = 20;

/// The share of a leap that makes a spike of a single reading in calm water.
const LONE_SPIKE: f64 = 0.55;

/// What happens more often than three times, and than once in 4000 readings, is the river's way: a
/// dam, a weir or a bed that dries.
fn is_habit(times: usize, readings: usize) -> bool {
    times > (readings / 4000).max(3)
}

/// Readings in a row with one fault.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// Their indices. For a moved zero, that of the first reading after the move.
    pub rows: Range<usize>,
    /// What is wrong with them.
    pub fault: Fault,
}

/// A series without its faults. Made by [`screen`].
#[derive(Clone, Debug, PartialEq)]
pub struct Screened {
    pub(crate) values: Vec<f64>,
    findings: Vec<Finding>,
    /// The first row after each move of the zero, and the step in the readings.
    pub(crate) moves: Vec<(usize, f64)>,
}

/// Finds the readings of a record that cannot be true: impossible values, spikes, stuck values, drops
/// to zero, stretches in another unit, and moves of a level gauge's zero. A cloudburst is no spike,
/// and a river that is steady or dry is no fault.
///
/// ```
/// use reachcast_forecast::{Fault, Quantity, screen};
///
/// let mut flows: Vec<f64> = (0..50).map(|step| 100.0 + f64::from(step)).collect();
/// flows[20] = 9999.0;
/// let screened = screen(&flows, Quantity::Flow, 1.0);
/// assert!(screened.values()[20].is_nan());
/// assert_eq!(screened.findings()[0].fault, Fault::Spike);
/// ```
pub fn screen(values: &[f64], quantity: Quantity, step_hours: f64) -> Screened {
    let mut screened = Screened {
        values: values.to_vec(),
        findings: Vec::new(),
        moves: Vec::new(),
    };
    let mut end = 0;
    let is_impossible = |value: &f64| !value.is_nan() && !quantity.admits(*value, step_hours);
    for run in values.chunk_by(|a, b| is_impossible(a) == is_impossible(b)) {
        end += run.len();
        if is_impossible(&run[0]) {
            screened.blank(end - run.len()..end, Fault::Impossible);
        }
    }
    let rules: &[Rule] = match quantity {
        Quantity::Flow => &[Readings::spikes, Readings::misscaled, Readings::stuck],
        Quantity::Level => &[Readings::spikes, Readings::codes, Readings::stuck],
        Quantity::Rain => &[Readings::stuck_rain],
        Quantity::Evaporation | Quantity::Temperature => &[],
    };
    let read = |values: &[f64]| Readings::of(values, quantity, step_hours);
    let mut readings = rules.first().and_then(|_| read(&screened.values));
    for rule in rules {
        let Some(own) = &readings else { break };
        let faults = rule(own);
        for (found, fault) in &faults {
            screened.blank(own.rows[found.start]..own.rows[found.end - 1] + 1, *fault);
        }
        if !faults.is_empty() {
            readings = read(&screened.values);
        }
    }
    if let Some(readings) = readings.filter(|_| quantity == Quantity::Level) {
        screened.undo(readings.datum_moves());
    }
    screened.findings.sort_by_key(|finding| finding.rows.start);
    screened
}

impl Screened {
    /// The values, with NaN for each that is doubted. Levels are all above the gauge's latest zero.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// What was found, in the order of time.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    fn blank(&mut self, rows: Range<usize>, fault: Fault) {
        self.values[rows.clone()].fill(f64::NAN);
        self.findings.push(Finding { rows, fault });
    }

    fn undo(&mut self, moves: Vec<(usize, f64)>) {
        for &(row, step) in &moves {
            self.values[..row].iter_mut().for_each(|it| *it += step);
            let (rows, fault) = (row..row + 1, Fault::Datum);
            self.findings.push(Finding { rows, fault });
        }
        self.moves = moves;
    }
}

/// In a third of the time of the standard one, which keeps digits near zero that no rule needs.
fn asinh(x: f64) -> f64 {
    (x.abs() + (x * x + 1.0).sqrt()).ln().copysign(x)
}

/// Finds stretches among the readings.
type Rule = fn(&Readings) -> Vec<(Range<usize>, Fault)>;

/// The readings of a series without its gaps.
struct Readings {
    rows: Vec<usize>,
    values: Vec<f64>,
    /// Flows on a logarithmic scale, and levels over their usual range.
    scaled: Vec<f64>,
    /// A change of those that is a factor above two, and far more than the river changes elsewhere.
    leap: f64,
    step_hours: f64,
}

impl Readings {
    fn of(all: &[f64], quantity: Quantity, step_hours: f64) -> Option<Self> {
        // Zeros that come again and again are a dry bed, or the floor of a rating.
        let zeros = all
            .windows(2)
            .filter(|it| it[0] != 0.0 && it[1] == 0.0)
            .count();
        let is_dry =
            |value: f64| quantity == Quantity::Flow && value == 0.0 && is_habit(zeros, all.len());
        let rows: Vec<usize> = (0..all.len())
            .filter(|&at| !all[at].is_nan() && !is_dry(all[at]))
            .collect();
        if rows.len() < LEAST_READINGS {
            return None;
        }
        let mut values: Vec<f64> = rows.iter().map(|&at| all[at]).collect();
        let scaled: Vec<f64> = if quantity == Quantity::Level {
            let middle = ranked(values.clone(), 0.5);
            values.iter_mut().for_each(|it| *it = snapped(*it - middle));
            let range = ranked(values.clone(), 0.95) - ranked(values.clone(), 0.05);
            // A river that hardly moved may still rise by a metre.
            values.iter().map(|level| level / range.max(1.0)).collect()
        } else {
            let small = 0.1 * ranked(values.iter().map(|flow| flow.abs()).collect(), 0.75);
            // In a bed that is mostly dry every flood is a leap, so none is judged.
            let scale = |flow: &f64| {
                if small > 0.0 {
                    asinh(flow / small)
                } else {
                    0.0
                }
            };
            values.iter().map(scale).collect()
        };
        let steps = scaled.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let leap = (6.0 * ranked(steps.collect(), 0.95)).max(0.7);
        Some(Self {
            rows,
            values,
            scaled,
            leap,
            step_hours,
        })
    }

    fn len(&self) -> usize {
        self.rows.len()
    }

    /// The scaled change into a reading, or none at the ends.
    fn step(&self, at: usize) -> f64 {
        match (1..self.len()).contains(&at) {
            true => self.scaled[at] - self.scaled[at - 1],
            false => 0.0,
        }
    }

    fn unless_habit<T>(&self, found: Vec<T>) -> Vec<T> {
        if is_habit(found.len(), self.len()) {
            Vec::new()
        } else {
            found
        }
    }

    /// Runs of equal readings.
    fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        let runs = self.values.chunk_by(|a, b| a == b);
        runs.scan(0, |end, run| {
            *end += run.len();
            Some(*end - run.len()..*end)
        })
    }

    /// Up to three readings that leap away and back.
    fn spikes(&self) -> Vec<(Range<usize>, Fault)> {
        let (mut found, mut at) = (Vec::new(), 0);
        while at < self.len() {
            let leaps = at == 0 || self.step(at).abs() > LONE_SPIKE * self.leap;
            let lengths = if leaps { 1..4 } else { 0..0 };
            let len = lengths
                .into_iter()
                .find(|len| self.is_spike(at..at + len))
                .unwrap_or(0);
            if len > 0 {
                found.push((at..at + len, Fault::Spike));
            }
            at += len + 1;
        }
        found
    }

    /// A real flood, however brief, has a rise before it or leaves a recession behind it. So a spike
    /// must dwarf the changes around it, and a single reading in calm water needs less of a leap.
    fn is_spike(&self, run: Range<usize>) -> bool {
        let Some(values) = self.scaled.get(run.clone()) else {
            return false;
        };
        let before = run.start.checked_sub(1).map(|at| self.scaled[at]);
        let sides = [before, self.scaled.get(run.end).copied()];
        let across = sides[0].zip(sides[1]).map(|(before, after)| after - before);
        // Another spike may follow at once, so the calmer side speaks for the river.
        let outside = self
            .step(run.start.saturating_sub(1))
            .abs()
            .min(self.step(run.end + 1).abs());
        let nearby = outside.max(across.unwrap_or(0.0).abs());
        let mut limit = self.leap.max(4.0 * nearby);
        if run.len() == 1 && across.is_some() {
            limit = limit.min((10.0 * nearby).max(LONE_SPIKE * self.leap));
        }
        let apart = |sign: f64| {
            let is_beyond = |x: &f64| sides.iter().flatten().all(|it| sign * (x - it) > limit);
            values.iter().all(is_beyond)
        };
        apart(1.0) || apart(-1.0)
    }

    /// Whether the change into a reading is a leap with no wave around it.
    fn is_cliff(&self, at: usize) -> bool {
        let around = || self.step(at - 1).abs().max(self.step(at + 1).abs());
        self.step(at).abs() > self.leap && self.step(at).abs() > 4.0 * around()
    }

    /// Stretches of flow between two cliffs that undo each other, or between a change of unit and the
    /// nearer end of the record.
    fn misscaled(&self) -> Vec<(Range<usize>, Fault)> {
        // No river falls eightfold between two calm steps, though it may over a long gap.
        let log_ratio = |at: usize| (self.values[at].max(0.0) / self.values[at - 1].max(0.0)).ln();
        let least = |at: usize| match self.rows[at] - self.rows[at - 1] {
            ..=4 => 8_f64.ln(),
            _ => 300_f64.ln(),
        };
        let is_edge = |&at: &usize| self.is_cliff(at) && log_ratio(at).abs() > least(at);
        let edges: Vec<usize> = (1..self.len()).filter(is_edge).collect();
        let (mut found, mut rest) = (Vec::new(), edges.as_slice());
        while let [from, later @ ..] = rest {
            let (into, is_zero) = (log_ratio(*from), self.values[*from] <= 0.0);
            let undoes = |to: &&usize| match is_zero {
                true => self.values[*from..**to].iter().all(|flow| *flow <= 0.0),
                false => (into + log_ratio(**to)).abs() < 0.25 * into.abs().min(8.0),
            };
            rest = later;
            if let Some(&to) = later.first().filter(undoes) {
                found.push((*from..to, if is_zero { Fault::Zero } else { Fault::Unit }));
                rest = &later[1..];
            } else if is_zero {
                let zeros = self.values[*from..].iter().take_while(|it| **it <= 0.0);
                found.push((*from..from + zeros.count(), Fault::Zero));
            } else if is_unit_factor(into.exp()) && self.lasts(*from, into) {
                let is_early = 2 * from < self.len();
                let shorter = if is_early {
                    0..*from
                } else {
                    *from..self.len()
                };
                found.push((shorter, Fault::Unit));
            }
        }
        self.unless_habit(found)
    }

    /// Whether the flows from a reading on stay apart from those before by most of `log_ratio`, as
    /// those after a flash flood do not.
    fn lasts(&self, from: usize, log_ratio: f64) -> bool {
        let (before, after) = self.values.split_at(from);
        let apart = (ranked(after.to_vec(), 0.5) / ranked(before.to_vec(), 0.5)).ln();
        apart / log_ratio > 0.6
    }

    /// Equal levels between two cliffs, such as the zeros of a logger that is off.
    fn codes(&self) -> Vec<(Range<usize>, Fault)> {
        let is_code = |run: &Range<usize>| {
            let ends = [run.start, run.end].into_iter();
            let mut ends = ends.filter(|at| (1..self.len()).contains(at));
            let is_part = run.len() > 2 && 2 * run.len() < self.len();
            is_part && ends.all(|at| self.is_cliff(at))
        };
        let codes = self.runs().filter(is_code).map(|run| (run, Fault::Stuck));
        self.unless_habit(codes.collect())
    }

    /// Equal readings that break off a rise or a fall and end in a jump, or that last a day in high
    /// water at a gauge that seldom repeats itself.
    fn stuck(&self) -> Vec<(Range<usize>, Fault)> {
        let day = ((24.0 / self.step_hours).ceil() as usize).max(12);
        let seldom_repeats = 10 * self.runs().count() > 7 * self.len();
        let middle = std::cell::LazyCell::new(|| ranked(self.values.clone(), 0.5));
        let is_stuck = |run: &Range<usize>| {
            let pace = self.step(run.start).abs();
            let pace = pace.min(self.step(run.start.saturating_sub(1)).abs());
            let jump = self.step(run.end).abs();
            let is_broken_off = run.len() >= 4 && pace > 0.02 && jump > (3.0 * pace).max(0.25);
            let is_long = run.len() >= day && seldom_repeats && self.values[run.start] > *middle;
            self.values[run.start] != 0.0 && (is_broken_off || is_long)
        };
        let stuck = self.runs().filter(|run| run.len() > 1).filter(is_stuck);
        let repeats = stuck.map(|run| (run.start + 1..run.end, Fault::Stuck));
        self.unless_habit(repeats.collect())
    }

    /// The same rain for three days, or none for two months and three times as long as in the
    /// dry seasons of the rest of the record.
    fn stuck_rain(&self) -> Vec<(Range<usize>, Fault)> {
        let steps = |days: f64| (days * 24.0 / self.step_hours) as usize;
        let is_dry = |run: &Range<usize>| self.values[run.start] == 0.0;
        let mut spells: Vec<usize> = self.runs().filter(is_dry).map(|run| run.len()).collect();
        spells.sort_unstable_by(|a, b| b.cmp(a));
        let years = self.len() / steps(365.0).max(1);
        let usual = spells.get((years / 2).max(1)).copied().unwrap_or(0);
        let is_stuck = |run: &Range<usize>| match is_dry(run) {
            true => run.len() > steps(60.0).max(3 * usual),
            false => run.len() > steps(3.0).max(12),
        };
        let stuck = self.runs().filter(is_stuck);
        stuck.map(|run| (run, Fault::Stuck)).collect()
    }

    /// Isolated steps in a level that are twice as large as all but one in 500 of its changes, and
    /// that move the low water of the ten days after them too, as a sudden flood does not.
    fn datum_moves(&self) -> Vec<(usize, f64)> {
        let changes = self.values.windows(2).map(|it| (it[1] - it[0]).abs());
        let level = 0.998_f64.min(1.0 - 4.0 / self.len() as f64);
        let limit = (2.0 * ranked(changes.collect(), level)).max(2.0 * LEAST_DATUM_MOVE);
        let span = ((240.0 / self.step_hours) as usize).max(30);
        let low_water =
            |from: usize, to: usize| ranked(self.values[from..to.min(self.len())].to_vec(), 0.1);
        let windows = self
            .values
            .windows(DATUM_READINGS)
            .zip(DATUM_READINGS / 2..);
        let moves = windows.filter_map(|(levels, at)| {
            // Over a gap the river may have moved too.
            let gap = (self.rows[at] - self.rows[at - 1]) as f64;
            let step = isolated_step(levels).filter(|step| step.abs() > limit * gap.sqrt())?;
            let lasting = low_water(at, at + span) - low_water(at.saturating_sub(span), at);
            (lasting / step > 0.5).then_some((self.rows[at], snapped(step)))
        });
        self.unless_habit(moves.collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn river() -> Vec<f64> {
        let wave = |step| 300.0 + 250.0 * (f64::from(step) / 15.0).sin();
        (0..1000).map(wave).collect()
    }

    fn found(values: &[f64], quantity: Quantity) -> Vec<(Range<usize>, Fault)> {
        let findings = screen(values, quantity, 1.0).findings.into_iter();
        findings.map(|it| (it.rows, it.fault)).collect()
    }

    #[test]
    fn each_fault_of_a_flow_is_found_and_nothing_else() {
        let mut flows = river();
        assert_eq!(found(&flows, Quantity::Flow), []);
        flows[50] = f64::INFINITY;
        flows[110..134].fill(0.0);
        flows[200..400].iter_mut().for_each(|flow| *flow /= 1000.0);
        flows[500] = 9000.0;
        let stuck = flows[650];
        flows[650..670].fill(stuck);
        flows[900..].iter_mut().for_each(|flow| *flow *= 35.315);
        let expected = [
            (50..51, Fault::Impossible),
            (110..134, Fault::Zero),
            (200..400, Fault::Unit),
            (500..501, Fault::Spike),
            (651..670, Fault::Stuck),
            (900..1000, Fault::Unit),
        ];
        assert_eq!(found(&flows, Quantity::Flow), expected);
    }

    #[test]
    fn steady_dry_and_regulated_rivers_have_no_fault() {
        let dry: Vec<f64> = river().iter().map(|it| (it - 400.0).max(0.0)).collect();
        let turbines = (0..1000).map(|hour| if hour % 24 < 8 { 90.0 } else { 3.0 });
        for flows in [vec![7.0; 1000], dry, turbines.collect()] {
            assert_eq!(found(&flows, Quantity::Flow), []);
        }
    }

    #[test]
    fn levels_are_brought_to_the_latest_zero() {
        let levels: Vec<f64> = river().iter().map(|flow| flow / 500.0 - 1.0).collect();
        let mut moved = levels.clone();
        moved[..600].iter_mut().for_each(|level| *level += 0.8);
        assert_eq!(found(&moved, Quantity::Level), [(600..601, Fault::Datum)]);
        let mended = screen(&moved, Quantity::Level, 1.0).values;
        assert!(mended.iter().zip(levels).all(|(a, b)| (a - b).abs() < 1e-3));
    }

    #[test]
    fn a_cloudburst_is_kept_and_months_of_zeros_are_not() {
        let mut rain: Vec<f64> = (0..9000).map(|it| f64::from(it % 50 == 0)).collect();
        rain[100] = 120.0;
        rain[4001..7000].fill(0.0);
        assert_eq!(found(&rain, Quantity::Rain), [(4001..7000, Fault::Stuck)]);
    }
}
