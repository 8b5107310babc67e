//! The loop of a rating in a passing wave.

use super::Rating;
use crate::Error;
use crate::error::positive;

impl Rating {
    /// The stages (m) of a hydrograph (m³/s) by the formula of Jones (1916), which puts the water
    /// lower on the rise and higher on the fall. `bed_slope` is in m/m and `width` in m.
    ///
    /// The formula is `Q = Q₀(h)·√(1 + h′/(S₀·c))` with the celerity `c = Q₀′(h)/B` (Szilagyi 2006,
    /// eq 30 and 31). A missing flow (NaN) has a missing stage.
    ///
    /// # Errors
    /// [`Error::Setting`] unless step, slope and width are finite and above zero.
    ///
    /// # Examples
    /// ```
    /// let rating = reachcast_forecast::Rating::manning(0.035, 2e-4, 300.0)?;
    /// let stages = rating.looped_stages(&[1000.0, 1500.0, 2000.0], 1.0, 2e-4, 300.0)?;
    /// assert!(stages[1] < rating.stage(1500.0));
    /// # Ok::<(), reachcast_forecast::Error>(())
    /// ```
    pub fn looped_stages(
        &self,
        flows: &[f64],
        step_hours: f64,
        bed_slope: f64,
        width: f64,
    ) -> Result<Vec<f64>, Error> {
        let seconds = 3600.0 * positive("step", step_hours)?;
        let pull = seconds * positive("bed slope", bed_slope)? / positive("width", width)?;
        let steady: Vec<f64> = flows.iter().map(|&flow| self.stage(flow)).collect();
        let mut stages = steady.clone();
        for at in 1..flows.len() {
            let (from, to) = (stages[at - 1], steady[at]);
            if !(from.is_finite() && to.is_finite()) {
                continue;
            }
            // Solved for h′, the formula draws the stage towards the steady one with a time
            // constant. That is stiff, so each step is integrated exactly, with the steady stage
            // as a parabola.
            let rise = to - steady[at - 1];
            let around = [at.wrapping_sub(2), at + 1].map(|at| steady.get(at).copied());
            let bend = match around.map(|stage| stage.filter(|stage| stage.is_finite())) {
                [Some(before), Some(after)] => 0.5 * (after - to - steady[at - 1] + before),
                [Some(before), None] => rise - steady[at - 1] + before,
                _ => 0.0,
            };
            // A jump next to this step must not bend it beyond monotony.
            let bend = bend.max(-2.0 * rise.abs()).min(2.0 * rise.abs());
            let mut stage = to;
            for _ in 0..3 {
                let lag = self.lag_steps(flows[at], 0.5 * (stage + to), pull);
                let gone = -(-1.0 / lag).exp_m1();
                let behind = lag * (gone * (rise - 0.5 * bend) + bend * (1.0 - lag * gone));
                let next = to + (from - steady[at - 1]) * (1.0 - gone) - behind;
                if next.is_finite() {
                    let between = steady[at - 1];
                    stage = next.clamp(from.min(to).min(between), from.max(to).max(between));
                }
            }
            stages[at] = stage;
        }
        Ok(stages)
    }

    /// The time constant in steps, as the secant of the formula around `middle`, which lies half way
    /// between the stage and the steady one.
    fn lag_steps(&self, flow: f64, middle: f64, pull: f64) -> f64 {
        const HALF_MM: f64 = 5e-4;
        let slope = |h: f64| (self.flow(h + HALF_MM) - self.flow(h - HALF_MM)) / (2.0 * HALF_MM);
        let stage = 2.0 * middle - self.stage(flow);
        let steady = self.flow(stage);
        steady * steady / (pull * slope(stage) * slope(middle) * (flow + steady))
    }
}
