#include "shrinkpath/core/body.hpp"
#include "shrinkpath/loss/joint_moment_loss.hpp"
#include "shrinkpath/loss/kronecker_loss.hpp"
#include "shrinkpath/loss/make_loss.hpp"
#include "shrinkpath/loss/moment_loss.hpp"
#include "shrinkpath/loss/row_pass.hpp"
#include "shrinkpath/loss/sparse_moment_loss.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY std::unique_ptr<const Loss> make_loss(TrainingSet set, RowSummary summary,
                                                      const Centring& centring,
                                                      const Observations* rows, const Plan& plan) {
    if (plan.from_moments && set.n_predictors > 1)
        return std::make_unique<JointMomentLoss>(std::move(set), std::move(summary));
    if (plan.from_moments)
        return std::make_unique<MomentLoss>(std::move(set), std::move(summary.sums));
    if (plan.sparse_gram && set.is_quadratic())
        return std::make_unique<SparseMomentLoss>(std::move(set), summary, centring, rows, plan);
    if (set.n_predictors > 1)
        return std::make_unique<KroneckerLoss>(std::move(set), summary, centring, rows, plan);
    return std::make_unique<RowLoss>(std::move(set), summary, centring, rows, plan);
}

SHRINKPATH_BODY SharedPass make_row_pass(const Observations& rows, const ResponseFamily& family,
                                         const Plan& plan) {
    return [pass = std::make_shared<RowPass>(rows, family, plan)](
               const auto& requests, Context& context) { return pass->run(requests, context); };
}

}  // namespace shrinkpath::detail
