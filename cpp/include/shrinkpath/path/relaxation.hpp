#pragma once

// The relaxed lasso of Meinshausen (2007), in the form that glmnet has: each point of a path is
// mixed with the unpenalised refit of its support.

#include "shrinkpath/path/driver.hpp"

namespace shrinkpath::detail {

/// One penalty's finished `paths`, for each share in the options' `relax`. Those with a share above
/// 0 all end where the first of their training sets has no refit.
std::vector<PenaltyRecords> relax_paths(const PenaltyRecords& paths, const LossMaker& make_loss,
                                        const SharedPassMaker& make_pass, const Settings& settings,
                                        double operations, Context& context);

}  // namespace shrinkpath::detail
