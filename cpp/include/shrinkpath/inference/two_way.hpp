#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/results/coefficients.hpp"
#include "shrinkpath/sources/source.hpp"

// Two-way clustering. With V_a and V_b the sandwiches of each way, and V_ab that of their
// intersections, a variance is V_a + V_b - V_ab, but never below V_a or V_b (MacKinnon, Nielsen and
// Webb, 2024).
namespace shrinkpath::detail {

/// What `find()` gives while the source has the clusters a, b and ab in turn.
template <class Find>
auto for_each_clustering(Source& source, const Find& find) {
    const auto with = [&](Index clustering) {
        source.choose_clustering(clustering);
        return find();
    };
    return std::array{with(0), with(1), with(2)};
}

inline bool is_positive_definite(const Matrix& matrix, Context& context) {
    if (!(matrix.diagonal().array() > 0).all()) return false;
    Cholesky factor;
    factor.factor(matrix, Cholesky::IfDependent::ignore, Cholesky::least_pivot, &context);
    for (Index j = 0; j < factor.size(); ++j) {
        if (factor.ignores(j)) return false;
    }
    return true;
}

/// Gives a covariance these `variances`, by iterative proportional scaling. Each step changes one
/// variance and keeps the other estimates' distribution given that one. So, unlike a scaling of
/// rows and columns, it spares the precise contrasts of highly correlated estimates.
inline void scale_to_variances(Matrix& cov, const Vector& variances, Context& context) {
    constexpr double most_sweeps = 100, most_operations = 1e9;
    const double p = double(cov.rows());
    for (int sweep = 0; sweep < int(std::min(most_sweeps, most_operations / (p * p * p)));
         ++sweep) {
        context.checkpoint();
        for (Index j = 0; j < cov.rows(); ++j) {
            const Vector own = cov.col(j);
            const double share = (variances[j] / own[j] - 1) / own[j];
            for (Index c = 0; c < cov.cols(); ++c) cov.col(c) += share * own[c] * own;
        }
    }
    const Vector factors = variances.cwiseQuotient(cov.diagonal()).cwiseSqrt();
    for (Index c = 0; c < cov.cols(); ++c) cov.col(c).array() *= factors[c] * factors.array();
    for (Index c = 0; c < cov.cols(); ++c) cov.row(c) = Vector(cov.col(c));
}

/// The difference need not be a covariance at all. So unless it exceeds both V_a and V_b in every
/// direction, the correlations come from their sum.
inline Matrix two_way_covariance(const Matrix& a, const Matrix& b, const Matrix& ab,
                                 Context& context) {
    Matrix cov = a + b;
    Indices known;
    for (Index j = 0; j < cov.rows(); ++j) {
        if (cov(j, j) > 0 && ab(j, j) >= 0) known.push_back(j);
    }
    if (known.empty()) return cov;
    const Matrix own_a = a(known, known), own_b = b(known, known), both = ab(known, known);
    Matrix own = own_a + own_b - both;
    if (!is_positive_definite(own_a - both, context) ||
        !is_positive_definite(own_b - both, context)) {
        const Vector variances =
            own.diagonal().cwiseMax(own_a.diagonal()).cwiseMax(own_b.diagonal());
        scale_to_variances(own = own_a + own_b, variances, context);
    }
    cov(known, known) = own;
    return cov;
}

/// Satterthwaite's, for the sum of the variances a and b.
inline double two_way_df(double a, double df_of_a, double b, double df_of_b) {
    const double share = a + b > 0 ? a / (a + b) : 0.5;
    return 1 / (square(share) / df_of_a + square(1 - share) / df_of_b);
}

/// Gives `all` the covariance, the degrees of freedom and the fragile directions of both `ways`.
inline void join_two_ways(const std::array<Coefficients, 3>& ways, Coefficients& all,
                          Context& context) {
    const Coefficients &a = ways[0], &b = ways[1];
    const Index size = a.cov.rows();
    all.cov = two_way_covariance(a.cov, b.cov, ways[2].cov, context);
    Matrix fragile(size, a.fragile.cols() + b.fragile.cols());
    fragile.leftCols(a.fragile.cols()) = a.fragile;
    fragile.rightCols(b.fragile.cols()) = b.fragile;
    all.fragile = mixtures_of(fragile);
    if (!a.df.is_jackknife) return;

    const auto joined = [&](Index j, Vector DegreesOfFreedom::* field) {
        const auto of = [&](const DegreesOfFreedom& df) {
            return df.vary() ? (df.*field)[j] : df.most;
        };
        return two_way_df(a.cov(j, j), of(a.df), b.cov(j, j), of(b.df));
    };
    DegreesOfFreedom& df = all.df = {a.df.most + b.df.most, true};
    df.of_coefficients = df.of_terms = Vector(size);
    double share_of_a = 0, share_of_b = 0;
    for (Index j = 0; j < size; ++j) {
        df.of_coefficients[j] = joined(j, &DegreesOfFreedom::of_coefficients);
        df.of_terms[j] = joined(j, &DegreesOfFreedom::of_terms);
        const double sum = a.cov(j, j) + b.cov(j, j);
        if (j + 1 < size && sum > 0)
            share_of_a += a.cov(j, j) / sum, share_of_b += b.cov(j, j) / sum;
    }
    df.of_model = two_way_df(share_of_a, std::min(a.df.of_model, a.df.most), share_of_b,
                             std::min(b.df.of_model, b.df.most));
    // So a contrast has the least of its coefficients'.
    df.inverse_information = df.squared_shares = Matrix::Zero(size, size);
}

}  // namespace shrinkpath::detail
