#pragma once

#include "shrinkpath/loss/loss.hpp"
#include "shrinkpath/loss/moment_products.hpp"
#include "shrinkpath/matrices/panel.hpp"
#include "shrinkpath/solver/gram_quadratic.hpp"

namespace shrinkpath::detail {

/// A quadratic loss from moments alone. Centring has removed the intercept.
class MomentLoss final : public Loss {
  public:
    MomentLoss(TrainingSet training, MomentSums sums) : Loss(centred(std::move(training), sums)) {
        if (!set().has_intercept) sums.add_outer(sums.weight, sums.mean());
        mirror_lower(sums.cross);
        gram_ = std::make_shared<const Matrix>(std::move(sums.cross));
    }

    Evaluator evaluator() const override {
        return [this](const Request& request, Context&) { return evaluate(request); };
    }

    double model_cost(Index, Index) const override { return 0; }

    std::unique_ptr<Quadratic> quadratic(const Request&, Evaluation&, const Vector& scale,
                                         Context&) const override {
        // The intercept has scale 0, so y can stand in its place in the matrix.
        return std::make_unique<GramQuadratic>(gram_, first_indices(set().cols() + 1),
                                               scale / std::sqrt(set().weight));
    }

  private:
    Evaluation evaluate(const Request& request) const {
        const Index p = set().cols();
        Evaluation result;
        const Matrix product = times_columns(*gram_, request.columns, request.coef);
        result.sums.resize(request.n_points());
        for (Index m = 0; m < request.n_points(); ++m) {
            const double squares =
                residual_squares(*gram_, request.columns, request.coef.col(m), product.col(m));
            result.sums[m].loss = squares / 2;
            result.sums[m].residual_squares = set().knows_deviance ? std::max(squares, 0.0) : 0;
        }
        result.gradient = product.topRows(p).colwise() - gram_->col(p).head(p);
        if (request.gradient != Gradient::all) {
            Matrix chosen(count_of(request.columns), request.n_points());
            for (Index m = 0; m < chosen.cols(); ++m) {
                chosen.col(m) = gather(result.gradient.col(m), request.columns);
            }
            result.gradient = std::move(chosen);
        }
        return result;
    }

    static TrainingSet centred(TrainingSet set, const MomentSums& sums) {
        if (set.has_intercept) {
            set.shift = sums.mean().head(set.cols());
            set.response_shift = sums.mean()[set.cols()];
        }
        return set;
    }

    std::shared_ptr<const Matrix> gram_;
};

}  // namespace shrinkpath::detail
