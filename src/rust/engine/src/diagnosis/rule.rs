//! A diagonal linear discriminant that weighs each measure by how well it separates the groups.
//!
//! It has nothing to tune, and follows from sums alone, so that leaving subjects out is cheap.

use super::Subjects;

/// Each group's variance is drawn towards that of all subjects, which is 1, as if by so many more
/// subjects. Otherwise a measure on which a few subjects agree by chance would decide alone.
const PRIOR: f64 = 0.5;

/// The number of subjects of one group, and the sums of their values and squares.
#[derive(Debug, Clone)]
pub(super) struct Sums {
    count: f64,
    values: Vec<f64>,
    squares: Vec<f64>,
}

impl Sums {
    pub fn of(subjects: Subjects, members: &[usize]) -> Self {
        let zeros = vec![0.0; subjects.measures];
        let mut sums = Self { count: members.len() as f64, values: zeros.clone(), squares: zeros };
        for &member in members {
            let columns = sums.values.iter_mut().zip(&mut sums.squares);
            for ((sum, squares), value) in columns.zip(subjects.row(member)) {
                *sum += value;
                *squares += value * value;
            }
        }
        sums
    }

    /// Becomes `all` less one subject.
    pub fn without(&mut self, all: &Self, row: &[f64]) {
        self.count = all.count - 1.0;
        for ((sum, all), value) in self.values.iter_mut().zip(&all.values).zip(row) {
            *sum = all - value;
        }
        for ((sum, all), value) in self.squares.iter_mut().zip(&all.squares).zip(row) {
            *sum = all - value * value;
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Rule {
    /// Of each group, for each measure.
    pub means: Vec<Vec<f64>>,
    /// The spread of those means over their variance. For two groups it is Welch's t, squared.
    pub separations: Vec<f64>,
    /// What a squared distance from a mean counts for.
    pub weights: Vec<f64>,
    errors: Vec<f64>,
    centres: Vec<f64>,
}

impl Rule {
    pub fn empty(groups: usize, measures: usize) -> Self {
        let zeros = || vec![0.0; measures];
        Self {
            means: vec![zeros(); groups],
            separations: zeros(),
            weights: zeros(),
            errors: zeros(),
            centres: zeros(),
        }
    }

    pub fn train(&mut self, groups: &[Sums]) {
        let Self { means, separations, weights: variances, errors, centres } = self;
        let (measures, share) = (errors.len(), 1.0 / groups.len() as f64);
        [&mut *separations, variances, errors, centres].into_iter().for_each(|v| v.fill(0.0));
        for (group, means) in groups.iter().zip(&mut *means) {
            let (each, spread) = (1.0 / group.count, share / (group.count - 1.0 + PRIOR));
            let (values, squares) = (&group.values[..measures], &group.squares[..measures]);
            for m in 0..measures {
                means[m] = values[m] * each;
                let variance = (squares[m] - values[m] * means[m] + PRIOR) * spread;
                variances[m] += variance;
                errors[m] += variance * each;
                centres[m] += means[m] * share;
            }
        }
        for means in &*means {
            for ((sum, mean), centre) in separations.iter_mut().zip(means).zip(&*centres) {
                *sum += (mean - centre).powi(2);
            }
        }
        separations.iter_mut().zip(&*errors).for_each(|(sum, error)| *sum /= error);
        let best = separations.iter().fold(1e-12, |a: f64, &b| a.max(b));
        // Selection by degrees: a measure that separates half as well as the best counts a quarter.
        for (weight, separation) in variances.iter_mut().zip(&*separations) {
            *weight = (separation / best).powi(2) / *weight;
        }
    }

    /// Higher for a group that `row` is more like.
    pub fn score(&self, group: usize, row: &[f64]) -> f64 {
        let terms = self.means[group].iter().zip(&self.weights).zip(row);
        terms.map(|((mean, weight), value)| weight * mean * (value - mean / 2.0)).sum()
    }

    /// By how much the first row leans more to the first of two groups than the second row does.
    pub fn lead(&self, groups: [usize; 2], rows: [&[f64]; 2]) -> f64 {
        let means = self.means[groups[0]].iter().zip(&self.means[groups[1]]);
        let terms = means.zip(rows[0].iter().zip(rows[1])).zip(&self.weights);
        terms.map(|(((a, b), (x, y)), weight)| weight * (a - b) * (x - y)).sum()
    }
}
