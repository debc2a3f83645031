use super::{Point, Window};

/// Shifts between successive rows. Irrational ones keep the lattice from lining up with data
/// on whole pixels, or with an edge of the window.
const GOLDEN_SHIFT: f64 = 0.618_033_988_749_895;

/// Bounds the time spent on a long, thin window.
const MAX_ROWS: usize = 1 << 20;

/// About `count` evenly spread locations in `window`, row by row, for integrating over it.
pub fn lattice<const D: usize>(window: &Window<D>, count: usize) -> Vec<Point<D>> {
    let (low, sides) = (window.bounds().low(), window.bounds().sides());
    let most = (MAX_ROWS.min(count) as f64).powf(1.0 / (D - 1) as f64) as usize;
    let rows = sides.map(|side| ((side / window.spacing(count)).round() as usize).clamp(1, most));
    let cross_section: f64 = (1..D).map(|axis| sides[axis] / rows[axis] as f64).product();
    let step = window.volume() / count as f64 / cross_section;

    let mut locations = Vec::with_capacity(count + count / 16);
    for row in 0..rows[1..].iter().product::<usize>() {
        let mut location = low;
        let mut rest = row;
        for axis in 1..D {
            location[axis] += sides[axis] * ((rest % rows[axis]) as f64 + 0.5) / rows[axis] as f64;
            rest /= rows[axis];
        }
        let start = low[0] + step * (0.5 + row as f64 * GOLDEN_SHIFT).fract();
        for chord in window.chords(&location) {
            let [first, end] = chord.map(|x| ((x - start) / step).ceil() as usize);
            locations.extend((first..end).map(|index| {
                location[0] = start + index as f64 * step;
                location
            }));
        }
    }
    locations
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, cuboid, square_with_hole};

    fn fills<const D: usize>(window: Window<D>) {
        let locations = lattice(&window, 20_000);
        assert_close(locations.len() as f64, 20_000.0, 0.01);
        assert!(locations.iter().all(|location| window.contains(location)));
        let middle = window.bounds().sides()[0] / 2.0;
        let left = locations.iter().filter(|location| location[0] < middle).count();
        assert_close(left as f64, 10_000.0, 0.01);
    }

    #[test]
    fn the_lattice_has_the_requested_size_in_any_window() {
        fills(square_with_hole());
        fills(cuboid([1e9, 1.0]));
        fills(cuboid([1.0, 1e9]));
        fills(cuboid([3.0, 2.0, 1.0]));
    }
}
