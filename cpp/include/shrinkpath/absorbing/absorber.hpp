#pragma once

#include <memory>
#include <vector>

#include "shrinkpath/absorbing/factors.hpp"
#include "shrinkpath/core/context.hpp"
#include "shrinkpath/matrices/design.hpp"

namespace shrinkpath::detail {

class SchurComplement;

/// A column's weighted sums of squares: about 0, about its strata's means, and once it is absorbed.
struct ColumnSquares {
    double given = 0, within = 0, left = 0;

    /// Whether what is left is the rounding of its values.
    bool is_rounding() const { return left <= 1e-28 * given; }
    /// As for an aliased column, next to nothing of what the crossed factors had to explain will
    /// do.
    bool is_wholly_absorbed() const { return is_rounding() || left <= 1e-11 * within; }
};

/// Weighted least squares on the dummies of all the factors.
///
/// The strata are eliminated exactly, which leaves the curvature of a conditional model:
/// W = diag(d) - d d' / sum(d) in each. With D the dummies of the crossed factors, their intercepts
/// for a column x solve
///
///     S a = D' W x,    S = D' W D,
///
/// by conjugate gradients, for several columns side by side. A product with S is at first one pass
/// over the rows. Once those passes have cost as much as forming S would, a `SchurComplement` takes
/// over. One thread uses it.
class Absorber {
  public:
    /// Squared errors of a residual, over the column's squares within strata. The errors lie among
    /// the dummies, so the product of two residuals has only the product of theirs.
    static constexpr double error_for_values = 1e-20, error_for_products = 1e-15;

    /// Null weights d are 1. Both arguments must outlive it.
    Absorber(const Factors& factors, const double* d);
    ~Absorber();

    /// Replaces each column by its residual.
    std::vector<ColumnSquares> absorb(const std::vector<double*>& columns, Context& context,
                                      double share_of_error = error_for_values);
    std::vector<ColumnSquares> absorb(Eigen::Ref<Matrix> columns, Context& context,
                                      double share_of_error = error_for_values) {
        std::vector<double*> pointers;
        for (Index c = 0; c < columns.cols(); ++c) pointers.push_back(columns.col(c).data());
        return absorb(pointers, context, share_of_error);
    }

    /// What the crossed factors explain of the columns' cross-products within strata.
    Matrix explained(const std::vector<const double*>& columns, Context& context);

    /// The a with S a = b, but for an error e with e' S e of about `most_error`.
    Vector solve(const Vector& b, double most_error, Context& context);

  private:
    template <int W>
    class Lanes;

    double weight(Index row) const { return d_ ? d_[row] : 1; }
    bool buy_what_has_paid(Context& context);

    const Factors& factors_;
    const double* d_;
    /// Of d: the sums in the crossed levels, and one over those there and in the strata, or 0.
    Vector totals_, inverse_totals_;
    /// In nanoseconds, roughly: the cost of the iterations so far, and that of forming S.
    double paid_ = 0, price_ = 0;
    /// The entries of D in the strata that have some weight.
    Index n_entries_ = 0;
    std::unique_ptr<SchurComplement> schur_;
};

/// Some columns of X, as a copy to be absorbed.
Matrix copy_columns(const Design& design, const Indices& columns, Context& context);

}  // namespace shrinkpath::detail
