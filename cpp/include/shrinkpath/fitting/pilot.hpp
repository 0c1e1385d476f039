#pragma once

#include "shrinkpath/fitting/fit_paths.hpp"
#include "shrinkpath/fitting/parameter_search.hpp"
#include "shrinkpath/results/held_out.hpp"

namespace shrinkpath::detail {

/// A path needs its family's parameter before it starts. That is estimated from the held-out
/// predictions of a lasso in which it is infinite: for the negative binomial, a Poisson lasso.
/// Fitted means would follow the noise, and hide some of the variance.
class Pilot {
  public:
    explicit Pilot(const PathModel& model)
        : options_(options_for(model.settings.options)), lasso_(model, options_) {
        lasso_.family = with_parameter(*model.family, infinity);
        lasso_.penalties = {{PenaltyKind::lasso}};
        lasso_.settings.solver = Solver::automatic;
        lasso_.measure = Measure::deviance;
        lasso_.search = Search::automatic;
    }

    Pilot(const Pilot&) = delete;

    const PathModel& lasso() const { return lasso_; }

    /// From the lasso's cross-validation, and a source that has its cells.
    double estimate(const CrossValidation& cv, Source& source) const {
        const HeldOutFits& fits = *cv.detail_data;
        const Index best =
            std::find(cv.path.lambdas.begin(), cv.path.lambdas.end(), cv.lambda_min) -
            cv.path.lambdas.begin();
        std::vector<Request> requests(fits.tests.size());
        std::vector<const Request*> asked;
        for (Index s = 0; s < count_of(requests); ++s) {
            const FittedPoint& point = fits.points[s][best];
            requests[s].rows = fits.tests[s];
            requests[s].columns = point.support;
            requests[s].coef = point.coef;
            requests[s].intercept = Vector::Constant(1, point.intercept);
            requests[s].diagnostics = true;
            asked.push_back(&requests[s]);
        }
        return execute(options_, source.sizes().entries, [&](Context& context) {
            static const Plan plain;
            source.prepare({}, plain, context);
            ParameterSearch search;
            do {
                source.use_parameter(search.value());
                PointSums sums;
                for (const Evaluation& answer : source.evaluate(asked, context))
                    sums += answer.sums[0];
                search.accept(sums, cv.path.sample_size);
            } while (!search.is_settled() && !search.has_given_up());
            return search.value();
        });
    }

  private:
    /// Those that say which models are allowed, and none of the grid's.
    static PathOptions options_for(const PathOptions& given) {
        PathOptions options;
        static_cast<Execution&>(options) = given;
        options.penalty_factor = given.penalty_factor;
        options.sign = given.sign;
        options.bounds = given.bounds;
        options.standardize = given.standardize;
        options.unscaled_columns = given.unscaled_columns;
        return options;
    }

    PathOptions options_;
    PathModel lasso_;
};

}  // namespace shrinkpath::detail
