#include "shrinkpath/core/body.hpp"
#include "shrinkpath/kernels/reductions.hpp"
#include "shrinkpath/matrices/lane_products.hpp"
#include "shrinkpath/matrices/sparse_gram.hpp"

namespace shrinkpath::detail {

/// One thread's part of Gustavson's product X' W X on the thin columns, as far as the diagonal, for
/// lanes of weights.
class GramColumns {
  public:
    GramColumns(const Design& design, const LaneArray& weights, std::vector<SparseGram>& grams)
        : x_(*design.sparse_columns()),
          by_rows_(*design.thin_rows()),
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
        const Index n_blocks = 1 + longest * by_rows_.entries() / x_.rows() / entries_per_block;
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

inline void sum_thin_columns(const Design& design, const LaneArray& weights,
                             std::vector<SparseGram>& grams, Context& context) {
    const SparseMatrix& x = *design.sparse_columns();
    const Indices& order = grams[0].pattern.order;
    // Threads take runs of columns, from the longest on.
    constexpr Index runs_per_thread = 3;
    // Finding a row takes as long as so many of its entries.
    constexpr double cost_of_a_row = 8;
    const Index total = design.thin_rows()->entries(), most = GramColumns::most_columns(x, weights);
    const double operations =
        cost_of_sparse_entry * double(total) * (cost_of_a_row + double(total) / double(x.rows()));
    const Index threads = slices_for(context, operations, x.cols());
    Indices cuts{0};
    for (Index at = 1, entries = 0; at <= count_of(order); ++at) {
        entries += x.entry_range(order[at - 1]).size();
        const bool is_complete =
            at - cuts.back() == most || entries * threads * runs_per_thread > total;
        if (at < count_of(order) && !is_complete) continue;
        cuts.push_back(at);
        entries = 0;
    }
    std::atomic<Index> left{count_of(cuts) - 1};
    parallel_for(context, threads, [&](Index) {
        GramColumns columns(design, weights, grams);
        for (Index run = --left; run >= 0; run = --left)
            columns.form(&order[cuts[run]], cuts[run + 1] - cuts[run], context);
    });
}

/// [X 1]' W F on some rows, for the full columns F and the weights W of one lane. It is the
/// gradient of the residuals W F. Of F' W F it has the upper triangle, and a last column is left
/// for the ones.
inline Matrix sum_full_columns(const Design& design, const LaneArray& weights, Index lane,
                               Range rows, Context& context) {
    // Two tiles of the product kernel, so that little is summed beyond the triangle.
    constexpr Index step = 6;
    const FullColumns& full = *design.full_columns();
    const Index count = full.count(), p = design.cols();
    Matrix among = Matrix::Zero(count + 1, count);
    LaneProducts thin;
    thin.start(*design.thin_rows(), count);
    const Vector ones = Vector::Ones(LaneProducts::block_rows);
    Vector own(ones.size()), weighted(ones.size() * count);
    std::vector<const double*> parts(count + 1, ones.data());
    for (Index first = rows.begin; first < rows.end; first += ones.size()) {
        context.checkpoint();
        const Index n = std::min(ones.size(), rows.end - first);
        for (Index i = 0; i < n; ++i) own[i] = weights[first + i][lane];
        for (Index f = 0; f < count; ++f) {
            weighted.segment(f * n, n) = own.head(n).cwiseProduct(
                Eigen::Map<const Vector>(parts[f + 1] = full.values(f) + first, n));
        }
        for (Index f = 0; f < count; f += step) {
            const Index end = std::min(f + step, count);
            add_dots({parts.data(), end + 1, n}, &weighted[f * n], end - f, n,
                     {&among(0, f), among.rows(), 1});
        }
        thin.add_transposed_times({first, first + n}, weighted.data());
    }
    Matrix sums = Matrix::Zero(p + 1, count + 1);
    thin.add_gradient_to(sums);
    sums.row(p).head(count) = among.row(0);
    for (Index f = 0; f < count; ++f) sums.row(full.columns()[f]).head(count) = among.row(f + 1);
    return sums;
}

/// Fills in all that follows by symmetry.
inline void mirror(SparseGram& gram) {
    const GramPattern& pattern = gram.pattern;
    const Index ones = gram.n_full();
    for (Index e = 0; e < gram.values.size(); ++e) gram.values[e] = gram.values[pattern.source[e]];
    Matrix& full = gram.full_columns;
    full.conservativeResize(gram.cols() + 1, ones + 1);
    for (Index f = 0; f < ones; ++f) {
        gram.totals[pattern.full[f]] = full(gram.cols(), f);
        for (Index g = 0; g < f; ++g) full(pattern.full[f], g) = full(pattern.full[g], f);
    }
    full.col(ones) << gram.totals, gram.weight;
    gram.full_rows = full.transpose();
}

SHRINKPATH_BODY std::vector<SharedGram> sparse_grams(const Design& design, const LaneArray& weights,
                                                     Index count, Context& context) {
    const GramPattern& pattern = *design.gram_pattern(context);
    const FullColumns& full = *design.full_columns();
    const Index n = design.rows();
    std::vector<SparseGram> grams;
    for (Index l = 0; l < count; ++l)
        grams.push_back({pattern, Vector(count_of(pattern.index)), Vector(design.cols())});
    sum_thin_columns(design, weights, grams, context);

    // Threads share the rows of a lane only if there are fewer lanes than threads.
    const Index slices = std::min(threads_per_task(context, count),
                                  slices_for(context, double(n) * square(double(full.count())), n));
    std::vector<Matrix> of_full(full.count() > 0 ? count * slices : 0);
    if (full.count() > 0) context.note("full columns", full.count());
    parallel_for(context, count_of(of_full), [&](Index task) {
        of_full[task] = sum_full_columns(design, weights, task / slices,
                                         slice_of(n, slices, task % slices), context);
    });

    double totals[LaneArray::most_lanes] = {};
    for (Index i = 0; i < n; ++i) {
        for (Index l = 0; l < count; ++l) totals[l] += weights[i][l];
    }
    std::vector<SharedGram> shared(count);
    parallel_for(context, count, [&](Index l) {
        grams[l].weight = totals[l];
        for (Index s = 0; full.count() > 0 && s < slices; ++s) {
            Matrix& part = of_full[l * slices + s];
            s == 0 ? grams[l].full_columns.swap(part) : void(grams[l].full_columns += part);
        }
        mirror(grams[l]);
        shared[l] = std::make_shared<const SparseGram>(std::move(grams[l]));
    });
    return shared;
}

}  // namespace shrinkpath::detail
