//! Taking a series as a quantity: checking that it is one, and settling its unit.

use std::sync::Arc;

use crate::error::{Cause, and_more};
use crate::quantity::Says;
use crate::read::names;
use crate::time::{DAY, Frame};
use crate::unit::{Size, Stated, UNIT_NAMES};
use crate::{Error, Quantity, Series, Unit};

impl Series {
    /// The series as `quantity`, ready to be [joined](crate::join).
    ///
    /// Flows and levels keep their unit: the file's, or else that of the settings, or else m³/s and
    /// m. Rain and evaporation become millimetres in each step, also from rates and running totals.
    /// Temperatures become °C.
    ///
    /// # Errors
    /// [`Cause::Unit`] if the file says that it is something else or states an unknown unit, and
    /// [`Cause::Value`] if a cell is not a number.
    pub fn taken_as(&self, quantity: Quantity) -> Result<Self, Error> {
        self.check()?;
        if quantity == Quantity::Unknown || self.taken.is_some_and(|taken| taken.0 == quantity) {
            return Ok(self.clone());
        }
        let refuse = |reason| self.place().refuse(Cause::Unit, reason);
        self.check_quantity(quantity).map_err(refuse)?;
        let unit = self.unit_as(quantity).map_err(refuse)?;
        let mut taken = self.clone();
        if let Some(given) = self.given_unit(quantity).filter(|given| *given != unit) {
            taken.warn(&format!(
                "read in {unit}, as the file says, and not in {given}"
            ));
        }
        let is_signed = matches!(quantity, Quantity::Level | Quantity::Temperature);
        taken.warnings.extend(self.suspect_code(is_signed));
        taken.taken = Some((quantity, unit));
        if quantity.is_summed() {
            taken.make_depths(unit).map_err(refuse)?;
            taken.taken = Some((quantity, Unit::Millimetres));
        } else if quantity == Quantity::Temperature {
            taken.convert(Unit::Celsius);
        }
        Ok(taken)
    }

    /// The series as a flow: in the file's unit, or else that of the settings, or else m³/s.
    ///
    /// # Errors
    /// As [`taken_as`](Self::taken_as).
    pub fn flow(&self) -> Result<Self, Error> {
        self.taken_as(Quantity::Flow)
    }

    /// The series as the depth in mm that fell in the step that ends at each time. Resampling adds
    /// such depths up. Inches and centimetres are converted.
    ///
    /// # Errors
    /// As [`taken_as`](Self::taken_as).
    pub fn depth_mm(&self) -> Result<Self, Error> {
        let own = Some(self.quantity()).filter(|own| own.is_summed());
        self.taken_as(own.unwrap_or(Quantity::Rain))
    }

    /// The same series, to be [taken](Self::taken_as) in `unit` if neither its file nor the settings
    /// give one.
    pub fn assuming(mut self, unit: Unit) -> Self {
        self.assumed = Some(unit);
        self
    }

    /// Converts a series that has been taken.
    pub(super) fn convert(&mut self, to: Unit) {
        if let Some((quantity, unit)) = self.taken.filter(|taken| taken.1 != to) {
            let converted = |value: &f64| unit.convert(*value, to).unwrap_or(f64::NAN);
            self.values = Arc::new(self.values.iter().map(converted).collect());
            self.taken = Some((quantity, to));
        }
    }

