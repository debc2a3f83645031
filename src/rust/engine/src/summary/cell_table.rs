//! A row for each cell: the types around it, and how far it is from each type and from outlines.
//!
//! The table can be far larger than all else, so it is written into the caller's columns. The work
//! is done in the tree's order, and one column at a time is then put into that of the cells.

use rayon::prelude::*;

use super::closeness::{nearest_of_type, Closeness};
use super::joins::Neighbourhood;
use super::surroundings::Surroundings;
use crate::geometry::{norm_squared, Cells, Pattern, Point, Window};
use crate::neighbours::{LEAF, PARALLEL};
use crate::runtime::{filled, Control};
use crate::{Error, Result};

pub enum Outline<const D: usize> {
    Whole(Window<D>),
    /// Drawn in x and y, and the same at every height.
    Planar(Window<2>),
}

pub struct TypedImage<'a, const D: usize> {
    pub pattern: Pattern<D>,
    pub labels: &'a [u8],
    pub outline: Option<Outline<D>>,
}

/// Columns with a row for each cell.
pub struct CellTable<'a> {
    /// For each target its count, and then whether the window cuts the cell's surroundings.
    pub whole: Vec<&'a mut [i32]>,
    /// The distance to each target, to the window's edge and, if there is one, to the outline.
    pub real: Vec<&'a mut [f64]>,
}

/// The next `count` rows of `columns`.
fn take_rows<'a, T>(columns: &mut [&'a mut [T]], count: usize) -> Vec<&'a mut [T]> {
    let take = |column: &mut &'a mut [T]| {
        let front;
        (front, *column) = std::mem::take(column).split_at_mut(count);
        front
    };
    columns.iter_mut().map(take).collect()
}

fn fill<T: Send>(
    column: &mut [T],
    value: impl Fn(usize) -> T + Sync,
    control: &Control,
) -> Result<()> {
    column.par_chunks_mut(PARALLEL).enumerate().try_for_each(|(block, rows)| {
        rows.iter_mut().zip(block * PARALLEL..).for_each(|(slot, row)| *slot = value(row));
        control.check()
    })
}

/// Negative inside.
fn signed_distance<const D: usize>(window: &Window<D>, point: &Point<D>) -> f64 {
    if window.contains(point) {
        -window.boundary_distance(point)
    } else if !window.is_box() {
        window.boundary_distance(point)
    } else {
        let (low, high) = (window.bounds().low(), window.bounds().high());
        let gap = |axis: usize| point[axis] - point[axis].clamp(low[axis], high[axis]);
        norm_squared::<D>(&std::array::from_fn(gap)).sqrt()
    }
}

impl<const D: usize> Outline<D> {
    fn distance(&self, point: &Point<D>) -> f64 {
        match self {
            Self::Whole(window) => signed_distance(window, point),
            Self::Planar(window) => signed_distance(window, &[point[0], point[1]]),
        }
    }
}

/// Fills `columns`, in the tree's order, with the other cells of each of `targets` in reach.
fn count_types<const D: usize>(
    cells: &Surroundings<D>,
    squares: &[f64],
    targets: &[usize],
    columns: &mut [&mut [i32]],
    control: &Control,
) -> Result<()> {
    let mut rest: Vec<&mut [i32]> = columns.iter_mut().map(|column| &mut **column).collect();
    let blocks = squares.chunks(PARALLEL).map(|own| (own, take_rows(&mut rest, own.len())));
    let blocks: Vec<_> = blocks.collect();
    blocks.into_par_iter().enumerate().try_for_each(|(block, (squares, mut columns))| {
        let mut counts = vec![[0; LEAF]; cells.types + 1];
        control.vectors().run(
            #[inline(always)]
            || {
                for (leaf, squares) in squares.chunks(LEAF).enumerate() {
                    control.check()?;
                    let first = block * PARALLEL + leaf * LEAF;
                    cells.count_leaf(first, squares, [&cells.labels], [&mut counts]);
                    for lane in 0..squares.len() {
                        counts[usize::from(cells.labels[first + lane])][lane] -= 1;
                    }
                    for (column, &target) in columns.iter_mut().zip(targets) {
                        let rows = column[leaf * LEAF..].iter_mut();
                        rows.zip(counts[target]).for_each(|(row, count)| *row = count as i32);
                    }
                }
                Ok(())
            },
        )
    })
}

fn describe_image<const D: usize>(
    TypedImage { pattern: Pattern { cells: Cells { points, .. }, window, .. }, labels, outline }: TypedImage<D>,
    (types, targets): (usize, &[usize]),
    neighbourhood: &Neighbourhood,
    CellTable { mut whole, mut real }: CellTable,
    control: &Control,
) -> Result<Vec<Closeness>> {
    let (counts, cut) = whole.split_at_mut(targets.len());
    let (distances, edges) = real.split_at_mut(targets.len());
    fill(edges[0], |row| window.boundary_distance(&points[row]).max(0.0), control)?;
    if let Some(column) = edges.get_mut(1) {
        let distance = |row| outline.as_ref().map_or(f64::NAN, |own| own.distance(&points[row]));
        fill(column, distance, control)?;
    }
    let cells = Surroundings::new(&points, labels, types, control)?;
    drop(points);
    let mut positions = filled(0, labels.len(), control)?;
    for (site, position) in cells.tree.sites.iter().zip(0u32..) {
        positions[site.index as usize] = position;
    }
    let position = |row: usize| positions[row] as usize;

    let mut squares = cells.squared_reaches(neighbourhood, labels.len(), |cell| cell, control)?;
    count_types(&cells, &squares, targets, counts, control)?;
    for column in counts {
        // The column of flags is still free.
        cut[0].copy_from_slice(column);
        fill(column, |row| cut[0][position(row)], control)?;
    }
    fill(cut[0], |row| i32::from(edges[0][row] < squares[position(row)].sqrt()), control)?;
    control.advance(1);

    let mut closeness = Vec::with_capacity(targets.len() * types);
    for (column, &target) in distances.iter_mut().zip(targets) {
        closeness.extend(nearest_of_type(&cells, target, &mut squares, control)?);
        fill(column, |row| squares[position(row)].sqrt(), control)?;
        control.advance(1);
    }
    Ok(closeness)
}

/// Fills `table` with the cells of one image after another. Returns the closeness of each type to
/// each of `targets` in each image; the types run fastest.
pub fn describe_cells<const D: usize>(
    images: Vec<TypedImage<D>>,
    types: usize,
    targets: &[usize],
    neighbourhood: &Neighbourhood,
    mut table: CellTable,
    control: &Control,
) -> Result<Vec<Closeness>> {
    if targets.iter().any(|&target| target >= types) {
        return Err(Error::invalid("The types are damaged."));
    }
    control.expect(images.len() * (targets.len() + 1));
    let mut rows = |count: usize| CellTable {
        whole: take_rows(&mut table.whole, count),
        real: take_rows(&mut table.real, count),
    };
    let tables: Vec<_> = images.iter().map(|image| rows(image.pattern.points().len())).collect();
    let described = images.into_par_iter().zip(tables).map(|(image, table)| {
        describe_image(image, (types, targets), neighbourhood, table, control)
    });
    Ok(described.collect::<Result<Vec<_>>>()?.concat())
}
