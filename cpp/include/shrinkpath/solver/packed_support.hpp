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
        Index missing = 0;
        for (const Index j : columns) missing += place_[j] < 0;
        const Index departed = count_of(columns_) - (count_of(columns) - missing);
        if (double(missing + departed) <= largest_stray_share * double(columns.size())) return;
        for (const Index j : columns_) place_[j] = -1;
        columns_ = columns;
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
        values_.setZero(count_of(columns_));
        missing_.clear();
        for (Index c = 0; c < count_of(columns); ++c) {
            const Index place = place_[columns[c]];
            if (place < 0) missing_.push_back(c);
            if (place >= 0 && steps) values_[place] = steps[c];
        }
        return missing_;
    }

    /// Adds a run of the selected columns, times their steps, to `sums`.
    void add_multiples(Index run, double* sums) const {
        lines_->add_multiples(run, values_.data(), sums);
    }

    /// Finds the products of a run of columns with `image`, which `dot_of` then gives.
    void find_dots(Index run, const double* image) {
        lines_->write_dots(run, image, values_.data());
    }
    bool holds(Index j) const { return place_[j] >= 0; }
    double dot_of(Index j) const { return values_[place_[j]]; }

  private:
    /// Packing costs about as much as these newcomers waste in the products of one lambda.
    static constexpr double largest_stray_share = 0.05;

    std::optional<PackedLines> lines_;
    /// The packed columns, each column's place among them or -1, and a value for each place.
    Indices columns_, place_, missing_;
    Vector values_;
};

}  // namespace shrinkpath::detail
