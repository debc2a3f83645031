use super::contrast::Method;
use super::search::Problem;
use super::*;
use crate::geometry::Point;
use crate::geometry::{lens_volume, Pattern};
use crate::model::interface::Model;
use crate::model::matern_hardcore::MaternHardcore;
use crate::model::Fitter;
use crate::neighbours::smallest_distance;
use crate::runtime::Seed;
use crate::summary::{Correction, Divisor, Estimators, Pcf, Request, Statistic};
use crate::testing::simulations;
use crate::testing::{assert_close, assert_mean, cuboid, square_with_hole};
use rand::Rng;

const KERNELS: [Kernel; 2] = [Kernel::Matern, Kernel::Thomas];

fn model<const D: usize>(kernel: Kernel, [kappa, scale, mu, h]: [f64; 4]) -> ThinnedCox<D> {
    ThinnedCox::new(kernel, kappa, scale, mu, h).unwrap()
}

fn fitter(kernel: Kernel, hardcore: f64, method: Method) -> ThinnedCoxFitter {
    ThinnedCoxFitter {
        kernel,
        hardcore: Some(hardcore),
        method,
        theory: Theory::Exact,
        power: 0.25,
        rmin: None,
        rmax: 0.25,
        bandwidth: None,
        usual_bandwidth: 0.015,
        correction: Correction::Translation,
        divisor: Divisor::Distance,
    }
}

#[test]
fn lenses_match_the_textbook_formulae() {
    use std::f64::consts::PI;
    // Each circle passes through the other's centre.
    assert_close(lens_volume(2, [1.0, 1.0], 1.0), 2.0 * PI / 3.0 - 0.75f64.sqrt(), 1e-14);
    // The circles cross at right angles.
    let expected = 9.0 * (4f64 / 3.0).atan() + 16.0 * 0.75f64.atan() - 12.0;
    assert_close(lens_volume(2, [3.0, 4.0], 5.0), expected, 1e-14);
    assert_close(lens_volume(3, [3.0, 4.0], 5.0), PI * 4.0 * (25.0 + 70.0 - 3.0) / 60.0, 1e-14);
    assert_close(lens_volume(1, [3.0, 4.0], 5.0), 2.0, 1e-14);
}

#[test]
fn normal_mass_in_a_ball_matches_the_closed_form_in_space() {
    let below = |x: f64| 0.5 * libm::erfc(-x / 2f64.sqrt());
    let density = |x: f64| kernel::normal_density(1, 1.0, x);
    for (h, d) in [(0.3, 0.2), (1.0, 3.0), (5.0, 4.0), (60.0, 59.0), (60.0, 20.0)] {
        let expected = below(h - d) - below(-h - d) - (density(h - d) - density(h + d)) / d;
        assert_close(kernel::BallMass::normal(3, 1.0, h).at(d), expected, 1e-9);
    }
}

/// With hardly any siblings the offspring are Poisson.
fn tends_to_matern_hardcore<const D: usize>() {
    for kernel in KERNELS {
        for scale in [3.0, 0.7, 0.05] {
            let cox = model::<D>(kernel, [4e7, scale, 1e-8, 1.0]);
            let ball = ball_volume::<D>(1.0);
            let intensity = -(-0.4 * ball).exp_m1() / ball;
            assert_close(cox.intensity(&Control::default()).unwrap() / intensity, 1.0, 1e-5);
            let limit = MaternHardcore::new::<D>(intensity, 1.0).unwrap();
            for r in [0.5, 1.05, 1.5, 2.5] {
                let expected = Model::<D>::pair_correlation(&limit, r).unwrap();
                assert_close(cox.pair_correlation(r).unwrap(), expected, 2e-4);
            }
        }
    }
}

#[test]
fn lone_offspring_give_the_matern_hardcore_process() {
    tends_to_matern_hardcore::<2>();
    tends_to_matern_hardcore::<3>();
}

