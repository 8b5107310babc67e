//! A catchment's model: fitted to its storms, or described where there is no gauge.

use std::path::Path;

use reachcast_calibrate::storms::{Catchment, DesignLoss, Loss, LossRule};
use reachcast_gauges::Settings;
use reachcast_models::{Model, Named};
use serde::{Deserialize, Serialize};

use super::given_hydrograph::GivenHydrograph;
use crate::text::four_digits;
use crate::{Error, files};

/// The `kind` of its file.
const KIND: &str = "storm";
const LOSSES: [&str; 5] = [
    "phi_mm_per_h",
    "runoff_coefficient",
    "curve_number",
    "initial_loss_mm",
    "constant_loss_mm_per_h",
];
const SHAPES: [&str; 3] = ["n", "k_hours", "lag_hours"];

/// What turns rain on a catchment into flow.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StormModel {
    pub(super) area_km2: f64,
    /// Of the calibration storms together, if there were any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) phi_mm_per_h: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) runoff_coefficient: Option<f64>,
    /// The rule under which the response was fitted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) loss: Option<LossRule>,
    /// The highest direct runoff of the storms that it was fitted to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) fitted_peak_m3s: Option<f64>,
    /// From excess rain as a flow to direct runoff.
    pub(super) response: Model,
    /// What `response` was made of, which gives it for rain of any other step too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) unit_hydrograph: Option<GivenHydrograph>,
    /// The loss and the base flow of a design storm that is given none of its own.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(super) design: Named,
}

fn refusal(reason: impl ToString) -> Error {
    Error::usage("set", reason)
}

fn value_of(set: &[(&str, f64)], name: &str) -> Option<f64> {
    set.iter().find(|pair| pair.0 == name).map(|pair| pair.1)
}

impl StormModel {
    #[doc(hidden)]
    pub const PARAMETERS: &[&str] = &[
        "area_km2",
        SHAPES[0],
        SHAPES[1],
        SHAPES[2],
        "duration_hours",
        LOSSES[0],
        LOSSES[1],
        LOSSES[2],
        LOSSES[3],
        LOSSES[4],
        "base_flow",
    ];

    /// A catchment with no gauge: Nash's unit hydrograph from `area_km2`, `n` and `k_hours` in `set`,
    /// or the table in the file `unit_hydrograph`.
    ///
    /// That table has the time since the rain began, and a flow whose header states the unit depth,
    /// as in `flow_m3s_per_mm` or `flow (cfs/in)`. Its rain lasts `duration_hours`, by default its step.
    /// With `area_km2` only its shape counts. `set` may also hold `lag_hours`, and the loss and base
    /// flow that [`route`](Self::route) uses unless it is given others.
    ///
    /// # Errors
    /// [`Error::Usage`] for a parameter that is missing, unknown or impossible, and [`Error::Gauges`]
    /// or [`Error::Data`] for the table.
    ///
    /// # Examples
    /// ```
    /// use reachcast::gauges::{Axis, Column, Settings, Table};
    /// use reachcast::storms::StormModel;
    ///
    /// let set = [("area_km2", 3.6), ("n", 1.0), ("k_hours", 1.0), ("curve_number", 100.0)];
    /// let model = StormModel::ungauged(&set, None, &Settings::default())?;
    /// let mut rain = Table::new(Axis::elapsed(1.0, 2)?);
    /// rain.push(Column::new("rain_mm", vec![0.0, 10.0]))?;
    /// assert!((model.route("storm", &rain, &[])?.summary.peak - 6.321).abs() < 1e-3);
    /// # Ok::<(), reachcast::Error>(())
    /// ```
    pub fn ungauged(
        set: &[(&str, f64)],
        unit_hydrograph: Option<&Path>,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let table = unit_hydrograph
            .map(|path| GivenHydrograph::read(path, settings))
            .transpose()?;
        let needed = |name: &str| {
            value_of(set, name).ok_or_else(|| match table {
                Some(_) => refusal("the unit hydrograph's header does not say for what depth it is, as in `flow (m3/s per mm)` or `flow (cfs/in)`; say so, or give area_km2"),
                None => refusal(format!("a catchment needs `{name}`: give area_km2, n and k_hours, or its unit hydrograph as --table")),
            })
        };
        let stated_area = table.as_ref().and_then(|table| table.area_km2);
        let bare = Self {
            area_km2: stated_area.map_or_else(|| needed("area_km2"), Ok)?,
            phi_mm_per_h: None,
            runoff_coefficient: None,
            loss: None,
            fitted_peak_m3s: None,
            response: match &table {
                Some(table) => table.response(table.step_hours)?,
                None => Model::nash(needed("n")?, needed("k_hours")?).map_err(refusal)?,
            },
            unit_hydrograph: table,
            design: Named::default(),
        };
        bare.with(set)
    }

