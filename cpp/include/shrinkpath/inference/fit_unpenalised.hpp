#pragma once

#include "shrinkpath/inference/fit_model.hpp"
#include "shrinkpath/sources/source.hpp"

// The one unpenalised fit of a source and a family, behind `glm_fit`, `clogit_fit` and their tests.
namespace shrinkpath::detail {

inline void require_room_for_fit(Index p, const FamilyTraits& traits) {
    constexpr double matrices = 7;
    require_memory(matrices * square(double(p)), join("an unpenalised fit of ", p, " columns"),
                   traits.has_strata ? "select columns with clogit_path first"
                                     : "select columns with oem_path first");
}

ConditionalFit fit_unpenalised(Source& source, const FitModel& model);

/// A likelihood-ratio test of each group of columns. The source must give the fit's `deviance`.
std::vector<Test> lr_tests(Source& source, FitModel model, const std::vector<Indices>& groups,
                           double deviance, double null_deviance);

/// The same for a `fit`, or Wald's tests if its data have chosen a sandwich.
inline std::vector<Test> tests_of_terms(const Fit& fit, Source& source, const FitModel& model,
                                        const std::vector<Indices>& groups) {
    if (fit.contradiction == Contradiction::none)
        return lr_tests(source, model, groups, fit.deviance, fit.null_deviance);
    std::vector<Test> tests = lr_tests(source, model, {}, fit.deviance, fit.null_deviance);
    for (const Indices& columns : groups) tests.push_back(fit.wald_test(columns));
    return tests;
}

}  // namespace shrinkpath::detail
