//! Times what no pair sum and no chain can do without, for `bench/performance/peers.R`.

use std::hint::black_box;
use std::time::Instant;

use cytopoint_engine::runtime::Seed;
use rand::{Rng, RngCore};

const SIZE: usize = 2048;
const REPEATS: usize = 50_000;

/// The seconds for each of the `SIZE` units that `work` does.
fn time(mut work: impl FnMut()) -> f64 {
    let start = Instant::now();
    (0..REPEATS).for_each(|_| work());
    start.elapsed().as_secs_f64() / (SIZE * REPEATS) as f64
}

fn main() {
    let mut stream = Seed::new(1).stream();
    let bins: [u16; SIZE] = std::array::from_fn(|_| stream.random_range(0..512));
    let (weights, mut sums) = ([1.5; SIZE], [0.0; 512]);
    let pair = time(|| {
        let pairs = black_box(&bins).iter().zip(black_box(&weights));
        pairs.for_each(|(&bin, weight)| sums[usize::from(bin) % 512] += weight);
        black_box(&sums);
    });
    let step = time(|| {
        black_box((0..SIZE).fold(0, |all, _| all ^ stream.next_u64() ^ stream.next_u64()));
    });
    println!("{pair} {step}");
}
