#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <limits>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

namespace shrinkpath {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
/// One integer per row or column: strata, folds, clusters, groups, counts.
using Labels = Eigen::Matrix<std::int64_t, Eigen::Dynamic, 1>;
using Flags = Eigen::Matrix<bool, Eigen::Dynamic, 1>;
using Indices = std::vector<Index>;
using VectorRef = Eigen::Ref<const Vector>;
using LabelsRef = Eigen::Ref<const Labels>;

namespace detail {

using TableRef = Eigen::Ref<const Matrix>;

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// Stands in for a 0 that is divided by.
constexpr double tiny = 1e-300;

/// Consecutive rows, strata or columns.
struct Range {
    Index begin = 0;
    Index end = 0;
    Index size() const { return end - begin; }
};

/// Strata as runs of rows: stratum k is rows start[k] to start[k + 1]. Empty if there are none.
struct RowRuns {
    const Index* start = nullptr;
    Index count = 0;
    Range operator[](Index k) const { return {start[k], start[k + 1]}; }
    RowRuns part(Range strata) const { return {start + strata.begin, strata.size()}; }
};

template <class Container>
Index count_of(const Container& items) {
    return static_cast<Index>(items.size());
}

inline Indices indices_of(Range range) {
    Indices indices(range.size());
    std::iota(indices.begin(), indices.end(), range.begin);
    return indices;
}

inline Indices first_indices(Index count) { return indices_of({0, count}); }

/// Whether `indices` are 0, 1, ... up to `count`.
inline bool is_every_index(const Indices& indices, Index count) {
    const auto leaps = [](Index index, Index next) { return next != index + 1; };
    return count_of(indices) == count &&
           std::adjacent_find(indices.begin(), indices.end(), leaps) == indices.end();
}

inline Index round_up(Index value, Index step) { return (value + step - 1) / step * step; }

/// Part `part` of `count` items cut into `parts` nearly equal ranges.
inline Range slice_of(Index count, Index parts, Index part) {
    return {count * part / parts, count * (part + 1) / parts};
}

/// Reuses the space of `picked` if its size fits.
inline void gather(const VectorRef& values, const Indices& at, Vector& picked) {
    picked.resize(count_of(at));
    for (Index i = 0; i < picked.size(); ++i) picked[i] = values[at[i]];
}

inline Vector gather(const VectorRef& values, const Indices& at) {
    Vector picked;
    gather(values, at, picked);
    return picked;
}

/// Sorts `values` and drops repeats, in linear time, if they fill much of their range.
inline bool sort_crowded(Indices& values) {
    constexpr Index most_range_per_value = 32;
    const auto [least, most] = std::minmax_element(values.begin(), values.end());
    const Index first = *least, range = *most - first + 1;
    if (range > most_range_per_value * count_of(values)) return false;
    std::vector<char> is_there(range);
    for (const Index value : values) is_there[value - first] = true;
    Index count = 0;
    for (Index at = 0; at < range; ++at) {
        values[count] = first + at;
        count += is_there[at];
    }
    values.resize(count);
    return true;
}

inline Indices sorted_unique(Indices values) {
    // Often just the first or the last is out of place, and `std::sort` gains nothing from that.
    const auto rest = std::is_sorted_until(values.begin(), values.end());
    if (rest != values.end()) {
        if (!std::is_sorted(rest, values.end())) {
            if (sort_crowded(values)) return values;
            std::sort(rest, values.end());
        }
        std::inplace_merge(values.begin(), rest, values.end());
    }
    values.erase(std::unique(values.begin(), values.end()), values.end());
    return values;
}

/// The union of two sorted lists.
inline Indices merged(const Indices& a, const Indices& b) {
    Indices both;
    both.reserve(a.size() + b.size());
    std::set_union(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(both));
    return both;
}

/// Where `value` stands in `sorted`, or would.
inline Index position_in(const Indices& sorted, Index value) {
    return std::lower_bound(sorted.begin(), sorted.end(), value) - sorted.begin();
}

inline const double* data_or_null(const VectorRef& values) {
    return values.size() > 0 ? values.data() : nullptr;
}

inline double square(double value) { return value * value; }

}  // namespace detail
}  // namespace shrinkpath
