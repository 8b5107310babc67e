//! Training the neural network on the held-out errors of the linear blend.
//!
//! Each of a few small networks leaves out its own blocks of the record, and stops early on them.
//! Their forecasts of those blocks set the network's share and the band, and their mean is kept.

use nalgebra::{DMatrix, DMatrixView};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use reachcast_optimise::Watch;

use super::lead::LinearFit;
use super::progress::report;
use crate::band::size::Causes;
use crate::error::Error;
use crate::numbers::{mean, rms};
use crate::regression::linear::shared_terms;
use crate::regression::network::{Linear, Network, NetworkLead, activation, lead_inputs, squashed};
use crate::regression::terms::{Predictors, Term};
use crate::signal::gauge::Scale;

/// A network needs some dozens of floods: so many issue times, over so many travel times.
const LEAST_ISSUES: usize = 5000;
const LEAST_TRAVELS: usize = 200;

const MEMBERS: usize = 4;
/// The record is cut into so many blocks, which the members leave out in turn.
const BLOCKS: usize = 8 * MEMBERS;
const HIDDEN_UNITS: usize = 32;
const BATCH: usize = 192;
/// The steps of training without rain. With the rain so far there is twice as much to learn, and with
/// the rain to come twice as much again.
const STEPS: usize = 1000;
const FIRST_RATE: f32 = 4e-3;
const WEIGHT_DECAY: f32 = 0.1;
/// The steps between two looks at the blocks left out, and the rows drawn from them.
const STEPS_A_CHECK: usize = 100;
const CHECKED_ROWS: usize = 16 * BATCH;

/// The linear blend at one lead, with the causes of each of its errors.
pub(super) struct HeldOut {
    pub fit: LinearFit,
    pub causes: Vec<Causes>,
}

/// The rows of one anchor lead.
struct LeadRows<'a> {
    fit: &'a LinearFit,
    /// The inputs that depend on the lead, row after row.
    inputs: Vec<f32>,
    /// The expected size of each error.
    sizes: Vec<f64>,
    /// The running total of those. Rows are drawn by their size, so floods more often.
    totals: Vec<f64>,
    /// The mean size of a row so drawn.
    drawn_size: f64,
}

struct Table<'a> {
    /// The inputs that all leads share, for each issue time.
    shared: Vec<Vec<f32>>,
    leads: Vec<LeadRows<'a>>,
    inputs: usize,
}

/// A lead's place and a row of it.
type Place = (usize, usize);

impl Table<'_> {
    fn member(&self, (lead, row): Place) -> usize {
        self.leads[lead].fit.chosen[row] * BLOCKS / self.shared.len() % MEMBERS
    }

    fn draw(
        &self,
        random: &mut ChaCha8Rng,
        count: usize,
        is_wanted: impl Fn(Place) -> bool,
    ) -> Vec<Place> {
        let draw = |_| {
            let lead = random.random_range(0..self.leads.len() as u32) as usize;
            let totals = &self.leads[lead].totals;
            let share = random.random::<f64>() * totals[totals.len() - 1];
            (
                lead,
                totals
                    .partition_point(|it| *it < share)
                    .min(totals.len() - 1),
            )
        };
        // Bounded, as one block could hold nearly all of the weight.
        (0..50 * count)
            .map(draw)
            .filter(|it| is_wanted(*it))
            .take(count)
            .collect()
    }

    /// A column for each place: its inputs, then a one for the bias.
    fn columns(&self, places: &[Place]) -> Vec<f32> {
        let mut columns = Vec::with_capacity(places.len() * (self.inputs + 1));
        for &(lead, row) in places {
            let (rows, own) = (&self.leads[lead], self.inputs - self.shared[0].len());
            columns.extend_from_slice(&self.shared[rows.fit.chosen[row]]);
            columns.extend_from_slice(&rows.inputs[row * own..][..own]);
            columns.push(1.0);
        }
        columns
    }

    /// The error over its expected size, and its weight. With the draws, a row counts by its size to
    /// the power 1.5: by the square, as in a mean squared error, a few floods would decide all.
    fn wanted(&self, (lead, row): Place) -> (f32, f32) {
        const MOST_WEIGHT: f64 = 5.0;
        let (rows, size) = (&self.leads[lead], self.leads[lead].sizes[row]);
        let weight = (size / rows.drawn_size).sqrt().min(MOST_WEIGHT);
        ((rows.fit.errors[row] / size) as f32, weight as f32)
    }
}

