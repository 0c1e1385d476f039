#pragma once

#include "shrinkpath/model/chunked.hpp"
#include "shrinkpath/model/in_memory.hpp"
#include "shrinkpath/model/moments.hpp"

// Paths of the families without strata. Each function takes one penalty in its options, or a list
// of them that share the passes over X.
namespace shrinkpath {

struct OemOptions : PathOptions {
    Family family = Family::gaussian;
    bool intercept = true;
    Solver solver = Solver::automatic;
    Hessian hessian = Hessian::automatic;
    /// Of the Tweedie family: above 1 and below 2, and by default 1.5.
    std::optional<double> power = std::nullopt;
};

namespace detail {

inline PathModel oem_model(const OemOptions& options, const std::vector<PenaltyKind>& penalties,
                           const FoldOptions& folding, Index p) {
    return {family_for(options.family, false),
            options.power,
            penalties,
            {options, options.solver, options.hessian},
            options.intercept,
            folding,
            p};
}

/// From the moments of all rows, or of each fold.
inline Outcome fit_moments(std::vector<RowSummary> folds, const std::vector<PenaltyKind>& penalties,
                           const OemOptions& options) {
    require(options.weights.size() == 0 && options.offset.size() == 0,
            "weights and offset need the rows; pass them when the moments are computed");
    SummarisedSource source(std::move(folds), {});
    return fit_paths(source, oem_model(options, penalties, {}, source.sizes().cols),
                     Resampling::of_folds(source.sizes().n_cells));
}

}  // namespace detail

inline std::vector<Path> oem_path(const Features& x, const VectorRef& y,
                                  const std::vector<PenaltyKind>& penalties,
                                  const OemOptions& options) {
    return detail::paths_in_memory({x.detail_data(), y, options.weights, options.offset, Labels()},
                                   detail::oem_model(options, penalties, {}, x.cols()));
}

inline Path oem_path(const Features& x, const VectorRef& y, const OemOptions& options = {}) {
    return std::move(oem_path(x, y, {detail::chosen_penalty(options)}, options)[0]);
}

inline std::vector<CrossValidation> xval_oem(const Features& x, const VectorRef& y,
                                             const std::vector<PenaltyKind>& penalties,
                                             const OemOptions& options,
                                             const FoldOptions& folding) {
    return detail::validations_in_memory(
        {x.detail_data(), y, options.weights, options.offset, Labels()},
        detail::oem_model(options, penalties, folding, x.cols()), folding);
}

inline CrossValidation xval_oem(const Features& x, const VectorRef& y,
                                const OemOptions& options = {}, const FoldOptions& folding = {}) {
    return std::move(xval_oem(x, y, {detail::chosen_penalty(options)}, options, folding)[0]);
}

inline std::vector<Path> oem_path(const Moments& moments, const std::vector<PenaltyKind>& penalties,
                                  const OemOptions& options) {
    return detail::fit_moments({moments.detail_data()}, penalties, options).paths();
}

inline Path oem_path(const Moments& moments, const OemOptions& options = {}) {
    return std::move(oem_path(moments, {detail::chosen_penalty(options)}, options)[0]);
}

/// Cross-validation by squared error, from the moments of each fold.
inline std::vector<CrossValidation> xval_oem(const std::vector<Moments>& folds,
                                             const std::vector<PenaltyKind>& penalties,
                                             const OemOptions& options) {
    detail::require(folds.size() >= 2, "cross-validation needs the moments of at least 2 folds");
    std::vector<detail::RowSummary> parts;
    for (const Moments& fold : folds) parts.push_back(fold.detail_data());
    return detail::fit_moments(std::move(parts), penalties, options).validations();
}

inline CrossValidation xval_oem(const std::vector<Moments>& folds, const OemOptions& options = {}) {
    return std::move(xval_oem(folds, {detail::chosen_penalty(options)}, options)[0]);
}

}  // namespace shrinkpath
