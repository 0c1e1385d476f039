#pragma once

#include "shrinkpath/solver/followed_factor.hpp"
#include "shrinkpath/solver/preconditioner.hpp"

namespace shrinkpath::detail {

/// A factor of the whole support. It is exact for the lasso until the model changes.
class CholeskyPreconditioner final : public Preconditioner {
  public:
    Costs costs(const Subproblem& problem, const Support& support) const override {
        const double size = double(support.size());
        // Dense columns make half the matrix as a product of matrices, and sparse ones pull by
        // pull.
        const double entry =
            problem.model.shape.pull_cost / (problem.model.shape.is_sparse ? 2 : 6);
        return {FollowedFactor::cost(support.size()) + size * size * entry, size * size};
    }

    void forget() override { factor_.forget(); }

    void follow(Subproblem& problem, const Support& support, const Vector& shift,
                Context& context) override {
        context.note("columns in a factor", support.size());
        const auto entries = [&](Index first) {
            const Indices &columns = factor_.columns(), &owners = factor_.owners();
            Matrix part = problem.model.gram(columns, {columns.begin() + first, columns.end()});
            for (Index c = 0; c < part.cols(); ++c) {
                const Index s = owners[first + c];
                part(first + c, c) += shift[s];
                // Ties to members factored earlier, at other values, could make it indefinite.
                const double outer = support.convex_outer(problem, s) * problem.x[support.at[s]];
                for (Index f = first; outer != 0 && f < part.rows(); ++f) {
                    if (support.part[owners[f]] == support.part[s])
                        part(f, c) += outer * problem.x[support.at[owners[f]]];
                }
            }
            return part;
        };
        factor_.follow(problem, support, first_indices(support.size()), entries, context);
    }

    bool apply(Quadratic&, const Vector& residual, Direction& out, Context& context) override {
        gather(residual, factor_.owners(), ordered_);
        factor_.solve(ordered_, context);
        out.step.resize(residual.size());
        for (Index f = 0; f < ordered_.size(); ++f) out.step[factor_.owners()[f]] = ordered_[f];
        return false;
    }

    /// The places of the support for which `is_wanted`, and the part of the inverse in them.
    template <class Predicate>
    std::pair<Indices, Matrix> inverse_part(const Predicate& is_wanted) const {
        Indices variables, places;
        for (Index f = 0; f < count_of(factor_.owners()); ++f) {
            if (!is_wanted(factor_.owners()[f])) continue;
            variables.push_back(f);
            places.push_back(factor_.owners()[f]);
        }
        return {std::move(places), factor_.inverse_part(variables)};
    }

  private:
    FollowedFactor factor_;
    Vector ordered_;
};

}  // namespace shrinkpath::detail
