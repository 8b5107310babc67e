//! Identifying Volterra kernels, for reaches and for storms.

use std::path::PathBuf;

use reachcast_calibrate::volterra::{
    self, Diagnostics, Expansion, Observations, Ordinates, Regularisation, WeightRule,
};
use reachcast_gauges::{FlowUnit, Span};
use reachcast_models::{Kind, Model};
use serde::Serialize;

use crate::{Error, Watch};

pub(super) const CASCADE: &str = "volterra";
pub(super) const ORDINATES: &str = "volterra-ordinates";
pub(super) const EXPANSION: &str = "volterra-expansion";

/// How to identify the kernels of `volterra-ordinates` and `volterra-expansion`.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct KernelOptions {
    /// How far back the kernels reach, such as 24h (default: chosen by cross-validation)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "DURATION", help_heading = HEADING))]
    pub memory: Option<Span>,
    /// Number of orthonormal functions of volterra-expansion, 1 to 12 (default: by cross-validation)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "N", help_heading = HEADING))]
    pub terms: Option<usize>,
    /// Standard deviation of the measured flow's error, in its unit or as a share such as 2%; the
    /// kernels are smoothed until they fit no closer (default: smoothed by cross-validation)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FLOW|PERCENT", help_heading = HEADING))]
    #[cfg_attr(feature = "frontends", arg(allow_hyphen_values = true))]
    #[cfg_attr(feature = "frontends", serde(deserialize_with = "number_or_text"))]
    pub noise: Option<String>,
    /// Write the kernels of a Volterra model to this CSV file
    #[cfg_attr(feature = "frontends", arg(long, value_name = "FILE", help_heading = HEADING))]
    pub kernels: Option<PathBuf>,
}

#[cfg(feature = "frontends")]
const HEADING: &str = "Volterra kernels";

#[cfg(feature = "frontends")]
fn number_or_text<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Option<String>, D::Error> {
    let value: Option<serde_json::Value> = serde::Deserialize::deserialize(from)?;
    Ok(value.map(|value| {
        value
            .as_str()
            .map_or_else(|| value.to_string(), str::to_owned)
    }))
}

/// A model of identified kernels. It serialises as its diagnostics.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct KernelFit {
    /// How the kernels were found, and how far the data determine them.
    #[serde(flatten)]
    pub diagnostics: Diagnostics,
    /// The model.
    #[serde(skip)]
    pub model: Model,
    /// What to know before using it.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

impl KernelOptions {
    /// Refuses the options that the `model` of this name has no use for.
    ///
    /// # Errors
    /// [`Error::Usage`].
    pub fn check(&self, model: &str) -> Result<(), Error> {
        let uses: [(_, _, &[&str]); 4] = [
            ("memory", self.memory.is_some(), &[ORDINATES, EXPANSION]),
            ("terms", self.terms.is_some(), &[EXPANSION]),
            ("noise", self.noise.is_some(), &[ORDINATES, EXPANSION]),
            (
                "kernels",
                self.kernels.is_some(),
                &[CASCADE, ORDINATES, EXPANSION],
            ),
        ];
        for (option, given, models) in uses {
            if given && !models.contains(&model) {
                let reason = format!("is for --model {}, not {model}", models.join(" or "));
                return Err(Error::usage(option, reason));
            }
        }
        if self.memory == Some(Span::ZERO) {
            return Err(Error::usage("memory", "must be above zero, as in 24h"));
        }
        if self.terms.is_some_and(|terms| !(1..=12).contains(&terms)) {
            return Err(Error::usage("terms", "must be from 1 to 12"));
        }
        self.regularisation(FlowUnit::default()).map(drop)
    }

    fn regularisation(&self, unit: FlowUnit) -> Result<Regularisation, Error> {
        let Some(text) = self.noise.as_deref().map(str::trim) else {
            return Ok(Regularisation::CrossValidation);
        };
        let percent = text.strip_suffix('%');
        match percent.unwrap_or(text).trim().parse::<f64>() {
            Ok(share @ 0.0..=100.0) if percent.is_some() => {
                Ok(Regularisation::RelativeNoise(share / 100.0))
            }
            Ok(flow @ 0.0..1e15) if percent.is_none() => {
                Ok(Regularisation::Noise(flow * unit.to_m3s()))
            }
            _ => Err(Error::usage(
                "noise",
                format!("`{text}` is neither a flow of zero or more nor a share such as 2%"),
            )),
        }
    }

