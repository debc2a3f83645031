use super::collinearity::Straightness;
use super::cylindrical::Cylinder;
use super::distances::{Censoring, Nearest};
use super::*;
use crate::geometry::tests::ragged;
use crate::geometry::{Cells, Window};
use crate::runtime::{Control, Vectors};
use crate::testing::{assert_close, assert_mean, cuboid, square_with_hole, uniform};

fn k<const D: usize>(correction: Correction) -> Box<dyn Function<D>> {
    Box::new(RipleyK { correction, linear: false })
}

fn pcf<const D: usize>(correction: Correction, half_width: f64) -> Box<dyn Function<D>> {
    Box::new(Pcf { correction, half_width, divisor: Divisor::Distance })
}

fn unbiased<const D: usize>(window: &Window<D>) {
    let nearest = |from_points, locations, censoring| -> Box<dyn Function<D>> {
        Box::new(Nearest { from_points, locations, censoring })
    };
    for function in [
        k(Correction::Translation),
        k(Correction::Border),
        k(Correction::Isotropic),
        Box::new(Cylinder { radius: 0.3, direction: [0.6, 0.8, 0.0], linear: false }),
        pcf(Correction::Translation, 0.1),
        pcf(Correction::Border, 0.1),
        nearest(true, None, Censoring::KaplanMeier),
        Box::new(Straightness { censored: true }),
        nearest(false, Some(2000), Censoring::KaplanMeier),
        nearest(true, Some(2000), Censoring::ReducedSample),
    ] {
        let r = 0.4 * window.spacing(300);
        let (expected, transform) =
            (function.poisson(r, 300.0 / window.volume()), function.transform());
        let request = Request::plain(vec![Statistic::new(function, vec![r]).unwrap()]);
        let estimate = |seed| {
            let [best, portable] = [Vectors::best(), Vectors::PORTABLE].map(|vectors| {
                let control = Control::new(vectors);
                let estimators = Estimators::new(&request, window, &control).unwrap();
                estimators.estimate(uniform(window, 300, seed), &control).unwrap()
            });
            assert_eq!(best, portable);
            transform.apply(&best)[0]
        };
        assert_mean((0..100).map(estimate), expected);
    }
}

#[test]
fn corrected_estimates_of_uniform_points_average_to_the_poisson_value() {
    unbiased(&square_with_hole());
    unbiased(&cuboid([4.0, 5.0, 3.0]));
}

fn batches_match<const D: usize>(window: &Window<D>) {
    let (points, control) = (uniform(window, 700, 1), Control::default());
    let draw = |turn: usize| -> Vec<u8> {
        (0..700).map(|k| [0, 0, 1, 0, 2, 1, 3][(k + turn * (k / 7)) % 7]).collect()
    };
    let labellings = Labellings { points: &points, labels: &draw(0), indices: 0..70, draw: &draw };
    for correction in [Correction::Translation, Correction::Isotropic] {
        let statistics = [k(correction), pcf(correction, 0.2)]
            .map(|function| Statistic::new(function, vec![0.1, 0.5, 0.9]).unwrap());
        let pairs = vec![[0, 0], [0, 1], [1, 0], [2, 1], [2, 2]];
        let request = Request { types: 3, pairs, ..Request::plain(statistics.into()) };
        let estimators = Estimators::new(&request, window, &control).unwrap();
        let batched = estimators.relabelled(&labellings, &control).unwrap();
        let portable = estimators.relabelled(&labellings, &Control::new(Vectors::PORTABLE));
        assert_eq!(batched, portable.unwrap());
        for index in [0, 1, 37, 69] {
            let cells = Cells { types: draw(index), ..points.clone().into() };
            let direct = estimators.estimate(cells, &control).unwrap();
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
