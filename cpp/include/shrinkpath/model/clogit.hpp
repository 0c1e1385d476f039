#pragma once

#include "shrinkpath/path/fold_options.hpp"
#include "shrinkpath/path/options.hpp"
#include "shrinkpath/results/path.hpp"

// Conditional paths for matched sets, where `strata` has a label per row. Each function takes one
// penalty in its options, or a list of them.
namespace shrinkpath {

struct ClogitOptions : PathOptions {
    /// If set, the number of cases that every stratum in use must have.
    std::optional<Index> n_cases;
    /// `binomial` for a y of 0 or 1, or `poisson` for counts.
    Family family = Family::binomial;
};

std::vector<Path> clogit_path(const Features& x, const VectorRef& y, const LabelsRef& strata,
                              const std::vector<PenaltyKind>& penalties,
                              const ClogitOptions& options);

inline Path clogit_path(const Features& x, const VectorRef& y, const LabelsRef& strata,
                        const ClogitOptions& options = {}) {
    return std::move(clogit_path(x, y, strata, detail::only_penalty(options), options)[0]);
}

/// Whole strata are held out.
std::vector<CrossValidation> xval_clogit(const Features& x, const VectorRef& y,
                                         const LabelsRef& strata,
                                         const std::vector<PenaltyKind>& penalties,
                                         const ClogitOptions& options, const FoldOptions& folding);

inline CrossValidation xval_clogit(const Features& x, const VectorRef& y, const LabelsRef& strata,
                                   const ClogitOptions& options = {},
                                   const FoldOptions& folding = {}) {
    return std::move(xval_clogit(x, y, strata, detail::only_penalty(options), options, folding)[0]);
}

}  // namespace shrinkpath
