//! Summary functions, as `new_statistic()` in R describes them.

pub mod types;

use cytopoint_engine::summary::{
    Censoring, Correction, Curve, Cylinder, Divisor, Estimators, Function, Statistic, Transform,
};
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::fields::Fields;
use crate::geometry::read_pattern;
use crate::in_dimension;

pub fn read_correction(fields: &Fields) -> Result<Correction> {
    let options = [
        ("none", Correction::None),
        ("border", Correction::Border),
        ("translate", Correction::Translation),
        ("isotropic", Correction::Isotropic),
    ];
    fields.choice("correction", &options)
}

pub fn read_divisor(fields: &Fields) -> Result<Divisor> {
    fields.choice("divisor", &[("d", Divisor::Distance), ("r", Divisor::Argument)])
}

fn read_statistic(fields: &Fields) -> Result<Statistic> {
    let censoring = || {
        let options = [
            ("none", Censoring::Ignored),
            ("rs", Censoring::ReducedSample),
            ("km", Censoring::KaplanMeier),
        ];
        fields.choice("correction", &options)
    };
    let function = match fields.text("name")? {
        "K" => Function::K(read_correction(fields)?),
        "L" => Function::L(read_correction(fields)?),
        "pcf" => Function::PairCorrelation {
            correction: read_correction(fields)?,
            half_width: fields.number("bandwidth")?,
            divisor: read_divisor(fields)?,
        },
        "cylindrical" => {
            let direction = fields.numbers("direction")?.try_into();
            let direction =
                direction.map_err(|_| Error::invalid("A direction needs three numbers."))?;
            let cylinder = Cylinder { radius: fields.number("radius")?, direction };
            Function::Cylindrical { cylinder, linear: fields.flag("linear")? }
        }
        "G" => Function::G(censoring()?),
        "F" => Function::F { censoring: censoring()?, locations: fields.count("locations")? },
        "J" => Function::J { censoring: censoring()?, locations: fields.count("locations")? },
        "collinearity" => Function::Collinearity {
            censored: fields.choice("correction", &[("none", false), ("km", true)])?,
        },
        other => return Err(Error::invalid(format!("There is no statistic {other}."))),
    };
    Statistic::new(function, fields.numbers("r")?.to_vec())
}

/// The field `statistics`: either functions that the engine estimates, or just the distances of
/// curves that R supplies.
pub struct Statistics {
    pub built_in: Vec<Statistic>,
    grids: Vec<Vec<f64>>,
}

impl Statistics {
    pub fn read(arguments: &Fields) -> Result<Self> {
        let grids = arguments.each("statistics", |fields| Ok(fields.numbers("r")?.to_vec()))?;
        // Curves between types are supplied too, but take the last step of their statistic here.
        let supplied = arguments.optional("supplied", Fields::list)?.is_some()
            && arguments.optional("derived", Fields::flag)?.is_none();
        let built_in =
            if supplied { Vec::new() } else { arguments.each("statistics", read_statistic)? };
        Ok(Self { built_in, grids })
    }

    pub fn functions<const D: usize>(&self) -> Vec<(&[f64], Transform)> {
        let transform =
            |k| self.built_in.get(k).map_or(Transform::Identity, Statistic::transform::<D>);
        self.grids.iter().enumerate().map(|(index, r)| (&r[..], transform(index))).collect()
    }

    /// Cuts the field `values` into one curve for each statistic, for each entry of `size`.
    pub fn read_supplied(&self, fields: &Fields) -> Result<Vec<Vec<Curve>>> {
        let (mut values, power) = (fields.numbers("values")?, fields.count("power")? as i32);
        let mut curve = |r: &Vec<f64>, size: f64| {
            let own;
            (own, values) =
                values.split_at_checked(r.len()).ok_or(Error::invalid("Curves are missing."))?;
            Ok(Curve { values: own.to_vec(), size, power })
        };
        let sizes = fields.numbers("size")?.iter();
        sizes.map(|&size| self.grids.iter().map(|r| curve(r, size)).collect()).collect()
    }
}

fn summary<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let pattern = read_pattern::<D>(&arguments.list("pattern")?)?;
    let statistics = arguments.each("statistics", read_statistic)?;
    let curves = run(context, |control| {
        Estimators::new(&statistics, &pattern.window, control)?.estimate(&pattern.points, control)
    })?;
    let transforms: Vec<_> = statistics.iter().map(Statistic::transform::<D>).collect();
    Ok(List::from_values(Transform::apply_all(&transforms, &curves)).into())
}

fn poisson_curve<const D: usize>(arguments: &Fields) -> Result<Robj> {
    let statistic = read_statistic(&arguments.list("statistic")?)?;
    Ok(statistic.poisson::<D>(arguments.number("intensity")?).into())
}

#[extendr]
fn engine_summary(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments.list("pattern")?.list("window")?, summary(&context, &arguments))
    })
}

/// The statistic of a Poisson process.
#[extendr]
fn engine_poisson_curve(_context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, poisson_curve(&arguments))
    })
}

extendr_module! {
    mod summaries;
    use types;
    fn engine_summary;
    fn engine_poisson_curve;
}
