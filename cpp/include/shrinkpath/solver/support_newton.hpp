#pragma once

#include "shrinkpath/solver/factor_choice.hpp"
#include "shrinkpath/solver/near_null_space.hpp"
#include "shrinkpath/solver/overshoot.hpp"
#include "shrinkpath/solver/support_step.hpp"

namespace shrinkpath::detail {

/// Newton's method on the non-zero coefficients, which ends in one step once the signs have
/// settled, however correlated the columns. The system is solved by conjugate gradients,
/// preconditioned by a factor that may be out of date, or by the diagonal.
class SupportNewton {
  public:
    /// To be called when the model changes.
    void forget() {
        factor_.forget();
        wasted_ = 0;
        choice_.forget();
        near_null_.forget();
    }

    bool uses_factor(const Subproblem& problem, Index size) const {
        return choice_.wants_factor(problem, size);
    }

    /// The multiplications to bring the factor up to `size` coefficients, and those of a step.
    double setup_cost(const Subproblem& problem, Index size) const {
        return uses_factor(problem, size)
                   ? SupportFactor::cost(problem.model, factor_.size(), priced_size(problem, size))
                   : 0;
    }
    double step_cost(const Subproblem& problem, Index size) const {
        return usual_iterations_ * iteration_cost(problem, size);
    }

    /// Steps until one ends with no coefficient at 0, or once where sweeps drop them for less.
    /// Returns whether x moved.
    bool improve(Subproblem& problem, double tolerance, bool slopes_current, Context& context) {
        bool moved = false;
        for (int round = 0; round < most_rounds; ++round) {
            support_.find(problem);
            if (support_.size() == 0) break;
            if (wasted_ > SupportFactor::cost(problem.model, 0, support_.size())) forget();
            choice_.reconsider(problem, support_.size());
            factored_ = uses_factor(problem, support_.size());
            factor_.follow(problem, support_, factored_, context);
            if (slopes_current && round == 0) {
                gather(problem.slopes, support_.at, smooth_);
            } else {
                smooth_.resize(support_.size());
                problem.model.pull_all(support_.columns, problem.image.data(), smooth_.data(),
                                       context);
                for (Index s = 0; s < smooth_.size(); ++s)
                    smooth_[s] = problem.slope(support_.at[s], smooth_[s]);
            }
            find_direction(problem, tolerance, context);
            if (!step_.take(problem, support_, smooth_, direction_)) break;
            moved = true;
            const bool sweeps_follow = !factored_ && problem.model.is_sparse() && !overshot_;
            if (!step_.reached_zero() || sweeps_follow) break;
        }
        return moved;
    }

  private:
    /// Each round takes at least one coefficient to 0; after many, a sweep does better.
    static constexpr int most_rounds = 64;
    /// Conjugate gradients go a little past the tolerance, or as far as rounding lets one solve go.
    /// Where the penalty itself curves, the model holds for a few digits only, and on a concave
    /// stretch only until a coefficient leaves it.
    static constexpr double share_of_tolerance = 0.3, exact_reduction = 1e-9,
                            curved_reduction = 1e-2, concave_reduction = 0.1;
    /// Without a factor each digit costs the same, so none is bought in advance.
    static constexpr double sparse_share_of_tolerance = 0.7;
    /// Along a near-null direction only the penalty has a slope, which a tolerance above this share
    /// of its level does not notice.
    static constexpr double blind_share_of_level = 0.03;
    static constexpr int most_with_factor = 40, most_with_diagonal = 400;
    /// Curvature under this share of the factor's counts as none. An ill-conditioned one overstates
    /// it.
    static constexpr double flat_share = 1e-4, flat_share_if_ill_conditioned = 1e-12;

    /// A larger support is solved in the row space, whose factor grows no further.
    static Index priced_size(const Subproblem& problem, Index size) {
        return std::min(size, SupportFactor::most_columns(problem));
    }

    double iteration_cost(const Subproblem& problem, Index size) const {
        const double solve = uses_factor(problem, size) ? double(priced_size(problem, size)) : 0;
        return double(size) *
               (solve + problem.model.push_cost() + problem.model.pull_cost() + 2 * call_cost);
    }

    double largest_residual() const { return residual_.cwiseProduct(unit_).cwiseAbs().maxCoeff(); }

    double reduction() const {
        if ((support_.bend.array() < 0).any()) return concave_reduction;
        return support_.outer.isZero(0) ? exact_reduction : curved_reduction;
    }

