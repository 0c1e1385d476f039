#pragma once

#include <optional>

#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/matrices/panel.hpp"
#include "shrinkpath/solver/preconditioner.hpp"

namespace shrinkpath::detail {

/// An approximate inverse of Z'Z + D for groups that have more columns than Z has rows, where D is
/// the penalty's curvature. With Y = Z / root(D), Woodbury's identity needs only the factor of the
/// n by n matrix I + Y Y'. A group's share of that is replaced when its D has drifted.
class RowSpacePreconditioner final : public Preconditioner {
  public:
    void forget() override { held_ = {}; }

    void follow(Subproblem& problem, const Support& support, const Vector& shift,
                Context& context) override {
        context.note("columns in the row space", support.size());
        const Scaling old = std::exchange(held_, describe(problem, support, shift));
        Indices added, removed;
        Index known = 0, n_changed = 0;
        const auto remove_until = [&](Index block) {
            for (; known < count_of(old.groups) && old.groups[known].block < block; ++known) {
                removed.push_back(known);
                n_changed += old.groups[known].part.size();
            }
        };
        for (Index g = 0; g < count_of(held_.groups); ++g) {
            remove_until(held_.groups[g].block);
            if (known < count_of(old.groups) && held_.adopt_if_near(g, old, known)) {
                ++known;
            } else {
                added.push_back(g);
                n_changed += held_.groups[g].part.size();
            }
        }
        remove_until(problem.penalty.blocks().count());
        if (n_changed == 0) return;
        const Index n = problem.model.shape.image_size;
        if (n_changed >= support.size()) {
            sums_ = Panel::zero_sums(n);
            sums_.diagonal().setOnes();
            panel_.emplace(n);
            added = first_indices(count_of(held_.groups));
        } else if (!removed.empty()) {
            // The kernel only adds.
            negate_sums();
            add_outer_products(problem.model, old, removed, context);
            negate_sums();
        }
        add_outer_products(problem.model, held_, added, context);
        factor_.factor(sums_.topLeftCorner(n, n), Cholesky::IfDependent::damp);
    }

    bool apply(Quadratic& model, const Vector& residual, Direction& out,
               Context& context) override {
        held_.divide(out.step = residual);
        out.image.setZero(factor_.size());
        model.push(held_.columns, out.step.data(), out.image.data(), context);
        factor_.solve(out.image.data());
        out.product.resize(residual.size());
        model.pull(held_.columns, out.image.data(), out.product.data(), context);
        held_.divide(out.step = residual - out.product);
        return true;
    }

  private:
    /// A norm has no curvature along itself, so D gets this share of the columns' own.
    static constexpr double least_share_of_curvature = 1e-4;
    /// A drift up to this costs less in iterations than a renewal would.
    static constexpr double largest_drift = 0.15;
    /// The columns of Y that are packed at a time stay in the cache.
    static constexpr Index panel_depth = 128;

    /// 1 / root(D) is `along` in the direction of a group's coefficients, and `across` in all
    /// others.
    struct Group {
        Index block;
        Range part;
        double across, along;
    };

    /// The D of every group, in the order of the support.
    struct Scaling {
        std::vector<Group> groups;
        Indices columns;
        Vector directions;

        auto direction(const Group& group) const {
            return directions.segment(group.part.begin, group.part.size());
        }

        /// Gives group g the values of group h of `old`, if that is the same and has hardly
        /// drifted.
        bool adopt_if_near(Index g, const Scaling& old, Index h) {
            Group& now = groups[g];
            const Group& then = old.groups[h];
            const auto own = columns.cbegin(), theirs = old.columns.begin();
            if (!(std::equal(own + now.part.begin, own + now.part.end, theirs + then.part.begin,
                             theirs + then.part.end) &&
                  std::abs(now.across / then.across - 1) <= largest_drift &&
                  std::abs(now.along / then.along - 1) <= largest_drift &&
                  (direction(now) - old.direction(then)).norm() <= largest_drift)) {
                return false;
            }
            directions.segment(now.part.begin, now.part.size()) = old.direction(then);
            now = {now.block, now.part, then.across, then.along};
            return true;
        }

        /// Divides `values` by D.
        void divide(Vector& values) const {
            for (const Group& group : groups) {
                double along = 0;
                for (Index s = group.part.begin; s < group.part.end; ++s)
                    along += values[s] * directions[s];
                along *= square(group.along) - square(group.across);
                for (Index s = group.part.begin; s < group.part.end; ++s)
                    values[s] = square(group.across) * values[s] + along * directions[s];
            }
        }
    };

    static Scaling describe(const Subproblem& problem, const Support& support,
                            const Vector& shift) {
        Scaling scaling{{}, support.columns, gather(problem.x, support.at)};
        for (Index first = 0, s = 0; first < support.size(); first = s) {
            const Index k = support.part[first];
            double second_derivative = 0, least = tiny;
            for (; s < support.size() && support.part[s] == k; ++s) {
                second_derivative = std::max(second_derivative, shift[s]);
                least = std::max(least, least_share_of_curvature * support.curvature[s]);
            }
            auto direction = scaling.directions.segment(first, s - first);
            const double radial =
                second_derivative + support.outer[k] * direction.squaredNorm() / problem.damping;
            direction.normalize();
            scaling.groups.push_back({problem.set.blocks[k],
                                      {first, s},
                                      1 / std::sqrt(std::max(second_derivative, least)),
                                      1 / std::sqrt(std::max(radial, least))});
        }
        return scaling;
    }

    void negate_sums() {
        for (Index j = 0; j < sums_.cols(); ++j) sums_.col(j).tail(sums_.rows() - j) *= -1;
    }

    /// Adds y y' to the lower triangle of `sums_`, for the columns y of Y in the `chosen` groups.
    void add_outer_products(Quadratic& model, const Scaling& scaling, const Indices& chosen,
                            Context& context) {
        const Index n = model.shape.image_size, width = panel_->row_step();
        panel_->reserve(panel_depth);
        Index run[] = {0, 0};
        const auto flush = [&] {
            context.checkpoint();
            panel_->add_grams({run, 1}, &sums_, nullptr, context);
            run[1] = 0;
        };
        Vector along(n), z(n);
        for (const Index g : chosen) {
            const Group& group = scaling.groups[g];
            along.setZero();
            for (Index s = group.part.begin; s < group.part.end; ++s)
                model.push(scaling.columns[s], scaling.directions[s], along.data());
            for (Index s = group.part.begin; s < group.part.end; ++s) {
                model.push(scaling.columns[s], 1, z.setZero().data());
                const double share = (group.along - group.across) * scaling.directions[s];
                for (Index i = 0; i < n; i += width) {
                    const Index size = std::min(width, n - i);
                    Eigen::Map<Vector>(panel_->column(i) + run[1] * width, size) =
                        group.across * z.segment(i, size) + share * along.segment(i, size);
                }
                if (++run[1] == panel_depth) flush();
            }
        }
        if (run[1] > 0) flush();
    }

    Scaling held_;
    /// I + Y Y', padded, and the room in which its terms are packed.
    Matrix sums_;
    std::optional<Panel> panel_;
    Cholesky factor_;
};

}  // namespace shrinkpath::detail