/// One network's weights.
#[derive(Clone)]
struct Member {
    /// A row for each hidden unit, and a column for each input and the bias.
    hidden: DMatrix<f32>,
    output: Vec<f32>,
}

/// Errors beyond so many expected sizes count linearly (Huber's loss): they are mostly unseen rain.
const HUBER: f32 = 6.0;

impl Member {
    /// The hidden units' sums, and the outputs.
    fn forward(&self, columns: &[f32]) -> (DMatrix<f32>, Vec<f32>) {
        let inputs = self.hidden.ncols();
        let sums = &self.hidden * DMatrixView::from_slice(columns, inputs, columns.len() / inputs);
        let mut parts = self.output.clone();
        let output = |sums: &[f32]| {
            for ((part, sum), weight) in parts.iter_mut().zip(sums).zip(&self.output) {
                *part = weight * activation(*sum);
            }
            parts.iter().sum::<f32>()
        };
        let outputs = sums
            .as_slice()
            .chunks_exact(self.output.len())
            .map(output)
            .collect();
        (sums, outputs)
    }

    fn loss(&self, columns: &[f32], wanted: &[(f32, f32)]) -> f32 {
        let pairs = self.forward(columns).1.into_iter().zip(wanted);
        let each = pairs.map(|(output, (wanted, weight))| {
            let miss = (output - wanted).abs();
            weight * miss.min(HUBER) * (2.0 * miss - miss.min(HUBER))
        });
        each.sum()
    }

    /// The gradient of the loss.
    fn gradient(&self, columns: &[f32], wanted: &[(f32, f32)]) -> Self {
        let (mut sums, outputs) = self.forward(columns);
        let (inputs, mut output) = (self.hidden.ncols(), vec![0.0; self.output.len()]);
        let rows = sums.as_mut_slice().chunks_exact_mut(self.output.len());
        for ((sums, found), (wanted, weight)) in rows.zip(outputs).zip(wanted) {
            let miss = weight * (found - wanted).clamp(-HUBER, HUBER);
            for ((sum, slope), weight) in sums.iter_mut().zip(&mut output).zip(&self.output) {
                let value = activation(*sum);
                *slope += miss * value;
                *sum = miss * weight * value / (2.0 * value - *sum);
            }
        }
        let rows = DMatrixView::from_slice_with_strides(columns, wanted.len(), inputs, inputs, 1);
        let hidden = sums * rows;
        Self { hidden, output }
    }

    fn weights(&mut self) -> [&mut [f32]; 2] {
        [self.hidden.as_mut_slice(), &mut self.output]
    }

