#include "shrinkpath/core/body.hpp"
#include "shrinkpath/inference/covariance.hpp"
#include "shrinkpath/path/separation_error.hpp"
#include "shrinkpath/selection/effect.hpp"
#include "shrinkpath/selection/exposure_regression.hpp"

namespace shrinkpath {
namespace detail {

class EffectFit {
  public:
    EffectFit(const GivenRows& given, const Indices& exposure, const EffectOptions& options)
        : options_(options),
          rows_(given, options),
          traits_(rows_.family->traits),
          name_(given.x.name),
          exposure_(exposure),
          factor_(options.penalty_factor.size() > 0 ? options.penalty_factor
                                                    : Vector::Ones(given.x.cols())) {
        check_exposure();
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

        std::vector<Indices> selected;
        Indices columns = outcome.support;
        for (const Index j : exposure_) {
            selected.push_back(merged(regression.select(j, factor_with(infinity), lasso), forced_));
            columns = merged(columns, selected.back());
        }
        for (const Index j : columns) {
            if (!is_exposure(j)) effect_.adjusted_for.push_back(j);
        }
        run([&](Context& context) {
            const Matrix residuals = regression.residuals(exposure_, selected, context);
            take_one_step(residuals, regression.variances,
                          gather(coef.row(0).transpose(), exposure_), outcome.coef.size(), context);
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
                    traits_.couples_rows ? " within every stratum" : "",
                    ", so its effect cannot be estimated");
        }
        for (Index j = 0; j < p; ++j) {
            if (rows_.set.spread[j] == 0 || is_exposure(j)) continue;
            if (factor_[j] == 0) forced_.push_back(j);
            has_candidates_ |= factor_[j] > 0 && factor_[j] < infinity;
        }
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

    void take_one_step(const Matrix& residuals, const Vector& variances, const Vector& start,
                       Index n_nonzero, Context& context) {
        const Index m = residuals.cols();
        const GivenRows all = rows_.view();
        const auto source = clustered_source(
            {Features(residuals).detail_data(), all.response, all.weights, eta_, all.strata},
            rows_.cluster, *rows_.family);
        source->prepare({}, plan_, context);
        // Counts are usually overdispersed, and no variance function is trusted for them.
        const bool is_count = !traits_.has_classes && !traits_.has_dispersion;
        const Sandwich sandwich = rows_.cluster.size() > 0 ? Sandwich::clusters
                                  : is_count               ? Sandwich::units
                                                           : Sandwich::none;
        const PackedPoints point = at_offset(first_indices(m));
        const Information found =
            source->information(point, {sandwich, traits_.has_dispersion}, context);
        require_unexplained(found.hessian, variances);

        Request request;
        request.columns = point.columns;
        request.coef = point.coef;
        request.intercept = point.intercept;
        const Vector gradient = source->evaluate({&request}, context)[0].gradient;
        const Matrix inverse = covariance_of({found.hessian, {}, {}}, false, context);
        effect_.cov = covariance_of(found, false, context).topLeftCorner(m, m);
        effect_.has_sandwich = sandwich != Sandwich::none;
        effect_.n_clusters = found.cluster_scores.rows();
        double df = infinity;
        if (traits_.has_dispersion) {
            df = rows_.set.weight - double(n_nonzero + rows_.has_intercept);
            require(df > 0,
                    "no degrees of freedom are left to estimate the dispersion; weights "
                    "count as frequencies, so do not scale them to a small sum");
            if (!effect_.has_sandwich) effect_.cov *= found.pearson / df;
        }
        const Vector estimate = start - inverse.topLeftCorner(m, m).lazyProduct(gradient);
        static_cast<Estimates&>(effect_) =
            Coefficients{estimate, effect_.cov, df}.with_tails(estimate, effect_.cov.diagonal());
    }

    const EffectOptions& options_;
    SelectionRows rows_;
    const FamilyTraits& traits_;
    ColumnNames name_;
    Indices exposure_, forced_;
    Vector factor_;
    bool has_candidates_ = false;
    const Plan plan_;
    /// Step 1's linear predictor.
    Vector eta_;
    Effect effect_;
};

}  // namespace detail

SHRINKPATH_BODY Effect effect(const Features& x, const VectorRef& y, const LabelsRef& strata,
                              const Indices& exposure, const EffectOptions& options) {
    return detail::EffectFit(
               {x.detail_data(), y, options.weights, options.offset, strata, options.n_cases},
               exposure, options)
        .result();
}

}  // namespace shrinkpath
