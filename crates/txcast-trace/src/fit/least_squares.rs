//! Nonlinear least squares, by Levenberg and Marquardt's method.

use nalgebra::{DMatrix, DVector};

const MOST_STEPS: usize = 60;
const NUDGE: f64 = 1e-5;

/// The parameters near `start` with the least sum of squared residuals. It never returns worse ones than `start`.
pub(super) fn minimize(start: &[f64], residuals: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let at = |parameters: &DVector<f64>| DVector::from_vec(residuals(parameters.as_slice()));
    let mut best = DVector::from_column_slice(start);
    let (mut misfit, mut damping) = (at(&best), 1e-3);
    for _ in 0..MOST_STEPS {
        let slope = |index: usize| {
            let mut nudged = best.clone();
            nudged[index] += NUDGE;
            (at(&nudged) - &misfit) / NUDGE
        };
        let jacobian = DMatrix::from_columns(&(0..start.len()).map(slope).collect::<Vec<_>>());
        let normal = jacobian.tr_mul(&jacobian) + DMatrix::identity(start.len(), start.len()) * damping;
        let Some(step) = normal.cholesky().map(|normal| normal.solve(&jacobian.tr_mul(&misfit))) else { break };
        if step.norm() < NUDGE / 10.0 {
            break;
        }
        let tried = at(&(&best - &step));
        if tried.norm() < misfit.norm() {
            (best, misfit, damping) = (best - step, tried, damping / 4.0);
        } else {
            damping *= 8.0;
        }
    }
    best.as_slice().to_vec()
}
