#pragma once

#include "shrinkpath/data/moment_data.hpp"
#include "shrinkpath/data/mostly_zero.hpp"
#include "shrinkpath/loss/gaussian.hpp"
#include "shrinkpath/loss/row_loss.hpp"
#include "shrinkpath/model/outcome.hpp"

namespace shrinkpath {

struct OemOptions : PathOptions {
    Family family = Family::gaussian;
    bool intercept = true;
    Solver solver = Solver::automatic;
    Hessian hessian = Hessian::automatic;
};

namespace detail {

inline void check_oem_options(const OemOptions& options, const std::vector<PenaltyKind>& kinds,
                              Index p) {
    require(options.family != Family::conditional,
            "family must be gaussian or binomial; matched sets go to clogit_path");
    require(p > 0, "X has no columns");
    check_path_options(options, kinds, p);
}

inline Settings oem_settings(const OemOptions& options, const ColumnNames& name) {
    return {options, name, options.solver, options.hessian};
}

/// The weights of the folds that are scored, of which a single set of sums has none.
inline Vector fold_weights(const FoldSums& folds) {
    Vector weights(folds.size() > 1 ? count_of(folds) : 0);
    for (Index k = 0; k < weights.size(); ++k) weights[k] = folds[k].weight;
    return weights;
}

/// Gaussian paths from the moments of one set of rows, or of each fold.
inline Outcome fit_moments(const FoldSums& folds, bool knows_deviance,
                           const std::vector<PenaltyKind>& kinds, const OemOptions& options,
                           const ColumnNames& name, Context& context) {
    const FoldMerger merger(folds);
    Outcome outcome{{}, {}, fold_weights(folds)};
    const auto make_loss = [&](Index fold) {
        return std::make_shared<MomentLoss>(merger.without(fold), fold, options.intercept,
                                            knows_deviance);
    };
    PathSet paths(make_loss, outcome.fold_weights.size(), kinds, folds[0].size() - 1,
                  oem_settings(options, name));
    paths.run_apart(context);
    outcome.records = paths.results();
    return outcome;
}

/// Every training set needs both outcomes, and for the AUC so does every fold.
inline void check_class_balance(const FoldSums& folds, bool each_needs_both) {
    Index with[2] = {0, 0}, used = 0;
    double totals[2] = {0, 0};
    for (const MomentSums& fold : folds) {
        if (fold.weight == 0) continue;
        const double mean = fold.mean()[fold.size() - 1];
        ++used;
        with[0] += mean < 1;
        with[1] += mean > 0;
        totals[0] += (1 - mean) * fold.weight;
        totals[1] += mean * fold.weight;
    }
    const int rare = with[1] <= with[0];
    if (folds.size() == 1 || with[rare] == 0 || with[rare] >= (each_needs_both ? used : 2)) return;
    fail("y has only ", totals[rare], rare ? " event(s)" : " non-event(s)", ", which lie in ",
         with[rare], " of the ", used, " folds; ",
         with[rare] > 1
             ? "the AUC needs both outcomes in every fold, so lower n_folds or use the deviance"
             : "cross-validation needs them in at least 2");
}

/// Whether one pass for the moments beats working on the rows, and fits in memory.
inline bool suits_moments(const FeatureData& x, Index n_folds) {
    const double p = double(x.cols());
    const bool affordable = 16 * double(n_folds + 2) * p * p < memory_limit() / 4;
    return affordable && x.cols() <= x.rows() && (p <= 2000 || p * p <= 4 * x.entries());
}

/// Gaussian or binomial paths by passes over rows in memory.
inline Outcome fit_rows(const FeatureData& x, const VectorRef& y, const FoldSums& sums,
                        const Codes& folds, const std::vector<PenaltyKind>& kinds,
                        const OemOptions& options, Context& context) {
    const bool binomial = options.family == Family::binomial;
    const FoldMerger merger(sums);
    const Vector shift = options.intercept ? choose_shift(sums) : Vector::Zero(x.cols());
    const double y_shift = options.intercept && !binomial ? merger.without(-1).mean()[x.cols()] : 0;
    const auto rows =
        std::make_shared<Rows>(Rows{make_design(x, shift), nullptr, options.weights, {}, folds});
    if (binomial) {
        rows->response = std::make_shared<BinomialResponse>(y.data(), options.weights.size() > 0);
        rows->offset = options.offset;
    } else {
        rows->response = std::make_shared<GaussianResponse>(y.array() - y_shift);
    }
    Outcome outcome{{}, {}, fold_weights(sums)};
    const Index n_paths = (outcome.fold_weights.size() + 1) * count_of(kinds);
    const Index pace = binomial ? pace_for(*rows->design, n_paths) : 0;
    const auto make_loss = [&](Index fold) {
        TrainingSet set = describe_shifted_rows(merger.without(fold), options.family, fold,
                                                options.intercept, shift);
        set.response_shift = y_shift;
        set.pace = pace;
        return std::make_shared<RowLoss>(std::move(set), rows);
    };
    PathSet paths(make_loss, outcome.fold_weights.size(), kinds, x.cols(),
                  oem_settings(options, x.name));
    if (pace > 0) {
        paths.run_together(*rows, context);
    } else {
        paths.run_apart(context);
    }
    outcome.records = paths.results();
    return outcome;
}

/// The work of `oem_path` and, where `folds` has labels, of `xval_oem`, on checked inputs.
inline Outcome fit_oem(const FeatureData& x, const VectorRef& y, const CodedLabels& folds,
                       Measure measure, const std::vector<PenaltyKind>& kinds,
                       const OemOptions& options, Context& context) {
    const bool gaussian = options.family == Family::gaussian, validating = !folds.labels.empty();
    const WorkingResponse response(y, gaussian ? VectorRef(options.offset) : VectorRef(y.head(0)));
    const RowValues values{response.data(), data_or_null(options.weights),
                           validating ? folds.codes.data() : nullptr,
                           validating ? count_of(folds.labels) : 1};
    const bool from_moments = gaussian && suits_moments(x, values.n_folds);
    const FoldSums sums = fold_moments(x, values, !from_moments, context);
    if (!gaussian) check_class_balance(sums, measure == Measure::auc);
    Outcome outcome = from_moments ? fit_moments(sums, true, kinds, options, x.name, context)
                                   : fit_rows(gaussian ? x : sparse_if_mostly_zero(x, context),
                                              Eigen::Map<const Vector>(response.data(), y.size()),
                                              sums, folds.codes, kinds, options, context);
    if (validating && from_moments && measure == Measure::mse) {
        outcome.totals = score_moments(sums, outcome.fold_points(), context);
    } else if (validating) {
        outcome.totals = score_rows(x, y, options.weights, options.offset, folds.codes, measure,
                                    outcome.fold_points(), context);
    }
    return outcome;
}

}  // namespace detail
}  // namespace shrinkpath
