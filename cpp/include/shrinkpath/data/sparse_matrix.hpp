#pragma once

#include <memory>

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/kernels/sparse.hpp"

namespace shrinkpath::detail {

/// Compressed rows or columns ("lines") that are being built or owned.
struct SparseLines {
    Indices start{0};
    std::vector<std::int32_t> index;
    std::vector<double> value;

    void add(Index at, double entry) {
        index.push_back(std::int32_t(at));
        value.push_back(entry);
    }
    void end_line() { start.push_back(count_of(index)); }
    Index lines() const { return count_of(start) - 1; }
    Range line(Index i) const { return {start[i], start[i + 1]}; }
    SparseLine entries_of(Index i) const {
        return {index.data() + start[i], value.data() + start[i], line(i).size()};
    }
};

/// A CSR or CSC matrix whose lines are sorted and free of duplicates. It borrows the caller's
/// arrays where they already have that form.
class SparseMatrix {
  public:
    SparseMatrix() = default;

    SparseMatrix(Index rows, Index cols, bool by_rows, SparseLines lines)
        : rows_(rows), cols_(cols), by_rows_(by_rows) {
        own(std::move(lines));
    }

    /// From compressed arrays with `entries` stored values, which are checked.
    template <class Offset, class Inner, class Value>
    SparseMatrix(Index rows, Index cols, bool by_rows, const Offset* start, const Inner* index,
                 const Value* value, Index entries)
        : rows_(rows), cols_(cols), by_rows_(by_rows) {
        require(std::max(rows, cols) <= std::numeric_limits<std::int32_t>::max(),
                "a sparse X can have at most 2^31 - 1 rows and columns; pass it in chunks");
        SparseLines lines;
        lines.start.assign(start, start + n_lines() + 1);
        require(lines.start.front() == 0 && lines.start.back() <= entries &&
                    std::is_sorted(lines.start.begin(), lines.start.end()),
                "sparse X is damaged: its row or column pointers are out of order");
        const bool canonical = check_indices(lines.start, index);
        if constexpr (std::is_same_v<Inner, std::int32_t> && std::is_same_v<Value, double>) {
            if (canonical) {
                own(std::move(lines));
                index_ = index;
                value_ = value;
                return;
            }
        }
        lines.index.assign(index, index + lines.start.back());
        lines.value.assign(value, value + lines.start.back());
        own(canonical ? std::move(lines) : sorted_and_summed(lines));
    }

    Index rows() const { return rows_; }
    Index cols() const { return cols_; }
    bool by_rows() const { return by_rows_; }
    Index n_lines() const { return by_rows_ ? rows_ : cols_; }
    Index entries() const { return owner_->start.back(); }
    Range line(Index i) const { return owner_->line(i); }
    SparseLine entries_of(Index i) const { return entries_of(i, line(i)); }
    SparseLine entries_of(Index i, Range part) const {
        const bool ones = !is_indicator_.empty() && is_indicator_[i];
        return {index_ + part.begin, ones ? nullptr : value_ + part.begin, part.size()};
    }

    /// Lets `entries_of` leave out the values of lines that have only ones.
    void find_indicators() {
        is_indicator_.resize(n_lines());
        for (Index i = 0; i < n_lines(); ++i)
            is_indicator_[i] = std::all_of(value_ + line(i).begin, value_ + line(i).end,
                                           [](double v) { return v == 1; });
    }

    const std::int32_t* index() const { return index_; }
    const double* value() const { return value_; }
    const Index* start() const { return owner_->start.data(); }

    /// The entries of line i whose indices lie in `span`.
    Range line(Index i, Range span) const {
        const Range all = line(i);
        const Index first = span.begin == 0 ? all.begin : first_from(span.begin, all);
        const bool to_end = span.end == (by_rows_ ? cols_ : rows_);
        return {first, to_end ? all.end : first_from(span.end, {first, all.end})};
    }

    /// Part `span` of the chosen lines, stored the other way, with indices counted from the
    /// start of `span` and of `chosen`.
    void transpose_part(const Indices& chosen, Range span, SparseLines& out) const {
        std::vector<Range> parts(chosen.size());
        out.start.assign(span.size() + 2, 0);
        for (Index c = 0; c < count_of(chosen); ++c) {
            parts[c] = line(chosen[c], span);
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
        SparseLines lines;
        transpose_part(first_indices(n_lines()), {0, by_rows_ ? cols_ : rows_}, lines);
        return {rows_, cols_, wanted, std::move(lines)};
    }

    SparseMatrix take_rows(const Indices& rows) const {
        if (is_every_index(rows, rows_)) return *this;
        const SparseMatrix source = stored_by_rows(true);
        SparseLines lines;
        for (const Index row : rows) {
            const Range part = source.line(row);
            lines.index.insert(lines.index.end(), source.index_ + part.begin,
                               source.index_ + part.end);
            lines.value.insert(lines.value.end(), source.value_ + part.begin,
                               source.value_ + part.end);
            lines.end_line();
        }
        return {count_of(rows), cols_, true, std::move(lines)};
    }

    /// Appends `rows` of column j minus `shift` to `out`, its zeros included. Needs CSC.
    void append_shifted(Index j, Range rows, double shift, SparseLines& out) const {
        const Range part = line(j, rows);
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
        SparseLines lines;
        for (Index j = 0; j < cols_; ++j) {
            if (shift[j] != 0) {
                source.append_shifted(j, {0, rows_}, shift[j], lines);
            } else {
                const Range part = source.line(j);
                for (Index e = part.begin; e < part.end; ++e) {
                    lines.add(source.index_[e], source.value_[e]);
                }
            }
            lines.end_line();
        }
        return {rows_, cols_, false, std::move(lines)};
    }

  private:
    /// The first of some entries whose index is at least `bound`. `std::lower_bound` mispredicts
    /// every other branch, which on a short line takes longer than its product.
    Index first_from(Index bound, Range entries) const {
        if (entries.size() == 0) return entries.begin;
        Index at = entries.begin;
        for (Index left = entries.size(); left > 1; left -= left / 2)
            at += left / 2 * (index_[at + left / 2 - 1] < bound);
        return at + (index_[at] < bound);
    }

    void own(SparseLines lines) {
        owner_ = std::make_shared<const SparseLines>(std::move(lines));
        index_ = owner_->index.data();
        value_ = owner_->value.data();
    }

    /// Throws for an index out of bounds; returns whether every line strictly increases.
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
        for (Index i = 1; i < n_lines(); ++i) {
            const Index e = start[i];
            if (e > 0 && e < start[i + 1]) descents -= index[e] <= index[e - 1];
        }
        return descents == 0;
    }

    static SparseLines sorted_and_summed(const SparseLines& lines) {
        SparseLines tidy;
        std::vector<std::pair<std::int32_t, double>> entries;
        for (Index i = 0; i < lines.lines(); ++i) {
            entries.clear();
            for (Index e = lines.start[i]; e < lines.start[i + 1]; ++e) {
                entries.emplace_back(lines.index[e], lines.value[e]);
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
            tidy.end_line();
        }
        return tidy;
    }

    Index rows_ = 0, cols_ = 0;
    bool by_rows_ = false;
    const std::int32_t* index_ = nullptr;
    const double* value_ = nullptr;
    std::shared_ptr<const SparseLines> owner_;
    std::vector<char> is_indicator_;
};

}  // namespace shrinkpath::detail