    /// Adam with decoupled weight decay and a falling rate, from a network that corrects nothing.
    fn train(table: &Table, member: usize, steps: usize, watch: Watch) -> Result<Self, Error> {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        random.set_stream(member as u64);
        // Each hidden unit starts with a sum of variance one.
        let reach = (3.0 / table.inputs as f32).sqrt();
        let mut network = Self {
            hidden: DMatrix::from_fn(HIDDEN_UNITS, table.inputs + 1, |_, _| {
                random.random_range(-reach..reach)
            }),
            output: vec![0.0; HIDDEN_UNITS],
        };
        let rows = |places: Vec<Place>| {
            let wanted: Vec<(f32, f32)> = places.iter().map(|&it| table.wanted(it)).collect();
            (table.columns(&places), wanted)
        };
        let checked = rows(table.draw(&mut random, CHECKED_ROWS, |it| table.member(it) == member));
        let mut best = (network.loss(&checked.0, &checked.1), network.clone());
        let mut moments = network
            .weights()
            .map(|it| [vec![0.0_f32; it.len()], vec![0.0; it.len()]]);
        for step in 1..=steps {
            let (columns, wanted) =
                rows(table.draw(&mut random, BATCH, |it| table.member(it) != member));
            let mut gradient = network.gradient(&columns, &wanted);
            let rate = FIRST_RATE * (1.0 - (step - 1) as f32 / steps as f32);
            let unbiased =
                (1.0 - 0.99_f32.powi(step as i32)).sqrt() / (1.0 - 0.9_f32.powi(step as i32));
            let each = network
                .weights()
                .into_iter()
                .zip(gradient.weights())
                .zip(&mut moments);
            for ((weights, slopes), [means, squares]) in each {
                for (((weight, slope), mean), square) in
                    weights.iter_mut().zip(&*slopes).zip(means).zip(squares)
                {
                    *mean += 0.1 * (slope + 1e-20 - *mean);
                    *square += 0.01 * (slope * slope + 1e-12 - *square);
                    *weight -= rate * (unbiased * *mean / square.sqrt() + WEIGHT_DECAY * *weight);
                }
            }
            if step % STEPS_A_CHECK == 0 {
                report(watch)?;
                let loss = network.loss(&checked.0, &checked.1);
                if loss < best.0 {
                    best = (loss, network.clone());
                }
            }
        }
        Ok(best.1)
    }
}

/// A network, and its held-out correction of each row of each lead.
type Trained = (Network, Vec<Vec<f64>>);

/// The network with these `terms`, unless the record is too short for one or it corrects nothing.
pub(super) fn fit(
    terms: Vec<Term>,
    issues: &[Predictors],
    leads: &[HeldOut],
    watch: Watch,
) -> Result<Option<Trained>, Error> {
    let span = |(first, last): (&Predictors, &Predictors)| {
        (last.time.row - first.time.row) / first.basin.travel_steps
    };
    let travels = issues.first().zip(issues.last()).map_or(0, span);
    if issues.len() < LEAST_ISSUES || travels < LEAST_TRAVELS || leads.is_empty() {
        return Ok(None);
    }
    let values = |it: &Predictors| shared_terms(&terms, it.on(Scale::Root)).collect();
    let values: Vec<Vec<f64>> = issues.par_iter().map(values).collect();
    let standard = |at: usize| {
        let centre = mean(values.iter().map(|row| row[at]));
        [
            centre,
            rms(values.iter().map(|row| row[at] - centre)).max(1e-9),
        ]
    };
    let (anchors, rows): (Vec<_>, Vec<_>) = leads
        .par_iter()
        .map(|it| lead_rows(&terms, issues, it))
        .unzip();
    let mut network = Network {
        standards: (0..values[0].len()).map(standard).collect(),
        terms,
        anchors,
        hidden: Vec::new(),
        output: Vec::new(),
    };
    let table = Table {
        shared: issues
            .par_iter()
            .map(|it| network.shared_inputs(*it).collect())
            .collect(),
        leads: rows,
        inputs: network.standards.len() + network.anchors[0].sizes.len(),
    };
    let knows_rain = network.terms.contains(&Term::Soil);
    let foresees_rain = network
        .terms
        .iter()
        .any(|it| matches!(it, Term::Coming(..)));
    let steps = STEPS << (usize::from(knows_rain) + usize::from(foresees_rain));
    let members = (0..MEMBERS)
        .into_par_iter()
        .map(|at| Member::train(&table, at, steps, watch));
    let members: Vec<Member> = members.collect::<Result<_, _>>()?;
    for input in 0..=table.inputs {
        let columns = members.iter().map(|member| member.hidden.column(input));
        columns.for_each(|column| network.hidden.extend(column.iter()));
    }
    let outputs = members.iter().flat_map(|member| &member.output);
    network.output = outputs.map(|weight| weight / MEMBERS as f32).collect();

    let held_out = (0..leads.len())
        .into_par_iter()
        .map(|lead| held_out(&table, &members, lead));
    let mut corrections: Vec<Vec<f64>> = held_out.collect();
    let shares = shares(&table, &corrections);
    for ((anchor, corrections), share) in
        network.anchors.iter_mut().zip(&mut corrections).zip(shares)
    {
        anchor.share = share;
        corrections.iter_mut().for_each(|it| *it *= share);
    }
    let helps = network.anchors.iter().any(|anchor| anchor.share > 0.0);
    Ok((helps && network.is_sound()).then_some((network, corrections)))
}

