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
        const SparseGram& gram = model_of(problem).sums();
        Index rest = 0, entries = 0, pairs = 0;
        for (const Index j : support.columns) {
            const Index length = gram.pattern.is_apart[j] ? gram.column(j).count : 0;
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
        model_ = &model_of(problem);
        gram_ = &model_->sums();
        columns_ = &support.columns;
        unscale_ = gather(model_->scale(), support.columns).cwiseInverse();
        const Vector added =
            (shift + least_pivot_share * support.curvature).cwiseProduct(unscale_.cwiseAbs2());
        Indices rest;
        intercept_ = -1;
        inverse_.setZero(gram_->cols());
        diagonal_.setZero(gram_->cols());
        for (Index s = 0; s < support.size(); ++s) {
            const Index j = support.columns[s];
            if (gram_->pattern.is_apart[j]) {
                diagonal_[j] = gram_->diagonal(j);
                inverse_[j] = 1 / (diagonal_[j] + added[s] + tiny);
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

    /// B is read by the columns of the rest, which are long. The product with H reads the same
    /// ones, so it is formed on the way.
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

        apart_ = work_.head(p).cwiseProduct(inverse_);
        ordered_.resize(count_of(rest));
        for (Index f = 0; f < ordered_.size(); ++f)
            ordered_[f] = work_[rest[f]] - across(rest[f], apart_);
        factor_.solve(ordered_, context);

        solution_.setZero(p + 1);
        out.image.setZero(model.shape.image_size);
        auto image = out.image.head(p);
        for (Index f = 0; f < ordered_.size(); ++f) {
            solution_[rest[f]] = ordered_[f];
            if (rest[f] < p) sparse_axpy(ordered_[f], gram_->column(rest[f]), image.data());
        }
        apart_ = (work_.head(p) - image - totals * solution_[p]).cwiseProduct(inverse_);
        solution_.head(p) += apart_;
        image += diagonal_.cwiseProduct(apart_);
        for (const Index j : gram_->pattern.rest) image[j] += across(j, apart_);
        solution_[p] += dot(center.data(), solution_.data(), p);
        out.step = gather(solution_, columns).cwiseProduct(unscale_);
        model_->finish_product(columns, solution_, out.image, out.product);
        return true;
    }

  private:
    /// Of a column's own curvature. It keeps the pivot of a column that the eliminated ones
    /// explain, as a factor's levels do one that they are nested in, above rounding.
    static constexpr double least_pivot_share = 1e-7;

    static const SparseGramQuadratic& model_of(const Subproblem& problem) {
        return static_cast<const SparseGramQuadratic&>(problem.model);
    }

    /// Entry j of B' v.
    double across(Index j, const Vector& v) const {
        return j < gram_->cols() ? sparse_dot(gram_->apart_of_column(j), v.data())
                                 : dot(gram_->totals, v);
    }

    /// Leaves column j of S in the rest of `work_`.
    void find_complement(Index j) {
        const Index p = gram_->cols();
        work_.resize(p + 1);
        if (j == p) {
            apart_ = gram_->totals.cwiseProduct(inverse_);
            work_ << gram_->totals, gram_->weight;
            for (const Index k : factor_.columns()) work_[k] -= across(k, apart_);
            return;
        }
        for (const Index k : gram_->pattern.rest) work_[k] = 0;
        sparse_axpy(1, gram_->rest_of_column(j), work_.data());
        double of_ones = gram_->totals[j];
        const SparseVector entries = gram_->apart_of_column(j);
        for (Index e = 0; e < entries.count; ++e) {
            const Index k = entries.index[e];
            if (inverse_[k] == 0) continue;
            const double share = entries.value[e] * inverse_[k];
            sparse_axpy(-share, gram_->rest_of_column(k), work_.data());
            of_ones -= share * gram_->totals[k];
        }
        work_[p] = of_ones;
    }

    const SparseGramQuadratic* model_ = nullptr;
    const SparseGram* gram_ = nullptr;
    /// The support's columns, one over their scales, and the intercept's place among them or -1.
    const Indices* columns_ = nullptr;
    Vector unscale_;
    Index intercept_ = -1;
    /// Per column: its entry of X' W X and 1 / D if it is eliminated, and else 0.
    Vector diagonal_, inverse_;
    FollowedFactor factor_;
    /// Scratch space: per column, and per variable of the factor.
    Vector work_, apart_, solution_, ordered_;
};

}  // namespace shrinkpath::detail
