#include "shrinkpath/core/body.hpp"
#include "shrinkpath/path/separation_error.hpp"
#include "shrinkpath/selection/effect.hpp"
#include "shrinkpath/selection/one_step.hpp"

namespace shrinkpath {
namespace detail {

class EffectFit {
  public:
    EffectFit(const GivenRows& given, const Indices& exposure, const EffectOptions& options)
        : options_(options),
          rows_(given, options),
          traits_(rows_.family->traits),
          errors_({options.weight_type, options.dispersion, options.small_sample, false,
                   options.cluster.size() > 0},
                  traits_, rows_.summary),
          name_(given.x.name),
          exposure_(exposure),
          factor_(options.penalty_factor.size() > 0 ? options.penalty_factor
                                                    : Vector::Ones(given.x.cols())) {
        check_exposure();
        require(options.dispersion != Dispersion::pearson || !traits_.has_classes ||
                    rows_.summary.weighting.has_fraction_in_y,
                "dispersion cannot be estimated from outcomes of 0 and 1");
    }

    /// To be called once.
    Effect result() {
        static_cast<DataCounts&>(effect_) = rows_.counts;
        effect_.family = rows_.kind;
        FoldOptions folding{options_.n_folds, options_.seed, rows_.cluster, {}, {}};
        folding.patience = options_.patience;
        SelectionLasso lasso(rows_, folding, has_candidates_);
        const FittedPoint outcome = select_for_outcome(lasso);
        RowMatrix coef = RowMatrix::Zero(1, factor_.size());
        for (Index c = 0; c < outcome.coef.size(); ++c)
            coef(0, outcome.support[c]) = outcome.coef[c];
        ExposureRegression regression = run([&](Context& context) {
            eta_ = linear_predictor(rows_.view().x, coef, Vector::Constant(1, outcome.intercept),
                                    rows_.view().offset, context);
            return ExposureRegression(rows_, eta_, context);
        });

        effect_.weight_type = errors_.weight_type();
        effect_.adjusts_for_all = can_adjust_for_all();
        Indices others = effect_.adjusts_for_all ? usable_ : forced_;
        for (Index e = 0; !effect_.adjusts_for_all && e < count_of(exposure_); ++e)
            others = merged(others, regression.select(exposure_[e], factor_with(infinity), lasso));
        for (const Index j : merged(outcome.support, others)) {
            if (!is_exposure(j)) effect_.adjusted_for.push_back(j);
        }
        const double k = double(others.size());
        execute(options_, (rows_.ordered().x.entries() + k * k) * (k + 1), [&](Context& context) {
            const Matrix parts = regression.split(exposure_, others, context);
            const OneStep step(rows_, parts, eta_, context);
            const Information information = step.information(errors_);
            require_unexplained(information.hessian, regression.variances);
            step.estimate(information, errors_, gather(coef.row(0).transpose(), exposure_),
                          outcome.coef.size(), effect_);
        });
        effect_.n_folds = lasso.n_folds;
        effect_.converged = lasso.converged;
        effect_.left_out = std::move(lasso.left_out);
        return std::move(effect_);
    }

  private:
    /// An exposure is explained if no more than this share of its variance is left, which is
    /// clear of the rounding of a least-squares fit.
    static constexpr double least_unexplained_share = 1e-9;

    template <class Work>
    std::invoke_result_t<Work, Context&> run(const Work& work) const {
        return execute(options_, rows_.ordered().x.entries(), work);
    }

    bool is_exposure(Index j) const {
        return std::count(exposure_.begin(), exposure_.end(), j) > 0;
    }

    void check_exposure() {
        const Index p = rows_.set.cols();
        require(factor_.size() == p, "penalty_factor has ", factor_.size(), " values but X has ", p,
                " columns");
        require((factor_.array() >= 0).all(), "penalty_factor must not be negative or missing");
        require(!exposure_.empty(), "exposure must name at least one column");
        require(sorted_unique(exposure_).size() == exposure_.size(),
                "exposure lists a column twice");
        for (const Index j : exposure_) {
            require(j >= 0 && j < p, "exposure has column ", j, ", but X has ", p, " columns");
            require(factor_[j] < infinity, "penalty_factor excludes the exposure ", name_(j));
            require(rows_.set.spread[j] > 0, "the exposure ", name_(j), " is constant",
                    rows_.counts.n_strata > 0 ? " within every stratum" : "",
                    ", so its effect cannot be estimated");
        }
        for (Index j = 0; j < p; ++j) {
            if (rows_.set.spread[j] == 0 || is_exposure(j)) continue;
            if (factor_[j] < infinity) usable_.push_back(j);
            if (factor_[j] == 0) forced_.push_back(j);
            has_candidates_ |= factor_[j] > 0 && factor_[j] < infinity;
        }
    }

    /// With at most half as many features as rows, the full projection costs little precision.
    bool can_adjust_for_all() const {
        constexpr double matrices = 6;
        const double k = double(usable_.size() + exposure_.size());
        return 2 * k <= double(rows_.counts.n_obs - rows_.counts.n_strata) &&
               matrices * sizeof(double) * k * k <= memory_limit();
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

    const EffectOptions& options_;
    SelectionRows rows_;
    const FamilyTraits& traits_;
    ErrorModel errors_;
    ColumnNames name_;
    Indices exposure_;
    /// The other columns that vary and are not excluded, and those of them that are not penalised.
    Indices usable_, forced_;
    Vector factor_;
    bool has_candidates_ = false;
    /// Step 1's linear predictor.
    Vector eta_;
    Effect effect_;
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
