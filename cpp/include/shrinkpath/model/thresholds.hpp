#pragma once

#include "shrinkpath/model/matched_data.hpp"
#include "shrinkpath/model/median.hpp"

// The paper's rules for classing a row without its stratum. Each training stratum gives the
// threshold, among its own linear predictors, above which calling rows cases errs least.
namespace shrinkpath::detail {

/// Of equally good thresholds, the highest.
inline double best_threshold(const double* eta, const double* y, Index n, Index m,
                             std::vector<std::pair<double, double>>& ranked) {
    if (m == 1) {
        double highest_control = -infinity;
        for (Index i = 0; i < n; ++i)
            highest_control = std::max(highest_control, eta[i] - y[i] * 1e308);
        return highest_control;
    }
    ranked.resize(n);
    for (Index i = 0; i < n; ++i) ranked[i] = {eta[i], y[i]};
    // Calling no row a case makes m errors, so calling more than 2 m cannot do better.
    const Index depth = std::min(n, 2 * m + 1);
    std::nth_element(ranked.begin(), ranked.begin() + depth - 1, ranked.end(), std::greater<>());
    std::sort(ranked.begin(), ranked.begin() + depth, std::greater<>());
    double threshold = ranked[0].first, gain = 0, best_gain = 0;
    for (Index i = 1; i < depth; ++i) {
        gain += 2 * ranked[i - 1].second - 1;
        if (gain <= best_gain || ranked[i].first == ranked[i - 1].first) continue;
        best_gain = gain;
        threshold = ranked[i].first;
    }
    return threshold;
}

struct Thresholds {
    Vector mean, median;
};

/// `design` is X in stratum order and not centred, since new rows will not be.
inline Thresholds training_thresholds(const Design& design, const MatchedData& data,
                                      const PackedPoints& points, Context& context) {
    const Strata& strata = data.strata();
    const Index count = points.coef.cols(), n_strata = strata.count();
    const std::vector<Piece> pieces =
        data.rows().response->pieces(design.rows(), design.block_rows());
    Index longest = n_strata;
    for (const Piece& piece : pieces) longest = std::max(longest, piece.rows.size());
    const Index share = (count + free_threads(context) - 1) / free_threads(context);
    const Index batch = std::clamp(5000000 / longest, Index(1), share);
    Thresholds result{Vector(count), Vector(count)};
    parallel_for(context, (count + batch - 1) / batch, [&](Index b) {
        const Index first = b * batch, size = std::min(batch, count - first);
        const Matrix coef = points.coef.middleCols(first, size);
        const auto block = design.block(points.columns);
        Matrix eta, thresholds(n_strata, size);
        std::vector<std::pair<double, double>> ranked;
        for (const Piece& piece : pieces) {
            context.checkpoint();
            eta.setZero(piece.rows.size(), size);
            if (data.rows().offset.size() > 0) {
                eta.colwise() += data.rows().offset.segment(piece.rows.begin, piece.rows.size());
            }
            block->load(piece.rows);
            block->add_times(coef, eta.data());
            for (Index m = 0; m < size; ++m) {
                for (Index k = piece.strata.begin; k < piece.strata.end; ++k) {
                    const Range rows = strata.rows(k);
                    thresholds(k, m) =
                        best_threshold(&eta(rows.begin - piece.rows.begin, m),
                                       &data.y()[rows.begin], rows.size(), strata.cases[k], ranked);
                }
            }
        }
        for (Index m = 0; m < size; ++m) {
            result.mean[first + m] = dot(&thresholds(0, m), strata.weight.data(), n_strata) /
                                     sum_of(strata.weight.data(), n_strata);
            result.median[first + m] =
                weighted_median(&thresholds(0, m), strata.weight, data.rows().weights.size() == 0);
        }
    });
    return result;
}

}  // namespace shrinkpath::detail
