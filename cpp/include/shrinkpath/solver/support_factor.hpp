#pragma once

#include "shrinkpath/solver/row_space_factor.hpp"

namespace shrinkpath::detail {

/// An approximate inverse of the Hessian on the support: a Cholesky factor that follows columns
/// as they come and go, and is exact for the lasso. Concave parts of the penalty are left out.
/// The diagonal stands in where no factor is wanted, and the row space where that is smaller.
class SupportFactor {
  public:
    void forget() {
        row_space_.forget();
        row_space_size_ = 0;
        for (const Index j : columns_) place_[j] = -1;
        columns_.clear();
        held_.clear();
        factor_.clear();
        holds_penalty_ = penalty_dominates_ = false;
    }

    /// Past this size a factor costs more than it saves.
    static Index most_columns(const Subproblem& problem) {
        const Index multiple = has_groups(problem) ? columns_per_row_of_groups : columns_per_row;
        return std::min(largest_size, multiple * problem.model.rank_bound() + always_small);
    }

    /// Otherwise the diagonal stands in. Groups have no curvature along themselves, so for them it
    /// is a poor stand-in, and the row space serves any number of their columns.
    static bool suits(const Subproblem& problem, Index size) {
        return size <= most_columns(problem) ||
               (has_groups(problem) && problem.t > 0 && RowSpaceFactor::suits(problem, size) &&
                problem.model.rank_bound() <= largest_size);
    }

    /// The multiplications that it would take to grow the factor to `size`; products of matrices
    /// run about three times as fast as those of vectors.
    static double cost(const Quadratic& model, Index from, Index size) {
        const double added = double(std::max(size - from, Index(0))),
                     mean = double(from + size) / 2;
        return added * mean * (mean / 2 + model.pull_cost()) / 3;
    }

    Index size() const { return std::max(factor_.size(), row_space_size_); }

    /// Whether the penalty's curvature, then or now, can have made the factor out of date.
    bool can_age(const Support& support) const {
        return row_space_size_ == 0 && (holds_penalty_ || support.stiffens);
    }

    void follow(Subproblem& problem, const Support& support, bool factored, Context& context) {
        inverse_diagonal_.resize(0);
        context.note(factored ? "columns in a factor" : "columns without a factor", support.size());
        if (factored && RowSpaceFactor::suits(problem, support.size()) &&
            (!support.outer.isZero(0) || support.size() > most_columns(problem))) {
            if (row_space_size_ == 0) forget();
            row_space_size_ = support.size();
            context.note("columns in the row space", support.size());
            return row_space_.follow(problem, support, context);
        }
        row_space_size_ = 0;
        if (!factored) {
            problem.model.find_curvatures(support.columns, context);
            inverse_diagonal_.resize(support.size());
            for (Index s = 0; s < support.size(); ++s) {
                const Held own = support.curves ? penalty_share(problem, support, s) : Held{};
                inverse_diagonal_[s] = 1 / (problem.model.curvature(support.columns[s]) + tiny +
                                            (own.diagonal + own.outer * own.x * own.x));
            }
            return;
        }
        place_.resize(problem.penalty.blocks().factor.size(), -1);
        owner_.assign(columns_.size(), -1);
        Indices entering;
        for (Index s = 0; s < support.size(); ++s) {
            const Index place = place_[support.columns[s]];
            if (place < 0) entering.push_back(s);
            if (place >= 0) owner_[place] = s;
        }
        if (support.size() - count_of(entering) < count_of(columns_)) drop_departed();
        for (Index first = 0, end = 0; first < count_of(entering); first = end) {
            context.checkpoint();
            end = std::min(first + Cholesky::batch, count_of(entering));
            // A group enters whole, so that its members' ties are in the factor.
            while (end < std::min(first + largest_batch, count_of(entering)) &&
                   support.part[entering[end]] == support.part[entering[end - 1]]) {
                ++end;
            }
            add(problem, support, {entering.begin() + first, entering.begin() + end});
        }
    }

    void solve(Quadratic& model, const Vector& residual, Vector& solution, Context& context) {
        if (row_space_size_ > 0) return row_space_.solve(model, residual, solution, context);
        if (inverse_diagonal_.size() > 0) {
            solution = residual.cwiseProduct(inverse_diagonal_);
            return;
        }
        gather(residual, owner_, ordered_);
        factor_.solve(ordered_.data(), context);
        solution.resize(residual.size());
        for (Index f = 0; f < ordered_.size(); ++f) solution[owner_[f]] = ordered_[f];
    }

