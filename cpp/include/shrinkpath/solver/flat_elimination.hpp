#pragma once

#include "shrinkpath/solver/gram_quadratic.hpp"
#include "shrinkpath/solver/partial_cholesky.hpp"
#include "shrinkpath/solver/support_factor.hpp"

namespace shrinkpath::detail {

/// Takes the coefficients on which MCP or SCAD is flat out of a subproblem.
///
/// Late in such a path nearly all are flat, and the rest come and go one at a time, each of which
/// would cost a solve with the whole support. The flat ones are a linear function of the rest, so
/// the search runs on the small Schur complement. Since the penalty is nowhere higher than where it
/// is flat, the objective falls even if some of them leave that stretch; they then join the rest.
class FlatElimination {
  public:
    /// To be called when the model changes.
    void forget() {
        factor_.clear();
        has_failed_ = false;
    }

    /// Leaves this model to the other methods. On nearly dependent columns, rounding can spoil a
    /// step, and the damping can make it too short.
    void give_up() {
        factor_.clear();
        has_failed_ = true;
    }

    bool has_factor() const { return !factor_.eliminated().empty(); }

    /// A ridge part is never flat.
    bool suits(const Subproblem& problem) const {
        if (has_failed_ || problem.penalty.is_convex() || problem.penalty.l1_ratio() < 1 ||
            problem.set.size() < least_flat || !SupportFactor::suits(problem, problem.set.size())) {
            return false;
        }
        Index flat = 0;
        for (Index k = 0; k < problem.set.count(); ++k)
            flat += is_flat(problem, problem.x, k) ? problem.set[k].size() : 0;
        return flat >= least_flat && double(flat) >= least_flat_share * double(problem.set.size());
    }

    /// Starts from the last `violation()`. `solve` lowers the objective of a smaller subproblem,
    /// and leaves its slopes current. Returns whether x moved.
    bool improve(Subproblem& problem, const std::function<void(Subproblem&)>& solve,
                 Context& context) {
        place_.assign(problem.penalty.blocks().factor.size(), -1);
        for (Index i = 0; i < problem.set.size(); ++i) place_[problem.set.columns[i]] = i;
        x_ = problem.x;
        slopes_ = problem.slopes;
        mark_flat(problem);
        follow_working_set(problem, context);
        for (Index round = 0; round < most_rounds; ++round) {
            context.checkpoint();
            eliminate_flat(problem);
            context.note("eliminated columns", count_of(factor_.eliminated()));
            step(problem, solve);
            mark_flat(problem);
            if (!restore_others()) break;
        }
        if (keep_if_lower(problem, context)) return true;
        give_up();
        return false;
    }

  private:
    /// With fewer flat coefficients, the smaller subproblem is not small enough to repay making it.
    static constexpr Index least_flat = 150;
    static constexpr double least_flat_share = 0.5;
    /// A column is eliminated only if it keeps this share of its variance, so that the complement
    /// keeps ten digits. Its diagonal gets the rest, or rounding would pass for curvature.
    static constexpr double least_pivot = 1e-6, damping = 1e-10;
    /// The slopes are carried from round to round, and are computed afresh after so many.
    static constexpr Index most_rounds = 100;
    static constexpr double penalty_roundings = 8;

    /// A coefficient with a sign must not be carried past 0.
    static bool is_flat(const Subproblem& problem, const Vector& x, Index k) {
        const Range part = problem.set[k];
        for (Index i = part.begin; i < part.end; ++i) {
            if (problem.penalty.blocks().sign_of(problem.set.columns[i]) != 0) return false;
        }
        return problem.penalty.is_flat(problem.set.blocks[k], &x[part.begin], problem.t);
    }

    void mark_flat(const Subproblem& problem) {
        is_flat_.assign(place_.size(), false);
        for (Index k = 0; k < problem.set.count(); ++k) {
            const bool flat = is_flat(problem, x_, k);
            for (Index i = problem.set[k].begin; i < problem.set[k].end; ++i)
                is_flat_[problem.set.columns[i]] = flat;
        }
    }

    /// Returns whether any eliminated column was no longer flat.
    bool restore_others() {
        const Index before = count_of(factor_.eliminated());
        for (Index e = before - 1; e >= 0; --e) {
            if (!is_flat_[factor_.eliminated()[e]]) factor_.restore(e);
        }
        return count_of(factor_.eliminated()) < before;
    }

    void follow_working_set(Subproblem& problem, Context& context) {
        restore_others();
        for (Index r = count_of(factor_.remaining()) - 1; r >= 0; --r) {
            if (place_[factor_.remaining()[r]] < 0) factor_.drop(r);
        }
        std::vector<char> is_known(place_.size());
        for (const Index j : factor_.eliminated()) is_known[j] = true;
        for (const Index j : factor_.remaining()) is_known[j] = true;
        // The flat ones come first, so that the complement stays small while they are eliminated.
        for (const bool flat : {true, false}) {
            Indices batch;
            for (Index k = 0; k < problem.set.count(); ++k) {
                const auto first = problem.set.columns.begin() + problem.set[k].begin;
                if (!is_known[*first] && bool(is_flat_[*first]) == flat)
                    batch.insert(batch.end(), first, first + problem.set[k].size());
                if (batch.empty() ||
                    (count_of(batch) < Cholesky::batch && k + 1 < problem.set.count()))
                    continue;
                context.checkpoint();
                add(problem, std::exchange(batch, {}));
                if (flat) eliminate_flat(problem);
            }
        }
    }

