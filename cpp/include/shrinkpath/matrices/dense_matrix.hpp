#pragma once

#include <cstring>
#include <memory>

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/core/types.hpp"
#include "shrinkpath/kernels/widen.hpp"

namespace shrinkpath::detail {

enum class Element { f64, f32, i8, u8, i16, u16, i32, u32, i64, u64, f64_swapped, f32_swapped };

/// A float stored in the other byte order.
template <class Float>
struct Swapped {
    char bytes[sizeof(Float)];
    explicit operator double() const {
        char reversed[sizeof(Float)];
        std::reverse_copy(bytes, bytes + sizeof(Float), reversed);
        Float value;
        std::memcpy(&value, reversed, sizeof value);
        return double(value);
    }
};

/// Calls `visitor` with a value of the C++ type of `element`.
template <class Visitor>
void visit_element(Element element, const Visitor& visitor) {
    switch (element) {
        case Element::f64:
            return visitor(double{});
        case Element::f32:
            return visitor(float{});
        case Element::i8:
            return visitor(std::int8_t{});
        case Element::u8:
            return visitor(std::uint8_t{});
        case Element::i16:
            return visitor(std::int16_t{});
        case Element::u16:
            return visitor(std::uint16_t{});
        case Element::i32:
            return visitor(std::int32_t{});
        case Element::u32:
            return visitor(std::uint32_t{});
        case Element::i64:
            return visitor(std::int64_t{});
        case Element::u64:
            return visitor(std::uint64_t{});
        case Element::f64_swapped:
            return visitor(Swapped<double>{});
        case Element::f32_swapped:
            return visitor(Swapped<float>{});
    }
}

/// A row or column in the caller's memory, of any type and stride.
struct Run {
    const char* data = nullptr;
    Index stride = 0;  ///< in bytes
    Element element = Element::f64;
    /// For a dummy, the run holds category codes and this is the code that reads as 1.
    Index level = -1;

    bool is_plain() const {
        return element == Element::f64 && stride == sizeof(double) && level < 0 &&
               reinterpret_cast<std::uintptr_t>(data) % alignof(double) == 0;
    }

    /// Entries `range` of the run or, with `picks`, entries picks[range], as doubles. Picks are
    /// too scattered for the processor to foresee, so those `ahead` bytes further on are fetched.
    void read(Range range, const Index* picks, double* out, Index ahead = 0) const {
        const Index count = range.size(), step = stride;
        if (element == Element::f32 && step == sizeof(float) && !picks && level < 0) {
            return run_kernel<WidenKernel>(data + range.begin * step, count, out);
        }
        visit_element(element, [&](auto value) {
            const auto convert = [](const char* address) {
                decltype(value) own;
                std::memcpy(&own, address, sizeof own);
                return double(own);
            };
            if (picks) {
                const Index* at = picks + range.begin;
                for (Index i = 0; i < count; ++i) {
                    prefetch(data + at[i] * step, ahead);
                    out[i] = convert(data + at[i] * step);
                }
                return;
            }
            const char* first = data + range.begin * step;
            if (step == sizeof value) {
                for (Index i = 0; i < count; ++i) out[i] = convert(first + i * sizeof value);
            } else {
                for (Index i = 0; i < count; ++i) out[i] = convert(first + i * step);
            }
        });
        if (level >= 0) {
            for (Index i = 0; i < count; ++i) out[i] = out[i] == double(level);
        }
    }
};

/// A view of dense data: one strided array, or columns that each lie where they please.
class DenseMatrix {
  public:
    DenseMatrix() = default;

    /// `first` is the first column; the others follow `column_stride` bytes apart.
    DenseMatrix(Index rows, Index cols, Run first, Index column_stride)
        : rows_(rows), cols_(cols), first_(first), column_stride_(column_stride) {}

    DenseMatrix(Index rows, std::vector<Run> columns)
        : rows_(rows),
          cols_(count_of(columns)),
          columns_(std::make_shared<const std::vector<Run>>(std::move(columns))) {}

