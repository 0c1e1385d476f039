#pragma once

#include "shrinkpath/loss/loss.hpp"
#include "shrinkpath/matrices/panel.hpp"
#include "shrinkpath/solver/joint_quadratic.hpp"

namespace shrinkpath::detail {

/// The squared errors of several outcomes from moments alone, on their `KroneckerColumns`. With
/// intercepts, X and Y are centred, so the ones are orthogonal to both and their coefficients stay
/// 0.
class JointMomentLoss final : public Loss {
  public:
    JointMomentLoss(TrainingSet training, RowSummary summary)
        : Loss(std::move(training)),
          layout_(set().layout()),
          x_mean_(summary.sums.mean().head(layout_.n_features)),
          y_mean_(summary.outcomes.mean()),
          cross_(Vector::Zero(layout_.count() + 1)),
          squares_(summary.outcomes.squares.sum()) {
        const Index p = layout_.n_features;
        MomentSums& sums = summary.sums;
        auto cross = cross_.head(layout_.count()).reshaped(p + 1, layout_.n_predictors).topRows(p);
        cross = summary.outcomes.cross;
        if (set().sd[p] == 0) {
            sums.add_outer(sums.weight, sums.mean());
            for (Index k = 0; k < cross.cols(); ++k)
                cross.col(k) += sums.weight * y_mean_[k] * x_mean_;
            squares_ += sums.weight * y_mean_.squaredNorm();
            x_mean_.setZero();
            y_mean_.setZero();
        }
        sums.cross.row(p).setZero();
        sums.cross(p, p) = sums.weight;
        mirror_lower(sums.cross);
        gram_ = std::make_shared<const Matrix>(std::move(sums.cross));
    }

    Evaluator evaluator() const override {
        const auto products = std::make_shared<JointQuadratic>(gram_, layout_.n_predictors,
                                                               Vector::Ones(cross_.size()));
        return [this, products](const Request& request, Context& context) {
            return evaluate(request, *products, context);
        };
    }

    double model_cost(Index, Index) const override { return 0; }

    std::unique_ptr<Quadratic> quadratic(const Request&, Evaluation&, const Vector& scale,
                                         Context&) const override {
        return std::make_unique<JointQuadratic>(gram_, layout_.n_predictors,
                                                scale / std::sqrt(set().weight));
    }

    void unshift(Indices& support, Vector& coef, double&) const override {
        layout_.move_intercepts(x_mean_, y_mean_, support, coef);
    }

  private:
    Evaluation evaluate(const Request& request, Quadratic& products, Context& context) const {
        const bool is_all = request.gradient == Gradient::all;
        Evaluation result;
        result.gradient.resize(is_all ? layout_.count() : count_of(request.columns),
                               request.n_points());
        for (Index m = 0; m < request.n_points(); ++m) {
            Vector gradient = -cross_;
            products.push(request.columns, request.coef.col(m).data(), gradient.data(), context);
            double squares = squares_;
            for (Index c = 0; c < count_of(request.columns); ++c) {
                const Index j = request.columns[c];
                squares += request.coef(c, m) * (gradient[j] - cross_[j]);
                if (!is_all) result.gradient(c, m) = gradient[j];
            }
            if (is_all) result.gradient.col(m) = gradient.head(layout_.count());
            result.sums.push_back(
                {squares / 2, 0, std::max(squares, 0.0) / double(layout_.n_predictors)});
        }
        return result;
    }

    KroneckerColumns layout_;
    /// What was taken off X and Y; X'Y with an entry per coordinate; and the sum of all Y^2.
    Vector x_mean_, y_mean_, cross_;
    double squares_;
    std::shared_ptr<const Matrix> gram_;
};

}  // namespace shrinkpath::detail
