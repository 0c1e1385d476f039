#include "shrinkpath/core/body.hpp"
#include "shrinkpath/matrices/gram_pattern.hpp"

namespace shrinkpath::detail {

/// For each column, the earlier ones that it meets, sorted.
using Neighbours = std::vector<std::vector<std::int32_t>>;

inline Neighbours earlier_neighbours(const SparseMatrix& by_columns, const SparseMatrix& thin_rows,
                                     const Indices& thin, Context& context) {
    Neighbours found(by_columns.cols());
    Indices last_met(found.size(), -1);
    for (const Index j : thin) {
        context.checkpoint();
        const SparseVector column = by_columns.entries_of(j);
        for (Index c = 0; c < column.count && count_of(found[j]) < j; ++c) {
            for (const std::int32_t* k = thin_rows.entries_of(column.index[c]).index; *k < j; ++k) {
                if (std::exchange(last_met[*k], j) != j) found[j].push_back(*k);
            }
        }
        std::sort(found[j].begin(), found[j].end());
    }
    return found;
}

/// The longest run of columns of which no two meet.
inline Range longest_run_apart(const Neighbours& earlier) {
    Range longest;
    for (Range run; run.end < count_of(earlier);) {
        if (!earlier[run.end].empty())
            run.begin = std::max(run.begin, Index(earlier[run.end].back()) + 1);
        ++run.end;
        if (run.size() > longest.size()) longest = run;
    }
    return longest;
}

/// A greedy independent set: the `first` columns, and then any in `order` that meets none so far.
inline std::vector<char> choose_apart(const Neighbours& earlier, const Indices& first,
                                      const Indices& order) {
    std::vector<char> is_chosen(earlier.size() + 1), is_met(earlier.size());
    const auto offer = [&](Index j) {
        const auto was_chosen = [&](Index k) { return is_chosen[k]; };
        if (is_met[j] || std::any_of(earlier[j].begin(), earlier[j].end(), was_chosen)) return;
        is_chosen[j] = true;
        for (const Index k : earlier[j]) is_met[k] = true;
    };
    for (const Index j : first) offer(j);
    for (const Index j : order) offer(j);
    return is_chosen;
}

SHRINKPATH_BODY GramPattern::GramPattern(const SparseMatrix& by_columns,
                                         const FullColumns& its_full, const SparseMatrix& thin_rows,
                                         Context& context)
    : full(its_full.columns()),
      place(by_columns.cols() + 1, -1),
      order(its_full.thin_columns()),
      columns(by_columns.cols()),
      end_of_rest(columns.size()),
      diagonal(columns.size()) {
    full.push_back(by_columns.cols());
    for (Index f = 0; f < count_of(full); ++f) place[full[f]] = f;
    const Indices thin = order;
    const Neighbours earlier = earlier_neighbours(by_columns, thin_rows, thin, context);
    const auto for_each_pair = [&](const auto& visit) {
        for (const Index j : thin) {
            for (const Index k : earlier[j]) visit(j, k);
            visit(j, j);
        }
    };
    Indices lengths(columns.size()), n_apart(columns.size());
    for_each_pair([&](Index j, Index k) { ++lengths[j], lengths[k] += k != j; });
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return lengths[a] < lengths[b]; });

    // The dummies of a factor lie together. Among other columns, short ones rule out the fewest.
    const auto has_fewer = [](const std::vector<char>& a, const std::vector<char>& b) {
        return std::count(a.begin(), a.end(), 1) < std::count(b.begin(), b.end(), 1);
    };
    const Range run = longest_run_apart(earlier);
    const Indices together(thin.begin() + position_in(thin, run.begin),
                           thin.begin() + position_in(thin, run.end));
    is_apart = std::max(choose_apart(earlier, together, order), choose_apart(earlier, {}, order),
                        has_fewer);
    for_each_pair(
        [&](Index j, Index k) { n_apart[j] += is_apart[k], n_apart[k] += is_apart[j] && k != j; });

    Index size = 0;
    for (const Index j : order) {
        (is_apart[j] ? apart : rest).push_back(j);
        end_of_rest[j] = size;
        columns[j] = {size, size + lengths[j] - n_apart[j]};
        size += lengths[j];
    }
    require(size <= std::numeric_limits<std::int32_t>::max(),
            "too many pairs of sparse columns meet; pass X in chunks");
    index.resize(size);
    source.resize(size);
    const auto add_entry = [&](Index j, Index row) {
        const Index e = is_apart[row] ? columns[j].end++ : end_of_rest[j]++;
        index[e] = std::int32_t(row);
        return e;
    };
    for_each_pair([&](Index j, Index k) {
        const Index e = add_entry(j, k);
        source[e] = source[k == j ? diagonal[j] = e : add_entry(k, j)] = std::int32_t(e);
    });
}

}  // namespace shrinkpath::detail