fn lead_rows<'a>(
    terms: &[Term],
    issues: &[Predictors],
    held_out: &'a HeldOut,
) -> (NetworkLead, LeadRows<'a>) {
    let HeldOut { fit, causes } = held_out;
    let error_scale = Causes::fit(&fit.errors, causes);
    let sizes: Vec<f64> = causes.iter().map(|it| error_scale.size(it)).collect();
    let inputs = (0..sizes.len()).flat_map(|row| {
        let linear = Linear {
            flow: fit.flows[row],
            simple: fit.parts[row][0],
            error_size: sizes[row],
        };
        lead_inputs(terms, issues[fit.chosen[row]], fit.lead, linear)
    });
    let inputs: Vec<f64> = inputs.collect();
    let count = inputs.len() / sizes.len();
    let size = |at: usize| rms(inputs[at..].iter().step_by(count).copied()).max(1e-9);
    let mut input_sizes: Vec<f64> = (0..count).map(size).collect();
    // The last input tells the leads apart, so it is the same at all.
    input_sizes[count - 1] = 1.0;
    let scaled = inputs.iter().zip(input_sizes.iter().cycle());
    let totals = sizes.iter().scan(0.0, |total, size| {
        *total += size;
        Some(*total)
    });
    let rows = LeadRows {
        fit,
        inputs: scaled.map(|(input, size)| squashed(input / size)).collect(),
        totals: totals.collect(),
        drawn_size: rms(sizes.iter().copied()).powi(2) / mean(sizes.iter().copied()),
        sizes,
    };
    let anchor = NetworkLead {
        lead: fit.lead,
        sizes: input_sizes,
        error_scale,
        share: 0.0,
    };
    (anchor, rows)
}

/// The correction of each row of a lead by the member that left it out.
fn held_out(table: &Table, members: &[Member], lead: usize) -> Vec<f64> {
    let sizes = &table.leads[lead].sizes;
    let places: Vec<Place> = (0..sizes.len()).map(|row| (lead, row)).collect();
    let blocks = places.chunk_by(|a, b| table.member(*a) == table.member(*b));
    let outputs = blocks.flat_map(|it| members[table.member(it[0])].forward(&table.columns(it)).1);
    outputs
        .zip(sizes)
        .map(|(output, size)| f64::from(output) * size)
        .collect()
}

/// The factor on the corrections that leaves the least error, pooled with the two leads to each side.
/// The same blocks stopped the training, so a small gain on them may be luck, and is discounted.
fn shares(table: &Table, corrections: &[Vec<f64>]) -> Vec<f64> {
    /// The share of the squared error whose removal counts by half.
    const DOUBTFUL_GAIN: f64 = 0.015;
    let sums = table
        .leads
        .iter()
        .zip(corrections)
        .map(|(rows, corrections)| {
            let product = |a: &[f64], b: &[f64]| {
                let each = a.iter().zip(b).zip(&rows.sizes);
                mean(each.map(|((a, b), size)| a * b / size))
            };
            let errors = &rows.fit.errors;
            let whole = product(errors, errors).max(1e-300);
            [
                product(errors, corrections) / whole,
                product(corrections, corrections) / whole,
            ]
        });
    let sums: Vec<[f64; 2]> = sums.collect();
    let share = |at: usize| {
        let near = &sums[at.saturating_sub(2)..sums.len().min(at + 3)];
        let [along, square] = [0, 1].map(|side| mean(near.iter().map(|it| it[side])));
        let best = (along / square.max(1e-300)).clamp(0.0, 1.0);
        let gain = best * (2.0 * along - best * square);
        best * gain / (gain + DOUBTFUL_GAIN)
    };
    (0..sums.len()).map(share).collect()
}
