#include "shrinkpath/core/body.hpp"
#include "shrinkpath/families/family.hpp"
#include "shrinkpath/folds/folds.hpp"
#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/matrices/design.hpp"
#include "shrinkpath/results/distributions.hpp"
#include "shrinkpath/results/limits.hpp"
#include "shrinkpath/results/means.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY void require_absolute_means(Family family, const char* call) {
    const SharedFamily made = make_family(family);
    require(!made->traits.absorbs, call,
            " needs each row's own mean, and a model keeps no intercepts of its absorbed factors; "
            "use compare, or for means without intervals use absorbed");
    require(
        made->traits.has_intercept, call, " needs each row's own mean, and a ", made->traits.title,
        " model only compares rows; use compare",
        made->traits.form_of_y == FormOfY::times ? ", or the survival curves of its baseline" : "");
}

inline Vector link_limits(const FeatureData& x, Family family, const Coefficients& coefficients,
                          const Execution& execution, const Vector& offset) {
    PredictOptions options;
    static_cast<Execution&>(options) = execution;
    options.kind = Prediction::link;
    options.offset = offset;
    return predict_limits(x, family, coefficients, options);
}

SHRINKPATH_BODY Vector quadratic_forms(const FeatureData& x, const Vector& centre,
                                       const Matrix& form, Context& context) {
    const Index n = x.rows(), p = x.cols();
    const auto design = make_design(x, centre);
    Vector forms = Vector::Zero(n);
    std::optional<SparseMatrix> rows;
    if (x.sparse()) rows = x.sparse()->stored_by_rows(true);
    const Indices columns = first_indices(p);
    const Matrix identity = Matrix::Identity(rows ? 0 : p, p);
    const Index slices = slices_for(context, x.entries() * double(p), n);
    parallel_for(context, p > 0 ? slices : 0, [&](Index s) {
        const Range own = slice_of(n, slices, s);
        for (Index i = own.begin; rows && i < own.end; ++i) {
            const SparseVector row = rows->entries_of(i);
            for (Index e = 0; e < row.count; ++e)
                forms[i] += row[e] * sparse_dot(row, &form(0, row.index[e]));
        }
        if (rows) return;
        const auto block = design->block(columns);
        Matrix values, products;
        for (const Piece& piece : cut_rows(own, design->block_rows())) {
            context.checkpoint();
            block->load(piece.rows);
            block->add_times(identity, values.setZero(piece.rows.size(), p).data());
            block->add_times(form, products.setZero(piece.rows.size(), p).data());
            for (Index j = 0; j < p; ++j)
                forms.segment(piece.rows.begin, piece.rows.size()) +=
                    values.col(j).cwiseProduct(products.col(j));
        }
    });
    return forms;
}

SHRINKPATH_BODY Vector transposed_times(const FeatureData& x, const Vector& v) {
    const auto design = make_design(x);
    const Indices columns = first_indices(x.cols());
    const auto block = design->block(columns);
    Matrix sums = Matrix::Zero(x.cols(), 1);
    for (const Piece& piece : cut_rows({0, x.cols() > 0 ? x.rows() : 0}, design->block_rows())) {
        block->load(piece.rows);
        block->add_transposed_times(v.data() + piece.rows.begin, sums);
    }
    return sums;
}

/// [x 1] cov [x 1]' for each row.
inline Vector link_variances(const FeatureData& x, const Matrix& cov, Context& context) {
    const Index p = x.cols();
    const Vector of_intercept = linear_predictor(x, 2 * cov.bottomLeftCorner(1, p),
                                                 cov.bottomRightCorner(1, 1), {}, context);
    return (of_intercept + quadratic_forms(x, {}, cov.topLeftCorner(p, p), context)).cwiseMax(0);
}

