#pragma once

#include "shrinkpath/kernels/reductions.hpp"
#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/path/fold_options.hpp"

namespace shrinkpath::detail {

inline void check_patience(std::optional<Index> patience) {
    require(patience.value_or(1) >= 1, "patience must be at least 1, not ", patience.value_or(1));
}

inline void check_fold_options(const FoldOptions& options, Index rows) {
    require(options.n_folds >= 2, "n_folds must be at least 2, not ", options.n_folds);
    require(
        (options.folds.size() > 0) + (options.cluster.size() > 0) + !options.splits.empty() <= 1,
        "pass folds or cluster, not both: given folds are used as they are");
    if (options.holdout.size() > 0) {
        require(options.folds.size() + options.cluster.size() == 0 && options.splits.empty(),
                "holdout says which rows are scored, so folds and cluster have no effect with it");
        require_one_per_row(options.holdout.size(), rows, "holdout");
    }
    if (options.folds.size() > 0) require_one_per_row(options.folds.size(), rows, "folds");
    if (options.cluster.size() > 0) require_one_per_row(options.cluster.size(), rows, "cluster");
}

/// The fold of each of `count` units (rows or strata), given their labels if there are any.
/// With fewer units or clusters than `n_folds`, each is a fold. `classes` may be empty.
inline CodedLabels assign_folds(Index count, const Labels& folds, const Labels& cluster,
                                const VectorRef& classes, const FoldOptions& options) {
    // scikit-learn's PredefinedSplit takes that label to mean "never scored".
    require((folds.array() != -1).all(),
            "folds has the label -1; to train on some rows and score only the others, use holdout");
    CodedLabels assigned = code_labels(folds.size() > 0 ? folds : cluster);
    if (folds.size() == 0) {
        const Index units = cluster.size() > 0 ? count_of(assigned.labels) : count;
        const Index n_folds = std::min(options.n_folds, units);
        if (cluster.size() > 0) {
            const Codes dealt = deal_folds({0, units}, n_folds, options.seed);
            for (std::int32_t& code : assigned.codes) code = dealt[code];
        } else {
            assigned.codes = classes.size() > 0 ? deal_by_class(classes, n_folds, options.seed)
                                                : deal_folds({0, count}, n_folds, options.seed);
        }
        assigned.labels.resize(n_folds);
        std::iota(assigned.labels.begin(), assigned.labels.end(), 0);
    }
    require(assigned.labels.size() >= 2,
            "cross-validation needs at least 2 folds, but there is only one ",
            folds.size() > 0     ? "label in folds"
            : cluster.size() > 0 ? "cluster"
                                 : "usable row or stratum");
    return assigned;
}

/// The cross-validation curve of one penalty.
struct Curve {
    Vector mean, se;
    Index best = 0, simplest = 0;
    /// The last point that is no worse than the best.
    Index last_best = 0;
    /// Whether the best point is the last, and the last ten have gained over 0.1%.
    bool is_falling = false;

    /// `totals` is folds by lambdas: each fold's score times its weight. Some weight is positive.
    Curve(const Matrix& totals, const Vector& weights, Measure measure) {
        const Index used = (weights.array() > 0).count();
        const double weight = sum_of(weights.data(), weights.size());
        mean = se = Vector::Zero(totals.cols());
        for (Index k = 0; k < totals.rows(); ++k) {
            if (weights[k] > 0) mean += totals.row(k).transpose() / weight;
        }
        for (Index k = 0; k < totals.rows(); ++k) {
            if (weights[k] == 0) continue;
            se += weights[k] / weight * (totals.row(k).transpose() / weights[k] - mean).cwiseAbs2();
        }
        se = (se / double(used - 1)).cwiseSqrt();
        if (used == 1) se.setConstant(not_a_number);
        const Vector error = is_higher_better(measure) ? -mean : mean;
        // Differences of rounding count as ties, which go to the larger lambda.
        constexpr double rounding = 1e-13;
        // A squared error from moments is a difference of sums as large as the first point's. This
        // share of that is far above their rounding, so that every route finds the same ties.
        constexpr double cancellation = 1e-11;
        const double least =
            measure == Measure::mse && std::isfinite(error[0]) ? cancellation * error[0] : 0;
        const auto is_within = [&](Index l, double bound) {
            return error[l] <= bound + std::max(least, rounding * std::abs(bound));
        };
        const auto first_within = [&](double bound) {
            Index l = 0;
            while (l + 1 < error.size() && !is_within(l, bound)) ++l;
            return l;
        };
        best = first_within(error.minCoeff());
        for (Index l = best; l < error.size(); ++l) {
            if (is_within(l, error[best])) last_best = l;
        }
        const double earlier = error[std::max<Index>(0, best - 10)];
        is_falling = best == error.size() - 1 && earlier - error[best] > 1e-3 * std::abs(earlier);
        simplest = used == 1 ? best : first_within(error[best] + se[best]);
    }
};

}  // namespace shrinkpath::detail
