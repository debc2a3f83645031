//! Dropping lanes from a vector, which no compiler does by itself.
//!
//! Without AVX2 it costs more than it saves. So there only the last lanes are dropped, and what
//! follows a sieve must still give no weight to values beyond the limit.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use bytemuck::cast;

use super::Vectors;

pub const LANES: usize = 4;

/// For each set of lanes, the halves of those lanes in order.
#[cfg(target_arch = "x86_64")]
static ORDERS: [[u32; 2 * LANES]; 1 << LANES] = {
    let mut orders = [[0; 2 * LANES]; 1 << LANES];
    let mut entry = 0;
    while entry < orders.len() * LANES {
        let (set, lane) = (entry / LANES, entry % LANES);
        let place = 2 * (set % (1 << lane)).count_ones() as usize;
        (orders[set][place], orders[set][place + 1]) = (2 * lane as u32, 2 * lane as u32 + 1);
        entry += 1;
    }
    orders
};

#[derive(Clone, Copy)]
pub struct Sieve {
    kept: usize,
    /// Only ever given if the processor has AVX2.
    #[cfg(target_arch = "x86_64")]
    order: Option<&'static [u32; 2 * LANES]>,
}

impl Vectors {
    /// Keeps the `wanted` lanes whose value is at most `limit`, and perhaps the other wanted ones.
    /// They are the lowest bits of `wanted`, with no gap.
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub fn sieve(self, values: [f64; LANES], limit: f64, wanted: u64) -> Sieve {
        let wanted = wanted as usize % (1 << LANES);
        #[cfg(target_arch = "x86_64")]
        if self.has_avx2() {
            // SAFETY: the processor has AVX2.
            let below = unsafe {
                _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LE_OQ>(cast(values), _mm256_set1_pd(limit)))
            };
            let set = below as usize & wanted;
            return Sieve { kept: set.count_ones() as usize, order: Some(&ORDERS[set]) };
        }
        Sieve {
            kept: (!wanted).trailing_zeros() as usize,
            #[cfg(target_arch = "x86_64")]
            order: None,
        }
    }
}

impl Sieve {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.kept
    }

    /// The kept lanes, and then any others.
    #[inline(always)]
    pub fn numbers(self, lanes: [f64; LANES]) -> [f64; LANES] {
        cast(self.words(cast(lanes)))
    }

    #[inline(always)]
    pub fn words(self, lanes: [u64; LANES]) -> [u64; LANES] {
        #[cfg(target_arch = "x86_64")]
        if let Some(order) = self.order {
            // SAFETY: there is an order only with AVX2.
            return cast(unsafe { _mm256_permutevar8x32_epi32(cast(lanes), cast(*order)) });
        }
        lanes
    }
}
