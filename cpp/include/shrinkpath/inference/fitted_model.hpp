#pragma once

#include "shrinkpath/inference/fit_report.hpp"
#include "shrinkpath/inference/profile_intervals.hpp"

namespace shrinkpath::detail {

/// The steps of an unpenalised fit, and the tests that fit smaller models. The constructor reads
/// the rows, maximises the likelihood and finds the covariance.
class FittedModel {
  public:
    FittedModel(Source& source, const FitModel& model, Context& context)
        : rows_(source, model, context), maximum_(rows_) {
        describe();
    }

    /// To be called once.
    ConditionalFit result() {
        test_and_profile();
        while (maximum_.climbs_higher()) {
            describe();
            test_and_profile();
        }
        if (rows_.traits.has_thresholds()) {
            const Thresholds thresholds =
                rows_.source.thresholds(solution_->space.pack(solution_->finite), rows_.context);
            fit_.threshold_mean = thresholds.mean[0];
            fit_.threshold_median = thresholds.median[0];
        }
        if (rows_.traits.has(Measure::concordance))
            report_concordance(rows_, maximum_, *solution_, fit_);
        Estimates& own = fit_.detail_data.own;
        std::tie(own.p_value, own.profile_limits) = std::tie(fit_.p_value, fit_.profile_limits);
        if (rows_.set().n_predictors > 1) report_by_class(rows_.set(), fit_);
        return std::move(fit_);
    }

    double deviance() const { return fit_.deviance; }
    const ErrorModel& errors() const { return *rows_.errors; }

    /// Aliased columns may take the place of the `tested` ones, but not under Firth's term.
    Test lr_test(const Indices& tested) {
        const Indices columns = reported_columns(rows_.set());
        std::vector<char> is_tested(rows_.set().cols());
        for (const Index j : tested) {
            require(j >= 0 && j < count_of(columns), "there is no column ", j, " to test");
            is_tested[columns[j]] = true;
        }
        // A quadratic loses by a smaller model just what its covariance says.
        const Coefficients& all = fit_.detail_data;
        const auto is_aliased = [&](Index j) { return !all.aliased.row(j).isZero(0); };
        if (rows_.traits.is_quadratic && std::none_of(tested.begin(), tested.end(), is_aliased)) {
            Test test = all.wald_test(tested);
            test.is_wald = false;
            if (!std::isnan(test.statistic)) return test;
        }
        Indices others;
        for (Index j = 0; j < rows_.set().cols(); ++j) {
            if (!is_tested[j]) others.push_back(j);
        }
        const UnpenalisedFit smaller =
            maximum_.likelihood.maximise_loosely(others, maximum_.likelihood.coordinates().start(),
                                                 maximum_.best().converged(), fit_.dispersion);
        const bool is_known = smaller.converged() || smaller.separated();
        return test_of(is_known ? maximum_.likelihood.deviance_between(*smaller.point(),
                                                                       *maximum_.best().point())
                                : not_a_number,
                       count_of(maximum_.best().free()) - count_of(smaller.free()));
    }

  private:
    Test test_of(double deviance, Index df) const {
        return make_test(deviance / fit_.dispersion, df, solution_->model_df);
    }

    void describe() {
        fit_ = {};
        static_cast<DataCounts&>(fit_) = counts_of(rows_.set(), rows_.strata);
        fit_.family = rows_.model.family->kind;
        fit_.family_parameters = rows_.family->parameters;
        fit_.has_intercept = rows_.model.intercept;
        fit_.has_sandwich = rows_.errors->has_sandwich();
        fit_.weight_type = rows_.errors->weight_type();
        fit_.firth = rows_.model.firth;
        fit_.level = rows_.model.level;
        fit_.converged = maximum_.best().converged() && rows_.parameter.converged;
        fit_.n_iter = maximum_.best().iterations() + rows_.parameter.n_passes;
        fit_.deviance = maximum_.likelihood.deviance(*maximum_.best().point());
        DesignSpace space = maximum_.space_of(maximum_.best().free());
        Vector point = space.from_coordinates(maximum_.best().point()->b);
        solution_.emplace(Solution{std::move(space), std::move(point)});
        fit_.aliased_columns = without(rows_.varying_columns(), solution_->space.columns);
        fit_.df_residual =
            rows_.errors->n_free_rows() * double(std::max<Index>(rows_.set().n_predictors - 1, 1)) -
            double(solution_->space.k() + rows_.set().has_intercept);
        if (!(fit_.df_residual > 0)) rows_.errors->forbid_inferred_sampling("a saturated model");
        Coefficients& all = fit_.detail_data;
        all.aliased = aliased_space(aliased_directions(solution_->space, fit_.aliased_columns,
                                                       maximum_.null->b, rows_.context),
                                    rows_.set(), fit_.constant_columns, rows_.means);
        all.unbounded = all.fragile = all.rays = Matrix(rows_.set().cols() + 1, 0);
        FitErrors(rows_, maximum_, *solution_, fit_).find();
        // The model's errors take the trials of a proportion for independent, unlike a sandwich.
        const bool counts_trials =
            rows_.traits.has_trials && rows_.weighting.has_fraction_in_y && !fit_.has_sandwich;
        fit_.has_frequencies =
            rows_.weighting.has_weights && (rows_.errors->has_copies() || counts_trials);
        report_likelihood(rows_, maximum_, *solution_, fit_);
        report_coefficients(rows_, maximum_, *solution_, fit_);
    }

    void test_and_profile() {
        const Indices slopes = rows_.slopes_among(solution_->space.columns);
        fit_.lr_df = count_of(slopes);
        if (rows_.errors->has_sandwich()) {
            fit_.lr_statistic = not_a_number;
            return;
        }
        const Test test = fit_.has_sandwich ? fit_.wald_test(slopes)
                          : rows_.model.firth
                              ? lr_test(slopes)
                              : test_of(fit_.null_deviance - fit_.deviance, count_of(slopes));
        fit_.lr_df = test.df;
        if (test.df > 0) fit_.lr_statistic = test.statistic;
        fit_.lr_p_value = test.p_value;
        // Each costs a dozen fits, which in a large model the first few of many are not worth.
        constexpr std::size_t most_separating = 20;
        constexpr double operations_of_a_small_step = 1e7;
        const bool is_small = double(rows_.set().n_rows) * square(double(solution_->space.k())) <=
                              operations_of_a_small_step;
        Indices profiled = rows_.slopes_among(fit_.separating_columns);
        if (profiled.size() > most_separating) profiled.resize(is_small ? most_separating : 0);
        if (rows_.model.profiles) profiled = slopes;
        if (profiled.empty()) return;
        // The profile of a quadratic loss is Wald's parabola.
        if (rows_.traits.is_quadratic || !(fit_.dispersion > 0)) {
            fit_.profile_limits = fit_.conf_int();
            return;
        }
        fit_.profile_limits.setConstant(rows_.set().cols(), 2, not_a_number);
        ProfileIntervals intervals(fit_, maximum_.likelihood, maximum_.best(), rows_,
                                   solution_->space.columns, solution_->sides, solution_->model_df);
        for (const Index j : profiled) {
            if (!maximum_.likelihood.higher_than(*maximum_.best().point())) intervals.find(j);
        }
    }

    ModelRows rows_;
    Maximum maximum_;
    // Of the best fit so far.
    ConditionalFit fit_;
    std::optional<Solution> solution_;
};

}  // namespace shrinkpath::detail
