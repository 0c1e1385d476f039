#include "shrinkpath/core/body.hpp"
#include "shrinkpath/data/checks.hpp"
#include "shrinkpath/data/design.hpp"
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

SHRINKPATH_BODY Matrix Estimates::conf_int(std::optional<double> at_level) const {
    const double wanted = at_level.value_or(level);
    const Vector half_width = detail::critical_value(wanted, df_residual) * se;
    Matrix limits(coef.size(), 2);
    limits << coef - half_width, coef + half_width;
    for (const Index r : log_scale_rows) {
        detail::require(r >= 0 && r < coef.size(), "there is no estimate ", r);
        const double factor =
            coef[r] > 0 ? std::exp(half_width[r] / coef[r]) : detail::not_a_number;
        limits.row(r) << coef[r] / factor, coef[r] * factor;
    }
    for (Index r = 0; r < profile_limits.rows(); ++r) {
        if (profile_limits.row(r).array().isNaN().all()) continue;
        if (wanted == level) limits.row(r) = profile_limits.row(r);
        detail::require(wanted == level || se[r] == detail::infinity,
                        "the profile intervals were found at level ", level,
                        "; fit again with level=", wanted);
    }
    return limits;
}

}  // namespace shrinkpath
