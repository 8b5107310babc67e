//! One step of the model. `docs/runoff.md` has the equations.
//!
//! Each flux is taken from one store and added to the next, so water is conserved to rounding.

use std::array::from_fn;
use std::f64::consts::FRAC_PI_2;

use fearless_simd::{f64x8, prelude::*};

use crate::Parameter::*;
use crate::cascade::Cascade;
use crate::lanes::{Number, gather};
use crate::parameter::Values;
use crate::state::{BANDS, Stores};
use crate::weather::YEAR_DAYS;

/// Precipitation is all rain this far above the melt threshold, and all snow [`SLEET_RANGE_C`] below
/// that: the −1 to 3 °C of the US Army Corps of Engineers (1956).
const ALL_RAIN_C: f64 = 3.0;
const SLEET_RANGE_C: f64 = 4.0;
/// The last patches of snow melt at this share of the full rate, as in CemaNeige.
const LEAST_COVER: f64 = 0.1;
/// The share of a full soil that may percolate in a step. Above a fifth, S − c·S⁵ would leave a
/// wetter soil drier.
const MOST_PERCOLATION: f64 = 0.2;
/// Taken from the draining stores at each step, so that they reach zero and not slow subnormal numbers.
const NEGLIGIBLE_MM: f64 = 1e-40;

/// The weather of a step. NaN stands for an evaporation or a temperature that was not given.
#[derive(Clone, Copy)]
pub(crate) struct Forcing<T> {
    pub(crate) day: T,
    pub(crate) rain_mm: T,
    pub(crate) pet_mm: T,
    pub(crate) temperature_c: T,
}

/// What moved in a step: the flow in m³/s, the others in mm.
#[derive(Clone, Copy)]
pub(crate) struct Fluxes<T> {
    pub(crate) flow: T,
    pub(crate) runoff: T,
    pub(crate) excess: T,
    pub(crate) evaporation: T,
}

/// A seasonal curve: `mean + amplitude·cos(2π·(day − peak_day)/year)`.
#[derive(Clone, Copy, Debug)]
struct Curve<T> {
    mean: T,
    amplitude: T,
}

impl<T: Number> Curve<T> {
    #[inline(always)]
    fn at(&self, season: T) -> T {
        self.mean + self.amplitude * season
    }
}

/// The parameters for one length of step, with all that can be worked out beforehand.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Coefficients<T> {
    pub(crate) has_snow: bool,
    flow_per_mm: T,
    rain_factor: T,
    /// NaN where measured evaporation is ignored.
    pet_factor: T,
    pet: Curve<T>,
    peak_day: T,
    interception: T,
    soil: T,
    per_soil: T,
    percolation: T,
    slow_share: T,
    slow_release: T,
    direct_share: T,
    /// (4·Δt)^¼ over the fast store's scale, with Δt in days.
    per_fast: T,
    cascade: Cascade<T>,
    melt: Curve<T>,
    /// The air temperature above which each band melts.
    thresholds: [T; BANDS],
    per_cover: T,
    temperature: Curve<T>,
    warmest_day: T,
}

impl Coefficients<f64> {
    pub(crate) fn new(values: &Values, step_hours: f64) -> Self {
        let value = |parameter| values[parameter].unwrap_or(0.0);
        let days = step_hours / 24.0;
        let pet = value(PetMmPerDay) * days * values[PetFactor].unwrap_or(1.0);
        let melt = value(MeltMmPerDegreeDay) * days;
        let height = |band: usize| 1.0 - 2.0 * band as f64 / (BANDS - 1) as f64;
        Self {
            has_snow: values[MeltMmPerDegreeDay].is_some(),
            // 1 mm/h on 3.6 km² is 1 m³/s.
            flow_per_mm: value(AreaKm2) / (3.6 * step_hours),
            rain_factor: value(RainFactor),
            pet_factor: values[PetFactor].unwrap_or(f64::NAN),
            pet: Curve {
                mean: pet,
                amplitude: pet * value(PetSwing),
            },
            peak_day: value(PeakDay),
            interception: value(InterceptionMm),
            soil: value(SoilMm),
            per_soil: 1.0 / value(SoilMm),
            percolation: (value(PercolationMmPerDay) * days / value(SoilMm)).min(MOST_PERCOLATION),
            slow_share: value(SlowShare),
            slow_release: -libm::expm1(-step_hours / value(SlowHours)),
            direct_share: value(DirectShare),
            per_fast: (4.0 * days).sqrt().sqrt() / value(FastMm),
            cascade: Cascade::new(step_hours / value(CascadeHours)),
            melt: Curve {
                mean: melt,
                amplitude: melt * value(MeltSwing),
            },
            thresholds: from_fn(|band| value(MeltThresholdC) + value(BandSpreadC) * height(band)),
            per_cover: 1.0 / value(SnowCoverMm).max(NEGLIGIBLE_MM),
            temperature: Curve {
                mean: value(TemperatureMeanC),
                amplitude: value(TemperatureSwingC),
            },
            warmest_day: value(WarmestDay),
        }
    }
}

