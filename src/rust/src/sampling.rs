//! Sampling designs and their estimators.

use cytopoint_engine::sampling::{
    self, Design, Draw, Layout, Neighbours, Population, Size, ZeroModel,
};
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::fields::{Fields, Record};

fn column<T>(rows: &[T], value: impl Fn(&T) -> f64) -> Vec<f64> {
    rows.iter().map(value).collect()
}

fn design(plan: &Fields) -> Result<(Design, Layout<'_>)> {
    let design = match plan.text("design")? {
        "systematic" => Design::Systematic { smooth: plan.text("order")? == "smooth" },
        "replacement" => Design::Replacement,
        "uniform" => Design::Uniform,
        "simple" => Design::Simple,
        "grid" => Design::Grid,
        "balanced" => Design::Balanced,
        other => return Err(Error::invalid(format!("There is no design \"{other}\"."))),
    };
    let layout = Layout {
        weights: plan.numbers("weights")?,
        rows: plan.count("rows")?,
        epsilon: plan.number("epsilon")?,
        stratified: plan.flag("stratified")?,
        places: plan.optional("places", Fields::numbers)?.unwrap_or_default(),
    };
    Ok((design, layout))
}

fn size(size: &Fields) -> Result<Size> {
    Ok(Size {
        n: size.count("n")?,
        rows: size.count("rows")?,
        zero: size.count("zero")?,
        replicates: size.count("replicates")?,
    })
}

#[extendr]
fn engine_draw_sample(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let plan = arguments.list("plan")?;
        let (design, layout) = design(&plan)?;
        let (size, seed) = (size(&arguments.list("size")?)?, arguments.seed()?);
        let sample = run(&context, |control| {
            sampling::draw_sample(&Population::new(design, layout, control)?, size, seed, control)
        })?;
        Ok(list!(
            unit = column(&sample, |hit| f64::from(hit.unit + 1)),
            hits = column(&sample, |hit| hit.hits as f64),
            expected_hits = column(&sample, |hit| hit.expected),
            replicate = column(&sample, |hit| (hit.replicate + 1) as f64),
            turn = column(&sample, |hit| (hit.turn + 1) as f64)
        )
        .into())
    })
}

/// The variance at each of several sizes.
#[extendr]
fn engine_design_variance(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let plan = arguments.list("plan")?;
        let ((design, layout), counts) = (design(&plan)?, arguments.numbers("counts")?);
        let sizes = arguments.lists("sizes")?.iter().map(size).collect::<Result<Vec<_>>>()?;
        let seed = arguments.seed()?;
        let variances: Vec<f64> = run(&context, |control| {
            let population = Population::new(design, layout, control)?;
            sizes
                .iter()
                .map(|&n| sampling::design_variance(&population, counts, n, seed, control))
                .collect()
        })?;
        Ok(variances.into())
    })
}

#[extendr]
fn engine_design_effort(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let (plan, costs) = (arguments.list("plan")?, arguments.list("costs")?);
        let ((design, layout), size) = (design(&plan)?, size(&arguments.list("size")?)?);
        let costs = [costs.numbers("fields")?, costs.numbers("cells")?, costs.numbers("seconds")?];
        let [fields, cells, seconds] = run(&context, |control| {
            sampling::expected_costs(
                &Population::new(design, layout, control)?,
                size,
                costs,
                control,
            )
        })?;
        Ok(list!(fields = fields, cells = cells, seconds = seconds).into())
    })
}

#[extendr]
fn engine_estimate_total(_context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let (terms, replicate) = (arguments.numbers("terms")?, arguments.indices("replicate")?);
        let totals = sampling::replicate_totals(terms, &replicate);
        let (estimate, variance) = sampling::replicate_mean(&totals);
        Ok(list!(estimate = estimate, variance = variance, totals = totals).into())
    })
}

/// The draws come in sets of the given `sizes`, each in the order of sampling.
#[extendr]
fn engine_local_variance(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let kinds = [
            ("successive", Neighbours::Successive),
            ("nearest", Neighbours::Nearest),
            ("all", Neighbours::All),
        ];
        let neighbours = arguments.choice("neighbours", &kinds)?;
        let terms = arguments.numbers("terms")?.iter().zip(arguments.numbers("doubts")?);
        let draws: Vec<_> = terms
            .zip(arguments.numbers("places")?.chunks_exact(3))
            .map(|((&term, &doubt), at)| Draw { term, doubt, place: [at[0], at[1], at[2]] })
            .collect();
        let sets = arguments.numbers("sizes")?.iter().scan(0, |end, &size| {
            let start = std::mem::replace(end, *end + size as usize);
            draws.get(start..*end)
        });
        let found = run(&context, |control| sampling::local_variance(sets, neighbours, control))?;
        Ok(list!(variance = found.variance, freedom = found.freedom).into())
    })
}

