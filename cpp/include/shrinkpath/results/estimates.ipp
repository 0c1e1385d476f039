#include "shrinkpath/core/body.hpp"
#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/matrices/design.hpp"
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

inline std::pair<double, double> interval_of(const Estimates& found, Index r, double t,
                                             double level) {
    const double b = found.coef[r], half_width = t * found.se[r];
    const auto part = [&](Index c) { return found.interval_parts(r, c); };
    switch (found.interval_kinds.empty() ? IntervalKind::wald : found.interval_kinds[r]) {
        case IntervalKind::wald:
            break;
        case IntervalKind::log: {
            const double factor = b > 0 ? std::exp(half_width / b) : not_a_number;
            return {b / factor, b * factor};
        }
        case IntervalKind::logit: {
            const double factor = std::exp(half_width / (b * (1 - b))), odds_against = (1 - b) / b;
            return {1 / (1 + odds_against * factor), 1 / (1 + odds_against / factor)};
        }
        case IntervalKind::fieller: {
            const double leading = 1 - t * t * part(1), linear = t * t * part(0);
            if (leading <= 0) return {-infinity, infinity};
            const double root = std::sqrt(square(linear) + leading * square(half_width));
            return {b - (linear + root) / leading, b - (linear - root) / leading};
        }
        case IntervalKind::hull: {
            const double other = critical_value(level, part(2)) * part(1);
            return {std::min(b - half_width, part(0) - other),
                    std::max(b + half_width, part(0) + other)};
        }
    }
    return {b - half_width, b + half_width};
}

}  // namespace detail

SHRINKPATH_BODY Matrix Estimates::conf_int(std::optional<double> at_level) const {
    const double wanted = at_level.value_or(level);
    const Vector critical = detail::critical_values(wanted, df);
    Matrix limits(coef.size(), 2);
    for (Index r = 0; r < coef.size(); ++r)
        std::tie(limits(r, 0), limits(r, 1)) = detail::interval_of(*this, r, critical[r], wanted);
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
