//! Squared distances from one place to the slots of some buckets, in 16-bit arithmetic.
//!
//! The crate `wide` gives NEON, SSE2 or plain code, by what the compiler may assume. AVX2 is only
//! known at run time, so it has a kernel of its own. Both give the same integers.

use bytemuck::cast;
use wide::{i16x8, i32x4, u32x4, u32x8, CmpLt};

use crate::runtime::Vectors;

pub(super) const WIDTH: usize = 8;

/// Two coordinates of each of eight slots, modulo 2¹⁶. A bucket in space takes two of these.
pub(super) type Lanes = u32x8;

/// Squared distances below these are within range, perhaps within the hard core, and surely so.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub range: i32,
    pub perhaps: i32,
    pub surely: i32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub neighbours: i32,
    /// Sets of lanes in which some slot is below that limit.
    pub perhaps: i32,
    pub surely: i32,
}

/// Adds the buckets that are two wide along each axis from `first` on.
#[inline(always)]
pub(super) fn add_block<const D: usize>(
    tally: &mut Tally,
    planes: [&[Lanes]; 2],
    (first, strides): (usize, [u32; D]),
    words: [u32; 2],
    limits: Limits,
    vectors: Vectors,
) {
    for layer in 0..D - 1 {
        let lower = first + layer * strides[D - 1] as usize;
        let square = |plane: usize| {
            let rows = &planes[plane][lower..lower + strides[1] as usize + 2];
            let (Some([a, b]), Some([c, d])) = (rows.first_chunk(), rows.last_chunk()) else {
                unreachable!("there are two buckets or more")
            };
            [a, b, c, d]
        };
        add_square(tally, square, &words[..D.div_ceil(2)], limits, vectors);
    }
}

/// `square` gives four buckets for each of the `words`.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
fn add_square<'a>(
    tally: &mut Tally,
    square: impl Fn(usize) -> [&'a Lanes; 4],
    words: &[u32],
    limits: Limits,
    vectors: Vectors,
) {
    #[cfg(target_arch = "x86_64")]
    if vectors.has_avx2() {
        // SAFETY: `Vectors` says so only where the processor has AVX2.
        return unsafe { add_square_avx2(tally, square, words, limits) };
    }
    let mut squares = [i32x4::ZERO; 8];
    for (plane, &word) in words.iter().enumerate() {
        let [a, b, c, d] = square(plane);
        let halves: [i16x8; 8] = cast([*a, *b, *c, *d]);
        for (sum, half) in squares.iter_mut().zip(halves) {
            let gaps = cast::<_, i16x8>(u32x4::splat(word)) - half;
            *sum += gaps.dot(gaps);
        }
    }
    let below = |values: i32x4, limit: i32| values.cmp_lt(i32x4::splat(limit));
    let near = squares.iter().fold(i32x4::ZERO, |count, &own| count - below(own, limits.range));
    let least = squares.into_iter().fold(squares[0], i32x4::min);
    tally.neighbours += near.reduce_add();
    tally.perhaps |= below(least, limits.perhaps).move_mask();
    tally.surely |= below(least, limits.surely).move_mask();
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn add_square_avx2<'a>(
    tally: &mut Tally,
    square: impl Fn(usize) -> [&'a Lanes; 4],
    words: &[u32],
    limits: Limits,
) {
    use std::arch::x86_64::*;

    let mut squares = [_mm256_setzero_si256(); 4];
    for (plane, &word) in words.iter().enumerate() {
        for (sum, lanes) in squares.iter_mut().zip(square(plane)) {
            let gaps = _mm256_sub_epi16(_mm256_set1_epi32(word as i32), cast(*lanes));
            *sum = _mm256_add_epi32(*sum, _mm256_madd_epi16(gaps, gaps));
        }
    }
    let ([a, b, c, d], range) = (squares, _mm256_set1_epi32(limits.range));
    let near = _mm256_packs_epi16(
        _mm256_packs_epi32(_mm256_cmpgt_epi32(range, a), _mm256_cmpgt_epi32(range, b)),
        _mm256_packs_epi32(_mm256_cmpgt_epi32(range, c), _mm256_cmpgt_epi32(range, d)),
    );
    let least = _mm256_min_epi32(_mm256_min_epi32(a, b), _mm256_min_epi32(c, d));
    let (perhaps, surely) = (_mm256_set1_epi32(limits.perhaps), _mm256_set1_epi32(limits.surely));
    tally.neighbours += _mm256_movemask_epi8(near).count_ones() as i32;
    tally.perhaps |= _mm256_movemask_epi8(_mm256_cmpgt_epi32(perhaps, least));
    tally.surely |= _mm256_movemask_epi8(_mm256_cmpgt_epi32(surely, least));
}
