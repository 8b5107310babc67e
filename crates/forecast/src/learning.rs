//! Learning from forecasts whose time has come.
//!
//! At a ladder of leads, a small regression with a fading memory corrects the forecast, and the band
//! widens with each miss and narrows with each hit (Gibbs and Candès 2021). Other leads interpolate.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::numbers::{dot, finite};
use crate::terms::Term;

/// The fitted part: what the correction is made of.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Syllabus {
    /// The correction's inputs are these on the linear scale, then the departures from the forecast
    /// of the present flow and of each part.
    pub terms: Vec<Term>,
    pub rungs: Vec<Rung>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rung {
    pub lead: usize,
    /// The root mean square of each input in the fitting period. None where nothing is corrected.
    pub input_sizes: Vec<f64>,
    /// The same of the error.
    pub error_size: f64,
}

impl Rung {
    /// About how many steps pass between two errors that are independent.
    fn span(&self) -> f64 {
        self.lead as f64 + 20.0
    }

    /// How unusual `inputs` are: about 1 in the fitting period.
    fn leverage(&self, inputs: &[f64]) -> f64 {
        let scaled = inputs
            .iter()
            .zip(&self.input_sizes)
            .map(|(x, size)| x / size);
        scaled.map(|x| x * x).sum::<f64>() / inputs.len().max(1) as f64
    }
}

impl Syllabus {
    pub fn is_sound(&self, horizon: usize, parts: usize) -> bool {
        let sized = |rung: &Rung| {
            [0, self.terms.len() + 1 + parts].contains(&rung.input_sizes.len())
                && rung.input_sizes.iter().all(|size| *size > 0.0)
                && rung.error_size >= 0.0
        };
        let ends = [self.rungs.first(), self.rungs.last()].map(|rung| rung.map(|rung| rung.lead));
        ends == [Some(1), Some(horizon)]
            && self.rungs.is_sorted_by(|a, b| a.lead < b.lead)
            && self.rungs.iter().all(sized)
    }

    /// The rungs on either side of `lead`, and the share of each.
    fn around(&self, lead: usize) -> [(usize, f64); 2] {
        let above = self.rungs.partition_point(|rung| rung.lead < lead);
        let below = above.saturating_sub(1);
        let (from, to) = (self.rungs[below].lead, self.rungs[above].lead);
        let share = (to - lead) as f64 / (to - from).max(1) as f64;
        [(below, share), (above, 1.0 - share)]
    }
}

/// A forecast that waits for its reading.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pending {
    /// The flow before its correction.
    pub flow: f64,
    /// The flow that the inputs and the error are divided by.
    pub unit: f64,
    pub inputs: Vec<f64>,
    pub band: [f64; 2],
}

/// What has been learnt at one rung.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Lesson {
    pending: VecDeque<Option<Pending>>,
    gram: Vec<f64>,
    moments: Vec<f64>,
    coefficients: Vec<f64>,
    log_widening: f64,
    /// A fading mean of the units at which that was learnt.
    recent_unit: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lessons(Vec<Lesson>);

impl Lessons {
    pub fn new(syllabus: &Syllabus) -> Self {
        let lesson = |rung: &Rung| Lesson {
            pending: vec![None; rung.lead].into(),
            gram: vec![0.0; rung.input_sizes.len().pow(2)],
            moments: vec![0.0; rung.input_sizes.len()],
            coefficients: vec![0.0; rung.input_sizes.len()],
            log_widening: 0.0,
            recent_unit: None,
        };
        Self(syllabus.rungs.iter().map(lesson).collect())
    }

    pub fn is_sound(&self, syllabus: &Syllabus) -> bool {
        let fits = |(lesson, rung): (&Lesson, &Rung)| {
            let n = rung.input_sizes.len();
            let lengths = [&lesson.gram, &lesson.moments, &lesson.coefficients].map(Vec::len);
            let whole = |pending: &Pending| pending.inputs.len() == n && pending.unit > 0.0;
            (lengths, lesson.pending.len()) == ([n * n, n, n], rung.lead)
                && lesson.pending.iter().flatten().all(whole)
                && lesson.log_widening.abs() <= WIDEST
        };
        self.0.len() == syllabus.rungs.len() && self.0.iter().zip(&syllabus.rungs).all(fits)
    }

