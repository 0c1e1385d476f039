#pragma once

#include "shrinkpath/families/at_mean.hpp"
#include "shrinkpath/families/family_table.hpp"
#include "shrinkpath/families/response.hpp"
#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/moments/split_summaries.hpp"

namespace shrinkpath::detail {

/// What folds, halves and sandwiches keep whole, and what a held-out score is averaged over.
enum class Unit { row, stratum };

/// What the caller gives as y. `times` to an event are read as a `survival_table`, and `outcomes`
/// are a column for each linear predictor.
enum class FormOfY { numbers, labels, times, outcomes };

/// What a family is called, and the decisions that it makes for the rest of the library. The
/// defaults are those of a generalised linear model.
struct FamilyTraits {
    /// The `family` of its results, and that of the call which asks for it.
    const char *name, *keyword;
    /// For summaries: the model, and what e^coef is (empty if nothing).
    const char *title, *ratio;
    /// The first is the default.
    std::vector<Measure> measures;
    /// The names of its `FamilyParameters`, which in Python are keywords.
    std::vector<std::string> parameters = {};

    // How its rows are read and cut.

    FormOfY form_of_y = FormOfY::numbers;
    /// Whether its calls take strata, and it reads the rows stratum by stratum.
    bool has_strata = false;
    /// Whether a row's loss and prediction depend on the other rows of its stratum.
    bool couples_rows = false;
    /// Whether a row's loss may depend on any other row. A pass then has a barrier, steps are
    /// limited by `Response::safe_share`, and held-out rows are scored among all the others.
    bool needs_all_rows = false;
    /// Whether its calls take factors, each of whose levels has an intercept. It is then an
    /// `AbsorbingFamily`.
    bool absorbs = false;
    Unit unit = Unit::row;
    /// Whether folds and half-samples share out each value of y evenly.
    bool stratifies_by_y = false;

    // Its linear predictors.

    /// Otherwise the loss is the same when a constant is added to all rows' linear predictors.
    bool has_intercept = true;
    /// Whether the columns are centred even so, and a prediction is relative to the mean row.
    bool is_relative_to_mean_row = false;
    /// Whether a row has K of them, each with coefficients of its own.
    bool has_several_predictors = false;
    /// Whether the loss is the same when a constant is added to a row's K predictors.
    bool compares_predictors = false;
    /// Whether every penalty takes a column's K coefficients as a group.
    bool selects_jointly = false;
    /// Whether a prediction can be a label.
    bool predicts_labels = false;

    // Its loss.

    /// Whether it is a quadratic in the linear predictor, so that moments suffice.
    bool is_quadratic = false;
    /// An upper bound on a row's curvature per unit of weight, if there is one.
    double curvature_bound = infinity;
    /// Whether some data has no finite solution, and what a column then separates.
    bool can_separate = true;
    const char* separated_groups = "zero counts from others";
    /// Whether growing coefficients can explain nearly all the deviance, while the gradient fades.
    /// A path then ends early, and is solved to a tolerance that shrinks with lambda.
    bool can_saturate = false;

    // Its likelihood.

    /// Whether y is the share of some trials that ended in an event, so that its mean is at most 1
    /// and fixes its variance.
    bool has_trials = false;
    /// Whether that variance has a factor that must be estimated.
    bool has_dispersion = false;
    /// Whether the sample size counts events, and not rows.
    bool counts_events = false;
    /// Whether the likelihood is partial. Its deviance is then -2 log L, its information depends on
    /// the outcomes, and it has no dispersion.
    bool is_partial = false;
    /// Whether its one parameter is estimated unless it is given. That shapes the variance, and is
    /// positive or infinite.
    bool estimates_parameter = false;
    /// The parameters besides the coefficients that AIC and BIC count.
    int n_scale_parameters = 0;

    bool has(Measure measure) const {
        return std::count(measures.begin(), measures.end(), measure) > 0;
    }

    bool reads(const std::string& parameter) const {
        return std::count(parameters.begin(), parameters.end(), parameter) > 0;
    }

    /// Whether a row can be labelled without its stratum, by a threshold from the training strata.
    bool has_thresholds() const { return couples_rows && predicts_labels; }

