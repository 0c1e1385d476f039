#include <random>

#include "shrinkpath/core/body.hpp"
#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/results/coefficients.hpp"
#include "shrinkpath/results/distributions.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY Matrix mixtures_of(const Matrix& basis) {
    Matrix mixtures = Matrix::Zero(basis.rows(), basis.cols() > 0 ? 2 : 0);
    std::mt19937 random;
    for (Index m = 0; m < mixtures.cols(); ++m) {
        for (Index c = 0; c < basis.cols(); ++c)
            mixtures.col(m) += (0.5 + std::ldexp(double(random()), -32)) * basis.col(c);
    }
    return mixtures;
}

SHRINKPATH_BODY Estimates make_estimates(Vector values, const Vector& variances, Vector df) {
    Estimates found{std::move(values), variances.cwiseSqrt(), variances, std::move(df)};
    for (Index r = 0; r < variances.size(); ++r) {
        found.p_value[r] = variances[r] < infinity
                               ? two_sided_tail(found.coef[r] / found.se[r], found.df[r])
                               : not_a_number;
    }
    return found;
}

/// How many of the `directions` have a positive product with the weights, and how many a negative
/// one. A sum that cancels to this share of its terms is 0.
inline std::pair<Index, Index> count_signs(const Matrix& directions, const Vector& weights,
                                           double rounding = 1e-5) {
    const Indices used = nonzeros_of(weights);
    std::pair<Index, Index> counts;
    for (Index c = 0; c < directions.cols(); ++c) {
        double sum = 0, size = 0;
        for (const Index j : used) {
            sum += weights[j] * directions(j, c);
            size += std::abs(weights[j] * directions(j, c));
        }
        counts.first += sum > rounding * size;
        counts.second += sum < -rounding * size;
    }
    return counts;
}

inline bool is_along(const Matrix& space, const Vector& weights) {
    return count_signs(space, weights) != std::pair<Index, Index>();
}

inline void require_column(Index j, Index p) {
    require(j >= 0 && j < p, "there is no column ", j, " among the ", p, " of the fit");
}

SHRINKPATH_BODY std::pair<double, double> Coefficients::combine(const Vector& weights) const {
    if (is_along(unbounded, weights)) {
        const auto [above, below] = count_signs(rays, weights, 1e-9);
        return {above == rays.cols()   ? infinity
                : below == rays.cols() ? -infinity
                                       : not_a_number,
                infinity};
    }
    const Indices used = nonzeros_of(weights);
    double value = 0, own_variances = 0;
    for (const Index j : used) {
        value += weights[j] * finite[j];
        own_variances += cov(j, j);
    }
    if (is_along(fragile, weights)) return {value, not_a_number};
    return {value, own_variances == infinity ? infinity
                                             : std::max(quadratic_form(cov, weights, used), 0.0)};
}

SHRINKPATH_BODY Estimates Coefficients::contrast(const Matrix& weights) const {
    require(weights.cols() == size(), "there are ", weights.cols(), " weights in a contrast, but ",
            size(), " coefficients");
    require(weights.allFinite(), "the weights of a contrast must be finite");
    Vector values = Vector::Constant(weights.rows(), not_a_number), variances = values;
    Vector row = Vector::Zero(size() + 1), dfs = Vector::Constant(weights.rows(), df.most);
    Indices single(weights.rows(), -1);
    for (Index r = 0; r < weights.rows(); ++r) {
        row.head(size()) = weights.row(r);
        if (is_along(aliased, row)) continue;
        std::tie(values[r], variances[r]) = combine(row);
        dfs[r] = df.of_contrast(row);
        if (const Indices used = nonzeros_of(row); used.size() == 1 && !std::isnan(values[r]))
            single[r] = used[0];
    }
    Estimates found = make_estimates(std::move(values), variances, std::move(dfs));
    found.level = own.level;
    if (own.profile_limits.size() > 0)
        found.profile_limits.setConstant(weights.rows(), 2, not_a_number);
    for (Index r = 0; r < weights.rows(); ++r) {
        if (single[r] < 0) continue;
        const double weight = weights(r, single[r]);
        found.coef[r] = weight * own.coef[single[r]];
        found.p_value[r] = own.p_value[single[r]];
        for (Index side = 0; side < own.profile_limits.cols(); ++side)
            found.profile_limits(r, weight > 0 ? side : 1 - side) =
                weight * own.profile_limits(single[r], side);
    }
    return found;
}

SHRINKPATH_BODY Estimates Coefficients::ratio(Index a, Index b) const {
    require_column(a, size());
    require_column(b, size());
    Matrix picks = Matrix::Zero(2, size());
    picks(0, a) = picks(1, b) = 1;
    const Estimates both = contrast(picks);
    const double value = both.coef[0] / both.coef[1];
    Vector gradient = Vector::Zero(size() + 1);
    gradient[a] += 1 / both.coef[1];
    gradient[b] -= value / both.coef[1];
    const double variance = both.se.allFinite() ? combine(gradient).second : both.se.sum();
    const bool is_known = std::isfinite(value) && std::isfinite(variance);
    // The ratio is 0 if its numerator is.
    Estimates found = make_estimates(Vector::Constant(1, both.coef[0]),
                                     Vector::Constant(1, is_known ? square(both.se[0]) : variance),
                                     is_known ? df.of_contrast(gradient) : df.most);
    found.coef[0] = value;
    found.se[0] = std::sqrt(variance);
    found.level = own.level;
    if (!is_known) return found;
    found.interval_kinds = {IntervalKind::fieller};
    found.interval_parts.resize(1, 3);
    found.interval_parts << cov(a, b) - value * cov(b, b), cov(b, b), 0;
    found.interval_parts /= square(both.coef[1]);
    return found;
}

SHRINKPATH_BODY Test Coefficients::wald_test(const Indices& columns) const {
    // A covariance of fewer clusters than columns is singular but for rounding.
    constexpr double least_new_variance = 1e-13;
    Indices used;
    bool is_known = true;
    for (const Index j : sorted_unique(columns)) {
        require_column(j, size());
        if (std::isnan(own.coef[j]) && own.se[j] != infinity) continue;
        used.push_back(j);
        is_known &= std::isfinite(own.se[j]);
    }
    const Index q = count_of(used);
    const auto is_dropped = own.coef.array().isNaN() && own.se.array() != infinity;
    // Hotelling's T^2 with eta degrees of freedom: W (eta - q + 1) / (q eta) is F(q, eta - q + 1).
    const double eta = df.of_test(used, q == size() - is_dropped.count());
    const double left =
        df.is_jackknife ? std::max(0.0, eta + 1 - double(std::max<Index>(q, 1))) : eta;
    const auto test_of = [&](double statistic) {
        Test test = make_test(statistic * (df.is_jackknife ? left / eta : 1), q, left);
        test.is_wald = true;
        return test;
    };
    if (!is_known || !(left > 0)) return test_of(not_a_number);

    Cholesky factor;
    factor.factor(cov(used, used), Cholesky::IfDependent::ignore, least_new_variance);
    for (Index c = 0; c < factor.size(); ++c) {
        if (factor.ignores(c)) return test_of(not_a_number);
    }
    const Vector values = gather(finite, used);
    Vector solved = values;
    factor.solve(solved.data());
    return test_of(dot(values, solved));
}

}  // namespace shrinkpath::detail
