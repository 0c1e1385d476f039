#include "shrinkpath/core/body.hpp"
#include "shrinkpath/matrices/sparse_gram.hpp"

namespace shrinkpath::detail {

/// One thread's part of Gustavson's product X' W X, as far as the diagonal, for lanes of weights.
class GramColumns {
  public:
    GramColumns(const Design& design, const LaneArray& weights, std::vector<SparseGram>& grams)
        : x_(*design.sparse_columns()),
          by_rows_(*design.sparse_rows()),
          weights_(weights),
          grams_(grams) {
        sums_.reset(most_columns(x_, weights) * (x_.cols() + 1), weights.width());
    }

    /// The sums of so many columns stay in the cache.
    static Index most_columns(const SparseMatrix& x, const LaneArray& weights) {
        constexpr Index doubles_in_cache = 40000;
        return std::clamp(doubles_in_cache / ((x.cols() + 1) * weights.width()), Index(1),
                          x.cols());
    }

    /// The columns take turns on each block of rows, which only the first fetches from memory.
    void form(const Index* columns, Index count, Context& context) {
        constexpr Index entries_per_block = 16384;
        const CompressedRows rows{by_rows_.start(), by_rows_.index(), by_rows_.value()};
        const Index p = x_.cols(), longest = x_.entry_range(columns[count - 1]).size();
        const Index n_blocks = 1 + longest * x_.entries() / x_.rows() / entries_per_block;
        for (Index b = 0; b < n_blocks; ++b) {
            context.checkpoint();
            for (Index c = 0; c < count; ++c) {
                const Index j = columns[c];
                const SparseVector part =
                    x_.entries_of(j, x_.entry_range(j, slice_of(x_.rows(), n_blocks, b)));
                run_kernel<ByWidth<LaneGramKernel>>(sums_.width(), rows, j, part, weights_[0],
                                                    sums_[c * (p + 1)], sums_[c * (p + 1) + p]);
            }
        }
        for (Index c = 0; c < count; ++c) move_out(columns[c], c * (p + 1));
    }

  private:
    void move_out(Index j, Index first) {
        const GramPattern& pattern = grams_[0].pattern;
        const auto move = [&](Index row, Vector SparseGram::* field, Index place) {
            double* lanes = sums_[first + row];
            for (SparseGram& gram : grams_) (gram.*field)[place] = std::exchange(*lanes++, 0.0);
        };
        for (Index e = pattern.columns[j].begin; e < pattern.columns[j].end; ++e) {
            if (pattern.index[e] <= j) move(pattern.index[e], &SparseGram::values, e);
        }
        move(x_.cols(), &SparseGram::totals, j);
    }

    const SparseMatrix &x_, &by_rows_;
    const LaneArray& weights_;
    std::vector<SparseGram>& grams_;
    LaneArray sums_;
};

SHRINKPATH_BODY std::vector<SharedGram> sparse_grams(const Design& design, const LaneArray& weights,
                                                     Index count, Context& context) {
    const SparseMatrix& x = *design.sparse_columns();
    const GramPattern& pattern = *design.gram_pattern(context);
    std::vector<SparseGram> grams;
    for (Index l = 0; l < count; ++l)
        grams.push_back({pattern, Vector(count_of(pattern.index)), Vector(x.cols())});

    // Threads take runs of columns, from the longest on.
    constexpr Index runs_per_thread = 3;
    const double operations = cost_of_sparse_entry * square(double(x.entries())) / double(x.rows());
    const Index threads = slices_for(context, operations, x.cols());
    const Index most = GramColumns::most_columns(x, weights);
    Indices cuts{0};
    for (Index at = 1, entries = 0; at <= x.cols(); ++at) {
        entries += x.entry_range(pattern.order[at - 1]).size();
        const bool is_full =
            at - cuts.back() == most || entries * threads * runs_per_thread > x.entries();
        if (at < x.cols() && !is_full) continue;
        cuts.push_back(at);
        entries = 0;
    }
    std::atomic<Index> left{count_of(cuts) - 1};
    parallel_for(context, threads, [&](Index) {
        GramColumns columns(design, weights, grams);
        for (Index run = --left; run >= 0; run = --left)
            columns.form(&pattern.order[cuts[run]], cuts[run + 1] - cuts[run], context);
    });

    double totals[LaneArray::most_lanes] = {};
    for (Index i = 0; i < x.rows(); ++i) {
        for (Index l = 0; l < count; ++l) totals[l] += weights[i][l];
    }
    std::vector<SharedGram> shared(count);
    parallel_for(context, count, [&](Index l) {
        grams[l].weight = totals[l];
        Vector& values = grams[l].values;
        for (Index e = 0; e < values.size(); ++e) values[e] = values[pattern.source[e]];
        shared[l] = std::make_shared<const SparseGram>(std::move(grams[l]));
    });
    return shared;
}

}  // namespace shrinkpath::detail
