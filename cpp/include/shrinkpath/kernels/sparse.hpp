#pragma once

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/kernels/simd.hpp"

// Products with sparse rows or columns. Scattered reads bound them, so they are not vectorised.
namespace shrinkpath::detail {

struct SparseVector {
    const std::int32_t* index = nullptr;
    /// Null if all are 1, which saves two thirds of the reading.
    const double* value = nullptr;
    Index count = 0;

    double operator[](Index e) const { return value ? value[e] : 1; }
};

/// In multiplications of dense vectors.
constexpr double cost_of_sparse_entry = 6;

/// `values` starts at the index `first`.
inline double sparse_dot(SparseVector x, const double* values, Index first = 0) {
    const auto sum = [&](const auto& term) {
        double sums[4] = {};
        Index e = 0;
        for (; e + 4 <= x.count; e += 4) {
            SHRINKPATH_UNROLL
            for (Index v = 0; v < 4; ++v) sums[v] += term(e + v);
        }
        for (; e < x.count; ++e) sums[0] += term(e);
        return (sums[0] + sums[1]) + (sums[2] + sums[3]);
    };
    if (!x.value) return sum([&](Index e) { return values[x.index[e] - first]; });
    return sum([&](Index e) { return x.value[e] * values[x.index[e] - first]; });
}

inline void sparse_axpy(double factor, SparseVector x, double* values, Index first = 0) {
    const auto add = [&](const auto& term) {
        Index e = 0;
        // Indices that are read ahead of the stores need not wait for them.
        for (; e + 4 <= x.count; e += 4) {
            const Index at[] = {x.index[e], x.index[e + 1], x.index[e + 2], x.index[e + 3]};
            SHRINKPATH_UNROLL
            for (Index v = 0; v < 4; ++v) values[at[v] - first] += term(e + v);
        }
        for (; e < x.count; ++e) values[x.index[e] - first] += term(e);
    };
    if (!x.value) return add([&](Index) { return factor; });
    add([&](Index e) { return factor * x.value[e]; });
}

/// Cuts `count` vectors of `entries_of(l)` entries into runs of equal work, one for each thread
/// that they repay, and each of at least `least` entries. Returns the runs' starts, and then the
/// end.
template <class Counter>
Indices cut_evenly(Index count, Index least, const Context& context, const Counter& entries_of) {
    constexpr Index entries_per_start = 8;  // the end of a short loop is mispredicted
    Indices cuts{0};
    Index total = 0, passed = 0;
    for (Index l = 0; free_threads(context) > 1 && l < count; ++l)
        total += entries_of(l) + entries_per_start;
    const Index runs =
        slices_for(context, cost_of_sparse_entry * double(total), total / (least + 1));
    for (Index l = 0; l < count && count_of(cuts) < runs; ++l) {
        passed += entries_of(l) + entries_per_start;
        if (passed * runs >= total * count_of(cuts)) cuts.push_back(l + 1);
    }
    cuts.push_back(count);
    return cuts;
}

}  // namespace shrinkpath::detail
