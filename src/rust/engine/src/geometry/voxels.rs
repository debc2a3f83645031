//! A window in space that is the exact union of some voxels.

use std::sync::{Arc, OnceLock};

use rand::Rng;

use super::pyramid::Pyramid;
use super::runs::{voxels_in, Runs};
use super::{Cuboid, Point, Polygon};
use crate::runtime::{check_memory, malformed, Record, Stream};
use crate::Result;

/// A position this near to a voxel, in voxels, counts as on it.
const TOUCH: f64 = 1e-6;

/// The indexes are built when first asked for, since most work needs only one of them.
#[derive(Debug)]
pub struct Voxels {
    frame: Cuboid<3>,
    size: [usize; 3],
    pitch: Point<3>,
    per_unit: Point<3>,
    runs: Runs,
    count: f64,
    to_outside: OnceLock<Pyramid>,
    to_inside: OnceLock<Pyramid>,
    line: OnceLock<Line>,
    floor: OnceLock<Result<Arc<Polygon>>>,
}

/// All runs laid end to end, so that a uniform place on the line is one in the window.
#[derive(Debug)]
struct Line {
    /// Where each run ends on the line, and the voxel after its last.
    ends: Vec<(f64, [u32; 3])>,
    /// For each of as many equal stretches, the run in which it begins.
    guide: Vec<u32>,
}

impl Voxels {
    /// `edges` has the start and the end of each run, counted through rows of `size[0] + 1`.
    pub fn new(frame: Cuboid<3>, size: [usize; 3], edges: &[f64]) -> Result<Self> {
        let damaged = || malformed("edges", "the runs of a mask");
        let rows = size[1] as f64 * size[2] as f64;
        if size.iter().any(|count| !(1..1 << 24).contains(count))
            || !(2..1 << 30).contains(&edges.len())
            || !edges.windows(2).all(|pair| pair[0] < pair[1])
            || edges.iter().any(|&edge| edge as u64 as f64 != edge)
        {
            return Err(damaged());
        }
        let bytes = 16.0 * rows + 32.0 * edges.len() as f64 + (size[0] * size[1]) as f64;
        check_memory("The mask", bytes, "Save it at a lower resolution.")?;
        let (mut rest, mut origin) = (edges, 0.0);
        let runs = Runs::new([size[1], size[2]], |_, all| {
            while let [start, end, later @ ..] = rest {
                if *start < origin || *end > origin + size[0] as f64 {
                    break;
                }
                all.push([start, end].map(|edge| (edge - origin) as i32));
                rest = later;
            }
            origin += (size[0] + 1) as f64;
        });
        if !rest.is_empty() {
            return Err(damaged());
        }
        let pitch: Point<3> = std::array::from_fn(|axis| frame.sides()[axis] / size[axis] as f64);
        let count = edges.chunks_exact(2).map(|run| run[1] - run[0]).sum();
        let (to_outside, to_inside, line, floor) = Default::default();
        let per_unit = pitch.map(f64::recip);
        Ok(Self { frame, size, pitch, per_unit, runs, count, to_outside, to_inside, line, floor })
    }

    pub fn read(record: &impl Record) -> Result<Self> {
        let size = Point::<3>::try_from(record.numbers("size")?).unwrap_or_default();
        Self::new(Cuboid::read(record)?, size.map(|n| n as usize), record.numbers("edges")?)
    }

    pub(super) fn frame(&self) -> Cuboid<3> {
        self.frame
    }

    pub(super) fn size(&self) -> [usize; 3] {
        self.size
    }

    pub(super) fn pitch(&self) -> Point<3> {
        self.pitch
    }

    pub(super) fn runs(&self) -> &Runs {
        &self.runs
    }

    pub(super) fn volume(&self) -> f64 {
        self.count * self.pitch.iter().product::<f64>()
    }

    #[inline(always)]
    fn position(&self, point: &Point<3>) -> Point<3> {
        std::array::from_fn(|axis| (point[axis] - self.frame.low()[axis]) * self.per_unit[axis])
    }

    #[inline(always)]
    fn coordinate(&self, axis: usize, position: f64) -> f64 {
        self.frame.low()[axis] + position * self.pitch[axis]
    }

