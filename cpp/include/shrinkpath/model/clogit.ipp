#include "shrinkpath/core/body.hpp"
#include "shrinkpath/fitting/in_memory.hpp"
#include "shrinkpath/model/clogit.hpp"

namespace shrinkpath {
namespace detail {

inline PathModel clogit_model(const ClogitOptions& options,
                              const std::vector<PenaltyKind>& penalties, const FoldOptions& folding,
                              Index p) {
    return {make_family(family_for(options.family, true)), penalties, {options}, false, folding, p};
}

}  // namespace detail

SHRINKPATH_BODY std::vector<Path> clogit_path(const Features& x, const VectorRef& y,
                                              const LabelsRef& strata,
                                              const std::vector<PenaltyKind>& penalties,
                                              const ClogitOptions& options) {
    return detail::paths_in_memory(
        {x.detail_data(), y, options.weights, options.offset, strata, options.n_cases},
        detail::clogit_model(options, penalties, {}, x.cols()));
}

SHRINKPATH_BODY std::vector<CrossValidation> xval_clogit(const Features& x, const VectorRef& y,
                                                         const LabelsRef& strata,
                                                         const std::vector<PenaltyKind>& penalties,
                                                         const ClogitOptions& options,
                                                         const FoldOptions& folding) {
    return detail::validations_in_memory(
        {x.detail_data(), y, options.weights, options.offset, strata, options.n_cases},
        detail::clogit_model(options, penalties, folding, x.cols()), folding);
}

}  // namespace shrinkpath
