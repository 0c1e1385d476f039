#pragma once

#include "shrinkpath/model/moments.hpp"
#include "shrinkpath/path/fold_options.hpp"
#include "shrinkpath/path/options.hpp"
#include "shrinkpath/results/path.hpp"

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
    /// Any family's parameters, by name.
    FamilyParameters family_parameters = {};
    /// Factors whose levels each get an unpenalised intercept, in a linear or Poisson model.
    FactorLabels absorb = {};
};

std::vector<Path> oem_path(const Features& x, const VectorRef& y,
                           const std::vector<PenaltyKind>& penalties, const OemOptions& options);

inline Path oem_path(const Features& x, const VectorRef& y, const OemOptions& options = {}) {
    return std::move(oem_path(x, y, detail::only_penalty(options), options)[0]);
}

std::vector<CrossValidation> xval_oem(const Features& x, const VectorRef& y,
                                      const std::vector<PenaltyKind>& penalties,
                                      const OemOptions& options, const FoldOptions& folding);

inline CrossValidation xval_oem(const Features& x, const VectorRef& y,
                                const OemOptions& options = {}, const FoldOptions& folding = {}) {
    return std::move(xval_oem(x, y, detail::only_penalty(options), options, folding)[0]);
}

/// For each outcome, a result for each penalty. The multigaussian family fits them all as one.
std::vector<std::vector<Path>> oem_path(const Features& x, const Outcomes& y,
                                        const std::vector<PenaltyKind>& penalties,
                                        const OemOptions& options);

std::vector<std::vector<CrossValidation>> xval_oem(const Features& x, const Outcomes& y,
                                                   const std::vector<PenaltyKind>& penalties,
                                                   const OemOptions& options,
                                                   const FoldOptions& folding);

/// A result for each outcome, or the joint one.
std::vector<Path> oem_path(const Features& x, const Outcomes& y, const OemOptions& options = {});

std::vector<CrossValidation> xval_oem(const Features& x, const Outcomes& y,
                                      const OemOptions& options = {},
                                      const FoldOptions& folding = {});

std::vector<Path> oem_path(const Moments& moments, const std::vector<PenaltyKind>& penalties,
                           const OemOptions& options);

inline Path oem_path(const Moments& moments, const OemOptions& options = {}) {
    return std::move(oem_path(moments, detail::only_penalty(options), options)[0]);
}

/// Cross-validation by squared error, from the moments of each fold.
std::vector<CrossValidation> xval_oem(const std::vector<Moments>& folds,
                                      const std::vector<PenaltyKind>& penalties,
                                      const OemOptions& options);

inline CrossValidation xval_oem(const std::vector<Moments>& folds, const OemOptions& options = {}) {
    return std::move(xval_oem(folds, detail::only_penalty(options), options)[0]);
}

}  // namespace shrinkpath
