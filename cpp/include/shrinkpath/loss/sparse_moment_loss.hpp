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
        const Range all{0, rows.design->rows()};
        Vector scratch = Vector::Ones(all.size());
        const double* own = rows.weights_in(set().rows, all, scratch.data());
        LaneArray weights;
        weights.reset(all.size(), 1);
        weights.write_lane(0, all, own ? own : scratch.data());
        context.note("sparse Gram matrices");
        gram_ = sparse_grams(*rows.design, weights, 1, context)[0];
    }

    /// The gradient is linear, so the mean of those at 0 and at a point gives the change in loss.
    Evaluation evaluate(const Request& request) const {
        const PointSums& at_zero = origin_.sums[0];
        const bool all = request.gradient == Gradient::all;
        Evaluation result;
        result.gradient.resize(all ? set().cols() : count_of(request.columns), request.n_points());
        for (Index m = 0; m < request.n_points(); ++m) {
            const double intercept = request.intercept[m];
            Vector coef = Vector::Zero(set().cols());
            coef(request.columns) = request.coef.col(m);
            Vector gradient = origin_.gradient.col(0) + intercept * gram_->totals;
            gram_->add_times(request.columns, coef, gradient.data());
            const double residual =
                at_zero.residual + intercept * gram_->weight + dot(coef, gram_->totals);
            const double change = dot(coef, origin_.gradient.col(0) + gradient);
            const double loss =
                at_zero.loss + (change + intercept * (at_zero.residual + residual)) / 2;
            result.sums.push_back({loss, residual, std::max(2 * loss, 0.0)});
            result.gradient.col(m) = all ? gradient : gather(gradient, request.columns);
        }
        return result;
    }

    /// The paths of several penalties share the loss.
    mutable std::mutex guard_;
    mutable SharedGram gram_;
    mutable Evaluation origin_;
};

}  // namespace shrinkpath::detail
