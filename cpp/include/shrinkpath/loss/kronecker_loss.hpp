#pragma once

#include "shrinkpath/loss/row_loss.hpp"
#include "shrinkpath/solver/kronecker_quadratic.hpp"

namespace shrinkpath::detail {

/// A loss with several linear predictors, on their `KroneckerColumns`. The arguments are those of
/// `RowLoss`.
class KroneckerLoss final : public RowLoss {
  public:
    KroneckerLoss(TrainingSet training, const RowSummary& summary, const Centring& centring,
                  const Observations* rows, const Plan& plan)
        : RowLoss(std::move(training), summary, centring, rows, plan),
          plan_(plan),
          shift_(centring.shift),
          outcome_shifts_(centring.outcome_shifts) {}

    /// A Gram matrix is one for each pair of predictors, and a point one product for each
    /// predictor.
    double model_cost(Index columns, Index) const override {
        if (plan_.models_by_rows(columns)) return 0;
        const KroneckerColumns layout = set().layout();
        const double p = double(layout.n_features), width = double(layout.n_predictors);
        const double k = std::min(p, 2 * double(columns) / width);
        constexpr double packing_per_entry = 10, response_per_predictor = 60, overstatement = 5;
        return overstatement * (width - 1) / 2 * (k * k / 2 + packing_per_entry * k) /
               (2 * p + response_per_predictor);
    }

    std::unique_ptr<Quadratic> quadratic(const Request& request, Evaluation& evaluation,
                                         const Vector& scale, Context& context) const override {
        if (!evaluation.curvature) return RowLoss::quadratic(request, evaluation, scale, context);
        return std::make_unique<KroneckerQuadratic>(
            lent_rows()->design, std::move(evaluation.curvature), scale / std::sqrt(set().weight),
            set().is_quadratic());
    }

    void unshift(Indices& support, Vector& coef, double&) const override {
        set().layout().move_intercepts(shift_, outcome_shifts_, support, coef);
    }

  private:
    const Plan& plan_;
    Vector shift_, outcome_shifts_;
};

}  // namespace shrinkpath::detail
