#pragma once

#include "shrinkpath/data/panel.hpp"
#include "shrinkpath/solver/cholesky.hpp"
#include "shrinkpath/solver/support.hpp"

namespace shrinkpath::detail {

/// An approximate inverse of Z'Z + D for groups that have more columns than Z has rows, where D is
/// the penalty's curvature. With Y = Z / root(D), Woodbury's identity needs only the factor of the
/// n by n matrix I + Y Y'. A group's share of that is replaced when its D has drifted.
class RowSpaceFactor {
  public:
    static bool suits(const Subproblem& problem, const Support& support) {
        return problem.model.has_dense_rows() && problem.penalty.is_convex() &&
               support.size() > problem.model.rank_bound() && !support.outer.isZero(0);
    }

    void forget() { groups_.clear(); }

    void follow(Subproblem& problem, const Support& support, Context& context) {
        n_ = problem.model.image_size();
        std::vector<Group> old = std::exchange(groups_, {});
        Indices renewed;
        auto known = old.begin();
        for (Index s = 0, end = 0; s < support.size(); s = end) {
            while (end < support.size() && support.part[end] == support.part[s]) ++end;
            Group& group = groups_.emplace_back(describe(problem, support, {s, end}));
            while (known != old.end() && known->block < group.block) ++known;
            if (known != old.end() && known->stands_for(group)) {
                group = std::move(*known++);
                continue;
            }
            group.y.resize(n_, end - s);
            for (Index c = 0; c < end - s; ++c)
                std::copy_n(problem.model.dense_column(group.columns[c]), n_, &group.y(0, c));
            const Vector along =
                (group.along - group.across) * group.y.lazyProduct(group.direction);
            for (Index c = 0; c < end - s; ++c)
                group.y.col(c) = group.across * group.y.col(c) + group.direction[c] * along;
            renewed.push_back(count_of(groups_) - 1);
        }
        std::vector<const double*> added, removed;
        lines_.clear();
        for (const Group& group : groups_) group.list_columns(lines_);
        for (const Index g : renewed) groups_[g].list_columns(added);
        for (const Group& group : old) group.list_columns(removed);
        if (added.empty() && removed.empty()) return;
        if (added.size() + removed.size() >= lines_.size()) {
            sums_ = outer_products(lines_, context);
            sums_.diagonal().array() += 1;
        } else {
            sums_ += outer_products(added, context) - outer_products(removed, context);
        }
        factor_.factor(sums_.topLeftCorner(n_, n_), Cholesky::IfDependent::damp);
    }

    void solve(const Vector& residual, Vector& solution) {
        scaled_ = residual;
        scale(scaled_, false);
        const Lines y{lines_.data(), count_of(lines_), n_};
        image_.setZero(n_);
        add_combinations(y, {scaled_.data(), 0, 1}, 1, image_.data(), 0);
        factor_.solve(image_.data());
        image_ = -image_;
        add_dots(y, image_.data(), 1, 0, {scaled_.data(), 0, 1});
        scale(solution = scaled_, false);
    }

    /// Turns the `residual` of the last `solve` into Z'Z times its solution.
    void subtract_penalty(Vector& residual) {
        scale(scaled_, true);
        residual -= scaled_;
    }

  private:
    /// A norm has no curvature along itself, so D gets this share of the columns' own.
    static constexpr double least_share_of_curvature = 1e-4;
    /// A drift up to this costs less in iterations than a renewal would.
    static constexpr double largest_drift = 0.15;

    struct Group {
        Index block;
        Indices columns;
        /// 1 / root(D) is `along` in the `direction` of the coefficients, and `across` in all
        /// others.
        Vector direction;
        double across, along;
        /// Empty once it has moved to a newer list.
        Matrix y;

        bool stands_for(const Group& now) const {
            return columns == now.columns && std::abs(now.across / across - 1) <= largest_drift &&
                   std::abs(now.along / along - 1) <= largest_drift &&
                   (now.direction - direction).norm() <= largest_drift;
        }

        void list_columns(std::vector<const double*>& lines) const {
            for (Index c = 0; y.size() > 0 && c < y.cols(); ++c) lines.push_back(&y(0, c));
        }
    };

    static Group describe(Subproblem& problem, const Support& support, Range part) {
        const Index k = support.part[part.begin];
        Group group{problem.set.blocks[k], {}, Vector(part.size()), 0, 0, {}};
        double bend = 0, least = tiny;
        for (Index s = part.begin; s < part.end; ++s) {
            group.columns.push_back(support.columns[s]);
            group.direction[s - part.begin] = problem.x[support.at[s]];
            bend = std::max(bend, support.bend[support.at[s]] / problem.stiffness);
            least = std::max(
                least, least_share_of_curvature * problem.model.curvature(support.columns[s]));
        }
        const double radial =
            bend + support.outer[k] * group.direction.squaredNorm() / problem.stiffness;
        group.direction.normalize();
        group.across = 1 / std::sqrt(std::max(bend, least));
        group.along = 1 / std::sqrt(std::max(radial, least));
        return group;
    }

    /// Divides `values` by root(D) or, as the `inverse`, multiplies them.
    void scale(Vector& values, bool inverse) const {
        double* own = values.data();
        for (const Group& group : groups_) {
            const double across = inverse ? 1 / group.across : group.across;
            double along = 0;
            for (Index c = 0; c < group.direction.size(); ++c) along += own[c] * group.direction[c];
            along *= (inverse ? 1 / group.along : group.along) - across;
            for (Index c = 0; c < group.direction.size(); ++c, ++own)
                *own = across * *own + along * group.direction[c];
        }
    }

    /// The lower triangle of the sum of y y' over some columns y, padded.
    Matrix outer_products(const std::vector<const double*>& lines, Context& context) const {
        constexpr Index rows_in_cache = 128;
        Matrix sums = Panel::zero_sums(n_);
        Panel panel(n_);
        panel.reserve(std::min(count_of(lines), rows_in_cache));
        const Index width = panel.row_step();
        for (Index first = 0; first < count_of(lines); first += rows_in_cache) {
            context.checkpoint();
            const Index run[] = {0, std::min(count_of(lines) - first, rows_in_cache)};
            for (Index i = 0; i < n_; i += width) {
                for (Index r = 0; r < run[1]; ++r)
                    std::copy_n(lines[first + r] + i, std::min(width, n_ - i),
                                panel.column(i) + r * width);
            }
            panel.add_grams({run, 1}, &sums, nullptr, context);
        }
        return sums;
    }

    Index n_ = 0;
    /// In the order of the support, as are the `lines_` of Y.
    std::vector<Group> groups_;
    std::vector<const double*> lines_;
    Matrix sums_;
    Cholesky factor_;
    Vector scaled_, image_;
};

}  // namespace shrinkpath::detail