    /// A matrix that keeps its own values alive.
    static DenseMatrix owning(Matrix values) {
        const auto owner = std::make_shared<const Matrix>(std::move(values));
        const Run first{reinterpret_cast<const char*>(owner->data()), sizeof(double)};
        DenseMatrix view(owner->rows(), owner->cols(), first, owner->rows() * sizeof(double));
        view.owner_ = owner;
        return view;
    }

    Index rows() const { return rows_; }
    Index cols() const { return cols_; }

    /// Whether a row's entries lie closer together than a column's.
    bool by_rows() const {
        return !columns_ && cols_ > 1 && std::abs(column_stride_) < std::abs(first_.stride);
    }

    /// Whether the rows are read in another order than they lie in.
    bool is_reordered() const { return picks_ && !std::is_sorted(picks_->begin(), picks_->end()); }

    /// The view of some rows, in the order given.
    DenseMatrix take_rows(Indices rows) const {
        if (is_every_index(rows, rows_)) return *this;
        DenseMatrix view = *this;
        if (anchors_) {
            Anchors anchors{anchors_->columns, rows};
            for (Index& row : anchors.rows) row = anchors_->rows[row];
            view.anchors_ = std::make_shared<const Anchors>(std::move(anchors));
        }
        for (Index& row : rows) row = stored_row(row);
        view.rows_ = count_of(rows);
        view.picks_ = std::make_shared<const Indices>(std::move(rows));
        return view;
    }

    /// The view in which the sorted `columns` are taken relative to the first row of each run.
    DenseMatrix relative_to_first_rows(RowRuns runs, Indices columns) const {
        Anchors anchors{std::move(columns), Indices(rows_)};
        for (Index k = 0; k < runs.count; ++k)
            std::fill_n(&anchors.rows[runs[k].begin], runs[k].size(), stored_row(runs[k].begin));
        DenseMatrix view = *this;
        view.anchors_ = std::make_shared<const Anchors>(std::move(anchors));
        return view;
    }

    /// The values as columns of doubles, with memory of their own.
    DenseMatrix copied() const {
        constexpr Index run = 256;  // the cache lines of so many rows stay for the next columns
        Matrix values(rows_, cols_);
        for (Index first = 0; first < rows_; first += run) {
            const Range rows{first, std::min(first + run, rows_)};
            for (Index j = 0; j < cols_; ++j) {
                const double* from = column(j, rows, &values(first, j));
                if (from != &values(first, j)) std::copy_n(from, rows.size(), &values(first, j));
            }
        }
        return owning(std::move(values));
    }

    /// Where `rows` lie, counted in rows of the caller's array.
    Index stored_row(Index row) const { return picks_ ? (*picks_)[row] : row; }

    /// If every row or column (see `by_rows`) is contiguous doubles: the first, and how far apart
    /// they are.
    std::pair<const double*, Index> plain_vectors() const {
        const Run run{first_.data, by_rows() ? column_stride_ : first_.stride, first_.element};
        const Index apart = by_rows() ? first_.stride : column_stride_;
        if (columns_ || picks_ || anchors_ || !run.is_plain() || apart % 8 != 0)
            return {nullptr, 0};
        return {reinterpret_cast<const double*>(first_.data), apart / 8};
    }

    /// Where `rows` lie in memory, if they are most of a stretch of one compact array.
    Lookahead memory_of(Range rows) const {
        const Index along = by_rows() ? column_stride_ : first_.stride;
        const Range stretch = stretch_of(rows);
        if (columns_ || along <= 0 || along > 8 || stretch.size() == 0) return {};
        const char* start = first_.data + stretch.begin * first_.stride;
        if (by_rows()) return {start, cols_ * along, first_.stride, stretch.size()};
        return {start, stretch.size() * along, column_stride_, cols_};
    }

    /// If picked `rows` are most of a stretch of `columns` that are contiguous doubles: where they
    /// lie in those, whose `starts` it sets. Otherwise null.
    const Index* picks_in_place(Range rows, const Indices& columns,
                                std::vector<const double*>& starts) const {
        if (!picks_ || anchors_ || stretch_of(rows).size() == 0) return nullptr;
        starts.clear();
        for (const Index j : columns) {
            const Run run = run_of_column(j);
            if (!run.is_plain()) return nullptr;
            starts.push_back(reinterpret_cast<const double*>(run.data));
        }
        return picks_->data() + rows.begin;
    }

