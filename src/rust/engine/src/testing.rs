//! Windows, patterns and assertions that the tests of several layers share.

use crate::geometry::{Cuboid, Pattern, Point, Polygon, Window};
use crate::model::{Model, Scene, Simulation};
use crate::runtime::{Control, Seed};

pub fn cuboid<const D: usize>(sides: [f64; D]) -> Window<D> {
    Window::cuboid(Cuboid::new([0.0; D], sides).unwrap())
}

/// The square [0, 10]² with the hole [4, 6]².
pub fn square_with_hole() -> Window<2> {
    let outline = vec![[0.0, 0.0], [10.0, 0.0], [10.0, 10.0], [0.0, 10.0]];
    let hole = vec![[4.0, 4.0], [4.0, 6.0], [6.0, 6.0], [6.0, 4.0]];
    Window::polygon(Polygon::from_rings(&[outline, hole]).unwrap()).unwrap()
}

pub fn uniform<const D: usize>(window: &Window<D>, n: usize, seed: u64) -> Vec<Point<D>> {
    let mut stream = Seed::new(seed).stream();
    (0..n).map(|_| window.sample(&mut stream)).collect()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    let allowed = tolerance * expected.abs().max(1.0);
    assert!((found - expected).abs() <= allowed, "found {found}, expected {expected}");
}

/// The mean of `values` is within four standard errors of `expected`.
#[track_caller]
pub fn assert_mean(values: impl IntoIterator<Item = f64>, expected: f64) {
    let values: Vec<f64> = values.into_iter().collect();
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    let error = (values.iter().map(|v| (v - mean).powi(2)).sum::<f64>() / (n - 1.0) / n).sqrt();
    assert!((mean - expected).abs() <= 4.0 * error, "mean {mean} ± {error}, expected {expected}");
}

/// So many simulations with a fixed or free `count`, and chains of so many `steps`.
pub fn simulations<const D: usize>(
    model: &dyn Model<D>,
    window: &Window<D>,
    count: Option<usize>,
    steps: Option<usize>,
    many: usize,
    seed: u64,
) -> Vec<Vec<Point<D>>> {
    let (image, control) = (Pattern::new(Vec::new(), window.clone()).unwrap(), Control::default());
    let sampler = model.prepare(Scene::new(&image, Simulation { count, steps }, &control)).unwrap();
    let patterns = sampler.many(0..many, Seed::new(seed), &control).unwrap();
    patterns.into_iter().map(|cells| cells.points).collect()
}
