#include "shrinkpath/core/body.hpp"
#include "shrinkpath/path/separation_error.hpp"
#include "shrinkpath/results/coefficients.hpp"
#include "shrinkpath/results/distributions.hpp"
#include "shrinkpath/selection/absorbed_as_offset.hpp"
#include "shrinkpath/selection/adjustment.hpp"
#include "shrinkpath/selection/exposure_regression.hpp"
#include "shrinkpath/selection/one_step.hpp"
#include "shrinkpath/selection/small_confounders.hpp"
#include "shrinkpath/selection/two_way_step.hpp"

namespace shrinkpath {
namespace detail {

class EffectFit : Adjustment {
  public:
    EffectFit(const GivenRows& given, const Indices& exposure, const EffectOptions& options)
        : Adjustment(given, exposure, options) {
        for (const Index j : exposure_) {
            require(rows_.set.sd[j] > 0, "the exposure ", name_(j), " is constant",
                    rows_.counts.n_strata > 0 ? " within every stratum"
                    : traits_.absorbs         ? " once the factors are absorbed"
                                              : "",
                    ", so its effect cannot be estimated");
        }
    }

    /// To be called once.
    Effect result() {
        Effect effect;
        SelectionLasso lasso = lasso_for(factor_with(0));
        const FittedPoint outcome = select_for_outcome(lasso);
        advance(outcome);
        const WorkingModel model =
            execute(options_, rows_.ordered().x.entries(),
                    [&](Context& context) { return WorkingModel(rows_, eta_, context); });
        ExposureRegression regression(rows_, model, eta_);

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
        const ExposureParts found{exposure_, gather(coef_, exposure_)};
        Vector design_effects;
        execute(options_, (rows_.ordered().x.entries() + k * k) * (k + 1), [&](Context& context) {
            // The exposures' fitted values are orthogonal to D, so they change no estimate, but
            // with them the jackknife sees an exposure that only one cluster has.
            const Matrix parts = regression.split(exposure_, others, context);
            const Indices own = first_indices(count_of(exposure_));
            OneStep step(rows_, errors_, Features(parts).detail_data(), {},
                         first_indices(parts.cols()), eta_, context);
            require_unexplained(step.information.hessian, regression.variances);
            step.find_dispersion(outcome.coef.size());
            // The lasso has fitted away a part of the residuals, beyond what the jackknife
            // restores.
            const double left = errors_.n_free_rows() - double(count_of(own) + rows_.has_intercept);
            StepErrors errors =
                errors_of_step(step, errors_, own, std::max(left / step.df, 1.0), effect, context);
            static_cast<Estimates&>(effect) =
                make_estimates(found.coef + step.change(own), errors.cov.diagonal(), errors.df);
            effect.cov = std::move(errors.cov);
            design_effects = effect.cov.diagonal().cwiseQuotient(step.inverse_information(own)) /
                             (step.pearson_dispersion() * errors_.mean_weight());
        });
        if (!effect.adjusts_for_all) {
            if (const auto second = fit_mixed_model(model, found))
                take_hull(*second, design_effects, effect);
        }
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

    std::optional<MixedModel::Regression> fit_mixed_model(const WorkingModel& model,
                                                          const ExposureParts& parts) const {
        Indices forced, candidates;
        for (const Index j : usable_) {
            if (!is_exposure(j)) (factor_[j] == 0 ? forced : candidates).push_back(j);
        }
        const double size = double(std::min(eta_.size(), count_of(candidates)));
        if (size == 0 || size > most_for_mixed_model) return {};
        const double operations = (rows_.ordered().x.entries() + size * size) * size;
        return execute(options_, operations, [&](Context& context) {
            std::optional<AbsorbedAsOffset> plain;
            if (traits_.absorbs) plain.emplace(rows_, model, eta_, coef_, options_, context);
            return SmallConfounders(plain ? *plain->rows : rows_, plain ? *plain->working : model,
                                    plain ? plain->eta : eta_, errors_.has_copies(), context)
                .fit(parts, forced, candidates, errors_.n_free_rows());
        });
    }

    /// The mixed model knows nothing of clusters, sampling weights or unequal variances. So its
    /// variances grow by the `design_effects`, the factors by which those raised the one step's,
    /// and it has no more degrees of freedom than that.
    static void take_hull(const MixedModel::Regression& found, const Vector& design_effects,
                          Effect& effect) {
        const Index m = found.coef.size();
        const Vector factors = (design_effects.array() > 1).select(design_effects.cwiseSqrt(), 1);
        effect.mixed_model_cov = factors.asDiagonal() * found.cov * factors.asDiagonal();
        const Estimates second = make_estimates(found.coef, effect.mixed_model_cov.diagonal(),
                                                Vector(effect.df.cwiseMin(found.df)));
        effect.interval_kinds.assign(m, IntervalKind::hull);
        effect.interval_parts.resize(m, 3);
        effect.interval_parts << second.coef, second.se, second.df;
        // The hull leaves out 0 only if both intervals do, and on the same side.
        for (Index e = 0; e < m; ++e) {
            const bool agree = effect.coef[e] * second.coef[e] > 0;
            effect.p_value[e] = std::max(effect.p_value[e], agree ? second.p_value[e] : 1);
        }
    }

    FittedPoint select_for_outcome(SelectionLasso& lasso) const {
        try {
            return lasso.fit(rows_.view(), rows_.family, factor_with(0));
        } catch (const SeparationError& error) {
            const auto found = std::find_first_of(error.columns.begin(), error.columns.end(),
                                                  exposure_.begin(), exposure_.end());
            if (found == error.columns.end()) throw;
            fail("the exposure ", name_(*found), " separates ", traits_.separated_groups,
                 error.columns.size() > 1 ? join(" (together: ", name_(error.columns), ")") : "",
                 ", so its effect has no finite estimate; a fit with Firth's correction",
                 traits_.absorbs ? ", strata in place of the absorbed factors," : "",
                 " and a few chosen confounders has one");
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
    detail::require(options.absorb.empty(),
                    "a Cox model cannot absorb factors; make them its strata");
    const detail::SurvivalRows rows(x.detail_data(), y, options);
    return detail::EffectFit(rows.given, exposure, options).result();
}

SHRINKPATH_BODY Effect effect(const Features& x, const VectorRef& y, const LabelsRef& strata,
                              const Indices& exposure, const EffectOptions& options) {
    return detail::EffectFit({x.detail_data(), y, options.weights, options.offset, strata,
                              options.n_cases, &options.absorb},
                             exposure, options)
        .result();
}

}  // namespace shrinkpath
