#include "shrinkpath/core/body.hpp"
#include "shrinkpath/matrices/each_column.hpp"
#include "shrinkpath/matrices/weighted_gram.hpp"
#include "shrinkpath/risk_sets/hazards.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY Matrix Hazards::gram(const Design& design, const Indices& columns, bool is_null,
                                     Context& context) const {
    const Index k = count_of(columns);
    const auto pieces_of = [](const Design& x) { return cut_rows({0, x.rows()}, x.block_rows()); };
    Matrix sums = weighted_gram(design, columns, pieces_of(design), {}, diagonal().data(), context);
    const Vector bound = sums.diagonal();

    // The risk sets' means come in parts of 32 MB, or a quarter of the size of X.
    constexpr double least_doubles = 4e6;
    const Index most_rows =
        2 + Index(std::max(least_doubles / double(k + 1), design.column_size() / 4));
    const Indices starts = root_starts();
    for (Range times; k > 0 && starts[times.end] < starts.back();) {
        times.begin = times.end;
        times.end =
            std::upper_bound(starts.begin(), starts.end(), starts[times.begin] + most_rows) -
            starts.begin() - 1;
        Matrix roots(starts[times.end] - starts[times.begin], k);
        for_each_column(design, columns, context, [&](Index c, ColumnEntries entries) {
            write_roots(entries, times, &roots(0, c));
        });
        const Vector ones = Vector::Ones(roots.rows());
        const auto means = make_design({DenseMatrix::owning(std::move(roots)), {}});
        sums -=
            weighted_gram(*means, first_indices(k), pieces_of(*means), {}, ones.data(), context);
    }
    constexpr double rounding = 1e-11;
    for (Index c = 0; c <= k; ++c) {
        if (c < k && sums(c, c) > is_null * rounding * bound[c]) continue;
        sums.row(c).setZero();
        sums.col(c).setZero();
    }
    return sums;
}

}  // namespace shrinkpath::detail
