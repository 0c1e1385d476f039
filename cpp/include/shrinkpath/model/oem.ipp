#include "shrinkpath/core/body.hpp"
#include "shrinkpath/fitting/each_outcome.hpp"
#include "shrinkpath/model/oem.hpp"
#include "shrinkpath/sources/chunked.hpp"

namespace shrinkpath {
namespace detail {

inline PathModel oem_model(const OemOptions& options, const std::vector<PenaltyKind>& penalties,
                           const FoldOptions& folding, Index p) {
    return {make_family(family_without_strata(options), parameters_in(options)),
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
    require(options.absorb.empty(), "absorbing factors needs the rows, not their moments");
    const auto source = make_summarised_source(std::move(folds));
    return fit_paths(*source, oem_model(options, penalties, {}, source->sizes().cols),
                     Resampling::of_folds(source->sizes().n_cells));
}

template <class Result>
std::vector<Result> first_of_each(ByOutcome<Result> all) {
    std::vector<Result> firsts;
    for (std::vector<Result>& own : all) firsts.push_back(std::move(own[0]));
    return firsts;
}

}  // namespace detail

SHRINKPATH_BODY std::vector<Path> oem_path(const Features& x, const VectorRef& y,
                                           const std::vector<PenaltyKind>& penalties,
                                           const OemOptions& options) {
    return detail::paths_in_memory(
        {x.detail_data(), y, options.weights, options.offset, Labels(), {}, &options.absorb},
        detail::oem_model(options, penalties, {}, x.cols()));
}

SHRINKPATH_BODY std::vector<CrossValidation> xval_oem(const Features& x, const VectorRef& y,
                                                      const std::vector<PenaltyKind>& penalties,
                                                      const OemOptions& options,
                                                      const FoldOptions& folding) {
    return detail::validations_in_memory(
        {x.detail_data(), y, options.weights, options.offset, Labels(), {}, &options.absorb},
        detail::oem_model(options, penalties, folding, x.cols()), folding);
}

SHRINKPATH_BODY std::vector<std::vector<Path>> oem_path(const Features& x, const Outcomes& y,
                                                        const std::vector<PenaltyKind>& penalties,
                                                        const OemOptions& options) {
    return detail::paths_of_each(
        {x.detail_data(), y.values, options.weights, options.offset, Labels(), {}, &options.absorb},
        detail::oem_model(options, penalties, {}, x.cols()));
}

SHRINKPATH_BODY std::vector<std::vector<CrossValidation>> xval_oem(
    const Features& x, const Outcomes& y, const std::vector<PenaltyKind>& penalties,
    const OemOptions& options, const FoldOptions& folding) {
    auto all = detail::validations_of_each(
        {x.detail_data(), y.values, options.weights, options.offset, Labels(), {}, &options.absorb},
        detail::oem_model(options, penalties, folding, x.cols()), folding);
    for (std::vector<CrossValidation>& own : all) {
        for (CrossValidation& cv : own) cv.folds = all[0][0].folds;
    }
    return all;
}

SHRINKPATH_BODY std::vector<Path> oem_path(const Features& x, const Outcomes& y,
                                           const OemOptions& options) {
    return detail::first_of_each(oem_path(x, y, detail::only_penalty(options), options));
}

SHRINKPATH_BODY std::vector<CrossValidation> xval_oem(const Features& x, const Outcomes& y,
                                                      const OemOptions& options,
                                                      const FoldOptions& folding) {
    return detail::first_of_each(xval_oem(x, y, detail::only_penalty(options), options, folding));
}

SHRINKPATH_BODY std::vector<Path> oem_path(const Moments& moments,
                                           const std::vector<PenaltyKind>& penalties,
                                           const OemOptions& options) {
    return detail::fit_moments({moments.detail_data()}, penalties, options).paths();
}

SHRINKPATH_BODY std::vector<CrossValidation> xval_oem(const std::vector<Moments>& folds,
                                                      const std::vector<PenaltyKind>& penalties,
                                                      const OemOptions& options) {
    detail::require(folds.size() >= 2, "cross-validation needs the moments of at least 2 folds");
    std::vector<detail::RowSummary> parts;
    for (const Moments& fold : folds) parts.push_back(fold.detail_data());
    return detail::fit_moments(std::move(parts), penalties, options).validations();
}

}  // namespace shrinkpath
