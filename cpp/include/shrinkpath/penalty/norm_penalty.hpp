#pragma once

#include "shrinkpath/penalty/penalty.hpp"
#include "shrinkpath/penalty/profile.hpp"

namespace shrinkpath::detail {

/// A profile of each block's Euclidean norm: the lasso, MCP and SCAD, of columns or of groups.
class NormPenalty final : public Penalty {
  public:
    NormPenalty(Blocks parts, double mix, Shape shape, double gamma)
        : Penalty(std::move(parts), mix), shape_(shape), gamma_(gamma) {
        for (const Index j : blocks().column) {
            const Index block = blocks().block_of[j];
            sure_zero_bound_[j] = blocks().level[block] / std::sqrt(double(blocks().size(block)));
        }
        is_lasso_ = shape == Shape::linear && !bounds().any() &&
                    blocks().count() == count_of(blocks().column);
    }

    std::shared_ptr<Penalty> copy() const override { return std::make_shared<NormPenalty>(*this); }
    bool is_convex() const override { return shape_ == Shape::linear || l1_ratio() == 0; }

    double free_value(Index block, const double* b, double t) const override {
        return profile(block, t).value(norm_of(b, blocks().size(block)));
    }

    void free_descend(Index block, const double* target, double curvature, double t,
                      double* b) const override {
        const Index size = blocks().size(block);
        double agreement = 0;
        for (Index i = 0; i < size; ++i) agreement += target[i] * b[i];
        // At a fixed norm the objective is least along the target, so only the norm is searched. If
        // b points away from the target, that search starts from 0.
        const double pull = norm_of(target, size), from = agreement > 0 ? norm_of(b, size) : 0;
        const double radius = profile(block, t).descend(pull, curvature, from);
        for (Index i = 0; i < size; ++i) b[i] = radius > 0 ? target[i] / pull * radius : 0;
    }

    void free_gaps(Index block, const double* b, const double* g, double t,
                   double* out) const override {
        const Index size = blocks().size(block);
        const double radius = norm_of(b, size);
        if (radius > 0) {
            const double across = profile(block, t).slope(radius) / radius;
            for (Index i = 0; i < size; ++i) out[i] = std::abs(g[i] + across * b[i]);
            return;
        }
        const double pull = norm_of(g, size), excess = pull - t * blocks().level[block];
        for (Index i = 0; i < size; ++i) out[i] = excess > 0 ? std::abs(g[i]) / pull * excess : 0;
    }

    double free_entry(Index block, const double* g) const override {
        return norm_of(g, blocks().size(block)) / blocks().level[block];
    }

    double free_derivatives(Index block, const double* b, double t, double* slope,
                            double* diagonal) const override {
        const Index size = blocks().size(block);
        const double radius = norm_of(b, size);
        const Profile shape = profile(block, t);
        return radial_derivatives(b, size, shape.slope(radius), shape.second_derivative(radius),
                                  slope, diagonal);
    }

    bool is_sparse_within(Index block) const override { return blocks().size(block) == 1; }

    bool is_flat(Index block, const double* b, double t) const override {
        return profile(block, t).slope(norm_of(b, blocks().size(block))) == 0;
    }

  private:
    Profile profile(Index block, double t) const {
        return {shape_, gamma_, t * blocks().level[block], scale_.curvature};
    }

    Shape shape_;
    double gamma_;
};

}  // namespace shrinkpath::detail
