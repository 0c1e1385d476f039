#pragma once

#include <memory>

#include "shrinkpath/penalty/bounds.hpp"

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
    Bounds bounds;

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
/// This class keeps every penalty within the bounds. Each is even in each coefficient, so under a
/// bound of 0 its step is the free step toward the allowed part of the target. At any bound, a
/// gradient that pushes a coefficient outward is no violation.
class Penalty {
  public:
    Penalty(Blocks blocks, double l1_ratio)
        : sure_zero_bound_(Vector::Zero(blocks.factor.size())),
          blocks_(std::move(blocks)),
          l1_ratio_(l1_ratio),
          has_bounds_(bounds().any() ? blocks_.count() : 0) {
        for (const Index j : blocks_.column) {
            if (bounds().has(j)) has_bounds_[blocks_.block_of[j]] = true;
        }
    }

    virtual ~Penalty() = default;

    const Blocks& blocks() const { return blocks_; }
    const Bounds& bounds() const { return blocks_.bounds; }
    double l1_ratio() const { return l1_ratio_; }
    double ridge_share() const { return (1 - l1_ratio_) * scale_.ridge; }

    std::shared_ptr<const Penalty> scaled(PenaltyScale scale) const {
        const std::shared_ptr<Penalty> other = copy();
        other->scale_ = scale;
        return other;
    }

    /// The same for coefficients that are divided by `scale`, which moves only their bounds.
    std::shared_ptr<const Penalty> on_scale(const Vector& scale) const {
        const std::shared_ptr<Penalty> other = copy();
        other->blocks_.bounds = bounds().divided_by(scale);
        return other;
    }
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
        if (has_bounds(block)) return descend_within_bounds(block, target, curvature, t, b);
        if (!is_lasso_) return free_descend(block, target, curvature, t, b);
        const double excess = std::abs(*target) - t * blocks_.level[block];
        *b = excess > 0 ? std::copysign(excess / curvature, *target) : 0;
    }

    /// Per member, how far -g lies from the subdifferential at b.
    void gaps(Index block, const double* b, const double* g, double t, double* out) const {
        if (!is_lasso_)
            return has_bounds(block) ? gaps_within_bounds(block, b, g, t, out)
                                     : free_gaps(block, b, g, t, out);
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
        return is_lasso_ || is_sparse_within(block) || has_bounds(block);
    }

    /// Whether the block can pass through 0 like any other value.
    bool is_smooth(Index block, double t) const {
        if (t * blocks_.level[block] != 0) return false;
        const Index* members = blocks_.members(block);
        return !has_bounds(block) || std::none_of(members, members + blocks_.size(block),
                                                  [&](Index j) { return bounds().has_sign(j); });
    }

    /// Whether the penalty has stopped growing at b.
    virtual bool is_flat(Index block, const double* b, double t) const = 0;

  protected:
    // The methods above, as they are without bounds.
    virtual double free_value(Index block, const double* b, double t) const = 0;
    virtual void free_descend(Index block, const double* target, double curvature, double t,
                              double* b) const = 0;
    virtual void free_gaps(Index block, const double* b, const double* g, double t,
                           double* out) const = 0;
    virtual double free_entry(Index block, const double* g) const = 0;
    virtual double free_derivatives(Index block, const double* b, double t, double* slope,
                                    double* diagonal) const = 0;
    virtual bool is_sparse_within(Index block) const = 0;

    virtual std::shared_ptr<Penalty> copy() const = 0;

    PenaltyScale scale_;
    Vector sure_zero_bound_;
    /// Whether every block is one column under the lasso, without bounds. Large sparse fits ask
    /// about each column several times a step, so that case is answered in line, with no branch.
    bool is_lasso_ = false;

  private:
    bool has_bounds(Index block) const { return !has_bounds_.empty() && has_bounds_[block]; }

    /// Space for one block's values. A single value needs no allocation.
    struct Scratch {
        double single = 0;
        std::vector<double> several;
    };

    /// `values`, with 0 wherever `direction` times one has the forbidden sign, unless a given b is
    /// not 0 there. The result may be in `scratch`.
    const double* allowed_part(Index block, const double* values, double direction, const double* b,
                               Scratch&& scratch) const {
        if (!has_bounds(block)) return values;
        const Index size = blocks_.size(block);
        if (size > 1) scratch.several.resize(size);
        double* allowed = size > 1 ? scratch.several.data() : &scratch.single;
        for (Index i = 0; i < size; ++i) {
            const bool is_forbidden =
                bounds().stops(blocks_.members(block)[i], 0, direction * values[i]);
            allowed[i] = is_forbidden && !(b && b[i] != 0) ? 0 : values[i];
        }
        return allowed;
    }

    void gaps_within_bounds(Index block, const double* b, const double* g, double t,
                            double* out) const {
        free_gaps(block, b, allowed_part(block, g, -1, b, {}), t, out);
        const Index size = blocks_.size(block);
        Matrix parts;
        for (Index i = 0; i < size; ++i) {
            if (!bounds().holds(blocks_.members(block)[i], b[i])) continue;
            if (parts.size() == 0) {
                parts.resize(size, 2);
                free_derivatives(block, b, t, &parts(0, 0), &parts(0, 1));
            }
            if ((g[i] + parts(i, 0)) * b[i] < 0) out[i] = 0;
        }
    }

    /// With e the target less each member's own threshold, and P the penalty of the group's norm,
    /// a minimum has b = clip(s e) and 1 / s = curvature + P'(|b|) / |b|. The free step gives e and
    /// an s that is too large, and bisection finds the rest.
    void descend_within_bounds(Index block, const double* target, double curvature, double t,
                               double* b) const {
        const Index size = blocks_.size(block), *members = blocks_.members(block);
        if (size == 1) {
            free_descend(block, target, curvature, t, b);
            *b = bounds().clip(*members, *b);
            return;
        }
        Eigen::Map<Vector> x(b, size);
        const Vector before = x;
        free_descend(block, allowed_part(block, target, 1, nullptr, {}), curvature, t, b);
        bool is_within = true;
        for (Index i = 0; i < size; ++i) is_within &= bounds().clip(members[i], b[i]) == b[i];
        if (is_within) return;
        Vector slope(size), across(size);
        const auto share_at = [&](const double* point) {
            free_derivatives(block, point, t, slope.data(), across.data());
            return 1 / (curvature + across[0]);
        };
        double low = 0, high = share_at(b);
        const Vector excess = x / high;
        const auto move_to = [&](double share) {
            for (Index i = 0; i < size; ++i) b[i] = bounds().clip(members[i], share * excess[i]);
        };
        while (high - low > 2 * epsilon * high + tiny) {
            const double middle = (low + high) / 2;
            move_to(middle);
            (middle > share_at(b) ? high : low) = middle;
        }
        move_to(high);
        // A concave P has other minima, and this may be a higher one. P is concave in |b|^2 too,
        // so the step with the s of the start never climbs.
        const auto objective = [&](const Vector& point) {
            return point.dot(curvature / 2 * point - Eigen::Map<const Vector>(target, size)) +
                   free_value(block, point.data(), t);
        };
        if (!is_convex() && !before.isZero(0) && objective(x) > objective(before))
            move_to(share_at(before.data()));
    }

    Blocks blocks_;
    double l1_ratio_;
    /// Per block; empty if all are free.
    std::vector<char> has_bounds_;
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
