#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/data/moment_sums.hpp"
#include "shrinkpath/loss/rows.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// What is known of the rows that one path is fitted on.
struct TrainingSet {
    Family family = Family::gaussian;
    Index fold = -1;  ///< the one left out
    Index n_rows = 0;
    /// The loss's divisor, and the sample size of the information criteria.
    double weight = 0, sample_size = 0;
    bool knows_deviance = true;

    /// Whether the model has an intercept, and whether the solver must find it.
    bool has_intercept = false, solves_intercept = false;
    double start_intercept = 0;
    /// What was taken off y and the columns before the loss saw them.
    double response_shift = 0;
    Vector shift;
    /// The means of the shifted columns, and their standard deviations (0 for no spread).
    Vector center, spread;

    /// How many new lambdas a pass over the rows should start; 0 for one at a time.
    Index pace = 0;

    Index cols() const { return spread.size(); }
    /// Whether the quadratic model is the loss itself.
    bool is_exact() const { return family == Family::gaussian; }
};

/// A spread below this share of a column's size is taken for rounding.
constexpr double least_relative_spread = 1e-14;

/// The parts of a training set that follow from the moments of its rows.
inline TrainingSet describe_rows(const MomentSums& sums, Family family, Index fold,
                                 bool intercept) {
    require(sums.weight > 0, "weights are 0 in every row",
            fold < 0 ? "" : join(" outside fold ", fold));
    const Index p = sums.size() - 1;
    TrainingSet set;
    set.family = family;
    set.fold = fold;
    set.n_rows = sums.rows;
    set.weight = set.sample_size = sums.weight;
    set.has_intercept = intercept;
    set.shift = set.center = Vector::Zero(p);
    const Vector mean = sums.mean().head(p);
    Vector variance = sums.squares().head(p).cwiseMax(0.0) / sums.weight;
    if (!intercept) variance += mean.cwiseAbs2();
    set.spread = variance.cwiseSqrt();
    set.spread =
        (set.spread.array() > least_relative_spread * mean.array().abs()).select(set.spread, 0);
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

    /// The rows, if they are at hand and so wide that most of a gradient is better left until it
    /// is needed.
    virtual const Rows* wide_rows() const { return nullptr; }

    /// Whether curvature on so many columns is better kept as rows than as a matrix.
    virtual bool prefers_rows(Index columns) const = 0;

    /// The cost of such a model, counted in evaluations of one point.
    virtual double model_cost(Index columns, Index support) const = 0;

    /// The model that `request` asked for, on the centred columns and the intercept times `scale`.
    virtual std::unique_ptr<Quadratic> quadratic(const Request& request, Evaluation& evaluation,
                                                 const Vector& scale) const = 0;

  private:
    TrainingSet set_;
};

}  // namespace shrinkpath::detail
