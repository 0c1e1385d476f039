#pragma once

#include "shrinkpath/results/fields.hpp"
#include "shrinkpath/results/fit.hpp"
#include "shrinkpath/risk_sets/survival.hpp"

namespace shrinkpath {

/// The cumulative hazard of a row whose linear predictor is 0, as R's `survfit` has it.
struct Baseline {
    /// The strata's labels, sorted, or none. Stratum k has the times from `start[k]` on.
    Labels strata, start;
    /// The times of events, and the logarithm of the cumulative hazard at each.
    Vector times, log_hazard;
    /// Per stratum: the last time at which any row was at risk.
    Vector last_time;
    /// Of a fit that separates, times by rays: the lowest level of the events so far. The hazard is
    /// that of a row at this level. A lower row has none yet, and a higher one has had its event.
    Matrix levels = {};

    SHRINKPATH_FIELDS(strata, start, times, log_hazard, last_time, levels)

    /// Rows by times, for rows with these linear predictors and, if it has any, `of_rows` as their
    /// strata. It is NaN after a stratum's last time.
    Matrix survival(const detail::TableRef& link, const VectorRef& at, const Labels& of_rows = {},
                    const Execution& execution = {}) const;
};

/// From the training rows, and a model's predictions of them: those with `Prediction::link`, or a
/// fit's `hazard_link`.
Baseline baseline(const detail::TableRef& link, const Survival& y, const Vector& weights = {},
                  Ties ties = Ties::efron);

/// The linear predictors of a Cox fit, for `baseline` and `survival`. They are finite even if it
/// separates, and then have a further column for each ray along which it runs off.
Matrix hazard_link(const Fit& fit, const Features& x, const PredictOptions& options = {});

}  // namespace shrinkpath
