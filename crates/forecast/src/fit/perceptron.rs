//! One network with a hidden layer, and its training by gradient descent.

use nalgebra::{DMatrix, DMatrixView};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::progress::Stage;
use crate::error::Error;
use crate::regression::network::activation;

const HIDDEN_UNITS: usize = 32;
const BATCH: usize = 192;
const FIRST_RATE: f32 = 4e-3;
const WEIGHT_DECAY: f32 = 0.1;
/// The steps between two looks at the blocks left out, and the rows drawn from them.
const STEPS_A_CHECK: usize = 100;
const CHECKED_ROWS: usize = 16 * BATCH;

/// Which rows a network is shown.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Training,
    LeftOut,
}

/// The inputs of some rows, each with a one for the bias; and each row's wanted output and weight.
pub(super) type Rows = (Vec<f32>, Vec<(f32, f32)>);

/// One network's weights.
#[derive(Clone)]
pub(super) struct Member {
    /// A row for each hidden unit, and a column for each input and the bias.
    pub hidden: DMatrix<f32>,
    pub output: Vec<f32>,
}

/// Errors beyond so many expected sizes count linearly (Huber's loss): they are mostly unseen rain.
const HUBER: f32 = 6.0;

impl Member {
    /// The hidden units' sums, and the outputs.
    pub fn forward(&self, columns: &[f32]) -> (DMatrix<f32>, Vec<f32>) {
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
    /// It keeps the weights that did best on the rows left out.
    pub fn train(
        inputs: usize,
        mut random: ChaCha8Rng,
        draw: impl Fn(&mut ChaCha8Rng, Part, usize) -> Rows,
        steps: usize,
        stage: Stage,
    ) -> Result<Self, Error> {
        // Each hidden unit starts with a sum of variance one.
        let reach = (3.0 / inputs as f32).sqrt();
        let mut network = Self {
            hidden: DMatrix::from_fn(HIDDEN_UNITS, inputs + 1, |_, _| {
                random.random_range(-reach..reach)
            }),
            output: vec![0.0; HIDDEN_UNITS],
        };
        let checked = draw(&mut random, Part::LeftOut, CHECKED_ROWS);
        let mut best = (network.loss(&checked.0, &checked.1), network.clone());
        let mut moments = network
            .weights()
            .map(|it| [vec![0.0_f32; it.len()], vec![0.0; it.len()]]);
        for step in 1..=steps {
            let (columns, wanted) = draw(&mut random, Part::Training, BATCH);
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
                stage.one_of(steps / STEPS_A_CHECK).done()?;
                let loss = network.loss(&checked.0, &checked.1);
                if loss < best.0 {
                    best = (loss, network.clone());
                }
            }
        }
        Ok(best.1)
    }
}