    /// Moves on one step, to a time at which the outflow was `observed`, if it was. Each rung then
    /// needs its next forecast by [`expect`](Self::expect).
    pub fn observe(&mut self, syllabus: &Syllabus, observed: Option<f64>) {
        for (lesson, rung) in self.0.iter_mut().zip(&syllabus.rungs) {
            if let Some((due, observed)) = lesson.pending.pop_front().flatten().zip(observed) {
                lesson.learn(rung, &due, observed);
            }
        }
    }

    pub fn expect(&mut self, rung: usize, pending: Option<Pending>) {
        self.0[rung].pending.push_back(pending);
    }

    /// The correction at `lead`, in the unit of `inputs`. It fades for inputs far from the usual.
    pub fn correction(&self, syllabus: &Syllabus, lead: usize, inputs: &[f64]) -> f64 {
        let at_rung = |(at, share): (usize, f64)| {
            let damping = (1.0 + 0.25 * syllabus.rungs[at].leverage(inputs)).sqrt();
            share * dot(&self.0[at].coefficients, inputs) / damping
        };
        syllabus.around(lead).map(at_rung).iter().sum()
    }

    /// The factor on the band at `lead`, for a forecast of this `unit`.
    pub fn widening(&self, syllabus: &Syllabus, lead: usize, unit: f64) -> f64 {
        let at_rung = |(at, share): (usize, f64)| {
            let lesson = &self.0[at];
            // Hits at low flow say little about a flood. The unit grows as the root of the flow, so
            // half of the narrowing is left at about one and a half times the recent flow.
            let higher = lesson
                .recent_unit
                .map_or(0.0, |recent| (unit / recent - 1.0).max(0.0));
            let kept = 1.0 / (1.0 + 20.0 * higher * higher);
            share * lesson.log_widening.max(kept * lesson.log_widening)
        };
        syllabus.around(lead).map(at_rung).iter().sum::<f64>().exp()
    }
}

/// The logarithms of the factors by which a band may adapt: about a fifth, and twenty.
const NARROWEST: f64 = -1.5;
const WIDEST: f64 = 3.0;

impl Lesson {
    fn learn(&mut self, rung: &Rung, due: &Pending, observed: f64) {
        let missed = !(due.band[0]..=due.band[1]).contains(&observed);
        let rate = 0.06 / (1.0 + rung.lead as f64 / 8.0).sqrt();
        let widened = self.log_widening + rate * (f64::from(u8::from(missed)) - 0.1);
        self.log_widening = widened.clamp(NARROWEST, WIDEST);

        let recent = self.recent_unit.get_or_insert(due.unit);
        *recent += (due.unit - *recent) / (10.0 * rung.span());

        let n = due.inputs.len();
        let most = 3.0 * rung.error_size;
        let error = ((observed - due.flow) / due.unit).max(-most).min(most);
        let weight = 1.0 / (1.0 + rung.leverage(&due.inputs));
        let kept = 1.0 - 1.0 / (50.0 * rung.span());
        // Sums of a river that has gone still must not fade into slow subnormal numbers.
        let fade = |sum: &mut f64, new: f64| *sum = kept * *sum + (weight * new + 1e-100);
        for (i, &input) in due.inputs.iter().enumerate() {
            fade(&mut self.moments[i], input * error);
            for (sum, other) in self.gram[i * n..].iter_mut().zip(&due.inputs) {
                fade(sum, input * other);
            }
        }
        // The solution moves little in a step, so one sweep of Gauss and Seidel keeps up with it.
        for (i, size) in rung.input_sizes.iter().enumerate() {
            let (row, prior) = (&self.gram[i * n..][..n], 10.0 * rung.span() * size * size);
            let left =
                self.moments[i] - dot(row, &self.coefficients) - prior * self.coefficients[i];
            self.coefficients[i] += left / (row[i] + prior);
        }
        if !finite(&self.coefficients) {
            for sums in [&mut self.gram, &mut self.moments, &mut self.coefficients] {
                sums.fill(0.0);
            }
        }
    }
}
