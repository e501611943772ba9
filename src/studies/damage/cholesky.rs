//! Symmetric systems that are small enough for the stack.

/// Solves the first `size` equations in place, reading the lower triangle of `matrix`. `None` if a pivot is under
/// `least` times its diagonal entry.
pub(super) fn solve<const N: usize>(
    mut matrix: [[f64; N]; N],
    mut right: [f64; N],
    size: usize,
    least: f64,
) -> Option<[f64; N]> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    // Factor, and substitute forwards on the way.
    for row in 0..size {
        let (above, rest) = matrix.split_at_mut(row);
        let own = &mut rest[0];
        for (column, other) in above.iter().enumerate() {
            own[column] = (own[column] - dot(&own[..column], other)) / other[column];
        }
        let pivot = own[row] - dot(&own[..row], &own[..row]);
        let is_sound = pivot > least * own[row];
        if !is_sound {
            return None;
        }
        own[row] = pivot.sqrt();
        right[row] = (right[row] - dot(&own[..row], &right)) / own[row];
    }
    // Substitute backwards.
    for row in (0..size).rev() {
        right[row] /= matrix[row][row];
        let solved = right[row];
        right[..row].iter_mut().zip(&matrix[row]).for_each(|(value, factor)| *value -= factor * solved);
    }
    Some(right)
}
