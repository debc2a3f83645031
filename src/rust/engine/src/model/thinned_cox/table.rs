//! Piecewise Chebyshev interpolation of a curve that is costly to evaluate.

use std::f64::consts::PI;

use crate::Result;

/// A stretch on which the curve is smooth. It starts where the one before it ends.
#[derive(Debug, Clone, Copy)]
pub struct Piece {
    pub end: f64,
    pub nodes: usize,
    /// Whether the curve is smooth in the square root of the distance to `end`, rather than in
    /// that distance, as the overlap of two discs is.
    pub root: bool,
}

struct Part {
    piece: Piece,
    /// The range of the variable in which the curve is smooth.
    span: [f64; 2],
    coefficients: Vec<f64>,
}

pub struct Table(Vec<Part>);

impl Piece {
    fn variable(&self, r: f64) -> f64 {
        if self.root {
            (self.end - r).sqrt()
        } else {
            self.end - r
        }
    }

    /// The Chebyshev nodes on [-1, 1].
    fn places(&self) -> impl Iterator<Item = f64> {
        let nodes = self.nodes;
        (0..nodes).map(move |index| (PI * (index as f64 + 0.5) / nodes as f64).cos())
    }
}

impl Table {
    /// `evaluate` is called once, with all the distances.
    pub fn new(
        [mut start, reach]: [f64; 2],
        pieces: &[Piece],
        evaluate: impl FnOnce(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        let (mut parts, mut distances) = (Vec::new(), Vec::new());
        for &piece in pieces {
            let end = piece.end.min(reach);
            // A sliver is left to the next piece, for its nodes would round onto its ends.
            if end > start * (1.0 + 1e-9) {
                let span = [piece.variable(end), piece.variable(start)];
                distances.extend(piece.places().map(|x| {
                    let variable = span[0] + 0.5 * (1.0 + x) * (span[1] - span[0]);
                    piece.end - if piece.root { variable * variable } else { variable }
                }));
                parts.push(Part { piece, span, coefficients: vec![0.0; piece.nodes] });
                start = end;
            }
        }
        let mut values = evaluate(&distances)?.into_iter();
        for Part { piece, coefficients, .. } in &mut parts {
            for (x, value) in piece.places().zip(&mut values) {
                let (mut below, mut term) = (x, 1.0);
                for coefficient in coefficients.iter_mut() {
                    *coefficient += 2.0 * value * term / piece.nodes as f64;
                    (below, term) = (term, 2.0 * x * term - below);
                }
            }
        }
        Ok(Self(parts))
    }

    /// `None` beyond the last piece.
    pub fn at(&self, r: f64) -> Option<f64> {
        let Part { piece, span, coefficients } = self.0.iter().find(|part| r <= part.piece.end)?;
        let x = 2.0 * (piece.variable(r) - span[0]) / (span[1] - span[0]) - 1.0;
        // Clenshaw's recurrence.
        let step = |(last, before): (f64, f64), c: &f64| (c + 2.0 * x * last - before, last);
        let (last, before) = coefficients[1..].iter().rev().fold((0.0, 0.0), step);
        Some(0.5 * coefficients[0] + x * last - before)
    }
}
