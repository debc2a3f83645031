//! Maxima by prominence, the rule of ImageJ's Find Maxima.

use rayon::prelude::*;

use crate::image::volume::peak_offset;
use crate::image::Volume;
use crate::runtime::Control;
use crate::Result;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Peak {
    pub place: [f64; 3],
    pub height: f32,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Free,
    Flooding,
    Taken,
}

/// The pixel and those that touch it, if only at a corner.
pub(super) fn neighbourhood(volume: &Volume, index: usize) -> impl Iterator<Item = usize> {
    let (at, size) = (volume.position(index), volume.size);
    let around = move |axis: usize| at[axis].saturating_sub(1)..(at[axis] + 2).min(size[axis]);
    let rows = around(2).flat_map(move |z| around(1).map(move |y| (z * size[1] + y) * size[0]));
    rows.flat_map(move |start| around(0).map(move |x| start + x))
}

/// The pixels above `least` that have no higher neighbour, in the order of their indices.
pub(super) fn summits(volume: &Volume, least: f32, control: &Control) -> Result<Vec<usize>> {
    let (values, width) = (&volume.values, volume.size[0]);
    let rows = values.par_chunks(width).enumerate().map(|(row, line)| {
        control.check()?;
        let along = |&x: &usize| {
            line[x] > least
                && line[x] >= line[x.saturating_sub(1)].max(line[(x + 1).min(width - 1)])
        };
        let all_round = |&i: &usize| neighbourhood(volume, i).all(|j| values[j] <= values[i]);
        Ok((0..width).filter(along).map(|x| row * width + x).filter(all_round).collect())
    });
    Ok(rows.collect::<Result<Vec<Vec<usize>>>>()?.concat())
}

/// The maxima above `least` from which every path to higher ground first descends by more than
/// `prominence`. Equal maxima that are not so separated give one peak, the one nearest their mean.
pub fn prominent_maxima(
    volume: &Volume,
    prominence: f32,
    least: f32,
    control: &Control,
) -> Result<Vec<Peak>> {
    let values = &volume.values;
    let mut candidates = summits(volume, least, control)?;
    candidates.par_sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    let mut states = vec![State::Free; values.len()];
    let (mut peaks, mut flood) = (Vec::new(), Vec::new());
    for start in candidates {
        if states[start] == State::Taken {
            continue;
        }
        // Ground that an earlier flood took leads to a summit that is at least as high.
        let (height, mut dominated, mut next) = (values[start], false, 0);
        flood.push(start);
        states[start] = State::Flooding;
        while next < flood.len() && !dominated {
            control.check()?;
            for other in neighbourhood(volume, flood[next]) {
                if values[other] < height - prominence {
                    continue;
                }
                if states[other] == State::Taken || values[other] > height {
                    dominated = true;
                } else if states[other] == State::Free {
                    states[other] = State::Flooding;
                    flood.push(other);
                }
            }
            next += 1;
        }
        flood.iter().for_each(|&index| states[index] = State::Taken);
        if !dominated && flood.len() < values.len() {
            flood.retain(|&index| values[index] == height);
            peaks.push(Peak { place: centre(volume, &flood), height });
        }
        flood.clear();
    }
    Ok(peaks)
}

/// The place of a peak whose highest pixels are `top`.
fn centre(volume: &Volume, top: &[usize]) -> [f64; 3] {
    let place = |index: usize| volume.position(index).map(|at| at as f64 + 0.5);
    let mean: [f64; 3] = std::array::from_fn(|axis| {
        top.iter().map(|&index| place(index)[axis]).sum::<f64>() / top.len() as f64
    });
    let distance = |index: usize| (0..3).map(|a| (place(index)[a] - mean[a]).powi(2)).sum::<f64>();
    let nearest = top.iter().copied().min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
    let (index, values) = (nearest.unwrap_or_default(), &volume.values);
    if top.len() > 1 && distance(index) < 1.0 {
        return mean;
    }
    std::array::from_fn(|axis| {
        let (at, step) = (volume.position(index)[axis], volume.strides()[axis]);
        if at == 0 || at + 1 == volume.size[axis] {
            return place(index)[axis];
        }
        place(index)[axis] + peak_offset(values[index - step], values[index], values[index + step])
    })
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Whether a flood from `start` that stays within `prominence` of it meets nothing higher.
    fn stands_out(volume: &Volume, start: usize, prominence: f32) -> bool {
        let mut flood = vec![start];
        for next in 0.. {
            let Some(&index) = flood.get(next) else { break };
            for other in neighbourhood(volume, index) {
                let high = volume.values[other] >= volume.values[start] - prominence;
                if high && !flood.contains(&other) {
                    flood.push(other);
                }
            }
        }
        flood.iter().all(|&index| volume.values[index] <= volume.values[start])
    }

    #[test]
    fn peaks_are_those_of_the_definition() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for (size, prominence) in [([14, 11, 1], 0.1), ([14, 11, 1], 0.4), ([6, 5, 5], 0.12)] {
            let mut volume = Volume::zeros(size);
            volume.values.fill_with(|| random.random());
            let standing = (0..volume.values.len()).filter(|&i| stands_out(&volume, i, prominence));
            let mut expected: Vec<f32> = standing.map(|index| volume.values[index]).collect();
            expected.sort_by(|a, b| b.total_cmp(a));
            let peaks = prominent_maxima(&volume, prominence, -1.0, &Control::default()).unwrap();
            assert_eq!(peaks.iter().map(|peak| peak.height).collect::<Vec<_>>(), expected);
        }
    }
}
