//! The estimators that solve for a model instead of searching for it.

use reachcast_calibrate::storms::{Estimator, Event};
use reachcast_calibrate::volterra::{FiveSteps, Observations};
use reachcast_calibrate::{Method as Search, Objective};
use reachcast_models::Initial;

use super::Method;
use super::recipe::{Found, Recipe, Sample, blame_settings};
use crate::{Error, Watch};

/// The lags tried when moments are given a range of them.
const LAGS: u32 = 24;

impl Recipe {
    /// The range given for a parameter of all inflows.
    fn bounds(&self, name: &str) -> Option<(f64, f64)> {
        let setting = self
            .options
            .set
            .iter()
            .find(|setting| setting.name() == name);
        setting.map(|setting| setting.bounds())
    }

    /// Refuses the options that `estimator` would have to ignore.
    fn allow_only(
        &self,
        estimator: &str,
        ranges: &[&str],
        values: &[&str],
        starts: &[Initial],
    ) -> Result<(), Error> {
        let options = &self.options;
        let refuse = |option, what: String| {
            Err(Error::usage(
                option,
                format!("{estimator} cannot take {what}"),
            ))
        };
        for setting in &options.set {
            let ((low, high), name) = (setting.bounds(), setting.name());
            // No lag and a gain of 1 are what the papers' estimators assume anyway.
            let assumed = low == high
                && [("lag_hours", 0.0), ("gain", 1.0), ("offset", 0.0)].contains(&(name, low));
            if !(assumed || ranges.contains(&name) || (low == high && values.contains(&name))) {
                return refuse(
                    "set",
                    format!(
                        "`{setting}`; it takes {}",
                        [ranges, values].concat().join(", ")
                    ),
                );
            }
        }
        match (options.objective, options.run.initial) {
            (Some(Objective::Kge), _) => refuse("objective", "kge".to_owned()),
            (_, Some(initial)) if !starts.contains(&initial) => {
                refuse("initial", format!("the `{initial}` start"))
            }
            _ if !options.start.is_empty() => refuse("start", "a start".to_owned()),
            _ => Ok(()),
        }
    }
}

impl Sample<'_> {
    /// Each flood's outflow less `offset`, with NaN wherever it may not be scored.
    fn targets(&self, offset: f64) -> Vec<Vec<f64>> {
        let targets = self
            .floods
            .iter()
            .zip(&self.memories)
            .map(|(flood, memory)| {
                let mut target: Vec<f64> = flood.observed[flood.simulated()]
                    .iter()
                    .map(|flow| flow - offset)
                    .collect();
                flood
                    .unscored(memory)
                    .into_iter()
                    .for_each(|steps| target[steps].fill(f64::NAN));
                target
            });
        targets.collect()
    }

    fn observations<'a>(
        &'a self,
        recipe: &Recipe,
        targets: &'a [Vec<f64>],
    ) -> Result<Observations<'a>, Error> {
        let mut all = Observations::new(
            self.step_hours(),
            recipe.options.run.sampling.unwrap_or_default(),
        );
        for (flood, target) in self.floods.iter().zip(targets) {
            if flood.step_hours() != self.step_hours() {
                return Err(Error::data(
                    flood.reach.name(),
                    "its step differs from another flood's, and kernels need one step; use --step",
                ));
            }
            all = all.record(&flood.filled.before(flood.fitted.end), target);
        }
        Ok(recipe
            .bounds("base_flow")
            .into_iter()
            .fold(all, |all, (flow, _)| all.base_flow(flow)))
    }
}

