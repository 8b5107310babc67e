//! The tables of `network route`.

use reachcast::models::Model;
use reachcast::network::route::{Pond, Summary};

use crate::plot::when;
use crate::table::Table;
use crate::words::{self, number, rough, trimmed};

pub(super) fn tables(summary: &Summary) -> Vec<Table> {
    let unit = words::unit(summary.unit.name());
    let all = Tables { summary, unit };
    vec![
        all.peaks(),
        all.ponds(),
        all.catchments(),
        all.links(),
        all.balance(),
    ]
}

struct Tables<'a> {
    summary: &'a Summary,
    unit: String,
}

impl Tables<'_> {
    fn peaks(&self) -> Table {
        let Summary {
            axis,
            peaks,
            peak_rows,
            hydrographs,
            unit,
            ..
        } = self.summary;
        let volume = |place: usize| {
            let flows = hydrographs.as_ref()?.columns()[place].values().windows(2);
            Some(
                flows.map(|it| 0.5 * (it[0] + it[1])).sum::<f64>()
                    * axis.step().seconds()
                    * unit.to_m3s(),
            )
        };
        let rows = peaks
            .iter()
            .zip(peak_rows)
            .enumerate()
            .map(|(place, ((name, &peak), row))| {
                let time = row.map_or(number(None), |row| when(axis, row as f64));
                vec![
                    name.to_owned(),
                    number(peak),
                    time,
                    cubic_metres(volume(place)),
                ]
            });
        Table::new(
            "Peaks",
            &[
                "Node",
                &format!("Peak ({})", self.unit),
                "Time of the peak",
                "Volume (m³)",
            ],
            rows,
        )
    }

    fn ponds(&self) -> Table {
        let rows = self.summary.ponds.iter().map(|(name, pond)| {
            let [highest, top] = [pond.highest_stage, pond.top_stage]
                .map(|it| level(pond, it).unwrap_or(number(None)));
            let [inflow, outflow] = [pond.peak_inflow, pond.peak_outflow].map(number);
            vec![
                name.to_owned(),
                inflow,
                outflow,
                cubic_metres(Some(pond.highest_storage_m3)),
                highest,
                top,
            ]
        });
        let [inflow, outflow] = ["in", "out"].map(|way| format!("Peak {way} ({})", self.unit));
        Table::new(
            "Ponds",
            &[
                "Pond",
                &inflow,
                &outflow,
                "Most stored (m³)",
                "Highest level",
                "Top of its table",
            ],
            rows,
        )
    }

    fn catchments(&self) -> Table {
        let rows = self.summary.catchments.iter().map(|(name, it)| {
            let figures = [it.area_km2, it.rain_mm, it.excess_mm].map(rough);
            [
                &[name.to_owned()][..],
                &figures,
                &[cubic_metres(Some(it.runoff_m3))],
            ]
            .concat()
        });
        Table::new(
            "Catchments",
            &[
                "Catchment",
                "Area (km²)",
                "Rain (mm)",
                "Excess rain (mm)",
                "Direct runoff (m³)",
            ],
            rows,
        )
    }

    /// What was assumed, so that the result can be checked.
    fn links(&self) -> Table {
        let Summary {
            network,
            models,
            catchments,
            diversions,
            ..
        } = self.summary;
        let row = |(from, to): (usize, usize)| {
            let (name, model) = (&network.names()[from], models.get(from)?);
            let (kind, mut values) = match (catchments.get(name), model) {
                (Some(catchment), _) => ("catchment", parameters(catchment.parameters.iter())),
                (_, Some(model)) => (model.kind().name(), own_parameters(model)),
                (_, None) => ("takes no time", Vec::new()),
            };
            if let Some((_, diversion)) = diversions.iter().find(|it| it.0 == from) {
                values.insert(
                    0,
                    match diversion.highest_inflow() {
                        Some(_) => "diverted by a table".to_owned(),
                        None => format!("share {}", rough(diversion.takes(1.0))),
                    },
                );
            }
            Some(vec![
                name.clone(),
                network.names()[to].clone(),
                kind.to_owned(),
                values.join(", "),
            ])
        };
        Table::new(
            "Models",
            &["From", "To", "Model", "Parameters"],
            network.links().filter_map(row),
        )
        .word_columns(4)
    }

    fn balance(&self) -> Table {
        let Summary {
            balance,
            catchments,
            ..
        } = self.summary;
        let mut volumes = Vec::new();
        let mut inflow = ("From headwaters and lateral inflows", balance.inflow_m3);
        if !catchments.is_empty() {
            let each = catchments
                .iter()
                .map(|(_, it)| [it.rain_m3, it.loss_m3, it.runoff_m3, it.base_flow_m3]);
            let [rain, loss, runoff, base] = each.fold([0.0; 4], |sum, own| {
                std::array::from_fn(|at| sum[at] + own[at])
            });
            volumes.extend([
                ("Rain", rain),
                ("Less what the ground takes", loss),
                ("Less what is still on the catchments", rain - loss - runoff),
                (
                    "Plus base flow and other inflows",
                    (balance.inflow_m3 - runoff).max(base),
                ),
            ]);
            inflow.0 = "Into the river";
        }
        volumes.push(inflow);
        volumes.extend(
            (catchments.is_empty() || balance.gained_m3 != 0.0)
                .then_some(("Added by gains and offsets", balance.gained_m3)),
        );
        volumes.push(("Through the outlets", balance.outflow_m3));
        volumes.push((
            "More in the reaches and ponds at the end",
            balance.stored_m3,
        ));
        volumes.push(("Residual", balance.residual_m3));
        let is_large = balance.inflow_m3.abs() >= 1e4;
        let shown = |m3: f64| {
            if is_large && m3.abs() < 1.0 {
                "0".to_owned()
            } else {
                cubic_metres(Some(m3))
            }
        };
        let rows = volumes
            .into_iter()
            .map(|(name, m3)| vec![name.to_owned(), shown(m3)]);
        let table = Table::new("Water balance", &["Water", "Volume (m³)"], rows);
        match balance.between_samples_m3 {
            0.0 => table,
            m3 => table.note(format!(
                "The outflow is the true one. The hydrographs, which are straight between their times, {} what ponds and channels release by {} m³; a shorter step makes that less.",
                if m3 < 0.0 { "overstate" } else { "understate" },
                cubic_metres(Some(m3.abs()))
            )),
        }
    }
}

pub(super) fn level(pond: &Pond, stage: Option<f64>) -> Option<String> {
    Some(format!("{:.2}\u{a0}{}", stage?, pond.stage_unit.as_ref()?))
}

/// Whole cubic metres in groups of three digits.
fn cubic_metres(m3: Option<f64>) -> String {
    let Some(m3) = m3.filter(|m3| (100.0..1e15).contains(&m3.abs())) else {
        return m3.map_or(number(None), rough);
    };
    let digits = trimmed(m3.abs(), 0);
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    format!(
        "{}{}",
        if m3 < 0.0 { "-" } else { "" },
        groups.join("\u{202f}")
    )
}

fn parameters<'a>(all: impl Iterator<Item = (&'a str, &'a f64)>) -> Vec<String> {
    all.map(|(name, &value)| format!("{name} {}", trimmed(value, 6)))
        .collect()
}

/// Without a lag, a gain or an offset that does nothing.
fn own_parameters(model: &Model) -> Vec<String> {
    let idle = [("lag_hours", 0.0), ("gain", 1.0), ("offset", 0.0)];
    parameters(
        model
            .parameters()
            .iter()
            .filter(|&(name, &value)| !idle.contains(&(name, value))),
    )
}
