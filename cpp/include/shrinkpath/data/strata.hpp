#pragma once

#include "shrinkpath/data/checks.hpp"
#include "shrinkpath/data/design.hpp"
#include "shrinkpath/data/folds.hpp"

namespace shrinkpath::detail {

/// The matched sets that carry information, with their rows laid end to end.
struct Strata {
    Indices order;     ///< the caller's row at each position
    Indices start{0};  ///< the first position of each stratum, then the end
    Indices cases;
    std::vector<double> weight;
    Codes fold;
    /// Strata, and their rows, that lack a case or a control.
    Index dropped_strata = 0, dropped_rows = 0;

    Index count() const { return count_of(cases); }
    Index n_rows() const { return count_of(order); }
    Range rows(Index k) const { return {start[k], start[k + 1]}; }
    RowRuns runs(Range strata) const { return {start.data() + strata.begin, strata.size()}; }

    void add(const Index* rows, Index size, Index n_cases, double stratum_weight, Index in_fold) {
        order.insert(order.end(), rows, rows + size);
        start.push_back(n_rows());
        cases.push_back(n_cases);
        weight.push_back(stratum_weight);
        fold.push_back(std::int32_t(in_fold));
    }

    /// The same strata in `folds`, each fold in one piece so that a pass can skip it.
    Strata in_folds(const Codes& folds, Index n_folds) const {
        Strata sorted;
        sorted.dropped_strata = dropped_strata;
        sorted.dropped_rows = dropped_rows;
        for (const Index k : Buckets(folds, n_folds).items) {
            sorted.add(order.data() + start[k], rows(k).size(), cases[k], weight[k], folds[k]);
        }
        return sorted;
    }

    /// The label that the rows of each stratum share.
    Labels shared(const LabelsRef& labels, const char* name) const {
        Labels per_stratum(count());
        for (Index k = 0; k < count(); ++k) {
            per_stratum[k] = labels[order[start[k]]];
            for (Index at = start[k]; at < start[k + 1]; ++at) {
                require(labels[order[at]] == per_stratum[k], name,
                        " must be constant within each stratum, but rows ", order[start[k]],
                        " and ", order[at], " differ");
            }
        }
        return per_stratum;
    }
};

/// Groups the rows by label, in sorted order. Strata of weight 0 are left out without a count.
inline Strata find_strata(const LabelsRef& labels, const VectorRef& y, const VectorRef& weights) {
    require_one_per_row(labels.size(), y.size(), "strata");
    require_binary(y, false);
    const CodedLabels coded = code_labels(labels);
    const Buckets buckets(coded.codes, count_of(coded.labels));
    Strata strata;
    strata.order.reserve(y.size());
    for (Index k = 0; k < buckets.count(); ++k) {
        const Index* rows = buckets.items.data() + buckets.start[k];
        const Index size = buckets.start[k + 1] - buckets.start[k];
        const double weight = weights.size() > 0 ? weights[rows[0]] : 1.0;
        Index cases = 0;
        for (Index i = 0; i < size; ++i) {
            cases += y[rows[i]] == 1;
            require(weights.size() == 0 || weights[rows[i]] == weight,
                    "weights must be constant within each stratum, but rows ", rows[0], " and ",
                    rows[i], " differ");
        }
        if (weight == 0) continue;
        if (cases == 0 || cases == size) {
            ++strata.dropped_strata;
            strata.dropped_rows += size;
        } else {
            strata.add(rows, size, cases, weight, 0);
        }
    }
    require(strata.count() > 0, "none of the ", buckets.count(),
            " strata has a case, a control and a positive weight; check y and strata");
    return strata;
}

}  // namespace shrinkpath::detail
