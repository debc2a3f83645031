//! A set of voxels as runs along x. A tissue has few runs in a row, however fine its voxels.

/// The first voxel, and the one after the last.
pub(super) type Run = [i32; 2];

#[derive(Debug)]
pub(super) struct Runs {
    /// The rows along y, and the slices.
    pub counts: [usize; 2],
    /// Where each row begins in `all`, and where the last one ends.
    firsts: Vec<u32>,
    all: Vec<Run>,
}

impl Runs {
    /// `fill` appends the runs of a row, from left to right and with gaps between them.
    pub fn new(counts: [usize; 2], mut fill: impl FnMut([usize; 2], &mut Vec<Run>)) -> Self {
        let (mut firsts, mut all) = (vec![0], Vec::new());
        for slice in 0..counts[1] {
            for row in 0..counts[0] {
                fill([row, slice], &mut all);
                firsts.push(all.len() as u32);
            }
        }
        Self { counts, firsts, all }
    }

    /// Beyond the grid, rows are empty.
    #[inline(always)]
    pub fn row(&self, [row, slice]: [usize; 2]) -> &[Run] {
        if row >= self.counts[0] || slice >= self.counts[1] {
            return &[];
        }
        let index = slice * self.counts[0] + row;
        &self.all[self.firsts[index] as usize..self.firsts[index + 1] as usize]
    }

    /// The rows that are not empty, with their places.
    pub fn rows(&self) -> impl Iterator<Item = ([usize; 2], &[Run])> {
        let places = (0..self.counts[1]).flat_map(|k| (0..self.counts[0]).map(move |j| [j, k]));
        places.map(|place| (place, self.row(place))).filter(|row| !row.1.is_empty())
    }

    /// How far `x` is from the nearest run of a row, in voxels.
    #[inline(always)]
    pub fn gap(&self, place: [usize; 2], x: f64) -> f64 {
        let row = self.row(place);
        let next = row.partition_point(|run| f64::from(run[1]) < x);
        let ahead = row.get(next).map_or(f64::INFINITY, |run| f64::from(run[0]) - x);
        let behind = row[..next].last().map_or(f64::INFINITY, |run| x - f64::from(run[1]));
        ahead.min(behind).max(0.0)
    }

    /// The other voxels of rows of that `length`, and one more at each end.
    pub fn complement(&self, length: usize) -> Self {
        Self::new(self.counts, |place, all| {
            let mut from = -1;
            for &[start, end] in self.row(place) {
                all.push([from, start]);
                from = end;
            }
            all.push([from, length as i32 + 1]);
        })
    }

    /// Each row is the union of two by two of these.
    pub fn coarser(&self) -> Self {
        let mut four: Vec<Run> = Vec::new();
        Self::new(self.counts.map(|count| count.div_ceil(2)), |[row, slice], all| {
            four.clear();
            (0..4).for_each(|k| four.extend(self.row([2 * row + k % 2, 2 * slice + k / 2])));
            four.sort_unstable_by_key(|run| run[0]);
            let first = all.len();
            for &run in &four {
                match all[first..].last_mut().filter(|last| run[0] <= last[1]) {
                    Some(last) => last[1] = last[1].max(run[1]),
                    None => all.push(run),
                }
            }
        })
    }
}

/// The number of voxels in a row.
pub(super) fn voxels_in(row: &[Run]) -> f64 {
    row.iter().map(|run| f64::from(run[1] - run[0])).sum()
}
