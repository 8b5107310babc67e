//! Water levels from flows.

mod jones;

use crate::Error;
use crate::error::positive;

/// The last step of a fine table is mostly rounding, so its trend is taken over this share of the flow.
const TREND_SPAN: f64 = 0.1;

/// The steady relation of stage (m) and flow (m³/s) at a gauge.
///
/// Beyond its table a rating follows the trend of its pairs within a tenth of the outermost flow, or
/// else its outermost stretch; [`covers`](Self::covers) tells when. No flow, or a reversed one, has the stage at which flow ceases.
///
/// ```
/// use reachcast_forecast::Rating;
///
/// let rating = Rating::table(&[0.5, 1.0, 2.0], &[0.0, 10.0, 50.0])?;
/// assert_eq!(rating.stage(30.0), 1.5);
/// assert!(!rating.covers(60.0));
/// # Ok::<(), reachcast_forecast::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Rating(Curve);

#[derive(Clone, Debug, PartialEq)]
enum Curve {
    /// `below` and `above` go on from its ends.
    Table {
        all: Vec<Stretch>,
        below: Stretch,
        above: Stretch,
    },
    /// `conveyance` is `√S₀ / n`.
    Manning { conveyance: f64, width: f64 },
}

/// The part of a table between two pairs.
#[derive(Clone, Debug, PartialEq)]
struct Stretch {
    stage: [f64; 2],
    flow: [f64; 2],
    /// Offset and exponent, where flow is a power of the stage above the offset.
    power: Option<(f64, f64)>,
}

impl Stretch {
    /// The outermost stretch `self`, turned about its `end` (0 or 1) to the least-squares slope of the
    /// `pairs` of stage and flow that lie near it.
    fn trend(&self, end: usize, pairs: impl Iterator<Item = (f64, f64)>) -> Self {
        let (stage, flow) = (self.stage[end], self.flow[end]);
        let straightened = |(h, q): (f64, f64)| match self.power {
            Some((zero, _)) => (((h - zero) / (stage - zero)).ln(), (q / flow).ln()),
            None => (h - stage, q - flow),
        };
        let near = pairs.filter(|(_, q)| (q - flow).abs() <= TREND_SPAN * flow);
        let points = Vec::from_iter(near.map(straightened));
        let mean = points.iter().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
        let slope = points.iter().map(|(x, y)| (x - mean) * y).sum::<f64>()
            / points.iter().map(|(x, _)| (x - mean).powi(2)).sum::<f64>();
        if !(points.len() > 2 && slope.is_finite() && slope > 0.0) {
            return self.clone();
        }
        Self {
            stage: [stage, stage + 1.0],
            flow: [flow, flow + slope],
            power: self.power.map(|(zero, _)| (zero, slope)),
        }
    }

    fn flow(&self, stage: f64) -> f64 {
        let ([h0, h1], [q0, q1]) = (self.stage, self.flow);
        match self.power {
            Some((zero, power)) => q0 * ((stage - zero).max(0.0) / (h0 - zero)).powf(power),
            None => (q0 + (stage - h0) * (q1 - q0) / (h1 - h0)).max(0.0),
        }
    }

    fn stage(&self, flow: f64) -> f64 {
        let ([h0, h1], [q0, q1]) = (self.stage, self.flow);
        match self.power {
            Some((zero, power)) => zero + (h0 - zero) * (flow / q0).powf(1.0 / power),
            None => h0 + (flow - q0) * (h1 - h0) / (q1 - q0),
        }
    }
}

impl Rating {
    /// A rating that is linear between pairs of `stage` and `flow`.
    ///
    /// # Errors
    /// [`Error::Rating`] names the first pair that is not finite, has a negative flow, does not rise
    /// in stage or falls in flow. Flow must rise somewhere.
    pub fn table(stage: &[f64], flow: &[f64]) -> Result<Self, Error> {
        Self::from_pairs(stage, flow, |_| None)
    }

    /// A rating in which flow is a power of the stage above an offset between pairs, as in the
    /// logarithmic ratings of the USGS. `offset` gives it for the stretch around a stage.
    ///
    /// A stretch that starts at no flow, or at or below its offset, is linear.
    ///
    /// # Errors
    /// As [`table`](Self::table).
    pub fn logarithmic(
        stage: &[f64],
        flow: &[f64],
        offset: impl Fn(f64) -> f64,
    ) -> Result<Self, Error> {
        Self::from_pairs(stage, flow, |at| Some(offset(at)))
    }

