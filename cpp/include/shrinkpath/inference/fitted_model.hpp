#pragma once

#include <random>

#include "shrinkpath/fitting/fit_paths.hpp"
#include "shrinkpath/inference/aliasing.hpp"
#include "shrinkpath/inference/fit_model.hpp"
#include "shrinkpath/inference/profile_intervals.hpp"
#include "shrinkpath/inference/robust_errors.hpp"
#include "shrinkpath/inference/separating_columns.hpp"
#include "shrinkpath/inference/separation_cone.hpp"
#include "shrinkpath/loss/make_loss.hpp"
#include "shrinkpath/loss/scores.hpp"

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
          null_(likelihood_.maximise_loosely({}, coordinates().start(), true, set().loss_scale)
                    .point()),
          null_deviance_(likelihood_.deviance(*null_)) {
        require(model.errors.dispersion != Dispersion::pearson || !traits_.has_classes ||
                    null_->saturated != 0,
                "dispersion cannot be estimated from outcomes of 0 and 1; use robust or cluster");
        model.terms.check(set().cols());
        candidates_ = first_indices(set().cols());
        if (model.firth) {
            drop_smaller_terms(likelihood_.independent_among(candidates_));
            likelihood_.add_firth_term(errors_->mean_weight(), candidates_);
        }
        maximise_from(null_->b);
        if (!model.firth && drop_smaller_terms(best_->free())) maximise_from(null_->b);
        if (model.firth) try_other_starts();
        describe();
    }

    /// To be called once.
    ConditionalFit result() {
        test_and_profile();
        while (climbs_higher()) {
            describe();
            test_and_profile();
        }
        if (traits_.couples_rows && traits_.has_classes) {
            const Thresholds thresholds = source_.thresholds(space_->pack(finite_), context_);
            fit_.threshold_mean = thresholds.mean[0];
            fit_.threshold_median = thresholds.median[0];
        }
        if (traits_.has_risk_sets) find_concordance();
        Estimates& own = fit_.detail_data.own;
        std::tie(own.p_value, own.profile_limits) = std::tie(fit_.p_value, fit_.profile_limits);
        return std::move(fit_);
    }

    double deviance() const { return fit_.deviance; }
    const ErrorModel& errors() const { return *errors_; }

    /// Aliased columns may take the place of the `tested` ones, but not under Firth's term.
    Test lr_test(const Indices& tested) {
        std::vector<char> is_tested(set().cols());
        for (const Index j : tested) {
            require(j >= 0 && j < set().cols(), "there is no column ", j, " to test");
            is_tested[j] = true;
        }
        // A quadratic loses by a smaller model just what its covariance says.
        const Coefficients& all = fit_.detail_data;
        const auto is_aliased = [&](Index j) { return !all.aliased.row(j).isZero(0); };
        if (traits_.is_quadratic && std::none_of(tested.begin(), tested.end(), is_aliased)) {
            Test test = all.wald_test(tested);
            test.is_wald = false;
            if (!std::isnan(test.statistic)) return test;
        }
        Indices others;
        for (Index j = 0; j < set().cols(); ++j) {
            if (!is_tested[j]) others.push_back(j);
        }
        const UnpenalisedFit smaller = likelihood_.maximise_loosely(
            others, coordinates().start(), best_->converged(), fit_.dispersion);
        const bool is_known = smaller.converged() || smaller.separated();
        return test_of(is_known ? likelihood_.deviance_between(*smaller.point(), *best_->point())
                                : not_a_number,
                       count_of(best_->free()) - count_of(smaller.free()));
    }

  private:
    const TrainingSet& set() const { return loss_->set(); }
    const Coordinates& coordinates() const { return likelihood_.coordinates(); }
    Test test_of(double deviance, Index df) const {
        return make_test(deviance / fit_.dispersion, df, df_);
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
        errors_.emplace(model_.errors, traits_, all);
        if (source_.sizes().access == Access::moments)
            errors_->forbid_inferred_sampling("a fit from moments");
        if (model_.firth) errors_->forbid_inferred_sampling("Firth's correction");
        if (model_.profiles) errors_->forbid_inferred_sampling("a profile interval");
        means_ = all.sums.mean();
        weighting_ = all.weighting;
        centring_ = choose_centring(summaries, all, family, model_.intercept);
        context_.begin_stage("steps", 0);
        const Observations* lent =
            plan_.from_moments ? nullptr : source_.prepare(centring_, plan_, context_);
        return make_loss(std::move(training), std::move(all), centring_, lent, plan_);
    }

    DesignSpace space_of(const Indices& free) const {
        return {*loss_, coordinates(), plan_.from_moments ? nullptr : &source_,
                coordinates().columns_among(free), context_};
    }

    Indices varying_columns() const { return nonzeros_of(set().spread); }

    /// Takes from the candidates the terms that are aliased in place of a factor's levels, given
    /// the coordinates that are `free` so far. It returns whether there are any.
    bool drop_smaller_terms(const Indices& free) {
        const DesignSpace space = space_of(free);
        const Indices aliased = without(varying_columns(), space.columns);
        if (aliased.empty() || model_.terms.factors.empty()) return false;
        const Indices dropped = with_smaller_terms_aliased(
            aliased, aliased_directions(space, aliased, null_->b, context_), model_.terms,
            varying_columns());
        candidates_ = without(candidates_, dropped);
        return dropped != aliased;
    }

    /// On a flat ridge of Firth's objective, the accelerated steps may need a fresh start.
    void maximise_from(Vector start) {
        constexpr int most_rounds = 5;
        for (int round = 0; round < (model_.firth ? most_rounds : 1); ++round) {
            start = best_.emplace(likelihood_.maximise(candidates_, start)).point()->b;
            if (best_->converged()) return;
        }
    }

    /// Goes on from a higher point of Firth's objective, if some fit has found one.
    bool climbs_higher() {
        const SharedPoint higher = likelihood_.higher_than(*best_->point());
        if (!higher) return false;
        context_.note("a higher maximum");
        maximise_from(higher->b);
        return true;
    }

    /// Firth's term is not concave, which matters where each coefficient has few rows. Its other
    /// maxima lie further out, where they give up on fewer rows.
    void try_other_starts() {
        constexpr Index few_rows = 50, very_few_rows = 10, random_starts = 24;
        const Index k = count_of(best_->free());
        if (set().n_rows > few_rows * k) return;
        const auto climb_from = [&](const Vector& start) {
            likelihood_.maximise_loosely(first_indices(set().cols()), start, true, 1);
        };
        std::mt19937 random;
        const auto uniform = [&] { return std::ldexp(double(random()), -32); };
        do {
            const Vector b = best_->point()->b;
            for (const double factor : {2, 4, 8}) climb_from(factor * b);
            if (set().n_rows > very_few_rows * k) continue;
            for (const Index j : best_->free()) {
                Vector mirrored = 2 * b;
                mirrored[j] = -mirrored[j];
                climb_from(mirrored);
            }
            for (Index s = 0; s < random_starts; ++s) {
                Vector start = (1 + 3 * uniform()) * b;
                for (const Index j : best_->free()) start[j] += 4 * uniform() - 2;
                climb_from(start);
            }
        } while (climbs_higher());
    }

    void describe() {
        fit_ = {};
        static_cast<DataCounts&>(fit_) = counts_of(set(), strata_);
        fit_.family = model_.kind;
        fit_.power = model_.power;
        fit_.has_intercept = model_.intercept;
        fit_.has_sandwich = errors_->has_sandwich();
        fit_.weight_type = errors_->weight_type();
        fit_.has_frequencies = errors_->has_copies() && weighting_.has_weights;
        fit_.firth = model_.firth;
        fit_.level = model_.level;
        fit_.converged = best_->converged();
        fit_.n_iter = best_->iterations();
        fit_.deviance = likelihood_.deviance(*best_->point());
        space_.emplace(space_of(best_->free()));
        fit_.aliased_columns = without(varying_columns(), space_->columns);
        fit_.df_residual = errors_->n_free_rows() - double(space_->k() + model_.intercept);
        if (!(fit_.df_residual > 0)) errors_->forbid_inferred_sampling("a saturated model");
        finite_ = space_->from_coordinates(best_->point()->b);
        Coefficients& all = fit_.detail_data;
        all.aliased =
            aliased_space(aliased_directions(*space_, fit_.aliased_columns, null_->b, context_),
                          set(), fit_.constant_columns, means_);
        all.unbounded = all.fragile = all.rays = Matrix(set().cols() + 1, 0);
        find_covariance();
        describe_likelihood();
        report_coefficients();
    }

    /// Under separation, it also finds what runs off.
    std::optional<SeparationCone> find_cone(InformationWanted wanted) {
        if (best_->converged() || model_.firth || !traits_.can_separate) return {};
        sides_ = sides_of_separation(source_, space_->columns, context_);
        const Indices alone = nonzeros_of(sides_);
        if (alone.empty() && !best_->separated()) return {};
        fit_.separating_columns = separating_columns(
            alone, best_->separated() ? best_->diverging() : Indices(), *best_, likelihood_);
        Matrix directions = Matrix::Zero(space_->k() + 1, count_of(alone));
        for (Index c = 0; c < directions.cols(); ++c) {
            const Index j = alone[c], place = position_in(space_->columns, j);
            directions(place, c) = sides_[j] / set().spread[j];
        }
        constexpr double perfect_share = 1e-9;
        wanted.least_information = perfect_share * set().loss_scale;
        SeparationCone cone(*space_, space_->from_coordinates(null_->b), finite_,
                            space_->from_coordinates(best_->step()), directions, wanted, context_);
        fit_.detail_data.unbounded =
            mixtures_of(space_->directions_to_caller(cone.basis, set().shift));
        fit_.detail_data.rays = space_->directions_to_caller(cone.rays, set().shift);
        return cone;
    }

    void find_covariance() {
        const InformationWanted wanted{errors_->needs_spread(), errors_->has_copies()};
        const bool tests_variance = may_switch_to_sandwich();
        const bool needs_residuals = has_cancelled();
        const bool reads_rows = fit_.has_sandwich || tests_variance ||
                                (needs_residuals && source_.sizes().access == Access::columns);
        // Vectors in the units of the rows, which are not shifted by their means as the moments
        // are.
        const auto for_rows = [&](Matrix vectors) {
            if (!plan_.from_moments || !model_.intercept) return vectors;
            const Vector shift = gather(centring_.shift - set().shift, space_->columns);
            vectors.row(space_->k()) += dot_columns(vectors.topRows(space_->k()), shift);
            return vectors;
        };
        if (plan_.from_moments && reads_rows) source_.prepare(centring_, plan_, context_);

        Vector point = finite_;
        Information information;
        double df = fit_.df_residual;
        if (auto cone = find_cone(wanted)) {
            information = std::move(cone->information);
            point = cone->distant;
            finite_ = cone->finite;
            if (wanted.spread) df += double(cone->dimension) - information.spread.n_perfect;
        } else {
            information = space_->information(point, wanted);
        }
        if (plan_.from_moments && reads_rows && needs_residuals)
            fit_.deviance =
                source_.information(space_->pack(for_rows(point)), wanted, context_).spread.pearson;
        if (plan_.from_moments) information.spread.pearson = fit_.deviance;

        const std::optional<double> dispersion = errors_->dispersion(information.spread, df);
        fit_.estimates_dispersion = dispersion.has_value();
        fit_.dispersion = dispersion.value_or(1);
        fit_.has_binary_counts = errors_->has_binary_counts(information.spread);
        if (dispersion) fit_.df_residual = df;
        df_ = dispersion ? df : infinity;

        const Matrix columns =
            inverse_root(information.hessian, model_.intercept, context_).transpose();
        const Matrix root = space_->to_caller(columns, set().shift).transpose();
        Coefficients& all = fit_.detail_data;
        all.df = {df_};
        if (fit_.has_sandwich || tests_variance) {
            RobustErrors robust(source_, *errors_, space_->pack(for_rows(point)), for_rows(columns),
                                root, model_.terms, context_);
            if (tests_variance) test_variance(robust, information.spread, df);
            if (fit_.has_sandwich) return report_sandwich(robust);
        }
        all.cov = fit_.dispersion * covariance_from(root, {}, context_);
    }

    /// Whether moments give the residual sum of squares as a small difference of large terms, with
    /// fewer than ten digits left. Nearly aliased columns make those terms far larger than y.
    bool has_cancelled() const {
        constexpr double least_share = 1e-6;
        const double terms = dot(Vector(finite_.head(space_->k()).cwiseAbs()),
                                 gather(set().spread, space_->columns));
        return plan_.from_moments &&
               fit_.deviance < least_share * std::max(null_deviance_, set().weight * square(terms));
    }

    bool may_switch_to_sandwich() const {
        // Residuals that are only rounding say nothing of the variance.
        constexpr double exact_share = 1e-20;
        return errors_->tests_variance(space_->k()) && !model_.profiles && !model_.firth &&
               source_.sizes().access != Access::moments && fit_.df_residual > 0 &&
               (best_->converged() || best_->separated()) &&
               (!traits_.has_dispersion || fit_.deviance > exact_share * null_deviance_);
    }

    void test_variance(RobustErrors& robust, const Spread& spread, double df) {
        // With fewer strata, leaving them out one by one would leave hardly any degrees of freedom.
        constexpr Index least_strata = 20;
        fit_.contradiction = errors_->contradiction(spread, df);
        if (fit_.contradiction == Contradiction::none && robust.exceeds_model(fit_.dispersion))
            fit_.contradiction = Contradiction::variance;
        fit_.has_sandwich = fit_.contradiction != Contradiction::none;
        fit_.sandwich_by_row =
            fit_.has_sandwich && traits_.unit == Unit::stratum && strata_.used < least_strata;
    }

    void report_sandwich(RobustErrors& robust) {
        const bool by_row = fit_.sandwich_by_row || traits_.unit == Unit::row;
        const bool is_switch = fit_.contradiction != Contradiction::none;
        const double n_units = robust.report(
            by_row ? Sandwich::rows : Sandwich::units,
            is_switch ? std::optional(fit_.dispersion) : std::nullopt, fit_.detail_data);
        if (model_.errors.has_clusters && n_units < infinity) fit_.n_clusters = Index(n_units);
    }

    /// Sampling weights count as if their mean were 1. Precision weights divide the variances of
    /// the rows, as in R's `lm`.
    void describe_likelihood() {
        const double scale = errors_->mean_weight(),
                     saturated = null_->saturated * set().weight / scale;
        const bool by_rows = fit_.weight_type == WeightType::precision && !traits_.has_classes &&
                             !traits_.has_strata;
        const double n = by_rows ? double(set().n_rows) : set().sample_size / scale;
        const double constant = by_rows && traits_.is_quadratic ? weighting_.sum_of_logs / 2 : 0;
        fit_.deviance /= scale;
        fit_.null_deviance = null_deviance_ / scale;
        fit_.loglik = model_.family->loglik(fit_.deviance, saturated, n) + constant;
        fit_.null_loglik = model_.family->loglik(fit_.null_deviance, saturated, n) + constant;
        const double parameters =
            double(space_->k() + model_.intercept + traits_.n_scale_parameters);
        if (traits_.has_risk_sets) {
            // The weights' mean is in the logarithm of each risk set too.
            const double shift = std::log(scale) * n;
            fit_.deviance = -2 * (fit_.loglik += shift);
            fit_.null_deviance = -2 * (fit_.null_loglik += shift);
        }
        fit_.aic = 2 * parameters - 2 * fit_.loglik;
        fit_.bic = std::log(n) * parameters - 2 * fit_.loglik;
    }

    void report_coefficients() {
        const Index p = set().cols();
        Coefficients& all = fit_.detail_data;
        all.finite = space_->to_caller(finite_, set().shift);
        all.finite[p] += set().response_shift;
        Vector values = Vector::Constant(p, not_a_number), variances = values;
        for (const Index j : space_->columns) {
            std::tie(values[j], variances[j]) = all.combine(Vector::Unit(p + 1, j));
            if (variances[j] == infinity) values[j] = not_a_number;
        }
        for (const Index j : fit_.separating_columns) {
            values[j] = std::copysign(infinity, sides_[j] != 0 ? sides_[j] : best_->step()[j]);
            variances[j] = infinity;
        }
        if (model_.intercept)
            std::tie(fit_.intercept, fit_.intercept_se) = all.combine(Vector::Unit(p + 1, p));
        fit_.intercept_se = std::sqrt(fit_.intercept_se);
        all.own = make_estimates(std::move(values), variances,
                                 all.df.vary() ? Vector(all.df.of_coefficients.head(p))
                                               : Vector::Constant(p, all.df.most));
        all.own.level = fit_.level;
        std::tie(fit_.coef, fit_.se, fit_.p_value) =
            std::tie(all.own.coef, all.own.se, all.own.p_value);
        fit_.cov = all.cov.topLeftCorner(p, p);
        for (Index j = 0; j < p; ++j) {
            if (std::isfinite(variances[j])) continue;
            fit_.cov.row(j).setConstant(not_a_number);
            fit_.cov.col(j).setConstant(not_a_number);
            fit_.cov(j, j) = variances[j];
        }
        if (traits_.has_risk_sets) relate_to_mean_row();
        for (Index c = 0; !traits_.has_intercept && c < count_of(fit_.constant_columns); ++c) {
            const Index j = fit_.constant_columns[c];
            all.finite[j] = all.cov(j, j) = not_a_number;
        }
    }

    /// Gives the solution and each direction the intercept that is 0 at the mean training row.
    void relate_to_mean_row() {
        const Index p = set().cols();
        Coefficients& all = fit_.detail_data;
        all.finite[p] = -dot(all.finite.data(), means_.data(), p);
        for (Matrix* directions : {&all.aliased, &all.unbounded, &all.rays}) {
            for (Index c = 0; c < directions->cols(); ++c)
                (*directions)(p, c) = -dot(&(*directions)(0, c), means_.data(), p);
        }
    }

    void find_concordance() {
        const auto count = [&](const PackedPoints& point) {
            return source_.score({CellSet()}, {{point}}, Measure::concordance, context_)[0](0, 0);
        };
        fit_.concordance = count(space_->pack(space_->from_coordinates(best_->point()->b))) /
                           (2 * count(tied_point()));
    }

    void test_and_profile() {
        fit_.lr_df = space_->k();
        if (errors_->has_sandwich()) {
            fit_.lr_statistic = not_a_number;
            return;
        }
        const Test test = fit_.has_sandwich ? fit_.wald_test(space_->columns)
                          : model_.firth ? lr_test(space_->columns)
                                         : test_of(fit_.null_deviance - fit_.deviance, space_->k());
        fit_.lr_df = test.df;
        if (test.df > 0) fit_.lr_statistic = test.statistic;
        fit_.lr_p_value = test.p_value;
        // Each costs several fits.
        constexpr std::size_t most_separating = 20;
        Indices profiled = fit_.separating_columns;
        profiled.resize(std::min(profiled.size(), most_separating));
        if (model_.profiles) profiled = space_->columns;
        if (profiled.empty()) return;
        // The profile of a quadratic loss is Wald's parabola.
        if (traits_.is_quadratic || !(fit_.dispersion > 0)) {
            fit_.profile_limits = fit_.conf_int();
            return;
        }
        fit_.profile_limits.setConstant(set().cols(), 2, not_a_number);
        ProfileIntervals intervals(fit_, likelihood_, *best_, set(), space_->columns, sides_, df_);
        for (const Index j : profiled) {
            if (!likelihood_.higher_than(*best_->point())) intervals.find(j);
        }
    }

    Source& source_;
    const FitModel& model_;
    const FamilyTraits& traits_;
    Context& context_;
    const Resampling everything_;
    const Plan plan_;
    // From the first pass.
    StrataCounts strata_;
    Centring centring_;
    std::optional<ErrorModel> errors_;
    Vector means_;
    WeightFacts weighting_;
    std::unique_ptr<const Loss> loss_;
    Likelihood likelihood_;
    SharedPoint null_;
    double null_deviance_;
    /// The columns that the fit may use.
    Indices candidates_;
    std::optional<UnpenalisedFit> best_;
    // Of the best fit so far.
    ConditionalFit fit_;
    std::optional<DesignSpace> space_;
    Vector finite_, sides_;
    /// Of Student's t under the model.
    double df_ = infinity;
};

}  // namespace shrinkpath::detail
