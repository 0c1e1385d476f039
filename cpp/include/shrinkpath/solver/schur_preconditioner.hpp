#pragma once

#include "shrinkpath/solver/followed_factor.hpp"
#include "shrinkpath/solver/preconditioner.hpp"
#include "shrinkpath/solver/sparse_gram_quadratic.hpp"

namespace shrinkpath::detail {

/// For a sparse Gram matrix. Columns that never meet, as the levels of a large factor, have a
/// diagonal block D. Eliminating them leaves a small dense Schur complement for the rest:
///
///     M = [D B; B' C] = [I 0; B'/D I] [D 0; 0 S] [I B/D; 0 I],    S = C - B' (B / D).
///
/// D and B are always the current ones, and only the factor of S ages. It all works on the
/// uncentred columns and the column of ones, since centring would fill D in.
class SchurPreconditioner final : public Preconditioner {
  public:
    Costs costs(const Subproblem& problem, const Support& support) const override {
        const SparseGram& gram = problem.model.as_sparse_gram()->sums();
        Index rest = 0, entries = 0, pairs = 0;
        for (const Index j : support.columns) {
            const Index length = gram.pattern.is_apart[j] ? gram.line(j).count : 0;
            rest += length == 0;
            entries += length;
            pairs += length * length;
        }
        return {FollowedFactor::cost(rest) + cost_of_sparse_entry * double(pairs),
                double(rest * rest) + cost_of_sparse_entry * double(entries)};
    }

    void forget() override { factor_.forget(); }

    void follow(Subproblem& problem, const Support& support, const Vector& shift,
                Context& context) override {
        model_ = problem.model.as_sparse_gram();
        gram_ = &model_->sums();
        columns_ = &support.columns;
        unscale_ = gather(model_->scale(), support.columns).cwiseInverse();
        const Vector added =
            (shift + damping * support.curvature).cwiseProduct(unscale_.cwiseAbs2());
        Indices rest;
        intercept_ = -1;
        inverse_.setZero(gram_->cols());
        for (Index s = 0; s < support.size(); ++s) {
            const Index j = support.columns[s];
            if (gram_->pattern.is_apart[j]) {
                inverse_[j] = 1 / (gram_->diagonal(j) + added[s] + tiny);
            } else {
                rest.push_back(s);
                if (j == gram_->cols()) intercept_ = s;
            }
        }
        context.note("eliminated columns", support.size() - count_of(rest));
        const auto entries = [&](Index first) {
            const Indices& columns = factor_.columns();
            Matrix part(count_of(columns), count_of(columns) - first);
            for (Index c = 0; c < part.cols(); ++c) {
                find_complement(columns[first + c]);
                for (Index f = 0; f < part.rows(); ++f) part(f, c) = work_[columns[f]];
                part(first + c, c) += added[factor_.owners()[first + c]];
            }
            return part;
        };
        factor_.follow(problem, support, rest, entries, context);
    }

    /// The product with H reads the same lines, so it is formed on the way.
    bool apply(Quadratic& model, const Vector& residual, Direction& out,
               Context& context) override {
        const Indices &columns = *columns_, &rest = factor_.columns();
        const Vector &center = model_->center(), &totals = gram_->totals;
        const Index p = gram_->cols(), size = residual.size();

        // The residual of the uncentred columns.
        const double of_ones = intercept_ < 0 ? 0 : residual[intercept_] * unscale_[intercept_];
        work_.setZero(p + 1);
        for (Index s = 0; s < size; ++s)
            work_[columns[s]] = residual[s] * unscale_[s] + center[columns[s]] * of_ones;
        work_[p] = of_ones;

        eliminate([&](Index j) { return work_[j]; });
        gather(work_, rest, ordered_);
        factor_.solve(ordered_, context);
        solution_.setZero(p + 1);
        for (Index f = 0; f < ordered_.size(); ++f) solution_[rest[f]] = ordered_[f];

        out.image.setZero(model.image_size());
        double* image = out.image.data();
        for (const Index j : gram_->pattern.rest)
            image[j] = sparse_dot(gram_->rest_of_line(j), solution_.data());
        for (const Index j : gram_->pattern.apart) {
            const SparseLine line = gram_->rest_of_line(j);
            image[j] = sparse_dot(line, solution_.data());
            if (inverse_[j] == 0) continue;
            solution_[j] = (work_[j] - image[j] - totals[j] * solution_[p]) * inverse_[j];
            image[j] += gram_->diagonal(j) * solution_[j];
            sparse_axpy(solution_[j], line, image);
        }

        solution_[p] += dot(center.data(), solution_.data(), p);
        out.step = gather(solution_, columns).cwiseProduct(unscale_);
        model_->finish_product(columns, solution_, out.image, out.product);
        return true;
    }

  private:
    /// Of a column's own curvature. It keeps the pivot of a column that the eliminated ones
    /// explain, as a factor's levels do one that they are nested in, above rounding.
    static constexpr double damping = 1e-7;

    /// Takes B' (v / D) off the rest of `work_`.
    template <class Values>
    void eliminate(const Values& v) {
        double of_ones = 0;
        for (const Index j : gram_->pattern.apart) {
            if (inverse_[j] > 0) of_ones += eliminate(j, v(j));
        }
        work_[gram_->cols()] -= of_ones;
    }

    /// The same for one column. Returns the part of the column of ones.
    double eliminate(Index j, double value) {
        sparse_axpy(-value * inverse_[j], gram_->rest_of_line(j), work_.data());
        return value * inverse_[j] * gram_->totals[j];
    }

    /// Leaves column j of S in the rest of `work_`.
    void find_complement(Index j) {
        const Index p = gram_->cols();
        work_.resize(p + 1);
        if (j == p) {
            work_ << gram_->totals, gram_->weight;
            return eliminate([&](Index k) { return gram_->totals[k]; });
        }
        for (const Index k : gram_->pattern.rest) work_[k] = 0;
        const SparseLine line = gram_->line(j), in_rest = gram_->rest_of_line(j);
        sparse_axpy(1, in_rest, work_.data());
        double of_ones = gram_->totals[j];
        for (Index e = in_rest.count; e < line.count; ++e) {
            if (inverse_[line.index[e]] > 0) of_ones -= eliminate(line.index[e], line.value[e]);
        }
        work_[p] = of_ones;
    }

    const SparseGramQuadratic* model_ = nullptr;
    const SparseGram* gram_ = nullptr;
    /// The support's columns, one over their scales, and the intercept's place among them or -1.
    const Indices* columns_ = nullptr;
    Vector unscale_;
    Index intercept_ = -1;
    /// Per column: 1 / D if it is eliminated, and else 0.
    Vector inverse_;
    FollowedFactor factor_;
    /// Scratch space: per column, and per variable of the factor.
    Vector work_, solution_, ordered_;
};

}  // namespace shrinkpath::detail
