//! The linear SDE dy = F (y − μ) dt + Σ dW behind a VAR(1), with one step as the unit of time.

use nalgebra::{DMatrix, DVector};

const MOST_ITERATIONS: usize = 60;

pub(super) struct Sde {
    pub mean: DVector<f64>,
    /// F.
    pub drift: DMatrix<f64>,
    /// Σ Σᵀ.
    pub noise: DMatrix<f64>,
}

impl Sde {
    /// None unless the VAR is stable, its matrix has a real logarithm, and Σ Σᵀ is a covariance.
    pub fn behind(intercept: &DVector<f64>, matrix: &DMatrix<f64>, noise: &DMatrix<f64>) -> Option<Self> {
        let covariance = stationary_covariance(matrix, noise)?;
        let drift = logarithm(matrix)?;
        let mean = (identity(matrix) - matrix).try_inverse()? * intercept;
        let noise = -(&drift * &covariance + covariance * drift.transpose());
        noise.clone().cholesky().map(|_| Self { mean, drift, noise })
    }
}

fn identity(like: &DMatrix<f64>) -> DMatrix<f64> {
    DMatrix::identity(like.nrows(), like.ncols())
}

/// Σ Aᵏ R Aᵏᵀ, by doubling the number of terms.
fn stationary_covariance(matrix: &DMatrix<f64>, noise: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let (mut power, mut sum) = (matrix.clone(), noise.clone());
    for _ in 0..MOST_ITERATIONS {
        sum += &power * &sum * power.transpose();
        power = &power * &power;
        if power.norm() < 1e-12 {
            return Some(sum);
        }
    }
    None
}

/// Takes square roots until the matrix is near I, where the series converges fast.
fn logarithm(matrix: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let (mut root, mut doublings) = (matrix.clone(), 1.0);
    while (&root - identity(matrix)).norm() > 0.1 {
        root = square_root(&root)?;
        doublings *= 2.0;
    }
    let gap = identity(matrix) - root;
    let series = (1..=14).rev().fold(&gap * 0.0, |sum, k| &gap * (sum + identity(matrix) / f64::from(k)));
    Some(series * -doublings)
}

/// Denman and Beavers' iteration. It does not settle when an eigenvalue is negative.
fn square_root(matrix: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let (mut root, mut inverse_root) = (matrix.clone(), identity(matrix));
    for _ in 0..MOST_ITERATIONS {
        let next = (&root + inverse_root.clone().try_inverse()?) / 2.0;
        inverse_root = (inverse_root + root.try_inverse()?) / 2.0;
        root = next;
        if (&root * &root - matrix).norm() < 1e-13 * matrix.norm() {
            return Some(root);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_damped_rotation_gives_back_its_sde() {
        let (decay, turn) = (0.3f64, 0.8f64);
        let matrix = DMatrix::from_row_slice(2, 2, &[turn.cos(), -turn.sin(), turn.sin(), turn.cos()]) * (-decay).exp();
        let mean = DVector::from_vec(vec![1.0, -2.0]);
        // Isotropic noise of strength 4 integrates to this over one step.
        let noise = identity(&matrix) * (4.0 * (1.0 - (-2.0 * decay).exp()) / (2.0 * decay));
        let sde = Sde::behind(&(&mean - &matrix * &mean), &matrix, &noise).unwrap();
        assert!((sde.drift - DMatrix::from_row_slice(2, 2, &[-decay, -turn, turn, -decay])).norm() < 1e-9);
        assert!((sde.mean - mean).norm() < 1e-9);
        assert!((sde.noise - identity(&matrix) * 4.0).norm() < 1e-9);
    }

    #[test]
    fn no_sde_flips_sign_or_explodes() {
        for coefficient in [-0.4, 1.01] {
            let one = DMatrix::identity(1, 1);
            assert!(Sde::behind(&DVector::zeros(1), &(&one * coefficient), &one).is_none());
        }
    }
}
