#pragma once

#include "shrinkpath/results/fields.hpp"
#include "shrinkpath/results/path.hpp"
#include "shrinkpath/selection/options.hpp"

// Stability selection with complementary pairs: the terms that most random halves of the data pick
// among their first q, with a bound on how many of them are expected to be noise.
namespace shrinkpath {

struct StabilityOptions : SelectionOptions, PenaltyOptions {
    /// A label per column, where several make one term, as the dummies of a factor do.
    Labels terms;
    /// The most that `bound` may be.
    double false_selections = 1;
    /// The share of the halves that must pick a term.
    double threshold = 0.75;
    Index n_pairs = 50;
};

struct Stability : DataCounts {
    /// The labels of the penalised terms, sorted (by default the columns), and those selected.
    Labels terms, selected;
    /// For each term, the share of the halves that picked it.
    Vector frequency;
    /// The terms that each half keeps, and the terms that could be picked: those that are not
    /// constant.
    Index q = 0, n_candidates = 0;
    /// On the expected number of noise terms that are selected.
    double bound = 0;
    Family family = Family::gaussian;
    /// Whether every point of every path is certified.
    bool converged = true;
    /// The halves that unpenalised columns separate. They count as having picked nothing.
    std::vector<LeftOutFold> left_out;

    SHRINKPATH_FIELDS(detail::inherited<DataCounts>(this), terms, frequency, q, n_candidates, bound,
                      converged, left_out)
};

/// Stability selection in matched sets, which stay whole.
Stability stability(const Features& x, const VectorRef& y, const LabelsRef& strata,
                    const StabilityOptions& options = {});

/// The same in a Cox model.
Stability stability(const Features& x, const Survival& y, const StabilityOptions& options = {});

/// The same without strata.
inline Stability stability(const Features& x, const VectorRef& y,
                           const StabilityOptions& options = {}) {
    return stability(x, y, Labels(), options);
}

}  // namespace shrinkpath
