#include "shrinkpath/core/body.hpp"
#include "shrinkpath/results/coefficients.hpp"
#include "shrinkpath/results/distributions.hpp"
#include "shrinkpath/selection/adjustment.hpp"
#include "shrinkpath/selection/scan.hpp"
#include "shrinkpath/selection/two_way_step.hpp"

namespace shrinkpath {
namespace detail {

class ScanFit : Adjustment {
  public:
    ScanFit(const GivenRows& given, const Indices& exposures, const EffectOptions& options)
        : Adjustment(given, exposures.empty() ? not_excluded(given.x.cols(), options) : exposures,
                     options) {
        // In risk sets H depends on the outcomes, which inflates an effect by about a third of the
        // features per event.
        constexpr Index events_per_feature = 10;
        const Index most = traits_.is_partial ? rows_.counts.n_events / events_per_feature
                                              : most_features_for_all();
        require(count_of(usable_) <= most, "scan adjusts for all ", usable_.size(),
                " features at once, and ", traits_.is_partial ? "these events" : "these rows",
                " allow only ", most, "; exclude the rarest, or use effect for each exposure");
        require_memory(doubles_for_all(), "the information of all columns",
                       "exclude the rarest, or use effect for each exposure");
        for (Index e = 0; e < count_of(exposure_); ++e) {
            if (rows_.set.sd[exposure_[e]] == 0) continue;
            varying_.push_back(e);
            targets_.push_back(position_in(usable_, exposure_[e]));
        }
        require(!targets_.empty(), "every exposure is constant",
                rows_.counts.n_strata > 0 ? " within every stratum"
                : traits_.absorbs         ? " once the factors are absorbed"
                                          : "");
    }

    /// To be called once.
    Scan result() {
        SelectionLasso lasso = lasso_for(factor_);
        const FittedPoint outcome = lasso.fit(rows_.view(), rows_.family, factor_);
        advance(outcome);
        // The dispersion is the lasso's, since the later move is chosen to fit these very rows.
        std::optional<double> dispersion;
        const auto with_step = [&](const auto& use) {
            const double k = double(usable_.size());
            return execute(options_, (rows_.ordered().x.entries() + k * k) * k,
                           [&](Context& context) {
                               OneStep step(rows_, errors_, rows_.view().x, rows_.centring, usable_,
                                            eta_, context);
                               step.find_dispersion(outcome.coef.size());
                               return use(step, context);
                           });
        };
        Scan scan;
        Vector most_score;
        with_step([&](OneStep& step, Context& context) {
            dispersion = step.dispersion;
            most_score = scores_to_reach(step);
            if (!most_score.array().isFinite().any()) estimate(step, scan, context);
        });
        if (most_score.array().isFinite().any()) {
            advance(lasso.fit_within(rows_from_here(), most_score));
            with_step([&](OneStep& step, Context& context) {
                step.dispersion = dispersion;
                estimate(step, scan, context);
            });
        }
        scan.q_value = q_values(scan.p_value);
        describe(lasso, scan);
        return scan;
    }

  private:
    /// In standard errors: an estimate too far from 0 or from the lasso to trust, and how much of
    /// its step may be left. What is left keeps an exposure that separates finite, as Firth's half
    /// an event does.
    static constexpr double standing_out = 2, short_step = 0.5;

    static Indices not_excluded(Index p, const EffectOptions& options) {
        Indices columns;
        for (Index j = 0; j < p; ++j) {
            if (j >= options.penalty_factor.size() || options.penalty_factor[j] != infinity)
                columns.push_back(j);
        }
        return columns;
    }

    /// Per column: the score at which its step is short, or infinity if it need not move.
    Vector scores_to_reach(const OneStep& step) const {
        Vector most = Vector::Constant(factor_.size(), infinity);
        const Vector change = step.change(targets_), inverse = step.inverse_information(targets_);
        for (Index t = 0; !traits_.is_quadratic && t < change.size(); ++t) {
            const double se =
                std::sqrt(step.dispersion.value_or(1) * errors_.mean_weight() * inverse[t]);
            const Index j = usable_[targets_[t]];
            if (!step.is_aliased[targets_[t]] &&
                std::max(std::abs(change[t]), std::abs(coef_[j] + change[t])) > standing_out * se)
                most[j] = short_step * se / inverse[t];
        }
        return most;
    }

