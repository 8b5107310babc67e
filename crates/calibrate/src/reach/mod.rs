//! Fitting a model to the records of a reach.

mod auto;
mod choices;
mod columns;
mod correlations;
mod descent;
mod global;
mod group;
mod guesses;
mod kge;
mod levels;
mod point;
mod problem;
mod range;
mod record;
mod scales;
mod space;
mod uncertainty;

use reachcast_models::plumbing::Limits;
use reachcast_models::{Initial, Kind, Model, Named, Sampling};
use reachcast_statespace::simd::Level;

pub use choices::{Method, Objective};
pub use levels::LevelFit;
pub use record::Record;

use self::columns::Runner;
use self::problem::Problem;
use self::space::Space;
use crate::{Error, LevenbergMarquardt, Watch, optimise};

/// The seed of a search that is given none.
pub const DEFAULT_SEED: u64 = 1;

/// What to fit, and how. See the [crate's example](crate).
///
/// Parameters that are neither fixed nor bounded get a range from the records. `lag_hours` and
/// `gain` are fitted too, except for `muskingum`; `offset` only when it is given a range. With
/// several inflows a name is `<inflow>.k_hours`, or a bare `k_hours` for all of them.
#[derive(Clone, Debug)]
pub struct Calibration {
    kind: Kind,
    step_hours: f64,
    inflows: Option<Vec<String>>,
    ranges: Vec<(String, (f64, f64))>,
    starts: Vec<(String, f64)>,
    sampling: Sampling,
    initial: Initial,
    method: Method,
    objective: Objective,
    seed: u64,
    one_step: bool,
    whole_n: bool,
    textbook: bool,
    assess: bool,
    /// That of the starts, if a search of nearly the same records found them.
    earlier_cost: Option<f64>,
    level: Level,
}

impl Calibration {
    /// Fits a model of this kind to records with a step of `step_hours`.
    pub fn new(kind: Kind, step_hours: f64) -> Self {
        Self {
            kind,
            step_hours,
            inflows: None,
            ranges: Vec::new(),
            starts: Vec::new(),
            sampling: Sampling::default(),
            initial: Initial::default(),
            method: Method::default(),
            objective: Objective::default(),
            seed: DEFAULT_SEED,
            one_step: false,
            whole_n: false,
            textbook: kind.is_textbook(),
            assess: true,
            earlier_cost: None,
            level: Level::new(),
        }
    }

