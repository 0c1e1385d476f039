#include "shrinkpath/core/body.hpp"
#include "shrinkpath/data/checks.hpp"
#include "shrinkpath/data/design.hpp"
#include "shrinkpath/families/family.hpp"
#include "shrinkpath/results/distributions.hpp"
#include "shrinkpath/results/limits.hpp"
#include "shrinkpath/results/means.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY void require_absolute_means(Family family, const char* call) {
    const SharedFamily made = make_family(family);
    require(made->traits.has_intercept, call, " needs each row's own mean, and a ",
            made->traits.title, " model only compares rows; use compare",
            made->traits.has_risk_sets ? ", or the survival curves of its baseline" : "");
}

inline Vector link_limits(const FeatureData& x, Family family, const Coefficients& coefficients,
                          const Execution& execution, const Vector& offset) {
    PredictOptions options;
    static_cast<Execution&>(options) = execution;
    options.kind = Prediction::link;
    options.offset = offset;
    return predict_limits(x, family, coefficients, options);
}

/// [x 1] cov [x 1]' for each row.
inline Vector link_variances(const FeatureData& x, const Matrix& cov, Context& context) {
    const Index n = x.rows(), p = x.cols();
    const auto design = make_design(x);
    Vector variances = linear_predictor(x, 2 * cov.bottomLeftCorner(1, p),
                                        cov.bottomRightCorner(1, 1), {}, context);
    const SparseMatrix* rows = design->sparse_rows();
    const Indices columns = first_indices(p);
    const Matrix slopes = cov.topLeftCorner(p, p), identity = Matrix::Identity(rows ? 0 : p, p);
    const Index slices = slices_for(context, x.entries() * double(p), n);
    parallel_for(context, p > 0 ? slices : 0, [&](Index s) {
        const Range own = slice_of(n, slices, s);
        for (Index i = own.begin; rows && i < own.end; ++i) {
            const SparseLine row = rows->entries_of(i);
            for (Index e = 0; e < row.count; ++e)
                variances[i] += row[e] * sparse_dot(row, &slopes(0, row.index[e]));
        }
        if (rows) return;
        const auto block = design->block(columns);
        Matrix values, products;
        for (const Piece& piece : cut_rows(own, design->block_rows())) {
            context.checkpoint();
            block->load(piece.rows);
            block->add_times(identity, values.setZero(piece.rows.size(), p).data());
            block->add_times(slopes, products.setZero(piece.rows.size(), p).data());
            for (Index j = 0; j < p; ++j)
                variances.segment(piece.rows.begin, piece.rows.size()) +=
                    values.col(j).cwiseProduct(products.col(j));
        }
    });
    return variances.cwiseMax(0);
}

SHRINKPATH_BODY Matrix predict_interval(const FeatureData& x, Family family,
                                        const Coefficients& coefficients, double level,
                                        const MeanOptions& options) {
    require_absolute_means(family, "predict_interval");
    const double critical = critical_value(level, coefficients.own.df_residual);
    const Vector link = link_limits(x, family, coefficients, options, options.offset);
    Matrix limits = Matrix::Constant(x.rows(), 2, not_a_number);
    if (!coefficients.cov.allFinite() || x.rows() == 0) return limits;
    return execute(options, x.entries() * double(x.cols()), [&](Context& context) {
        const Vector half_width =
            critical * link_variances(x, coefficients.cov, context).cwiseSqrt();
        const Flags is_known =
            link.array().isFinite() && !rows_along(x, coefficients.fragile, context).array();
        limits << link - half_width, link + half_width;
        make_family(family)->to_means(limits.data(), limits.size(), {}, nullptr);
        for (Index i = 0; i < x.rows(); ++i) {
            if (!is_known[i]) limits.row(i).setConstant(not_a_number);
        }
        return limits;
    });
}

/// The rows of `marginal_sums` that follow those of the gradient. A row is at its limit if
/// separation predicts it perfectly, and has moved there if only this setting does.
enum MarginalSum : Index {
    sum_of_means,
    sum_of_weights,
    rows_off_limit,
    rows_moved,
    marginal_totals
};