    /// Manning's equation for a rectangular channel, with its true hydraulic radius. Stage is the
    /// depth. `roughness` is in s/m^⅓, `bed_slope` in m/m and `width` in m.
    ///
    /// # Errors
    /// [`Error::Setting`] unless each is finite and above zero.
    pub fn manning(roughness: f64, bed_slope: f64, width: f64) -> Result<Self, Error> {
        let conveyance =
            positive("bed slope", bed_slope)?.sqrt() / positive("roughness", roughness)?;
        let width = positive("width", width)?;
        Ok(Self(Curve::Manning { conveyance, width }))
    }

    fn from_pairs(
        stage: &[f64],
        flow: &[f64],
        offset: impl Fn(f64) -> Option<f64>,
    ) -> Result<Self, Error> {
        let refuse = |index, reason| Err(Error::Rating { index, reason });
        if stage.len() != flow.len() {
            return refuse(stage.len().min(flow.len()), "a stage or a flow is missing");
        }
        let mut stretches = Vec::new();
        for (index, (&h1, &q1)) in stage.iter().zip(flow).enumerate() {
            if !(h1.is_finite() && q1.is_finite() && q1 >= 0.0) {
                return refuse(index, "a pair needs a stage, and a flow of zero or more");
            }
            let Some(before) = index.checked_sub(1) else {
                continue;
            };
            let (h0, q0) = (stage[before], flow[before]);
            if h1 <= h0 || q1 < q0 {
                return refuse(
                    index,
                    "stage must rise from pair to pair, and flow must not fall",
                );
            }
            // Rounding leaves level runs in fine tables. They give no stage, so they are skipped.
            if q1 > q0 {
                let zero = offset(0.5 * (h0 + h1)).filter(|zero| *zero < h0 && q0 > 0.0);
                let power = |zero: f64| (q1 / q0).ln() / ((h1 - zero) / (h0 - zero)).ln();
                stretches.push(Stretch {
                    stage: [h0, h1],
                    flow: [q0, q1],
                    power: zero.map(|zero| (zero, power(zero))),
                });
            }
        }
        let (Some(first), Some(last)) = (stretches.first(), stretches.last()) else {
            return refuse(0, "a rating needs two pairs of different flow");
        };
        let pairs = || stage.iter().copied().zip(flow.iter().copied());
        Ok(Self(Curve::Table {
            below: first.trend(0, pairs()),
            above: last.trend(1, pairs()),
            all: stretches,
        }))
    }

    /// The steady flow at `stage`.
    pub fn flow(&self, stage: f64) -> f64 {
        match &self.0 {
            Curve::Table { all, below, above } => {
                let at = all.partition_point(|stretch| stretch.stage[1] < stage);
                match all.get(at) {
                    Some(stretch) if at > 0 => stretch.flow(stage.max(stretch.stage[0])),
                    Some(first) if stage < first.stage[0] => below.flow(stage),
                    stretch => stretch.unwrap_or(above).flow(stage),
                }
            }
            Curve::Manning { conveyance, width } => {
                let area = width * stage.max(0.0);
                conveyance * area * (area / (width + 2.0 * stage.max(0.0))).cbrt().powi(2)
            }
        }
    }

    /// The steady stage of `flow`. NaN stays NaN.
    pub fn stage(&self, flow: f64) -> f64 {
        let flow = if flow < 0.0 { 0.0 } else { flow };
        match &self.0 {
            Curve::Table { all, below, .. } if flow < all[0].flow[0] => below.stage(flow),
            Curve::Table { all, above, .. } => {
                let at = all.partition_point(|stretch| stretch.flow[1] < flow);
                all.get(at).unwrap_or(above).stage(flow)
            }
            Curve::Manning { conveyance, width } => {
                // The depth of a wide channel, raised for the banks: each pass shrinks the error to
                // less than two fifths.
                let wide = (flow / (conveyance * width)).powf(0.6);
                let mut depth = wide;
                for _ in 0..60 {
                    let next = wide * (1.0 + 2.0 * depth / width).powf(0.4);
                    if next - std::mem::replace(&mut depth, next) <= 1e-14 * next {
                        break;
                    }
                }
                depth
            }
        }
    }

    /// Whether `flow` lies within the table. Manning's equation covers every flow from zero.
    pub fn covers(&self, flow: f64) -> bool {
        match &self.0 {
            Curve::Table { all, .. } => {
                (all[0].flow[0]..=all[all.len() - 1].flow[1]).contains(&flow)
            }
            Curve::Manning { .. } => flow >= 0.0,
        }
    }
}
