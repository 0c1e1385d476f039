#pragma once

#include "shrinkpath/families/stratum.hpp"

namespace shrinkpath::detail {

/// C v for each column v of `values`, where C is the covariance of the case indicators of a
/// stratum, given that it has m cases.
///
/// At each frequency the indicators act as independent draws with the complex probabilities
/// a = p e^(i theta) / z, so their second moments are a diagonal plus one outer product.
inline Matrix covariance_times(const double* eta, Index m, const Eigen::Ref<const Matrix>& values) {
    const Index n = values.rows();
    Vector p(n), q(n), mean = Vector::Zero(n), own = mean, re(n), im(n);
    Matrix result = Matrix::Zero(n, values.cols());
    const auto add_outer = [&](const Vector& left, const Vector& right, double factor) {
        for (Index c = 0; c < values.cols(); ++c) {
            axpy(factor * dot(right.data(), values.col(c).data(), n), left.data(), &result(0, c),
                 n);
        }
    };
    Draws draws{p.data(), q.data(), n, m};
    tilt_draws(eta, draws);
    const Spectrum spectrum(draws);
    Vector weighted_re(n), weighted_im(n);
    for (Index k = 0; k < count_of(spectrum.turn); ++k) {
        const std::complex<double> turn = spectrum.turn[k], weight = spectrum.weight[k];
        for (Index i = 0; i < n; ++i) {
            const std::complex<double> z = q[i] + p[i] * turn,
                                       inverse = std::conj(z) / std::norm(z);
            const std::complex<double> a = p[i] * turn * inverse, weighted = weight * a;
            re[i] = a.real();
            im[i] = a.imag();
            weighted_re[i] = weighted.real();
            weighted_im[i] = weighted.imag();
            own[i] += (weighted * inverse).real() * q[i];
        }
        mean += weighted_re;
        add_outer(weighted_re, re, 1);
        add_outer(weighted_im, im, -1);
    }
    add_outer(mean, mean, -1);
    result += own.asDiagonal() * values;
    return result;
}

/// For each row i, the sum over the columns z of the cumulant of (y_i, S, S), where S = z . y.
/// It is the derivative of the trace of Z' C Z in eta_i. It overwrites z.
///
/// With z shifted so that S has mean 0, that is Cov(y_i, S^2). At each frequency S has the mean
/// A = sum(a z) and the variance V = sum(a (1 - a) z^2), and the term of row i is
/// a (1 - a) (2 A z + (1 - 2 a) z^2) + (a - E y_i) (A^2 + V).
inline Vector third_cumulants(const double* eta, Index m, Eigen::Ref<Matrix> z) {
    using Complex = std::complex<double>;
    const Index n = z.rows();
    Vector p(n), q(n), mean = Vector::Zero(n), squares = mean, result = mean;
    Draws draws{p.data(), q.data(), n, m};
    tilt_draws(eta, draws);
    const Spectrum spectrum(draws);
    std::vector<Complex> a(n), along(n);
    const auto find_probabilities = [&](Complex turn) {
        for (Index i = 0; i < n; ++i) {
            const Complex total = q[i] + p[i] * turn;
            a[i] = p[i] * turn * std::conj(total) / std::norm(total);
        }
    };
    for (Index k = 0; k < count_of(spectrum.turn); ++k) {
        find_probabilities(spectrum.turn[k]);
        for (Index i = 0; i < n; ++i) mean[i] += (spectrum.weight[k] * a[i]).real();
    }
    for (Index c = 0; c < z.cols(); ++c) {
        z.col(c).array() -= dot(mean.data(), z.col(c).data(), n) / double(m);
        squares += z.col(c).cwiseAbs2();
    }
    for (Index k = 0; k < count_of(spectrum.turn); ++k) {
        find_probabilities(spectrum.turn[k]);
        Complex second_moment = 0;
        std::fill(along.begin(), along.end(), 0.0);
        for (Index c = 0; c < z.cols(); ++c) {
            Complex sum = 0;
            for (Index i = 0; i < n; ++i) sum += a[i] * z(i, c);
            for (Index i = 0; i < n; ++i) along[i] += sum * z(i, c);
            second_moment += sum * sum;
        }
        for (Index i = 0; i < n; ++i) second_moment += a[i] * (1.0 - a[i]) * squares[i];
        for (Index i = 0; i < n; ++i) {
            const Complex own =
                a[i] * (1.0 - a[i]) * (2.0 * along[i] + (1.0 - 2.0 * a[i]) * squares[i]);
            result[i] += (spectrum.weight[k] * (own + (a[i] - mean[i]) * second_moment)).real();
        }
    }
    return result;
}

}  // namespace shrinkpath::detail
