//! One run over the stations of a river. A reach is a river of one.

use std::path::Path;

use reachcast_forecast::{Forecaster, FutureInflow, Reliability};
use reachcast_gauges::{Axis, Clock, Span};

use super::gauge_scale::{Mark, Scale};
use super::issue::{Asked, Order, issue};
use super::limit::Limit;
use super::outcome::Forecast;
use super::relay::{Turn, in_order, share_of};
use super::site::{Feed, Site};
use super::state::refusal;
use super::station::{Fit, Station, fresh_start};
use super::timing::{LONGEST_SILENCE, Moment, Rows, hours, present};
use crate::data::{Gauge, Role};
use crate::text::four_digits;
use crate::{Error, Watch};

/// What is asked of one site.
#[derive(Clone, Default)]
pub(crate) struct Request {
    pub thresholds: Vec<Limit>,
    pub stages: Vec<Limit>,
    pub max_age: Option<Span>,
}

impl Request {
    pub fn marks(&self, scale: &Scale) -> Result<Vec<Mark>, Error> {
        let thresholds = self.thresholds.iter().map(|it| scale.threshold(it));
        thresholds
            .chain(self.stages.iter().map(|it| scale.stage(it)))
            .collect()
    }

    pub fn has_limits(&self) -> bool {
        !(self.thresholds.is_empty() && self.stages.is_empty())
    }
}

/// When a run is, and what it does with the stations of its state.
pub(crate) struct Timing<'a> {
    pub issued: Option<&'a str>,
    pub validate_from: Option<&'a str>,
    pub future_rain: Option<FutureInflow>,
    pub refit: bool,
    /// For messages.
    pub state: Option<&'a Path>,
}

/// A run that knows its issue time, and whose stations are ready for it.
pub(crate) struct Run<'a> {
    pub feed: Feed,
    pub moment: Moment,
    /// The rows that a fit may use, from the first.
    pub fitted_rows: usize,
    /// Those of the state, to resume or to replace.
    stations: Vec<Station>,
    timing: Timing<'a>,
}

impl<'a> Run<'a> {
    pub fn begin(feed: Feed, stations: Vec<Station>, timing: Timing<'a>) -> Result<Self, Error> {
        let mut run = Self {
            feed,
            moment: Moment::default(),
            fitted_rows: 0,
            stations,
            timing,
        };
        let axis = run.feed.axis.clone();
        for withdrawn in run.stations.iter().flat_map(|it| it.withdrawn(&axis)) {
            run.feed.withdraw(&withdrawn);
        }
        run.find_moment(&axis)?;
        let end = run.timing.validate_from.map(|time| axis.index_from(time));
        let end = (end.transpose()).map_err(|cause| Error::usage("validate-from", cause))?;
        run.fitted_rows = end.unwrap_or(i64::MAX).min(run.moment.issued + 1).max(0) as usize;
        Ok(run)
    }

    fn refuse(&self, reason: impl std::fmt::Display) -> Error {
        refusal(self.timing.state.unwrap_or(Path::new("the state")), reason)
    }

    /// The stations that go on.
    pub fn resumed(&self) -> &[Station] {
        if self.timing.refit {
            &[]
        } else {
            &self.stations
        }
    }

