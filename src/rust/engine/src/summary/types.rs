//! Summary functions between types of points, and with weights for an uneven intensity.

use rayon::prelude::*;

use super::{Curve, Estimators, Intensity, Labellings, Statistic, Summary, Weigher};
use crate::geometry::{Point, Window};
use crate::runtime::Control;
use crate::{Error, Result};

/// The type of the centres, and that of their neighbours.
pub type TypePair = [usize; 2];

/// The points of one type.
#[derive(Debug, Clone)]
pub struct Subset<const D: usize> {
    pub points: Vec<Point<D>>,
    /// One over the intensity at each point, for an inhomogeneous estimate.
    pub masses: Option<Vec<f64>>,
    /// This type's share of the renormalisation of such an estimate.
    pub factor: f64,
}

/// Which curves are wanted. An untyped pattern has one type, and the one pair `[0, 0]`.
#[derive(Debug, Clone)]
pub struct TypePlan<const D: usize> {
    /// Points with a label of `types` or more belong to none of them.
    pub types: usize,
    pub pairs: Vec<TypePair>,
    pub intensity: Option<Intensity<D>>,
    /// The power of the window's size over the summed masses that multiplies an estimate.
    pub normpower: f64,
}

/// Estimators for one window. Curves run through the pairs for each statistic in turn.
pub struct TypeEstimators<'a, const D: usize> {
    estimators: Estimators<'a, D>,
    plan: &'a TypePlan<D>,
    window: &'a Window<D>,
    weigher: Option<Weigher<'a, D>>,
}

impl<'a, const D: usize> TypeEstimators<'a, D> {
    pub fn new(
        statistics: &'a [Statistic],
        plan: &'a TypePlan<D>,
        window: &'a Window<D>,
        control: &Control,
    ) -> Result<Self> {
        let unknown = plan.pairs.as_flattened().iter().any(|&own| own >= plan.types);
        if unknown || plan.pairs.is_empty() || plan.types > usize::from(u8::MAX) {
            return Err(Error::invalid("The pairs of types are damaged."));
        }
        let weigher =
            plan.intensity.as_ref().map(|own| Weigher::new(own, plan.types, window, control));
        let estimators = Estimators::new(statistics, window, control)?;
        Ok(Self { estimators, plan, window, weigher: weigher.transpose()? })
    }

