#pragma once

#include <Eigen/Eigenvalues>

#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/matrices/panel.hpp"
#include "shrinkpath/matrices/weighted_gram.hpp"
#include "shrinkpath/moments/row_summary.hpp"
#include "shrinkpath/path/coordinates.hpp"
#include "shrinkpath/path/fitted_point.hpp"
#include "shrinkpath/path/options.hpp"

namespace shrinkpath::detail {

/// The ridge solutions of all outcomes on one training set, from one eigendecomposition.
///
/// Let Z and y be the training rows, centred and weighted, with Z scaled so that the objective is
/// |y - Z c|^2 / 2 + lambda |c|^2 / 2. From Z'Z = V S V' or, on wide data, from Z Z' = U S U',
///
///     c = B (S + lambda)^-1 z,    with B = V and z = V'Z'y,    or B = Z'U and z = U'y
///
/// (Hastie, Tibshirani and Friedman, 2009, sections 3.4.1 and 18.3.5). Only z depends on y.
class RidgeSpectrum {
  public:
    /// Wide data, as columns by rows. Its y is less the offset.
    struct Rows {
        Matrix x, y;
    };

    /// `summary` is that of the training set. Every usable column must be penalised.
    RidgeSpectrum(TrainingSet training, const RowSummary& summary, const PathOptions& options)
        : set(std::move(training)),
          x_mean_(summary.sums.mean().head(set.cols())),
          y_mean_(summary.outcomes.mean()),
          y_squares_(summary.outcomes.squares / set.weight) {
        scale =
            Coordinates(set, options.standardize, options.penalty_factor, options.unscaled_columns)
                .scale()
                .head(set.cols());
        for (Index j = 0; j < set.cols(); ++j) {
            if (scale[j] == 0) continue;
            usable.push_back(j);
            if (options.penalty_factor.size() > 0) scale[j] /= std::sqrt(options.penalty_factor[j]);
        }
        if (set.has_intercept) return;
        y_squares_ += y_mean_.cwiseAbs2();
        x_mean_.setZero();
        y_mean_.setZero();
    }

    const TrainingSet set;
    /// beta = scale c. It is 0 for a column that is not usable.
    Vector scale;
    Indices usable;

    /// `test` is null for all the data.
    void decompose(const RowSummary& training, const RowSummary* test, Context& context) {
        Moments own = about_means(training, 1 / set.weight);
        diagonalise(own.gram);
        rotated_ = cross_product(vectors_, own.cross, context);
        clear_dependent_directions();
        if (!test) return keep_basis(vectors_, product(own.gram, vectors_, context), own.cross);
        own = about_means(*test, 1);
        to_test_ = cross_product(vectors_, cross_product(own.gram, vectors_, context), context);
        targets_ = cross_product(vectors_, own.cross, context);
        test_squares_ = own.squares;
    }

    /// The same from `rows`, given each one's weight in the two sets. `tested` is empty for all the
    /// data.
    void decompose(std::shared_ptr<const Rows> rows, const Vector& trained, const Vector& tested,
                   Context& context) {
        rows_ = std::move(rows);
        const auto in_use = [](const Vector& weights) {
            Indices found;
            for (Index i = 0; i < weights.size(); ++i) {
                if (weights[i] > 0) found.push_back(i);
            }
            return found;
        };
        const auto centred_y = [&](const Indices& some, const Vector& roots) -> Matrix {
            return roots.asDiagonal() * centred(rows_->y, some, y_mean_);
        };
        trained_ = in_use(trained);
        roots_ = (gather(trained, trained_) / set.weight).cwiseSqrt();
        const auto design = make_design({DenseMatrix::owning(rows_->x.colwise() - x_mean_), {}});
        const Matrix kernel = weighted_gram(*design, first_indices(design->cols()),
                                            cut_rows({0, set.cols()}, design->block_rows()), {},
                                            Vector(scale.cwiseAbs2()).data(), context);
        diagonalise(roots_.asDiagonal() * kernel(trained_, trained_) * roots_.asDiagonal());
        const Matrix y = centred_y(trained_, roots_);
        rotated_ = cross_product(vectors_, y, context);
        if (tested.size() == 0) {
            const Matrix z = scaled_rows();
            Matrix basis = cross_product(z, vectors_, context);
            Matrix curved = cross_product(z, product(z, basis, context), context);
            return keep_basis(std::move(basis), std::move(curved), cross_product(z, y, context));
        }
        const Indices test = in_use(tested);
        const Vector test_roots = gather(tested, test).cwiseSqrt();
        to_test_ =
            cross_product(roots_.asDiagonal() * kernel(trained_, test) * test_roots.asDiagonal(),
                          vectors_, context);
        targets_ = centred_y(test, test_roots);
    }