    /// `rows` of column j: in place if they are contiguous doubles, else converted in `scratch`.
    const double* column(Index j, Range rows, double* scratch) const {
        const Run run = run_of_column(j);
        const bool anchored =
            anchors_ && std::binary_search(anchors_->columns.begin(), anchors_->columns.end(), j);
        if (!picks_ && !anchored && run.is_plain()) {
            return reinterpret_cast<const double*>(run.data) + rows.begin;
        }
        run.read(rows, picks_ ? picks_->data() : nullptr, scratch);
        double anchor = 0;
        for (Index i = rows.begin; anchored && i < rows.end; ++i) {
            const Index row = anchors_->rows[i];
            if (i == rows.begin || row != anchors_->rows[i - 1])
                run.read({row, row + 1}, nullptr, &anchor);
            scratch[i - rows.begin] -= anchor;
        }
        return scratch;
    }

    /// The same for row i and the sorted `columns`.
    const double* row(Index i, const Indices& columns, double* scratch) const {
        const Index count = count_of(columns);
        if (columns_ || count == 0) {
            for (Index c = 0; c < count; ++c)
                scratch[c] = *column(columns[c], {i, i + 1}, scratch + c);
            return scratch;
        }
        const Run run = run_of_row(stored_row(i));
        if (columns.back() - columns.front() != count - 1) {
            constexpr Index rows_ahead = 8;
            const Index later = std::min(i + rows_ahead, rows() - 1);
            run.read({0, count}, columns.data(), scratch,
                     run_of_row(stored_row(later)).data - run.data);
        } else if (run.is_plain() && !anchors_) {
            return reinterpret_cast<const double*>(run.data) + columns.front();
        } else {
            run.read({columns.front(), columns.back() + 1}, nullptr, scratch);
        }
        if (anchors_) subtract_anchor(i, columns, scratch);
        return scratch;
    }

  private:
    /// The columns that are relative, and for each row the stored row that they are relative to.
    struct Anchors {
        Indices columns, rows;
    };

    /// The stored rows from the first of `rows` to the last, or none if those are scattered.
    Range stretch_of(Range rows) const {
        if (rows.size() <= 0) return {0, 0};
        const Range stretch{stored_row(rows.begin), stored_row(rows.end - 1) + 1};
        const bool is_close = stretch.size() >= rows.size() && stretch.size() <= 2 * rows.size();
        return is_close ? stretch : Range{0, 0};
    }

    Run run_of_column(Index j) const {
        if (columns_) return (*columns_)[j];
        return {first_.data + j * column_stride_, first_.stride, first_.element};
    }

    Run run_of_row(Index stored) const {
        return {first_.data + stored * first_.stride, column_stride_, first_.element};
    }

    void subtract_anchor(Index i, const Indices& columns, double* values) const {
        constexpr Index batch = 64;
        const Indices& anchored = anchors_->columns;
        auto at = columns.begin();
        for (Index first = 0; first < count_of(anchored); first += batch) {
            double anchor[batch];
            const Range part{first, std::min(first + batch, count_of(anchored))};
            run_of_row(anchors_->rows[i]).read(part, anchored.data(), anchor);
            for (Index a = part.begin; a < part.end; ++a) {
                while (at != columns.end() && *at < anchored[a]) ++at;
                if (at != columns.end() && *at == anchored[a])
                    values[at - columns.begin()] -= anchor[a - first];
            }
        }
    }

    Index rows_ = 0, cols_ = 0;
    Run first_;
    Index column_stride_ = 0;
    std::shared_ptr<const std::vector<Run>> columns_;
    std::shared_ptr<const Indices> picks_;
    std::shared_ptr<const Anchors> anchors_;
    std::shared_ptr<const void> owner_;
};

}  // namespace shrinkpath::detail
