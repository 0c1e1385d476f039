#include "shrinkpath/core/body.hpp"
#include "shrinkpath/matrices/checks.hpp"

namespace shrinkpath::detail {

constexpr const char* fill_or_drop =
    "fill them in, or drop those rows (in Python, missing=\"drop\")";

/// Where a column is not finite.
struct Faults {
    Index first_row = -1, count = 0;
    bool infinite = false;

    void see(Index row, double value) {
        if (std::isfinite(value)) return;
        // Infinity is reported before NaN, since dropping rows does not cure it.
        if (std::isinf(value) && !infinite) *this = {-1, 0, true};
        if (std::isinf(value) != infinite) return;
        if (count++ == 0) first_row = row;
    }

    /// `cure` is for missing values, and `others` lists further columns with the same fault.
    void raise_if_any(const std::string& where, const char* cure = fill_or_drop,
                      const std::string& others = "") const {
        if (count == 0) return;
        fail(where, " has ", count, infinite ? " infinite" : " missing (NaN)",
             count == 1 ? " value" : " values", ", first in row ", first_row,
             others.empty() ? "" : "; so have ", others, "; ",
             infinite ? "replace or remove them" : cure);
    }
};

/// Names all the `columns` of X that have the same kind of fault as the first one.
inline void raise_faults(const std::vector<Faults>& faults, const FeatureData& x,
                         const Indices& columns, const char* cure) {
    constexpr Index most_named = 100;
    Index first = -1, n_others = 0;
    std::string others;
    for (const Index j : columns) {
        if (faults[j].count == 0) continue;
        if (first < 0) {
            first = j;
        } else if (faults[j].infinite == faults[first].infinite && ++n_others < most_named) {
            others += join(n_others > 1 ? ", " : "", x.name(j), " (", faults[j].count, ")");
        }
    }
    if (first < 0) return;
    if (n_others >= most_named) others += join(" and ", n_others - most_named + 1, " more");
    if (!cure && n_others == 0 && faults[first].count == x.rows())
        cure = "it is empty, so leave it out (in Python, with exclude)";
    faults[first].raise_if_any("column " + x.name(first) + " of X", cure ? cure : fill_or_drop,
                               others);
}

SHRINKPATH_BODY void require_finite(const VectorRef& values, const char* name) {
    if (std::isfinite(values.sum())) return;
    Faults faults;
    for (Index i = 0; i < values.size(); ++i) faults.see(i, values[i]);
    faults.raise_if_any(name);
    fail(name, " is too large to be summed; rescale it");
}

SHRINKPATH_BODY void require_finite(const FeatureData& x, const Indices& columns,
                                    const char* cure) {
    std::vector<Faults> faults(x.cols());
    if (const SparseMatrix* sparse = x.sparse()) {
        for (Index outer = 0; outer < sparse->outer_size(); ++outer) {
            for (Index e = sparse->entry_range(outer).begin; e < sparse->entry_range(outer).end;
                 ++e) {
                const Index other = sparse->index()[e];
                faults[sparse->by_rows() ? other : outer].see(sparse->by_rows() ? outer : other,
                                                              sparse->value()[e]);
            }
        }
    } else {
        constexpr Index step = 256;
        double scratch[step];
        for (Index begin = 0; begin < x.rows(); begin += step) {
            const Range rows{begin, std::min(begin + step, x.rows())};
            for (Index j = 0; j < x.cols(); ++j) {
                const double* values = x.dense()->column(j, rows, scratch);
                for (Index i = 0; i < rows.size(); ++i) {
                    if (!std::isfinite(values[i])) {
                        faults[j].see(x.dense()->stored_row(begin + i), values[i]);
                    }
                }
            }
        }
    }
    raise_faults(faults, x, columns, cure);
}

SHRINKPATH_BODY void check_rows(Index rows, const VectorRef& y, const VectorRef& weights,
                                const VectorRef& offset) {
    require_one_per_row(y.size(), rows, "y");
    require_finite(y, "y");
    if (offset.size() > 0) {
        require_one_per_row(offset.size(), rows, "offset");
        require_finite(offset, "offset");
    }
    if (weights.size() > 0) {
        require_one_per_row(weights.size(), rows, "weights");
        require_finite(weights, "weights");
        Index row = 0;
        const double least = weights.minCoeff(&row);
        require(least >= 0, "weights must not be negative, but row ", row, " has ", least);
    }
}

SHRINKPATH_BODY void require_binary(const VectorRef& y, bool proportions) {
    const auto allowed = [&](double value) {
        return proportions ? value >= 0 && value <= 1 : value == 0 || value == 1;
    };
    if (std::all_of(y.begin(), y.end(), allowed)) return;
    std::vector<double> values(y.begin(), y.end());
    std::sort(values.begin(), values.end());
    values.erase(std::unique(values.begin(), values.end()), values.end());
    constexpr Index most_listed = 6;
    std::string listed;
    for (Index i = 0; i < std::min(count_of(values), most_listed); ++i) {
        listed += join(i > 0 ? ", " : "", values[i]);
    }
    // Which value marks a case is never guessed, since the wrong one inverts every odds ratio.
    const bool counts = proportions && values.front() >= 0;
    const std::string recoding =
        values.size() == 2 ? join("recode it as y == ", values[0], " or as y == ", values[1],
                                  ", whichever marks the cases", counts ? "; or, " : "")
        : counts           ? ""
                           : "recode it so that cases are 1 and controls are 0";
    fail("y must be 0 (control) or 1 (case)", proportions ? ", or a proportion" : "",
         ", but it holds ", listed, count_of(values) > most_listed ? ", ..." : "", "; ", recoding,
         counts ? "if these are counts of events, divide them by the numbers of trials and pass "
                  "the trials as weights"
                : "");
}

}  // namespace shrinkpath::detail
