#include "shrinkpath/core/body.hpp"
#include "shrinkpath/loss/training_set.hpp"

namespace shrinkpath::detail {

/// A standard deviation below this share of a column's size is taken for rounding.
constexpr double least_relative_sd = 1e-14;

SHRINKPATH_BODY TrainingSet describe_rows(const RowSummary& summary, const ResponseFamily& family,
                                          const Resampling& resampling, Index split,
                                          bool intercept) {
    const MomentSums& sums = summary.sums;
    const std::string where = resampling.describe_training(split);
    require(sums.weight > 0 || split < 0 || family.traits.unit == Unit::row, "no stratum", where,
            " has a positive weight and ", family.informative_stratum());
    require(sums.weight > 0 || split < 0 || !family.traits.absorbs, "no row", where,
            " is left once those that the absorbed factors fit perfectly are dropped; train on "
            "more rows, and keep the levels of the largest absorbed factor whole");
    require(sums.weight > 0, "weights are 0 in every row", where);
    family.check_mean(summary.mean_of_y(), where);
    const Index p = summary.cols();
    const bool is_within_strata = family.traits.couples_rows;
    TrainingSet set;
    set.family = &family;
    set.split = split;
    if (split >= 0) set.rows = resampling.train[split];
    set.n_rows = sums.rows;
    set.weight = sums.weight;
    set.sample_size = family.traits.counts_events ? summary.strata.events : sums.weight;
    set.loss_scale = family.loss_scale(summary);
    set.knows_deviance = summary.has_yty;
    set.has_intercept = intercept;
    set.shift = set.center = Vector::Zero(p);
    const Vector size = is_within_strata ? Vector((summary.between / sums.weight).cwiseSqrt())
                                         : Vector(sums.mean().head(p).cwiseAbs());
    Vector variance = sums.squares().head(p).cwiseMax(0.0) / sums.weight;
    if (!intercept && family.traits.has_intercept) variance += size.cwiseAbs2();
    set.sd = variance.cwiseSqrt();
    set.sd = (set.sd.array() > least_relative_sd * size.array()).select(set.sd, 0);
    if (summary.within.size() > 0) set.sd = (summary.within.array() > 0).select(set.sd, 0);
    set.sd_of_y = std::sqrt(std::max(0.0, sums.squares()[p]) / sums.weight +
                            !intercept * square(summary.mean_of_y()));
    return set;
}

}  // namespace shrinkpath::detail
