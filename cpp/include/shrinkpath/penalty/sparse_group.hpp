#pragma once

#include "shrinkpath/penalty/penalty.hpp"

namespace shrinkpath::detail {

/// tau times the lasso plus 1 - tau times the group lasso.
class SparseGroupPenalty final : public Penalty {
  public:
    SparseGroupPenalty(Blocks parts, double mix, double tau)
        : Penalty(std::move(parts), mix), tau_(tau) {
        for (const Index j : blocks().column) {
            const Index block = blocks().block_of[j];
            sure_zero_bound_[j] = tau * blocks().factor[j] +
                                  group_level(block) / std::sqrt(double(blocks().size(block)));
        }
    }

    std::shared_ptr<Penalty> copy() const override {
        return std::make_shared<SparseGroupPenalty>(*this);
    }
    bool is_convex() const override { return true; }

    double free_value(Index block, const double* b, double t) const override {
        const Index size = blocks().size(block);
        double sum = group_level(block) * norm_of(b, size);
        for (Index i = 0; i < size; ++i) sum += member_level(block, i) * std::abs(b[i]);
        return t * sum;
    }

    void free_descend(Index block, const double* target, double curvature, double t,
                      double* b) const override {
        const double kept = surviving_share(block, target, t);
        for (Index i = 0; i < blocks().size(block); ++i) {
            const double size = excess(block, i, target[i], t) * kept / curvature;
            b[i] = size > 0 ? std::copysign(size, target[i]) : 0;
        }
    }

    void free_gaps(Index block, const double* b, const double* g, double t,
                   double* out) const override {
        const Index size = blocks().size(block);
        const double radius = norm_of(b, size);
        const double kept = radius > 0 ? 1 : surviving_share(block, g, t);
        for (Index i = 0; i < size; ++i) {
            if (b[i] == 0) {
                out[i] = kept * excess(block, i, g[i], t);
            } else {
                out[i] = std::abs(g[i] + t * (std::copysign(member_level(block, i), b[i]) +
                                              group_level(block) * b[i] / radius));
            }
        }
    }

    /// The norm of the members' excesses, less the group's threshold, is convex and falls with t.
    /// So Newton's steps from 0 rise to its root and never pass it.
    double free_entry(Index block, const double* g) const override {
        double t = 0;
        constexpr Index spare_steps = 100;  // besides one for each member that drops out
        for (Index step = 0; step < spare_steps + blocks().size(block); ++step) {
            double squares = 0, fall = 0;
            for (Index i = 0; i < blocks().size(block); ++i) {
                const double size = excess(block, i, g[i], t);
                squares += square(size);
                fall += size * member_level(block, i);
            }
            const double norm = std::sqrt(squares), above = norm - t * group_level(block);
            if (!(above > 0)) break;
            t = std::max(t + above / (fall / norm + group_level(block)), t * (1 + epsilon));
        }
        return t;
    }

    double free_derivatives(Index block, const double* b, double t, double* slope,
                            double* diagonal) const override {
        const Index size = blocks().size(block);
        const double outer =
            radial_derivatives(b, size, t * group_level(block), 0, slope, diagonal);
        for (Index i = 0; i < size; ++i) {
            if (b[i] != 0) slope[i] += std::copysign(t * member_level(block, i), b[i]);
        }
        return outer;
    }

    bool is_sparse_within(Index block) const override {
        return tau_ > 0 || blocks().size(block) == 1;
    }

    bool is_flat(Index block, const double*, double t) const override {
        return t * blocks().level[block] == 0;
    }

  private:
    double group_level(Index block) const { return (1 - tau_) * blocks().level[block]; }
    double member_level(Index block, Index i) const {
        return tau_ * blocks().factor[blocks().members(block)[i]];
    }

    /// The size of `pull` after the lasso's threshold.
    double excess(Index block, Index i, double pull, double t) const {
        return std::max(0.0, std::abs(pull) - t * member_level(block, i));
    }

    /// The share of those sizes that the group's threshold then leaves.
    double surviving_share(Index block, const double* pull, double t) const {
        double sum = 0;
        for (Index i = 0; i < blocks().size(block); ++i)
            sum += square(excess(block, i, pull[i], t));
        const double norm = std::sqrt(sum), threshold = t * group_level(block);
        return norm > threshold ? 1 - threshold / norm : 0;
    }

    double tau_;
};

}  // namespace shrinkpath::detail
