//! A prismatic channel with no gauge, from its geometry and Manning's law.
//!
//! Kalinin and Milyukov's rule is that the depth at one place fixes the flow half a characteristic
//! length `ℓ = Q / (S₀·dQ/dh)` below it, so that a piece of that length is one reservoir. As `ℓ` grows
//! with the depth, the reach is cut into shorter pieces `Δx` and the rule is applied to each:
//!
//! `outflow = w·Qₙ + (1 − w)·inflow`, with `w = 2Δx / (Δx + ℓ)`
//!
//! where `Qₙ` is the normal flow of the water that it holds. At `Δx = ℓ` this is their cascade. At any
//! depth where `Δx ≤ ℓ` a small wave has that cascade's travel time `L/c` and variance `L·ℓ/c²`.

use reachcast_statespace::MAX_RESERVOIRS;
use reachcast_statespace::simd::NEGLIGIBLE;

use crate::Error;
use crate::engines::Engine;
use crate::engines::storage::{Chain, Release, Stage};
use crate::family::{Family, Review, Setup};
use crate::model::Branch;
use crate::parameter::{ABSENT, Limits, Parameter, Role, Scales, given, unpack};

const GRAVITY: f64 = 9.81;
/// From smooth concrete to a flood plain under dense brush.
const ROUGHNESS_RANGE: (f64, f64) = (0.008, 0.3);
/// Even a short reach is cut into so many pieces.
const FEWEST_PIECES: f64 = 4.0;
/// The bed falls by this times the root of the width, in metres, over one piece. That is a
/// characteristic length at a depth of `√width / 12`, which any flood worth routing exceeds.
const FALL_PER_ROOT_WIDTH: f64 = 0.05;
/// Without a `reference_flow`, travel time is stated at a depth of this times the root of the width.
const DEPTH_PER_ROOT_WIDTH: f64 = 0.3;
/// The flow at this depth in metres is too small to need digits.
const FILM_M: f64 = 0.005;
/// Newton's error is about the square of its last change.
const SETTLED: f64 = 1e-3;
/// A flood must take this many characteristic times `ℓ/c` to rise. At half as many, its peak came out
/// 6 % below that of the Saint-Venant equations.
const SHORTEST_RISE: f64 = 4.0;
/// A wave that is spread by this share of its rise more than it should be loses about 1 % of its peak.
const EXCESS_SPREAD: f64 = 0.07;

pub(crate) struct OpenChannel;

/// A trapezoid whose banks run `side_slope` across for one up.
#[derive(Clone, Copy)]
struct Geometry {
    length_m: f64,
    slope: f64,
    width_m: f64,
    side_slope: f64,
    /// The flow is this times the area and the radius to the power of 2/3.
    conveyance: f64,
    /// Wetted perimeter for each metre of depth.
    bank_length: f64,
    reference_flow: Option<f64>,
}

/// Uniform flow at one depth.
struct Section {
    depth_m: f64,
    flow: f64,
    /// The speed of a flood wave, `dQ/dA`.
    celerity: f64,
    /// `ℓ`, shortened by inertia: `(1 − V²)·Q / (S₀·B·c)`, with Vedernikov's number `V`.
    characteristic_m: f64,
    froude_squared: f64,
}

impl Geometry {
    fn of(branch: &Branch) -> Self {
        let [
            length_m,
            slope,
            width_m,
            manning,
            side_slope,
            reference_flow,
        ] = unpack(&branch.values);
        Self {
            length_m,
            slope,
            width_m,
            side_slope,
            conveyance: slope.sqrt() / manning,
            bank_length: 2.0 * side_slope.hypot(1.0),
            reference_flow: given(reference_flow),
        }
    }

    fn area_at(&self, depth_m: f64) -> f64 {
        depth_m * (self.width_m + self.side_slope * depth_m)
    }