SHRINKPATH_BODY Matrix marginal_sums(const FeatureData& at_new, const FeatureData& at_reference,
                                     Family family, const Coefficients& coefficients,
                                     const MeanOptions& options, const Vector& reference_offset) {
    require_absolute_means(family, "marginal");
    const Index n = at_new.rows(), p = coefficients.size();
    require(at_reference.rows() == n, "the two settings must be of the same rows");
    check_rows(n, Vector::Zero(n), options.weights, options.offset);
    const SharedFamily made = make_family(family);
    const Vector links[] = {
        link_limits(at_new, family, coefficients, options, options.offset),
        link_limits(at_reference, family, coefficients, options, reference_offset)};
    Matrix sums = Matrix::Zero(p + 1 + marginal_totals, 2);
    for (const int side : {0, 1}) {
        const Vector& link = links[side];
        Vector means = link.array().isFinite().select(link, 0), slopes = Vector::Zero(n);
        made->to_means(means.data(), n, {}, nullptr);
        auto totals = sums.col(side).tail(marginal_totals);
        for (Index i = 0; i < n; ++i) {
            const double weight = options.weights.size() > 0 ? options.weights[i] : 1;
            if (weight == 0) continue;
            if (std::isfinite(link[i])) {
                slopes[i] = weight * made->at_mean(means[i], means[i]).slope;
                totals[rows_off_limit] += 1;
            } else {
                means[i] = link[i] < 0 ? 0 : link[i] > 0 && made->traits.has_classes ? 1 : link[i];
                totals[rows_moved] += link[i] != links[1 - side][i];
            }
            totals[sum_of_means] += weight * means[i];
            totals[sum_of_weights] += weight;
        }
        const auto design = make_design(side == 0 ? at_new : at_reference);
        const Indices columns = first_indices(p);
        const auto block = design->block(columns);
        Matrix gradient = Matrix::Zero(p, 1);
        for (const Piece& piece : cut_rows({0, p > 0 ? n : 0}, design->block_rows())) {
            block->load(piece.rows);
            block->add_transposed_times(&slopes[piece.rows.begin], gradient);
        }
        sums.col(side).head(p + 1) << gradient, slopes.sum();
    }
    return sums;
}

SHRINKPATH_BODY Estimates marginal(const Coefficients& coefficients, const Matrix& sums) {
    const Matrix totals = sums.bottomRows(marginal_totals);
    require(totals(sum_of_weights, 0) > 0,
            "there is nothing to average: no row has a positive weight");
    const Matrix gradients = sums.topRows(coefficients.size() + 1) / totals(sum_of_weights, 0);
    const double a = totals(sum_of_means, 0) / totals(sum_of_weights, 0),
                 b = totals(sum_of_means, 1) / totals(sum_of_weights, 0);
    // A row at its limit has no slope, so the delta method would call it certain.
    const auto variance_of = [&](double of_new, double of_reference) {
        for (const int side : {0, 1}) {
            const bool is_open = totals(rows_moved, side) > 0 || totals(rows_off_limit, side) == 0;
            if (is_open && (side == 0 ? of_new : of_reference) != 0) return infinity;
        }
        return coefficients.combine(of_new * gradients.col(0) + of_reference * gradients.col(1))
            .second;
    };
    Vector values(4), variances(4);
    values << a, b, a - b, a / b;
    variances << variance_of(1, 0), variance_of(0, 1), variance_of(1, -1),
        variance_of(1 / a, -1 / b);
    variances = values.array().isNaN().select(not_a_number, variances);
    Vector tested = values;
    tested << not_a_number, not_a_number, a - b, std::log(a / b);
    Estimates found = make_estimates(std::move(tested), variances, coefficients.own.df_residual);
    found.coef = values;
    if (std::isfinite(found.se[3])) found.se[3] *= std::abs(a / b);
    found.level = coefficients.own.level;
    found.log_scale_rows = {3};
    return found;
}

SHRINKPATH_BODY Matrix sums_of_indicators(const FeatureData& x, const Matrix& values) {
    require_one_per_row(values.rows(), x.rows(), "values");
    const auto design = make_design(x);
    Matrix sums = Matrix::Zero(x.cols(), values.cols());
    Vector scratch(x.rows());
    for (Index j = 0; j < x.cols(); ++j) {
        const ColumnEntries column = design->column(j, scratch.data());
        for (Index e = 0; e < column.count; ++e) {
            if (column.values[e] == 0) continue;
            if (column.values[e] != 1) {
                sums.row(j).setConstant(not_a_number);
                break;
            }
            sums.row(j) += values.row(column.rows ? column.rows[e] : e);
        }
    }
    return sums;
}

}  // namespace shrinkpath::detail
