#pragma once

#include "shrinkpath/folds/folds.hpp"
#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/matrices/design.hpp"

namespace shrinkpath::detail {

/// A grouping of rows, laid end to end. It knows nothing of the response.
struct Strata {
    Indices order;     ///< the caller's row at each position
    Indices start{0};  ///< the first position of each stratum, then the end

    Strata() = default;

    /// In sorted label order.
    explicit Strata(const LabelsRef& labels) {
        const CodedLabels coded = code_labels(labels);
        Buckets buckets(coded.codes, count_of(coded.labels));
        order = std::move(buckets.items);
        start = std::move(buckets.start);
    }

    Index count() const { return count_of(start) - 1; }
    Index n_rows() const { return count_of(order); }
    Range rows(Index k) const { return {start[k], start[k + 1]}; }
    RowRuns runs() const { return {start.data(), count()}; }

    /// Leaves out each stratum k for which `keeps(k)` is false. It is asked once for each, in
    /// order.
    template <class Predicate>
    void keep_if(const Predicate& keeps) {
        Indices kept{0};
        for (Index k = 0; k < count(); ++k) {
            if (!keeps(k)) continue;
            if (kept.back() < start[k])
                std::copy_n(&order[start[k]], rows(k).size(), &order[kept.back()]);
            kept.push_back(kept.back() + rows(k).size());
        }
        order.resize(kept.back());
        start = std::move(kept);
    }

    /// Throws unless `values`, which has one for each of the caller's rows, is constant in strata.
    template <class Values>
    void require_constant(const Values& values, const char* name, const char* cure = "") const {
        for (Index k = 0; k < count(); ++k) {
            for (Index at = start[k]; at < start[k + 1]; ++at) {
                require(values[order[at]] == values[order[start[k]]], name,
                        " must be constant within each stratum, but rows ", order[start[k]],
                        " and ", order[at], " differ", cure);
            }
        }
    }

    /// The label that the rows of each stratum share; empty if `labels` is.
    Labels shared(const Labels& labels, const char* name) const {
        if (labels.size() == 0) return {};
        require_constant(labels, name);
        Labels per_stratum(count());
        for (Index k = 0; k < count(); ++k) per_stratum[k] = labels[order[start[k]]];
        return per_stratum;
    }
};

}  // namespace shrinkpath::detail
