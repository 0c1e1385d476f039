#pragma once

#include <vector>

#include "shrinkpath/absorbing/factors.hpp"
#include "shrinkpath/core/context.hpp"
#include "shrinkpath/families/family_table.hpp"
#include "shrinkpath/results/fields.hpp"

namespace shrinkpath {

/// The intercepts of one absorbed factor, by sorted label.
struct FactorIntercepts {
    Labels labels;
    /// In a Poisson model, a level in which y is always 0 has minus infinity.
    Vector values;
    /// A direction in which the values of all the factors can move without changing the fit.
    Vector slack;

    SHRINKPATH_FIELDS(labels, values, slack)
};

/// The intercepts of a model's absorbed factors, in the order in which those were given. The data
/// determine only their sums. So each factor but the largest has a mean of 0 over the rows.
struct Absorbed {
    Family family = Family::gaussian;
    std::vector<FactorIntercepts> factors;

    SHRINKPATH_FIELDS(family, factors)

    /// The mean, or else the link, of rows that have this `link` without their intercepts. It is
    /// NaN for an unknown level, and for levels that no chain of the model's rows connects.
    Vector predict(const VectorRef& link, const FactorLabels& labels, bool as_means = true) const;
};

/// The intercepts that fit some rows best, given their `link`: a model's prediction of that kind,
/// with the offset. `family` is the model's, and the `weights` may be empty.
Absorbed absorbed(Family family, const VectorRef& link, const VectorRef& y,
                  const FactorLabels& labels, const VectorRef& weights = Vector(),
                  const Execution& execution = {});

namespace detail {

/// Whether a fit uses each row, or drops it because the factors fit it perfectly.
Flags rows_in_use(const ResponseFamily& family, const VectorRef& y, const FactorLabels& labels,
                  const VectorRef& weights);

}  // namespace detail
}  // namespace shrinkpath
