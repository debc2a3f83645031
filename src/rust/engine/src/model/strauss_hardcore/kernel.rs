//! Squared distances from one place to the slots of some buckets, in 16-bit arithmetic. The
//! portable and the AVX2 kernel give the same integers.

use crate::runtime::Vectors;

pub(super) const WIDTH: usize = 8;

/// Two coordinates of each of eight slots, modulo 2¹⁶. A bucket in space takes two of these.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Lanes(pub [u32; WIDTH]);

#[derive(Clone, Copy)]
pub(super) struct Tally {
    pub neighbours: i32,
    /// The least squared distance.
    pub least: i32,
}

/// Adds a square of four buckets to `tally`. Neighbours have a squared distance below `limit`.
#[inline(always)]
pub(super) fn add_square<const D: usize>(
    tally: &mut Tally,
    buckets: [&[Lanes; 2]; 4],
    words: [u32; 2],
    limit: i32,
    vectors: Vectors,
) {
    #[cfg(target_arch = "x86_64")]
    if vectors.has_avx2() {
        // SAFETY: `Vectors` says so only where the processor has AVX2.
        return unsafe { add_square_avx2::<D>(tally, buckets, words, limit) };
    }
    for bucket in buckets {
        let mut squares = [0; WIDTH];
        for (lanes, word) in bucket[..D.div_ceil(2)].iter().zip(words) {
            for (sum, lane) in squares.iter_mut().zip(lanes.0) {
                let gap = |by: u32| i32::from((lane >> by).wrapping_sub(word >> by) as i16);
                *sum += gap(0).pow(2) + gap(16).pow(2);
            }
        }
        tally.neighbours += squares.iter().map(|&x| i32::from(x < limit)).sum::<i32>();
        tally.least = squares.into_iter().fold(tally.least, i32::min);
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn add_square_avx2<const D: usize>(
    tally: &mut Tally,
    buckets: [&[Lanes; 2]; 4],
    words: [u32; 2],
    limit: i32,
) {
    use std::arch::x86_64::*;

    let planes = D.div_ceil(2);
    let mut squares = [_mm256_setzero_si256(); 4];
    let mut near = squares;
    for bucket in 0..4 {
        for (plane, &word) in words[..planes].iter().enumerate() {
            let lanes = _mm256_loadu_si256(buckets[bucket][plane].0.as_ptr().cast());
            let gaps = _mm256_sub_epi16(_mm256_set1_epi32(word as i32), lanes);
            squares[bucket] = _mm256_add_epi32(squares[bucket], _mm256_madd_epi16(gaps, gaps));
        }
        near[bucket] = _mm256_cmpgt_epi32(_mm256_set1_epi32(limit), squares[bucket]);
    }
    let near = _mm256_packs_epi16(
        _mm256_packs_epi32(near[0], near[1]),
        _mm256_packs_epi32(near[2], near[3]),
    );
    tally.neighbours += _mm256_movemask_epi8(near).count_ones() as i32;
    let least = _mm256_min_epi32(
        _mm256_min_epi32(squares[0], squares[1]),
        _mm256_min_epi32(squares[2], squares[3]),
    );
    let least = _mm_min_epi32(_mm256_castsi256_si128(least), _mm256_extracti128_si256::<1>(least));
    let least = _mm_min_epi32(least, _mm_shuffle_epi32::<0b1110>(least));
    let least = _mm_min_epi32(least, _mm_shuffle_epi32::<1>(least));
    tally.least = tally.least.min(_mm_cvtsi128_si32(least));
}