    /// A point exactly on the boundary may go either way.
    #[inline]
    pub(super) fn contains(&self, point: &Point<3>) -> bool {
        let [x, y, z] = self.position(point);
        y >= 0.0 && z >= 0.0 && self.runs.gap([y as u32 as usize, z as u32 as usize], x) == 0.0
    }

    /// From inside or outside. If the distance is above `limit`, the answer may be infinity.
    pub(super) fn boundary_distance(&self, point: &Point<3>, limit: f64) -> f64 {
        let position = self.position(point);
        if !self.contains(point) {
            let copy = || Runs::new(self.runs.counts, |row, all| all.extend(self.runs.row(row)));
            let pyramid = self.to_inside.get_or_init(|| Pyramid::new(copy(), self.pitch));
            return pyramid.distance(&position, limit);
        }
        let build = || Pyramid::new(self.runs.complement(self.size[0]), self.pitch);
        let to_frame = self.frame.boundary_distance(point).max(0.0);
        self.to_outside.get_or_init(build).distance(&position, limit.min(to_frame)).min(to_frame)
    }

    /// The stretches along x that lie inside, on the line through `point`.
    pub(super) fn chords(&self, point: &Point<3>) -> Vec<[f64; 2]> {
        let [_, y, z] = self.position(point);
        let row = if y >= 0.0 && z >= 0.0 { self.runs.row([y as usize, z as usize]) } else { &[] };
        row.iter().map(|run| run.map(|end| self.coordinate(0, end.into()))).collect()
    }

    /// The stretches along z that lie inside. Between two columns, those of both.
    pub(super) fn column(&self, [x, y]: Point<2>) -> Vec<[f64; 2]> {
        let [x, y, _] = self.position(&[x, y, 0.0]);
        let rows = (y - TOUCH) as usize..(y + TOUCH + 1.0) as usize;
        let mut spans: Vec<[usize; 2]> = Vec::new();
        for slice in 0..self.size[2] {
            if rows.clone().any(|row| self.runs.gap([row, slice], x) <= TOUCH) {
                match spans.last_mut().filter(|last| last[1] == slice) {
                    Some(last) => last[1] += 1,
                    None => spans.push([slice, slice + 1]),
                }
            }
        }
        spans.iter().map(|span| span.map(|end| self.coordinate(2, end as f64))).collect()
    }

    /// What is seen from above.
    pub(super) fn floor(&self) -> Result<Arc<Polygon>> {
        let build = || {
            let mut covered = vec![false; self.size[0] * self.size[1]];
            for ([row, _], runs) in self.runs.rows() {
                for column in runs.iter().flat_map(|run| run[0]..run[1]) {
                    covered[column as usize * self.size[1] + row] = true;
                }
            }
            let [low, high] = [self.frame.low(), self.frame.high()].map(|[x, y, _]| [x, y]);
            Polygon::from_mask(Cuboid::new(low, high)?, self.size[1], &covered, |&set| set)
        };
        self.floor.get_or_init(|| build().map(Arc::new)).clone()
    }

    fn line(&self) -> Line {
        let (mut ends, mut passed) = (Vec::new(), 0.0);
        for ([row, slice], runs) in self.runs.rows() {
            for run in runs {
                passed += voxels_in(&[*run]);
                ends.push((passed, [run[1] as u32, row as u32, slice as u32]));
            }
        }
        let (stretch, mut run) = (self.count / ends.len() as f64, 0);
        let guide = (0..ends.len()).map(|index| {
            while ends[run].0 < (index as f64 * stretch).floor() {
                run += 1;
            }
            run as u32
        });
        Line { guide: guide.collect(), ends }
    }

    /// A uniform random point.
    pub(super) fn sample(&self, stream: &mut Stream) -> Point<3> {
        let Line { ends, guide } = self.line.get_or_init(|| self.line());
        let share = stream.random::<f64>();
        let place = share * self.count;
        let mut run = guide[((share * guide.len() as f64) as usize).min(guide.len() - 1)] as usize;
        while ends[run].0 < place {
            run += 1;
        }
        let (end, corner) = ends[run];
        let offsets = [place - end, stream.random(), stream.random()];
        std::array::from_fn(|axis| self.coordinate(axis, f64::from(corner[axis]) + offsets[axis]))
    }
}