impl<S: Simd> Coefficients<f64x8<S>> {
    /// Up to eight models, all with snow or all without.
    pub(crate) fn gather(simd: S, models: &[Coefficients<f64>]) -> Self {
        let lanes = |pick: &dyn Fn(&Coefficients<f64>) -> f64| gather(simd, models, pick);
        let curve = |pick: fn(&Coefficients<f64>) -> Curve<f64>| Curve {
            mean: lanes(&|it| pick(it).mean),
            amplitude: lanes(&|it| pick(it).amplitude),
        };
        Self {
            has_snow: models[0].has_snow,
            flow_per_mm: lanes(&|it| it.flow_per_mm),
            rain_factor: lanes(&|it| it.rain_factor),
            pet_factor: lanes(&|it| it.pet_factor),
            pet: curve(|it| it.pet),
            peak_day: lanes(&|it| it.peak_day),
            interception: lanes(&|it| it.interception),
            soil: lanes(&|it| it.soil),
            per_soil: lanes(&|it| it.per_soil),
            percolation: lanes(&|it| it.percolation),
            slow_share: lanes(&|it| it.slow_share),
            slow_release: lanes(&|it| it.slow_release),
            direct_share: lanes(&|it| it.direct_share),
            per_fast: lanes(&|it| it.per_fast),
            cascade: Cascade {
                moved: from_fn(|place| lanes(&|it| it.cascade.moved[place])),
                left: from_fn(|place| lanes(&|it| it.cascade.left[place])),
                entered: from_fn(|place| lanes(&|it| it.cascade.entered[place])),
                passed: lanes(&|it| it.cascade.passed),
            },
            melt: curve(|it| it.melt),
            thresholds: from_fn(|band| lanes(&|it| it.thresholds[band])),
            per_cover: lanes(&|it| it.per_cover),
            temperature: curve(|it| it.temperature),
            warmest_day: lanes(&|it| it.warmest_day),
        }
    }
}

/// What reaches the soil in a step, in mm.
#[derive(Clone, Copy)]
struct AtSurface<T> {
    /// Net rain where positive; where negative, the demand that the soil is left to meet.
    net: T,
    evaporation: T,
}

/// What leaves the soil in a step, in mm.
#[derive(Clone, Copy)]
struct FromSoil<T> {
    excess: T,
    percolation: T,
    evaporation: T,
}

impl<T: Number> Coefficients<T> {
    #[inline(always)]
    pub(crate) fn step(&self, stores: &mut Stores<T>, forcing: Forcing<T>) -> Fluxes<T> {
        let at_surface = self.surface(stores, forcing);
        let from_soil = self.soil(stores, at_surface);
        self.routing(stores, from_soil)
    }

    /// The same as [`Coefficients::step`] for each of `steps`, but faster.
    ///
    /// A step is one long chain of dependent operations. With the soil a step behind the surface, and
    /// the routing a step behind the soil, the processor has three chains to work on at once.
    #[inline(always)]
    pub(crate) fn run(
        &self,
        stores: &mut Stores<T>,
        steps: usize,
        forcing: impl Fn(usize) -> Forcing<T>,
        mut each: impl FnMut(usize, Fluxes<T>),
    ) {
        let mut held = *stores;
        let (mut at_surface, mut from_soil) = (None, None);
        for step in 0..steps + 2 {
            if let Some(from_soil) = from_soil.take() {
                each(step - 2, self.routing(&mut held, from_soil));
            }
            if let Some(at_surface) = at_surface.take() {
                from_soil = Some(self.soil(&mut held, at_surface));
            }
            if step < steps {
                at_surface = Some(self.surface(&mut held, forcing(step)));
            }
        }
        *stores = held;
    }

    /// Snow, and then interception.
    #[inline(always)]
    fn surface(&self, stores: &mut Stores<T>, forcing: Forcing<T>) -> AtSurface<T> {
        let mut pet = forcing.pet_mm * self.pet_factor;
        let mut water = forcing.rain_mm * self.rain_factor;
        if self.has_snow || pet.has_nan() {
            let season = season(forcing.day - self.peak_day);
            pet = pet.or(self.pet.at(season));
            if self.has_snow {
                water = self.snow(&mut stores.snow, water, forcing, season);
            }
        }
        let pet = pet.positive_part();
        let held = stores.interception + (water - pet);
        stores.interception = held.positive_part().at_most(self.interception);
        let net = held - stores.interception;
        AtSurface {
            net,
            evaporation: pet - (net.positive_part() - net),
        }
    }

