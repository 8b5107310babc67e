//! The gauges of a reach as a forecaster takes them, and fitting one to them.

use reachcast_calibrate::Watch;
use reachcast_forecast::{
    self as numerics, Fitting, Forecaster, MAX_HORIZON_STEPS, Outlooks, Record, Signal, Update,
};
use reachcast_gauges::{Axis, Clock, Quantity, Span};
use reachcast_models::{Model, Sampling};

use crate::Error;
use crate::data::{Gauge, Reach, Role};
use crate::gaps::in_order;
use crate::text::four_digits;

const DEFAULT_HORIZON_HOURS: f64 = 24.0;

/// The steps that cover `horizon`.
pub(crate) fn horizon_steps(horizon: Option<Span>, axis: &Axis) -> Result<usize, Error> {
    let hours = horizon.map_or(DEFAULT_HORIZON_HOURS, Span::hours);
    match (hours / axis.step_hours() - 1e-9).ceil() as usize {
        0 => Err(Error::usage("horizon", "must be above zero, as in 24h")),
        steps @ 1..=MAX_HORIZON_STEPS => Ok(steps),
        steps => Err(Error::usage(
            "horizon",
            format!(
                "is {steps} steps, but at most {MAX_HORIZON_STEPS} are forecast; shorten it, or resample with --step"
            ),
        )),
    }
}

/// The forecasts from every row of those drivers that are themselves forecast, by their headers.
pub(crate) type Above<'a> = [(&'a str, &'a Outlooks)];

/// A reach's gauge for each signal of a forecaster: the drivers, then the target.
pub(crate) struct Readings<'a> {
    reach: &'a Reach,
    signals: Vec<Signal>,
    /// `None` for a signal that the reach lacks, which is all gap.
    gauges: Vec<Option<&'a Gauge>>,
    gap: Vec<f64>,
}

impl<'a> Readings<'a> {
    /// Every gauge that has readings to fit on. The inflows are routed if there is a `model`.
    pub fn to_fit(reach: &'a Reach, model: Option<&Model>) -> Result<Self, Error> {
        let routed = model.map_or(Ok(Vec::new()), |model| routed(reach, model.inflows()))?;
        let is_routed = |gauge: &Gauge| model.is_some() && gauge.role() == Role::Inflow;
        let others = reach
            .drivers()
            .filter(|gauge| !is_routed(gauge) && has_readings(gauge.si()));
        let gauges: Vec<&Gauge> = (routed.into_iter().chain(others))
            .chain([reach.required_target()?])
            .collect();
        let signal = |gauge: &&Gauge| {
            let (name, role) = match is_routed(gauge) {
                true => (gauge.name(), numerics::Role::Routed),
                false => (gauge.header(), role_of(gauge)),
            };
            Signal::new(name, measure(gauge.quantity()), role).with_unit(gauge.unit().name())
        };
        Ok(Self {
            reach,
            signals: gauges.iter().map(signal).collect(),
            gauges: gauges.into_iter().map(Some).collect(),
            gap: Vec::new(),
        })
    }

    /// The gauges that `forecaster` was fitted on, and no others.
    pub fn matching(reach: &'a Reach, forecaster: &Forecaster) -> Result<Self, Error> {
        let signals = forecaster.signals().to_vec();
        let is_routed = |signal: &&Signal| signal.role() == numerics::Role::Routed;
        let names = signals.iter().filter(is_routed).map(|it| it.name().into());
        let mut gauges: Vec<Option<&Gauge>> = match &names.collect::<Vec<String>>()[..] {
            [] => Vec::new(),
            names => routed(reach, names)?.into_iter().map(Some).collect(),
        };
        for signal in &signals[gauges.len()..] {
            gauges.push(match signal.role() {
                numerics::Role::Target => target(reach, signal)?,
                _ => driver(reach, signal, &signals),
            });
        }
        let lacks_any = gauges.iter().any(Option::is_none);
        Ok(Self {
            reach,
            signals,
            gauges,
            gap: vec![f64::NAN; if lacks_any { reach.axis().len() } else { 0 }],
        })
    }

    /// The gauge of each signal, where the reach has it.
    pub fn gauges(&self) -> &[Option<&'a Gauge>] {
        &self.gauges
    }

    /// The values of each signal.
    pub fn values(&self) -> Vec<&[f64]> {
        let own = |gauge: &Option<&'a Gauge>| gauge.map_or(&self.gap[..], Gauge::si);
        self.gauges.iter().map(own).collect()
    }