    void add(Subproblem& problem, const Indices& batch) {
        Indices rows = factor_.eliminated();
        rows.insert(rows.end(), factor_.remaining().begin(), factor_.remaining().end());
        rows.insert(rows.end(), batch.begin(), batch.end());
        factor_.add(batch, problem.model.gram(rows, batch));
    }

    /// The blocks that have not been eliminated, in order.
    Indices remaining_blocks(const Subproblem& problem) const {
        Indices blocks = factor_.remaining();
        for (Index& j : blocks) j = problem.penalty.blocks().block_of[j];
        return sorted_unique(std::move(blocks));
    }

    /// A group goes whole or not at all.
    void eliminate_flat(Subproblem& problem) {
        const Blocks& blocks = problem.penalty.blocks();
        const Indices& remaining = factor_.remaining();
        for (const Index block : remaining_blocks(problem)) {
            for (Index m = 0; m < blocks.size(block) && is_flat_[blocks.members(block)[0]]; ++m) {
                const Index j = blocks.members(block)[m];
                const Index r =
                    std::find(remaining.begin(), remaining.end(), j) - remaining.begin();
                if (problem.unit[place_[j]] > 0 &&
                    factor_.complement()(r, r) > least_pivot * problem.model.curvature(j) + tiny) {
                    factor_.eliminate(r);
                    continue;
                }
                while (m-- > 0) factor_.restore(count_of(factor_.eliminated()) - 1);
                break;
            }
        }
    }

    Indices places_of(Indices columns) const {
        for (Index& j : columns) j = place_[j];
        return columns;
    }

    /// Solves for the remaining coefficients, and moves the eliminated ones to their best values.
    void step(Subproblem& problem, const std::function<void(Subproblem&)>& solve) {
        const Indices flat = places_of(factor_.eliminated()), rest = places_of(factor_.remaining());
        Vector first = -gather(slopes_, flat) / problem.stiffness;
        Vector second = -gather(slopes_, rest) / problem.stiffness;
        factor_.reduce(first, second);
        for (Index r = 0; r < second.size(); ++r) slopes_[rest[r]] = -problem.stiffness * second[r];
        const Vector before = gather(x_, rest);
        if (!rest.empty()) solve_remaining(problem, solve);
        factor_.substitute(first, gather(x_, rest) - before);
        for (Index e = 0; e < first.size(); ++e) {
            x_[flat[e]] += first[e];
            slopes_[flat[e]] = 0;
        }
    }

    void solve_remaining(Subproblem& problem, const std::function<void(Subproblem&)>& solve) {
        const Indices& columns = factor_.remaining();
        const auto gram = std::make_shared<Matrix>(factor_.complement());
        for (Index r = 0; r < gram->rows(); ++r) {
            (*gram)(r, r) =
                std::max((*gram)(r, r), 0.0) + damping * problem.model.curvature(columns[r]);
        }
        GramQuadratic model(gram, columns, Vector::Ones(count_of(place_)));
        const WorkingSet set(problem.penalty.blocks(), remaining_blocks(problem));
        const Indices at = places_of(set.columns);
        Subproblem smaller{problem.penalty,
                           set,
                           model,
                           problem.t,
                           problem.stiffness,
                           gather(x_, at),
                           gather(slopes_, at),
                           Vector::Zero(set.size()),
                           gather(problem.unit, at),
                           Vector::Zero(model.image_size()),
                           {},
                           {}};
        solve(smaller);
        for (Index i = 0; i < set.size(); ++i) {
            x_[at[i]] = smaller.x[i];
            slopes_[at[i]] = smaller.slopes[i];
        }
    }

    /// The model itself judges the whole step, with rounding counted as `SupportStep` counts it.
    bool keep_if_lower(Subproblem& problem, Context& context) {
        const Vector step = x_ - problem.x;
        Vector image, product;
        problem.model.shared_times(problem.set.columns, step, image, product, context);
        double reach = 0;
        for (Index i = 0; i < step.size(); ++i)
            reach += std::abs(step[i]) * std::sqrt(problem.model.curvature(problem.set.columns[i]));
        const double curved = std::max(dot(step, product), 0.0) + epsilon * square(reach);
        double change = dot(step, problem.slopes) + problem.stiffness * curved / 2;
        for (Index k = 0; k < problem.set.count(); ++k) {
            const Index block = problem.set.blocks[k], i = problem.set.start[k];
            change += problem.penalty.value(block, &x_[i], problem.t) -
                      (1 + penalty_roundings * epsilon) *
                          problem.penalty.value(block, &problem.x[i], problem.t);
        }
        if (!(change <= 0)) return false;
        problem.x = x_;
        problem.image += image;
        return true;
    }

    PartialCholesky factor_;
    /// Per column: its place in the working set or -1, and whether its block is flat there.
    Indices place_;
    std::vector<char> is_flat_;
    /// On the working set, as far as the rounds have come.
    Vector x_, slopes_;
    bool has_failed_ = false;
};

}  // namespace shrinkpath::detail