/// Nash's n and K by moments, maximum likelihood or entropy (Nourani 2008).
pub(super) fn nash(recipe: &Recipe, sample: &Sample, watch: Watch) -> Result<Found, Error> {
    let method = recipe.method();
    recipe.allow_only(
        &method.to_string(),
        &["lag_hours", "gain", "offset"],
        &[],
        &[Initial::Steady, Initial::Empty],
    )?;
    if sample.inflows.len() > 1 {
        return Err(Error::usage(
            "method",
            format!("{method} needs a single inflow"),
        ));
    }
    let estimator = match method {
        Method::Moments => Estimator::Moments,
        Method::Ml => Estimator::Ml,
        _ => Estimator::Entropy,
    };
    let sampling = recipe.options.run.sampling.unwrap_or_default();
    let estimate = |lag_hours: f64| -> Result<(f64, Found), Error> {
        let events = sample.floods.iter().map(|flood| {
            let inflow = delayed(
                flood.filled.before(flood.fitted.end)[0],
                lag_hours / flood.step_hours(),
            );
            Event::of_flood(
                &inflow,
                &flood.observed[flood.simulated()],
                flood.step_hours(),
                sampling,
            )
        });
        let cascade = estimator.fit(
            &events.collect::<Result<Vec<_>, _>>()?,
            recipe.seed(),
            watch,
        )?;
        // What is left to fit, if anything, is a gain or an offset that was given a range.
        let rest = recipe
            .calibration(sample)?
            .fix("n", cascade.n())
            .fix("k_hours", cascade.k())
            .fix("lag_hours", lag_hours);
        let fit = rest
            .method(Search::LeastSquares)
            .start("gain", 1.0)
            .fit(&sample.records(), watch)
            .map_err(blame_settings)?;
        Ok((fit.cost(), fit.into()))
    };
    let (low, high) = recipe.bounds("lag_hours").unwrap_or((0.0, 0.0));
    let others = (1..=LAGS)
        .filter(|_| low < high)
        .map(|place| low + (high - low) * f64::from(place) / f64::from(LAGS));
    let mut best = estimate(low)?;
    for lag_hours in others {
        match estimate(lag_hours) {
            Ok(found) if found.0 < best.0 => best = found,
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            // A lag beyond the flood's own leaves no moments.
            _ => {}
        }
    }
    let mut found = best.1;
    found.fitted_parameters += 2 + usize::from(low < high);
    for flood in &sample.floods {
        let flows: Vec<f64> = flood.observed[flood.simulated()]
            .iter()
            .copied()
            .filter(|flow| !flow.is_nan())
            .collect();
        if let [first, .., last] = flows[..]
            && last - first > 0.05 * (flows.iter().copied().fold(first, f64::max) - first)
        {
            found.warnings.push(format!("{}: the outflow ends well above its start, and {method} needs whole floods; least squares does not", flood.reach.name()));
        }
    }
    Ok(found)
}

/// The inflow `steps` later, steady before it begins.
fn delayed(inflow: &[f64], steps: f64) -> Vec<f64> {
    let at = |t: usize| {
        let [now, before] =
            [0, 1].map(|back| inflow[t.saturating_sub((steps as usize).saturating_add(back))]);
        now + steps.fract() * (before - now)
    };
    (0..inflow.len()).map(at).collect()
}

/// The Volterra cascade by Napiórkowski's (1986) five steps.
pub(super) fn five_steps(recipe: &Recipe, sample: &Sample, watch: Watch) -> Result<Found, Error> {
    recipe.allow_only("five-step", &["n"], &["base_flow"], &[Initial::Steady])?;
    let method = match recipe.bounds("n") {
        Some((low, high)) => FiveSteps::new().reservoirs(low.ceil() as usize..=high as usize),
        None => FiveSteps::new(),
    };
    let fit = method.fit(&sample.observations(recipe, &sample.targets(0.0))?, watch)?;
    Ok(Found::solved(fit.model, 3))
}

/// Tabulated Volterra kernels, which hold any lag within them.
pub(super) fn kernels(recipe: &Recipe, sample: &Sample, watch: Watch) -> Result<Found, Error> {
    let (kind, options) = (recipe.kind, &recipe.options);
    recipe.allow_only(
        kind.name(),
        &["gain"],
        &["base_flow", "offset"],
        &[Initial::Steady],
    )?;
    if !matches!(recipe.method(), Method::Auto | Method::LeastSquares) {
        return Err(Error::usage(
            "method",
            format!(
                "{kind} is solved by least squares, not by {}",
                recipe.method()
            ),
        ));
    }
    let offset = recipe.bounds("offset").map_or(0.0, |bounds| bounds.0);
    let (low, high) = recipe.bounds("gain").unwrap_or((0.01, 100.0));
    let targets = sample.targets(offset);
    let observations = sample.observations(recipe, &targets)?.gain(low..=high);
    let names: Vec<&str> = sample.inflows.iter().map(String::as_str).collect();
    let fit = options.kernels.identify(
        kind,
        &observations,
        &names,
        sample.floods[0].reach.unit(),
        watch,
    )?;
    let solved = Found::solved(
        fit.model.with(&[("offset", offset)])?,
        fit.diagnostics.unknowns,
    );
    Ok(Found {
        warnings: fit.warnings.clone(),
        kernels: Some(fit),
        ..solved
    })
}