    /// For each driver, its forecasts among those `above`.
    pub fn outlooks<'o>(&self, above: &Above<'o>) -> Vec<Option<&'o Outlooks>> {
        let own = |gauge: &Option<&Gauge>| {
            let header = (*gauge)?.header();
            Some(above.iter().find(|(other, _)| *other == header)?.1)
        };
        let drivers = &self.gauges[..self.gauges.len() - 1];
        drivers.iter().map(own).collect()
    }

    pub fn record<'r>(&'r self, above: &Above<'r>) -> Result<Record<'r>, Error> {
        let mut record = record(&self.signals, &self.values(), self.reach.axis(), 0)?;
        for (driver, outlooks) in self.outlooks(above).into_iter().enumerate() {
            if let Some(outlooks) = outlooks {
                record = record.with_outlooks(driver, outlooks)?;
            }
        }
        Ok(record)
    }

    /// Fits a forecaster, and says what the fit had to leave out.
    pub fn fit(
        &self,
        fitting: &Fitting,
        above: &Above,
        warnings: &mut Vec<String>,
    ) -> Result<Forecaster, Error> {
        let forecaster = fitting.fit(&self.record(above)?).map_err(|cause| match cause {
            numerics::Error::TooFewReadings {
                gauge,
                found,
                needed,
                ..
            } => {
                let name = self.gauges[gauge].map_or("", Gauge::header);
                let reason = format!(
                    "`{name}` has {found} readings to work from, but at least {needed} are needed"
                );
                Error::data(self.reach.name(), reason)
            }
            other => explain(other),
        })?;
        let unread = self.reach.drivers().filter(|it| !has_readings(it.si()));
        warnings.extend(unread.map(|gauge| {
            let name = gauge.header();
            format!("`{name}` has no readings to fit on, so the forecaster does without it")
        }));
        for gauge in self.gauges.iter().flatten() {
            warnings.extend(findings(gauge, self.reach.axis()));
        }
        Ok(forecaster)
    }
}

/// Names the readings of a gauge that the screening keeps out of a fit.
fn findings(gauge: &Gauge, axis: &Axis) -> Vec<String> {
    let screened = numerics::screen(gauge.si(), measure(gauge.quantity()), axis.step_hours());
    let all = screened.findings();
    let is_first = |&at: &usize| all[..at].iter().all(|other| other.fault != all[at].fault);
    let of_fault = |at: usize| {
        let (first, name) = (&all[at], gauge.header());
        let alike = all.iter().filter(|other| other.fault == first.fault);
        let count: usize = alike.map(|finding| finding.rows.len()).sum();
        let (time, fault) = (axis.label(first.rows.start as i64), first.fault);
        format!(
            "the fit doubts {count} of the readings of `{name}`, the first at {time}, for {fault}"
        )
    };
    (0..all.len()).filter(is_first).map(of_fault).collect()
}

/// The record of one series for each of `signals`, from index `first` of `axis` on.
pub(crate) fn record<'a>(
    signals: &[Signal],
    values: &[&'a [f64]],
    axis: &Axis,
    first: i64,
) -> Result<Record<'a>, Error> {
    let target = signals.len() - 1;
    let mut record = Record::of(signals[target].clone(), values[target])?;
    for (signal, values) in signals[..target].iter().zip(values) {
        record = record.with_driver(signal.clone(), values)?;
    }
    Ok(match axis.clock() {
        Clock::Elapsed => record,
        _ => record.starting_at(axis.seconds(first)),
    })
}

/// Whether there is a change to learn from, which takes two readings.
pub(crate) fn has_readings(values: &[f64]) -> bool {
    values.iter().filter(|it| !it.is_nan()).nth(1).is_some()
}

/// The inflows in the order of a model's `names`.
fn routed<'a>(reach: &'a Reach, names: &[String]) -> Result<Vec<&'a Gauge>, Error> {
    let gauge = |name: &str| reach.with_role(Role::Inflow).find(|it| it.name() == name);
    let flows = in_order(reach, names)?;
    Ok(flows.iter().filter_map(|flow| gauge(flow.name())).collect())
}

fn target<'a>(reach: &'a Reach, signal: &Signal) -> Result<Option<&'a Gauge>, Error> {
    match reach.target() {
        Some(gauge) if measure(gauge.quantity()) == signal.quantity() => Ok(Some(gauge)),
        Some(gauge) if gauge.si().iter().any(|it| !it.is_nan()) => {
            let (fitted, way_out) = match gauge.is_level() {
                true => ("flows", "give its --rating, or fit"),
                false => ("levels", "fit"),
            };
            let (name, quantity) = (gauge.header(), gauge.quantity());
            let reason = format!(
                "`{name}` is a {quantity}, but the saved forecaster is for {fitted}; {way_out} a new one"
            );
            Err(Error::data(reach.name(), reason))
        }
        _ => Ok(None),
    }
}

