#pragma once

#include "shrinkpath/families/case_covariance.hpp"
#include "shrinkpath/families/single_case.hpp"
#include "shrinkpath/families/stratified.hpp"

namespace shrinkpath::detail {

/// The exact likelihood of matched sets: the probability of a stratum's cases among all its subsets
/// of that size, each with the odds e^(its sum of eta).
class ConditionalLogisticResponse final : public StratifiedResponse {
  public:
    explicit ConditionalLogisticResponse(const ResponseData& data)
        : StratifiedResponse(data),
          cases_(count_cases(data)),
          single_cases_(strata_, cases_, data.y()) {}

    PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch) const override {
        const Index n = piece.rows.size();
        const double* y = y_ + piece.rows.begin;
        const StrataBlock block{strata_.part(piece.strata), cases_.data() + piece.strata.begin,
                                point.weights, y};
        // The fast routes need odds that do not overflow, and X is not centred.
        bool moderate = SingleCases::are_moderate(point.eta, n);
        if (!moderate) {
            subtract_midpoints(block, point.eta, scratch.array(4, n));
            point.eta = scratch.array(4, n);
            moderate = SingleCases::are_moderate(point.eta, n);
        }
        if (moderate && single_cases_.is_the_design() && !point.diagnostics)
            return single_cases_.evaluate(block, piece.strata.begin, point, scratch);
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

    void multiply_by_covariance(Index k, const double* eta,
                                Eigen::Ref<Matrix> values) const override {
        if (cases_[k] == 1) return multiply_by_multinomial_covariance(eta, 1, values);
        values = covariance_times(eta, cases_[k], values);
    }

    bool has_diagonal_information() const override {
        return std::all_of(cases_.begin(), cases_.end(), [](Index m) { return m == 1; });
    }

  private:
    void write_stratum_slopes(Index k, const double* eta, Eigen::Ref<Matrix> z,
                              double* d) const override {
        if (cases_[k] == 1) return StratifiedResponse::write_stratum_slopes(k, eta, z, d);
        const double weight = sum_of(d, z.rows()) / double(cases_[k]);
        Eigen::Map<Vector>(d, z.rows()) = weight * third_cumulants(eta, cases_[k], z);
    }

    bool can_be_separated(double) const override { return true; }
    bool can_take_event(double y) const override { return y == 0; }

    static Indices count_cases(const ResponseData& data) {
        Indices cases(data.strata.count);
        for (Index k = 0; k < data.strata.count; ++k) {
            for (Index i = data.strata[k].begin; i < data.strata[k].end; ++i)
                cases[k] += data.y()[i] == 1;
        }
        return cases;
    }

    static void subtract_midpoints(const StrataBlock& block, const double* eta, double* out) {
        for (Index k = 0; k < block.runs.count; ++k) {
            const Range rows = block.rows(k);
            double least = infinity, most = -infinity;
            for (Index i = rows.begin; i < rows.end; ++i) {
                least = std::min(least, eta[i]);
                most = std::max(most, eta[i]);
            }
            for (Index i = rows.begin; i < rows.end; ++i) out[i] = eta[i] - (least + most) / 2;
        }
    }

    /// Weights d for the model diag(d) - d d' / sum(d) of a stratum's covariance. With one case
    /// or one control that is exact for d = the probabilities of being it. Otherwise d is the
    /// variances, scaled to the true trace.
    static void write_curvature(const StrataBlock& block, Index k, const double* d, bool exact,
                                BlockPoint point) {
        const Range rows = block.rows(k);
        double factor = block.weight(k);
        if (!exact) {
            const double total = sum_of(d + rows.begin, rows.size());
            const double squares = dot(d + rows.begin, d + rows.begin, rows.size());
            // The factor is 2 for a pair, which bounds it where one row has all the variance.
            constexpr double least_squarable = 1e-140, least_share = 0.5;
            if (total > least_squarable)
                factor /= std::max(least_share, 1 - squares / square(total));
        }
        for (Index i = rows.begin; i < rows.end; ++i) {
            point.curvature[i] = factor * floored_curvature(d[i], point.residual[i]);
        }
    }

    Indices cases_;
    SingleCases single_cases_;
};

class ConditionalLogisticFamily final : public ResponseFamily {
  public:
    ConditionalLogisticFamily() : ResponseFamily(describe()) {}

    void check_response(const VectorRef& y) const override { require_binary(y, false); }

    std::unique_ptr<const Response> response(const ResponseData& data) const override {
        return std::make_unique<ConditionalLogisticResponse>(data);
    }

    /// Each row's probability of being one of its set's cases.
    AtMean at_mean(double y, double mean) const override { return bernoulli_at_mean(y, mean); }

    void to_means(double* eta, Index n, RowRuns strata, const Index* totals) const override {
        Vector in(n), out(n);
        Scratch scratch;
        inclusion_probabilities({strata, totals, nullptr, nullptr}, eta, in.data(), out.data(),
                                scratch);
        for (Index i = 0; i < n; ++i) eta[i] = std::clamp(in[i], 0.0, 1.0);
    }

    bool is_informative(Index size, double total) const override {
        return total > 0 && total < double(size);
    }
    const char* informative_stratum() const override { return "a case and a control"; }

  private:
    static FamilyTraits describe() {
        FamilyTraits conditional{
            "conditional", "binomial", "Conditional logistic", "odds_ratio", {Measure::deviance}};
        conditional.predicts_labels = true;
        conditional.curvature_bound = 0.5;
        return conditional.of_events("cases from controls").conditional_on_strata();
    }
};

}  // namespace shrinkpath::detail
