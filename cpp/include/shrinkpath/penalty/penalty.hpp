#pragma once

#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// How a penalty divides the coefficients: X's columns, then the intercept.
/// An unpenalised one is a block of its own with level 0; an excluded one is in no block.
struct Blocks {
    Indices start{0}, column;
    Indices block_of;
    /// Per block: w_j for a single column, c_g for a group.
    std::vector<double> level;
    /// Per coefficient: w_j.
    Vector factor;

    Index count() const { return count_of(level); }
    Index size(Index block) const { return start[block + 1] - start[block]; }
    const Index* members(Index block) const { return column.data() + start[block]; }

    void add(const Index* members, Index count, double block_level) {
        for (Index i = 0; i < count; ++i) block_of[members[i]] = count_of(level);
        column.insert(column.end(), members, members + count);
        start.push_back(count_of(column));
        level.push_back(block_level);
    }
};

/// A sparsity penalty at level t = l1_ratio * lambda. The ridge part is smooth, so the solver adds
/// it to the loss. Arrays hold one block's coefficients b and smooth gradient g.
class Penalty {
  public:
    Penalty(Blocks blocks, double l1_ratio)
        : sure_zero_bound_(Vector::Zero(blocks.factor.size())),
          blocks_(std::move(blocks)),
          l1_ratio_(l1_ratio) {}
    virtual ~Penalty() = default;

    const Blocks& blocks() const { return blocks_; }
    double l1_ratio() const { return l1_ratio_; }
    double ridge(Index j, double lambda) const {
        return (1 - l1_ratio_) * lambda * blocks_.factor[j];
    }

    /// A block is optimal at 0 if |g_j| <= t * sure_zero_bound[j] for all its members: a quick
    /// first test.
    const Vector& sure_zero_bound() const { return sure_zero_bound_; }

    virtual bool is_convex() const = 0;
    virtual double value(Index block, const double* b, double t) const = 0;

    /// Moves b downhill to a minimum of curvature * |b|^2 / 2 - target . b + penalty.
    /// Where that is convex, this is the proximal step.
    virtual void descend(Index block, const double* target, double curvature, double t,
                         double* b) const = 0;

    /// Per member, how far -g lies from the subdifferential at b.
    virtual void gaps(Index block, const double* b, const double* g, double t,
                      double* out) const = 0;

    /// The smallest t at which 0 is optimal.
    virtual double entry(Index block, const double* g) const = 0;

    /// At a non-zero b: writes the gradient and the Hessian's diagonal part, and returns the
    /// multiple of b b' that completes the Hessian.
    virtual double derivatives(Index block, const double* b, double t, double* slope,
                               double* bend) const = 0;

    /// Whether each member has a kink of its own at 0, and not just the block as a whole.
    virtual bool has_member_kinks(Index block) const = 0;

    /// Whether the penalty has stopped growing at b.
    virtual bool is_flat(Index block, const double* b, double t) const = 0;

  protected:
    Vector sure_zero_bound_;

  private:
    Blocks blocks_;
    double l1_ratio_;
};

inline double norm_of(const double* values, Index count) {
    if (count == 1) return std::abs(values[0]);
    double sum = 0;
    for (Index i = 0; i < count; ++i) sum += square(values[i]);
    return std::sqrt(sum);
}

/// The gradient and Hessian of f(|b|), given f' and f'', in the form of `Penalty::derivatives`.
inline double radial_derivatives(const double* b, Index size, double first, double second,
                                 double* slope, double* bend) {
    const double radius = norm_of(b, size), across = radius > 0 ? first / radius : 0;
    for (Index i = 0; i < size; ++i) {
        slope[i] = across * b[i];
        bend[i] = size == 1 ? second : across;
    }
    return size == 1 || radius == 0 ? 0 : (second - across) / square(radius);
}

}  // namespace shrinkpath::detail
