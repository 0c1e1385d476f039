#pragma once

#include "shrinkpath/fitting/fit_paths.hpp"
#include "shrinkpath/inference/fit_model.hpp"
#include "shrinkpath/inference/profile_likelihood.hpp"
#include "shrinkpath/inference/separating_columns.hpp"
#include "shrinkpath/loss/make_loss.hpp"

namespace shrinkpath::detail {

/// The constructor maximises the likelihood and finds the covariance.
class FittedModel {
  public:
    FittedModel(Source& source, const FitModel& model, Context& context)
        : source_(source),
          model_(model),
          traits_(model.family->traits),
          context_(context),
          plan_(context.adopt(plan_for(source.sizes(), *model.family, {}, 0))),
          loss_(read_rows()),
          likelihood_(*loss_, plan_.from_moments ? nullptr : &source, context),
          start_(likelihood_.coordinates().start()),
          null_(likelihood_.maximise_loosely({}, start_, true, set().loss_scale).point()),
          best_(maximise()),
          columns_(likelihood_.coordinates().columns_among(best_.free())) {
        describe_point();
        find_covariance();
        if (!best_.converged() && !model.firth) blame_columns();
        fit_.se = fit_.cov.diagonal().cwiseSqrt();
        fit_.p_value = fit_.coef.cwiseQuotient(fit_.se).unaryExpr(
            [&](double t) { return two_sided_tail(t, df_of_tests()); });
    }

    /// To be called once.
    ConditionalFit result() {
        const Test test = model_.firth
                              ? lr_test(columns_)
                              : test_of(fit_.null_deviance - fit_.deviance, count_of(columns_));
        fit_.lr_df = test.df;
        if (test.df > 0) fit_.lr_statistic = test.statistic;
        if (test.df > 0) fit_.lr_p_value = test.p_value;
        if (model_.profiles) find_profile_intervals();
        if (traits_.couples_rows && traits_.has_classes) {
            const Thresholds thresholds = source_.thresholds(point_, context_);
            fit_.threshold_mean = thresholds.mean[0];
            fit_.threshold_median = thresholds.median[0];
        }
        return std::move(fit_);
    }

    double deviance() const { return fit_.deviance; }

    /// Aliased columns may take the place of the `tested` ones, but not under Firth's term.
    Test lr_test(const Indices& tested) {
        std::vector<char> is_tested(set().cols());
        for (const Index j : tested) {
            require(j >= 0 && j < set().cols(), "there is no column ", j, " to test");
            is_tested[j] = true;
        }
        Indices others;
        for (Index j = 0; j < set().cols(); ++j) {
            if (!is_tested[j]) others.push_back(j);
        }
        const UnpenalisedFit smaller =
            likelihood_.maximise_loosely(others, start_, best_.converged(), fit_.dispersion);
        const bool is_known = smaller.converged() || smaller.separated();
        return test_of(is_known ? likelihood_.deviance_between(*smaller.point(), *best_.point())
                                : not_a_number,
                       count_of(best_.free()) - count_of(smaller.free()));
    }

  private:
    /// Moments give a residual sum of squares to this share of the total, with ten digits left.
    static constexpr double least_share_from_moments = 1e-6;
    /// Beside the columns' steps, an intercept's step this small is that of a finite one settling.
    static constexpr double slowest_divergence = 1e-4;

    const TrainingSet& set() const { return loss_->set(); }
    double df_of_tests() const { return model_.estimates_dispersion ? fit_.df_residual : infinity; }
    Test test_of(double deviance, Index df) const {
        return make_test(deviance / fit_.dispersion, df, df_of_tests());
    }

    std::unique_ptr<const Loss> read_rows() {
        const ResponseFamily& family = *model_.family;
        const SplitSummaries summaries = source_.summarise(everything_, plan_, context_);
        RowSummary all = summaries.train(-1);
        require(all.has_means || !model_.intercept,
                "these moments were made without x_sum and y_sum, so a fit needs intercept=False");
        require(all.has_yty, "standard errors need moments that were made with yty");
        require_strata(strata_ = all.strata, family);
        TrainingSet training = describe_rows(all, family, everything_, -1, model_.intercept);
        centring_ = choose_centring(summaries, all, family, model_.intercept);
        context_.begin_stage("steps", 0);
        const Observations* lent =
            plan_.from_moments ? nullptr : source_.prepare(centring_, plan_, context_);
        return make_loss(std::move(training), std::move(all), centring_, lent, plan_);
    }

    UnpenalisedFit maximise() {
        fit_.null_deviance = likelihood_.deviance(*null_);
        require(!model_.estimates_dispersion || !traits_.has_classes || has_proportions(),
                "dispersion cannot be estimated from outcomes of 0 and 1; use robust or cluster");
        if (model_.firth) likelihood_.add_firth_term();
        return likelihood_.maximise(first_indices(set().cols()), null_->b);
    }

