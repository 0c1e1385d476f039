#pragma once

#include <utility>

#include "shrinkpath/matrices/block_starts.hpp"
#include "shrinkpath/matrices/dense_design.hpp"
#include "shrinkpath/matrices/features.hpp"
#include "shrinkpath/matrices/gram_pattern.hpp"

namespace shrinkpath::detail {

/// Adds weight * r r' to the lower triangle of `sums`, in some `columns`, for the sorted sparse row
/// r.
inline void add_outer_product(const std::int32_t* index, const double* value, Index count,
                              double weight, Matrix& sums,
                              Range columns = {0, std::numeric_limits<Index>::max()}) {
    for (Index a = 0; a < count && index[a] < columns.end; ++a) {
        if (index[a] < columns.begin) continue;
        double* column = &sums(0, index[a]);
        const double factor = weight * value[a];
        for (Index b = a; b < count; ++b) column[index[b]] += factor * value[b];
    }
}

/// A block of rows of a CSC matrix.
class SparseBlock final : public RowBlock {
  public:
    SparseBlock(const SparseMatrix& x, const FullColumns& full, const BlockStarts& starts,
                const Indices& columns)
        : x_(x), starts_(starts), columns_(columns), full_(full, columns), parts_(columns.size()) {
        for (Index c = 0; c < count_of(columns); ++c) {
            if (full.place_of(columns[c]) < 0) thin_.push_back(c);
        }
    }

    void load(Range rows) override {
        const bool is_part = rows.size() < x_.rows();
        const Index* first = is_part ? starts_.at(rows.begin) : nullptr;
        const Index* end = first ? starts_.at(rows.end) : nullptr;
        for (const Index c : thin_) {
            const Index j = columns_[c];
            parts_[c] = end ? Range{first[j], end[j]} : x_.entry_range(j, rows);
        }
        rows_ = rows;
    }

    void add_times(const Matrix& coef, double* eta) override {
        full_.add_times(rows_, coef, eta);
        for (Index point = 0; point < coef.cols(); ++point) {
            for (const Index c : thin_) {
                if (coef(c, point) != 0)
                    sparse_axpy(coef(c, point), entries_of(c), eta + point * rows_.size(),
                                rows_.begin);
            }
        }
    }

    void add_transposed_times(const double* residuals, Matrix& out) override {
        full_.add_transposed_times(rows_, residuals, out);
        for (Index point = 0; point < out.cols(); ++point) {
            for (const Index c : thin_)
                out(c, point) +=
                    sparse_dot(entries_of(c), residuals + point * rows_.size(), rows_.begin);
        }
    }

    void add_gram(const double* weights, RowRuns strata, Matrix& sums, Context&) override {
        x_.transpose_part(columns_, rows_, by_row_);
        const Index ones = count_of(columns_);
        for (Index i = 0; i < rows_.size(); ++i) {
            if (weights[i] == 0) continue;
            const Range row = by_row_.entry_range(i);
            add_outer_product(by_row_.index.data() + row.begin, by_row_.value.data() + row.begin,
                              row.size(), weights[i], sums);
            if (strata.count > 0) continue;
            sums(ones, ones) += weights[i];
            for (Index e = row.begin; e < row.end; ++e) {
                sums(ones, by_row_.index[e]) += weights[i] * by_row_.value[e];
            }
        }
        for (Index k = 0; k < strata.count; ++k) {
            remove_mean({strata[k].begin - rows_.begin, strata[k].end - rows_.begin}, weights,
                        sums);
        }
    }

  private:
    SparseVector entries_of(Index c) const { return x_.entries_of(columns_[c], parts_[c]); }

    /// Turns a stratum's share of `sums` into products about its weighted mean.
    void remove_mean(Range rows, const double* weights, Matrix& sums) {
        totals_.resize(columns_.size());
        touched_.clear();
        double weight = 0;
        for (Index i = rows.begin; i < rows.end; ++i) {
            weight += weights[i];
            for (Index e = by_row_.start[i]; e < by_row_.start[i + 1]; ++e) {
                double& total = totals_[by_row_.index[e]];
                if (total == 0) touched_.push_back(by_row_.index[e]);
                total += weights[i] * by_row_.value[e];
            }
        }
        std::sort(touched_.begin(), touched_.end());
        touched_.erase(std::unique(touched_.begin(), touched_.end()), touched_.end());
        packed_.clear();
        for (const std::int32_t c : touched_) packed_.push_back(std::exchange(totals_[c], 0.0));
        constexpr double least_invertible = 1e-290;
        if (weight > least_invertible) {
            add_outer_product(touched_.data(), packed_.data(), count_of(touched_), -1 / weight,
                              sums);
        }
    }

    const SparseMatrix& x_;
    const BlockStarts& starts_;
    const Indices& columns_;
    FullProducts full_;
    /// The places of the other columns.
    Indices thin_;
    Range rows_;
    std::vector<Range> parts_;
    CompressedVectors by_row_;
    std::vector<double> totals_, packed_;
    std::vector<std::int32_t> touched_;
};

class SparseDesign final : public Design {
  public:
    explicit SparseDesign(const SparseMatrix& x) : x_(x.stored_by_rows(false)) {
        x_.find_indicators();
    }

    Index rows() const override { return x_.rows(); }
    Index cols() const override { return x_.cols(); }
    const SparseMatrix* sparse_columns() const override { return &x_; }
    const FullColumns* full_columns() const override { return &full_; }

    const SparseMatrix* thin_rows() const override {
        const std::lock_guard<std::mutex> lock(guard_);
        if (!thin_rows_.by_rows()) thin_rows_ = full_.thin_rows(x_);
        return &thin_rows_;
    }

    const GramPattern* gram_pattern(Context& context) const override {
        const SparseMatrix& rows = *thin_rows();
        const std::lock_guard<std::mutex> lock(guard_);
        if (!pattern_) pattern_.emplace(x_, full_, rows, context);
        return &*pattern_;
    }

    bool by_rows() const override { return false; }
    double column_size() const override { return 1 + double(x_.entries()) / double(cols()); }
    /// Long enough for a column's entries to outweigh the search for them.
    Index block_rows() const override {
        // The longest block's residuals still stay in the cache.
        constexpr double entries_per_search = 200, shortest = 2048, longest = 65536;
        const double n = double(rows());
        const double most = std::clamp(entries_per_search * n / column_size(), shortest, longest);
        // Threads can share a power of two evenly.
        return n > most ? Index(std::ceil(n / std::exp2(std::ceil(std::log2(n / most)))))
                        : Index(most);
    }
    bool reads_all_for(Index count, Index) const override { return is_nearly_all(count); }

    std::unique_ptr<RowBlock> block(const Indices& columns) const override {
        return std::make_unique<SparseBlock>(x_, full_, starts_, columns);
    }

    ColumnEntries column(Index j, double*) const override {
        static constexpr std::int32_t no_rows[1] = {};
        const Range part = x_.entry_range(j);
        return {x_.value() + part.begin, part.size() > 0 ? x_.index() + part.begin : no_rows,
                part.size()};
    }

  private:
    SparseMatrix x_;
    FullColumns full_{x_};
    BlockStarts starts_{x_};
    mutable std::mutex guard_;
    mutable SparseMatrix thin_rows_;
    mutable std::optional<GramPattern> pattern_;
};

}  // namespace shrinkpath::detail
