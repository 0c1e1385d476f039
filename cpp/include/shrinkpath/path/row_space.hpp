#pragma once

#include "shrinkpath/loss/wide_gradient.hpp"
#include "shrinkpath/matrices/weighted_gram.hpp"
#include "shrinkpath/path/problem.hpp"

namespace shrinkpath::detail {

/// The space in which ridge coefficients lie, after Hastie and Tibshirani (2004).
///
/// Let Z be the training rows of the penalised columns, centred and scaled so that the penalty is
/// lambda |b|^2 / 2, and factor Z Z' = L L'. Every solution is b = Z' L'^-1 c for some c, and then
/// Z b = L c and |b| = |c|. So the ridge on Z is the ridge on L, which has a column for each row.
class RowSpace {
  public:
    RowSpace(const Problem& problem, Context& context)
        : problem_(problem),
          lent_(*problem.loss->lent_rows()),
          free_(problem.coordinates.columns_among(problem.unpenalised)) {
        const Index n = lent_.design->rows();
        Vector scratch(n);
        const double* weights = lent_.weights_in(problem.set().rows, {0, n}, scratch.data());
        for (Index i = 0; i < n; ++i) {
            if (!weights || weights[i] > 0) rows_.push_back(i);
        }
        for (Index j = 0; j < problem.set().cols(); ++j) {
            if (problem.coordinates.is_usable(j) && factor_of(j) > 0) penalised_.push_back(j);
        }
        const Matrix kernel = sum_kernel(context);
        typical_sd_ = std::sqrt(kernel.trace() / double(rank() * count_of(penalised_)));
        factor_.factor(kernel, Cholesky::IfDependent::damp, Cholesky::least_pivot, &context);
    }

    Index rank() const { return count_of(rows_); }

    /// L, and then the unpenalised columns on the penalty's scale. Other rows are 0.
    Matrix columns() const {
        Matrix values = Matrix::Zero(lent_.design->rows(), rank() + count_of(free_));
        for (Index r = 0; r < rank(); ++r) values.row(rows_[r]).head(r + 1) = factor_.row(r);
        for (Index c = 0; c < count_of(free_); ++c) values.col(rank() + c)(rows_) = read(free_[c]);
        return values;
    }

    /// For each of those, what a gradient is divided by to be as large as it would be in X.
    Vector standard_deviations() const {
        Vector sd = Vector::Constant(rank() + count_of(free_), typical_sd_);
        sd.tail(count_of(free_)) = gather(problem_.coordinates.unit(), free_).cwiseInverse();
        return sd;
    }

    /// The problem's own coordinates, from those of the `columns` and the intercept.
    Vector to_coordinates(const Vector& c, Context& context) const {
        Vector dual = c.head(rank()), of_rows = Vector::Zero(lent_.design->rows());
        factor_.solve_transposed(dual.data());
        of_rows(rows_) = problem_.set().weight * dual;
        Vector b = Vector::Zero(problem_.coordinates.size());
        WideGradient(lent_, problem_.set(), problem_.coordinates.scale())
            .compute(penalised_, of_rows, b, context);
        for (const Index j : penalised_) b[j] /= factor_of(j);
        b(free_) = c.segment(rank(), count_of(free_));
        b.tail(1) = c.tail(1);
        return b;
    }

  private:
    double factor_of(Index j) const { return problem_.blocks().factor[j]; }

    /// The training rows of column j, on the penalty's scale.
    Vector read(Index j) const {
        Vector all(lent_.design->rows());
        const ColumnEntries x = lent_.design->column(j, all.data());
        if (x.rows) all.setZero();
        for (Index e = 0; e < x.count; ++e) all[x.rows ? x.rows[e] : e] = x.values[e];
        return (gather(all, rows_).array() - problem_.set().center[j]) *
               problem_.coordinates.scale()[j];
    }

    /// Z Z' is the Gram matrix of Z', which is formed some megabytes at a time.
    Matrix sum_kernel(Context& context) const {
        constexpr Index most_columns = 1024;
        Matrix kernel = Matrix::Zero(rank(), rank());
        for (const Piece& piece : cut_rows({0, count_of(penalised_)}, most_columns)) {
            const Indices some(&penalised_[piece.rows.begin],
                               &penalised_[piece.rows.begin] + piece.rows.size());
            Matrix z(rank(), count_of(some));
            for (Index c = 0; c < z.cols(); ++c) z.col(c) = read(some[c]);
            const Run first{reinterpret_cast<const char*>(z.data()),
                            Index(sizeof(double)) * rank()};
            const auto transposed =
                make_design({DenseMatrix(z.cols(), rank(), first, sizeof(double)), {}});
            const Vector weights = gather(problem_.blocks().factor, some).cwiseInverse();
            kernel += weighted_gram(*transposed, first_indices(rank()),
                                    cut_rows({0, z.cols()}, transposed->block_rows()), {},
                                    weights.data(), context)
                          .topLeftCorner(rank(), rank());
        }
        return kernel;
    }

    const Problem& problem_;
    const Observations& lent_;
    /// The unpenalised and penalised columns, and the training rows.
    Indices free_, penalised_, rows_;
    double typical_sd_ = 0;
    Cholesky factor_;
};

}  // namespace shrinkpath::detail
