#pragma once

#include "shrinkpath/model/moments.hpp"
#include "shrinkpath/model/oem_engine.hpp"

// Linear and logistic paths. Each function takes one penalty in its options, or a list of them
// that share the pass over X.
namespace shrinkpath {

namespace detail {

inline void check_oem_inputs(const FeatureData& x, const VectorRef& y,
                             const std::vector<PenaltyKind>& kinds, const OemOptions& options) {
    require_some_data(x);
    check_oem_options(options, kinds, x.cols());
    check_rows(x.rows(), y, options.weights, options.offset);
    if (options.family == Family::binomial) require_binary(y, true);
}

/// A rough count of a call's operations, to tell a small one from a large one.
inline double oem_operations(const FeatureData& x, const OemOptions& options, Index n_paths) {
    const double p = double(x.cols()), paths = double(n_paths);
    if (options.family == Family::binomial)
        return 300 * paths * (x.entries() + 10 * double(x.rows()));
    return x.entries() * (p + 20) + 300 * paths * (p + 20) * p;
}

inline void check_moment_inputs(const MomentData& data, const std::vector<PenaltyKind>& kinds,
                                const OemOptions& options) {
    check_oem_options(options, kinds, data.sums.size() - 1);
    require(options.family == Family::gaussian, "a binomial fit needs the rows, not their moments");
    require(options.weights.size() == 0 && options.offset.size() == 0,
            "weights and offset need the rows; pass them when the moments are computed");
    require(data.has_means || !options.intercept,
            "these moments were made without x_sum and y_sum, so a fit needs intercept=False");
}

}  // namespace detail

inline std::vector<Path> oem_path(const Features& x, const VectorRef& y,
                                  const std::vector<PenaltyKind>& penalties,
                                  const OemOptions& options) {
    using namespace detail;
    const FeatureData& data = x.detail_data();
    check_oem_inputs(data, y, listed(penalties, options), options);
    return execute(
        options, oem_operations(data, options, count_of(penalties)), [&](Context& context) {
            return fit_oem(data, y, {}, Measure::mse, penalties, options, context).paths(penalties);
        });
}

inline Path oem_path(const Features& x, const VectorRef& y, const OemOptions& options = {}) {
    return std::move(oem_path(x, y, {detail::chosen_penalty(options)}, options)[0]);
}

inline std::vector<CrossValidation> xval_oem(const Features& x, const VectorRef& y,
                                             const std::vector<PenaltyKind>& penalties,
                                             const OemOptions& options,
                                             const FoldOptions& folding) {
    using namespace detail;
    const FeatureData& data = x.detail_data();
    check_oem_inputs(data, y, listed(penalties, options), options);
    check_fold_options(folding, data.rows());
    const Measure measure = chosen_measure(folding.measure, options.family);
    const Index n_paths = count_of(penalties) * (std::min(folding.n_folds, data.rows()) + 1);
    return execute(options, oem_operations(data, options, n_paths), [&](Context& context) {
        const Index classes = options.family == Family::binomial ? y.size() : 0;
        const CodedLabels folds =
            assign_folds(y.size(), folding.folds, folding.cluster, y.head(classes), folding);
        const Outcome outcome = fit_oem(data, y, folds, measure, penalties, options, context);
        const Eigen::Map<const Eigen::Matrix<std::int32_t, Eigen::Dynamic, 1>> codes(
            folds.codes.data(), y.size());
        return outcome.validations(outcome.paths(penalties), measure, codes.cast<std::int64_t>());
    });
}

inline CrossValidation xval_oem(const Features& x, const VectorRef& y,
                                const OemOptions& options = {}, const FoldOptions& folding = {}) {
    return std::move(xval_oem(x, y, {detail::chosen_penalty(options)}, options, folding)[0]);
}

namespace detail {

/// Paths from the moments of all rows, or of each fold.
inline Outcome fit_given_moments(const std::vector<const MomentData*>& parts,
                                 const std::vector<PenaltyKind>& kinds, const OemOptions& options,
                                 const ColumnNames& name) {
    FoldSums folds;
    const bool means =
        std::all_of(parts.begin(), parts.end(), [](auto* part) { return part->has_means; });
    for (const MomentData* part : parts) {
        check_moment_inputs(*part, listed(kinds, options), options);
        require(part->sums.size() == parts[0]->sums.size(),
                "the folds' moments differ in their columns");
        require(parts.size() == 1 || part->has_yty,
                "cross-validation needs moments that were made with yty");
        MomentData copy = *part;
        if (!means) copy.forget_means();
        folds.push_back(std::move(copy.sums));
    }
    const double p = double(folds[0].size()), paths = double(folds.size() * kinds.size());
    return execute(options, 300 * paths * (p + 20) * p, [&](Context& context) {
        Outcome outcome = fit_moments(folds, parts[0]->has_yty, kinds, options, name, context);
        outcome.totals = score_moments(folds, outcome.fold_points(), context);
        return outcome;
    });
}

}  // namespace detail

inline std::vector<Path> oem_path(const Moments& moments, const std::vector<PenaltyKind>& penalties,
                                  const OemOptions& options) {
    return detail::fit_given_moments({&moments.detail_data()}, penalties, options, {})
        .paths(penalties);
}

inline Path oem_path(const Moments& moments, const OemOptions& options = {}) {
    return std::move(oem_path(moments, {detail::chosen_penalty(options)}, options)[0]);
}

/// Cross-validation by squared error, from the moments of each fold.
inline std::vector<CrossValidation> xval_oem(const std::vector<Moments>& folds,
                                             const std::vector<PenaltyKind>& penalties,
                                             const OemOptions& options) {
    detail::require(folds.size() >= 2, "cross-validation needs the moments of at least 2 folds");
    std::vector<const detail::MomentData*> parts;
    for (const Moments& fold : folds) parts.push_back(&fold.detail_data());
    const detail::Outcome outcome = detail::fit_given_moments(parts, penalties, options, {});
    return outcome.validations(outcome.paths(penalties), Measure::mse, {});
}

inline CrossValidation xval_oem(const std::vector<Moments>& folds, const OemOptions& options = {}) {
    return std::move(xval_oem(folds, {detail::chosen_penalty(options)}, options)[0]);
}

}  // namespace shrinkpath