    /// At a wetted `area` above zero, in m².
    #[inline]
    fn section(&self, area: f64) -> Section {
        let top_width = (self.width_m * self.width_m + 4.0 * self.side_slope * area).sqrt();
        let depth_m = 2.0 * area / (self.width_m + top_width);
        let radius = area / (self.width_m + self.bank_length * depth_m);
        let velocity = self.conveyance * radius.cbrt().powi(2);
        let celerity_ratio = (5.0 - 2.0 * radius * self.bank_length / top_width) / 3.0;
        let mean_depth = area / top_width;
        let froude_squared = velocity * velocity / (GRAVITY * mean_depth);
        let inertia = 1.0 - (celerity_ratio - 1.0).powi(2) * froude_squared;
        Section {
            depth_m,
            flow: velocity * area,
            celerity: celerity_ratio * velocity,
            characteristic_m: inertia * mean_depth / (self.slope * celerity_ratio),
            froude_squared,
        }
    }

    /// The wetted area of a steady `flow`, by Newton's method on the logarithms.
    fn normal_area(&self, flow: f64) -> f64 {
        if flow <= NEGLIGIBLE {
            return 0.0;
        }
        let mut area = self.width_m * (flow / (self.conveyance * self.width_m)).powf(0.6);
        for _ in 0..50 {
            let at = self.section(area);
            let factor = (flow / at.flow).powf(at.flow / (at.celerity * area));
            area *= factor;
            if (factor - 1.0).abs() < 1e-14 {
                break;
            }
        }
        area
    }

    /// It does not depend on the roughness, so a search for that sees no jumps.
    fn piece_count(&self) -> f64 {
        let fall_m = self.length_m * self.slope;
        let count = (fall_m / (FALL_PER_ROOT_WIDTH * self.width_m.sqrt())).round();
        count.max(FEWEST_PIECES).min(MAX_RESERVOIRS as f64)
    }
}

impl Family for OpenChannel {
    fn name(&self) -> &'static str {
        "channel"
    }

    fn summary(&self) -> &'static str {
        "A reach with no gauge, from its length, slope, width and roughness (Kalinin and Milyukov)"
    }

    fn parameters(&self, _: usize, scales: &Scales) -> Vec<Parameter> {
        vec![
            Parameter::surveyed("length_m", Limits::Positive),
            Parameter::surveyed("slope", Limits::PositiveUpTo(1.0)),
            Parameter::surveyed("width_m", Limits::Positive),
            Parameter::new("manning", Role::Time, Limits::Positive, ROUGHNESS_RANGE),
            Parameter::setting("side_slope", Limits::NotNegative, 0.0).by_default(0.0),
            Parameter::setting("reference_flow", Limits::Positive, scales.flow())
                .by_default(ABSENT),
        ]
    }

    fn storage_hours(&self, branch: &Branch) -> f64 {
        let geometry = Geometry::of(branch);
        let area = match geometry.reference_flow {
            Some(flow) => geometry.normal_area(flow),
            None => geometry.area_at(DEPTH_PER_ROOT_WIDTH * geometry.width_m.sqrt()),
        };
        geometry.length_m / (3600.0 * geometry.section(area).celerity)
    }

    fn engine(
        &self,
        branch: &Branch,
        setup: &Setup,
        lag_steps: f64,
    ) -> Result<Box<dyn Engine>, Error> {
        let geometry = Geometry::of(branch);
        let count = geometry.piece_count();
        Ok(Box::new(Chain {
            release: Piece {
                geometry,
                length_m: geometry.length_m / count,
                smallest_flow: geometry.section(geometry.area_at(FILM_M)).flow,
            },
            count: count as usize,
            lag_steps,
            setup: *setup,
        }))
    }

    /// A free lag would take the place of the roughness.
    fn is_textbook(&self) -> bool {
        true
    }

    fn is_surveyed(&self) -> bool {
        true
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn takes_negative_inflow(&self) -> bool {
        false
    }

    fn review(&self, branch: &Branch, setup: &Setup, inflow: &[f64]) -> Review {
        let geometry = Geometry::of(branch);
        let lowest = inflow.iter().copied().fold(f64::INFINITY, f64::min);
        let highest = inflow.iter().copied().fold(0.0, f64::max);
        let area = geometry.normal_area(highest);
        if area == 0.0 {
            return Review::default();
        }
        let peak = geometry.section(area);
        // The time that the largest flood would take to rise at the steepest rate of the record.
        let steepest = inflow.windows(2).map(|q| q[1] - q[0]).fold(0.0, f64::max);
        let rise_hours = setup.step_hours * (highest - lowest) / steepest;
        let figures = [
            ("peak_normal_depth_m", peak.depth_m),
            ("peak_celerity_m_per_s", peak.celerity),
            (
                "peak_travel_time_hours",
                geometry.length_m / (3600.0 * peak.celerity),
            ),
            ("peak_froude", peak.froude_squared.sqrt()),
            ("characteristic_length_m", peak.characteristic_m),
        ];
        Review {
            figures: figures
                .map(|(name, value)| (name.to_owned(), value))
                .to_vec(),
            warnings: doubts(&geometry, &peak, rise_hours),
        }
    }
}

