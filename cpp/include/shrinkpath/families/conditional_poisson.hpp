#pragma once

#include "shrinkpath/families/poisson.hpp"
#include "shrinkpath/families/stratified.hpp"

// Poisson regression with an intercept per stratum. Given its total T, a stratum's counts are
// multinomial with the probabilities pi = softmax(eta), so its loss is -sum(y log pi). Where
// the strata are an absorbed factor, rows have weights w of their own: T = sum(w y), and the
// softmax divides by sum(w e^eta).
namespace shrinkpath::detail {

/// Writes e^(eta - the stratum's largest eta) to `odds`, and that difference to `shifted`.
inline void relative_odds(RowRuns strata, const double* eta, double* shifted, double* odds) {
    subtract_largest(strata, eta, shifted);
    run_kernel<ExpKernel>(shifted, odds, strata.start[strata.count] - strata.start[0]);
}

class ConditionalPoissonResponse final : public StratifiedResponse {
  public:
    explicit ConditionalPoissonResponse(const ResponseData& data)
        : StratifiedResponse(data), is_absorbed_(data.factors != nullptr) {
        for (Index k = 0; k < strata_.count; ++k)
            totals_.push_back(std::accumulate(y_ + strata_[k].begin, y_ + strata_[k].end, 0.0));
    }

    PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch) const override {
        if (!is_absorbed_ || !point.weights)
            return evaluate(piece, point, scratch, [](Index) { return 1.0; });
        // A row of weight 0 must not be its stratum's largest, beside which the others underflow.
        constexpr double far_below = -1e5;
        double* eta = scratch.array(2, piece.rows.size());
        const double* by_row = point.weights;
        for (Index i = 0; i < piece.rows.size(); ++i)
            eta[i] = by_row[i] > 0 ? point.eta[i] : far_below;
        point.eta = eta;
        return evaluate(piece, point, scratch, [by_row](Index i) { return by_row[i]; });
    }

    void multiply_by_covariance(Index k, const double* eta,
                                Eigen::Ref<Matrix> values) const override {
        multiply_by_multinomial_covariance(eta, totals_[k], values);
    }

  private:
    bool can_be_separated(double y) const override { return y == 0; }
    bool can_take_event(double) const override { return true; }

    /// A row's weight is `own(i)` if the strata are absorbed, and otherwise its stratum's.
    template <class Weight>
    PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch, const Weight& own) const {
        const Index n = piece.rows.size();
        const double* y = y_ + piece.rows.begin;
        double *shifted = scratch.array(0, n), *mean = scratch.array(1, n);
        relative_odds(strata_.part(piece.strata), point.eta, shifted, mean);
        PointSums sums;
        for (Index k = piece.strata.begin; k < piece.strata.end; ++k) {
            const Index first = strata_[k].begin - piece.rows.begin,
                        end = first + strata_[k].size();
            const double weight = point.weights && !is_absorbed_ ? point.weights[first] : 1;
            double total = 0, odds = tiny, fitted = 0;
            for (Index i = first; i < end; ++i) {
                total += own(i) * y[i];
                odds += own(i) * mean[i];
                fitted += own(i) * y[i] * shifted[i];
            }
            const double share = total / odds;
            for (Index i = first; i < end; ++i) {
                mean[i] *= share;
                point.residual[i] = weight * own(i) * (mean[i] - y[i]);
            }
            const double loss = weight * (total * std::log(odds) - fitted);
            sums.loss += loss;
            sums.magnitude +=
                std::abs(loss) + weight * total * (1 + std::abs(point.eta[first] - shifted[first]));
            // diag(d) - d d' / sum(d) is the exact covariance for d = the means.
            for (Index i = first; point.curvature && i < end; ++i) {
                point.curvature[i] =
                    floored_curvature(weight * own(i) * mean[i], point.residual[i]);
            }
            if (!point.diagnostics) continue;
            // The multinomial likelihood of a perfect fit is that of the Poisson counts over their
            // total's. Absorbed strata keep the likelihood that they have as dummies.
            if (!is_absorbed_) sums.saturated -= weight * poisson_saturated_loglik(total);
            for (Index i = first; i < end; ++i) {
                const double of_row = weight * own(i);
                sums.residual_squares += of_row * square(mean[i] - y[i]);
                if (y[i] == 0 || of_row == 0) continue;
                sums.saturated += of_row * poisson_saturated_loglik(y[i]);
                sums.least_loss -= of_row * y[i] * std::log(y[i] / total);
            }
        }
        sum_variances(mean, point.weights, n, sums);
        return sums;
    }

    bool is_absorbed_;
    std::vector<double> totals_;
};

class ConditionalPoissonFamily final : public ResponseFamily {
  public:
    ConditionalPoissonFamily()
        : ResponseFamily(FamilyTraits{"conditional_poisson",
                                      "poisson",
                                      "Conditional Poisson",
                                      "rate_ratio",
                                      {Measure::deviance}}
                             .conditional_on_strata()) {}

    void check_response(const VectorRef& y) const override {
        require_not_negative(y, "poisson");
        require(y.size() == 0 || square(y.maxCoeff()) < largest_square,
                "y is too large to be squared in double precision; rescale it");
    }

    std::unique_ptr<const Response> response(const ResponseData& data) const override {
        return std::make_unique<ConditionalPoissonResponse>(data);
    }

    AtMean at_mean(double y, double mean) const override { return log_link_at_mean(y, mean, 1); }

    void to_means(double* eta, Index, RowRuns strata, const Index* totals) const override {
        relative_odds(strata, eta, eta, eta);
        for (Index k = 0; k < strata.count; ++k) {
            Eigen::Map<Vector> odds(eta + strata[k].begin, strata[k].size());
            odds *= double(totals[k]) / sum_of(odds.data(), odds.size());
        }
    }

    double loss_scale(const RowSummary& rows) const override {
        return rows.strata.events / rows.sums.weight;
    }

    bool is_informative(Index size, double total) const override { return size > 1 && total > 0; }
    const char* informative_stratum() const override { return "two rows and an event"; }
};

}  // namespace shrinkpath::detail
