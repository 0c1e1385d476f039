#pragma once

#include "shrinkpath/inference/model_rows.hpp"
#include "shrinkpath/inference/profile_likelihood.hpp"
#include "shrinkpath/results/distributions.hpp"
#include "shrinkpath/results/fit.hpp"

namespace shrinkpath::detail {

/// Gives coefficients of a fit the interval and the p-value of their profile likelihood.
class ProfileIntervals {
  public:
    /// `columns` are those that were estimated, and `sides` is from `sides_of_separation`. `df` is
    /// that of Student's t. All must outlive it.
    ProfileIntervals(Fit& fit, Likelihood& likelihood, const UnpenalisedFit& best,
                     const ModelRows& rows, const Indices& columns, const Vector& sides, double df)
        : fit_(fit),
          likelihood_(likelihood),
          best_(best),
          rows_(rows),
          set_(rows.set()),
          columns_(columns),
          sides_(sides),
          df_(df) {}

    void find(Index j) {
        if (std::isnan(fit_.coef[j])) {
            fit_.profile_limits.row(j) << -infinity, infinity;
            return;
        }
        const double critical = critical_value(fit_.level, df_),
                     scale = likelihood_.coordinates().scale()[j];
        ProfileLikelihood profile(likelihood_, *best_.point(), j, start_of_profile(j),
                                  fit_.se[j] / scale, fit_.dispersion);
        for (const int side : {-1, 1})
            fit_.profile_limits(j, side > 0) = fit_.coef[j] == side * infinity
                                                   ? fit_.coef[j]
                                                   : scale * profile.limit(side, critical);
        fit_.p_value[j] = f_tail(profile.statistic_at_zero(), 1, df_);
    }

  private:
    /// How the best of the other coordinates move with that of column j.
    Vector trace_of(Index j) const {
        const Index p = set_.cols();
        const Matrix& cov = fit_.detail_data.cov;
        const Vector& scale = likelihood_.coordinates().scale();
        const Vector change = cov.col(j) * (scale[j] / cov(j, j));
        Vector trace = Vector::Zero(p + 1);
        trace(columns_) = change(columns_).cwiseQuotient(scale(columns_));
        if (set_.solves_intercept)
            trace[p] = change[p] + dot(Vector(change.head(p)), Vector(set_.center + set_.shift));
        const Index width = set_.n_features();
        for (const Index own : set_.intercept_columns())
            trace[own] +=
                dot(&change[own - width], rows_.centring.shift.data(), rows_.centring.shift.size());
        return trace;
    }

    /// Coordinates are centred, except those of classes.
    Vector about_mean(Index j) const {
        Vector direction = Vector::Unit(set_.cols() + 1, j);
        if (set_.n_predictors == 1 || !rows_.model.intercept) return direction;
        const Index feature = set_.layout().feature_of(j);
        direction[j - feature + set_.n_features()] =
            (rows_.centring.shift[feature] - rows_.means[feature]) / set_.sd[j];
        return direction;
    }

    /// If only columns that separate alone are unbounded, the others are at a finite maximum while
    /// those are held far out. That saves each fit of a profile their long way there.
    ProfileStart start_of_profile(Index j) const {
        ProfileStart start{best_.point()->b, trace_of(j), columns_, best_.converged(),
                           about_mean(j)};
        const Indices alone = nonzeros_of(sides_);
        if (start.is_finite || alone.empty() ||
            (fit_.se.array() == infinity).count() != count_of(alone))
            return start;
        const auto moving = [&](Index column) {
            Vector direction = Vector::Unit(set_.cols() + 1, column);
            if (set_.solves_intercept)
                direction[set_.cols()] = set_.center[column] / set_.sd[column];
            return direction;
        };
        constexpr double far_out = 40;  // per standard deviation
        for (const Index other : alone) {
            if (other != j)
                start.point +=
                    sides_[other] * std::max(far_out, std::abs(start.point[other])) * moving(other);
            start.free.erase(std::find(start.free.begin(), start.free.end(), other));
        }
        if (sides_[j] != 0) start.trace = moving(j);
        start.is_finite = true;
        return start;
    }

    Fit& fit_;
    Likelihood& likelihood_;
    const UnpenalisedFit& best_;
    const ModelRows& rows_;
    const TrainingSet& set_;
    const Indices& columns_;
    const Vector& sides_;
    double df_;
};

}  // namespace shrinkpath::detail
