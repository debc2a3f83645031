use std::f64::consts::PI;

use super::measure::Survey;
use super::*;
use crate::geometry::Point;
use crate::geometry::{difference, norm_squared, Pattern};
use crate::model::Fitter;
use crate::runtime::{replicates, supervise, Seed};
use crate::testing::{assert_close, assert_mean, cuboid, square_with_hole};

/// The paper's Table 2, with lengths in units of `unit` µm.
fn cartilage(unit: f64) -> Parameters {
    Parameters {
        proposal_intensity: 1.25e-4 * unit * unit,
        major_rate: 0.077 * unit,
        minor_rate: 0.496 * unit,
        thick_intensity: 3.07e-3 * unit * unit,
        thin_intensity: 5.24e-2 * unit,
        background_intensity: 2.47e-4 * unit * unit,
        hardcore: 7.5 / unit,
        link: 26.25 / unit,
    }
}

fn realise(
    parameters: Parameters,
    window: &Window<2>,
    count: usize,
) -> Vec<(Vec<Point<2>>, Clustering)> {
    let (model, control) = (EllipticalCluster::new(parameters).unwrap(), Control::default());
    replicates(count, Seed::new(1), |stream| model.realise(window, None, stream, &control)).unwrap()
}

#[test]
fn a_window_smaller_than_an_ellipse_has_the_intensities_of_a_large_one() {
    // Crowded ellipses make the missing competitors of an edge effect show.
    let parameters = Parameters { proposal_intensity: 6e-4, ..cartilage(1.0) };
    let (large, small) = (cuboid([8000.0; 2]), cuboid([60.0, 15.0]));
    let (whole, pieces) = (realise(parameters, &large, 1), realise(parameters, &small, 12_000));
    for clustered in [true, false] {
        let count = |pattern: &(_, Clustering)| {
            pattern.1.labels.iter().filter(|label| label.is_some() == clustered).count() as f64
        };
        assert_mean(pieces.iter().map(count), count(&whole[0]) * small.volume() / large.volume());
    }
}

#[test]
fn simulations_keep_every_rule_of_the_model() {
    let parameters = cartilage(80.0);
    let window = square_with_hole();
    for (points, Clustering { ellipses, labels }) in realise(parameters, &window, 20) {
        for (index, ellipse) in ellipses.iter().enumerate() {
            assert!(ellipse.half_axes[0] >= ellipse.half_axes[1]);
            assert!(!ellipses[..index].iter().any(|other| other.meets(ellipse)));
            let inner = window.boundary_distance(&ellipse.centre) > ellipse.half_axes[0];
            assert!(!inner || labels.iter().filter(|&&k| k == Some(index as u32)).count() >= 3);
        }
        for (index, (point, label)) in points.iter().zip(&labels).enumerate() {
            assert!(window.contains(point));
            match label {
                Some(own) => assert!(ellipses[*own as usize].distance(point) < 1e-9),
                None => assert!(ellipses.iter().all(|e| e.distance(point) > parameters.link)),
            }
            for (other, _) in points[..index].iter().zip(&labels).filter(|other| other.1 == label) {
                assert!(norm_squared(&difference(point, other)).sqrt() > parameters.hardcore);
            }
        }
    }
}

#[test]
fn ellipses_are_filled_at_the_stated_intensities() {
    let (model, control) = (EllipticalCluster::new(cartilage(1.0)).unwrap(), Control::default());
    let stream = &mut Seed::new(2).stream();
    for (minor, expected) in [(9.0, 3.07e-3 * PI * 40.0 * 9.0), (7.0, 5.24e-2 * 80.0)] {
        let ellipse = Ellipse::turned_at_random([0.0; 2], [40.0, minor], stream);
        let clusters: Vec<_> =
            (0..8000).map(|_| model.fill(&ellipse, stream, &control).unwrap()).collect();
        assert_mean(clusters.iter().map(|points| points.len() as f64), expected);
        // The paper's Propositions 1 and 4 give the variances along the axes.
        let (along, across) = if minor > 7.5 { (0.25, 0.25) } else { (1.0 / 3.0, 2.0 / 9.0) };
        let squares = clusters.iter().map(|points| points.iter().map(norm_squared).sum());
        assert_mean(squares, expected * (along * 1600.0 + across * minor * minor));
    }
}

#[test]
fn areas_and_lengths_are_measured_within_the_window() {
    // A cross, whose ellipse has half-axes 4 and 2, and a string whose major axis of 8 is cut to 7.
    let (a, b) = (6f64.sqrt(), 1.5f64.sqrt());
    let cross = [[a, 0.0], [-a, 0.0], [0.0, b], [0.0, -b]].map(|[x, y]| [30.0 + x, 20.0 + y]);
    let points = [&cross[..], &[[1.0, 10.0], [3.0, 10.0], [5.0, 10.0], [20.0, 28.0]]].concat();
    let window = cuboid([40.0, 30.0]);
    let survey = Survey::new(&window, [1.0, 3.0], 1.0, 200);
    let totals = survey.measure(&points, &Control::default()).unwrap().0;
    assert_eq!((totals.points, totals.singles), ([4.0, 3.0, 1.0], 1.0));
    assert_close(totals.half_axes[0], 8.0, 1e-12);
    assert_close(totals.room[0], 8.0 * PI, 1e-12);
    assert_close(totals.room[1], 7.0, 1e-3);
    // Steiner's formula, with the ellipse's perimeter from tables.
    let covered = (8.0 * PI + 3.0 * 19.376_896 + 9.0 * PI) + (7.0 * 6.0 + 4.5 * PI);
    assert_close(1200.0 - totals.room[2], covered, 2e-3);
}

#[test]
fn a_fit_depends_on_neither_the_unit_nor_the_threads() {
    for estimator in [Estimator::Paper, Estimator::Corrected] {
        let fit = |unit: f64, threads| {
            let (truth, control) = (cartilage(unit), Control::default());
            let window = cuboid([1024.0 / unit; 2]);
            let patterns = realise(truth, &window, 2).into_iter();
            let patterns: Vec<_> =
                patterns.map(|(points, _)| Pattern::new(points, window.clone()).unwrap()).collect();
            let Parameters { hardcore, link, .. } = truth;
            let fitter = EllipticalFitter { hardcore, link, estimator, seed: Seed::new(3) };
            let fit =
                supervise(threads, &control, || fitter.fit(&patterns, &control), || true).unwrap();
            truth.named().map(|(name, value)| fit.parameter(name) / value)
        };
        let ratios = fit(1.0, 1);
        assert_eq!(ratios, fit(1.0, 3));
        ratios.into_iter().zip(fit(1024.0, 1)).for_each(|(a, b)| assert_close(a, b, 1e-6));
    }
}
