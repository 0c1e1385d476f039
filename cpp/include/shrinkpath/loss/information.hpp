#pragma once

#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/loss/conditional.hpp"
#include "shrinkpath/loss/packed_points.hpp"

// The exact Hessian of the conditional likelihood: X' C X, where C is the covariance of a
// stratum's case indicators given their total.
namespace shrinkpath::detail {

/// C v for each column v of `values`, in a stratum with m cases.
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
    if (m == 1) {
        const Eigen::Map<const Eigen::ArrayXd> scores(eta, n);
        mean = scores - scores.maxCoeff();
        run_kernel<ExpKernel>(mean.data(), mean.data(), n);
        own = mean /= sum_of(mean.data(), n);
    } else {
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
    }
    add_outer(mean, mean, -1);
    result += own.asDiagonal() * values;
    return result;
}

struct Information {
    /// Minus the Hessian of the weighted log-likelihood, on the chosen columns.
    Matrix hessian;
    /// The gradient's share from each cluster: clusters by columns.
    Matrix scores;
};

/// The information at `point`. `clusters` has a code per stratum, or is empty.
inline Information exact_information(const Design& design, const Strata& strata, const Vector& y,
                                     const Vector& offset, const PackedPoints& point,
                                     const CodedLabels& clusters, Context& context) {
    const Index n = design.rows(), k = count_of(point.columns), batch = 16;
    require_memory(double(clusters.labels.size()) * double(k), "the sandwich covariance",
                   "use fewer columns");
    Vector eta = offset.size() > 0 ? offset : Vector::Zero(n), in(n), out(n);
    for_each_prediction(design, point, {0, n}, context, [&](Range rows, const Matrix& part) {
        eta.segment(rows.begin, rows.size()) += part.col(0);
    });
    Scratch scratch;
    const RowRuns runs = strata.runs({0, strata.count()});
    inclusion_probabilities({runs, strata.cases.data(), nullptr, nullptr}, eta.data(), in.data(),
                            out.data(), scratch);
    const Vector residual = in - y;

    Information result{Matrix(k, k), Matrix::Zero(count_of(clusters.labels), k)};
    const std::vector<Piece> pieces = whole_strata(runs, design.block_rows());
    parallel_for(context, (k + batch - 1) / batch, [&](Index b) {
        const Index first = b * batch, size = std::min(batch, k - first);
        const Indices some(point.columns.begin() + first, point.columns.begin() + first + size);
        const auto narrow = design.block(some), wide = design.block(point.columns);
        const Matrix identity = Matrix::Identity(size, size);
        Matrix values, sums = Matrix::Zero(k, size);
        for (const Piece& piece : pieces) {
            context.checkpoint();
            values.setZero(piece.rows.size(), size);
            narrow->load(piece.rows);
            narrow->add_times(identity, values.data());
            for (Index s = piece.strata.begin; s < piece.strata.end; ++s) {
                const Range rows = strata.rows(s);
                auto part = values.middleRows(rows.begin - piece.rows.begin, rows.size());
                for (Index c = 0; !clusters.codes.empty() && c < size; ++c) {
                    result.scores(clusters.codes[s], first + c) +=
                        strata.weight[s] *
                        dot(part.col(c).data(), &residual[rows.begin], rows.size());
                }
                part = strata.weight[s] * covariance_times(&eta[rows.begin], strata.cases[s], part);
            }
            wide->load(piece.rows);
            wide->add_transposed_times(values.data(), sums);
        }
        result.hessian.middleCols(first, size) = sums;
    });
    return result;
}

}  // namespace shrinkpath::detail
