//! Point process models. A new one is a folder, and its lines in `read_model` and `read_fitter`.

pub mod elliptical_cluster;
mod fitting;
mod gibbs;
mod heights;
mod interface;
mod labelling;
mod matern_hardcore;
mod mixing;
mod multitype_strauss;
mod nerve_fibres;
mod poisson;
mod random_shift;
mod strauss_hardcore;
pub mod thinned_cox;

pub use interface::{check_points, ChainCheck, Fit, Fitter, Model, Sampler, Scene, Simulation};

use std::any::Any;

use crate::runtime::Record;
use crate::{Error, Result};

pub fn read_model<const D: usize>(record: &impl Record) -> Result<Box<dyn Model<D>>> {
    let planar = |model: Box<dyn Model<2>>| in_dimension(model);
    let solid = |model: Box<dyn Model<3>>| in_dimension(model);
    Ok(match record.text("family")? {
        "poisson" => Box::new(poisson::Poisson::read(record)?),
        "independent_types" => Box::new(poisson::IndependentTypes::read(record)?),
        "random_labelling" => Box::new(labelling::RandomLabelling),
        "random_shift" => Box::new(random_shift::RandomShift::read(record)?),
        "matern_hardcore" => Box::new(matern_hardcore::MaternHardcore::read::<D>(record)?),
        "strauss_hardcore" => Box::new(strauss_hardcore::StraussHardcore::read(record)?),
        "multitype_strauss" => multitype_strauss::read(record, false)?,
        "conditional_types" => multitype_strauss::read(record, true)?,
        "thinned_cox" => Box::new(thinned_cox::ThinnedCox::read(record)?),
        "thinned_poisson" => planar(Box::new(thinned_cox::ThinnedPoisson::read(record)?))?,
        "elliptical_cluster" => {
            planar(Box::new(elliptical_cluster::EllipticalCluster::read(record)?))?
        }
        "heights" => solid(Box::new(heights::Heights::read(record)?))?,
        "nerve_fibres" => solid(Box::new(nerve_fibres::NerveFibres::read(record)?))?,
        "planar_fibres" => planar(Box::new(nerve_fibres::PlanarFibres::read(record)?))?,
        other => return Err(unknown(other)),
    })
}

pub fn read_fitter<const D: usize>(record: &impl Record) -> Result<Box<dyn Fitter<D>>> {
    let planar = |fitter: Box<dyn Fitter<2>>| in_dimension(fitter);
    let solid = |fitter: Box<dyn Fitter<3>>| in_dimension(fitter);
    Ok(match record.text("family")? {
        "poisson" => Box::new(poisson::PoissonFitter { inspect: record.has("inspect") }),
        "matern_hardcore" => Box::new(matern_hardcore::MaternFitter),
        "strauss_hardcore" => Box::new(strauss_hardcore::StraussFitter::read(record)?),
        "multitype_strauss" => Box::new(multitype_strauss::MultitypeFitter::read(record, false)?),
        "conditional_types" => Box::new(multitype_strauss::MultitypeFitter::read(record, true)?),
        "thinned_cox" => Box::new(thinned_cox::ThinnedCoxFitter::read(record)?),
        "elliptical_cluster" => {
            planar(Box::new(elliptical_cluster::EllipticalFitter::read(record)?))?
        }
        "heights" => solid(Box::new(heights::HeightsFitter::read(record)?))?,
        "nerve_fibres" => solid(Box::new(nerve_fibres::FibreFitter::read(record)?))?,
        "planar_fibres" => planar(Box::new(nerve_fibres::PlanarFitter::read(record)?))?,
        other => return Err(unknown(other)),
    })
}

fn unknown(family: &str) -> Error {
    Error::invalid(format!("This version of cytopoint has no model {family}."))
}

/// What exists in one dimension only, as the type that code generic in the dimension expects.
fn in_dimension<T: Any>(value: impl Any) -> Result<T> {
    let value: Box<dyn Any> = Box::new(value);
    let other = |_| Error::invalid("This model is for patterns of another dimension.");
    value.downcast().map(|value| *value).map_err(other)
}