    /// Sets the issue time, and takes out of the stations what is withdrawn or wrongly dated.
    fn find_moment(&mut self, axis: &Axis) -> Result<(), Error> {
        let shift = self.resumed().first().map(|it| it.shift(axis)).transpose();
        let refuse = |cause| self.refuse(format!("the data do not continue this state: {cause}"));
        let shift = shift.map_err(refuse)?.unwrap_or(0);
        let asked = self.timing.issued.map(|time| axis.position(time));
        let asked = (asked.transpose()).map_err(|cause| Error::usage("issued", cause))?;
        let resumed = self.resumed().len();
        let stations = &mut self.stations[..resumed];

        let mut is_tainted = false;
        for station in stations.iter_mut() {
            for withdrawn in &self.feed.ignored {
                is_tainted |= station.withdraw(withdrawn, axis, shift);
            }
        }
        // Rain that fell on a silent river is news, unless the later rows of rain are its future.
        let rain_counts = self.timing.future_rain != Some(FutureInflow::Observed);
        let counts = |gauge: &&Gauge| match gauge.role() {
            Role::Rain => rain_counts,
            role => role != Role::Downstream && !role.is_weather(),
        };
        let mut is_read = vec![false; axis.len()];
        for gauge in self.feed.series.values().filter(counts) {
            let values = gauge.original().values().iter().zip(&mut is_read);
            values.for_each(|(value, is_read)| *is_read |= !value.is_nan());
        }
        let each = stations.iter().flat_map(|it| it.rows(shift, rain_counts));
        let held: Vec<i64> = each
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect();
        let open_from = stations.first().map(|station| station.open_from(shift));
        let rows = Rows {
            name: &self.feed.name,
            axis,
            fed: (0..)
                .zip(is_read)
                .filter(|it| it.1)
                .map(|it| it.0)
                .collect(),
            held: held.clone(),
            open_from,
        };
        let mut moment = rows.moment(asked, present(axis))?;

        let (issued, stray_from) = (moment.issued, moment.stray_from);
        let is_set_back = stray_from.is_some_and(|first| held.last() >= Some(&first));
        if let Some(first) = stray_from {
            stations
                .iter_mut()
                .for_each(|it| it.forget_from(first, shift));
        }
        let is_past = open_from.is_some_and(|open_from| issued < open_from);
        if is_past && !is_set_back {
            let [time, earliest] = [Some(issued), open_from].map(|it| axis.label(it.unwrap_or(0)));
            let reason = format!(
                "the state has moved on to {earliest}, and cannot go back to {time}; leave out --state"
            );
            let state = self.timing.state.unwrap_or(Path::new(&self.feed.name));
            return Err(Error::data(state.display(), reason));
        }
        let is_abandoned = open_from.is_some_and(|from| issued - from > LONGEST_SILENCE)
            && held.last().is_none_or(|&last| last < -LONGEST_SILENCE);
        if is_past || is_abandoned || is_tainted {
            let step = fresh_start(&held, issued);
            for station in stations {
                station.restart(step, axis, shift)?;
            }
            let why = match (is_abandoned, is_tainted) {
                (true, _) => "the state ends long before these data begin",
                (_, true) => "the state had settled on readings that are now withdrawn",
                _ => "the state had settled beyond these data",
            };
            let time = axis.label(step);
            (moment.warnings).push(format!("{why}, so the river starts afresh at {time}"));
        }
        self.moment = moment;
        Ok(())
    }

    /// The station of the state that has this name.
    pub fn earlier(&self, name: &str) -> Option<&Station> {
        self.stations.iter().find(|station| station.name == name)
    }

    /// The forecaster that a site goes on with, if it does.
    pub fn forecaster(&self, name: &str) -> Option<&Forecaster> {
        let station = self.earlier(name).filter(|_| !self.timing.refit)?;
        Some(&station.forecaster)
    }

    /// The times of as many leads as any of the sites may have.
    pub fn leads(&self, sites: &[Site]) -> Result<Axis, Error> {
        let (axis, mut most) = (&self.feed.axis, 0);
        for site in sites {
            let earlier = self.earlier(&site.name).map(|it| &it.forecaster);
            most = most.max(site.recipe.steps(earlier, axis)?);
            most = most.max(site.recipe.fitted_steps(axis)?);
        }
        Ok(axis.window(self.moment.issued + 1, most)?)
    }

    /// Why the feed as a whole is too old for `max_age`, if it is.
    pub fn staleness(&self, max_age: Option<Span>) -> Option<String> {
        let (limit, moment, axis) = (max_age?, &self.moment, &self.feed.axis);
        let age = moment.lateness_hours? + hours(axis, (moment.issued - moment.latest) as usize);
        (age > limit.hours()).then(|| {
            format!(
                "the latest reading, of {}, is {} h old, and --max-age is {limit}; check the feed of data",
                axis.label(moment.latest),
                four_digits(age)
            )
        })
    }

