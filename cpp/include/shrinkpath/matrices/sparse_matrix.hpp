#pragma once

#include <memory>

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/kernels/sparse.hpp"

namespace shrinkpath::detail {

/// Compressed rows or columns that are being built or owned.
struct CompressedVectors {
    Indices start{0};
    std::vector<std::int32_t> index;
    std::vector<double> value;

    void add(Index at, double entry) {
        index.push_back(std::int32_t(at));
        value.push_back(entry);
    }
    void end_vector() { start.push_back(count_of(index)); }
    Index outer_size() const { return count_of(start) - 1; }
    Range entry_range(Index i) const { return {start[i], start[i + 1]}; }
    SparseVector entries_of(Index i) const {
        return {index.data() + start[i], value.data() + start[i], entry_range(i).size()};
    }
};

/// A CSR or CSC matrix whose rows or columns are sorted and free of duplicates. It borrows the
/// caller's arrays where they already have that form.
class SparseMatrix {
  public:
    SparseMatrix() = default;

    SparseMatrix(Index rows, Index cols, bool by_rows, CompressedVectors compressed)
        : rows_(rows), cols_(cols), by_rows_(by_rows) {
        own(std::move(compressed));
    }

    /// From compressed arrays with `entries` stored values, which are checked.
    template <class Offset, class Inner, class Value>
    SparseMatrix(Index rows, Index cols, bool by_rows, const Offset* start, const Inner* index,
                 const Value* value, Index entries)
        : rows_(rows), cols_(cols), by_rows_(by_rows) {
        require(std::max(rows, cols) <= std::numeric_limits<std::int32_t>::max(),
                "a sparse X can have at most 2^31 - 1 rows and columns; pass it in chunks");
        CompressedVectors compressed;
        compressed.start.assign(start, start + outer_size() + 1);
        require(compressed.start.front() == 0 && compressed.start.back() <= entries &&
                    std::is_sorted(compressed.start.begin(), compressed.start.end()),
                "sparse X is damaged: its row or column pointers are out of order");
        const bool canonical = check_indices(compressed.start, index);
        if constexpr (std::is_same_v<Inner, std::int32_t> && std::is_same_v<Value, double>) {
            if (canonical) {
                own(std::move(compressed));
                index_ = index;
                value_ = value;
                return;
            }
        }
        compressed.index.assign(index, index + compressed.start.back());
        compressed.value.assign(value, value + compressed.start.back());
        own(canonical ? std::move(compressed) : sorted_and_summed(compressed));
    }

    Index rows() const { return rows_; }
    Index cols() const { return cols_; }
    bool by_rows() const { return by_rows_; }
    Index outer_size() const { return by_rows_ ? rows_ : cols_; }
    Index entries() const { return owner_->start.back(); }
    Range entry_range(Index i) const { return owner_->entry_range(i); }
    SparseVector entries_of(Index i) const { return entries_of(i, entry_range(i)); }
    SparseVector entries_of(Index i, Range part) const {
        const bool ones = !is_indicator_.empty() && is_indicator_[i];
        return {index_ + part.begin, ones ? nullptr : value_ + part.begin, part.size()};
    }

    /// Lets `entries_of` leave out the values of rows or columns that have only ones.
    void find_indicators() {
        is_indicator_.resize(outer_size());
        for (Index i = 0; i < outer_size(); ++i)
            is_indicator_[i] =
                std::all_of(value_ + entry_range(i).begin, value_ + entry_range(i).end,
                            [](double v) { return v == 1; });
    }

    const std::int32_t* index() const { return index_; }
    const double* value() const { return value_; }
    const Index* start() const { return owner_->start.data(); }

    /// The entries of row or column i whose indices lie in `span`.
    Range entry_range(Index i, Range span) const {
        const Range all = entry_range(i);
        const Index first = span.begin == 0 ? all.begin : first_from(span.begin, all);
        const bool to_end = span.end == (by_rows_ ? cols_ : rows_);
        return {first, to_end ? all.end : first_from(span.end, {first, all.end})};
    }

    /// Part `span` of the chosen rows or columns, stored the other way, with indices counted from
    /// the start of `span` and of `chosen`.
    void transpose_part(const Indices& chosen, Range span, CompressedVectors& out) const {
        std::vector<Range> parts(chosen.size());
        out.start.assign(span.size() + 2, 0);
        for (Index c = 0; c < count_of(chosen); ++c) {
            parts[c] = entry_range(chosen[c], span);
            for (Index e = parts[c].begin; e < parts[c].end; ++e) {
                ++out.start[index_[e] - span.begin + 2];
            }
        }
        std::partial_sum(out.start.begin(), out.start.end(), out.start.begin());
        out.index.resize(out.start.back());
        out.value.resize(out.start.back());
        for (Index c = 0; c < count_of(chosen); ++c) {
            for (Index e = parts[c].begin; e < parts[c].end; ++e) {
                const Index to = out.start[index_[e] - span.begin + 1]++;
                out.index[to] = std::int32_t(c);
                out.value[to] = value_[e];
            }
        }
        out.start.pop_back();
    }

