#pragma once

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/families/measure.hpp"
#include "shrinkpath/information/influence.hpp"
#include "shrinkpath/information/information.hpp"
#include "shrinkpath/loss/evaluation.hpp"
#include "shrinkpath/loss/packed_points.hpp"
#include "shrinkpath/moments/centring.hpp"
#include "shrinkpath/moments/split_summaries.hpp"

namespace shrinkpath::detail {

/// For each point, the mean and the median of the training strata's best thresholds.
struct Thresholds {
    Vector mean, median;
};

/// The rows of a fit, wherever they lie. `summarise` comes first, then `prepare`, then the rest.
class Source {
  public:
    virtual ~Source() = default;

    /// Its own part of the sizes, including what it can offer.
    virtual Sizes sizes() const = 0;
    virtual const ColumnNames& names() const = 0;

    /// The first pass. The sums are whole matrices if the plan is `from_moments`.
    virtual SplitSummaries summarise(const Resampling&, const Plan&, Context&) = 0;

    /// Gets ready for passes. With `Access::columns` it returns the rows that it lends, and
    /// otherwise null. The plan must outlive the source's use.
    virtual const Observations* prepare(const Centring&, const Plan&, Context&) = 0;

    /// Later passes, but not scores, have this value of the parameter that the family estimates.
    virtual void use_parameter(double) { fail("this source has no parameter to estimate"); }

    /// One pass that answers all the requests.
    virtual std::vector<Evaluation> evaluate(const std::vector<const Request*>&, Context&) = 0;

    /// Per penalty, splits by lambdas: each test set's score times its weight.
    virtual std::vector<Matrix> score(const std::vector<CellSet>& tests, const SplitPoints&,
                                      Measure, Context&) = 0;

    /// For strata only.
    virtual Thresholds thresholds(const PackedPoints&, Context&) = 0;

    // For an unpenalised fit, at one point in the design's units. See `InformationPass`.
    // With several linear predictors, the columns here are `KroneckerColumns`.
    virtual Information information(const PackedPoints&, InformationWanted, Context&) = 0;
    virtual Influence influence(const PackedPoints&, const InfluenceWanted&, Context&) = 0;
    /// With two-way clusters, `influence` has the chosen ones: those of the first way, of the
    /// second, or their intersections.
    virtual bool is_two_way() const { return false; }
    virtual void choose_clustering(Index) {}
    virtual Vector log_determinant_gradient(const PackedPoints&, const Matrix& root, Context&) = 0;
    /// Columns by 2, and positive where `Response::bounded_sides` is true.
    virtual Matrix bounded_sides(const Indices& columns, Context&) = 0;
};

/// Calls `score_split(s)`, which gives each penalty's totals on test set s, for all splits.
template <class SplitScorer>
std::vector<Matrix> score_splits(const SplitPoints& points, double operations, Context& context,
                                 const SplitScorer& score_split) {
    std::vector<Matrix> totals;
    const Index n_splits = count_of(points[0]);
    for (const auto& penalty : points) totals.emplace_back(n_splits, penalty[0].count());
    parallel_for(context, n_splits, operations, [&](Index s) {
        const std::vector<Vector> scores = score_split(s);
        for (Index k = 0; k < count_of(points); ++k) totals[k].row(s) = scores[k];
    });
    return totals;
}

}  // namespace shrinkpath::detail
