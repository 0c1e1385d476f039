#pragma once

#include <deque>

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/kernels/elementwise.hpp"
#include "shrinkpath/loss/loss.hpp"

namespace shrinkpath::detail {

/// The gradient of a loss on wide rows, from its residuals: exactly on chosen columns, or on all
/// of them within a bound, without reading X.
///
/// The gradient is linear in the residuals, which turn slowly along a path. So the mixture of
/// earlier residuals that is nearest gives an estimate, and Cauchy-Schwarz bounds what is left.
class WideGradient {
  public:
    /// The gradient is that of the mean loss, in coefficients over `scale`.
    WideGradient(const Observations& rows, const TrainingSet& set, const Vector& scale)
        : design_(*rows.design), set_(set), scale_(scale), metric_(Vector::Ones(design_.rows())) {
        const double* weights = rows.weights_in(set.rows, {0, design_.rows()}, &metric_[0]);
        for (Index i = 0; weights && i < metric_.size(); ++i)
            metric_[i] = weights[i] > 0 ? 1 / weights[i] : 0;
    }

    /// The cost of one column by itself, over its cost in a pass over all.
    double single_cost() const {
        constexpr double from_the_column_cache = 2, in_place = 1.3;
        return design_.by_rows() ? from_the_column_cache : in_place;
    }

    /// Writes the estimate to the columns' part of `gradient`. Returns the most that an entry can
    /// be wrong by, per standard deviation of its column.
    double estimate(const Vector& residuals, Vector& gradient) const {
        const Index count = count_of(anchors_), n = residuals.size();
        if (count == 0) return infinity;
        Vector shares(count), rest = residuals;
        for (Index a = 0; a < count; ++a) shares[a] = dot(anchors_[a].unweighted, residuals);
        nearest_.solve(shares.data());
        const double* pointers[depth];
        double size = 0;
        for (Index a = 0; a < count; ++a) {
            axpy(-shares[a], anchors_[a].residuals.data(), rest.data(), n);
            pointers[a] = anchors_[a].gradient.data();
            size += std::abs(shares[a]) * anchors_[a].norm;
        }
        gradient.head(set_.cols()).setZero();
        add_combinations({pointers, count, set_.cols()}, {shares.data(), 0, 1}, 1, gradient.data(),
                         0);
        // The margins are far above the rounding of the anchors and of the standard deviations.
        constexpr double margin_of_norm = 1.0001, margin_of_anchors = 1e-9;
        const double norm = std::sqrt(dot(rest, rest.cwiseProduct(metric_)));
        return (margin_of_norm * norm + margin_of_anchors * size) / std::sqrt(set_.weight);
    }

    /// Writes the exact entries of the sorted `columns` to `gradient`.
    void compute(const Indices& columns, const Vector& residuals, Vector& gradient,
                 Context& context) const {
        const Index n = residuals.size(), count = count_of(columns);
        const double total = sum_of(residuals.data(), n), share = 1 / set_.weight;
        const bool most_columns = design_.reads_all_for(count, 1);
        const double operations = double(count) * design_.column_size();
        const Index slices = slices_for(context, cost_of_load * single_cost() * operations, count);
        context.note("gradient tasks", slices);
        parallel_for(context, slices, operations, [&](Index s) {
            const Range part = slice_of(count, slices, s);
            const Indices own(columns.begin() + part.begin, columns.begin() + part.end);
            const auto block = most_columns ? design_.share_of_all(own) : design_.block(own);
            Matrix products = Matrix::Zero(part.size(), 1);
            for (Index i = 0; i < n; i += longest_block) {
                context.checkpoint();
                block->load({i, std::min(i + longest_block, n)});
                block->add_transposed_times(&residuals[i], products);
            }
            for (Index c = 0; c < part.size(); ++c) {
                const Index j = own[c];
                gradient[j] = (products(c, 0) - total * set_.center[j]) * scale_[j] * share;
            }
        });
    }

    /// Writes every exact entry, and keeps them for later estimates.
    void compute_all(const Vector& residuals, Vector& gradient, Context& context) {
        if (all_.empty()) all_ = first_indices(set_.cols());
        compute(all_, residuals, gradient, context);
        Vector unweighted = residuals.cwiseProduct(metric_);
        const double norm = std::sqrt(dot(unweighted, residuals));
        if (count_of(anchors_) == depth) anchors_.pop_back();
        anchors_.push_front({residuals, std::move(unweighted), gradient, norm});
        Matrix gram(anchors_.size(), anchors_.size());
        for (Index a = 0; a < gram.rows(); ++a) {
            for (Index b = 0; b <= a; ++b)
                gram(a, b) = gram(b, a) = dot(anchors_[a].unweighted, anchors_[b].residuals);
        }
        nearest_.factor(gram, Cholesky::IfDependent::ignore, least_new_share);
    }

  private:
    /// Three anchors follow the path's curve; a longer block of residuals would leave the cache.
    static constexpr Index depth = 3, longest_block = 16384;
    /// An anchor that the newer ones explain but for this share adds only rounding.
    static constexpr double least_new_share = 1e-9;

    /// Residuals whose whole gradient is known. `unweighted` are over their rows' weights.
    struct Anchor {
        Vector residuals, unweighted, gradient;
        double norm;
    };

    const Design& design_;
    const TrainingSet& set_;
    const Vector& scale_;
    /// One over each row's weight, or 0.
    Vector metric_;
    Indices all_;
    /// The newest first, and the factor of their products.
    std::deque<Anchor> anchors_;
    Cholesky nearest_;
};

}  // namespace shrinkpath::detail