    fn check_quantity(&self, wanted: Quantity) -> Result<(), String> {
        let plural = |quantity| match quantity {
            Quantity::Flow | Quantity::Level => format!("{quantity}s"),
            _ => quantity.to_string(),
        };
        let way_out = format!("choose a column of {}", plural(wanted));
        if let Some(text) = self.stated.text().filter(|_| !self.unit_allows(wanted)) {
            return Err(format!("`{text}` is not a unit of {wanted}; {way_out}"));
        }
        // A length fits several quantities, so the name still has a say.
        let (says, way_out) = match (self.taken, self.said, self.named) {
            (Some((taken, _)), ..) => (Says::Is(taken), way_out),
            _ if self.stated.is_flow() => return Ok(()),
            (_, Says::Nothing, Says::Is(_)) if self.name_binds(wanted) => {
                let way_out =
                    format!("{way_out}, or give --quantity {wanted} if the name misleads");
                (self.named, way_out)
            }
            (_, said, _) => (said, way_out),
        };
        match says {
            Says::Is(own) if own != wanted => Err(format!(
                "the column holds {}, not {}; {way_out}",
                plural(own),
                plural(wanted)
            )),
            Says::Other => Err(format!(
                "by its file, this column holds no {}; {way_out}",
                plural(wanted)
            )),
            _ => Ok(()),
        }
    }

    /// Whether the header rules out another quantity. A letter or `outflow` may name any gauge.
    fn name_binds(&self, wanted: Quantity) -> bool {
        let letters = self.bare_name().chars().filter(|c| c.is_alphabetic());
        self.given.quantity != Some(wanted)
            && letters.count() > 1
            && !names::is_end(&self.name)
            && self.says() != Says::Is(wanted)
    }

    fn unit_as(&self, quantity: Quantity) -> Result<Unit, String> {
        let given = self.given_unit(quantity);
        if let Some(given) = given.filter(|given| !given.suits(quantity)) {
            return Err(format!(
                "--{quantity}-unit is {given}, which is no unit of {quantity}"
            ));
        }
        let is_daily = self.rows.step.is_none_or(|step| step == DAY);
        let own = self.stated.unit().filter(|unit| unit.suits(quantity));
        match (&self.stated, own) {
            (Stated::DailyVolume(_, text), _) if !is_daily => given.ok_or_else(|| {
                format!("`{text}` is a volume, and the step is not a day; if these are flows, give their --unit")
            }),
            (_, Some(own)) => Ok(own),
            (Stated::Unknown(text), _) => given.ok_or_else(|| {
                let way_out = match quantity {
                    Quantity::Flow => &format!("give --unit as {UNIT_NAMES}"),
                    Quantity::Level => "give --level-unit as m, cm, mm or ft",
                    Quantity::Rain => "give --rain-unit as mm, in or mm/h",
                    _ => "write the unit in the header, as in `pet (mm)` or `temperature (°C)`",
                };
                format!("`{text}` is not a known unit of {quantity}; {way_out}")
            }),
            _ => (given.or(self.assumed.filter(|unit| unit.suits(quantity))))
                .or(quantity.base_unit())
                .ok_or_else(String::new),
        }
    }

    /// Turns depths, rates or running totals in `unit` into millimetres a step.
    fn make_depths(&mut self, unit: Unit) -> Result<(), String> {
        let step = self
            .rows
            .step
            .or(self.given.fallback_step.map(|step| step.0));
        let step = step.or(self.rows.frame.has_dates_only().then_some(DAY));
        let factor = match (unit.size(), step) {
            (Size::Millimetres(millimetres), _) => {
                if self.is_running_total() {
                    self.undo_running_total(step.unwrap_or(0));
                }
                millimetres
            }
            (Size::Rate(millimetres, within), Some(step)) => {
                millimetres * (step as f64 / within as f64)
            }
            _ => return Err(format!("a single rate in {unit} shows no depth; add rows")),
        };
        self.values = Arc::new(self.values.iter().map(|depth| depth * factor).collect());
        Ok(())
    }

