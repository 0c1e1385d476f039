#pragma once

#include "shrinkpath/loss/row_loss.hpp"

namespace shrinkpath::detail {

/// A quadratic loss from a sparse X' W X. It reads the rows once, when it is first asked.
class SparseMomentLoss final : public RowLoss {
  public:
    using RowLoss::RowLoss;

    Evaluator evaluator() const override {
        return [this](const Request& request, Context& context) {
            read_rows(context);
            return evaluate(request);
        };
    }

    std::unique_ptr<Quadratic> quadratic(const Request&, Evaluation&, const Vector& scale,
                                         Context&) const override {
        return std::make_unique<SparseGramQuadratic>(gram_, set().center,
                                                     scale / std::sqrt(set().weight));
    }

  private:
    void read_rows(Context& context) const {
        const std::lock_guard<std::mutex> lock(guard_);
        if (gram_) return;
        Request origin;
        origin.rows = set().rows;
        origin.coef.resize(0, 1);
        origin.intercept.setZero(1);
        origin.gradient = Gradient::all;
        origin_ = RowLoss::evaluator()(origin, context);
        const Observations& rows = *lent_rows();
        Vector scratch(rows.design->rows());
        context.note("sparse Gram matrix");
        gram_ = std::make_shared<const SparseGram>(
            *rows.design, rows.weights_in(set().rows, {0, scratch.size()}, scratch.data()),
            context);
    }

    /// The gradient is linear, so the mean of those at 0 and at a point gives the change in loss.
    Evaluation evaluate(const Request& request) const {
        const PointSums& at_zero = origin_.sums[0];
        const bool all = request.gradient == Gradient::all;
        Evaluation result;
        result.gradient.resize(all ? set().cols() : count_of(request.columns), request.n_points());
        for (Index m = 0; m < request.n_points(); ++m) {
            const double intercept = request.intercept[m];
            Vector gradient = origin_.gradient.col(0) + intercept * gram_->totals;
            double residual = at_zero.residual + intercept * gram_->weight, change = 0;
            for (Index c = 0; c < count_of(request.columns); ++c) {
                const Index j = request.columns[c];
                const double coef = request.coef(c, m);
                if (coef != 0) sparse_axpy(coef, gram_->lines.entries_of(j), gradient.data());
                residual += coef * gram_->totals[j];
            }
            for (Index c = 0; c < count_of(request.columns); ++c) {
                const Index j = request.columns[c];
                change += request.coef(c, m) * (origin_.gradient(j, 0) + gradient[j]);
            }
            const double loss =
                at_zero.loss + (change + intercept * (at_zero.residual + residual)) / 2;
            result.sums.push_back({loss, residual, std::max(2 * loss, 0.0)});
            result.gradient.col(m) = all ? gradient : gather(gradient, request.columns);
        }
        return result;
    }

    /// The paths of several penalties share the loss.
    mutable std::mutex guard_;
    mutable std::shared_ptr<const SparseGram> gram_;
    mutable Evaluation origin_;
};

}  // namespace shrinkpath::detail