fn simulations_follow_theory<const D: usize>(parameters: [f64; 4], window: &Window<D>) {
    let control = Control::default();
    for kernel in KERNELS {
        let (cox, h) = (model::<D>(kernel, parameters), parameters[3]);
        let moments = cox.moments(Theory::Exact).unwrap();
        let (r, half_width) = (vec![1.1 * h, 1.6 * h, 2.2 * h, 3.5 * h], 0.3 * h);
        let (correction, divisor) = (Correction::Translation, Divisor::Distance);
        let function = Box::new(Pcf { correction, half_width, divisor });
        let statistics = Request::plain(vec![Statistic::new(function, r.clone()).unwrap()]);
        let estimators = Estimators::new(&statistics, window, &control).unwrap();
        let patterns = simulations(&cox, window, None, None, 500, 1);
        let mean = moments.intensity() * window.volume();
        assert_mean(patterns.iter().map(|points| points.len() as f64), mean);
        assert!(patterns.iter().all(|points| smallest_distance(points, &control).unwrap() > h));
        // With the true intensity in place of the estimated one, the estimate is unbiased.
        let unbiased = |points: &Vec<Point<D>>| -> Vec<f64> {
            let (n, curve) =
                (points.len() as f64, estimators.estimate(points.clone(), &control).unwrap());
            curve[0].values.iter().map(|value| value * n * (n - 1.0) / (mean * mean)).collect()
        };
        let curves: Vec<Vec<f64>> = patterns.iter().map(unbiased).collect();
        for (index, &g) in moments.smoothed(&r, half_width, &control).unwrap().iter().enumerate() {
            assert_mean(curves.iter().map(|curve| curve[index]), g);
        }
    }
}

#[test]
fn simulations_follow_the_exact_theory_in_the_plane_and_in_space() {
    simulations_follow_theory([1.0, 0.4, 12.0, 0.2], &square_with_hole());
    simulations_follow_theory([2.0, 0.16, 5.0, 0.2], &cuboid([10.0, 12.0]));
    simulations_follow_theory([0.5, 0.5, 15.0, 0.3], &cuboid([5.0, 6.0, 4.0]));
}

fn search_accuracy_is_enough<const D: usize>() {
    let (mut stream, control) = (Seed::new(D as u64).stream(), Control::default());
    for case in 0..16 {
        let mut between = |low: f64, high: f64| low * (high / low).powf(stream.random());
        let cluster = Cluster::<D> { kernel: KERNELS[case % 2], scale: 1.0 };
        let (h, crowded, filled) = (between(0.1, 1.5), between(0.1, 8.0), between(0.02, 0.8));
        let mu = crowded / crowding(cluster, 1.0, h);
        let intensity = filled / ball_volume::<D>(h);
        let [search, full] = [Accuracy::Search, Accuracy::Full].map(|accuracy| {
            Moments::new(cluster, mu, h, Level::Intensity(intensity), Theory::Exact, accuracy)
                .unwrap()
        });
        assert_close(full.intensity() / intensity, 1.0, 1e-7);
        let quick = search.quick(8.0, &control).unwrap();
        for r in [1.05 * h, 1.5 * h, 1.95 * h, h + between(0.01, 4.0)] {
            assert_close(quick(r), full.pair_correlation(r).unwrap(), 5e-3);
        }
    }
}

#[test]
fn the_interpolated_curve_of_a_fit_is_near_the_full_one_for_random_parameters() {
    search_accuracy_is_enough::<2>();
    search_accuracy_is_enough::<3>();
}