    /// What to know of the feed as a whole.
    pub fn warnings(&self, requests: &[Request]) -> Vec<String> {
        let is_aged = requests.iter().any(|request| request.max_age.is_some());
        let is_unzoned = self.feed.axis.clock() == Clock::Naive && self.timing.issued.is_none();
        let text = "--max-age takes times without a zone as UTC; give their --zone";
        let unzoned = (is_aged && is_unzoned).then(|| text.to_owned());
        self.moment
            .warnings
            .iter()
            .cloned()
            .chain(unzoned)
            .collect()
    }

    /// Checks what is asked of a site, before anything is fitted.
    fn order(&self, site: &Site, request: &Request) -> Result<Order, Error> {
        let station = self.earlier(&site.name).filter(|_| !self.timing.refit);
        if let Some(it) = station
            && let Some(reason) =
                (site.recipe).objection(&it.source, &it.forecaster, &self.feed.axis)?
        {
            return Err(self.refuse(reason));
        }
        if request.max_age.is_some() && self.moment.lateness_hours.is_none() {
            let reason = "needs dates in the data, or --issued";
            return Err(Error::usage("max-age", reason));
        }
        let (saved, unit) = station.map(|it| (&it.forecaster, it.target().unit)).unzip();
        let saved = saved.or(site.recipe.ready(&self.feed.axis)?);
        let scale = site.scale(&self.feed, saved, unit.flatten())?;

        Ok(Order {
            marks: request.marks(&scale)?,
            scale,
            max_age: request.max_age,
        })
    }

    /// The forecast and the next station of each site, or why it has none.
    ///
    /// # Errors
    /// For a request that is wrong, and for a failure of any site that the state holds: it would
    /// stay behind, and could never again feed the others or be fed.
    pub fn issue(
        &self,
        sites: &[Site],
        requests: &[Request],
        asked: &Asked,
        watch: Watch,
    ) -> Result<Vec<Outcome>, Error> {
        let orders = sites.iter().zip(requests);
        let orders = orders.map(|(site, request)| self.order(site, request));
        let watch = &share_of(watch, 1.0 / sites.len() as f64);
        let work = |turn: Turn, order: Order| {
            let (old, mut warnings) = (self.earlier(&turn.site.name), Vec::new());
            let mut station = match old.filter(|_| !self.timing.refit) {
                Some(station) => {
                    warnings.extend(turn.site.recipe.unheeded(&station.forecaster));
                    station.clone()
                }
                None => {
                    let fit = Fit {
                        rows: self.fitted_rows,
                        is_renewal: self.timing.refit,
                        old,
                        above: turn.above,
                        watch,
                    };
                    Station::fit(turn.site, &self.feed, &fit, &mut warnings)?
                }
            };
            let when = (&self.feed, &self.moment);
            let (forecast, handed) = issue(&mut station, &turn, when, &order, asked, warnings)?;
            Ok(((forecast, station), handed))
        };
        let mut outcomes = in_order(sites, orders.collect::<Result<_, _>>()?, work);
        let is_held = |at: usize| self.earlier(&sites[at].name).is_some();
        match (0..sites.len()).find(|&at| outcomes[at].is_err() && is_held(at)) {
            Some(at) => match outcomes.swap_remove(at) {
                Err(Error::Forecast(cause @ reachcast_forecast::Error::Damaged { .. })) => {
                    Err(self.refuse(cause))
                }
                failed => failed.map(|_| Vec::new()),
            },
            None => Ok(outcomes),
        }
    }
}

/// A site's forecast, and its station for the next run.
pub(crate) type Outcome = Result<(Forecast, Station), Error>;

/// Why a forecast counts as a failed run, which only a maximum age makes it do.
pub(crate) fn blindness(forecast: &Forecast, request: &Request) -> Option<String> {
    let limit = request.max_age?;
    let since = forecast.unknown_since.as_ref();
    let since = since.map_or(String::new(), |time| format!(" since {time}"));
    (forecast.status == Reliability::Blind).then(|| {
        format!("the forecast is blind{since}, and --max-age is {limit}; check the feed of data")
    })
}
