//! Readings from Markov chains, and whether chains from two starts agree in them.

/// Readings taken over the last quarter of each chain.
pub(super) const READINGS: usize = 25;
/// Starts disagree if their means are this many standard deviations of a reading apart. For
/// independent readings that is over ten standard errors.
const TOLERANCE: f64 = 2.5;

/// The mean of counts read from several chains, and their variance within a chain.
#[derive(Clone, Copy)]
pub(super) struct Level {
    pub mean: f64,
    variance: f64,
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

impl Level {
    pub fn of<'a>(chains: impl IntoIterator<Item = &'a Vec<f64>>) -> Self {
        let (mut means, mut squares) = (Vec::new(), Vec::new());
        for readings in chains {
            let centre = mean(readings);
            means.push(centre);
            squares.extend(readings.iter().map(|reading| (reading - centre).powi(2)));
        }
        Self { mean: mean(&means), variance: mean(&squares) }
    }

    pub fn disagrees_with(self, other: Self) -> bool {
        let spread = ((self.variance + other.variance) / 2.0).sqrt();
        (self.mean - other.mean).abs() > TOLERANCE * spread + 0.5
    }
}
