#pragma once

#include <vector>

#include "shrinkpath/folds/folds.hpp"

namespace shrinkpath {

/// Factors whose levels each get an intercept. Each has a label for every row.
using FactorLabels = std::vector<Labels>;

namespace detail {

/// The absorbed factors of some rows, in the order of the largest one. Its levels are the strata,
/// and the others are crossed with it. Levels are numbered through all the factors, strata last.
/// Where a method takes weights, null stands for 1 in every row.
class Factors {
  public:
    Factors() = default;
    /// Also writes the caller's row at each position to `order`.
    Factors(const FactorLabels& labels, Indices& order);

    /// Per factor, with the strata last: each row's level, and the factor's place in `labels`.
    std::vector<Codes> levels;
    Indices places;
    /// The first level of each factor and the first row of each stratum, each then with the end.
    Indices first{0}, start{0};

    Index count() const { return count_of(levels); }
    Index n_rows() const { return start.back(); }
    Index n_crossed() const { return count() - 1; }
    Index n_crossed_levels() const { return first[n_crossed()]; }
    RowRuns strata() const { return {start.data(), count_of(start) - 1}; }

    /// Leaves out the rows of weight 0, here and in `order`.
    void keep_weighted(const Vector& weights, Indices& order);

    /// D' v, where D has a dummy for each level of the first so many factors.
    Vector sums(const double* values, Index n_factors) const;
    /// Adds D a for the crossed factors to the `values`.
    void add_crossed(const Vector& a, double* values) const;

    /// Gives a weight of 0 to each row that is alone in a level, until none is. Returns how many.
    Index drop_singletons(Vector& weights) const;
    /// The same for the rows of levels in which y is always 0.
    Index drop_levels_of_zeros(const double* y, Vector& weights) const;

    /// That of D. It is exact for two factors, and otherwise never too small.
    Index rank() const;

    /// Per row: the product of 1 - d_i / (its level's sum of d), which is about the share of its
    /// variance that the intercepts leave to its residual. A level that lies within one of the
    /// `units` does not count. With `copies`, row i is so many rows that share d_i.
    Vector shares_left(const Vector& d, const double* copies, const Codes* units) const;

  private:
    void arrange(std::vector<Codes> codes, const Indices& sizes, Indices& order);
    Index count_connected_sets(Index f, Index g) const;
};

}  // namespace detail
}  // namespace shrinkpath
