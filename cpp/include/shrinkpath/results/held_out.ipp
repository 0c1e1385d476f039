#include "shrinkpath/core/body.hpp"
#include "shrinkpath/families/family.hpp"
#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/results/held_out.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY std::vector<PackedPoints> HeldOutFits::at(Bracket place, const Vector& grid,
                                                          const FeatureData* x,
                                                          const Execution& execution) const {
    std::vector<std::vector<FittedPoint>> refitted;
    if (!is_exact[place.upper] || !is_exact[place.lower]) {
        Indices way = sorted_unique({place.upper, place.lower});
        for (Index l = 0; l < place.upper; l += stride) way.push_back(l);
        way = sorted_unique(std::move(way));
        refitted = refit(x, gather(grid, way), execution);
        place = {position_in(way, place.upper), position_in(way, place.lower), place.share};
    } else {
        place = {place.upper - first, place.lower - first, place.share};
    }
    std::vector<PackedPoints> found;
    for (const std::vector<FittedPoint>& path : refitted.empty() ? points : refitted) {
        const Indices columns = merged(path[place.upper].support, path[place.lower].support);
        PackedPoints mixed{columns, Matrix::Zero(count_of(columns), 1), Vector::Zero(1)};
        const auto add = [&](const FittedPoint& point, double share) {
            mixed.intercept[0] += share * point.intercept;
            for (Index c = 0; c < point.coef.size(); ++c)
                mixed.coef(position_in(columns, point.support[c]), 0) += share * point.coef[c];
        };
        add(path[place.upper], 1 - place.share);
        add(path[place.lower], place.share);
        found.push_back(classes ? by_predictor(*classes, columns, mixed.coef) : std::move(mixed));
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

SHRINKPATH_BODY Matrix predict_held_out(FeatureData x, const Codes& cells,
                                        const std::vector<CellSet>& tests,
                                        const std::vector<PackedPoints>& points,
                                        const ResponseFamily& family,
                                        const PredictOptions& options) {
    const Index n = x.rows();
    require(n == count_of(cells), "X has ", n, " rows but the cross-validation had ", cells.size(),
            "; held-out predictions are for the same rows, in the same order");
    require(options.rule == Rule::top, "rule has no effect on held-out predictions");
    require(!family.traits.absorbs || options.kind == Prediction::link,
            "a fold's fit has no intercepts for the levels that it leaves out, so only the link "
            "without them can be predicted (in Python, kind=\"link\")");
    if (options.offset.size() > 0) require_one_per_row(options.offset.size(), n, "offset");
    if (options.strata.size() > 0) require_one_per_row(options.strata.size(), n, "strata");
    if (options.n_cases.size() > 0) require_one_per_row(options.n_cases.size(), n, "n_cases");
    if (x.sparse()) x.matrix = x.sparse()->stored_by_rows(true);
    return execute(options, x.entries(), [&](Context& context) {
        const Index width = points.at(0).n_predictors;
        Matrix sums = Matrix::Zero(n, width);
        Vector counts = Vector::Zero(n);
        for (Index s = 0; s < count_of(tests); ++s) {
            Indices rows;
            for (Index i = 0; i < n; ++i) {
                if (cells[i] >= 0 && tests[s].count(cells[i]) > 0) rows.push_back(i);
            }
            if (rows.empty()) continue;
            const PredictOptions part = options_of_rows(options, rows);
            RowMatrix coef = RowMatrix::Zero(width, x.cols());
            for (Index c = 0; c < points[s].coef.rows(); ++c)
                coef.col(points[s].columns[c]) = points[s].coef.row(c).transpose();
            // A Cox model's intercept centres it at the split's mean training row. Without that,
            // the splits' links would differ by constants that depend on where columns have their
            // 0.
            Matrix values = linear_predictor(x.take_rows(rows), coef, points[s].intercept,
                                             part.offset, context);
            if (width == 1) from_link(values, family, Vector(), part, context);
            if (width > 1 && options.kind != Prediction::link)
                values = classes_from_link(values, family, width, Prediction::response);
            for (Index at = 0; at < count_of(rows); ++at) {
                sums.row(rows[at]) += values.row(at);
                counts[rows[at]] += 1;
            }
        }
        if (width > 1 && options.kind == Prediction::label) {
            sums = classes_from_link(sums, family, width, Prediction::label);
            counts = counts.cwiseMin(1);
        }
        counts = (counts.array() > 0).select(counts, not_a_number);
        return Matrix(sums.array().colwise() / counts.array());
    });
}

}  // namespace shrinkpath::detail
