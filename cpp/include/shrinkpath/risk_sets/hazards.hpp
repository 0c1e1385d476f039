#pragma once

#include "shrinkpath/matrices/design.hpp"
#include "shrinkpath/matrices/row_curvature.hpp"
#include "shrinkpath/risk_sets/risk_sets.hpp"

namespace shrinkpath::detail {

/// Cox's partial likelihood at one point, and its curvature there. One thread uses it, but for
/// `write_roots`.
///
/// A row's risk is r = weight * e^eta. At a time with m events of mean weight w, let R be the risk
/// of the survivors and E that of the failures. As in `survival::coxph`, the loss is
///
///     sum over times of w * sum over l < m of log(R + f_l E) - sum over events of weight * eta,
///
/// with f_l = 1 - l / m under Efron's rule and 1 under Breslow's. Each term l shares out the
/// probabilities p = r / (R + f_l E), times f_l for a failure. So `diagonal()` is d = the sum of w
/// p, a row's expected events, and the curvature is diag(d) - the sum of w p p'.
///
/// If weights count copies, m is the events' total weight and w is 1. Should m not be whole, the
/// last term has the weight that is left.
class Hazards : public DiagonalCurvature {
  public:
    Hazards() : DiagonalCurvature({}) {}

    /// `least_loss` is that of a perfect fit.
    double loss = 0, least_loss = 0;

    bool has_root() const final { return false; }

    /// If the point `is_null`, a column whose variance in the risk sets is only rounding gets exact
    /// zeros. Elsewhere so little may be all that separation leaves. It fills both triangles.
    Matrix gram(const Design& design, const Indices& columns, bool is_null,
                Context& context) const final;

    /// Where each time's rows start in a matrix M for which M'M = X' (the sum of w p p') X.
    virtual Indices root_starts() const = 0;

    /// Writes the rows of M at some `times`, for one column of X.
    virtual void write_roots(ColumnEntries column, Range times, double* out) const = 0;

    /// Writes each row's score residual for a column v, from v and W v. `out` may be v.
    virtual void write_scores(const double* v, const double* curved, double* out) const = 0;

    /// The derivative of the trace of Z' W Z in each row's eta.
    virtual Vector trace_slopes(const Matrix& z) const = 0;

    /// Per time: the logarithm of the baseline's increment, for a row whose eta is 0.
    virtual Vector log_increments() const = 0;

    /// Times by 2: minus that increment's derivative in the risk of a survivor, and of a failure.
    virtual Matrix increment_slopes() const = 0;
};

/// Null `weights` are 1. With `factors`, which must not be negative, each time's part of d, the
/// curvature and the scores is multiplied by its own. The `sets` must outlive it.
std::unique_ptr<Hazards> find_hazards(const RiskSets& sets, const double* eta,
                                      const double* weights, const double* factors = nullptr);

}  // namespace shrinkpath::detail
