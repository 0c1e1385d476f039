#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/loss/information.hpp"

// Covariances of some coefficients and then the intercept, whose part is 0 if there is none.
namespace shrinkpath::detail {

/// The lower triangular R for which R' R is the inverse of the information.
Matrix inverse_root(const Matrix& information, bool has_intercept, Context& context);

/// The inverse of the information or, where it has scores, the sandwich.
Matrix covariance_of(const Information& information, bool has_intercept, Context& context);

}  // namespace shrinkpath::detail
