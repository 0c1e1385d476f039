#pragma once

#include "shrinkpath/model/clogit_fit.hpp"
#include "shrinkpath/path/fold_options.hpp"
#include "shrinkpath/path/options.hpp"
#include "shrinkpath/results/baseline.hpp"
#include "shrinkpath/results/path.hpp"
#include "shrinkpath/results/standardised_risks.hpp"

// Cox regression, or with a `Survival::cause` Fine and Gray's. A result's `family` is `cox`, or
// with Breslow's ties `cox_breslow`.
namespace shrinkpath {

struct CoxOptions : PathOptions {
    Ties ties = Ties::efron;
};

/// Its `family` and `n_cases` are not read.
struct CoxFitOptions : FitOptions {
    Ties ties = Ties::efron;
};

std::vector<Path> cox_path(const Features& x, const Survival& y,
                           const std::vector<PenaltyKind>& penalties, const CoxOptions& options);

inline Path cox_path(const Features& x, const Survival& y, const CoxOptions& options = {}) {
    return std::move(cox_path(x, y, detail::only_penalty(options), options)[0]);
}

/// Rows are held out, or whole clusters.
std::vector<CrossValidation> xval_cox(const Features& x, const Survival& y,
                                      const std::vector<PenaltyKind>& penalties,
                                      const CoxOptions& options, const FoldOptions& folding);

inline CrossValidation xval_cox(const Features& x, const Survival& y,
                                const CoxOptions& options = {}, const FoldOptions& folding = {}) {
    return std::move(xval_cox(x, y, detail::only_penalty(options), options, folding)[0]);
}

Fit cox_fit(const Features& x, const Survival& y, const CoxFitOptions& options = {});

// The data and options of these tests must be those of the fit.

/// The likelihood-ratio test of each group of columns.
std::vector<Test> anova(const Fit& fit, const Features& x, const Survival& y,
                        const std::vector<Indices>& groups, const CoxFitOptions& options = {});

/// The test of proportional hazards for each group of columns, and then for all of them.
std::vector<Test> ph_test(const Fit& fit, const Features& x, const Survival& y,
                          const std::vector<Indices>& groups, const CoxFitOptions& options = {});

}  // namespace shrinkpath