    /// Later methods take places on this grid.
    void follow(const Vector& grid) {
        grid_ = grid;
        shrinkage_.resize(grid.size(), values_.size());
        for (Index i = 0; i < values_.size(); ++i)
            shrinkage_.col(i) = (grid.array() + values_[i]).inverse();
    }

    /// Of a split: outcome k's weighted squared errors on the test set.
    Vector test_errors(Index k, Range places) const {
        const Vector z = rotated_.col(k);
        const Matrix factors = to_test_ * z.asDiagonal();
        const Index count = factors.rows(), length = places.size();
        Matrix fitted = Matrix::Zero(length, count);
        combine(shrinkage_, places, {factors.data(), 1, count}, fitted);
        Eigen::ArrayXd errors = Eigen::ArrayXd::Constant(length, rows_ ? 0 : test_squares_[k]);
        for (Index i = 0; i < count; ++i) {
            const auto own = fitted.col(i).array();
            if (rows_) {
                errors += (own - targets_(i, k)).square();
            } else {
                errors += z[i] * shrinkage_.col(i).segment(places.begin, length).array() *
                          (own - 2 * targets_(i, k));
            }
        }
        return errors.max(0);
    }

    /// Outcome k's solution at any lambda.
    FittedPoint point_at(Index k, double lambda) const {
        const Vector w = rotated_.col(k).array() / (values_.array() + lambda);
        const Vector c = combine_columns(vectors_, w);
        return point_of(k, lambda, rows_ ? dot_columns(scaled_rows(), c) : c);
    }

    // The rest is for all the data.

    double null_deviance(Index k) const { return set.weight * y_squares_[k]; }

    /// At the null model, per standard deviation.
    double largest_gradient(Index k) const { return largest_gradients_[k]; }

    /// At every place.
    Vector deviances(Index k) const {
        Eigen::ArrayXd left = Eigen::ArrayXd::Constant(grid_.size(), y_squares_[k]);
        for (Index i = 0; i < values_.size(); ++i) {
            const auto d = shrinkage_.col(i).array();
            left -= square(rotated_(i, k)) * (rows_ ? values_[i] : 1) * d * (1 + grid_.array() * d);
        }
        return set.weight * left.max(0);
    }

    /// The first `length` points. With w = (S + lambda)^-1 z, the objective's gradient is
    /// (Z'Z B - B S) w + (B z - Z'y). Each `kkt` is the bound on it that this gives, with the
    /// rounding of B w, per standard deviation.
    std::vector<FittedPoint> points(Index k, Index length) const {
        const Vector z = rotated_.col(k);
        const Matrix w = shrinkage_.topRows(length) * z.asDiagonal();
        Matrix c = Matrix::Zero(set.cols(), length);
        combine(basis_, {0, set.cols()}, {w.data(), 1, length}, c);
        Vector norms = Vector::Zero(length);
        for (Index i = 0; i < w.cols(); ++i) norms += w.col(i).cwiseAbs2();
        const double missed = largest(combine_columns(basis_, z) - gradients_.col(k));
        std::vector<FittedPoint> found;
        for (Index l = 0; l < length; ++l) {
            found.push_back(point_of(k, grid_[l], c.col(l)));
            const double rounding = epsilon * (values_.maxCoeff() + grid_[l]) * longest_row_;
            found.back().kkt = missed + (longest_defect_ + rounding) * std::sqrt(norms[l]);
        }
        return found;
    }

  private:
    /// Z'Z, Z'y and y'y.
    struct Moments {
        Matrix gram, cross;
        Vector squares;
    };

    /// Of some rows about the training means, with their weights times `share`.
    Moments about_means(const RowSummary& rows, double share) const {
        const Index p = set.cols();
        const MomentSums& sums = rows.sums;
        const Vector x_gap = (sums.origin.head(p) - x_mean_) + sums.offset.head(p);
        const Vector y_gap = (rows.outcomes.origin - y_mean_) + rows.outcomes.offset;
        Moments own{sums.cross.topLeftCorner(p, p), rows.outcomes.cross,
                    share * (rows.outcomes.squares + sums.weight * y_gap.cwiseAbs2())};
        mirror_lower(own.gram);
        for (Index j = 0; j < p; ++j)
            own.gram.col(j) = share * scale[j] *
                              scale.cwiseProduct(own.gram.col(j) + sums.weight * x_gap[j] * x_gap);
        for (Index k = 0; k < y_gap.size(); ++k)
            own.cross.col(k) =
                share * scale.cwiseProduct(own.cross.col(k) + sums.weight * y_gap[k] * x_gap);
        return own;
    }