    /// Names the inflows. By default a lone one is `inflow`, and several are `1`, `2` and so on.
    #[must_use]
    pub fn inflows(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            inflows: Some(names.into_iter().map(Into::into).collect()),
            ..self
        }
    }

    /// Holds a parameter at `value`.
    #[must_use]
    pub fn fix(self, name: &str, value: f64) -> Self {
        self.bound(name, value, value)
    }

    /// Searches a parameter from `low` to `high`.
    #[must_use]
    pub fn bound(mut self, name: &str, low: f64, high: f64) -> Self {
        self.ranges.retain(|(known, _)| known != name);
        self.ranges.push((name.to_owned(), (low, high)));
        self
    }

    /// Starts the search with a parameter at `value`, or as near as its range allows.
    #[must_use]
    pub fn start(mut self, name: &str, value: f64) -> Self {
        self.starts.retain(|(known, _)| known != name);
        self.starts.push((name.to_owned(), value));
        self
    }

    /// Holds the number of reservoirs at `n`.
    #[must_use]
    pub fn reservoirs(self, n: usize) -> Self {
        self.fix("n", n as f64)
    }

    /// Uses the observed outflow as [`Model::simulate`] and the `calibrate` command do: the GNM
    /// starts from its derivatives, and the DGNM and the HDGNM are fitted one step ahead. Without
    /// this, every model starts steady and runs freely. These three then need a single inflow.
    #[must_use]
    pub fn use_observed_outflow(self) -> Self {
        let kind = self.kind;
        self.initial(kind.default_initial())
            .one_step(kind.runs_one_step())
    }

    /// What the inflow does between samples; linear by default.
    #[must_use]
    pub fn sampling(self, sampling: Sampling) -> Self {
        Self { sampling, ..self }
    }

    /// How each record starts; steady by default.
    #[must_use]
    pub fn initial(self, initial: Initial) -> Self {
        Self { initial, ..self }
    }

    /// How to search; [`Method::Auto`] by default.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// What to make best; RMSE by default.
    #[must_use]
    pub fn objective(self, objective: Objective) -> Self {
        Self { objective, ..self }
    }

    /// The seed of the search.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Whether to fit forecasts one step ahead from the observed outflow (`dgnm` and `hdgnm`).
    #[must_use]
    pub fn one_step(self, one_step: bool) -> Self {
        Self { one_step, ..self }
    }

    /// Whether `n` must be whole also where the model allows a fraction.
    #[must_use]
    pub fn whole_n(self, whole_n: bool) -> Self {
        Self { whole_n, ..self }
    }

    /// Whether `lag_hours` and `gain` stay at 0 and 1 unless they are given ranges.
    #[must_use]
    pub fn textbook(self, textbook: bool) -> Self {
        Self { textbook, ..self }
    }

    /// Whether to work out standard errors and the warnings that follow from them; yes by default.
    #[must_use]
    pub fn standard_errors(self, assess: bool) -> Self {
        Self { assess, ..self }
    }

    /// Lets [`Method::Auto`] go on from the `model` and `cost` that it found on nearly the same records.
    #[doc(hidden)]
    #[must_use]
    pub fn after(mut self, model: &Model, cost: f64) -> Self {
        self.earlier_cost = Some(cost);
        let parameters = model.parameters();
        (parameters.iter()).fold(self, |all, (name, &value)| all.start(name, value))
    }

    /// Runs the models on another instruction set.
    #[doc(hidden)]
    #[must_use]
    pub fn level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Fits one model to all of `records`, which are separate floods or periods of one reach.
    ///
    /// # Errors
    /// [`Error::Model`] for an unknown parameter, a bound outside its limits, a bad inflow or a run
    /// that the model cannot do; [`Error::Range`]; [`Error::Shape`];
    /// [`Error::TooFewObservations`]; [`Error::UndefinedObjective`]; and [`Error::Search`] when no
    /// candidate has a score, a grid has over four parameters, or `watch` cancels.
    pub fn fit(&self, records: &[Record], watch: Watch) -> Result<Fit, Error> {
        // From inside the pool, sharing out a small batch costs no waking of threads.
        rayon::scope(|_| self.fit_in_pool(records, watch))
    }

    /// Fits the model to one `inflow` and its `outflow` (m³/s), unwatched.
    ///
    /// # Errors
    /// As [`Calibration::fit`].
    pub fn fit_flows(&self, inflow: &[f64], outflow: &[f64]) -> Result<Fit, Error> {
        self.fit(&[Record::new(&[inflow], outflow)], &crate::unwatched)
    }

    fn fit_in_pool(&self, records: &[Record], watch: Watch) -> Result<Fit, Error> {
        let inflows = self.checked_inflows(records)?;
        let runner = Runner::new(self, records, watch);
        // A first space, with no scales, shows whether any range must come from the records.
        let mut space = Space::new(
            self,
            &inflows,
            scales::of_flows(records, self),
            runner.mean(),
        )?;
        let needed = space.free_count().max(1);
        if runner.count() < needed {
            return Err(Error::TooFewObservations {
                found: runner.count(),
                needed,
            });
        }
        if space.needs_travel_time() || !(self.has_start() || self.is_blind()) {
            space = Space::new(
                self,
                &inflows,
                scales::with_travel_times(records, &runner),
                runner.mean(),
            )?;
        }
        let problem = Problem::new(self, &runner, &space)?;
        problem.probe()?;

        let (found, converged) = match self.method {
            Method::Auto => auto::search(problem)?,
            Method::LeastSquares => {
                let start = guesses::best_start(problem)?;
                let (found, converged) =
                    descent::descend(problem, LevenbergMarquardt::default(), None, vec![start])?
                        .remove(0);
                if problem.space.has_whole_choices() {
                    auto::climb_orders(problem, found)?
                } else {
                    (found, converged)
                }
            }
            Method::SceUa | Method::Genetic | Method::Grid => global::search(problem)?,
        };
        if !found.cost.is_finite() {
            return Err(optimise::Error::no_defined_candidate(runner.evaluations()).into());
        }
        let (mut point, cost, evaluations) = (found.point, found.cost, runner.evaluations());
        space.sort_interchangeable(&mut point);
        let mut warnings = uncertainty::bound_warnings(&space, &point);
        if !converged {
            warnings.push(format!(
                "{} stopped at its limit of evaluations, perhaps short of the optimum",
                self.method
            ));
        }
        let mut standard_errors = Named::default();
        if self.assess {
            standard_errors = uncertainty::standard_errors(problem, &point, &mut warnings)?;
        }
        let model = Model::from_branches(self.kind, inflows, point.branches, point.offset)?;
        Ok(Fit {
            cost,
            model,
            standard_errors,
            evaluations,
            warnings,
        })
    }

    fn has_start(&self) -> bool {
        self.method == Method::LeastSquares && !self.starts.is_empty()
    }

    /// Whether the method needs only ranges, and no guess.
    fn is_blind(&self) -> bool {
        matches!(self.method, Method::SceUa | Method::Genetic | Method::Grid)
    }

    /// Whether the observed outflow feeds the run, so that gain is no mere factor on the result.
    fn is_coupled(&self) -> bool {
        self.one_step || self.initial.needs_outflow()
    }

    /// The names of the inflows, once the records are known to suit them and the model.
    fn checked_inflows(&self, records: &[Record]) -> Result<Vec<String>, Error> {
        for step_hours in records
            .iter()
            .filter_map(|record| record.step_hours)
            .chain([self.step_hours])
        {
            Limits::Positive.check(|| "step_hours".to_owned(), step_hours)?;
        }
        let refuse = |what| Err(self.kind.unsupported(what).into());
        if self.kind.needs_table() {
            return refuse("be calibrated: its table says all about it, so give that to route");
        }
        if self.kind.is_tabulated() {
            return refuse("be searched for: its kernels are solved for, by the volterra module");
        }
        let names = self.inflows.clone().unwrap_or_else(|| {
            match records.first().map_or(1, |r| r.inflows.len()) {
                1 => vec!["inflow".to_owned()],
                count => (1..=count).map(|place| place.to_string()).collect(),
            }
        });
        for (place, record) in records.iter().enumerate() {
            let even = record
                .inflows
                .iter()
                .all(|inflow| inflow.len() == record.outflow.len());
            if !even || names.is_empty() || record.inflows.len() != names.len() {
                return Err(Error::Shape {
                    record: place,
                    inflows: names.len().max(1),
                });
            }
            for (name, inflow) in names.iter().zip(&record.inflows) {
                self.kind.check_inflow(name, inflow)?;
            }
        }
        match (names.len() > 1, self.one_step, self.initial.needs_outflow()) {
            (true, true, _) => {
                refuse("run one step ahead with several inflows; ask for a free run")
            }
            (true, _, true) => refuse("start from observed outflow with several inflows"),
            _ => Ok(names),
        }
    }
}

/// A fitted model, and how far to trust its parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct Fit {
    model: Model,
    cost: f64,
    standard_errors: Named<Option<f64>>,
    evaluations: u64,
    warnings: Vec<String>,
}

impl Fit {
    /// The best model found.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// What the search minimised: the mean squared error in (m³/s)², or `(1 − KGE)²`.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The standard error of each fitted parameter, allowing for residuals that are autocorrelated
    /// and larger in floods. There is none for a whole number, a parameter on its bound, or one
    /// that the data cannot determine.
    pub fn standard_errors(&self) -> &Named<Option<f64>> {
        &self.standard_errors
    }

    /// The runs of the model that the search took.
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// Parameters on their bounds or undetermined, and a search that was cut short.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
