//! The water that a catchment holds.

use fearless_simd::{f64x8, prelude::*};
use serde::{Deserialize, Serialize};

use crate::cascade::RESERVOIRS;
use crate::lanes::gather;
use crate::saved::SavedState;

/// Elevation bands of equal area, as in CemaNeige (Valéry, Andréassian and Perrin 2014).
pub(crate) const BANDS: usize = 5;

/// The content of each store, in mm over its own area.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Stores<T> {
    /// From the highest band to the lowest.
    pub(crate) snow: [T; BANDS],
    pub(crate) interception: T,
    pub(crate) soil: T,
    pub(crate) fast: T,
    pub(crate) cascade: [T; RESERVOIRS],
    pub(crate) slow: T,
}

impl<T: Copy> Stores<T> {
    /// Makes each store with `make`, which is told how to find that store among others.
    #[inline(always)]
    pub(crate) fn build<U: Copy>(make: impl Fn(&dyn Fn(&Stores<U>) -> U) -> T) -> Self {
        Self {
            snow: std::array::from_fn(|band| make(&|it| it.snow[band])),
            interception: make(&|it| it.interception),
            soil: make(&|it| it.soil),
            fast: make(&|it| it.fast),
            cascade: std::array::from_fn(|place| make(&|it| it.cascade[place])),
            slow: make(&|it| it.slow),
        }
    }
}

impl<S: Simd> Stores<f64x8<S>> {
    #[inline(always)]
    pub(crate) fn gather(simd: S, states: &[State]) -> Self {
        Self::build(|pick| gather(simd, states, |state| pick(&state.0)))
    }

    #[inline(always)]
    pub(crate) fn scatter(self, states: &mut [State]) {
        for (lane, state) in states.iter_mut().enumerate() {
            state.0 = Stores::build::<f64x8<S>>(|pick| pick(&self)[lane]);
        }
    }
}

/// The water that a catchment holds between two steps. It is the same at any length of step.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "SavedState", into = "SavedState")]
pub struct State(pub(crate) Stores<f64>);

impl State {
    /// A catchment with no water in it.
    pub fn empty() -> Self {
        Self(Stores::default())
    }

    /// The water equivalent of the snow, in mm over the whole catchment.
    pub fn snow_mm(&self) -> f64 {
        self.0.snow.iter().sum::<f64>() / BANDS as f64
    }

    /// The water in the soil store, in mm.
    pub fn soil_mm(&self) -> f64 {
        self.0.soil
    }

    /// The water in all stores, in mm. It changes by the rain less evaporation and runoff.
    pub fn total_mm(&self) -> f64 {
        let stores = &self.0;
        let on_its_way = stores.fast + stores.cascade.iter().sum::<f64>() + stores.slow;
        self.snow_mm() + stores.interception + stores.soil + on_its_way
    }

    /// The mean of at least one state.
    pub(crate) fn mean(states: &[Self]) -> Self {
        let count = states.len() as f64;
        Self(Stores::build::<f64>(|pick| {
            states.iter().map(|state| pick(&state.0)).sum::<f64>() / count
        }))
    }

    pub(crate) fn without_snow(mut self) -> Self {
        self.0.snow = [0.0; BANDS];
        self
    }
}
