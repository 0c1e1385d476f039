#pragma once

#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/selection/weighted_columns.hpp"

namespace shrinkpath::detail {

/// Least squares of several targets on one growing set of columns, by Gram and Schmidt's method.
class ForwardSelection {
  public:
    /// The `targets` are weighted as x is. `x` and the `candidates` must outlive it.
    ForwardSelection(const WeightedColumns& x, const Indices& candidates, Matrix targets)
        : residuals(std::move(targets)),
          basis(x.rows(), 0),
          parts(count_of(candidates), 0),
          x_(x),
          candidates_(candidates),
          whole_norms_(x.squared_norms(candidates)),
          norms_(whole_norms_),
          scores_(x.transposed_times(candidates, residuals)) {}

    /// What is left of the targets; orthonormal columns Q that span those taken; and (R X)' Q.
    Matrix residuals, basis, parts;

    /// What the columns taken leave of a weighted v.
    Vector residual_of(Vector v) const {
        // The second pass removes what rounding left of the first.
        for (int pass = 0; pass < 2; ++pass) v -= combine_columns(basis, dot_columns(basis, v));
        return v;
    }

    void take_columns(const Indices& columns) {
        for (const Index j : columns) take(x_.column(j));
    }

    /// Takes a weighted column, unless the earlier ones explain it.
    void take(const Vector& column) {
        const double whole = dot(column, column);
        Vector v = residual_of(column);
        if (!(dot(v, v) > least_new_share * whole)) return;
        v.normalize();
        const Vector part = x_.transposed_times(candidates_, v), fitted = dot_columns(residuals, v);
        residuals -= v.lazyProduct(fitted.transpose());
        scores_ -= part.lazyProduct(fitted.transpose());
        norms_ -= part.cwiseAbs2();
        append(basis, v);
        append(parts, part);
    }

    /// Takes the candidate with the largest |t| for any target, for as long as that is beyond the
    /// reach of noise, root(2 ln p) + 1/2. The rows have `df` degrees of freedom. It returns the
    /// columns that it took.
    Indices take_significant(double df) {
        // Each costs a pass over X, and so many are no longer a few that stand out.
        constexpr double most_columns = 250, most_share_of_rows = 0.25;
        const double least = square(std::sqrt(2 * std::log(double(candidates_.size()))) + 0.5);
        const double most = std::min(most_columns, most_share_of_rows * df);
        const Vector whole = residuals.colwise().squaredNorm();
        Indices taken;
        while (double(taken.size()) < most) {
            Index best = 0;
            double most_explained = 0;
            for (Index e = 0; e < residuals.cols(); ++e) {
                const double left = residuals.col(e).squaredNorm();
                for (Index c = 0; left > least_new_share * whole[e] && c < norms_.size(); ++c) {
                    if (!(norms_[c] > least_new_share * whole_norms_[c])) continue;
                    const double explained = square(scores_(c, e)) / (norms_[c] * left);
                    if (explained <= most_explained) continue;
                    most_explained = explained;
                    best = c;
                }
            }
            // t^2 = df R^2 / (1 - R^2)
            const double df_left = df - double(basis.cols() + 1);
            if (!(df_left * most_explained > least * (1 - most_explained))) break;
            taken.push_back(candidates_[best]);
            take(x_.column(taken.back()));
            norms_[best] = 0;
        }
        return taken;
    }

    const WeightedColumns& x() const { return x_; }
    const Indices& candidates() const { return candidates_; }

    /// Per candidate: the sum of squares that the columns taken leave of it.
    Vector norms_left() const {
        return (norms_.array() > least_new_share * whole_norms_.array()).select(norms_, 0);
    }

  private:
    static constexpr double least_new_share = 1e-9;

    static void append(Matrix& columns, const Vector& column) {
        columns.conservativeResize(Eigen::NoChange, columns.cols() + 1);
        columns.col(columns.cols() - 1) = column;
    }

    const WeightedColumns& x_;
    const Indices& candidates_;
    Vector whole_norms_, norms_;
    /// Candidates by targets: (R X)' times the residuals.
    Matrix scores_;
};

}  // namespace shrinkpath::detail