    bool has_proportions() const { return traits_.has_classes && null_->saturated != 0; }

    /// The intercept on the caller's scale that goes with the coordinates b, but for y's shift.
    double intercept_of(const Vector& b, Vector& coef) const {
        coef.resize(count_of(columns_));
        const double intercept = likelihood_.coordinates().to_design(b, columns_, coef.data());
        return intercept - dot(coef, gather(set().shift, columns_));
    }

    void describe_point() {
        static_cast<DataCounts&>(fit_) = counts_of(set(), strata_);
        fit_.family = model_.kind;
        fit_.has_intercept = model_.intercept;
        fit_.has_sandwich = model_.has_sandwich;
        fit_.firth = model_.firth;
        fit_.estimates_dispersion = model_.estimates_dispersion;
        fit_.level = model_.level;
        fit_.converged = best_.converged();
        fit_.n_iter = best_.iterations();
        fit_.deviance = likelihood_.deviance(*best_.point());
        Vector coef;
        fit_.intercept = intercept_of(best_.point()->b, coef) + set().response_shift;
        fit_.coef.setConstant(set().cols(), not_a_number);
        fit_.coef(columns_) = coef;
        for (Index j = 0; j < set().cols(); ++j) {
            if (set().spread[j] > 0 && std::isnan(fit_.coef[j])) fit_.aliased_columns.push_back(j);
        }
        const Request request = likelihood_.coordinates().request({&best_.point()->b}, columns_);
        point_ = {columns_, request.coef, request.intercept};
        shift_ = gather(set().shift, columns_);
        const double n = has_proportions() ? double(set().n_rows) : set().weight;
        fit_.df_residual = n - double(count_of(columns_) + model_.intercept) - strata_.weight;
    }

    Information find_information() {
        const bool is_nearly_exact = fit_.deviance < least_share_from_moments * fit_.null_deviance;
        if (plan_.from_moments && !model_.has_sandwich &&
            !(is_nearly_exact && source_.sizes().access == Access::columns)) {
            const Index k = count_of(columns_);
            Information found{Matrix::Zero(k + 1, k + 1), {}, {}, fit_.deviance};
            Evaluation unused;
            const Vector scale = Vector::Constant(set().cols() + 1, std::sqrt(set().weight));
            found.hessian.topLeftCorner(k, k) =
                loss_->quadratic({}, unused, scale, context_)->gram(columns_, columns_);
            found.hessian(k, k) = set().weight;
            return found;
        }
        PackedPoints point = point_;
        if (plan_.from_moments) {
            // The rows are not shifted by their means, as the moments are.
            source_.prepare(centring_, plan_, context_);
            if (model_.intercept) {
                const Vector by_means = std::exchange(shift_, gather(centring_.shift, columns_));
                point.intercept[0] += dot(Vector(shift_ - by_means), Vector(point.coef));
            }
        }
        const Sandwich sandwich = model_.has_clusters    ? Sandwich::clusters
                                  : !model_.has_sandwich ? Sandwich::none
                                  : has_proportions()    ? Sandwich::weighted_units
                                                         : Sandwich::units;
        return source_.information(point, {sandwich, model_.estimates_dispersion}, context_);
    }

    void find_covariance() {
        const Information information = find_information();
        if (traits_.is_quadratic) fit_.deviance = information.pearson;
        describe_likelihood();
        fit_.n_clusters = information.cluster_scores.rows();
        require(fit_.n_clusters != 1,
                "cluster has a single label, and a sandwich covariance needs several");
        if (model_.estimates_dispersion)
            fit_.dispersion =
                fit_.df_residual > 0 ? information.pearson / fit_.df_residual : not_a_number;
        covariance_ = covariance_of(information, model_.intercept, context_);
        if (!model_.has_sandwich) covariance_ *= fit_.dispersion;
        const Index k = count_of(columns_);
        fit_.cov.setConstant(set().cols(), set().cols(), not_a_number);
        fit_.cov(columns_, columns_) = covariance_.topLeftCorner(k, k);
        if (!model_.intercept) return;
        Vector weights = Vector::Ones(k + 1);
        weights.head(k) = -shift_;
        fit_.intercept_se = std::sqrt(dot(weights, Vector(covariance_.lazyProduct(weights))));
    }

    void describe_likelihood() {
        const double saturated = null_->saturated * set().weight, n = set().sample_size;
        fit_.loglik = model_.family->loglik(fit_.deviance, saturated, n);
        fit_.null_loglik = model_.family->loglik(fit_.null_deviance, saturated, n);
        const double parameters =
            double(count_of(columns_) + model_.intercept + traits_.n_scale_parameters);
        fit_.aic = 2 * parameters - 2 * fit_.loglik;
        fit_.bic = std::log(n) * parameters - 2 * fit_.loglik;
    }

