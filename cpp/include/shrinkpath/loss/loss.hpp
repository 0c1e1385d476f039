#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/data/centring.hpp"
#include "shrinkpath/loss/family.hpp"
#include "shrinkpath/loss/observations.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// What is known of the rows that one path is fitted on.
struct TrainingSet {
    const ResponseFamily* family = nullptr;
    /// Its place among the splits, or -1 for all the data.
    Index split = -1;
    CellSet rows;
    Index n_rows = 0;
    /// The loss's divisor, and the sample size of the information criteria.
    double weight = 0, sample_size = 0;
    double loss_scale = 1;
    bool knows_deviance = true;

    /// Whether the model has an intercept, and whether the solver must find it.
    bool has_intercept = false, solves_intercept = false;
    double start_intercept = 0;
    /// What was taken off y and the columns before the loss saw them.
    double response_shift = 0;
    Vector shift;
    /// The means of the shifted columns, and their standard deviations (0 for no spread).
    Vector center, spread;

    Index cols() const { return spread.size(); }
    /// Whether the quadratic model is the loss itself.
    bool is_quadratic() const { return family->traits.is_quadratic; }
};

/// A spread below this share of a column's size is taken for rounding.
constexpr double least_relative_spread = 1e-14;

/// The training set of a split, or with -1 all the data, from the `summary` of its rows.
inline TrainingSet describe_rows(const RowSummary& summary, const ResponseFamily& family,
                                 const Resampling& resampling, Index split, bool intercept) {
    const MomentSums& sums = summary.sums;
    const std::string where = resampling.describe_training(split);
    require(sums.weight > 0 || split < 0 || !family.traits.is_stratified, "no stratum", where,
            " has a positive weight and ", family.informative_stratum());
    require(sums.weight > 0, "weights are 0 in every row", where);
    family.check_mean(summary.mean_of_y(), where);
    const Index p = summary.cols();
    const bool stratified = family.traits.is_stratified;
    TrainingSet set;
    set.family = &family;
    set.split = split;
    if (split >= 0) set.rows = resampling.train[split];
    set.n_rows = sums.rows;
    set.weight = sums.weight;
    set.sample_size = stratified ? summary.strata.events : sums.weight;
    set.loss_scale = family.loss_scale(summary);
    set.knows_deviance = summary.has_yty;
    set.has_intercept = intercept;
    set.shift = set.center = Vector::Zero(p);
    const Vector size = stratified ? Vector((summary.between / sums.weight).cwiseSqrt())
                                   : Vector(sums.mean().head(p).cwiseAbs());
    Vector variance = sums.squares().head(p).cwiseMax(0.0) / sums.weight;
    if (!intercept && !stratified) variance += size.cwiseAbs2();
    set.spread = variance.cwiseSqrt();
    set.spread = (set.spread.array() > least_relative_spread * size.array()).select(set.spread, 0);
    return set;
}

/// Answers requests on one thread, with scratch space of its own. Its loss must outlive it.
using Evaluator = std::function<Evaluation(const Request&, Context&)>;

/// A loss on one training set.
class Loss {
  public:
    explicit Loss(TrainingSet set) : set_(std::move(set)) {}
    virtual ~Loss() = default;

    const TrainingSet& set() const { return set_; }

    virtual Evaluator evaluator() const = 0;

    /// The rows, if their source lends its columns. Only the routes of the plan that need
    /// `Access::columns` use them.
    virtual const Observations* lent_rows() const { return nullptr; }

    /// The cost of a quadratic model on so many columns, counted in evaluations of one point.
    virtual double model_cost(Index columns, Index support) const = 0;

    /// The model that `request` asked for, on the centred columns and the intercept times `scale`.
    virtual std::unique_ptr<Quadratic> quadratic(const Request& request, Evaluation& evaluation,
                                                 const Vector& scale, Context& context) const = 0;

  private:
    TrainingSet set_;
};

}  // namespace shrinkpath::detail
