#pragma once

#include "shrinkpath/loss/stratum.hpp"

namespace shrinkpath::detail {

/// C v for each column v of `values`, where C is the covariance of the case indicators of a
/// stratum, given that it has m cases.
///
/// At each frequency the indicators act as independent draws with the complex chances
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

}  // namespace shrinkpath::detail
