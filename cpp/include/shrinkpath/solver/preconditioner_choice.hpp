#pragma once

#include "shrinkpath/solver/cholesky_preconditioner.hpp"
#include "shrinkpath/solver/class_preconditioner.hpp"
#include "shrinkpath/solver/joint_preconditioner.hpp"
#include "shrinkpath/solver/row_space_preconditioner.hpp"
#include "shrinkpath/solver/schur_preconditioner.hpp"

namespace shrinkpath::detail {

/// When a factor is built, built again, and given up.
///
/// A factor is right for hundreds of correlated columns, and ruinous for thousands of sparse ones.
/// How hard the columns are shows only in the iterations. So, as in the problem of renting or
/// buying skis, one is built once the iterations that it would have saved have cost as much as it
/// does.
class PreconditionerChoice {
  public:
    explicit PreconditionerChoice(const Plan& plan)
        : plan_(plan), joint_(plan.most_factored_columns) {}

    bool has_factor() const { return factor_ && is_in_use_; }

    /// The factor of the whole support, if it is in use and of the present model.
    CholeskyPreconditioner* exact_factor() {
        return has_factor() && factor_ == &cholesky_ && !is_stale_ ? &cholesky_ : nullptr;
    }

    void note_new_model() {
        row_space_.forget();
        is_stale_ = true;
        const double ageing =
            std::min(iterations_per_model * iteration_with_factor(), costs_.build);
        regret_ = std::max(0.0, regret_ + (is_in_use_ ? ageing : -ageing));
    }

    /// Building a factor of the new support is quicker than that many updates. The columns are
    /// as hard as they were, so one that was paid for stays in use.
    void note_jump() {
        if (factor_) factor_->forget();
        is_stale_ = false;
        regret_ = 0;
    }

    Preconditioner& choose(const Subproblem& problem, const Support& support) {
        if (Preconditioner* suited = suited_factor(problem, support); suited != factor_) {
            if (factor_) factor_->forget();
            factor_ = suited;
        }
        if (!factor_) return diagonal_;
        const double last_build = costs_.build;
        costs_ = factor_->costs(problem, support);
        is_in_use_ |= renews_itself();
        if (renews_itself()) return *factor_;

        product_ = double(support.size()) *
                   (problem.model.shape.push_cost + problem.model.shape.pull_cost);
        upkeep_ = std::abs(costs_.build - last_build);
        // A factor leaves out the concave part of a penalty, so a fresh one would know no more of
        // it.
        is_stale_ |= support.second_derivative.maxCoeff() > 0 || factor_ == &schur_;
        const bool is_dear = costs_.apply > product_ ||
                             (problem.model.shape.is_sparse && problem.model.shape.reads_rows);
        const bool gives_up = is_in_use_ && is_dear && loss_ > costs_.build / 2;
        if (gives_up || regret_ >= costs_.build) {
            factor_->forget();
            if (!is_in_use_) loss_ = 0;
            is_in_use_ = !gives_up;
            is_stale_ = false;
            regret_ = 0;
        }
        return is_in_use_ ? *factor_ : diagonal_;
    }

    /// A subproblem that `drags_on` through many solves would have been over with a fresh factor.
    void note_solve(Index count, bool drags_on) {
        if (!factor_ || renews_itself()) return;
        const double iterations = double(count), with_factor = iteration_with_factor();
        const double cost = is_in_use_ ? iterations * with_factor + upkeep_ : iterations * product_;
        if (!is_in_use_) {
            diagonal_iterations_ += drags_on ? iterations : (iterations - diagonal_iterations_) / 2;
        } else if (!drags_on) {
            loss_ = std::max(0.0,
                             loss_ + cost - solves_per_exact_one * diagonal_iterations_ * product_);
        }
        const double if_fresh = drags_on && !is_in_use_ ? 0 : with_factor + upkeep_;
        if (!is_in_use_ || is_stale_) regret_ = std::max(0.0, regret_ + cost - if_fresh);
    }

  private:
    /// What a factor of an earlier model costs in further iterations.
    static constexpr double iterations_per_model = 4;
    /// The diagonal leaves more for later solves than a factor does.
    static constexpr double solves_per_exact_one = 2;
    /// A support beyond a few times the rank of H is mostly penalty.
    static constexpr Index columns_per_rank = 2, columns_per_rank_of_groups = 8;

    /// The diagonal is no match for these.
    bool renews_itself() const {
        return factor_ == &row_space_ || factor_ == &joint_ || factor_ == &classes_;
    }

    double iteration_with_factor() const { return product_ + costs_.apply; }

    Preconditioner* suited_factor(const Subproblem& problem, const Support& support) {
        const Quadratic& model = problem.model;
        if (model.shape.n_copies > 1) return plan_.cholesky ? &joint_ : nullptr;
        if (plan_.cholesky && ClassPreconditioner::suits(problem, support)) return &classes_;
        const auto* sparse = dynamic_cast<const SparseGramQuadratic*>(&model);
        if (sparse && plan_.schur_complement) {
            const std::vector<char>& is_apart = sparse->sums().pattern.is_apart;
            const auto stays = [&](Index j) { return !is_apart[j]; };
            const Index rest = std::count_if(support.columns.begin(), support.columns.end(), stays);
            return rest <= plan_.most_factored_columns ? &schur_ : nullptr;
        }
        const Index size = support.size(), rank = model.shape.rank_bound;
        const Index multiple = support.has_groups ? columns_per_rank_of_groups : columns_per_rank;
        const bool fits = size <= std::min(plan_.most_factored_columns, multiple * rank);
        if (plan_.row_space && model.shape.image_is_root && size > rank &&
            rank <= plan_.most_factored_columns && (support.has_groups || !fits)) {
            return &row_space_;
        }
        return fits && plan_.cholesky ? &cholesky_ : nullptr;
    }

    const Plan& plan_;
    DiagonalPreconditioner diagonal_;
    CholeskyPreconditioner cholesky_;
    SchurPreconditioner schur_;
    RowSpacePreconditioner row_space_;
    JointPreconditioner joint_;
    ClassPreconditioner classes_;
    /// The one that suits the support, whether or not it has been paid for.
    Preconditioner* factor_ = nullptr;
    bool is_in_use_ = false, is_stale_ = false;
    /// In multiplications, for this solve: the factor's costs, a product with H, and following the
    /// support since the last solve.
    Preconditioner::Costs costs_;
    double product_ = 0, upkeep_ = 0;
    /// What a fresh factor would have saved, and what the diagonal would have.
    double regret_ = 0, loss_ = 0;
    double diagonal_iterations_ = 0;
};

}  // namespace shrinkpath::detail
