//! Sorting that can be cancelled.

use rayon::prelude::*;

use super::Control;
use crate::Result;

/// This many values are sorted in a few hundredths of a second.
const PIECE: usize = 1 << 20;

pub fn sort<T: Ord + Copy + Send>(values: &mut [T], control: &Control) -> Result<()> {
    sort_by_key(values, |&value| value, control)
}

/// An unstable parallel sort, which halves a long slice at its median until the pieces are short.
pub fn sort_by_key<T: Send, K: Ord>(
    values: &mut [T],
    key: impl Fn(&T) -> K + Copy + Sync,
    control: &Control,
) -> Result<()> {
    control.check()?;
    if values.len() <= PIECE {
        values.par_sort_unstable_by_key(key);
        return Ok(());
    }
    let (low, _, high) = values.select_nth_unstable_by_key(values.len() / 2, key);
    let (low, high) =
        rayon::join(|| sort_by_key(low, key, control), || sort_by_key(high, key, control));
    low.and(high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_permutation_of_several_pieces_comes_out_in_order_unless_cancelled() {
        // An odd factor permutes the residues of a power of two.
        let length = 4 * PIECE as u64;
        let mut values: Vec<u64> = (0..length).map(|i| i * 2_654_435_761 % length).collect();
        let control = Control::default();
        sort(&mut values, &control).unwrap();
        assert!(values.iter().copied().eq(0..length));
        control.cancel();
        assert!(sort(&mut values, &control).is_err());
    }
}
