#pragma once

#include <memory>

#include "shrinkpath/kernels/reductions.hpp"
#include "shrinkpath/matrices/pieces.hpp"
#include "shrinkpath/matrices/row_curvature.hpp"

namespace shrinkpath::detail {

/// Weighted sums over rows at one point. A residual is the loss's derivative in the linear
/// predictor, such as the fitted value minus y.
struct PointSums {
    double loss = 0, residual = 0, residual_squares = 0, variance = 0;
    /// The smallest variance of a row, which is tiny wherever the data are separated.
    double least_variance = infinity;
    /// The loss and the log-likelihood of a perfect fit.
    double least_loss = 0, saturated = 0;
    /// The size of the terms that cancel in the loss and the residuals, where that can dwarf them.
    double magnitude = 0;
    /// The share of the step to this point that no row finds too long; see `Request::steps`.
    double safe_share = 1;
    /// With risk sets: the size of the terms that cancel in the curvature along the `direction`.
    double curvature_magnitude = 0;
    /// With the diagnostics of a family that `estimates_parameter`: the two derivatives of minus
    /// the log-likelihood, in the logarithm of that parameter.
    double parameter_slope = 0, parameter_curvature = 0;

    PointSums& operator+=(const PointSums& other) {
        loss += other.loss;
        residual += other.residual;
        residual_squares += other.residual_squares;
        variance += other.variance;
        least_loss += other.least_loss;
        saturated += other.saturated;
        magnitude += other.magnitude;
        curvature_magnitude += other.curvature_magnitude;
        parameter_slope += other.parameter_slope;
        parameter_curvature += other.parameter_curvature;
        least_variance = std::min(least_variance, other.least_variance);
        safe_share = std::min(safe_share, other.safe_share);
        return *this;
    }
};

/// Space that a thread reuses from block to block.
class Scratch {
  public:
    /// Array `which`, with room for `size` values; growing keeps nothing.
    double* array(int which, Index size) {
        if (arrays_[which].size() < size) arrays_[which].resize(size);
        return arrays_[which].data();
    }

  private:
    Vector arrays_[5];
};

/// One point on one block. Each array has a value per row of the block.
struct BlockPoint {
    const double* eta;
    /// Null if every row has weight 1.
    const double* weights;
    bool diagnostics;
    /// Outputs, weighted. `curvature` is null unless wanted.
    double *residual, *curvature;
    /// With several, all the arrays but the weights are rows by predictors.
    Index n_predictors = 1;
    /// If not null, `curvature_at` is wanted too, and a family that finds it on the way puts it
    /// here.
    std::shared_ptr<RowCurvature>* whole_curvature = nullptr;
};

/// Keeps a Newton step in bounds where a row is badly misfitted and so has no curvature.
inline double floored_curvature(double variance, double residual) {
    constexpr double longest_step = 1e4;
    constexpr double negligible = 1e-200;  // subnormal numbers are slow, and have no inverse
    const double curvature = std::max(variance, std::abs(residual) * (1 / longest_step));
    return curvature > negligible ? curvature : 0;
}

/// Sets the parts of `sums` that come from the rows' variances.
inline void sum_variances(const double* variances, const double* weights, Index n,
                          PointSums& sums) {
    sums.variance = weights ? dot(weights, variances, n) : sum_of(variances, n);
    sums.least_variance = run_kernel<LeastKernel>(variances, weights, n);
}

inline Vector squares_of_rows(const Matrix& z) {
    Vector squares = Vector::Zero(z.rows());
    for (Index c = 0; c < z.cols(); ++c) squares += z.col(c).cwiseAbs2();
    return squares;
}

/// `Response::bounded_sides` without strata, for a y of which `most` is the largest possible.
inline std::pair<bool, bool> bounded_sides_of_rows(const Vector& values, const double* y,
                                                   double most) {
    bool above = false, below = false;
    for (Index i = 0; i < values.size() && !(above && below); ++i) {
        if (values[i] == 0) continue;
        (values[i] > 0 ? above : below) |= y[i] < most;
        (values[i] > 0 ? below : above) |= y[i] > 0;
    }
    return {above, below};
}

class RiskSets;

/// A family's loss on the y of some rows, as a function of their linear predictors.
class Response {
  public:
    virtual ~Response() = default;

