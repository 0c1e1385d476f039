#pragma once

#include "shrinkpath/results/fields.hpp"
#include "shrinkpath/results/fit.hpp"
#include "shrinkpath/results/hazard_errors.hpp"
#include "shrinkpath/risk_sets/survival.hpp"

namespace shrinkpath {

/// The ends of pointwise intervals, as rows by times.
struct Band {
    Matrix lower, upper;
};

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
    /// The times at which a row enters or leaves, and the number at risk just before each. Stratum
    /// k has those from `count_start[k]` on.
    Labels count_start = {};
    Vector count_times = {}, counts = {};
    /// Only that of an unpenalised fit has any.
    detail::HazardErrors detail_errors = {};

    SHRINKPATH_FIELDS(strata, start, times, log_hazard, last_time, levels, count_start, count_times,
                      counts, detail_errors)

    /// Rows by times, for rows with these linear predictors and, if it has any, `of_rows` as their
    /// strata. It is NaN after a stratum's last time.
    Matrix cumulative_hazard(const detail::TableRef& link, const VectorRef& at,
                             const Labels& of_rows = {}, const Execution& execution = {}) const;

    Matrix survival(const detail::TableRef& link, const VectorRef& at, const Labels& of_rows = {},
                    const Execution& execution = {}) const;

    /// One less the survival. With a cause, that is its cumulative incidence.
    Matrix risk(const detail::TableRef& link, const VectorRef& at, const Labels& of_rows = {},
                const Execution& execution = {}) const;

    /// That of the survival of the rows x, whose `hazard_link` is `link`. It is made on the scale
    /// of log(-log), by default at the fit's level. It is NaN where no event has yet informed it.
    Band interval(const Features& x, const detail::TableRef& link, const VectorRef& at,
                  const Labels& of_rows = {}, std::optional<double> at_level = {},
                  const Execution& execution = {}) const;

    /// Strata by times: the rows that are still followed, and have had no event of any cause.
    Matrix at_risk(const VectorRef& at) const;
};

/// From the training rows, and a model's predictions of them: those with `Prediction::link`, or a
/// fit's `hazard_link`. Only frequency weights enter the numbers at risk.
Baseline baseline(const detail::TableRef& link, const Survival& y, const Vector& weights = {},
                  Ties ties = Ties::efron, WeightType weight_type = WeightType::automatic);

/// That of an unpenalised fit, which also has intervals. The rows and `options` must be the fit's.
Baseline baseline(const Fit& fit, const Features& x, const Survival& y,
                  const MeanOptions& options = {});

/// The linear predictors of a Cox fit, for `baseline` and `survival`. They are finite even if it
/// separates, and then have a further column for each ray along which it runs off.
Matrix hazard_link(const Fit& fit, const Features& x, const PredictOptions& options = {});

namespace detail {

Matrix hazard_link_of(const Coefficients& fit, const FeatureData& x, const Vector& offset,
                      const Execution& execution);

}  // namespace detail
}  // namespace shrinkpath