#[extendr]
fn engine_regress_total(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let (terms, columns) = (arguments.numbers("terms")?, arguments.numbers("columns")?);
        let hits = (arguments.numbers("hits")?, arguments.number("single")?);
        let known = arguments.numbers("known")?;
        let fit = run(&context, |control| sampling::regress(terms, columns, known, hits, control))?;
        Ok(list!(
            correction = fit.correction,
            slopes = fit.slopes,
            influences = fit.influences,
            rank = fit.rank as f64
        )
        .into())
    })
}

#[extendr]
fn engine_sectioning_variance(_context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let (terms, section) = (arguments.numbers("terms")?, arguments.indices("section")?);
        let (noise, divisor) = (arguments.number("noise")?, arguments.number("divisor")?);
        Ok(sampling::sectioning_variance(terms, &section, noise, divisor).into())
    })
}

#[extendr]
fn engine_allocate_zeros(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let (weights, n) = (arguments.numbers("weights")?, arguments.count("n")?);
        let (q, g) = (arguments.number("q")?, arguments.number("g")?);
        let truths = arguments.numbers("true_q")?.iter().zip(arguments.numbers("true_g")?);
        let (guess, truths) = run(&context, |control| {
            let model = |(&q, &g)| control.check().and_then(|()| ZeroModel::new(weights, n, q, g));
            Ok((ZeroModel::new(weights, n, q, g)?, truths.map(model).collect::<Result<Vec<_>>>()?))
        })?;
        let (optimum, whole) = (guess.optimum(), guess.whole_optimum());
        let curve = arguments.optional("curve", Fields::numbers)?.unwrap_or_default();
        Ok(list!(
            share = guess.share(),
            n_zero = whole,
            epsilon = guess.epsilon(),
            most_hits = guess.most_hits(whole),
            curve = column(curve, |&used| guess.inflation(used, optimum)),
            loss = column(&truths, |truth| truth.inflation(optimum, truth.optimum())),
            whole_loss = column(&truths, |truth| truth.inflation(whole, truth.whole_optimum()))
        )
        .into())
    })
}

#[extendr]
fn engine_diagnose_weights(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let (weights, counts) = (arguments.numbers("weights")?, arguments.numbers("counts")?);
        let bins = arguments.count("bins")?;
        let bins = run(&context, |_| Ok(sampling::bin_pilot(weights, counts, bins)))?;
        let fit = |pair: fn(&sampling::Bin) -> (f64, f64)| {
            let law = sampling::power_law(bins.iter().map(pair));
            law.map_or(vec![f64::NAN; 3], |law| vec![law.intercept, law.power, law.standard_error])
        };
        Ok(list!(
            bins = list!(
                fields = column(&bins, |bin| bin.fields as f64),
                weight = column(&bins, |bin| bin.weight),
                mean = column(&bins, |bin| bin.mean),
                variance = column(&bins, |bin| bin.variance)
            ),
            delta = fit(|bin| (bin.weight, bin.mean)),
            g = fit(|bin| (bin.mean, bin.variance))
        )
        .into())
    })
}

#[extendr]
fn engine_draw_positions(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let raster = sampling::density(arguments.numbers("values")?, arguments.count("rows")?)?;
        let reach = [arguments.count("reach_x")?, arguments.count("reach_y")?];
        let points_y = arguments.count("points_y")?;
        let points_x = arguments.numbers("points_x")?;
        let sizes: Vec<_> = points_x.iter().map(|&n| [n as usize, points_y]).collect();
        let (alpha, seed) = (arguments.number("alpha")?, arguments.seed()?);
        let points = run(&context, |control| {
            let raster = sampling::frame_means(&raster, reach, control)?;
            sampling::draw_positions(&raster, &sizes, alpha, seed, control)
        })?;
        Ok(list!(
            x = column(&points, |point| point.x),
            y = column(&points, |point| point.y),
            intensity = column(&points, |point| point.intensity),
            replicate = column(&points, |point| (point.replicate + 1) as f64)
        )
        .into())
    })
}

extendr_module! {
    mod sampling;
    fn engine_draw_sample;
    fn engine_design_variance;
    fn engine_design_effort;
    fn engine_estimate_total;
    fn engine_local_variance;
    fn engine_regress_total;
    fn engine_sectioning_variance;
    fn engine_allocate_zeros;
    fn engine_diagnose_weights;
    fn engine_draw_positions;
}