    void find_direction(Subproblem& problem, double tolerance, Context& context) {
        const Index size = support_.size();
        const bool factored = factored_, sparse = !factored && problem.model.is_sparse();
        gather(support_.slope, support_.at, residual_);
        residual_ = -(smooth_ + residual_);
        gather(problem.unit, support_.at, unit_);
        const double start = largest_residual();
        const double goal = sparse ? sparse_share_of_tolerance * tolerance
                                   : std::max(share_of_tolerance * tolerance, reduction() * start);
        Direction& d = direction_;
        d.step.setZero(size);
        d.concave = false;
        d.product.setZero(size);
        // Without a factor each search has its image, and they add up to the step's.
        if (!factored) d.image.setZero(problem.model.image_size());
        const int most = factored ? most_with_factor : most_with_diagonal;
        const double flat = !factored                  ? 0
                            : factor_.gives_products() ? flat_share
                                                       : flat_share_if_ill_conditioned;
        const bool corrected = sparse &&
                               (problem.t == 0 || tolerance < blind_share_of_level * problem.t) &&
                               follow_near_null_space(problem, context);
        if (sparse) overshoot_.follow(problem, support_);
        overshot_ = false;
        int iterations = 0;
        for (double previous = 0; iterations < most;) {
            if (iterations > 0) context.checkpoint();
            factor_.solve(problem.model, residual_, guess_, context);
            guess_ *= 1 / problem.stiffness;
            if (corrected) near_null_.correct(residual_, guess_);
            const double size_now = dot(residual_, guess_);
            if (!(size_now > 0 && size_now < infinity)) break;
            extend_search(problem, iterations++ == 0 ? 0 : size_now / previous, context);
            previous = size_now;
            curved_ = problem.stiffness * product_;
            support_.add_times(problem.x, search_, curved_);
            const double curvature = dot(search_, curved_);
            d.concave = !(curvature > flat * size_now);
            const double length = d.concave ? 1 : size_now / curvature;
            axpy(length, search_.data(), d.step.data(), size);
            axpy(-length, curved_.data(), residual_.data(), size);
            axpy(length, product_.data(), d.product.data(), size);
            if (!factored) axpy(length, image_.data(), d.image.data(), image_.size());
            overshot_ = sparse && overshoot_.is_far(d.step);
            if (d.concave || overshot_ || largest_residual() <= goal) break;
        }
        if (overshot_) context.note("solves that overshot");
        if (factored && !(factor_.gives_products() &&
                          problem.model.find_image_from_product(support_.columns, d.step, d.product,
                                                                d.image, context))) {
            problem.model.shared_times(support_.columns, d.step, d.image, d.product, context);
        }
        if (sparse)
            choice_.note_solve(size, iterations * iteration_cost(problem, size), iterations < most);
        // A group that all but vanished can leave the factor overflowed.
        if (iterations == 0 && start > 0) wasted_ = infinity;
        usual_iterations_ += (std::max(iterations, 1) - usual_iterations_) / 2;
        if (factored && factor_.can_age(support_)) {
            wasted_ += (d.concave ? most : std::max(iterations - 2, 0)) *
                       iteration_cost(problem, size) / (factor_.gives_products() ? 2 : 1);
        }
    }

    /// Returns whether there is one to use. It is sought once solves have become slow.
    bool follow_near_null_space(Subproblem& problem, Context& context) {
        constexpr double slow_iterations = 20;
        if (problem.model.reads_rows()) return false;
        if (!near_null_.was_sought() && usual_iterations_ > slow_iterations)
            near_null_.seek(problem.model, problem.penalty.blocks().factor.size(), context);
        if (near_null_.is_empty()) return false;
        near_null_.follow(problem, support_);
        return true;
    }

    /// search = guess + `kept` * search, and its product with H.
    void extend_search(Subproblem& problem, double kept, Context& context) {
        if (kept == 0) {
            search_.setZero(guess_.size());
            product_.setZero(guess_.size());
        }
        search_ = guess_ + kept * search_;
        if (!factor_.gives_products())
            return problem.model.shared_times(support_.columns, search_, image_, product_, context);
        curved_ = residual_;
        factor_.subtract_penalty(curved_);
        product_ = curved_ / problem.stiffness + kept * product_;
    }

    Support support_;
    SupportFactor factor_;
    SupportStep step_;
    Direction direction_;
    /// On the support: the smooth part's gradient, and the vectors of conjugate gradients.
    Vector smooth_, unit_, residual_, guess_, search_, product_, curved_, image_;
    /// Multiplications spent on iterations that a fresh factor would have saved.
    double wasted_ = 0;
    double usual_iterations_ = 1;
    FactorChoice choice_;
    NearNullSpace near_null_;
    Overshoot overshoot_;
    bool factored_ = false, overshot_ = false;
};

}  // namespace shrinkpath::detail
