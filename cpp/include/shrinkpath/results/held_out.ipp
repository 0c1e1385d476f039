#include "shrinkpath/core/body.hpp"
#include "shrinkpath/data/checks.hpp"
#include "shrinkpath/results/held_out.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY std::vector<PackedPoints> HeldOutFits::at(Bracket place) const {
    std::vector<PackedPoints> found;
    for (const std::vector<FittedPoint>& path : points) {
        const Indices columns = merged(path[place.upper].support, path[place.lower].support);
        PackedPoints mixed{columns, Matrix::Zero(count_of(columns), 1), Vector::Zero(1)};
        const auto add = [&](const FittedPoint& point, double share) {
            mixed.intercept[0] += share * point.intercept;
            for (Index c = 0; c < point.coef.size(); ++c)
                mixed.coef(position_in(columns, point.support[c]), 0) += share * point.coef[c];
        };
        add(path[place.upper], 1 - place.share);
        add(path[place.lower], place.share);
        found.push_back(std::move(mixed));
    }
    return found;
}

/// The `options` that have a value per row, for some of the rows.
inline PredictOptions options_of_rows(const PredictOptions& options, const Indices& rows) {
    PredictOptions part;
    part.kind = options.kind;
    if (options.offset.size() > 0) part.offset = options.offset(rows);
    if (options.strata.size() > 0) part.strata = options.strata(rows);
    if (options.n_cases.size() > 0) part.n_cases = options.n_cases(rows);
    return part;
}

SHRINKPATH_BODY Vector predict_held_out(FeatureData x, const Codes& cells,
                                        const std::vector<CellSet>& tests,
                                        const std::vector<PackedPoints>& points,
                                        const ResponseFamily& family,
                                        const PredictOptions& options) {
    const Index n = x.rows();
    require(n == count_of(cells), "X has ", n, " rows but the cross-validation had ", cells.size(),
            "; held-out predictions are for the same rows, in the same order");
    require(options.rule == Rule::top, "rule has no effect on held-out predictions");
    if (options.offset.size() > 0) require_one_per_row(options.offset.size(), n, "offset");
    if (options.strata.size() > 0) require_one_per_row(options.strata.size(), n, "strata");
    if (options.n_cases.size() > 0) require_one_per_row(options.n_cases.size(), n, "n_cases");
    if (x.sparse()) x.matrix = x.sparse()->stored_by_rows(true);
    return execute(options, x.entries(), [&](Context& context) {
        Vector sums = Vector::Zero(n), counts = sums;
        for (Index s = 0; s < count_of(tests); ++s) {
            Indices rows;
            for (Index i = 0; i < n; ++i) {
                if (cells[i] >= 0 && tests[s].count(cells[i]) > 0) rows.push_back(i);
            }
            if (rows.empty()) continue;
            const PredictOptions part = options_of_rows(options, rows);
            RowMatrix coef = RowMatrix::Zero(1, x.cols());
            for (Index c = 0; c < points[s].coef.rows(); ++c)
                coef(0, points[s].columns[c]) = points[s].coef(c, 0);
            Matrix values = linear_predictor(
                x.take_rows(rows), coef, intercept_for(points[s].intercept, family, options.kind),
                part.offset, context);
            from_link(values, family, Vector(), part, context);
            for (Index at = 0; at < count_of(rows); ++at) {
                sums[rows[at]] += values(at, 0);
                counts[rows[at]] += 1;
            }
        }
        return Vector((counts.array() > 0).select(sums.cwiseQuotient(counts), not_a_number));
    });
}

}  // namespace shrinkpath::detail