    void diagonalise(const Matrix& symmetric) {
        const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
        values_ = solver.eigenvalues().cwiseMax(0);
        vectors_ = solver.eigenvectors();
    }

    /// Along a dependence of the columns, such as the sum of a factor's dummies, s and z are both
    /// rounding, which a small lambda would magnify.
    void clear_dependent_directions() {
        const double rounding = 16 * epsilon * double(values_.size());
        const double least_value = rounding * values_.maxCoeff();
        for (Index k = 0; k < rotated_.cols(); ++k) {
            const double least = rounding * rotated_.col(k).norm();
            for (Index i = 0; i < values_.size() && values_[i] <= least_value; ++i) {
                if (std::abs(rotated_(i, k)) <= least) rotated_(i, k) = 0;
            }
        }
    }

    /// Some of the `Rows`, less a `mean`, as rows by columns.
    static Matrix centred(const Matrix& all, const Indices& some, const Vector& mean) {
        Matrix values(count_of(some), all.rows());
        for (Index i = 0; i < values.rows(); ++i) values.row(i) = all.col(some[i]) - mean;
        return values;
    }

    /// Z.
    Matrix scaled_rows() const {
        return roots_.asDiagonal() * centred(rows_->x, trained_, x_mean_) * scale.asDiagonal();
    }

    /// The largest entry of a gradient in c, per standard deviation.
    double largest(const Vector& gradient) const {
        return gradient.cwiseAbs().cwiseProduct(unit_).maxCoeff();
    }

    /// Takes B, Z'Z B and Z'y.
    void keep_basis(Matrix basis, Matrix curved, Matrix gradients) {
        basis_ = std::move(basis);
        gradients_ = std::move(gradients);
        unit_ = (scale.array() > 0).select((scale.array() * set.sd.array()).inverse(), 0);
        curved -= basis_ * values_.asDiagonal();
        longest_defect_ = largest(curved.rowwise().norm());
        longest_row_ = largest(basis_.rowwise().norm());
        largest_gradients_.resize(gradients_.cols());
        for (Index k = 0; k < gradients_.cols(); ++k)
            largest_gradients_[k] = largest(gradients_.col(k));
    }

    /// Adds to each column of `out` its `factors` times the columns of `left`, in some `rows`.
    static void combine(const Matrix& left, Range rows, Strided<const double> factors,
                        Matrix& out) {
        std::vector<const double*> lines(left.cols());
        for (Index c = 0; c < left.cols(); ++c) lines[c] = &left(rows.begin, c);
        add_combinations({lines.data(), left.cols(), rows.size()}, factors, out.cols(), out.data(),
                         out.rows());
    }

    FittedPoint point_of(Index k, double lambda, const VectorRef& c) const {
        FittedPoint point{lambda, 0, usable, c.cwiseProduct(scale)};
        point.intercept = y_mean_[k] - dot(point.coef, x_mean_);
        if (count_of(usable) < set.cols()) point.coef = gather(point.coef, usable);
        point.n_iter = 1;
        point.n_screened = count_of(usable);
        point.converged = point.is_exact = true;
        return point;
    }

    /// What is taken off X and each y, and the mean square of each y that is left.
    Vector x_mean_, y_mean_, y_squares_;
    /// S, V or U, and z for each outcome.
    Vector values_;
    Matrix vectors_, rotated_;
    /// On wide data: the training rows, and the roots of their shares of the weight.
    std::shared_ptr<const Rows> rows_;
    Indices trained_;
    Vector roots_;
    /// Lambdas by eigenvalues: 1 / (s + lambda).
    Vector grid_;
    Matrix shrinkage_;

    /// With T for the test rows as Z has the others, and t for their y: T B and t on wide data, and
    /// otherwise B'T'T B, B'T't and t't.
    Matrix to_test_, targets_;
    Vector test_squares_;

    Matrix basis_, gradients_;
    Vector unit_, largest_gradients_;
    /// The longest rows of Z'Z B - B S and of B, per standard deviation.
    double longest_defect_ = 0, longest_row_ = 0;
};

}  // namespace shrinkpath::detail
