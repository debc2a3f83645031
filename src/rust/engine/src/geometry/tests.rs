//! The indexes of a polygon against a pass over all its edges.

use std::f64::consts::TAU;

use super::{Point, Polygon, Window};
use crate::testing::{assert_close, assert_mean, cuboid, uniform};

/// A wavy ring of 900 vertices around (5, 5), with a wavy hole.
pub fn ragged() -> Window<2> {
    let ring = |count: usize, size: f64, turn: f64| -> Vec<Point<2>> {
        let vertex = |k: usize| {
            let angle = turn * k as f64 / count as f64;
            let radius = size * (1.0 + 0.15 * (7.0 * angle).sin() + 0.04 * (61.0 * angle).cos());
            [5.0 + radius * angle.cos(), 5.0 + radius * angle.sin()]
        };
        (0..count).map(vertex).collect()
    };
    Window::polygon(Polygon::from_rings(&[ring(700, 4.0, TAU), ring(200, 1.0, -TAU)]).unwrap())
        .unwrap()
}

#[test]
fn tiles_agree_with_the_edges() {
    let window = ragged();
    let edges = &window.outline().unwrap().tree().edges;
    for point in uniform(&cuboid([10.0, 10.0]), 5000, 1) {
        let turn = edges.iter().map(|edge| {
            let [a, b] = [edge.from, edge.to].map(|end| [end[0] - point[0], end[1] - point[1]]);
            (a[0] * b[1] - a[1] * b[0]).atan2(a[0] * b[0] + a[1] * b[1])
        });
        assert_eq!(window.contains(&point), turn.sum::<f64>() > 3.0);
        let nearest = edges.iter().map(|e| e.squared_distance(&point).sqrt()).fold(1e9, f64::min);
        assert!(window.clearance(&point) <= nearest);
        assert_close(window.boundary_distance_up_to(&point, 0.4).min(0.4), nearest.min(0.4), 1e-12);
    }
}

#[test]
fn samples_are_uniform_in_a_thin_slanted_triangle() {
    let corners = vec![[1e7, 0.0], [1e7 + 100.0, 99.0], [1e7 + 99.0, 100.0]];
    let window = Window::<2>::polygon(Polygon::from_rings(&[corners]).unwrap()).unwrap();
    let points = uniform(&window, 50_000, 1);
    assert_mean(points.iter().map(|point| point[1]), 199.0 / 3.0);
    assert_mean(points.iter().map(|point| f64::from(point[0] - 1e7 + point[1] < 99.5)), 0.25);
}
