//! Where the intensity of an inhomogeneous estimate comes from.

use super::kernel::Smoother;
use crate::geometry::{Point, Raster, Window};
use crate::runtime::{Control, Record};
use crate::{Error, Result};

/// Each variant has an entry for each type.
#[derive(Debug, Clone)]
pub enum Intensity<const D: usize> {
    /// A value for each point, in their order.
    Values(Vec<Vec<f64>>),
    Maps(Vec<Raster<D>>),
    /// The standard deviation of a Gaussian kernel. The estimate at a point leaves it out.
    Kernel(Vec<f64>),
}

impl<const D: usize> Intensity<D> {
    pub fn read(record: &impl Record) -> Result<Self> {
        Ok(match record.text("kind")? {
            "kernel" => Self::Kernel(record.numbers("sigma")?.to_vec()),
            "maps" => Self::Maps(record.each("types", Raster::read_intensity)?),
            _ => Self::Values(record.each("types", |own| Ok(own.numbers("values")?.to_vec()))?),
        })
    }
}

/// An intensity made ready for one window.
pub enum Weigher<'a, const D: usize> {
    Values(&'a [Vec<f64>]),
    Maps(&'a [Raster<D>]),
    Kernel(Vec<Smoother<'a, D>>),
}

impl<'a, const D: usize> Weigher<'a, D> {
    pub fn new(
        intensity: &'a Intensity<D>,
        types: usize,
        window: &'a Window<D>,
        control: &Control,
    ) -> Result<Self> {
        Ok(match intensity {
            Intensity::Values(values) if values.len() == types => Self::Values(values),
            Intensity::Maps(maps) if maps.len() == types => Self::Maps(maps),
            Intensity::Kernel(sigmas) if sigmas.len() == types => {
                let smoothers = sigmas.iter().map(|&sigma| Smoother::new(window, sigma, control));
                Self::Kernel(smoothers.collect::<Result<_>>()?)
            }
            _ => return Err(Error::invalid("Each type needs an intensity.")),
        })
    }

    /// One over the intensity at the `points` of a type, and how many of them a kernel estimate
    /// found no neighbour for.
    pub(super) fn masses(
        &self,
        index: usize,
        points: &[Point<D>],
        control: &Control,
    ) -> Result<(Vec<f64>, usize)> {
        let (mut values, lonely) = match self {
            Self::Values(values) => (values[index].clone(), 0),
            Self::Maps(maps) => {
                (points.iter().map(|point| *maps[index].nearest(point)).collect(), 0)
            }
            Self::Kernel(smoothers) => smoothers[index].leaving_out(points, control)?,
        };
        if values.len() != points.len() {
            return Err(Error::invalid("Each point needs a value of the intensity."));
        }
        if let Some(k) = values.iter().position(|value| !(1e-150..1e150).contains(value)) {
            return Err(Error::invalid(format!(
                "The intensity is {:e} at the point {:?}.\nIt must be positive wherever there is a point.",
                values[k], points[k]
            )));
        }
        values.iter_mut().for_each(|value| *value = value.recip());
        Ok((values, lonely))
    }

    /// The intensity of a type all over the window, given its `points`.
    pub fn map(&self, index: usize, points: &[Point<D>], control: &Control) -> Result<Raster<D>> {
        match self {
            Self::Values(_) => Err(Error::invalid(
                "Values at the points do not say where else points could lie.\n\
                 Give `intensity` as an image, a function or \"kernel\".",
            )),
            Self::Maps(maps) => Ok(maps[index].clone()),
            Self::Kernel(smoothers) => smoothers[index].map(points, control),
        }
    }
}
