#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/loss/evaluation.hpp"
#include "shrinkpath/loss/observations.hpp"
#include "shrinkpath/loss/training_set.hpp"
#include "shrinkpath/moments/centring.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// Answers requests on one thread, with scratch space of its own. Its loss must outlive it.
using Evaluator = std::function<Evaluation(const Request&, Context&)>;

/// One pass over the data that answers several requests.
using SharedPass =
    std::function<std::vector<Evaluation>(const std::vector<const Request*>&, Context&)>;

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

    /// Turns a point on the shifted data into one on the caller's.
    virtual void unshift(Indices& support, Vector& coef, double& intercept) const {
        intercept += set_.response_shift - dot(coef, gather(set_.shift, support));
    }

  private:
    TrainingSet set_;
};

}  // namespace shrinkpath::detail