/// The relative errors in kappa, scale and mu of a fit to the exact curve, without noise.
fn errors_without_noise<const D: usize>(fitter: ThinnedCoxFitter, truth: [f64; 4]) -> [f64; 3] {
    let (control, h) = (Control::default(), truth[3]);
    let moments = model::<D>(fitter.kernel, truth).moments(Theory::Exact).unwrap();
    let comparison = fitter.comparison::<D>(h, h).unwrap();
    let observed = match fitter.method {
        Method::Smoothed => moments.smoothed(&comparison.r, h, &control),
        _ => moments.curve(&comparison.r, &control),
    };
    let problem = Problem::<D> {
        kernel: fitter.kernel,
        hardcore: h,
        intensity: moments.intensity(),
        count: moments.intensity(),
        comparison: &comparison,
        observed: &observed.unwrap(),
        power: fitter.power,
        clustered: true,
    };
    let found = problem.solve(fitter.theory, &control).unwrap();
    let fitted = problem.moments(found.cluster, found.mu, fitter.theory, Accuracy::Full).unwrap();
    let estimates = [fitted.kappa(), found.cluster.scale, found.mu];
    let errors = std::array::from_fn(|index| estimates[index] / truth[index] - 1.0);
    println!("{D}D {:?} {:?} {truth:.4?}: {errors:+.4?}", fitter.kernel, fitter.theory);
    errors
}

/// Settings I, III and IV hr of Table DD.1.
const HIGHLY_REGULAR: [[f64; 4]; 3] =
    [[25.0, 0.05, 5.4, 0.05 / 3.0], [25.0, 0.05, 10.0, 0.05 / 3.0], [25.0, 0.1, 17.5, 0.1 / 3.0]];

#[test]
fn the_noise_free_curve_gives_back_the_parameters() {
    let check = |errors: [f64; 3]| assert!(errors.iter().all(|e| e.abs() < 0.02), "{errors:?}");
    let m3 = |kernel, truth: [f64; 4]| fitter(kernel, truth[3], Method::Smoothed);
    let others = [[50.0, 0.1, 11.4, 0.1 / 3.0], [25.0, 0.1, 7.7, 0.02], [25.0, 0.04, 4.0, 0.04]];
    for truth in HIGHLY_REGULAR.into_iter().chain(others) {
        check(errors_without_noise::<2>(m3(Kernel::Matern, truth), truth));
    }
    let (plane, space) = ([25.0, 0.04, 20.0, 0.1 / 3.0], [60.0, 0.08, 20.0, 0.035]);
    check(errors_without_noise::<2>(m3(Kernel::Thomas, plane), plane));
    check(errors_without_noise::<2>(fitter(Kernel::Thomas, plane[3], Method::Beyond), plane));
    for kernel in KERNELS {
        check(errors_without_noise::<3>(m3(kernel, space), space));
    }
}

#[test]
fn the_approximation_overestimates_mu_as_an_independent_fit_found() {
    for (truth, bias) in HIGHLY_REGULAR.into_iter().zip([0.08, 0.16, 0.57]) {
        let exact = fitter(Kernel::Matern, truth[3], Method::Smoothed);
        let paper = ThinnedCoxFitter { theory: Theory::Approximate, ..exact };
        assert_close(errors_without_noise::<2>(paper, truth)[2], bias, 0.02);
    }
}

#[test]
fn every_method_recovers_the_parameters_from_many_replicates() {
    let (truth, control) = (HIGHLY_REGULAR[0], Control::default());
    let (cox, window) = (model::<2>(Kernel::Matern, truth), || cuboid([4.0, 4.0]));
    let patterns = simulations(&cox, &window(), None, None, 40, 2);
    let patterns: Vec<Pattern<2>> =
        patterns.into_iter().map(|p| Pattern::new(p, window()).unwrap()).collect();
    for method in [Method::Beyond, Method::Reflected, Method::Smoothed] {
        let fit = fitter(Kernel::Matern, truth[3], method).fit(&patterns, &control).unwrap();
        assert_eq!(fit.cautions, Vec::<String>::new());
        // One unit square gives relative errors of up to 0.3 (Table DD.3); here are 640 of them.
        for (name, truth) in ["kappa", "scale", "mu"].into_iter().zip(truth) {
            assert_close(fit.parameter(name) / truth, 1.0, 4.0 * 0.3 / 640f64.sqrt());
        }
    }
}
