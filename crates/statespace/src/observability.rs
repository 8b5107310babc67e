//! The initial state from the outflow that followed it.

use nalgebra::{DMatrix, DVector};

use crate::error::expect_length;
use crate::{Error, System};

/// Directions of the state that move the outflow less than this are left at steady flow.
const UNSEEN: f64 = 1e-11;

/// A state found by [`System::identify`].
#[derive(Clone, Debug, PartialEq)]
pub struct Identified {
    state: Vec<f64>,
    condition: f64,
}

impl Identified {
    /// Each reservoir's outflow at the first sample.
    pub fn state(&self) -> &[f64] {
        &self.state
    }

    /// The condition number of the observability matrix: how much an error in the observations can
    /// grow in the state. It rises steeply with the number of reservoirs and with `K/Δt`.
    pub fn condition(&self) -> f64 {
        self.condition
    }
}

impl System {
    /// Finds the state at the first sample from the outflows after it (Yan et al., eq 6 to 8).
    ///
    /// With as many observations as reservoirs it reproduces them; with more it is their least
    /// squares fit. `outflow[0]` and any NaN in `outflow` are passed over.
    ///
    /// # Errors
    /// [`Error::Length`] unless the two have one length, [`Error::Inflow`] for an inflow that is
    /// not finite, and [`Error::Unobserved`] for too few observations.
    ///
    /// # Examples
    /// ```
    /// use reachcast_statespace::{Cascade, Sampling};
    /// let system = Cascade::new(&[1.0])?.system(1.0, Sampling::Pulse)?;
    /// let found = system.identify(&[0.0, 0.0], &[f64::NAN, 1.0])?;
    /// assert!((found.state()[0] - std::f64::consts::E).abs() < 1e-12);
    /// # Ok::<(), reachcast_statespace::Error>(())
    /// ```
    pub fn identify(&self, inflow: &[f64], outflow: &[f64]) -> Result<Identified, Error> {
        expect_length("the outflow", inflow.len(), outflow.len())?;
        if let Some(index) = inflow.iter().position(|flow| !flow.is_finite()) {
            return Err(Error::Inflow { index });
        }
        let n = self.order();
        let seen: Vec<usize> = (1..outflow.len())
            .filter(|&t| outflow[t].is_finite())
            .collect();
        if seen.len() < n {
            return Err(Error::Unobserved {
                needed: n,
                found: seen.len(),
            });
        }
        let mut response = vec![0.0; inflow.len()];
        self.run(
            &mut vec![inflow[0]; n],
            inflow[0],
            &inflow[1..],
            &mut response[1..],
        );
        let unexplained =
            DVector::from_iterator(seen.len(), seen.iter().map(|&t| outflow[t] - response[t]));

        let dry = vec![0.0; inflow.len() - 1];
        let mut observability = DMatrix::zeros(seen.len(), n);
        for (reservoir, mut column) in observability.column_iter_mut().enumerate() {
            let mut state = vec![0.0; n];
            state[reservoir] = 1.0;
            self.run(&mut state, 0.0, &dry, &mut response[1..]);
            (column.iter_mut().zip(&seen)).for_each(|(cell, &t)| *cell = response[t]);
        }
        let svd = observability
            .try_svd(true, true, f64::EPSILON, 10_000)
            .ok_or(Error::State)?;
        let departure = svd.solve(&unexplained, UNSEEN).map_err(|_| Error::State)?;
        let (largest, smallest) = (svd.singular_values.max(), svd.singular_values.min());
        Ok(Identified {
            state: departure.iter().map(|change| inflow[0] + change).collect(),
            // An outflow that barely feels the state is as bad as one that cannot tell its parts apart.
            condition: (largest.max(1.0) / smallest).min(f64::MAX),
        })
    }
}