/// Those of each row's linear predictor.
inline Vector link_df(const FeatureData& x, const DegreesOfFreedom& df, Context& context) {
    if (!df.vary()) return Vector::Constant(x.rows(), df.most);
    Vector least = Vector::Constant(x.rows(), df.of_coefficients[x.cols()]), scratch(x.rows());
    const auto design = make_design(x);
    for (Index j = 0; j < x.cols(); ++j) {
        context.checkpoint();
        const ColumnEntries column = design->column(j, scratch.data());
        for (Index e = 0; e < column.count; ++e) {
            double& own = least[column.rows ? column.rows[e] : e];
            if (column.values[e] != 0) own = std::min(own, df.of_coefficients[j]);
        }
    }
    const Vector information = link_variances(x, df.inverse_information, context),
                 shares = link_variances(x, df.squared_shares, context);
    return Vector::NullaryExpr(
        x.rows(), [&](Index i) { return df.of_contrast(least[i], information[i], shares[i]); });
}

SHRINKPATH_BODY Matrix predict_interval(const FeatureData& x, Family family,
                                        const Coefficients& coefficients, double level,
                                        const MeanOptions& options) {
    require_absolute_means(family, "predict_interval");
    critical_value(level, infinity);  // it checks the level
    const Vector link = link_limits(x, family, coefficients, options, options.offset);
    Matrix limits = Matrix::Constant(x.rows(), 2, not_a_number);
    if (!coefficients.cov.allFinite() || x.rows() == 0) return limits;
    return execute(options, x.entries() * double(x.cols()), [&](Context& context) {
        const Vector half_width =
            critical_values(level, link_df(x, coefficients.df, context))
                .cwiseProduct(link_variances(x, coefficients.cov, context).cwiseSqrt());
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
    count_of_rows,
    marginal_totals
};

/// R of the table's QR decomposition. Unlike R' R, it keeps the digits of small differences.
inline Matrix triangular_factor(Matrix table) {
    Matrix factor = Matrix::Zero(table.cols(), table.cols());
    for (Index c = 0; c < table.cols(); ++c) {
        if (!((factor(c, c) = table.col(c).norm()) > 0)) continue;
        table.col(c) /= factor(c, c);
        for (Index later = c + 1; later < table.cols(); ++later) {
            factor(c, later) = table.col(c).dot(table.col(later));
            table.col(later) -= factor(c, later) * table.col(c);
        }
    }
    return factor;
}

SHRINKPATH_BODY Matrix sums_by_unit(Matrix by_row, const Labels& cluster, bool has_copies) {
    if (cluster.size() == 0) {
        for (Index i = 0; has_copies && i < by_row.rows(); ++i) {
            if (by_row(i, 2) > 1) by_row.row(i) /= std::sqrt(by_row(i, 2));
        }
        return triangular_factor(std::move(by_row));
    }
    require_one_per_row(cluster.size(), by_row.rows(), "cluster");
    const CodedLabels coded = code_labels(cluster);
    Matrix sums = Matrix::Zero(count_of(coded.labels), by_row.cols());
    for (Index i = 0; i < by_row.rows(); ++i) sums.row(coded.codes[i]) += by_row.row(i);
    return sums;
}

SHRINKPATH_BODY MarginalSums marginal_sums(const FeatureData& at_new,
                                           const FeatureData& at_reference, Family family,
                                           const Coefficients& coefficients,
                                           const MeanOptions& options,
                                           const Vector& reference_offset, bool has_copies) {
    require_absolute_means(family, "marginal");
    const Index n = at_new.rows(), p = coefficients.size();
    require(at_reference.rows() == n, "the two settings must be of the same rows");
    check_rows(n, Vector::Zero(n), options.weights, options.offset);
    const SharedFamily made = make_family(family);
    const Vector links[] = {
        link_limits(at_new, family, coefficients, options, options.offset),
        link_limits(at_reference, family, coefficients, options, reference_offset)};
    Matrix sums = Matrix::Zero(p + 1 + marginal_totals, 2), by_row = Matrix::Zero(n, 3);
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
                means[i] = link[i] < 0 ? 0 : link[i] > 0 && made->traits.has_trials ? 1 : link[i];
                totals[rows_moved] += link[i] != links[1 - side][i];
            }
            totals[sum_of_means] += weight * means[i];
            totals[sum_of_weights] += by_row(i, 2) = weight;
            totals[count_of_rows] += has_copies ? std::max(weight, 1.0) : 1;
            by_row(i, side) = std::isfinite(means[i]) ? weight * means[i] : 0;
        }
        sums.col(side).head(p + 1) << transposed_times(side == 0 ? at_new : at_reference, slopes),
            slopes.sum();
    }
    return {std::move(sums), sums_by_unit(std::move(by_row), options.cluster, has_copies)};
}

