//! From cells to their curves: between types or of all cells, and for an uneven intensity.

use rayon::prelude::*;

use super::intensity::{Intensity, Weigher};
use super::interface::{
    Curve, Labellings, Statistic, Subset, Summaries, Summary, Transform, TypePair,
};
use crate::geometry::{by_type, Cells, Point, Window};
use crate::runtime::Control;
use crate::{Error, Result};

/// Above this many points one pattern keeps all threads busy, and many at once would not fit.
pub const ONE_AT_A_TIME: usize = 1 << 18;

/// Which curves are wanted. They run through the pairs for each statistic in turn.
pub struct Request<const D: usize> {
    pub statistics: Vec<Statistic<D>>,
    /// Cells of a type beyond so many are in no curve.
    pub types: usize,
    pub pairs: Vec<TypePair>,
    pub intensity: Option<Intensity<D>>,
    /// The power of the window's size over the summed masses that multiplies an estimate.
    pub normpower: f64,
}

impl<const D: usize> Request<D> {
    /// For cells without types, and of even intensity.
    pub fn plain(statistics: Vec<Statistic<D>>) -> Self {
        Self { statistics, types: 1, pairs: vec![[0, 0]], intensity: None, normpower: 0.0 }
    }

    /// The distances and the last step of each statistic for each pair.
    pub fn functions(&self) -> Vec<(&[f64], Transform)> {
        let own = self.statistics.iter().map(|own| (&own.r[..], own.function.transform()));
        own.flat_map(|function| vec![function; self.pairs.len()]).collect()
    }
}

/// The estimators behind a request, made ready for one window.
pub struct Estimators<'a, const D: usize> {
    summaries: Summaries<'a, D>,
    request: &'a Request<D>,
    window: &'a Window<D>,
    weigher: Option<Weigher<'a, D>>,
}

impl<'a, const D: usize> Estimators<'a, D> {
    pub fn new(request: &'a Request<D>, window: &'a Window<D>, control: &Control) -> Result<Self> {
        let Request { statistics, types, pairs, intensity, .. } = request;
        if pairs.as_flattened().iter().any(|own| own >= types) || *types > usize::from(u8::MAX) {
            return Err(Error::invalid("The pairs of types are damaged."));
        }
        let weigher = intensity.as_ref().map(|own| Weigher::new(own, *types, window, control));
        let mut summaries = Vec::new();
        for Statistic { function, r } in statistics {
            summaries.extend(function.prepare(r, window, control)?);
        }
        Ok(Self { summaries, request, window, weigher: weigher.transpose()? })
    }

    /// The points of each type, and the number whose kernel estimate rests on no neighbour.
    fn split(&self, mut cells: Cells<D>, control: &Control) -> Result<(Vec<Subset<D>>, usize)> {
        let mut lonely = 0;
        let mut marks = by_type(std::mem::take(&mut cells.marks), &cells.types, self.request.types);
        let subset = |(index, points): (usize, Vec<Point<D>>)| {
            let marks = std::mem::take(&mut marks[index]);
            let Some(weigher) = &self.weigher else {
                return Ok(Subset { points, marks, masses: None, factor: 1.0 });
            };
            let (masses, alone) = weigher.masses(index, &points, control)?;
            lonely += alone;
            let share = self.window.volume() / masses.iter().sum::<f64>();
            let factor = share.powf(self.request.normpower / 2.0);
            Ok(Subset { points, marks, masses: Some(masses), factor })
        };
        let types = cells.by_type(self.request.types).into_iter().enumerate();
        Ok((types.map(subset).collect::<Result<_>>()?, lonely))
    }

    /// The curves before their transforms, and the number of lonely points.
    pub fn survey(&self, cells: Cells<D>, control: &Control) -> Result<(Vec<Curve>, usize)> {
        let ((types, lonely), mut curves) = (self.split(cells, control)?, Vec::new());
        for summary in &self.summaries {
            curves.extend(summary.estimate(&types, &self.request.pairs, control)?);
        }
        Ok((curves, lonely))
    }

    pub fn estimate(&self, cells: impl Into<Cells<D>>, control: &Control) -> Result<Vec<Curve>> {
        Ok(self.survey(cells.into(), control)?.0)
    }

    /// The curves of each labelling. Progress advances by one for each labelling and statistic.
    pub fn relabelled(
        &self,
        labellings: &Labellings<D>,
        control: &Control,
    ) -> Result<Vec<Vec<Curve>>> {
        let pairs = &self.request.pairs;
        let one_by_one = |summary: &dyn Summary<D>| -> Result<Vec<Vec<Curve>>> {
            let draw = |index| {
                control.check()?;
                let (points, types) = (labellings.points.to_vec(), (labellings.draw)(index));
                let (types, _) = self.split(Cells { types, ..points.into() }, control)?;
                let curves = summary.estimate(&types, pairs, control);
                curves.inspect(|_| control.advance(1))
            };
            if labellings.points.len() > ONE_AT_A_TIME {
                labellings.indices.clone().map(draw).collect()
            } else {
                labellings.indices.clone().into_par_iter().map(draw).collect()
            }
        };
        control.expect(labellings.indices.len() * (self.summaries.len().max(1) - 1));
        let mut all = vec![Vec::new(); labellings.indices.len()];
        for summary in &self.summaries {
            let batched =
                self.weigher.is_none().then(|| summary.relabelled(labellings, pairs, control));
            let draws = batched.flatten().unwrap_or_else(|| one_by_one(&**summary))?;
            all.iter_mut().zip(draws).for_each(|(curves, own)| curves.extend(own));
        }
        Ok(all)
    }
}