    pub fn weigher(&self) -> Option<&Weigher<'a, D>> {
        self.weigher.as_ref()
    }

    /// The points of each type.
    pub fn split(&self, points: &[Point<D>], labels: &[u8]) -> Vec<Vec<Point<D>>> {
        let mut counts = [0; 256];
        labels.iter().for_each(|&label| counts[usize::from(label)] += 1);
        let mut types: Vec<Vec<Point<D>>> =
            counts[..self.plan.types].iter().map(|&count| Vec::with_capacity(count)).collect();
        for (point, &label) in points.iter().zip(labels) {
            if let Some(own) = types.get_mut(usize::from(label)) {
                own.push(*point);
            }
        }
        types
    }

    /// Adds the masses, and counts the points whose kernel estimate rests on no neighbour.
    pub fn weigh(
        &self,
        types: Vec<Vec<Point<D>>>,
        control: &Control,
    ) -> Result<(Vec<Subset<D>>, usize)> {
        let mut lonely = 0;
        let subset = |(index, points): (usize, Vec<Point<D>>)| {
            let Some(weigher) = &self.weigher else {
                return Ok(Subset { points, masses: None, factor: 1.0 });
            };
            let (masses, alone) = weigher.masses(index, &points, control)?;
            lonely += alone;
            let share = self.window.volume() / masses.iter().sum::<f64>();
            Ok(Subset {
                points,
                masses: Some(masses),
                factor: share.powf(self.plan.normpower / 2.0),
            })
        };
        let subsets = types.into_iter().enumerate().map(subset).collect::<Result<_>>()?;
        Ok((subsets, lonely))
    }

    pub fn between(&self, types: &[Subset<D>], control: &Control) -> Result<Vec<Curve>> {
        let mut curves = Vec::new();
        for summary in &self.estimators.0 {
            curves.extend(summary.between(types, &self.plan.pairs, control)?);
        }
        Ok(curves)
    }

    /// The curves of the points of each type, before their transforms.
    pub fn estimate(&self, types: Vec<Vec<Point<D>>>, control: &Control) -> Result<Vec<Curve>> {
        self.between(&self.weigh(types, control)?.0, control)
    }

    /// The curves of each labelling. Progress advances by one for each labelling and statistic.
    pub fn relabelled(
        &self,
        labellings: &Labellings<D>,
        control: &Control,
    ) -> Result<Vec<Vec<Curve>>> {
        let pairs = &self.plan.pairs;
        let one_by_one = |summary: &dyn Summary<D>| -> Result<Vec<Vec<Curve>>> {
            let draw = |index| {
                control.check()?;
                let types = self.split(labellings.points, &labellings.draw(index));
                let curves = summary.between(&self.weigh(types, control)?.0, pairs, control);
                curves.inspect(|_| control.advance(1))
            };
            // A large pattern keeps all threads busy, and many copies of it would not fit.
            if labellings.points.len() > 1 << 18 {
                labellings.indices.clone().map(draw).collect()
            } else {
                labellings.indices.clone().into_par_iter().map(draw).collect()
            }
        };
        let mut all = vec![Vec::new(); labellings.indices.len()];
        for summary in &self.estimators.0 {
            let batched =
                self.weigher.is_none().then(|| summary.relabelled(labellings, pairs, control));
            let draws = batched.flatten().unwrap_or_else(|| one_by_one(&**summary))?;
            all.iter_mut().zip(draws).for_each(|(curves, own)| curves.extend(own));
        }
        Ok(all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::tests::ragged;
    use crate::runtime::{Seed, Vectors};
    use crate::summary::{Correction, Divisor, Function};
    use crate::testing::{assert_close, cuboid, uniform};

    fn batches_match<const D: usize>(window: &Window<D>) {
        let points = uniform(window, 700, 1);
        let labels: Vec<u8> = (0..700).map(|k| [0, 0, 1, 0, 2, 1, 3][k % 7]).collect();
        let pairs = vec![[0, 0], [0, 1], [1, 0], [2, 1], [2, 2]];
        let plan = TypePlan { types: 3, pairs, intensity: None, normpower: 0.0 };
        let labellings =
            Labellings { points: &points, labels: &labels, indices: 0..70, seed: Seed::new(2) };
        for correction in [Correction::Translation, Correction::Isotropic] {
            let divisor = Divisor::Distance;
            let pcf = Function::PairCorrelation { correction, half_width: 0.2, divisor };
            let statistics = [Function::K(correction), pcf]
                .map(|function| Statistic::new(function, vec![0.1, 0.5, 0.9]).unwrap());
            let control = Control::default();
            let estimators = TypeEstimators::new(&statistics, &plan, window, &control).unwrap();
            let batched = estimators.relabelled(&labellings, &control).unwrap();
            let portable = estimators.relabelled(&labellings, &Control::new(Vectors::PORTABLE));
            assert_eq!(batched, portable.unwrap());
            for index in [0, 1, 37, 69] {
                let types = estimators.split(&points, &labellings.draw(index));
                let direct = estimators.estimate(types, &control).unwrap();
                assert_eq!(direct.len(), batched[index].len());
                for (direct, batched) in direct.iter().zip(&batched[index]) {
                    assert_eq!(direct.size, batched.size);
                    let values = direct.values.iter().zip(&batched.values);
                    values.for_each(|(&direct, &batched)| assert_close(batched, direct, 1e-10));
                }
            }
        }
    }

    #[test]
    fn a_batch_of_labellings_gives_the_curves_of_each_by_itself() {
        batches_match(&ragged());
        batches_match(&cuboid([4.0, 5.0, 3.0]));
    }
}
