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
        const double full = double(gram.n_full());
        return {FollowedFactor::cost(rest) + cost_of_sparse_entry * double(pairs) +
                    full * double(entries),
                double(rest * rest) + cost_of_sparse_entry * double(entries) +
                    full * double(gram.cols())};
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
        // A full column's entries with the thin ones are found most quickly from their side.
        std::stable_partition(rest.begin(), rest.end(), [&](Index s) {
            return gram_->pattern.place[support.columns[s]] >= 0;
        });
        context.note("eliminated columns", support.size() - count_of(rest));
        const auto entries = [&](Index first) {
            const Indices& columns = factor_.columns();
            Matrix part(count_of(columns), count_of(columns) - first);
            for (Index c = 0; c < part.cols(); ++c) {
                find_complement(columns[first + c], context);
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
        subtract_across(context);
        gather(work_, rest, ordered_);
        factor_.solve(ordered_, context);

        solution_.setZero(p + 1);
        out.image.setZero(model.shape.image_size);
        auto image = out.image.head(p);
        solution_(rest) = ordered_;
        const GramPattern& pattern = gram_->pattern;
        if (share_of_rest(count_of(rest)) > most_pushed_share) {
            gram_->for_each(count_of(pattern.order), 0.5, context, [&](Index at) {
                const Index j = pattern.order[at];
                image[j] = sparse_dot(gram_->rest_of_column(j), solution_.data());
            });
        } else {
            for (const Index j : rest) {
                if (j < p) sparse_axpy(solution_[j], gram_->column(j), image.data());
            }
        }
        gram_->add_full_columns(solution_, image.data());
        apart_ = (work_.head(p) - image - totals * solution_[p]).cwiseProduct(inverse_);
        solution_.head(p) += apart_;
        image += diagonal_.cwiseProduct(apart_);
        gram_->for_each(count_of(pattern.rest), 0.5, context, [&](Index at) {
            const Index j = pattern.rest[at];
            image[j] += sparse_dot(gram_->apart_of_column(j), apart_.data());
        });
        gram_->add_full_rows(solution_, image.data());
        solution_[p] += dot(center.data(), solution_.data(), p);
        out.step = gather(solution_, columns).cwiseProduct(unscale_);
        model_->finish_product(columns, solution_, out.image, out.product);
        return true;
    }

  private:
    /// Of a column's own curvature. It keeps the pivot of a column that the eliminated ones
    /// explain, as a factor's levels do one that they are nested in, above rounding.
    static constexpr double least_pivot_share = 1e-7;

    /// With more of the rest in the support, a product of each row with it is the quicker way.
    static constexpr double most_pushed_share = 0.6;

    static const SparseGramQuadratic& model_of(const Subproblem& problem) {
        return static_cast<const SparseGramQuadratic&>(problem.model);
    }

    double share_of_rest(Index count) const {
        return double(count) / double(gram_->pattern.rest.size() + gram_->pattern.full.size());
    }

    /// Takes B' `apart_` off `work_`, in the columns of the factor.
    void subtract_across(Context& context) {
        const Vector of_full = gram_->full_dots(apart_, gram_->n_full() + 1);
        const Index count = count_of(factor_.columns());
        gram_->for_each(count, share_of_rest(count) / 2, context, [&](Index at) {
            const Index j = factor_.columns()[at], f = gram_->pattern.place[j];
            work_[j] -= f < 0 ? sparse_dot(gram_->apart_of_column(j), apart_.data()) : of_full[f];
        });
    }

    /// Leaves column j of S in the rest of `work_`.
    void find_complement(Index j, Context& context) {
        const GramPattern& pattern = gram_->pattern;
        if (const Index f = pattern.place[j]; f >= 0) {
            work_ = gram_->full_columns.col(f);
            apart_ = work_.head(gram_->cols()).cwiseProduct(inverse_);
            return subtract_across(context);
        }
        work_.resize(gram_->cols() + 1);
        for (const Index k : pattern.rest) work_[k] = 0;
        sparse_axpy(1, gram_->rest_of_column(j), work_.data());
        // Gathering the eliminated columns first keeps an unpredictable branch out of the sums.
        const SparseVector entries = gram_->apart_of_column(j);
        eliminated_.resize(entries.count);
        shares_.resize(entries.count);
        Index count = 0;
        for (Index e = 0; e < entries.count; ++e) {
            const Index k = eliminated_[count] = entries.index[e];
            shares_[count] = -entries.value[e] * inverse_[k];
            count += inverse_[k] != 0;
        }
        rows_.resize(count);
        for (Index e = 0; e < count; ++e) {
            sparse_axpy(shares_[e], gram_->rest_of_column(eliminated_[e]), work_.data());
            rows_[e] = &gram_->full_rows(0, eliminated_[e]);
        }
        ordered_ = gram_->full_rows.col(j);
        add_combinations({rows_.data(), count_of(rows_), ordered_.size()}, {shares_.data(), 0, 1},
                         1, ordered_.data(), 0);
        for (Index f = 0; f < ordered_.size(); ++f) work_[pattern.full[f]] = ordered_[f];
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
    Indices eliminated_;
    std::vector<const double*> rows_;
    std::vector<double> shares_;
};

}  // namespace shrinkpath::detail