SHRINKPATH_BODY Estimates compare_means(const SampledMeans& means, IntervalKind kind, double level,
                                        const VarianceOfSum& variance_of) {
    const double a = means.values[0], b = means.values[1];
    Vector values(4), variances(4), df(4);
    values << a, b, a - b, a / b;
    // What each estimate takes of the two means. The ratio's are those of its logarithm.
    const double factors[4][2] = {{1, 0}, {0, 1}, {1, -1}, {1 / a, -1 / b}};
    for (Index r = 0; r < 4; ++r) {
        std::tie(variances[r], df[r]) = variance_of(factors[r][0], factors[r][1]);
        Vector deviations = Vector::Zero(means.units.rows());
        for (const int side : {0, 1}) {
            if (factors[r][side] == 0) continue;
            deviations +=
                factors[r][side] * (means.units.col(side) - values[side] * means.units.col(2));
        }
        if (variances[r] < infinity && means.n_units > 1)
            variances[r] +=
                means.n_units / (means.n_units - 1) * (deviations / means.weight).squaredNorm();
        if (std::isnan(values[r])) variances[r] = not_a_number;
    }
    Vector tested = values;
    tested << not_a_number, not_a_number, a - b, std::log(a / b);
    Estimates found = make_estimates(std::move(tested), variances, std::move(df));
    found.coef = values;
    if (std::isfinite(found.se[3])) found.se[3] *= std::abs(a / b);
    found.level = level;
    found.interval_kinds = {kind, kind, IntervalKind::wald, IntervalKind::log};
    return found;
}

SHRINKPATH_BODY Estimates marginal(Family family, const Coefficients& coefficients,
                                   const MarginalSums& sums, bool has_clusters) {
    const Matrix totals = sums.totals.bottomRows(marginal_totals);
    const double weight = totals(sum_of_weights, 0);
    require(weight > 0, "there is nothing to average: no row has a positive weight");
    const Matrix gradients = sums.totals.topRows(coefficients.size() + 1) / weight;
    const SampledMeans means{
        {totals(sum_of_means, 0) / weight, totals(sum_of_means, 1) / weight},
        weight,
        sums.units,
        has_clusters ? double((sums.units.col(2).array() > 0).count()) : totals(count_of_rows, 0)};
    const auto variance_of = [&](double of_new, double of_reference) {
        Vector gradient = Vector::Zero(gradients.rows()), size = gradient;
        // A row at its limit has no slope, so the delta method would call it certain.
        bool is_open = false;
        for (const int side : {0, 1}) {
            const double factor = side == 0 ? of_new : of_reference;
            if (factor == 0) continue;
            is_open |= totals(rows_moved, side) > 0 || totals(rows_off_limit, side) == 0;
            gradient += factor * gradients.col(side);
            size += (factor * gradients.col(side)).cwiseAbs();
        }
        // A coefficient that cancels between the settings must not limit the degrees of freedom.
        constexpr double rounding = 1e-10;
        gradient = (gradient.array().abs() < rounding * size.array()).select(0, gradient);
        return std::pair(is_open ? infinity : coefficients.combine(gradient).second,
                         coefficients.df.of_contrast(gradient));
    };
    const SharedFamily made = make_family(family);
    const IntervalKind kind = made->traits.is_quadratic ? IntervalKind::wald
                              : made->traits.has_trials ? IntervalKind::logit
                                                        : IntervalKind::log;
    return compare_means(means, kind, coefficients.own.level, variance_of);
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