    /// Identifies a model of this `kind`, `volterra-ordinates` or `volterra-expansion`, whose
    /// inflows have these `names`. `unit` is that of the noise.
    ///
    /// # Errors
    /// [`Error::Usage`] for the noise, [`Error::Model`] for another kind, [`Error::Kernels`] and
    /// [`Error::Cancelled`].
    pub fn identify(
        &self,
        kind: Kind,
        data: &Observations,
        names: &[&str],
        unit: FlowUnit,
        watch: Watch,
    ) -> Result<KernelFit, Error> {
        let rule = self.regularisation(unit)?;
        let memory = self.memory.map(Span::hours);
        let found = if kind.name() == EXPANSION {
            let method = Expansion::new().regularisation(rule);
            let method = memory.into_iter().fold(method, Expansion::memory_hours);
            let method = self.terms.into_iter().fold(method, Expansion::terms);
            method.identify(data, watch)
        } else {
            let method = Ordinates::new().regularisation(rule);
            let method = memory.into_iter().fold(method, Ordinates::memory_hours);
            method.identify(data, watch)
        }?;
        let parts = names.iter().zip(&found.kernels).zip(&found.gains);
        let parts: Vec<_> = parts
            .map(|((name, kernels), gain)| (*name, kernels, *gain))
            .collect();
        let mut warnings = self.cautions(&found.diagnostics, unit);
        let (count, lags) = (found.diagnostics.count, found.kernels[0].first().len());
        if count < 3 * lags {
            warnings.push(format!(
                "only {count} outflows stand against a memory of {lags} steps, so a close fit proves little; check the model on another flood"
            ));
        }
        // A kernel that is still high at its end has been cut off.
        let cut_off = |kernels: &reachcast_models::Kernels| {
            let highest = kernels.first().iter().copied().fold(0.0, f64::max);
            kernels
                .first()
                .last()
                .is_some_and(|last| *last > 0.25 * highest)
        };
        if found.kernels.iter().any(cut_off) {
            warnings.push(format!(
                "the first kernel has not died away at the end of its memory of {} h; try a longer --memory",
                found.diagnostics.memory_hours
            ));
        }
        Ok(KernelFit {
            model: Model::from_kernels(kind.name(), &parts)?,
            diagnostics: found.diagnostics,
            warnings,
        })
    }

    fn cautions(&self, found: &Diagnostics, unit: FlowUnit) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(noise) = &self.noise
            && found.weight_rule != WeightRule::Discrepancy
        {
            warnings.push(format!(
                "no kernels fit as closely as a --noise of {noise}, so cross-validation chose the smoothing; the RMSE is {} {unit}",
                crate::text::four_digits(found.rmse / unit.to_m3s())
            ));
        }
        if let (Some(noise), Some(unseen)) = (&self.noise, found.cross_validation_rmse)
            && found.rmse > 2.0 * unseen
        {
            warnings.push(format!(
                "a --noise of {noise} smooths away much of the signal: without it, kernels predict unseen data with an RMSE of {} {unit}",
                crate::text::four_digits(unseen / unit.to_m3s())
            ));
        }
        if found.undetermined > 0 {
            let what = found.terms.map_or("ordinates", |_| "coefficients");
            warnings.push(format!(
                "the data cannot determine {} of the {} {what}, which only the constraints and the smoothing set; the outflow may be sound, but the kernels' shapes are no evidence",
                found.undetermined, found.unknowns
            ));
        }
        warnings
    }
}

impl From<volterra::Error> for Error {
    fn from(cause: volterra::Error) -> Self {
        match cause {
            volterra::Error::Cancelled => Self::Cancelled,
            cause => Self::Kernels(cause),
        }
    }
}
