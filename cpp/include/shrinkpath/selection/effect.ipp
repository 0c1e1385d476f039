#include "shrinkpath/core/body.hpp"
#include "shrinkpath/path/separation_error.hpp"
#include "shrinkpath/selection/adjustment.hpp"
#include "shrinkpath/selection/exposure_regression.hpp"
#include "shrinkpath/selection/one_step.hpp"

namespace shrinkpath {
namespace detail {

class EffectFit : Adjustment {
  public:
    EffectFit(const GivenRows& given, const Indices& exposure, const EffectOptions& options)
        : Adjustment(given, exposure, options) {
        for (const Index j : exposure_) {
            require(rows_.set.spread[j] > 0, "the exposure ", name_(j), " is constant",
                    rows_.counts.n_strata > 0 ? " within every stratum" : "",
                    ", so its effect cannot be estimated");
        }
    }

    /// To be called once.
    Effect result() {
        Effect effect;
        SelectionLasso lasso = lasso_for(factor_with(0));
        const FittedPoint outcome = select_for_outcome(lasso);
        advance(outcome);
        ExposureRegression regression =
            execute(options_, rows_.ordered().x.entries(),
                    [&](Context& context) { return ExposureRegression(rows_, eta_, context); });

        effect.adjusts_for_all = count_of(usable_) <= most_features_for_all() &&
                                 sizeof(double) * doubles_for_all() <= memory_limit();
        Indices others;
        for (const Index j : usable_) {
            if (!is_exposure(j) && (effect.adjusts_for_all || factor_[j] == 0)) others.push_back(j);
        }
        for (Index e = 0; !effect.adjusts_for_all && e < count_of(exposure_); ++e)
            others = merged(others, regression.select(exposure_[e], factor_with(infinity), lasso));
        for (const Index j : merged(outcome.support, others)) {
            if (!is_exposure(j)) effect.adjusted_for.push_back(j);
        }
        const double k = double(others.size());
        execute(options_, (rows_.ordered().x.entries() + k * k) * (k + 1), [&](Context& context) {
            // The exposures' fitted values are orthogonal to D, so they change no estimate, but
            // with them the jackknife sees an exposure that only one cluster has.
            const Matrix parts = regression.split(exposure_, others, context);
            const Indices own = first_indices(count_of(exposure_));
            OneStep step(rows_, errors_, Features(parts).detail_data(), {},
                         first_indices(parts.cols()), eta_, context);
            require_unexplained(step.information.hessian, regression.variances);
            step.find_dispersion(outcome.coef.size());
            effect.cov = step.covariance(own, !traits_.has_classes, effect);
            static_cast<Estimates&>(effect) = make_estimates(
                gather(coef_, exposure_) + step.change(own), effect.cov.diagonal(), step.df_of_t);
        });
        describe(lasso, effect);
        return effect;
    }

  private:
    bool is_exposure(Index j) const {
        return std::count(exposure_.begin(), exposure_.end(), j) > 0;
    }

    /// The penalty factors, with this one for the exposures.
    Vector factor_with(double own) const {
        Vector factor = factor_;
        for (const Index j : exposure_) factor[j] = own;
        return factor;
    }

    FittedPoint select_for_outcome(SelectionLasso& lasso) const {
        try {
            return lasso.fit(rows_.view(), rows_.family, factor_with(0));
        } catch (const SeparationError& error) {
            const auto found = std::find_first_of(error.columns.begin(), error.columns.end(),
                                                  exposure_.begin(), exposure_.end());
            if (found == error.columns.end()) throw;
            fail("the exposure ", name_(*found), " separates ", separated_groups(traits_),
                 error.columns.size() > 1 ? join(" (together: ", name_(error.columns), ")") : "",
                 ", so its effect has no finite estimate; a fit with Firth's correction and a few "
                 "chosen confounders has one");
        }
    }

    void require_unexplained(const Matrix& information, const Vector& variances) const {
        // Each exposure in turn is taken out of the later ones.
        Matrix left = information;
        for (Index e = 0; e < variances.size(); ++e) {
            require(left(e, e) > least_unexplained_share * variances[e],
                    "the other columns explain the exposure ", name_(exposure_[e]),
                    " wholly, so its effect cannot be told from theirs; exclude those that are "
                    "made from it");
            left -= Matrix(left.col(e).lazyProduct(left.row(e)) / left(e, e));
        }
    }
};

}  // namespace detail

SHRINKPATH_BODY Effect effect(const Features& x, const Survival& y, const Indices& exposure,
                              const EffectOptions& options) {
    const detail::SurvivalRows rows(x.detail_data(), y, options);
    return detail::EffectFit(rows.given, exposure, options).result();
}

SHRINKPATH_BODY Effect effect(const Features& x, const VectorRef& y, const LabelsRef& strata,
                              const Indices& exposure, const EffectOptions& options) {
    return detail::EffectFit(
               {x.detail_data(), y, options.weights, options.offset, strata, options.n_cases},
               exposure, options)
        .result();
}

}  // namespace shrinkpath
