//! The plots of a forecast: its past and its band, in levels wherever those are known.

use reachcast::forecast::Banded;
use reachcast::gauges::Quantity;

use super::alarm::Level;
use super::forecast::View;
use super::{SMALL, drivers};
use crate::colours::{BLUE, GREY, INK, INNER_BAND, MUTED, OUTER_BAND};
use crate::plot::{Figure, Panel, Series};
use crate::words::{rough, shortened, trimmed};

/// The most letters of a warning level's name that fit in a plot on a phone.
const NAME_LETTERS: usize = 22;

/// A forecast and the ends of its band, as stages or in what the gauge measures.
pub fn parts(value: &Banded, in_stages: bool) -> [f64; 3] {
    let stages = value.stages.filter(|_| in_stages);
    stages.map_or([value.value(), value.lower, value.upper], |it| {
        [it.stage, it.stage_lower, it.stage_upper]
    })
}

impl View<'_> {
    /// Whether it is of flows, and has a rating.
    pub fn has_stages(&self) -> bool {
        self.forecast.stage_unit.is_some() && !self.forecast.backdrop.stages.is_empty()
    }

    /// The recent readings, and the value at the issue time, which may be an estimate.
    pub fn readings(&self, in_stages: bool) -> (&[f64], f64) {
        let forecast = self.forecast;
        let own = forecast
            .recent
            .columns()
            .last()
            .map_or(&[][..], |it| it.values());
        match in_stages {
            true => (&forecast.backdrop.stages, forecast.backdrop.stage_now),
            false => (own, forecast.now()),
        }
    }

    pub fn height(level: &Level, in_stages: bool) -> f64 {
        let stage = level.threshold.stage.filter(|_| in_stages);
        stage.unwrap_or(level.threshold.value())
    }

    /// The recent past, the forecast before, this one in its band, the warning levels and the crest.
    pub fn fan(&self, height: f64) -> Figure {
        let panels = drivers::rain(self.forecast, &self.past()).into_iter();
        self.figure(panels.chain([self.fan_panel(height, self.has_stages())]))
    }

    pub fn flow_fan(&self, height: f64) -> Figure {
        self.figure([self.fan_panel(height, false)])
    }

    fn figure(&self, panels: impl IntoIterator<Item = Panel>) -> Figure {
        let steps = self.past().start..self.future().end;
        let figure = Figure::over_time(self.forecast.recent.axis(), steps);
        panels.into_iter().fold(figure, Figure::panel)
    }

    fn fan_panel(&self, height: f64, in_stages: bool) -> Panel {
        let (forecast, past, future) = (self.forecast, self.past(), self.future());
        let ((observed, present), now) = (self.readings(in_stages), self.now as f64);
        let edge =
            |part: usize| self.along(present, move |lead| parts(&lead.value, in_stages)[part]);
        let mut panel = match forecast.stage_unit.filter(|_| in_stages) {
            Some(unit) => drivers::panel(Quantity::Level, unit, height),
            None => drivers::panel(forecast.quantity, &self.unit, height),
        };
        panel = panel.with(Series::band(
            "90 % band",
            OUTER_BAND,
            future.clone(),
            edge(1),
            edge(2),
        ));
        if !in_stages {
            panel = panel
                .with(self.quantiles())
                .with(drivers::inflows(forecast, &past));
        }
        let previous = forecast.backdrop.previous.as_ref().and_then(|previous| {
            let values = if in_stages {
                &previous.stages
            } else {
                &previous.values
            };
            let (ago, now) = (previous.steps_ago, self.now);
            let steps = (now + 1).saturating_sub(ago).max(past.start)
                ..(now + 1 + values.len()).checked_sub(ago)?.min(future.end);
            let line = Series::line("Previous forecast", MUTED, steps, |at| {
                values[at + ago - now - 1]
            });
            Some(line.dashed("2 4"))
        });
        // The line of a blind forecast would pass for an all-clear.
        let line =
            (!self.is_blind()).then(|| Series::line("Forecast", BLUE, future, edge(0)).width(2.4));
        let panel = panel
            .with([Series::rule("", GREY, [(now, f64::MIN), (now, f64::MAX)])])
            .note(now, None, MUTED, "Issued")
            .with(previous)
            .with([Series::line("Observed", INK, past, |at| observed[at]).width(2.0)])
            .with(line);
        self.with_crests(self.with_levels(panel, in_stages), in_stages)
    }

    /// The levels up to the first that nothing reaches: higher ones would flatten the plot.
    fn with_levels(&self, mut panel: Panel, in_stages: bool) -> Panel {
        let [first, last] = [self.past().start, self.future().end - 1].map(|at| at as f64);
        let past = self.readings(in_stages).0[self.past()].iter().copied();
        let highest = past.fold(parts(&self.forecast.crest.value, in_stages)[2], f64::max);
        for level in &self.levels {
            let (y, threshold) = (Self::height(level, in_stages), level.threshold);
            let rule = Series::rule("", level.colour(), [(first, y), (last, y)]);
            let name = shortened(
                threshold.name.as_deref().unwrap_or("Threshold"),
                NAME_LETTERS,
            );
            let label = format!("{name} {}", self.level_value(threshold, in_stages));
            panel = panel
                .with([rule.dashed("6 5")])
                .note(first, Some(y), level.colour(), label);
            if y > highest {
                break;
            }
        }
        panel
    }

    fn with_crests(&self, mut panel: Panel, in_stages: bool) -> Panel {
        let crests = [Some(&self.forecast.next_crest), self.forecast.later_crest()];
        for crest in crests
            .into_iter()
            .flatten()
            .filter(|it| !it.passed && !self.is_blind())
        {
            let (x, [y, lower, upper]) =
                (self.position(&crest.time), parts(&crest.value, in_stages));
            let times = [&crest.earliest, &crest.latest].map(|time| (self.position(time), y));
            let word = match (crest.still_rising, self.is_unseen()) {
                (true, _) => "Still rising:",
                (_, true) => "At least",
                _ => "Crest",
            };
            let figure = if in_stages {
                trimmed(y, 2)
            } else {
                self.rough(y)
            };
            panel = panel
                .with([
                    Series::rule("", INK, [(x, lower), (x, upper)]),
                    Series::rule("", INK, times),
                    Series::dots("", INK, [(x, y)]),
                ])
                .note(x, Some(y), INK, format!("{word} {figure}"));
        }
        panel
    }

    /// The innermost even pair of the quantiles as a band, and the others as lines.
    fn quantiles(&self) -> Vec<Series> {
        let names = self
            .forecast
            .leads
            .iter()
            .take(1)
            .flat_map(|lead| lead.quantiles.iter());
        let levels: Vec<(&str, f64)> = names
            .filter_map(|(name, _)| Some((name, name.parse().ok()?)))
            .collect();
        let flows = |name| {
            self.along(self.forecast.now(), move |lead| {
                lead.quantiles.get(name).copied().unwrap_or(f64::NAN)
            })
        };
        let mut pairs = levels
            .iter()
            .rev()
            .filter(|(_, level)| 0.05 < *level && *level < 0.5)
            .filter_map(|low| {
                Some([
                    low,
                    levels
                        .iter()
                        .find(|high| (high.1 + low.1 - 1.0).abs() < 1e-9)?,
                ])
            });
        let (inner, mut series) = (pairs.next(), Vec::new());
        if let Some([low, high]) = inner {
            let name = format!("{} % band", rough(100.0 * (high.1 - low.1)));
            series.extend(Series::band(
                &name,
                INNER_BAND,
                self.future(),
                flows(low.0),
                flows(high.0),
            ));
        }
        let others = levels
            .iter()
            .filter(|level| inner.is_none_or(|pair| !pair.contains(level)));
        series.extend(others.map(|(name, level)| {
            Series::line(
                &format!("{} % quantile", rough(100.0 * level)),
                BLUE,
                self.future(),
                flows(name),
            )
            .width(0.9)
            .dashed("2 3")
        }));
        series
    }

    pub fn chances(&self) -> Option<Figure> {
        let open = self
            .levels
            .iter()
            .filter(|it| !it.threshold.already_above && !self.is_blind());
        let lines = open.map(|level| {
            let chances = [&[0.0], &level.threshold.probability_by_lead[..]].concat();
            let (name, steps) = (
                self.level(level.threshold),
                self.now..self.now + chances.len(),
            );
            Series::line(&name, level.colour(), steps, |at| {
                100.0 * chances[at - self.now]
            })
            .width(2.0)
        });
        let lines = Some(lines.collect::<Vec<_>>()).filter(|lines| !lines.is_empty())?;
        let panel = Panel::new("Chance of having passed it by then (%)", SMALL - 20.0);
        let figure = Figure::over_time(self.forecast.recent.axis(), self.future());
        Some(figure.panel(panel.including(&[0.0, 100.0]).with(lines)))
    }
}