    SparseMatrix stored_by_rows(bool wanted) const {
        if (wanted == by_rows_) return *this;
        CompressedVectors compressed;
        transpose_part(first_indices(outer_size()), {0, by_rows_ ? cols_ : rows_}, compressed);
        return {rows_, cols_, wanted, std::move(compressed)};
    }

    SparseMatrix take_rows(const Indices& rows) const {
        if (is_every_index(rows, rows_)) return *this;
        const SparseMatrix source = stored_by_rows(true);
        CompressedVectors compressed;
        for (const Index row : rows) {
            const Range part = source.entry_range(row);
            compressed.index.insert(compressed.index.end(), source.index_ + part.begin,
                                    source.index_ + part.end);
            compressed.value.insert(compressed.value.end(), source.value_ + part.begin,
                                    source.value_ + part.end);
            compressed.end_vector();
        }
        return {count_of(rows), cols_, true, std::move(compressed)};
    }

    /// Appends `rows` of column j minus `shift` to `out`, its zeros included. Needs CSC.
    void append_shifted(Index j, Range rows, double shift, CompressedVectors& out) const {
        const Range part = entry_range(j, rows);
        Index e = part.begin;
        for (Index i = rows.begin; i < rows.end; ++i) {
            const bool stored = e < part.end && index_[e] == i;
            out.add(i, (stored ? value_[e++] : 0.0) - shift);
        }
    }

    /// In CSC, each column minus its shift. Columns that have one become full.
    SparseMatrix shifted(const Vector& shift) const {
        const SparseMatrix source = stored_by_rows(false);
        if ((shift.array() == 0).all()) return source;
        CompressedVectors compressed;
        for (Index j = 0; j < cols_; ++j) {
            if (shift[j] != 0) {
                source.append_shifted(j, {0, rows_}, shift[j], compressed);
            } else {
                const Range part = source.entry_range(j);
                for (Index e = part.begin; e < part.end; ++e) {
                    compressed.add(source.index_[e], source.value_[e]);
                }
            }
            compressed.end_vector();
        }
        return {rows_, cols_, false, std::move(compressed)};
    }

  private:
    /// The first of some entries whose index is at least `bound`. `std::lower_bound` mispredicts
    /// every other branch, which on a short row or column takes longer than its product.
    Index first_from(Index bound, Range entries) const {
        if (entries.size() == 0) return entries.begin;
        Index at = entries.begin;
        for (Index left = entries.size(); left > 1; left -= left / 2)
            at += left / 2 * (index_[at + left / 2 - 1] < bound);
        return at + (index_[at] < bound);
    }

    void own(CompressedVectors compressed) {
        owner_ = std::make_shared<const CompressedVectors>(std::move(compressed));
        index_ = owner_->index.data();
        value_ = owner_->value.data();
    }

    /// Throws for an index out of bounds; returns whether every row or column strictly increases.
    template <class Inner>
    bool check_indices(const Indices& start, const Inner* index) const {
        Inner least = 0, most = 0;
        Index descents = 0;
        const Index entries = start.back();
        if (entries == 0) return true;
        least = most = index[0];
        for (Index e = 1; e < entries; ++e) {
            least = std::min(least, index[e]);
            most = std::max(most, index[e]);
            descents += index[e] <= index[e - 1];
        }
        require(least >= 0 && Index(most) < (by_rows_ ? cols_ : rows_),
                "sparse X is damaged: an index lies outside its shape");
        for (Index i = 1; i < outer_size(); ++i) {
            const Index e = start[i];
            if (e > 0 && e < start[i + 1]) descents -= index[e] <= index[e - 1];
        }
        return descents == 0;
    }

    static CompressedVectors sorted_and_summed(const CompressedVectors& compressed) {
        CompressedVectors tidy;
        std::vector<std::pair<std::int32_t, double>> entries;
        for (Index i = 0; i < compressed.outer_size(); ++i) {
            entries.clear();
            for (Index e = compressed.start[i]; e < compressed.start[i + 1]; ++e) {
                entries.emplace_back(compressed.index[e], compressed.value[e]);
            }
            std::stable_sort(entries.begin(), entries.end(),
                             [](const auto& a, const auto& b) { return a.first < b.first; });
            for (const auto& [at, value] : entries) {
                if (count_of(tidy.index) > tidy.start.back() && tidy.index.back() == at) {
                    tidy.value.back() += value;
                } else {
                    tidy.add(at, value);
                }
            }
            tidy.end_vector();
        }
        return tidy;
    }

    Index rows_ = 0, cols_ = 0;
    bool by_rows_ = false;
    const std::int32_t* index_ = nullptr;
    const double* value_ = nullptr;
    std::shared_ptr<const CompressedVectors> owner_;
    std::vector<char> is_indicator_;
};

}  // namespace shrinkpath::detail
