#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/core/types.hpp"

// Covariances of some coefficients and then the intercept, whose part is 0 if there is none.
namespace shrinkpath::detail {

/// The lower triangular R for which R' R is the inverse of the information.
Matrix inverse_root(const Matrix& information, bool has_intercept, Context& context);

/// R' middle R, or without a middle R' R.
Matrix covariance_from(const Matrix& root, const Matrix& middle, Context& context);

/// The directions R' v for the columns v of `whitened`. An entry is 0 where the
/// direction is no more than `least_share` of that coefficient's standard error.
Matrix directions_from(const Matrix& root, const Matrix& whitened, double least_share,
                       Context& context);

}  // namespace shrinkpath::detail
