#pragma once

#include "shrinkpath/data/survival.hpp"

namespace shrinkpath {

/// The cumulative hazard of a row whose linear predictor is 0, as R's `survfit` has it.
struct Baseline {
    /// The strata's labels, sorted, or none. Stratum k has the times from `start[k]` on.
    Labels strata, start;
    /// The times of events, and the logarithm of the cumulative hazard at each.
    Vector times, log_hazard;
    /// Per stratum: the last time at which any row was at risk.
    Vector last_time;

    /// Rows by times, for rows with these linear predictors and, if it has any, `of_rows` as their
    /// strata. It is NaN after a stratum's last time.
    Matrix survival(const VectorRef& link, const VectorRef& at, const Labels& of_rows = {}) const;
};

/// From the training rows, and a model's predictions of them with `Prediction::link`.
Baseline baseline(const VectorRef& link, const Survival& y, const Vector& weights = {},
                  Ties ties = Ties::efron);

}  // namespace shrinkpath
