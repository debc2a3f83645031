//! Weighted means of curves: images within a subject, then subjects within a group.

use super::interface::{Curve, Transform};

/// How subjects count in their group. Images always count by their size.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Weighting {
    Size,
    Equal,
}

impl Weighting {
    pub fn of(self, curve: &Curve) -> f64 {
        match self {
            Self::Size => curve.weight(),
            Self::Equal => 1.0,
        }
    }
}

/// A running mean of each of several curves. An undefined value has weight zero.
#[derive(Debug, Clone, Default)]
pub struct Pool {
    /// Weighted sums, with the summed sizes.
    sums: Vec<Curve>,
    weights: Vec<Vec<f64>>,
}

impl Pool {
    pub fn of<'a>(
        members: impl IntoIterator<Item = &'a Vec<Curve>>,
        weighting: Weighting,
    ) -> Vec<Curve> {
        let mut pool = Self::default();
        members.into_iter().for_each(|curves| pool.add(curves, weighting));
        pool.finish()
    }

    pub fn add(&mut self, curves: &[Curve], weighting: Weighting) {
        if self.sums.is_empty() {
            self.weights = curves.iter().map(|curve| vec![0.0; curve.values.len()]).collect();
            let blank = |(curve, zeros): (&Curve, &Vec<f64>)| Curve {
                values: zeros.clone(),
                size: 0.0,
                power: curve.power,
            };
            self.sums = curves.iter().zip(&self.weights).map(blank).collect();
        }
        for ((sum, weights), curve) in self.sums.iter_mut().zip(&mut self.weights).zip(curves) {
            let weight = weighting.of(curve);
            sum.size += curve.size;
            for ((total, mass), value) in sum.values.iter_mut().zip(weights).zip(&curve.values) {
                if value.is_finite() {
                    *total += weight * value;
                    *mass += weight;
                }
            }
        }
    }

    pub fn finish(mut self) -> Vec<Curve> {
        for (sum, weights) in self.sums.iter_mut().zip(&self.weights) {
            sum.values.iter_mut().zip(weights).for_each(|(total, mass)| *total /= mass);
        }
        self.sums
    }
}

/// Makes the curves of `functions` undefined beyond `reach`, so that they count only up to there.
pub fn end_curves(curves: &mut [Curve], functions: &[(&[f64], Transform)], reach: f64) {
    let grids = functions.iter().flat_map(|&(r, transform)| vec![r; transform.inputs()]);
    for (curve, r) in curves.iter_mut().zip(grids) {
        curve.values[r.partition_point(|&distance| distance <= reach)..].fill(f64::NAN);
    }
}

/// The curves of each subject, from those of the images and the subject index of each image.
pub fn pool_subjects(images: &[Vec<Curve>], subjects: &[usize]) -> Vec<Vec<Curve>> {
    let mut pools = vec![Pool::default(); subjects.iter().max().map_or(0, |last| last + 1)];
    for (curves, &subject) in images.iter().zip(subjects) {
        pools[subject].add(curves, Weighting::Size);
    }
    pools.into_iter().map(Pool::finish).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subjects_weigh_the_square_of_their_summed_counts() {
        let image = |value: f64, size| vec![Curve { values: vec![value], size, power: 2 }];
        let images = [image(1.0, 10.0), image(6.0, 20.0), image(f64::NAN, 0.0), image(15.0, 10.0)];
        let subjects = pool_subjects(&images, &[0, 0, 0, 1]);
        assert_eq!(subjects, [image(5.0, 30.0), image(15.0, 10.0)]);
        assert_eq!(Pool::of(&subjects, Weighting::Size), image(6.0, 40.0));
        assert_eq!(Pool::of(&subjects, Weighting::Equal), image(10.0, 40.0));
    }
}