    virtual PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch) const = 0;

    /// The curvature on all rows, from what `evaluate` wrote for each.
    virtual std::unique_ptr<RowCurvature> curvature(Vector by_row) const {
        return std::make_unique<DiagonalCurvature>(std::move(by_row));
    }

    /// Writes each row's weighted part of its unit's score, for the sandwich.
    virtual void write_scores(Piece piece, const double* eta, const double* weights, double* scores,
                              Scratch& scratch) const {
        evaluate(piece, {eta, weights, false, scores, nullptr}, scratch);
        for (Index i = 0; i < piece.rows.size(); ++i) scores[i] = -scores[i];
    }

    /// For the test of separation. A Newton step makes this `change` in the linear predictors.
    /// Returns the largest share by which it shrinks a residual that separation would send to 0.
    /// Under 1, all such residuals keep their signs while the gradient vanishes, which proves that
    /// a finite optimum exists. Null weights are 1.
    virtual double residual_shrinkage(Piece piece, const TableRef& change,
                                      const double* weights) const = 0;

    /// Whether an ever larger coefficient of this column, and an ever smaller one, would take some
    /// row's likelihood to 0. A column for which just one of the two holds separates the data.
    virtual std::pair<bool, bool> bounded_sides(const Vector& /*values*/) const {
        return {true, true};
    }
    /// The same for its coefficient in one of several linear predictors.
    virtual std::pair<bool, bool> bounded_sides_in(Index /*predictor*/,
                                                   const Vector& values) const {
        return bounded_sides(values);
    }

    /// Writes the d for which the expected information is X' diag(d) X, with each stratum centred
    /// at its mean under d. Unlike a point's curvature it has no floor. Null weights are 1.
    virtual void write_information(Piece, const double* /*eta*/, const double* /*weights*/,
                                   double* /*d*/) const {
        fail("this family has no standard errors");
    }
    /// Whether that d is exact.
    virtual bool has_diagonal_information() const { return true; }

    /// Multiplies each column of `values` by the exact information in the linear predictors.
    virtual void multiply_by_information(Piece piece, const double* eta, const double* weights,
                                         Matrix& values) const {
        Vector d(piece.rows.size());
        write_information(piece, eta, weights, d.data());
        values.array().colwise() *= d.array();
    }

    /// Replaces that d by the derivative, in each row's eta, of the trace of the information of
    /// the columns z. It may overwrite z.
    virtual void write_trace_slopes(Piece, const double* /*eta*/, const double* /*weights*/,
                                    Matrix& /*z*/, double* /*d*/) const {
        fail("this family has no Firth's correction");
    }

    /// Cuts the rows into pieces of about `size`.
    virtual std::vector<Piece> pieces(Index rows, Index size) const {
        return cut_rows(rows, strata(), size);
    }

    virtual RowRuns strata() const { return {}; }

    // The next three are for a family that `needs_all_rows`, which are then one piece.

    /// In place of `curvature`.
    virtual std::unique_ptr<RowCurvature> curvature_at(const double* /*eta*/,
                                                       const double* /*weights*/) const {
        return nullptr;
    }
    /// The share of a step, which made this `move` and ended at `eta`, that can be trusted. Neither
    /// includes the offset. The move is computed only if the step may have been too long.
    virtual bool may_have_moved_too_far(const TableRef& /*eta*/) const { return false; }
    virtual double safe_share(const TableRef& /*eta*/, const TableRef& /*move*/,
                              const double* /*weights*/) const {
        return 1;
    }

    /// Whether factors are absorbed besides the strata. All the rows are then one piece too, and
    /// are evaluated once `eta`, which lacks the offset, has been given those factors' best
    /// `intercepts`. These come in as a start, or empty.
    virtual bool has_crossed_factors() const { return false; }
    virtual void add_crossed_intercepts(double* /*eta*/, const double* /*offset*/,
                                        const double* /*weights*/, Vector& /*intercepts*/,
                                        Context&) const {}

    /// For what only survival models have, such as the concordance.
    virtual const RiskSets* risk_sets() const { return nullptr; }
};

}  // namespace shrinkpath::detail
