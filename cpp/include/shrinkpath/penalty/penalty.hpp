#pragma once

#include <memory>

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
    /// Per coefficient: the sign that it must have, or 0. Empty if all are free.
    Vector sign;

    double sign_of(Index j) const { return sign.size() > 0 ? sign[j] : 0; }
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

/// The most that rounding adds to a value of a penalty, in units of its last place.
constexpr double penalty_roundings = 8;

/// What keeps a penalty from depending on the unit of y.
struct PenaltyScale {
    /// The h of a concave penalty P(h b) / h, and the factor of the ridge part.
    double curvature = 1, ridge = 1;
};

/// A sparsity penalty at level t = l1_ratio * lambda. The ridge part is smooth, so the solver adds
/// it to the loss. Arrays hold one block's coefficients b and smooth gradient g.
///
/// Every penalty is even in each coefficient. So under constraints on signs its step is the free
/// step toward the allowed part of the target, and a gradient that pushes a coefficient of 0 to the
/// forbidden side is no violation. This class does that for all of them.
class Penalty {
  public:
    Penalty(Blocks blocks, double l1_ratio)
        : sure_zero_bound_(Vector::Zero(blocks.factor.size())),
          blocks_(std::move(blocks)),
          l1_ratio_(l1_ratio),
          has_signs_(blocks_.sign.size() > 0 ? blocks_.count() : 0) {
        for (Index j = 0; j < blocks_.sign.size(); ++j) {
            if (blocks_.sign[j] != 0 && blocks_.block_of[j] >= 0)
                has_signs_[blocks_.block_of[j]] = true;
        }
    }
    virtual ~Penalty() = default;

    const Blocks& blocks() const { return blocks_; }
    double l1_ratio() const { return l1_ratio_; }
    double ridge_share() const { return (1 - l1_ratio_) * scale_.ridge; }
    virtual std::shared_ptr<const Penalty> scaled(PenaltyScale scale) const = 0;
    double ridge(Index j, double lambda) const {
        return ridge_share() * lambda * blocks_.factor[j];
    }

    /// A block is optimal at 0 if |g_j| <= t * sure_zero_bound[j] for all its members: a quick
    /// first test.
    const Vector& sure_zero_bound() const { return sure_zero_bound_; }

    virtual bool is_convex() const = 0;

    double value(Index block, const double* b, double t) const {
        return is_lasso_ ? t * blocks_.level[block] * std::abs(*b) : free_value(block, b, t);
    }

    /// Moves b downhill to a minimum of curvature * |b|^2 / 2 - target . b + penalty.
    /// Where that is convex, this is the proximal step.
    void descend(Index block, const double* target, double curvature, double t, double* b) const {
        if (!is_lasso_)
            return free_descend(block, allowed_part(block, target, 1, nullptr, {}), curvature, t,
                                b);
        const double excess = std::abs(*target) - t * blocks_.level[block];
        *b = excess > 0 ? std::copysign(excess / curvature, *target) : 0;
    }

    /// Per member, how far -g lies from the subdifferential at b.
    void gaps(Index block, const double* b, const double* g, double t, double* out) const {
        if (!is_lasso_) return free_gaps(block, b, allowed_part(block, g, -1, b, {}), t, out);
        const double level = t * blocks_.level[block], sign = (*b > 0) - (*b < 0);
        *out = std::max(std::abs(*g + sign * level) - (*b == 0) * level, 0.0);
    }

    /// The smallest t at which 0 is optimal.
    double entry(Index block, const double* g) const {
        if (is_lasso_) return std::abs(*g) / blocks_.level[block];
        return free_entry(block, allowed_part(block, g, -1, nullptr, {}));
    }

    /// At a non-zero b: writes the gradient and the Hessian's diagonal part, and returns the
    /// multiple of b b' that completes the Hessian.
    double derivatives(Index block, const double* b, double t, double* slope,
                       double* diagonal) const {
        if (!is_lasso_) return free_derivatives(block, b, t, slope, diagonal);
        *slope = std::copysign(t * blocks_.level[block], *b);
        return *diagonal = 0;
    }

    /// Whether each member has a kink of its own at 0, and not just the block as a whole.
    bool has_member_kinks(Index block) const {
        return is_lasso_ || is_sparse_within(block) || has_signs(block);
    }

    /// Whether the block can pass through 0 like any other value.
    bool is_smooth(Index block, double t) const {
        return t * blocks_.level[block] == 0 && !has_signs(block);
    }

    /// Whether the penalty has stopped growing at b.
    virtual bool is_flat(Index block, const double* b, double t) const = 0;

  protected:
    // The methods above, as they are without constraints on signs.
    virtual double free_value(Index block, const double* b, double t) const = 0;
    virtual void free_descend(Index block, const double* target, double curvature, double t,
                              double* b) const = 0;
    virtual void free_gaps(Index block, const double* b, const double* g, double t,
                           double* out) const = 0;
    virtual double free_entry(Index block, const double* g) const = 0;
    virtual double free_derivatives(Index block, const double* b, double t, double* slope,
                                    double* diagonal) const = 0;
    virtual bool is_sparse_within(Index block) const = 0;

    template <class Derived>
    static std::shared_ptr<const Penalty> copy_with(const Derived& penalty, PenaltyScale scale) {
        const auto copy = std::make_shared<Derived>(penalty);
        copy->scale_ = scale;
        return copy;
    }

    PenaltyScale scale_;
    Vector sure_zero_bound_;
    /// Whether every block is one column under the lasso, without a sign. Large sparse fits ask
    /// about each column several times a step, so that case is answered in line, with no branch.
    bool is_lasso_ = false;

  private:
    bool has_signs(Index block) const { return !has_signs_.empty() && has_signs_[block]; }

    /// Space for one block's values. A single value needs no allocation.
    struct Scratch {
        double single = 0;
        std::vector<double> several;
    };

    /// `values`, with 0 wherever `direction` times one has the forbidden sign, unless a given b is
    /// not 0 there. The result may be in `scratch`.
    const double* allowed_part(Index block, const double* values, double direction, const double* b,
                               Scratch&& scratch) const {
        if (!has_signs(block)) return values;
        const Index size = blocks_.size(block);
        if (size > 1) scratch.several.resize(size);
        double* allowed = size > 1 ? scratch.several.data() : &scratch.single;
        for (Index i = 0; i < size; ++i) {
            const double sign = blocks_.sign[blocks_.members(block)[i]];
            allowed[i] = direction * values[i] * sign < 0 && !(b && b[i] != 0) ? 0 : values[i];
        }
        return allowed;
    }

    Blocks blocks_;
    double l1_ratio_;
    /// Per block; empty if all are free.
    std::vector<char> has_signs_;
};

inline double norm_of(const double* values, Index count) {
    if (count == 1) return std::abs(values[0]);
    double sum = 0;
    for (Index i = 0; i < count; ++i) sum += square(values[i]);
    return std::sqrt(sum);
}

/// The gradient and Hessian of f(|b|), given f' and f'', in the form of `Penalty::derivatives`.
inline double radial_derivatives(const double* b, Index size, double first, double second,
                                 double* slope, double* diagonal) {
    const double radius = norm_of(b, size), across = radius > 0 ? first / radius : 0;
    for (Index i = 0; i < size; ++i) {
        slope[i] = across * b[i];
        diagonal[i] = size == 1 ? second : across;
    }
    return size == 1 || radius == 0 ? 0 : (second - across) / square(radius);
}

}  // namespace shrinkpath::detail
