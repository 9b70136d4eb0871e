//! Means and scatter matrices, and the triangular factor that regressions and determinants come from.

/// A pivot this small beside its column's variance is rounding error.
const NEGLIGIBLE: f64 = 1e-13;

/// The moments of some rows, kept about their own mean so that a far level costs no precision.
#[derive(Clone, Debug)]
pub(crate) struct Moments {
    pub count: f64,
    pub mean: Vec<f64>,
    /// The sums of products of deviations, row by row.
    pub scatter: Vec<f64>,
}

impl Moments {
    pub fn new(width: usize) -> Self {
        Self { count: 0.0, mean: vec![0.0; width], scatter: vec![0.0; width * width] }
    }

    pub fn width(&self) -> usize {
        self.mean.len()
    }

    #[inline(always)]
    pub fn add(&mut self, row: &[f64]) {
        self.add_point(row, 1.0);
    }

    /// Adds `weight` times other rows; a negative weight takes them out.
    pub fn merge(&mut self, other: &Self, weight: f64) {
        self.scatter.iter_mut().zip(&other.scatter).for_each(|(own, other)| *own += weight * other);
        self.add_point(&other.mean, weight * other.count);
    }

    #[inline(always)]
    fn add_point(&mut self, point: &[f64], weight: f64) {
        let share = weight / (self.count + weight);
        for ((line, value), mean) in self.scatter.chunks_exact_mut(point.len()).zip(point).zip(&self.mean) {
            let pull = (value - mean) * share * self.count;
            for ((entry, value), mean) in line.iter_mut().zip(point).zip(&self.mean) {
                *entry += pull * (value - mean);
            }
        }
        self.mean.iter_mut().zip(point).for_each(|(mean, value)| *mean += share * (value - *mean));
        self.count += weight;
    }

    pub fn covariance(&self) -> Vec<f64> {
        let share = self.count.recip();
        self.scatter.iter().map(|entry| entry * share).collect()
    }

    pub fn variances(&self) -> impl Iterator<Item = f64> {
        let share = self.count.recip();
        self.scatter.iter().step_by(self.width() + 1).map(move |entry| entry * share)
    }

    /// Factors the covariance, with `ridge` (which may be empty) added to its diagonal.
    pub fn factor(&self, ridge: &[f64]) -> Factor {
        let width = self.width();
        let mut matrix = self.covariance();
        ridge.iter().enumerate().for_each(|(column, ridge)| matrix[column * (width + 1)] += ridge);
        for column in 0..width {
            let (line, below) = matrix[column * width..].split_at_mut(width);
            let pivot = line[column];
            if pivot * self.count <= NEGLIGIBLE * self.scatter[column * (width + 1)].abs() {
                line[column..].fill(0.0);
                line[column] = ridge.get(column).copied().unwrap_or(0.0);
                continue;
            }
            for (later, other) in (column + 1..).zip(below.chunks_exact_mut(width)) {
                let slope = line[later] / pivot;
                other[later..].iter_mut().zip(&line[later..]).for_each(|(entry, own)| *entry -= slope * own);
                line[later] = slope;
            }
        }
        Factor { width, matrix }
    }

    /// The least-squares intercept and slopes of one column on the first `regressors` columns. A
    /// regressor that adds nothing to the earlier ones gets 0.
    pub fn regression(&self, regressors: usize, response: usize) -> (f64, Vec<f64>) {
        let factor = self.factor(&[]);
        let mut slopes = vec![0.0; regressors];
        for column in (0..regressors).rev() {
            let explained: f64 =
                (column + 1..regressors).map(|later| factor.slope(column, later) * slopes[later]).sum();
            slopes[column] = factor.slope(column, response) - explained;
        }
        (self.intercept(&slopes, response), slopes)
    }

    /// The intercept that goes with these slopes on the first columns.
    pub fn intercept(&self, slopes: &[f64], response: usize) -> f64 {
        self.mean[response] - slopes.iter().zip(&self.mean).map(|(slope, mean)| slope * mean).sum::<f64>()
    }
}

/// A covariance as UᵀDU with U unit upper triangular: Cholesky's factor without roots, which also
/// exists when columns repeat each other.
#[derive(Clone, Debug)]
pub(crate) struct Factor {
    width: usize,
    /// D on the diagonal and U above it.
    matrix: Vec<f64>,
}

impl Factor {
    /// The variance that the earlier columns leave in this one.
    pub fn pivot(&self, column: usize) -> f64 {
        self.matrix[column * (self.width + 1)]
    }

    /// The slope of a later column on what is new in `column`.
    pub fn slope(&self, column: usize, later: usize) -> f64 {
        self.matrix[column * self.width + later]
    }

    pub fn raise_pivots(&mut self, floors: &[f64]) {
        self.matrix
            .iter_mut()
            .step_by(self.width + 1)
            .zip(floors)
            .for_each(|(pivot, floor)| *pivot = pivot.max(*floor));
    }

    /// The log determinant of these columns' covariance, given the columns before them.
    pub fn log_determinant(&self, columns: std::ops::Range<usize>) -> f64 {
        columns.map(|column| self.pivot(column).ln()).sum()
    }

    pub fn covariance(&self) -> Vec<f64> {
        let unit = |column: usize, later: usize| if column == later { 1.0 } else { self.slope(column, later) };
        let entry = |a: usize, b: usize| (0..=a.min(b)).map(|c| self.pivot(c) * (unit(c, a) * unit(c, b))).sum();
        (0..self.matrix.len()).map(|place| entry(place / self.width, place % self.width)).collect()
    }
}