    /// The columns, besides those that are `infinite`, that only perfectly predicted rows say
    /// anything about. Their variance has grown without bound since the start.
    Indices find_undetermined(const Indices& infinite) {
        // Newton's method stops where such rows have about 1e-11 of their weight left.
        constexpr double unbounded_growth = 1e7;
        const auto variances = [&](const Vector& b) {
            const Request at = likelihood_.coordinates().request({&b}, columns_);
            const Information found =
                source_.information({columns_, at.coef, at.intercept}, {}, context_);
            return Vector(
                inverse_root(found.hessian, model_.intercept, context_).colwise().squaredNorm());
        };
        const Vector at_start = variances(null_->b), at_end = variances(best_.point()->b);
        Indices found;
        for (Index c = 0; c < count_of(columns_); ++c) {
            if (at_end[c] > unbounded_growth * at_start[c] &&
                !std::binary_search(infinite.begin(), infinite.end(), columns_[c]))
                found.push_back(columns_[c]);
        }
        if (model_.intercept &&
            at_end[at_end.size() - 1] > unbounded_growth * at_start[at_end.size() - 1])
            fit_.intercept_se = infinity;
        return found;
    }

    void blame_columns() {
        if (!traits_.can_separate) return;
        const Indices alone = separating_alone(source_, columns_, context_);
        const Indices diverging = best_.separated() ? best_.diverging() : Indices();
        fit_.separating_columns = separating_columns(alone, diverging, best_, likelihood_);
        undetermined_ = best_.separated()
                            ? find_undetermined(merged(alone, sorted_unique(diverging)))
                            : Indices();
        for (const Index j : merged(undetermined_, merged(alone, sorted_unique(diverging)))) {
            fit_.cov.row(j).setConstant(not_a_number);
            fit_.cov.col(j).setConstant(not_a_number);
            fit_.cov(j, j) = infinity;
        }
        Vector unused;
        if (model_.intercept && best_.separated() &&
            std::abs(intercept_of(best_.step(), unused)) >
                slowest_divergence * best_.step().cwiseAbs().maxCoeff())
            fit_.intercept_se = infinity;
    }

    /// How the best of the other coordinates move with that of column c.
    Vector trace_of(Index c) const {
        const Vector& scale = likelihood_.coordinates().scale();
        const Index k = count_of(columns_);
        const Vector change = covariance_.col(c) * (scale[columns_[c]] / covariance_(c, c));
        Vector trace = Vector::Zero(scale.size());
        trace(columns_) = change.head(k).cwiseQuotient(scale(columns_));
        if (set().solves_intercept)
            trace[set().cols()] =
                change[k] + dot(Vector(change.head(k)), gather(set().center, columns_));
        return trace;
    }

    void find_profile_intervals() {
        // The profile of a quadratic loss is Wald's parabola.
        if (traits_.is_quadratic || !(fit_.dispersion > 0)) {
            fit_.profile_limits = fit_.conf_int();
            return;
        }
        const double critical = critical_value(model_.level, df_of_tests());
        fit_.profile_limits.setConstant(set().cols(), 2, not_a_number);
        for (Index c = 0; c < count_of(columns_); ++c) {
            const Index j = columns_[c];
            const double scale = likelihood_.coordinates().scale()[j];
            ProfileLikelihood profile(likelihood_, best_, j, trace_of(c), fit_.se[j] / scale,
                                      fit_.dispersion);
            const bool is_free = std::binary_search(undetermined_.begin(), undetermined_.end(), j);
            fit_.profile_limits(j, 0) = is_free ? -infinity : scale * profile.limit(-1, critical);
            fit_.profile_limits(j, 1) = is_free ? infinity : scale * profile.limit(1, critical);
            fit_.p_value[j] = f_tail(profile.statistic_at_zero(), 1, df_of_tests());
        }
    }

    Source& source_;
    const FitModel& model_;
    const FamilyTraits& traits_;
    Context& context_;
    ConditionalFit fit_;
    const Resampling everything_;
    const Plan plan_;
    StrataCounts strata_;
    Centring centring_;
    std::unique_ptr<const Loss> loss_;
    Likelihood likelihood_;
    Vector start_;
    SharedPoint null_;
    UnpenalisedFit best_;
    /// The columns that are fitted, and the point on them in the design's units.
    Indices columns_;
    PackedPoints point_;
    Indices undetermined_;
    /// Of the coefficients of those columns less `shift_`, and of their intercept.
    Matrix covariance_;
    Vector shift_;
};

}  // namespace shrinkpath::detail