/// A driver goes by its header. One that is alone of its kind, here and in the fit, needs no name.
fn driver<'a>(reach: &'a Reach, signal: &Signal, signals: &[Signal]) -> Option<&'a Gauge> {
    let kind = (signal.role(), signal.quantity());
    let fitted = signals
        .iter()
        .filter(|it| (it.role(), it.quantity()) == kind);
    let given: Vec<&Gauge> = reach
        .drivers()
        .filter(|it| (role_of(it), measure(it.quantity())) == kind)
        .collect();
    let is_lone = given.len() == 1 && fitted.count() == 1;
    let is_named = |gauge: &&Gauge| gauge.header().eq_ignore_ascii_case(signal.name());
    let exact = given.iter().find(|gauge| gauge.header() == signal.name());
    let near = || given.iter().find(|gauge| is_lone || is_named(gauge));
    exact.or_else(near).copied()
}

/// The role of a gauge that is not routed.
fn role_of(gauge: &Gauge) -> numerics::Role {
    match gauge.role() {
        Role::Target => numerics::Role::Target,
        Role::Inflow | Role::UpstreamLevel => numerics::Role::Upstream,
        Role::Downstream => numerics::Role::Downstream,
        Role::Rain | Role::Evaporation | Role::Temperature => numerics::Role::Forcing,
    }
}

/// The role of a signal's gauge.
pub(crate) fn part_of(signal: &Signal) -> Role {
    match (signal.role(), quantity_of(signal)) {
        (numerics::Role::Target, _) => Role::Target,
        (numerics::Role::Downstream, _) => Role::Downstream,
        (_, Quantity::Level) => Role::UpstreamLevel,
        (_, Quantity::Rain) => Role::Rain,
        (_, Quantity::Evaporation) => Role::Evaporation,
        (_, Quantity::Temperature) => Role::Temperature,
        _ => Role::Inflow,
    }
}

/// The quantities of files and of forecasters, whose crates do not know each other.
const QUANTITIES: [(Quantity, numerics::Quantity); 5] = [
    (Quantity::Flow, numerics::Quantity::Flow),
    (Quantity::Level, numerics::Quantity::Level),
    (Quantity::Rain, numerics::Quantity::Rain),
    (Quantity::Evaporation, numerics::Quantity::Evaporation),
    (Quantity::Temperature, numerics::Quantity::Temperature),
];

fn measure(quantity: Quantity) -> numerics::Quantity {
    let pair = QUANTITIES.iter().find(|pair| pair.0 == quantity);
    pair.map_or(numerics::Quantity::Flow, |pair| pair.1)
}

pub(crate) fn quantity_of(signal: &Signal) -> Quantity {
    let pair = QUANTITIES.iter().find(|pair| pair.1 == signal.quantity());
    pair.map_or(Quantity::Unknown, |pair| pair.0)
}

pub(crate) fn explain(cause: numerics::Error) -> Error {
    match cause {
        numerics::Error::Cancelled => Error::Cancelled,
        numerics::Error::Model(cause) => cause.into(),
        other => other.into(),
    }
}

/// Fits a forecaster for a calibrated `model` on all of `reach`.
pub(crate) fn fit_forecaster(
    reach: &Reach,
    model: Option<&Model>,
    sampling: Sampling,
    horizon: Span,
    update: Option<Update>,
    watch: Watch,
    warnings: &mut Vec<String>,
) -> Result<Forecaster, Error> {
    let steps = horizon_steps(Some(horizon), reach.axis())?;
    let fitting = match model {
        Some(model) => Fitting::new(model, reach.axis().step_hours(), steps).sampling(sampling),
        None => Fitting::without_model(reach.axis().step_hours(), steps),
    };
    let fitting = fitting.update(update.unwrap_or_default()).unproven(true);
    // The calibration has already named what the screening found.
    let readings = Readings::to_fit(reach, model)?;
    let forecaster = readings.fit(&fitting.watch(watch), &[], &mut Vec::new())?;
    warnings.extend(fallback_warning(&forecaster, steps));
    Ok(forecaster)
}

/// Says what the record did not suffice for, within the first `steps` leads.
pub(crate) fn fallback_warning(forecaster: &Forecaster, steps: usize) -> Option<String> {
    let model = forecaster.is_cautious().then_some(
        "the calibrated model explains few of the outflow's changes, as when a record holds no flood, so one reservoir stands in for it",
    );
    let fitted = forecaster.regression_steps();
    let update = (fitted < steps && forecaster.update() == Update::Auto).then(|| {
        let hours = four_digits(fitted as f64 * forecaster.step_hours());
        let leads = match fitted {
            0 => String::new(),
            _ => format!(" beyond {hours} h"),
        };
        let simple = match forecaster.models() {
            [] => "the last reading",
            _ => "the model plus its last error",
        };
        format!(
            "the record was too short to fit regressions{leads}, so the forecast falls back on {simple}"
        )
    });
    let parts: Vec<&str> = update.as_deref().into_iter().chain(model).collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}
