#pragma once

#include "shrinkpath/loss/inclusion.hpp"

// The common design, one case in every stratum, by a shorter way than `inclusion_probabilities`.
namespace shrinkpath::detail {

/// Whether the odds of all rows, and their ratios, can be formed as they are.
inline bool has_moderate_odds(const double* eta, Index n) {
    return run_kernel<AllWithinKernel>(eta, n, 25.0);
}

/// `case_row` has each stratum's case, counted like the starts of the strata. Strata must have
/// under 1e8 rows. The sums are without diagnostics.
inline PointSums evaluate_single_cases(const StrataBlock& block, const Index* case_row,
                                       BlockPoint point, Scratch& scratch) {
    const Index n = block.n_rows(), first = block.runs.start[0];
    double *odds = scratch.array(0, n), *residual = point.residual;
    run_kernel<ExpKernel>(point.eta, odds, n);
    LogSum logs;
    for (Index k = 0; k < block.runs.count; ++k) {
        const Range rows = block.rows(k);
        const Index chosen = case_row[k] - first;
        // The controls are summed by themselves, since 1 - the case's chance would cancel.
        const double own = std::exchange(odds[chosen], 0.0);
        double others = 0;
        for (Index i = rows.begin; i < rows.end; ++i) others += odds[i];
        const double share = 1 / (own + others);
        for (Index i = rows.begin; i < rows.end; ++i) residual[i] = odds[i] * share;
        residual[chosen] = -others * share;
        odds[chosen] = own * share;
        logs.add(block.weight(k), 1 + others / own);
    }
    for (Index i = 0; point.curvature && i < n; ++i) {
        const double chance = residual[i] > 0 ? residual[i] : odds[i];
        point.curvature[i] =
            (point.weights ? point.weights[i] : 1) * floored_curvature(chance, residual[i]);
    }
    PointSums sums;
    sums.loss = logs.total();
    sums.variance = run_kernel<WeighResidualsKernel>(residual, point.weights, n);
    return sums;
}

}  // namespace shrinkpath::detail
