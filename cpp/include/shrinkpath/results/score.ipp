#include "shrinkpath/core/body.hpp"
#include "shrinkpath/loss/scores.hpp"
#include "shrinkpath/results/chunk_scores.hpp"
#include "shrinkpath/results/score.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY PackedPoints pack(const Eigen::Ref<const RowMatrix>& coef, const Vector& intercept,
                                  Index p) {
    require(coef.cols() == p, "X has ", p, " columns but the model has ", coef.cols());
    require(coef.rows() == intercept.size(), "there must be an intercept per point");
    Indices used;
    for (Index j = 0; j < p; ++j) {
        if ((coef.col(j).array() != 0).any()) used.push_back(j);
    }
    PackedPoints points{used, Matrix(count_of(used), coef.rows()), intercept};
    for (Index c = 0; c < count_of(used); ++c) points.coef.row(c) = coef.col(used[c]);
    return points;
}

SHRINKPATH_BODY ChunkAnswer score_chunk(MemorySource& chunk, const PackedPoints& points,
                                        Measure measure, bool is_only_chunk, Context& context) {
    if (chunk.rows().y.size() == 0) return {};
    const double weight =
        measure == Measure::concordance
            ? 2 * chunk.score({CellSet()}, {{tied_point()}}, measure, context)[0](0, 0)
            : chunk.summarise_cells(1, true, context)[0].score_weight();
    const bool ranks = measure == Measure::auc && !is_only_chunk;
    const auto kind = ranks ? ChunkTask::Kind::rank : ChunkTask::Kind::score;
    ChunkAnswer answer =
        answer_task(chunk, {kind, {}, {}, {CellSet()}, {{points}}, measure}, context);
    answer.sums.insert(answer.sums.begin(), Matrix::Constant(1, 1, weight));
    return answer;
}

SHRINKPATH_BODY Vector mean_scores(const ChunkAnswer& total, const ResponseFamily& family,
                                   Measure measure, Context& context) {
    const double weight = total.sums.empty() ? 0 : total.sums[0](0, 0);
    require(weight > 0 || measure != Measure::concordance,
            "there is nothing to score: no event has another row at risk");
    require(
        weight > 0, "there is nothing to score: no ",
        family.traits.unit == Unit::stratum ? join("stratum has ", family.informative_stratum())
        : family.traits.absorbs
            ? "row is left, since new rows get intercepts of their own, which fit these perfectly"
            : "row has a positive weight");
    Vector totals;
    if (total.tables.empty()) {
        totals = total.sums[1].row(0);
    } else {
        const Matrix table = total.stacked();
        totals = weighted_areas(table, {2, table.cols()}, context);
    }
    require(measure != Measure::auc || !totals.hasNaN(),
            "the AUC needs both outcomes among the rows that are scored");
    return totals / weight;
}

SHRINKPATH_BODY Vector score(const FeatureData& x, const TableRef& y, const ResponseFamily& family,
                             const Eigen::Ref<const RowMatrix>& coef, const Vector& intercept,
                             const ScoreOptions& options, Index n_predictors) {
    require(family.traits.has_strata || options.strata.size() == 0,
            "strata apply only to a conditional model");
    const Measure measure = chosen_measure(options.measure, family);
    PackedPoints points = pack(coef, intercept, x.cols());
    points.n_predictors = n_predictors;
    const auto rows = make_memory_source(
        {x, y, options.weights, options.offset, options.strata, {}, &options.absorb}, family);
    return execute(options, x.entries() * double(coef.rows()), [&](Context& context) {
        return mean_scores(score_chunk(*rows, points, measure, true, context), family, measure,
                           context);
    });
}

}  // namespace shrinkpath::detail
