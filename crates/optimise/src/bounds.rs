//! The box to search, and its map to the unit cube in which the optimisers work.

use crate::Error;

/// The range of each parameter. One whose bounds are equal is fixed, and costs the search nothing.
///
/// # Examples
/// ```
/// use reachcast_optimise::Bounds;
///
/// let reservoirs_and_hours = Bounds::new(&[(1.0, 10.0), (0.5, 48.0)])?.whole(0)?;
/// assert!(Bounds::new(&[(2.0, 1.0)]).is_err());
/// # Ok::<(), reachcast_optimise::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    axes: Vec<Axis>,
}

impl Bounds {
    /// Bounds from the lowest and highest value of each parameter.
    ///
    /// # Errors
    /// [`Error::Bounds`] for a range that is not finite or runs backwards.
    pub fn new(ranges: &[(f64, f64)]) -> Result<Self, Error> {
        let axis = |(dimension, &(low, high)): (usize, &(f64, f64))| {
            let axis = Axis {
                low,
                high,
                whole: false,
            };
            let valid = low <= high && (high - low).is_finite();
            valid.then_some(axis).ok_or(axis.refusal(dimension))
        };
        let axes: Result<_, _> = ranges.iter().enumerate().map(axis).collect();
        Ok(Self { axes: axes? })
    }

    /// Allows only whole numbers for the parameter at `dimension`, counted from zero.
    ///
    /// # Errors
    /// [`Error::NoSuchDimension`], or [`Error::Bounds`] when its range holds no whole number.
    pub fn whole(mut self, dimension: usize) -> Result<Self, Error> {
        let axis = self.axes.get_mut(dimension);
        let axis = axis.ok_or(Error::NoSuchDimension { dimension })?;
        let (low, high, whole) = (axis.low.ceil(), axis.high.floor(), true);
        if low > high {
            return Err(axis.refusal(dimension));
        }
        *axis = Axis { low, high, whole };
        Ok(self)
    }

    pub(crate) fn dimensions(&self) -> usize {
        self.axes.len()
    }

    pub(crate) fn free(&self) -> impl Iterator<Item = &Axis> {
        self.axes.iter().filter(|axis| axis.is_free())
    }

    /// The parameters at a point of the unit cube, which has only the free dimensions.
    pub(crate) fn point<'a>(&'a self, unit: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let mut unit = unit.iter();
        self.axes.iter().map(move |axis| {
            let share = axis.is_free().then(|| unit.next()).flatten();
            share.map_or(axis.low, |&share| axis.value(share))
        })
    }

    /// The nearest point of the unit cube.
    pub(crate) fn unit(&self, point: &[f64]) -> Result<Vec<f64>, Error> {
        let dimensions = self.dimensions();
        if point.len() != dimensions || point.iter().any(|value| value.is_nan()) {
            return Err(Error::Start { dimensions });
        }
        let free = self.axes.iter().zip(point).filter(|(a, _)| a.is_free());
        Ok(free.map(|(axis, &value)| axis.share(value)).collect())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    low: f64,
    high: f64,
    whole: bool,
}

impl Axis {
    fn is_free(self) -> bool {
        self.low < self.high
    }

    fn refusal(self, dimension: usize) -> Error {
        Error::Bounds {
            dimension,
            low: self.low,
            high: self.high,
        }
    }

    /// How many values a whole-number parameter can take. Each has an equal part of the unit range.
    pub fn choices(self) -> Option<f64> {
        self.whole.then_some(self.high - self.low + 1.0)
    }

    fn value(self, share: f64) -> f64 {
        let value = match self.choices() {
            Some(choices) => self.low + (share * choices).floor(),
            None => self.low * (1.0 - share) + self.high * share,
        };
        value.clamp(self.low, self.high)
    }

    fn share(self, value: f64) -> f64 {
        let value = value.clamp(self.low, self.high);
        match self.choices() {
            Some(choices) => (value.round() - self.low + 0.5) / choices,
            None => (value - self.low) / (self.high - self.low),
        }
    }
}
