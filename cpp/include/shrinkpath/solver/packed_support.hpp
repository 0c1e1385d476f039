#pragma once

#include <optional>

#include "shrinkpath/kernels/packed_lines.hpp"

namespace shrinkpath::detail {

/// A packed copy of the sparse columns that a path keeps multiplying by. The support changes by a
/// few columns at a time, so one copy serves many steps: newcomers are read in place beside it.
class PackedSupport {
  public:
    bool exists() const { return lines_.has_value(); }
    Index n_runs() const { return lines_->n_runs(); }

    /// Packs `columns` anew if the copy has strayed too far from them. Column j stands for
    /// `scale[j]` times `line_of(j)`, which has `length` rows.
    template <class Reader>
    void follow(const Indices& columns, const Reader& line_of, const Vector& scale, Index length,
                Context& context) {
        place_.resize(scale.size(), -1);
        const Index missing = count_of(locate(columns));
        const Index departed = count_of(columns_) - (count_of(columns) - missing);
        if (double(missing + departed) <= largest_stray_share * double(columns.size())) return;
        for (const Index j : columns_) place_[j] = -1;
        columns_ = columns;
        selected_.clear();
        std::vector<SparseLine> lines;
        Index n_short = 0;
        for (const Index j : columns_) {
            place_[j] = count_of(lines);
            n_short += lines.emplace_back(line_of(j)).count < PackedLines::long_line;
        }
        lines_.reset();
        if (2 * n_short <= count_of(lines)) return;
        context.note("packed columns", count_of(lines));
        lines_.emplace(lines, gather(scale, columns_), length, context);
    }

    /// Whether it takes less time to multiply by the whole copy than by `count` columns in place.
    bool pays_for(Index count) const { return exists() && 2 * count > count_of(columns_); }

    /// Readies a product with `columns`. Returns the positions of those that the copy lacks.
    const Indices& select(const Indices& columns, const double* steps = nullptr) {
        locate(columns);
        values_.setZero(count_of(columns_) + 1);
        for (Index c = 0; steps && c < count_of(columns); ++c) values_[slots_[c]] = steps[c];
        return missing_;
    }

    /// Adds a run of the selected columns, times their steps, to `sums`.
    void add_multiples(Index run, double* sums) const {
        lines_->add_multiples(run, values_.data(), sums);
    }

    /// Finds the products of a run of the copy with `image`.
    void find_dots(Index run, const double* image) {
        lines_->write_dots(run, image, values_.data());
    }

    /// Adds those products to `out`, which follows the selected columns.
    void add_dots_to(double* out) const {
        for (Index c = 0; c < count_of(slots_); ++c) out[c] += values_[slots_[c]];
    }

  private:
    /// Packing costs about as much as these newcomers waste in the products of one lambda.
    static constexpr double largest_stray_share = 0.05;

    /// All products of one solve have the same columns, so they are looked up once.
    const Indices& locate(const Indices& columns) {
        if (!columns.empty() && columns == selected_) return missing_;
        selected_ = columns;
        slots_.clear();
        missing_.clear();
        for (const Index j : columns) {
            if (place_[j] < 0) missing_.push_back(count_of(slots_));
            slots_.push_back(place_[j] < 0 ? count_of(columns_) : place_[j]);
        }
        return missing_;
    }

    std::optional<PackedLines> lines_;
    /// The packed columns, and each column's place among them or -1.
    Indices columns_, place_;
    /// A value for each place, and a spare one that the missing columns share.
    Vector values_;
    /// The columns of the last product, their places in `values_`, and which the copy lacks.
    Indices selected_, slots_, missing_;
};

}  // namespace shrinkpath::detail