    /// The same with the parameters of `set`. A loss in it replaces the whole of the model's own.
    pub(super) fn with(&self, set: &[(&str, f64)]) -> Result<Self, Error> {
        for (place, (name, _)) in set.iter().enumerate() {
            if !Self::PARAMETERS.contains(name) {
                let known = Self::PARAMETERS.join(", ");
                return Err(refusal(format!(
                    "a storm model takes {known}, but no `{name}`"
                )));
            }
            if value_of(&set[..place], name).is_some() {
                return Err(refusal(format!("{name} is given twice")));
            }
        }
        let among = |names: &[&str]| {
            Vec::from_iter(set.iter().copied().filter(|pair| names.contains(&pair.0)))
        };
        let mut model = self.clone();
        model.area_km2 = value_of(set, "area_km2").unwrap_or(self.area_km2);
        Catchment::new(model.area_km2, 1.0).map_err(refusal)?;
        match (&mut model.unit_hydrograph, value_of(set, "duration_hours")) {
            (Some(_), _) if !among(&SHAPES[..2]).is_empty() => {
                return Err(refusal("give either a unit hydrograph, or n and k_hours"));
            }
            (Some(table), Some(hours)) => {
                table.duration_hours = Some(hours);
                model.response = model.response_at(hours)?;
            }
            (None, Some(_)) => {
                return Err(refusal(
                    "duration_hours is for a unit hydrograph that is given as --table",
                ));
            }
            (_, None) => {}
        }
        model.response = model.response.with(&among(&SHAPES)).map_err(refusal)?;

        let (losses, base_flow) = (among(&LOSSES), among(&["base_flow"]));
        let is_kept = |name: &str| {
            if name == "base_flow" {
                base_flow.is_empty()
            } else {
                losses.is_empty()
            }
        };
        let kept = self.design.iter().filter(|(name, _)| is_kept(name));
        let kept = kept.map(|(name, &value)| (name, value));
        model.design = kept
            .chain(losses.iter().chain(&base_flow).copied())
            .collect();
        if !losses.is_empty() {
            model.design_loss()?;
        }
        match model.design.get("base_flow") {
            Some(flow) if !(0.0..1e15).contains(flow) => Err(refusal(format!(
                "base_flow must be zero or more, not {flow:?}"
            ))),
            _ => Ok(model),
        }
    }

    /// The loss that is set, and its rule if it is one that `storms` can fit.
    pub(super) fn design_loss(&self) -> Result<(DesignLoss, Option<LossRule>), Error> {
        let steady = |loss: Loss| (loss.into(), Some(loss.rule()));
        let loss = match LOSSES.map(|name| self.design.get(name).copied()) {
            [Some(rate), None, None, None, None] => Loss::phi(rate).map(steady),
            [None, Some(share), None, None, None] => Loss::coefficient(share).map(steady),
            [None, None, Some(number), initial, None] => {
                DesignLoss::curve_number(number, initial).map(|loss| (loss, None))
            }
            [None, None, None, Some(initial), Some(rate)] => {
                DesignLoss::initial_and_constant(initial, rate).map(|loss| (loss, None))
            }
            _ => {
                let fitted = self.phi_mm_per_h.zip(self.runoff_coefficient).map(|(phi, share)| {
                    let [phi, share] = [phi, share].map(four_digits);
                    format!("; the calibration storms had phi_mm_per_h={phi}, or runoff_coefficient={share}")
                });
                return Err(refusal(format!(
                    "give this storm exactly one loss: phi_mm_per_h, runoff_coefficient, curve_number, or initial_loss_mm with constant_loss_mm_per_h{}",
                    fitted.unwrap_or_default()
                )));
            }
        };
        loss.map_err(refusal)
    }

    /// The response to rain of this step.
    pub(super) fn response_at(&self, step_hours: f64) -> Result<Model, Error> {
        let Some(table) = &self.unit_hydrograph else {
            return Ok(self.response.clone());
        };
        let lag_hours = self.response.branches()[0].lag_hours;
        Ok(table
            .response(step_hours)?
            .with(&[("lag_hours", lag_hours)])?)
    }

    /// Its area, the parameters of its response, and any loss and base flow that it holds.
    pub fn parameters(&self) -> Named {
        let (response, table) = (self.response.parameters(), self.unit_hydrograph.as_ref());
        let is_shown = |name: &str| {
            !["gain", "offset"].contains(&name) && (table.is_none() || name == "lag_hours")
        };
        let response = response.iter().filter(|(name, _)| is_shown(name));
        let rest = response
            .chain(self.design.iter())
            .map(|(name, &value)| (name, value));
        let duration = table.map(|table| ("duration_hours", table.duration_hours()));
        [("area_km2", self.area_km2)]
            .into_iter()
            .chain(duration)
            .chain(rest)
            .collect()
    }

    /// Reads a file that [`save`](Self::save) wrote.
    ///
    /// # Errors
    /// [`Error::Io`], [`Error::SavedFile`] and [`Error::NewerFormat`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::checked(&files::read_text(path.as_ref())?, path.as_ref())
    }

    /// Reads the text of a file.
    ///
    /// # Errors
    /// As [`load`](Self::load).
    pub fn from_json(text: &str) -> Result<Self, Error> {
        Self::checked(text, Path::new("the model"))
    }

    /// The text of its file.
    ///
    /// # Errors
    /// None in practice: a model holds only finite numbers.
    pub fn to_json(&self) -> Result<String, Error> {
        files::to_json(KIND, self)
    }

    pub(crate) fn checked(text: &str, path: &Path) -> Result<Self, Error> {
        let model: Self = files::from_json(text, KIND, path)?;
        Catchment::new(model.area_km2, 1.0).map_err(|cause| Error::saved_file(path, cause))?;
        Ok(model)
    }

    /// Writes it as JSON, atomically.
    ///
    /// # Errors
    /// [`Error::Io`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        files::save(path.as_ref(), KIND, self)
    }

    /// The catchment's area, in km².
    pub fn area_km2(&self) -> f64 {
        self.area_km2
    }

    /// The model from excess rain, as a flow that is held from the start of its step, to direct runoff.
    pub fn response(&self) -> &Model {
        &self.response
    }
}