    #[inline(always)]
    fn soil(&self, stores: &mut Stores<T>, from: AtSurface<T>) -> FromSoil<T> {
        let net_rain = from.net.positive_part();
        // These limits hold by themselves, but for rounding.
        let change = self.soil_change(stores.soil, from.net).at_most(net_rain);
        let change = change.at_least(stores.soil * -1.0);
        let soil = stores.soil + change;
        let fill = (soil * self.per_soil).at_most(soil.constant(1.0));
        let square = fill * fill;
        let percolation = soil * self.percolation * (square * square);
        stores.soil = flushed(soil - percolation);
        FromSoil {
            excess: net_rain - change.positive_part(),
            percolation,
            evaporation: from.evaporation + (change.positive_part() - change),
        }
    }

    #[inline(always)]
    fn routing(&self, stores: &mut Stores<T>, from: FromSoil<T>) -> Fluxes<T> {
        let recharge = from.excess * self.slow_share;
        let quick_flow = self.quick_flow(stores, from.excess - recharge);
        let slow = stores.slow + (recharge + from.percolation);
        let base_flow = slow * self.slow_release;
        stores.slow = flushed(slow - base_flow);
        let runoff = quick_flow + base_flow;
        Fluxes {
            flow: runoff * self.flow_per_mm,
            runoff,
            excess: from.excess,
            evaporation: from.evaporation,
        }
    }

    /// Degree-day snow in each band. Gives the rain and melt that reach the ground.
    #[inline(always)]
    fn snow(&self, packs: &mut [T; BANDS], falling: T, forcing: Forcing<T>, season_now: T) -> T {
        let mut temperature = forcing.temperature_c;
        if temperature.has_nan() {
            temperature =
                temperature.or(self.temperature.at(season(forcing.day - self.warmest_day)));
        }
        let melt_per_degree = self.melt.at(season_now).positive_part();
        let one = falling.constant(1.0);
        let mut liquid = falling.constant(0.0);
        for (pack, &threshold) in packs.iter_mut().zip(&self.thresholds) {
            let warmth = temperature - threshold;
            let solid_share = (warmth - ALL_RAIN_C) * (-1.0 / SLEET_RANGE_C);
            let snowfall = falling * solid_share.positive_part().at_most(one);
            let lying = *pack + snowfall;
            let cover = (lying * self.per_cover + LEAST_COVER).at_most(one);
            let melt = (melt_per_degree * warmth.positive_part() * cover).at_most(lying);
            *pack = lying - melt;
            liquid = liquid + (falling - snowfall + melt);
        }
        liquid * (1.0 / BANDS as f64)
    }

    /// What the soil gains from `net` rain, or loses to a negative one: equations 3 and 4 of Perrin,
    /// Michel and Andréassian (2003). Only one applies at a time, so they share a division, and so does
    /// their tanh, as its Padé approximant x·(15 + x²)/(15 + 6x²).
    #[inline(always)]
    fn soil_change(&self, soil: T, net: T) -> T {
        let one = soil.constant(1.0);
        let x = net * self.per_soil;
        let below = x * x * 6.0 + 15.0;
        let above = x * (x * x + 15.0);
        let wetting = above.positive_part().at_most(below);
        let drying = (above.positive_part() - above).at_most(below);
        let fill = (soil * self.per_soil).at_most(one);
        let room = one - fill;
        let gain = room * (fill + 1.0) * wetting - fill * (room + 1.0) * drying;
        gain * self.soil / (below + fill * wetting + room * drying)
    }

    /// The fast store, which drains as the fifth power of its content (equation 20 of the same paper),
    /// and then the cascade.
    #[inline(always)]
    fn quick_flow(&self, stores: &mut Stores<T>, inflow: T) -> T {
        let direct = inflow * self.direct_share;
        let fast = stores.fast + (inflow - direct);
        let scaled = fast * self.per_fast;
        let square = scaled * scaled;
        stores.fast = fast / (square * square + 1.0).root().root();
        let outflow = self
            .cascade
            .step(&mut stores.cascade, fast - stores.fast + direct);
        for reservoir in &mut stores.cascade {
            *reservoir = flushed(*reservoir);
        }
        outflow
    }
}

#[inline(always)]
fn flushed<T: Number>(mm: T) -> T {
    (mm - NEGLIGIBLE_MM).positive_part()
}

/// cos(2π·days/year), within 4e-6: the Taylor series of a sine, on a triangular wave.
#[inline(always)]
fn season<T: Number>(days: T) -> T {
    // Adding and removing this rounds to a whole number.
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    let years = days * (1.0 / YEAR_DAYS);
    let from_peak = (years - (years + ROUNDER - ROUNDER)).magnitude();
    let angle = from_peak * (-4.0 * FRAC_PI_2) + FRAC_PI_2;
    let square = angle * angle;
    let high_terms = (square * (1.0 / 362_880.0) - 1.0 / 5040.0) * square + 1.0 / 120.0;
    angle * ((high_terms * square - 1.0 / 6.0) * square + 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_season_is_a_cosine_in_any_century() {
        for day in (-40_000..40_000).step_by(7).map(f64::from) {
            let exact = (std::f64::consts::TAU * day / YEAR_DAYS).cos();
            assert!((season(day) - exact).abs() < 4e-6, "{day}");
        }
    }
}
