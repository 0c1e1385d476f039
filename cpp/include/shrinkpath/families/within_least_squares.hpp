#pragma once

#include "shrinkpath/families/stratified.hpp"

// Weighted least squares with an intercept per stratum: with e = eta - y and the rows' weights d, a
// stratum's loss is e' (diag(d) - d d' / sum(d)) e / 2. That matrix is the information of a
// conditional likelihood, in whose metric `effect` regresses an exposure on the other columns. A
// linear model with absorbed factors has the same loss, with its weights as d.
namespace shrinkpath::detail {

class WithinLeastSquaresResponse final : public StratifiedResponse {
  public:
    explicit WithinLeastSquaresResponse(const ResponseData& data)
        : StratifiedResponse(data),
          d_(data.table.cols() > 1 ? data.table.col(1).data() : nullptr) {}

    PointSums evaluate(Piece piece, BlockPoint point, Scratch&) const override {
        const double* y = y_ + piece.rows.begin;
        const auto own = [&](Index i) { return d_ ? d_[piece.rows.begin + i] : 1; };
        const auto d = [&](Index i) { return point.weights ? point.weights[i] * own(i) : own(i); };
        PointSums sums;
        for (Index k = piece.strata.begin; k < piece.strata.end; ++k) {
            const Index first = strata_[k].begin - piece.rows.begin,
                        end = first + strata_[k].size();
            double total = tiny, mean = 0;
            for (Index i = first; i < end; ++i) {
                total += d(i);
                mean += d(i) * (point.eta[i] - y[i]);
            }
            mean /= total;
            for (Index i = first; i < end; ++i) {
                const double error = point.eta[i] - y[i] - mean;
                point.residual[i] = d(i) * error;
                sums.loss += point.residual[i] * error / 2;
                sums.residual_squares += point.residual[i] * own(i) * error;
                sums.magnitude += std::abs(point.residual[i] * point.eta[i]);
                if (point.curvature) point.curvature[i] = d(i);
            }
            sums.variance += total;
        }
        return sums;
    }

    void multiply_by_covariance(Index k, const double*, Eigen::Ref<Matrix> values) const override {
        const Eigen::Map<const Vector> d(d_ + strata_[k].begin, strata_[k].size());
        for (Index c = 0; c < values.cols(); ++c) {
            const double mean = d.dot(values.col(c)) / (d.sum() + tiny);
            values.col(c) = d.array() * (values.col(c).array() - mean);
        }
    }

    bool has_diagonal_information() const override { return false; }

  private:
    bool can_be_separated(double) const override { return false; }
    bool can_take_event(double) const override { return true; }

    /// Null if the response has only y.
    const double* d_;
};

/// Its response has the two columns y and d.
class WithinLeastSquaresFamily final : public ResponseFamily {
  public:
    WithinLeastSquaresFamily() : ResponseFamily(describe()) {}

    void check_response(const VectorRef&) const override {}

    std::unique_ptr<const Response> response(const ResponseData& data) const override {
        return std::make_unique<WithinLeastSquaresResponse>(data);
    }

    void to_means(double*, Index, RowRuns, const Index*) const override {}

  private:
    /// It is not marked as quadratic, since moments about the strata's means are not collected.
    static FamilyTraits describe() {
        FamilyTraits within{"within", "within", "", "", {Measure::deviance}};
        within.can_separate = false;
        return within.conditional_on_strata();
    }
};

}  // namespace shrinkpath::detail