    /// For a family in which each row either has an outcome or has not.
    FamilyTraits of_events(const char* groups) const {
        FamilyTraits events = *this;
        events.has_trials = events.can_saturate = events.stratifies_by_y = true;
        events.separated_groups = groups;
        return events;
    }

    /// For a family in which each stratum has an intercept that is conditioned away.
    FamilyTraits conditional_on_strata() const {
        FamilyTraits conditional = *this;
        conditional.has_strata = conditional.couples_rows = conditional.counts_events = true;
        conditional.has_intercept = false;
        conditional.unit = Unit::stratum;
        return conditional;
    }

    FamilyTraits absorbing(const char* its_name) const {
        FamilyTraits with_factors = *this;
        with_factors.name = its_name;
        with_factors.absorbs = true;
        with_factors.has_intercept = false;
        return with_factors;
    }
};

class Factors;

/// The response of some rows. It and the strata must outlive a `Response` that is made from it.
struct ResponseData {
    /// y, and then any further columns that the family has.
    TableRef table;
    RowRuns strata;
    /// Without weights of its own, a row is only ever given a weight of 0 or 1.
    bool is_weighted;
    /// If factors are absorbed. A weight then belongs to a row, and not to its stratum.
    const Factors* factors = nullptr;

    VectorRef y() const { return table.col(0); }
};

/// A family with its parameters: all that differs between the models. No other code asks which
/// family it has.
class ResponseFamily {
  public:
    explicit ResponseFamily(FamilyTraits its_traits) : traits(std::move(its_traits)) {}
    virtual ~ResponseFamily() = default;

    const FamilyTraits traits;
    /// What `make_family` was given, and results report.
    Family kind = {};
    FamilyParameters parameters;

    /// Whether a fit must first estimate its parameter.
    bool lacks_parameter() const { return traits.estimates_parameter && parameters.empty(); }

    /// Throws unless the finite `y` is in the family's range.
    virtual void check_response(const VectorRef& y) const = 0;

    /// How many linear predictors each row has, if these are all the rows.
    virtual Index count_predictors(const TableRef& /*response*/) const { return 1; }

    /// The loss, its derivatives and the test of separation, on some rows.
    virtual std::unique_ptr<const Response> response(const ResponseData& data) const = 0;

    /// The inverse link: replaces n linear predictors by the expected y. A stratified family is
    /// also given the strata, and the total of y in each.
    virtual void to_means(double* eta, Index n, RowRuns strata, const Index* totals) const = 0;

    /// The same for rows by their K linear predictors.
    virtual void to_joint_means(Eigen::Ref<Matrix> eta) const {
        for (Index k = 0; k < eta.cols(); ++k) to_means(eta.col(k).data(), eta.rows(), {}, nullptr);
    }

    virtual AtMean at_mean(double /*y*/, double /*mean*/) const {
        fail("a ", traits.keyword, " model has no single mean");
    }

    /// Adds to each cell's `start` what `start_intercept` needs of these rows. `offset` may be
    /// null.
    virtual void add_start_sums(Index /*n*/, const RowValues&, const double* /*offset*/,
                                std::vector<RowSummary>& /*cells*/) const {}

    /// Where Newton's method starts the intercept.
    virtual double start_intercept(const RowSummary&) const { return 0; }

    /// Throws if no model can be fitted to rows with this mean of y. `where` says which they are.
    virtual void check_mean(double /*mean*/, const std::string& /*where*/) const {}

    /// Throws if the test sets cannot all be trained without, or be scored by `measure`. `labels`
    /// name the values of y, or are empty.
    virtual void check_splits(const SplitSummaries&, Measure,
                              const std::vector<std::string>& /*labels*/) const {}

    /// The size of a typical row's loss and curvature, which thresholds are relative to.
    virtual double loss_scale(const RowSummary&) const { return 1; }

    /// `saturated` is the log-likelihood of a perfect fit, and `weight` that of the rows, once for
    /// each linear predictor.
    virtual double loglik(double deviance, double saturated, double /*weight*/) const {
        return saturated - deviance / 2;
    }

    /// Whether a stratum of this size and total of y says anything about the coefficients.
    virtual bool is_informative(Index /*size*/, double /*total*/) const { return true; }
    /// Completes "none of the strata has" for those that do not.
    virtual const char* informative_stratum() const { return ""; }
};

}  // namespace shrinkpath::detail
