#include "shrinkpath/core/body.hpp"
#include "shrinkpath/fitting/in_memory.hpp"
#include "shrinkpath/inference/fit_unpenalised.hpp"
#include "shrinkpath/inference/proportional_hazards.hpp"
#include "shrinkpath/model/cox.hpp"

namespace shrinkpath {

namespace detail {

inline PathModel cox_model(const CoxOptions& options, const std::vector<PenaltyKind>& penalties,
                           const FoldOptions& folding, Index p) {
    return {make_family(cox_family(options.ties)), penalties, {options}, false, folding, p};
}

/// With a cause the likelihood is weighted for censoring, so its errors are always the sandwich.
inline FitModel cox_model(CoxFitOptions options, const Survival& y) {
    if (y.cause) options.robust = true;
    const Family family = cox_family(options.ties);
    return {make_family(options.weight_type == WeightType::frequency ? family_of_copies(family)
                                                                     : family),
            false, options.cluster.size() > 0, options};
}

}  // namespace detail

SHRINKPATH_BODY std::vector<Path> cox_path(const Features& x, const Survival& y,
                                           const std::vector<PenaltyKind>& penalties,
                                           const CoxOptions& options) {
    return paths_in_memory(detail::SurvivalRows(x.detail_data(), y, options).given,
                           detail::cox_model(options, penalties, {}, x.cols()));
}

SHRINKPATH_BODY std::vector<CrossValidation> xval_cox(const Features& x, const Survival& y,
                                                      const std::vector<PenaltyKind>& penalties,
                                                      const CoxOptions& options,
                                                      const FoldOptions& folding) {
    return validations_in_memory(detail::SurvivalRows(x.detail_data(), y, options).given,
                                 detail::cox_model(options, penalties, folding, x.cols()), folding);
}

SHRINKPATH_BODY Fit cox_fit(const Features& x, const Survival& y, const CoxFitOptions& options) {
    const detail::FitModel model = detail::cox_model(options, y);
    const detail::SurvivalRows rows(x.detail_data(), y, options);
    return fit_unpenalised(
        *clustered_source(rows.given, options.cluster, *model.family, options.second_cluster),
        model);
}

SHRINKPATH_BODY std::vector<Test> anova(const Fit& fit, const Features& x, const Survival& y,
                                        const std::vector<Indices>& groups,
                                        const CoxFitOptions& options) {
    const detail::FitModel model = detail::cox_model(options, y);
    const detail::SurvivalRows rows(x.detail_data(), y, options);
    return lr_tests(*clustered_source(rows.given, options.cluster, *model.family), model, groups,
                    fit.deviance, fit.null_deviance);
}

SHRINKPATH_BODY std::vector<Test> ph_test(const Fit& fit, const Features& x, const Survival& y,
                                          const std::vector<Indices>& groups,
                                          const CoxFitOptions& options) {
    return test_proportional_hazards(
        detail::SurvivalRows(x.detail_data(), y, options).given, options.cluster,
        {fit.family, fit.detail_data, fit.weight_type, fit.has_sandwich}, groups, options);
}

}  // namespace shrinkpath
