#pragma once

#include <optional>

#include "shrinkpath/kernels/packed_lines.hpp"

namespace shrinkpath::detail {

/// A packed copy of the sparse columns that a path keeps multiplying by. The support changes by a
/// few columns at a time, so one copy serves many steps: newcomers are read in place beside it.
class PackedSupport {
  public:
    Index n_runs() const { return lines_->n_runs(); }

    /// Chooses the columns of the next products, among `n_columns`.
    void select(const Indices& columns, Index n_columns) {
        place_.resize(n_columns, -1);
        slots_.resize(columns.size());
        missing_.clear();
        for (Index c = 0; c < count_of(columns); ++c) {
            slots_[c] = place_[columns[c]];
            if (slots_[c] >= 0) continue;
            slots_[c] = n_places_ + count_of(missing_);
            missing_.push_back(columns[c]);
        }
        multiples_.setZero(n_places_ + count_of(missing_));
        dots_.resize(multiples_.size());
    }

    /// Packs the selected `columns` anew if the copy has strayed too far from them. Column j stands
    /// for `scale[j]` times `line_of(j)`, which has `length` rows.
    template <class Reader>
    void follow(const Indices& columns, const Reader& line_of, const Vector& scale, Index length,
                Context& context) {
        const Index missing = count_of(missing_);
        const Index departed = count_of(columns_) - (count_of(columns) - missing);
        if (double(missing + departed) <= largest_stray_share * double(columns.size())) return;
        for (const Index j : columns_) place_[j] = -1;
        columns_ = columns;
        std::vector<SparseLine> lines;
        Index n_short = 0;
        for (const Index j : columns_)
            n_short += lines.emplace_back(line_of(j)).count < PackedLines::long_line;
        lines_.reset();
        if (2 * n_short > count_of(lines)) {
            context.note("packed columns", count_of(lines));
            lines_.emplace(lines, gather(scale, columns_), length, context);
        }
        const Indices order = lines_ ? lines_->order() : first_indices(count_of(lines));
        n_places_ = count_of(order);
        for (Index k = 0; k < n_places_; ++k) {
            if (order[k] >= 0) place_[columns_[order[k]]] = k;
        }
        select(columns, scale.size());
    }

    /// Whether it takes less time to multiply by the whole copy than by the selection in place.
    bool pays() const { return lines_ && 2 * count_of(slots_) > count_of(columns_); }

    void set_steps(const double* steps) {
        for (Index c = 0; c < count_of(slots_); ++c) multiples_[slots_[c]] = steps[c];
    }

    /// Adds a run of the selected columns, times their steps, to `sums`. `add_column(j, step)` does
    /// that for a column that the copy lacks.
    template <class Adder>
    void add_multiples(Index run, double* sums, const Adder& add_column) const {
        lines_->add_multiples(run, multiples_.data(), sums);
        const Range share = slice_of(count_of(missing_), n_runs(), run);
        for (Index m = share.begin; m < share.end; ++m)
            add_column(missing_[m], multiples_[n_places_ + m]);
    }

    /// Finds the products of a run with `image`, by `dot_of(j)` for a column that the copy lacks.
    template <class Multiplier>
    void find_dots(Index run, const double* image, const Multiplier& dot_of) {
        lines_->write_dots(run, image, dots_.data());
        const Range share = slice_of(count_of(missing_), n_runs(), run);
        for (Index m = share.begin; m < share.end; ++m) dots_[n_places_ + m] = dot_of(missing_[m]);
    }

    /// Writes those products in the order of the selected columns.
    void copy_dots(double* out) const {
        for (Index c = 0; c < count_of(slots_); ++c) out[c] = dots_[slots_[c]];
    }

  private:
    /// Packing costs about as much as these newcomers waste in the products of one lambda.
    static constexpr double largest_stray_share = 0.05;

    std::optional<PackedLines> lines_;
    /// The packed columns, and each column's place in the copy or -1.
    Indices columns_, place_;
    Index n_places_ = 0;
    /// A value for each place, and then for each missing column.
    Vector multiples_, dots_;
    /// Where each selected column has its value, and the selected columns that the copy lacks.
    Indices slots_, missing_;
};

}  // namespace shrinkpath::detail
