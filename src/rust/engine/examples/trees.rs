//! Times the engine's tree beside the crate `kdtree`, for `bench/performance/trees.R`.

use std::time::Instant;

use cytopoint_engine::neighbours::{nearest_squares, Tree};
use cytopoint_engine::runtime::{supervise, Control, Seed};
use cytopoint_engine::Result;
use kdtree::{distance::squared_euclidean, KdTree};
use rand::Rng;

fn compare<const D: usize>(count: usize, rank: usize, control: &Control) -> Result<()> {
    let (mut stream, mut seconds) = (Seed::new(1).stream(), [0.0; 2]);
    for _ in 0..200_000 / count {
        let points: Vec<_> = (0..count).map(|_| [(); D].map(|()| stream.random())).collect();
        let start = Instant::now();
        let (tree, mut ours) = (Tree::new(&points, control)?, vec![0.0; count]);
        let place = |index: usize| tree.sites[index].point;
        nearest_squares(&tree, &place, &[rank], f64::INFINITY, &mut ours, control)?;
        seconds[1] += start.elapsed().as_secs_f64();

        // The peer gets its queries in our spatial order too.
        let (start, mut peer) = (Instant::now(), KdTree::new(D));
        points.iter().for_each(|&point| peer.add(point, ()).unwrap());
        let ask =
            |index| peer.nearest(&place(index), rank + 1, &squared_euclidean).unwrap()[rank].0;
        assert!((0..count).map(ask).eq(ours));
        seconds[0] += start.elapsed().as_secs_f64();
    }
    println!("{D} {count} {rank} {} {}", seconds[0] / 2e5, seconds[1] / 2e5);
    Ok(())
}

fn main() -> Result<()> {
    let control = &Control::default();
    let both = |(n, k)| compare::<2>(n, k, control).and(compare::<3>(n, k, control));
    let cases = [(100, 1), (200_000, 1), (200_000, 20)];
    supervise(1, control, || cases.into_iter().try_for_each(both), || true)
}
