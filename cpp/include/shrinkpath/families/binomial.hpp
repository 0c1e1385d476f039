#pragma once

#include "shrinkpath/families/family.hpp"
#include "shrinkpath/kernels/elementwise.hpp"

namespace shrinkpath::detail {

/// The log-likelihood of a perfect fit to the proportion y.
inline double saturated_loglik(double y) {
    return y * (1 - y) > 0 ? y * std::log(y) + (1 - y) * std::log1p(-y) : 0;
}

/// loss = log(1 + e^eta) - y eta.
class BinomialResponse final : public Response {
  public:
    explicit BinomialResponse(const ResponseData& data)
        : y_(data.y().data()), weighted_(data.is_weighted) {}

    PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch) const override {
        const Index n = piece.rows.size();
        double *residual = point.residual, *variance = scratch.array(1, n);
        const double *weights = point.weights, *y = y_ + piece.rows.begin;
        PointSums sums;
        if (weighted_) {
            double* loss = scratch.array(0, n);
            run_kernel<BernoulliKernel>(point.eta, 0.0, y, n, loss, residual, variance);
            sums.loss = weights ? dot(weights, loss, n) : sum_of(loss, n);
        } else {
            sums.loss =
                run_kernel<BernoulliTotalKernel>(point.eta, y, weights, n, residual, variance);
        }
        sum_variances(variance, weights, n, sums);
        for (Index i = 0; point.diagnostics && i < n; ++i) {
            const double weight = weights ? weights[i] : 1;
            sums.residual_squares += weight * square(residual[i]);
            sums.saturated += weight * saturated_loglik(y[i]);
        }
        sums.least_loss = -sums.saturated;
        for (Index i = 0; point.curvature && i < n; ++i) {
            point.curvature[i] =
                (weights ? weights[i] : 1) * floored_curvature(variance[i], residual[i]);
        }
        for (Index i = 0; weighted_ && weights && i < n; ++i) residual[i] *= weights[i];
        sums.residual = sum_of(residual, n);
        return sums;
    }

    /// A step that moves no log odds by as much as 1 changes no residual by as much as itself.
    double residual_shrinkage(Piece piece, const TableRef& change,
                              const double* weights) const override {
        double most = 0;
        for (Index i = 0; i < piece.rows.size(); ++i) {
            if (!weights || weights[i] > 0) most = std::max(most, std::abs(change(i, 0)));
        }
        return most;
    }

    std::pair<bool, bool> bounded_sides(const Vector& values) const override {
        return bounded_sides_of_rows(values, y_, 1);
    }

    void write_information(Piece piece, const double* eta, const double* weights,
                           double* d) const override {
        const Index n = piece.rows.size();
        Vector complements(n);
        run_kernel<LogisticKernel>(eta, 0.0, n, d, complements.data());
        for (Index i = 0; i < n; ++i) d[i] *= (weights ? weights[i] : 1) * complements[i];
    }

    /// The variance mu (1 - mu) has the slope (1 - 2 mu) times itself.
    void write_trace_slopes(Piece, const double* eta, const double*, Matrix& z,
                            double* d) const override {
        const Vector squares = squares_of_rows(z);
        for (Index i = 0; i < z.rows(); ++i) d[i] *= -std::tanh(eta[i] / 2) * squares[i];
    }

  private:
    const double* y_;
    bool weighted_;
};

class BinomialFamily final : public ResponseFamily {
  public:
    BinomialFamily() : ResponseFamily(describe()) {}

    void check_response(const VectorRef& y) const override { require_binary(y, true); }

    std::unique_ptr<const Response> response(const ResponseData& data) const override {
        return std::make_unique<BinomialResponse>(data);
    }

    AtMean at_mean(double y, double mean) const override { return bernoulli_at_mean(y, mean); }

    void to_means(double* eta, Index n, RowRuns, const Index*) const override {
        Vector complements(n);
        run_kernel<LogisticKernel>(eta, 0.0, n, eta, complements.data());
    }

    double start_intercept(const RowSummary& rows) const override {
        return std::log(rows.mean_of_y() / (1 - rows.mean_of_y()));
    }

    void check_mean(double mean, const std::string& where) const override {
        require(mean > 0 && mean < 1, "y is ", mean, " in every row", where,
                ", and a binomial fit needs both classes");
    }

    /// Every training set needs both outcomes, and for the AUC so does every test set.
    void check_splits(const SplitSummaries& summaries, Measure measure,
                      const std::vector<std::string>&) const override {
        Index with[2] = {0, 0}, used = 0;
        double totals[2] = {0, 0};
        for (Index s = 0; s < summaries.resampling().n_splits(); ++s) {
            summaries.with_test(s, [&](const RowSummary& test) {
                if (test.sums.weight == 0) return;
                ++used;
                with[0] += test.mean_of_y() < 1;
                with[1] += test.mean_of_y() > 0;
                totals[0] += (1 - test.mean_of_y()) * test.sums.weight;
                totals[1] += test.mean_of_y() * test.sums.weight;
            });
        }
        const int rare = with[1] <= with[0];
        if (!summaries.resampling().is_folds) {
            return require(measure != Measure::auc || with[rare] == used,
                           "the AUC needs both outcomes in every test set; use the deviance");
        }
        if (with[rare] == 0 || with[rare] >= (measure == Measure::auc ? used : 2)) return;
        fail("y has only ", totals[rare], rare ? " event(s)" : " non-event(s)", ", which lie in ",
             with[rare], " of the ", used, " folds; ",
             with[rare] > 1
                 ? "the AUC needs both outcomes in every fold, so lower n_folds or use the deviance"
                 : "cross-validation needs them in at least 2");
    }

  private:
    static FamilyTraits describe() {
        FamilyTraits binomial{
            "binomial",
            "binomial",
            "Logistic",
            "odds_ratio",
            {Measure::deviance, Measure::misclassified, Measure::auc, Measure::brier}};
        binomial.predicts_labels = true;
        binomial.curvature_bound = 0.25;
        return binomial.of_events("the classes");
    }
};

}  // namespace shrinkpath::detail
