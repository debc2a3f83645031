//! Prisms and voxels against a pass over all voxels.

use super::{difference, lattice, norm_squared, Cuboid, Point, TranslationWeights, Voxels, Window};
use crate::runtime::Control;
use crate::testing::{assert_close, assert_mean, cuboid, square_with_hole, uniform};

/// The voxels of a frame with these `sides` whose centres are `inside`.
pub fn mask(sides: Point<3>, size: [usize; 3], inside: impl Fn(Point<3>) -> bool) -> Window<3> {
    let (mut edges, mut within) = (Vec::new(), false);
    for index in 0..(size[0] + 1) * size[1] * size[2] {
        let row = index / (size[0] + 1);
        let voxel = [index % (size[0] + 1), row % size[1], row / size[1]];
        let centre = [0, 1, 2].map(|k| (voxel[k] as f64 + 0.5) * sides[k] / size[k] as f64);
        if within != (voxel[0] < size[0] && inside(centre)) {
            edges.push(index as f64);
            within = !within;
        }
    }
    let frame = Cuboid::new([0.0; 3], sides).unwrap();
    Window::voxels(Voxels::new(frame, size, &edges).unwrap()).unwrap()
}

fn radius(point: Point<3>) -> f64 {
    norm_squared(&difference(&point, &[5.0; 3])).sqrt()
}

/// Around (5, 5, 5), between the radii 3 and 5.
pub fn shell(size: [usize; 3]) -> Window<3> {
    mask([10.0; 3], size, |centre| (3.0..5.0).contains(&radius(centre)))
}

pub fn holed_prism() -> Window<3> {
    Window::prism(square_with_hole(), [0.0, 4.0]).unwrap()
}

/// Irregular, with no symmetry that could hide a wrong sign.
fn sponge([x, y, z]: Point<3>) -> bool {
    (0.9 * x + 0.5 * y - 0.7 * z).sin() + (0.3 * x * z + y).cos() > -0.6
}

const SIDES: Point<3> = [6.5, 9.0, 10.0];
const SIZE: [usize; 3] = [13, 9, 5];
const PITCH: Point<3> = [0.5, 1.0, 2.0];

/// The centres of the sponge's voxels that are `inside` or not, with a rim of one voxel.
fn centres(inside: bool) -> Vec<Point<3>> {
    let centre = |k: usize| {
        let voxel = [k % 15, k / 15 % 11, k / 165];
        [0, 1, 2].map(|axis| (voxel[axis] as f64 - 0.5) * PITCH[axis])
    };
    let holds = |centre: &Point<3>| cuboid(SIDES).contains(centre) && sponge(*centre);
    (0..15 * 11 * 7).map(centre).filter(|centre| holds(centre) == inside).collect()
}

fn distance_to(centres: &[Point<3>], point: &Point<3>) -> f64 {
    let gaps =
        |c: &Point<3>| [0, 1, 2].map(|k| ((point[k] - c[k]).abs() - PITCH[k] / 2.0).max(0.0));
    centres.iter().map(|centre| norm_squared(&gaps(centre)).sqrt()).fold(f64::INFINITY, f64::min)
}

#[test]
fn distances_are_those_to_the_nearest_voxel_of_the_other_kind() {
    let (window, inside, outside) = (mask(SIDES, SIZE, sponge), centres(true), centres(false));
    assert_close(window.volume(), inside.len() as f64, 1e-12);
    for point in uniform(&Window::cuboid(window.bounds().dilated(0.4)), 2000, 1) {
        let to_inside = distance_to(&inside, &point);
        assert_eq!(window.contains(&point), to_inside == 0.0);
        let expected = to_inside.max(distance_to(&outside, &point));
        assert_close(window.boundary_distance(&point), expected, 1e-12);
        for limit in [0.1, 0.6] {
            let found = window.boundary_distance_up_to(&point, limit);
            assert_close(found.min(limit), expected.min(limit), 1e-12);
        }
    }
}

#[test]
fn weights_in_coarse_voxels_come_from_the_overlaps_of_all_pairs() {
    let (window, inside) = (mask(SIDES, SIZE, sponge), centres(true));
    let weights = TranslationWeights::new(&window, 2.5, &Control::default()).unwrap();
    for shift in uniform(&cuboid([5.0; 3]), 60, 1).iter().map(|p| difference(p, &[2.5; 3])) {
        let shared = |a: &Point<3>, b: &Point<3>| -> f64 {
            (0..3).map(|k| (PITCH[k] - (a[k] + shift[k] - b[k]).abs()).max(0.0)).product()
        };
        let overlap: f64 = inside.iter().flat_map(|a| inside.iter().map(|b| shared(a, b))).sum();
        assert_close(weights.at(&shift), window.volume() / overlap, 1e-3);
        let mut keys = [weights.keys().unwrap()(&shift)];
        weights.look_up(&mut keys);
        assert_eq!(keys[0], weights.at(&shift));
    }
}