/// Where the method does not hold for a flood with this `peak`.
fn doubts(geometry: &Geometry, peak: &Section, rise_hours: f64) -> Vec<String> {
    let (length_m, characteristic_m) = (geometry.length_m, peak.characteristic_m.max(0.0));
    let hours = |metres: f64| metres / (3600.0 * peak.celerity);
    let mut doubts = Vec::new();
    if length_m < characteristic_m {
        doubts.push(format!(
            "the reach of {length_m:.0} m is shorter than its characteristic length of {characteristic_m:.0} m at the peak, \
             so the water level below it governs the flow, which this method does not know"
        ));
    }
    if rise_hours < SHORTEST_RISE * hours(characteristic_m) {
        doubts.push(format!(
            "the flood rises in {rise_hours:.2} h, too fast for so flat a channel, where a wave takes {:.2} h over one \
             characteristic length; the peak may be too low and its time wrong, so check them with a hydraulic model",
            hours(characteristic_m)
        ));
    }
    if peak.froude_squared > 1.0 {
        doubts.push(format!(
            "the flow is supercritical at the peak (Froude number {:.2}), which is rare in a natural channel; \
             check that `slope` is in m/m, and `manning`",
            peak.froude_squared.sqrt()
        ));
    }
    let too_long_m = (length_m / geometry.piece_count() - characteristic_m).max(0.0);
    if hours((length_m * too_long_m).sqrt()) > EXCESS_SPREAD * rise_hours {
        doubts.push(format!(
            "the reach is {:.0} characteristic lengths long but is cut into {} pieces, so a flood this sharp \
             is flattened too much and its peak may be too low",
            length_m / characteristic_m.max(1.0),
            geometry.piece_count()
        ));
    }
    doubts
}

/// One piece of the reach.
struct Piece {
    geometry: Geometry,
    length_m: f64,
    smallest_flow: f64,
}

impl Release for Piece {
    const TOLERANCE: f64 = 1e-4;

    #[inline]
    fn settle(&self, known: f64, inflow: f64, seconds: f64, guess: f64) -> Stage {
        let most = known + seconds * inflow;
        let mut stage = Stage {
            storage: most,
            rate: inflow,
            ..Stage::default()
        };
        if most <= NEGLIGIBLE {
            return stage;
        }
        let mut storage = if guess > NEGLIGIBLE { guess } else { most };
        for _ in 0..100 {
            let at = self.geometry.section(storage / self.length_m);
            let slope = at.celerity / self.length_m;
            // Above 1 the outflow would dip as the inflow rises.
            let weight =
                2.0 * self.length_m / (self.length_m + at.characteristic_m.max(self.length_m));
            let damping = 1.0 / (1.0 + seconds * weight * slope);
            let rate = weight * (inflow - at.flow - slope * (known - storage)) * damping;
            let next = known + seconds * rate;
            let normal_flow = (at.flow + slope * (next - storage)).max(0.0);
            stage = Stage {
                storage: next,
                rate,
                outflow: weight * normal_flow + (1.0 - weight) * inflow,
                sensitivity: slope * damping,
            };
            if (next - storage).abs() <= SETTLED * storage {
                break;
            }
            storage = next.max(0.1 * storage);
        }
        stage
    }

    fn steady(&self, flow: f64) -> f64 {
        self.length_m * self.geometry.normal_area(flow)
    }

    fn empty(&self) -> f64 {
        0.0
    }

    fn stage(&self, storage: f64) -> Option<f64> {
        let is_wet = storage > NEGLIGIBLE;
        let depth = || self.geometry.section(storage / self.length_m).depth_m;
        Some(if is_wet { depth() } else { 0.0 })
    }

    fn smallest_flow(&self) -> f64 {
        self.smallest_flow
    }
}
