#pragma once

#include "shrinkpath/model/thresholds.hpp"

// Conditional logistic paths for matched sets: y is 0 or 1, and `strata` has a label per row.
// Each function takes one penalty in its options, or a list of them.
namespace shrinkpath {

struct ClogitOptions : PathOptions {
    /// If set, the number of cases that every stratum in use must have.
    std::optional<Index> n_cases;
};

namespace detail {

inline double clogit_operations(const FeatureData& x, Index n_paths) {
    return 100 * double(n_paths) * (x.entries() + 20 * double(x.rows()));
}

inline Outcome fit_clogit(const MatchedData& data, Index n_folds,
                          const std::vector<PenaltyKind>& kinds, const PathOptions& options,
                          const FeatureData& x, Context& context) {
    const Index pace = pace_for(*data.rows().design, (n_folds + 1) * count_of(kinds));
    PathSet paths([&](Index fold) { return data.loss(fold, pace); }, n_folds, kinds, x.cols(),
                  {options, x.name});
    if (pace > 0) {
        paths.run_together(data.rows(), context);
    } else {
        paths.run_apart(context);
    }
    Outcome outcome{paths.results(), {}, Vector::Zero(n_folds)};
    for (Index k = 0; n_folds > 0 && k < data.strata().count(); ++k) {
        outcome.fold_weights[data.strata().fold[k]] += data.strata().weight[k];
    }
    const auto scorer_for = [&](Index fold) {
        return [&, fold](const PackedPoints& points) {
            return data.held_out_deviance(fold, points, context);
        };
    };
    outcome.totals = score_folds(outcome.fold_points(), scorer_for, context);
    return outcome;
}

inline std::vector<Path> clogit_paths(const Outcome& outcome, const std::vector<PenaltyKind>& kinds,
                                      const MatchedData& data, const FeatureData& x,
                                      Context& context) {
    std::vector<Path> paths = outcome.paths(kinds);
    const auto design = make_design(x.take_rows(data.strata().order));
    for (Index k = 0; k < count_of(paths); ++k) {
        data.describe(paths[k]);
        Thresholds thresholds =
            training_thresholds(*design, data, outcome.records[k].whole.packed(), context);
        paths[k].threshold_mean = std::move(thresholds.mean);
        paths[k].threshold_median = std::move(thresholds.median);
    }
    return paths;
}

}  // namespace detail

inline std::vector<Path> clogit_path(const Features& x, const VectorRef& y, const LabelsRef& strata,
                                     const std::vector<PenaltyKind>& penalties,
                                     const ClogitOptions& options) {
    using namespace detail;
    const FeatureData& features = x.detail_data();
    Strata sets =
        checked_strata(features, y, strata, options.weights, options.offset, options.n_cases);
    check_path_options(options, listed(penalties, options), features.cols());
    return execute(
        options, clogit_operations(features, count_of(penalties)), [&](Context& context) {
            const MatchedData data(features, y, std::move(sets), 0, options.offset, context);
            const Outcome outcome = fit_clogit(data, 0, penalties, options, features, context);
            return clogit_paths(outcome, penalties, data, features, context);
        });
}

inline Path clogit_path(const Features& x, const VectorRef& y, const LabelsRef& strata,
                        const ClogitOptions& options = {}) {
    return std::move(clogit_path(x, y, strata, {detail::chosen_penalty(options)}, options)[0]);
}

/// Whole strata are held out.
inline std::vector<CrossValidation> xval_clogit(const Features& x, const VectorRef& y,
                                                const LabelsRef& strata,
                                                const std::vector<PenaltyKind>& penalties,
                                                const ClogitOptions& options,
                                                const FoldOptions& folding) {
    using namespace detail;
    const FeatureData& features = x.detail_data();
    const Strata sets =
        checked_strata(features, y, strata, options.weights, options.offset, options.n_cases);
    check_path_options(options, listed(penalties, options), features.cols());
    check_fold_options(folding, features.rows());
    const Measure measure = chosen_measure(folding.measure, Family::conditional);
    const auto per_stratum = [&](const Labels& labels, const char* name) {
        return labels.size() > 0 ? sets.shared(labels, name) : Labels();
    };
    const CodedLabels folds =
        assign_folds(sets.count(), per_stratum(folding.folds, "folds"),
                     per_stratum(folding.cluster, "cluster"), Vector(), folding);
    const Index n_folds = count_of(folds.labels);
    Labels row_folds = Labels::Constant(features.rows(), -1);
    for (Index k = 0; k < sets.count(); ++k) {
        for (Index at = sets.start[k]; at < sets.start[k + 1]; ++at)
            row_folds[sets.order[at]] = folds.codes[k];
    }
    return execute(
        options, clogit_operations(features, count_of(penalties) * n_folds), [&](Context& context) {
            const MatchedData data(features, y, sets.in_folds(folds.codes, n_folds), n_folds,
                                   options.offset, context);
            const Outcome outcome =
                fit_clogit(data, n_folds, penalties, options, features, context);
            return outcome.validations(clogit_paths(outcome, penalties, data, features, context),
                                       measure, row_folds);
        });
}

inline CrossValidation xval_clogit(const Features& x, const VectorRef& y, const LabelsRef& strata,
                                   const ClogitOptions& options = {},
                                   const FoldOptions& folding = {}) {
    return std::move(
        xval_clogit(x, y, strata, {detail::chosen_penalty(options)}, options, folding)[0]);
}

}  // namespace shrinkpath