#[test]
fn weights_in_a_fine_ball_are_those_of_a_ball() {
    // The second has more voxels within reach than a key has steps.
    for size in [[90, 80, 70], [1400, 70, 80]] {
        let window = mask([10.0; 3], size, |centre| radius(centre) < 5.0);
        let weights = TranslationWeights::new(&window, 5.0, &Control::default()).unwrap();
        let errors = Vec::from_iter(uniform(&window, 2000, 1).into_iter().map(|point| {
            let half = radius(point) / 10.0;
            let share = (1.0 - half).powi(2) * (1.0 + half / 2.0);
            weights.at(&difference(&point, &[5.0; 3])) * share - 1.0
        }));
        let largest = errors.iter().fold(0.0, |largest, error| error.abs().max(largest));
        assert_close(largest, 0.0, 0.01);
        assert_close(errors.iter().sum::<f64>() / 2000.0, 0.0, 1e-3);
    }
}

#[test]
fn a_sample_of_the_rows_serves_for_a_very_ragged_mask() {
    // Independent voxels, of which half are set, are half covered at any shift beyond one.
    let noise = |[x, y, z]: Point<3>| ((x * 12.99 + y * 78.23 + z * 37.72).sin() * 4e4).sin() > 0.0;
    let window = mask([200.0, 60.0, 60.0], [200, 60, 60], noise);
    let weights = TranslationWeights::new(&window, 6.0, &Control::default()).unwrap();
    let in_box = (1.0 - 4.0 / 200.0) * (1.0 - 3.0 / 60.0) * (1.0 - 2.0 / 60.0);
    assert_close(weights.at(&[4.0, -3.0, 2.0]), 2.0 / in_box, 0.02);
}

#[test]
fn a_prism_agrees_with_the_same_shape_in_voxels() {
    let prism = holed_prism();
    let voxels = mask([10.0, 10.0, 4.0], [5, 5, 2], |centre| prism.contains(&centre));
    assert_eq!([prism.volume(), voxels.volume()], [384.0; 2]);
    assert_eq!([&prism, &voxels].map(|own| own.floor().unwrap().volume()), [96.0; 2]);
    for point in uniform(&Window::cuboid(prism.bounds().dilated(1.0)), 2000, 1) {
        assert_eq!(prism.contains(&point), voxels.contains(&point));
        assert_close(prism.boundary_distance(&point), voxels.boundary_distance(&point), 1e-12);
    }
    let [own, other] = [&prism, &voxels]
        .map(|own| TranslationWeights::new(own, 3.0, &Control::default()).unwrap());
    for shift in uniform(&cuboid([6.0; 3]), 500, 2).iter().map(|p| difference(p, &[3.0; 3])) {
        let mut keys = [own.keys().unwrap()(&shift)];
        own.look_up(&mut keys);
        assert_close(own.at(&shift), other.at(&shift), 2e-3);
        assert_close(keys[0], own.at(&shift), 1e-4);
    }
}

#[test]
fn samples_and_lattices_fill_the_voxels_evenly() {
    let (window, inside) = (mask(SIDES, SIZE, sponge), centres(true));
    let (points, places) = (uniform(&window, 100_000, 1), lattice(&window, 200_000));
    assert!(points.iter().chain(&places).all(|point| window.contains(point)));
    assert_close(places.len() as f64, 200_000.0, 0.02);
    for axis in 0..3 {
        let square = inside.iter().map(|centre| centre[axis].powi(2)).sum::<f64>();
        let expected = square / inside.len() as f64 + PITCH[axis].powi(2) / 12.0;
        assert_mean(points.iter().map(|point| point[axis].powi(2)), expected);
    }
    assert_mean(uniform(&holed_prism(), 20_000, 1).iter().map(|point| point[2]), 2.0);
}

#[test]
fn a_column_through_a_shell_has_two_stretches() {
    let window = shell([10; 3]);
    assert_eq!(window.column([5.2, 4.7]), [[0.0, 2.0], [8.0, 10.0]]);
    assert_eq!(window.column([10.0, 5.0]), [[3.0, 7.0]]);
    assert!(window.column([0.1, 0.1]).is_empty());
}

#[test]
fn damaged_runs_are_refused() {
    let frame = Cuboid::new([0.0; 3], [1.0; 3]).unwrap();
    let cases: [&[f64]; 7] =
        [&[], &[0.0, 1.0, 2.0], &[1.0, 0.0], &[1.0, 4.0], &[-1.0, 1.0], &[0.5, 1.0], &[12.0, 13.0]];
    assert!(cases.iter().all(|edges| Voxels::new(frame, [2; 3], edges).is_err()));
    assert!(Voxels::new(frame, [2; 3], &[0.0, 2.0, 10.0, 11.0]).is_ok());
}
