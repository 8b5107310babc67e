//! Training the neural network on the held-out errors of the linear blend.
//!
//! Each of a few small networks leaves out its own blocks of the record, and stops early on them.
//! Their forecasts of those blocks set the network's share and the band, and their mean is kept.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::lead::LinearFit;
use super::perceptron::{Member, Part};
use super::progress::Stage;
use crate::band::size::Causes;
use crate::error::Error;
use crate::numbers::{mean, rms};
use crate::regression::linear::shared_terms;
use crate::regression::network::{Linear, Network, NetworkLead, lead_inputs, squashed};
use crate::regression::terms::{Predictors, Term};
use crate::signal::gauge::Scale;

/// A network needs some dozens of floods: so many issue times, over so many travel times.
const LEAST_ISSUES: usize = 5000;
const LEAST_TRAVELS: usize = 200;

const MEMBERS: usize = 4;
/// The record is cut into so many blocks, which the members leave out in turn.
const BLOCKS: usize = 8 * MEMBERS;
/// The steps of training without rain. With the rain so far there is twice as much to learn, and with
/// the rain to come twice as much again.
const STEPS: usize = 1000;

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
        let mut draw = |_| {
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
        let (mut places, mut tries) = (Vec::with_capacity(count), 50 * count);
        while let missing @ 1.. = tries.min(count - places.len()) {
            // Many are drawn before any is judged, so that their searches overlap in the processor.
            let drawn: Vec<Place> = (0..missing).map(&mut draw).collect();
            places.extend(drawn.into_iter().filter(|it| is_wanted(*it)));
            tries -= missing;
        }
        places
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

    /// The network that leaves out the blocks of this `member`.
    fn train(&self, member: usize, steps: usize, stage: Stage) -> Result<Member, Error> {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        random.set_stream(member as u64);
        let draw = |random: &mut ChaCha8Rng, part: Part, count: usize| {
            let is_wanted = |place| (self.member(place) == member) == (part == Part::LeftOut);
            let places = self.draw(random, count, is_wanted);
            let wanted = places.iter().map(|&place| self.wanted(place));
            (self.columns(&places), wanted.collect())
        };
        Member::train(self.inputs, random, draw, steps, stage)
    }
}

/// A network, and its held-out correction of each row of each lead.
type Trained = (Network, Vec<Vec<f64>>);

/// The network with these `terms`, unless the record is too short for one or it corrects nothing.
pub(super) fn fit(
    terms: Vec<Term>,
    issues: &[Predictors],
    leads: &[HeldOut],
    stage: Stage,
) -> Result<Option<Trained>, Error> {
    let span = |(first, last): (&Predictors, &Predictors)| {
        (last.time.row - first.time.row) / first.basin.travel_steps
    };
    let travels = issues.first().zip(issues.last()).map_or(0, span);
    if issues.len() < LEAST_ISSUES || travels < LEAST_TRAVELS || leads.is_empty() {
        return stage.done().map(|()| None);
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
        shared: values
            .into_par_iter()
            .map(|it| network.standardised(it).collect())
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
        .map(|at| table.train(at, steps, stage.one_of(MEMBERS)));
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
