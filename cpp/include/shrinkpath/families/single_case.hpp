#pragma once

#include "shrinkpath/families/inclusion.hpp"

namespace shrinkpath::detail {

/// The commonest design, one case in every stratum, by a shorter way than
/// `inclusion_probabilities`.
class SingleCases {
  public:
    SingleCases(RowRuns strata, const Indices& cases, const VectorRef& y)
        : common_size_(strata.count > 0 ? strata[0].size() : 0) {
        for (Index k = 0; k < strata.count; ++k) {
            if (cases[k] != 1 || strata[k].size() > most_rows) return;
            if (strata[k].size() != common_size_) common_size_ = 0;
        }
        for (Index i = 0; i < y.size(); ++i) {
            if (y[i] == 1) case_row_.push_back(i);
        }
    }

    bool is_the_design() const { return !case_row_.empty(); }

    /// Whether the odds can be formed as they are, which this way needs.
    static bool are_moderate(const double* eta, Index n) {
        return run_kernel<AllWithinKernel>(eta, n, largest_log_odds);
    }

    PointSums evaluate(const StrataBlock& block, Index first_stratum, BlockPoint point,
                       Scratch& scratch) const {
        const Index n = block.n_rows();
        double *odds = scratch.array(0, n), *variance = scratch.array(1, n);
        run_kernel<ExpKernel>(point.eta, odds, n);
        // Loops over a few rows run several times as fast when their length is a constant.
        constexpr decltype(&share_out<0>) by_size[] = {share_out<0>, share_out<0>, share_out<2>,
                                                       share_out<3>, share_out<4>, share_out<5>};
        PointSums sums;
        sums.loss = by_size[common_size_ <= 5 ? common_size_ : 0](block, &case_row_[first_stratum],
                                                                  odds, point.residual);
        for (Index i = 0; point.curvature && i < n; ++i) {
            const double probability = block.y[i] * odds[i] + (1 - block.y[i]) * point.residual[i];
            point.curvature[i] = (point.weights ? point.weights[i] : 1) *
                                 floored_curvature(probability, point.residual[i]);
        }
        run_kernel<VariancesKernel>(point.residual, point.weights, n, variance);
        sum_variances(variance, point.weights, n, sums);
        return sums;
    }

  private:
    /// These keep a case's probability within the range of `LogSum`.
    static constexpr double largest_log_odds = 25;
    static constexpr Index most_rows = 100000000;

    /// Writes the residuals, and each case's probability over its odds. Returns the loss.
    /// Strata have `Size` rows, or with 0 any number.
    template <int Size>
    static double share_out(const StrataBlock& block, const Index* case_row, double* odds,
                            double* residual) {
        LogSum logs;
        for (Index k = 0; k < block.runs.count; ++k) {
            const Index first = Size > 0 ? k * Size : block.rows(k).begin;
            const Index size = Size > 0 ? Size : block.rows(k).size();
            const Index chosen = case_row[k] - block.runs.start[0];
            // The controls are summed by themselves, since 1 - the case's probability would cancel.
            double others = 0;
            for (Index i = 0; i < size; ++i) others += (1 - block.y[first + i]) * odds[first + i];
            const double own = odds[chosen], share = 1 / (own + others);
            for (Index i = 0; i < size; ++i) residual[first + i] = odds[first + i] * share;
            residual[chosen] = -others * share;
            odds[chosen] = own * share;
            logs.add(block.weights ? block.weights[first] : 1, 1 + others / own);
        }
        return logs.total();
    }

    /// 0 if the strata differ in size.
    Index common_size_;
    /// Empty for any other design.
    Indices case_row_;
};

}  // namespace shrinkpath::detail