    fn is_running_total(&self) -> bool {
        const WORDS: &str = "cum cumulative cumulated accumulated accum acc accumulation running \
            kumuliert summenlinie acumulada acumulado cumulée cumulata";
        let is_named = |name: &str| names::has_word(name, WORDS);
        let changes = |falls: bool| {
            let changed = |pair: &&[f64]| pair[usize::from(!falls)] > pair[usize::from(falls)];
            self.values.windows(2).filter(changed).count()
        };
        // Agencies also call the depth of one step "accumulated". That falls as often as it rises.
        let named = is_named(&self.header) || self.parameter().is_some_and(is_named);
        match self.given.running_total && self.taken.is_some_and(|own| own.0 == Quantity::Rain) {
            true => true,
            false => self.is_cumulative || (named && changes(false) > 2 * changes(true)),
        }
    }

    /// A total that falls by more than half has been reset; a smaller fall is the gauge's noise.
    fn undo_running_total(&mut self, step: i64) {
        let times = &self.rows.times;
        // A design storm counts from zero, and any other record from an unknown total.
        let counts_from_zero = matches!(self.rows.frame, Frame::Elapsed(_));
        let (mut last, mut lost, mut resets) = (None::<(i64, f64)>, 0, 0);
        let depth = |(&time, &total): (&i64, &f64)| {
            if total.is_nan() {
                return total;
            }
            let Some((then, highest)) = last.replace((time, total)) else {
                return if counts_from_zero || total == 0.0 {
                    total
                } else {
                    f64::NAN
                };
            };
            let depth = match total {
                _ if total < highest / 2.0 => {
                    resets += 1;
                    total
                }
                _ if total < highest => {
                    last = Some((time, highest));
                    0.0
                }
                _ => total - highest,
            };
            let is_placed = time - then <= step || depth == 0.0;
            lost += usize::from(!is_placed);
            if is_placed { depth } else { f64::NAN }
        };
        self.values = Arc::new(times.iter().zip(self.values.iter()).map(depth).collect());
        if !self.given.running_total {
            self.warn("read as a running total, whose rise in each step is the depth");
        }
        // The flag holds for every file of a run, and depths of each step fall back all the time.
        if resets > 0 {
            self.warn(&format!(
                "the running total falls back in {resets} of its steps, each taken for a reset; if these are the depths of each step, leave out --running-total"
            ));
        }
        if lost > 0 {
            self.warn(&format!(
                "the running total rose during {lost} of its gaps; that depth has no step, and counts as missing"
            ));
        }
    }

    /// A warning about values that may be a code for a missing one: a row of nines far above the
    /// rest, or any below zero where the quantity has no sign.
    fn suspect_code(&self, is_signed: bool) -> Option<String> {
        let values = || self.values.iter().copied();
        let (lowest, highest) = values().fold((0.0_f64, 0.0_f64), |(low, high), value| {
            (low.min(value), high.max(value))
        });
        let stands_out =
            || values().all(|value| value == highest || value.is_nan() || value < highest / 3.0);
        let (is_suspect, what): (&dyn Fn(f64) -> bool, _) = match () {
            () if may_be_code(highest) && stands_out() => {
                (&|value| value == highest, "far above the other values")
            }
            () if lowest < 0.0 && !is_signed => (&|value| value < 0.0, "below zero"),
            () => return None,
        };
        let row = values().position(is_suspect)?;
        let (place, value) = (
            self.rows.place(row).column(&self.header),
            format!("{:?}", self.values[row]),
        );
        let (value, more) = (
            value.trim_end_matches(".0"),
            and_more(values().filter(|value| is_suspect(*value)).count()),
        );
        Some(format!(
            "{place}: {value} is {what}{more}; if it stands for a missing value, give --missing={value}"
        ))
    }
}

/// Whether the highest value of a series could stand for a missing one.
pub fn may_be_code(highest: f64) -> bool {
    highest >= 1e20
        || (highest >= 999.0 && highest.to_string().bytes().all(|b| b == b'9' || b == b'.'))
}

/// Whether a value that is within a millionth of `about` [could be such a code](may_be_code).
pub fn is_near_code(about: f64) -> bool {
    about >= 1e19 || (about >= 998.0 && (about.log10() - about.log10().round()).abs() < 1e-3)
}
