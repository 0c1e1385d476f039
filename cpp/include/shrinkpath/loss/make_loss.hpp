#pragma once

#include "shrinkpath/loss/loss.hpp"

namespace shrinkpath::detail {

/// The loss on a training set, by the route of the `plan`. `rows` are null unless their source
/// lends them. They and the plan must outlive it.
std::unique_ptr<const Loss> make_loss(TrainingSet set, RowSummary summary, const Centring& centring,
                                      const Observations* rows, const Plan& plan);

/// All three must outlive the pass.
SharedPass make_row_pass(const Observations& rows, const ResponseFamily& family, const Plan& plan);

}  // namespace shrinkpath::detail
