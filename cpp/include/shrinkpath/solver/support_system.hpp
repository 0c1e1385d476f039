#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/solver/cholesky.hpp"
#include "shrinkpath/solver/subproblem.hpp"

namespace shrinkpath::detail {

/// The coefficients at which the penalty is smooth, with its derivatives there.
struct Support {
    /// Per coefficient: its place in the working set, its column, and its block's place.
    Indices at, columns, part;
    /// Per place in the working set; `bend` includes the ridge.
    Vector slope, bend;
    /// Per block: the multiple of x x' in the penalty's Hessian.
    Vector outer;
    /// Whether the penalty adds positive curvature, which makes a factor age.
    bool stiffens = false;

    explicit Support(const Subproblem& problem)
        : slope(Vector::Zero(problem.set.size())),
          bend(slope),
          outer(Vector::Zero(problem.set.count())) {
        at.reserve(problem.set.size());
        columns.reserve(problem.set.size());
        part.reserve(problem.set.size());
        for (Index k = 0; k < problem.set.count(); ++k) {
            const Index block = problem.set.blocks[k], first = problem.set.start[k];
            const bool smooth = problem.t * problem.penalty.blocks().level[block] == 0;
            if (!smooth && problem.is_zero(k)) continue;
            outer[k] = problem.penalty.derivatives(block, &problem.x[first], problem.t,
                                                   &slope[first], &bend[first]);
            for (Index i = first; i < problem.set.start[k + 1]; ++i) {
                if (problem.unit[i] == 0) continue;
                if (problem.x[i] == 0 && !smooth && problem.penalty.has_member_kinks(block))
                    continue;
                bend[i] += problem.ridge[i];
                stiffens |= bend[i] > 0;
                at.push_back(i);
                columns.push_back(problem.set.columns[i]);
                part.push_back(k);
            }
        }
    }

    Index size() const { return count_of(at); }

    /// Adds the penalty's Hessian times v to `out`.
    void add_times(const Vector& x, const Vector& v, Vector& out) const {
        for (Index s = 0, end = 0; s < size(); s = end) {
            double along = 0;
            for (end = s; end < size() && part[end] == part[s]; ++end) along += x[at[end]] * v[end];
            along *= outer[part[s]];
            for (Index i = s; i < end; ++i) out[i] += bend[at[i]] * v[i] + along * x[at[i]];
        }
    }
};

/// An approximate inverse of the Hessian on the support: a Cholesky factor that follows columns
/// as they come and go, and is exact for the lasso. Concave parts of the penalty are left out.
class SupportFactor {
  public:
    void forget() {
        for (const Index j : columns_) place_[j] = -1;
        columns_.clear();
        factor_.clear();
        holds_penalty_ = false;
    }

    /// Past this size a factor costs more than it saves, and the diagonal stands in.
    static bool suits(const Quadratic& model, Index size) {
        return size <= std::min(Index(5000), 2 * model.rank_bound() + 64);
    }

    /// The multiplications that it would take to grow the factor to `size`; products of matrices
    /// run about three times as fast as those of vectors.
    static double cost(const Quadratic& model, Index from, Index size) {
        const double added = double(std::max(size - from, Index(0))),
                     mean = double(from + size) / 2;
        return added * mean * (mean / 2 + model.pull_cost()) / 3;
    }

    Index size() const { return factor_.size(); }

    /// Whether the penalty's curvature, then or now, can have made the factor out of date.
    bool can_age(const Support& support) const { return holds_penalty_ || support.stiffens; }

    void follow(Subproblem& problem, const Support& support, Context& context) {
        diagonal_.resize(0);
        if (!suits(problem.model, support.size())) {
            diagonal_.resize(support.size());
            for (Index s = 0; s < support.size(); ++s) {
                diagonal_[s] = problem.model.curvature(support.columns[s]) + 1e-300 +
                               penalty_entry(problem, support, s, s);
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
        drop_departed();
        for (Index first = 0, end = 0; first < count_of(entering); first = end) {
            context.checkpoint();
            end = std::min(first + 12, count_of(entering));
            // A group enters whole, so that its members' ties are in the factor.
            while (end < std::min(first + 96, count_of(entering)) &&
                   support.part[entering[end]] == support.part[entering[end - 1]]) {
                ++end;
            }
            add(problem, support, {entering.begin() + first, entering.begin() + end});
        }
    }

    Vector solve(const Vector& residual) const {
        if (diagonal_.size() > 0) return residual.cwiseQuotient(diagonal_);
        Vector ordered = gather(residual, owner_), solution(residual.size());
        factor_.solve(ordered.data());
        for (Index f = 0; f < ordered.size(); ++f) solution[owner_[f]] = ordered[f];
        return solution;
    }

  private:
    /// Entry (r, s) of the convex part of the penalty's Hessian, in units of the model.
    static double penalty_entry(const Subproblem& problem, const Support& support, Index r,
                                Index s) {
        const Index k = support.part[s], i = support.at[s];
        if (support.part[r] != k) return 0;
        const double diagonal = std::max(support.bend[i], 0.0);
        double outer = support.outer[k];
        if (outer != 0) {
            const Range part = problem.set[k];
            const double across = std::max(support.bend[i] - problem.ridge[i], 0.0);
            outer = std::max(outer, -across / square(norm_of(&problem.x[part.begin], part.size())));
        }
        return ((r == s ? diagonal : 0) + outer * problem.x[i] * problem.x[support.at[r]]) /
               problem.stiffness;
    }

    void drop_departed() {
        for (Index f = count_of(columns_) - 1; f >= 0; --f) {
            if (owner_[f] >= 0) continue;
            factor_.remove(f);
            place_[columns_[f]] = -1;
            columns_.erase(columns_.begin() + f);
            owner_.erase(owner_.begin() + f);
        }
        for (Index f = 0; f < count_of(columns_); ++f) place_[columns_[f]] = f;
    }

    void add(Subproblem& problem, const Support& support, const Indices& batch) {
        const Index old = count_of(columns_);
        for (const Index s : batch) {
            place_[support.columns[s]] = count_of(columns_);
            columns_.push_back(support.columns[s]);
            owner_.push_back(s);
        }
        Matrix entries = problem.model.gram(columns_, {columns_.begin() + old, columns_.end()});
        for (Index c = 0; support.stiffens && c < entries.cols(); ++c) {
            // Ties to members factored earlier, at other values, could make the matrix indefinite.
            for (Index f = old; f < entries.rows(); ++f) {
                entries(f, c) += penalty_entry(problem, support, owner_[f], batch[c]);
            }
        }
        holds_penalty_ |= support.stiffens;
        factor_.append(std::move(entries));
    }

    Cholesky factor_;
    /// Per variable of the factor: its column and its place in the support.
    Indices columns_, owner_;
    /// Per column: its variable, or -1.
    Indices place_;
    Vector diagonal_;
    bool holds_penalty_ = false;
};

}  // namespace shrinkpath::detail
