#pragma once

#include "shrinkpath/inference/two_way.hpp"
#include "shrinkpath/selection/step_errors.hpp"

namespace shrinkpath::detail {

/// The `StepErrors` of these arguments, in both ways if the step's rows are clustered in two.
inline StepErrors errors_of_step(const OneStep& step, const ErrorModel& errors,
                                 const Indices& targets, double correction, Adjusted& result,
                                 Context& context) {
    if (!step.source().is_two_way()) return {step, errors, targets, correction, result, context};
    Indices counts;
    auto ways = for_each_clustering(step.source(), [&] {
        StepErrors own(step, errors, targets, correction, result, context);
        counts.push_back(result.n_clusters);
        return own;
    });
    result.n_clusters = counts[0];
    result.n_second_clusters = counts[1];
    StepErrors &a = ways[0], &b = ways[1];
    for (Index e = 0; errors.is_jackknife() && e < a.df.size(); ++e)
        a.df[e] = two_way_df(a.cov(e, e), a.df[e], b.cov(e, e), b.df[e]);
    a.cov = two_way_covariance(a.cov, b.cov, ways[2].cov, context);
    return a;
}

}  // namespace shrinkpath::detail