    /// Whether the factor is, to many digits, that of H plus what it holds of the penalty. Then H
    /// times a solution is known without a product.
    bool gives_products() const {
        return inverse_diagonal_.size() == 0 && !factor_.is_ill_conditioned() &&
               !penalty_dominates_;
    }

    /// Turns the `residual` of the last `solve` into H times its solution.
    void subtract_penalty(Vector& residual) {
        if (row_space_size_ > 0) {
            residual = row_space_.product();
            return;
        }
        for (Index f = 0, end = 0; holds_penalty_ && f < count_of(held_); f = end) {
            double along = 0;
            for (end = f; end < count_of(held_) && held_[end].tie == held_[f].tie; ++end)
                along += held_[end].x * ordered_[end];
            for (Index i = f; i < end; ++i) {
                const Held& own = held_[i];
                residual[owner_[i]] -= own.diagonal * ordered_[i] + own.outer * own.x * along;
            }
        }
    }

  private:
    /// 200 MB. A support beyond a few times the rank of H is mostly penalty.
    static constexpr Index largest_size = 5000, always_small = 64;
    static constexpr Index columns_per_row = 2, columns_per_row_of_groups = 8;
    /// Larger groups enter in parts, to stay within the cache.
    static constexpr Index largest_batch = 96;
    /// A penalty's curvature this many times that of H leaves H only ten digits in their sum.
    static constexpr double dominating_ratio = 1e6;

    /// A variable's share in the convex part of the penalty's Hessian, in units of the model:
    /// diag(diagonal) + outer * x x' over the variables of one `tie`.
    struct Held {
        double diagonal, outer, x;
        Index tie;
    };

    static bool has_groups(const Subproblem& problem) {
        return 2 * problem.set.count() <= problem.set.size();
    }

    static Held penalty_share(const Subproblem& problem, const Support& support, Index s) {
        const Index k = support.part[s], i = support.at[s];
        double outer = support.outer[k];
        if (outer != 0) {
            const Range part = problem.set[k];
            const double across = std::max(support.bend[i] - problem.ridge[i], 0.0);
            outer = std::max(outer, -across / square(norm_of(&problem.x[part.begin], part.size())));
        }
        return {std::max(support.bend[i], 0.0) / problem.stiffness, outer / problem.stiffness,
                problem.x[i], 0};
    }

    void drop_departed() {
        for (Index f = count_of(columns_) - 1; f >= 0; --f) {
            if (owner_[f] >= 0) continue;
            factor_.remove(f);
            place_[columns_[f]] = -1;
            columns_.erase(columns_.begin() + f);
            owner_.erase(owner_.begin() + f);
            held_.erase(held_.begin() + f);
        }
        for (Index f = 0; f < count_of(columns_); ++f) place_[columns_[f]] = f;
    }

    void add(Subproblem& problem, const Support& support, const Indices& batch) {
        const Index old = count_of(columns_);
        for (const Index s : batch) {
            place_[support.columns[s]] = count_of(columns_);
            columns_.push_back(support.columns[s]);
            // Ties to members factored earlier, at other values, could make the matrix indefinite.
            ties_ += s == batch[0] || support.part[s] != support.part[owner_.back()];
            held_.push_back(support.stiffens ? penalty_share(problem, support, s) : Held{});
            held_.back().tie = ties_;
            owner_.push_back(s);
        }
        Matrix entries = problem.model.gram(columns_, {columns_.begin() + old, columns_.end()});
        for (Index c = 0; support.stiffens && c < entries.cols(); ++c) {
            const Held& own = held_[old + c];
            penalty_dominates_ |= own.diagonal > dominating_ratio * entries(old + c, c);
            entries(old + c, c) += own.diagonal;
            for (Index f = old; f < entries.rows(); ++f) {
                if (held_[f].tie == own.tie) entries(f, c) += own.outer * own.x * held_[f].x;
            }
        }
        holds_penalty_ |= support.stiffens;
        // A tiny pivot would magnify rounding into a huge step, which a flat penalty never takes
        // back. Where columns truly differ by so little, conjugate gradients find out.
        factor_.append(std::move(entries), Cholesky::IfDependent::restrain);
    }

    Cholesky factor_;
    RowSpaceFactor row_space_;
    /// The size of the support if the row space is in use, and otherwise 0.
    Index row_space_size_ = 0;
    /// Per variable of the factor: its column and its place in the support.
    Indices columns_, owner_;
    /// Per column: its variable, or -1.
    Indices place_;
    std::vector<Held> held_;
    Index ties_ = 0;
    Vector inverse_diagonal_, ordered_;
    /// Whether the factor holds any of the penalty, and so much that H is lost beside it.
    bool holds_penalty_ = false, penalty_dominates_ = false;
};

}  // namespace shrinkpath::detail
