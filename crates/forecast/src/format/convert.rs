//! Converting between saved and working types.

use std::collections::VecDeque;

/// The saved form of a working type.
pub(super) trait Saved {
    type Working;

    fn of(working: &Self::Working) -> Self;

    /// What is converted is checked afterwards, as a whole.
    fn working(self) -> Self::Working;
}

/// Types that are saved as they are: numbers, and public types whose serde form is released.
macro_rules! saved_as_is {
    ($($type:ty),*) => {$(
        impl Saved for $type {
            type Working = Self;

            fn of(working: &Self) -> Self {
                Clone::clone(working)
            }

            fn working(self) -> Self {
                self
            }
        }
    )*};
}

saved_as_is!(
    bool,
    usize,
    i64,
    f32,
    f64,
    [f64; 2],
    [f64; 15],
    [usize; 4],
    (f64, f64),
    (i64, f64)
);
saved_as_is!(
    reachcast_models::State,
    reachcast_runoff::Runoff,
    reachcast_runoff::State
);
saved_as_is!(
    reachcast_statespace::kalman::Estimate,
    crate::signal::fault::Fault
);

/// Pairs a saved struct with a working one that has the same fields.
macro_rules! saved_by_field {
    ($saved:ident = $working:path: $($field:ident),*) => {
        impl $crate::format::convert::Saved for $saved {
            type Working = $working;

            fn of(working: &Self::Working) -> Self {
                Self { $($field: $crate::format::convert::Saved::of(&working.$field)),* }
            }

            fn working(self) -> Self::Working {
                type Working = $working;
                Working { $($field: self.$field.working()),* }
            }
        }
    };
}

/// Pairs a saved enum with a working one that has the same variants.
macro_rules! saved_by_variant {
    ($saved:ident = $working:path: $($variant:ident $(($($field:ident),*))?),*) => {
        impl $crate::format::convert::Saved for $saved {
            type Working = $working;

            fn of(working: &Self::Working) -> Self {
                type Working = $working;
                match working {
                    $(Working::$variant $(($($field),*))? =>
                        Self::$variant $(($($crate::format::convert::Saved::of($field)),*))?),*
                }
            }

            fn working(self) -> Self::Working {
                type Working = $working;
                match self {
                    $(Self::$variant $(($($field),*))? => Working::$variant $(($($field.working()),*))?),*
                }
            }
        }
    };
}

pub(super) use {saved_by_field, saved_by_variant};

impl<S: Saved> Saved for Vec<S> {
    type Working = Vec<S::Working>;

    fn of(working: &Self::Working) -> Self {
        working.iter().map(S::of).collect()
    }

    fn working(self) -> Self::Working {
        self.into_iter().map(S::working).collect()
    }
}

impl<S: Saved> Saved for VecDeque<S> {
    type Working = VecDeque<S::Working>;

    fn of(working: &Self::Working) -> Self {
        working.iter().map(S::of).collect()
    }

    fn working(self) -> Self::Working {
        self.into_iter().map(S::working).collect()
    }
}

impl<S: Saved> Saved for Option<S> {
    type Working = Option<S::Working>;

    fn of(working: &Self::Working) -> Self {
        working.as_ref().map(S::of)
    }

    fn working(self) -> Self::Working {
        self.map(S::working)
    }
}
