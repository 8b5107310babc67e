//! What a series measures, in which unit and over which period, from all that is said of it.

use crate::quantity::Says;
use crate::read::names;
use crate::time::DAY;
use crate::unit::{Size, Stated};
use crate::{Period, Quantity, Series, Unit};

/// The time that a value stands for, counted from its stamp. An instant has no length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cover {
    pub from: i64,
    pub length: i64,
}

impl Cover {
    /// Where the value belongs among instants: a total at the end, a mean in the middle.
    pub fn anchor(self, is_summed: bool) -> i64 {
        self.from
            + if is_summed {
                self.length
            } else {
                self.length / 2
            }
    }
}

/// How readily a series is taken, without being named, for the one of its quantity in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Standing {
    Never,
    /// Only if there is no other, as with a daily maximum.
    Lesser,
    Plain,
    Main,
}

impl Series {
    /// Takes in which statistic its values are, from words such as `DailyMean` or a code of the USGS.
    pub(crate) fn take_statistic(&mut self, statistic: &str) {
        // `15 min` is a step.
        let has_step = statistic.contains(|c: char| c.is_ascii_digit());
        let extreme = match () {
            () if statistic == "00001" || names::has_word(statistic, "max maximum maxima") => {
                "maxima"
            }
            () if statistic == "00002" || names::has_word(statistic, "minimum minima") => "minima",
            () if names::has_word(statistic, "min") && !has_step => "minima",
            () if ["00003", "00006"].contains(&statistic) || names::is_mean(statistic) => {
                self.standing = self.standing.max(Standing::Main);
                return self.take_as_daily();
            }
            () => return,
        };
        self.standing = Standing::Lesser;
        self.warn(&format!("the values are {extreme}, not means or readings"));
        self.take_as_daily();
    }

    /// A statistic that is stamped every midnight is that of the day which begins then.
    pub(crate) fn take_as_daily(&mut self) {
        if self.rows.is_every_midnight() && !self.rows.frame.has_dates_only() {
            self.period.get_or_insert(Period::Starting);
        }
    }

    /// What it measures: by its unit, by the file's codes and metadata, by its header, or else by
    /// [`Settings::quantity`](crate::Settings::quantity).
    pub fn quantity(&self) -> Quantity {
        match self.says() {
            Says::Is(quantity) => quantity,
            _ => Quantity::Unknown,
        }
    }

    pub(crate) fn says(&self) -> Says {
        if let Some((quantity, _)) = self.taken {
            return Says::Is(quantity);
        }
        if self.stated.is_flow() {
            return Says::Is(Quantity::Flow);
        }
        let given = self
            .given
            .quantity
            .filter(|given| *given != Quantity::Unknown && !self.is_text);
        let given = given.filter(|given| self.unit_allows(*given));
        let given = given.map_or(Says::Nothing, Says::Is);
        let is_open = || self.said == Says::Nothing && names::is_end(&self.name);
        match self.said.or(self.named) {
            Says::Is(Quantity::Flow) if given != Says::Nothing && is_open() => given,
            Says::Is(quantity) if self.unit_allows(quantity) => Says::Is(quantity),
            // `outflow (m)` is a level, but `outflow (mm)` is a depth of runoff.
            Says::Is(Quantity::Flow) => match self.unit_says() {
                level @ Says::Is(Quantity::Level) => level,
                _ => Says::Other,
            },
            Says::Is(_) => self.unit_says().or(Says::Other),
            Says::Other => Says::Other,
            Says::Nothing => given.or(self.unit_says()),
        }
    }

    /// What a unit other than one of flow says by itself. Millimetres may be rain or a level.
    fn unit_says(&self) -> Says {
        let Stated::NotFlow(_) = self.stated else {
            return Says::Nothing;
        };
        match self.stated.unit().map(|unit| (unit, unit.size())) {
            Some((Unit::Millimetres | Unit::Inches, _)) | Some((_, Size::Rate(..))) => {
                Says::Nothing
            }
            Some((_, Size::Millimetres(_))) => Says::Is(Quantity::Level),
            Some((_, Size::Degrees(..))) => Says::Is(Quantity::Temperature),
            _ => Says::Other,
        }
    }

    pub(super) fn unit_allows(&self, quantity: Quantity) -> bool {
        !self.stated.is_known() || self.stated.unit().is_some_and(|unit| unit.suits(quantity))
    }

    /// Whether nothing shows it to be something else than `quantity`.
    pub fn may_be(&self, quantity: Quantity) -> bool {
        self.standing != Standing::Never
            && match self.says() {
                Says::Is(own) => own == quantity,
                Says::Nothing => !self.is_text && self.unit_allows(quantity),
                Says::Other => false,
            }
    }

    /// Whether nothing shows it to be something else than a flow.
    pub fn may_be_flow(&self) -> bool {
        self.may_be(Quantity::Flow)
    }

    /// Whether its unit, its name or the file's format shows it to be a flow.
    pub fn is_flow(&self) -> bool {
        self.quantity() == Quantity::Flow
    }

    /// The unit of its values. Before it is [taken](Self::taken_as), that is the one that the file
    /// or the settings give, and `None` if one would have to be assumed.
    pub fn unit(&self) -> Option<Unit> {
        let quantity = match self.says() {
            Says::Is(quantity) => quantity,
            Says::Nothing if self.unit_allows(Quantity::Flow) => Quantity::Flow,
            _ => Quantity::Unknown,
        };
        let stated = self.stated.unit();
        let stated = stated.filter(|unit| self.stated.is_known() || unit.suits(quantity));
        (self.taken.map(|taken| taken.1).or(stated)).or(self.given_unit(quantity))
    }

    /// Whether the file or the settings give the unit.
    pub fn is_unit_stated(&self) -> bool {
        match self.taken {
            Some((quantity, _)) => {
                self.stated != Stated::Nothing || self.given_unit(quantity).is_some()
            }
            None => self.unit().is_some(),
        }
    }

    pub(super) fn given_unit(&self, quantity: Quantity) -> Option<Unit> {
        match quantity {
            Quantity::Flow => self.given.unit.map(Unit::Flow),
            Quantity::Level => self.given.level_unit,
            Quantity::Rain => self.given.rain_unit,
            _ => None,
        }
    }

    /// The time that each value stands for. Where nothing says, a date stands for its day, rain for
    /// the step that ends at its time, and any other value for an instant.
    pub fn period(&self) -> Period {
        match self.period {
            Some(period) if period != Period::Instant || !self.is_summed() => period,
            _ if self.rows.frame.has_dates_only() => Period::Starting,
            _ if self.is_summed() => Period::Ending,
            _ => Period::Instant,
        }
    }

    /// Whether resampling adds its values up. A rate does not, until it is taken as a depth.
    pub(crate) fn is_summed(&self) -> bool {
        match self.taken {
            Some((quantity, _)) => quantity.is_summed(),
            None => {
                let size = self.stated.unit().map(Unit::size);
                self.quantity().is_summed() && !matches!(size, Some(Size::Rate(..)))
            }
        }
    }

    /// The period of each value, if they lie `step` apart.
    pub(crate) fn cover(&self, step: i64) -> Cover {
        let by_date = self.rows.frame.has_dates_only();
        let (from, length) = match self.period() {
            Period::Instant => (0, 0),
            // Rain that is read once a week fell in the week up to that date.
            _ if by_date && self.period.is_none() && self.is_summed() => {
                (self.day_start + DAY - step, step)
            }
            _ if by_date && self.period.is_none() => (self.day_start, DAY),
            Period::Starting => (0, step),
            Period::Ending => (-step, step),
        };
        Cover { from, length }
    }
}
