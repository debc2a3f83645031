//! Filling long vectors in a way that can be cancelled. On a virtual machine the first write to
//! fresh memory can take a second for every 300 MB.

use super::Control;
use crate::Result;

const PIECE: usize = 1 << 16;

pub fn collect<T>(
    mut items: impl ExactSizeIterator<Item = T>,
    control: &Control,
) -> Result<Vec<T>> {
    let mut values = Vec::with_capacity(items.len());
    while items.len() > PIECE {
        control.check()?;
        values.extend(items.by_ref().take(PIECE));
    }
    values.extend(items);
    Ok(values)
}

pub fn filled<T: Clone>(value: T, length: usize, control: &Control) -> Result<Vec<T>> {
    collect(std::iter::repeat_n(value, length), control)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn every_item_is_kept_in_order() {
        for length in [0, 1, PIECE, PIECE + 1, 3 * PIECE] {
            assert!(collect(0..length, &Control::default()).unwrap().into_iter().eq(0..length));
        }
    }

    #[test]
    fn no_item_is_taken_after_the_piece_in_which_the_work_was_cancelled() {
        let (control, mut taken) = (Control::default(), 0);
        let items = (0..3 * PIECE).map(|_| {
            control.cancel();
            taken += 1;
        });
        assert_eq!(collect(items, &control), Err(Error::Cancelled));
        assert_eq!(taken, PIECE);
    }
}
