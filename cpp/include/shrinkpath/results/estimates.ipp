#include "shrinkpath/core/body.hpp"
#include "shrinkpath/data/checks.hpp"
#include "shrinkpath/data/design.hpp"
#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/results/distributions.hpp"
#include "shrinkpath/results/estimates.hpp"

namespace shrinkpath {
namespace detail {

SHRINKPATH_BODY Matrix ratios(const Matrix& values, Family family, const char* name) {
    require_ratio(family, name);
    return values.unaryExpr([](double value) { return std::exp(value); });
}

SHRINKPATH_BODY Test make_test(double chi_squared, Index df, double df_residual) {
    if (df == 0) return {not_a_number, 0, not_a_number, df_residual};
    chi_squared = std::max(chi_squared, 0.0);
    const double f = chi_squared / double(df);
    return {df_residual == infinity ? chi_squared : f, df, f_tail(f, df, df_residual), df_residual};
}

SHRINKPATH_BODY double Coefficients::variance(const Vector& weights) const {
    Indices used;
    for (Index j = 0; j < coef.size(); ++j) {
        if (weights[j] != 0) used.push_back(j);
    }
    double sum = 0, own = 0;
    for (const Index j : used) {
        own += cov(j, j);
        for (const Index i : used) sum += weights[i] * cov(i, j) * weights[j];
    }
    return own == infinity ? infinity : std::max(sum, 0.0);
}

SHRINKPATH_BODY Estimates Coefficients::with_tails(Vector values, const Vector& variances) const {
    Estimates found{std::move(values), variances.cwiseSqrt(), variances, df_residual};
    for (Index r = 0; r < variances.size(); ++r) {
        found.p_value[r] = variances[r] < infinity
                               ? two_sided_tail(found.coef[r] / found.se[r], df_residual)
                               : not_a_number;
    }
    return found;
}

SHRINKPATH_BODY Estimates Coefficients::contrast(const Matrix& weights) const {
    require(weights.cols() == coef.size(), "there are ", weights.cols(),
            " weights in a contrast, but ", coef.size(), " coefficients");
    require(weights.allFinite(), "the weights of a contrast must be finite");
    Vector values = Vector::Zero(weights.rows()), variances = values;
    for (Index r = 0; r < weights.rows(); ++r) {
        for (Index j = 0; j < coef.size(); ++j)
            values[r] += weights(r, j) == 0 ? 0 : weights(r, j) * coef[j];
        variances[r] = variance(weights.row(r));
    }
    return with_tails(std::move(values), variances);
}

SHRINKPATH_BODY Estimates Coefficients::ratio(Index a, Index b) const {
    check(a);
    check(b);
    const double value = coef[a] / coef[b];
    Vector gradient = Vector::Zero(coef.size());
    gradient[a] += 1 / coef[b];
    gradient[b] -= value / coef[b];
    return with_tails(Vector::Constant(1, value), Vector::Constant(1, variance(gradient)));
}

SHRINKPATH_BODY Test Coefficients::wald_test(const Indices& columns) const {
    // A covariance of fewer clusters than columns is singular but for rounding.
    constexpr double least_new_variance = 1e-13;
    Indices used;
    for (const Index j : sorted_unique(columns)) {
        check(j);
        if (!std::isnan(coef[j])) used.push_back(j);
    }
    const Matrix part = cov(used, used);
    if (!part.allFinite()) return make_test(not_a_number, count_of(used), df_residual);
    Cholesky factor;
    factor.factor(part, Cholesky::IfDependent::ignore, least_new_variance);
    for (Index c = 0; c < factor.size(); ++c)
        require(!factor.ignores(c), "the covariance of these ", used.size(),
                " coefficients is singular, as it is with no more clusters than that");
    const Vector values = gather(coef, used);
    Vector solved = values;
    factor.solve(solved.data());
    return make_test(dot(values, solved), count_of(used), df_residual);
}

SHRINKPATH_BODY Matrix difference_of_rows(const FeatureData& x, const FeatureData& reference) {
    require(x.cols() == reference.cols() && (x.rows() == reference.rows() || reference.rows() == 1),
            "the reference must have the columns of the new rows, and as many rows or one");
    const auto to_matrix = [](const FeatureData& data) {
        require_finite(data);
        const auto design = make_design(data);
        Matrix values = Matrix::Zero(data.rows(), data.cols());
        for (Index j = 0; j < values.cols(); ++j) {
            const ColumnEntries column = design->column(j, values.col(j).data());
            for (Index e = 0; e < column.count; ++e)
                values(column.rows ? column.rows[e] : e, j) = column.values[e];
        }
        return values;
    };
    return to_matrix(x) - to_matrix(reference).replicate(reference.rows() == 1 ? x.rows() : 1, 1);
}

}  // namespace detail

SHRINKPATH_BODY Matrix Estimates::conf_int(double level) const {
    const Vector half_width = detail::critical_value(level, df_residual) * se;
    Matrix limits(coef.size(), 2);
    limits << coef - half_width, coef + half_width;
    return limits;
}

}  // namespace shrinkpath
