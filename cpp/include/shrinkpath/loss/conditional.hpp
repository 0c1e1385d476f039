#pragma once

#include "shrinkpath/data/strata.hpp"
#include "shrinkpath/loss/single_case.hpp"

namespace shrinkpath::detail {

/// Cuts strata into pieces of about `size` rows; a larger stratum is a piece of its own.
inline std::vector<Piece> whole_strata(RowRuns strata, Index size) {
    std::vector<Piece> pieces;
    for (Index k = 0, end = 0; k < strata.count; k = end) {
        for (end = k + 1; end < strata.count && strata.start[end + 1] - strata.start[k] <= size;)
            ++end;
        pieces.push_back({{strata.start[k], strata.start[end]}, {k, end}});
    }
    return pieces;
}

/// The exact conditional likelihood of matched sets, whose rows are in stratum order.
class ConditionalResponse final : public Response {
  public:
    ConditionalResponse(std::shared_ptr<const Strata> sets, Vector y)
        : strata_(std::move(sets)), y_(std::move(y)), single_cases_(*strata_, y_) {}

    PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch) const override {
        const Index n = piece.rows.size();
        const double* y = y_.data() + piece.rows.begin;
        const StrataBlock block{strata(piece), strata_->cases.data() + piece.strata.begin,
                                point.weights, y};
        if (single_cases_.suits(point, n)) {
            return single_cases_.evaluate(block, piece.strata.begin, point, scratch);
        }
        double *in = scratch.array(0, n), *out = scratch.array(1, n), *residual = point.residual;
        double* variance = scratch.array(3, n);
        PointSums sums;
        sums.loss = inclusion_probabilities(block, point.eta, in, out, scratch);
        for (Index i = 0; i < n; ++i) {
            residual[i] = (1 - y[i]) * in[i] - y[i] * out[i];
            variance[i] = in[i] * out[i];
        }
        const double* weights = point.weights;
        sum_variances(variance, weights, n, sums);
        for (Index i = 0; point.diagnostics && i < n; ++i) {
            sums.residual_squares += (weights ? weights[i] : 1) * square(residual[i]);
        }
        for (Index k = 0; point.curvature && k < block.runs.count; ++k) {
            const bool one_case = block.cases[k] == 1,
                       one_control = block.cases[k] == block.rows(k).size() - 1;
            write_curvature(block, k,
                            one_case      ? in
                            : one_control ? out
                                          : variance,
                            one_case || one_control, point);
        }
        for (Index i = 0; weights && i < n; ++i) residual[i] *= weights[i];
        return sums;
    }

    double curvature_bound() const override { return 0.5; }

    std::vector<Piece> pieces(Index, Index size) const override {
        return whole_strata(strata(), size);
    }
    RowRuns strata(Piece piece) const override { return strata_->runs(piece.strata); }
    RowRuns strata() const override { return strata_->runs({0, strata_->count()}); }

  private:
    /// Weights d for the model diag(d) - d d' / sum(d) of a stratum's covariance. With one case
    /// or one control that is exact for d = the chances of being it. Otherwise d is the variances,
    /// scaled to the true trace.
    static void write_curvature(const StrataBlock& block, Index k, const double* d, bool exact,
                                BlockPoint point) {
        const Range rows = block.rows(k);
        double factor = block.weight(k);
        if (!exact) {
            const double total = sum_of(d + rows.begin, rows.size());
            const double squares = dot(d + rows.begin, d + rows.begin, rows.size());
            if (total > 1e-140) factor /= std::max(0.5, 1 - squares / square(total));
        }
        for (Index i = rows.begin; i < rows.end; ++i) {
            point.curvature[i] = factor * floored_curvature(d[i], point.residual[i]);
        }
    }

    std::shared_ptr<const Strata> strata_;
    Vector y_;
    SingleCases single_cases_;
};

}  // namespace shrinkpath::detail