    void estimate(const OneStep& step, Scan& scan, Context& context) const {
        const Vector change = step.change(targets_);
        // The jackknife divides by (1 - h)^2, as if all the columns had been fitted. Of the mean
        // leverage h, only what the lasso did fit is to be restored.
        const double n = errors_.n_free_rows(), left = 1 - double(step.root().rows()) / n;
        StepErrors errors =
            errors_of_step(step, errors_, targets_, square(left) * n / step.df, scan, context);
        // A rare exposure may have had no event, and its residuals are then all tiny.
        if (scan.has_sandwich && traits_.can_separate &&
            errors_.weight_type() != WeightType::sampling)
            errors.raise_to_floor();
        Vector values = Vector::Constant(count_of(exposure_), not_a_number), variances = values,
               df = Vector::Constant(values.size(), infinity);
        for (Index t = 0; t < change.size(); ++t) {
            if (step.is_aliased[targets_[t]]) continue;
            values[varying_[t]] = coef_[usable_[targets_[t]]] + change[t];
            variances[varying_[t]] = errors.cov(t, t);
            df[varying_[t]] = errors.df[t];
        }
        static_cast<Estimates&>(scan) = make_estimates(values, variances, df);
        if (traits_.has_trials) confirm_discoveries(step, scan, context);
    }

    /// Wald's p-value is far too small for a rare exposure whose few events came early or all at
    /// once. So one that could be a discovery takes the likelihood ratio's, if that is larger. The
    /// ratio is divided by the variance's own factor over H^-1 (Rao and Scott's correction).
    void confirm_discoveries(const OneStep& step, Scan& scan, Context& context) const {
        constexpr double largest_p = 0.05;
        const Vector inverse = step.inverse_information(targets_);
        const double operations = rows_.ordered().x.entries() * double(inverse.size());
        parallel_for(context, inverse.size(), operations, [&](Index t) {
            const Index e = varying_[t];
            if (!(scan.p_value[e] <= largest_p)) return;
            const double ratio =
                step.likelihood_ratio(targets_[t], coef_[usable_[targets_[t]]], scan.coef[e]);
            const double statistic = ratio * inverse[t] / square(scan.se[e]);
            scan.p_value[e] = std::max(scan.p_value[e], f_tail(statistic, 1, scan.df[e]));
        });
    }

    /// Of m p-values in rising order, the q of the i-th is the least m p_k / k for k >= i.
    static Vector q_values(const Vector& p) {
        Indices order;
        for (Index e = 0; e < p.size(); ++e) {
            if (!std::isnan(p[e])) order.push_back(e);
        }
        std::sort(order.begin(), order.end(), [&](Index a, Index b) { return p[a] < p[b]; });
        Vector q = p;
        double least = 1;
        for (Index k = count_of(order); k > 0; --k) {
            q[order[k - 1]] = least =
                std::min(least, double(order.size()) * p[order[k - 1]] / double(k));
        }
        return q;
    }

    /// The exposures that vary: their places among the exposures, and among the usable columns.
    Indices varying_, targets_;
};

}  // namespace detail

SHRINKPATH_BODY Scan scan(const Features& x, const Survival& y, const Indices& exposures,
                          const EffectOptions& options) {
    detail::require(options.absorb.empty(),
                    "a Cox model cannot absorb factors; make them its strata");
    const detail::SurvivalRows rows(x.detail_data(), y, options);
    return detail::ScanFit(rows.given, exposures, options).result();
}

SHRINKPATH_BODY Scan scan(const Features& x, const VectorRef& y, const LabelsRef& strata,
                          const Indices& exposures, const EffectOptions& options) {
    return detail::ScanFit({x.detail_data(), y, options.weights, options.offset, strata,
                            options.n_cases, &options.absorb},
                           exposures, options)
        .result();
}

}  // namespace shrinkpath
