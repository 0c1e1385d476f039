#pragma once

#include "shrinkpath/kernels/combine.hpp"
#include "shrinkpath/kernels/dots.hpp"
#include "shrinkpath/kernels/elementwise.hpp"
#include "shrinkpath/kernels/gram.hpp"
#include "shrinkpath/kernels/lanes.hpp"
#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/kernels/spectrum.hpp"
#include "support.hpp"

// These tests are also built with SHRINKPATH_INTRINSICS, as a program of their own.
BOOST_AUTO_TEST_SUITE(kernels)

template <int... Lanes>
using WidthList = std::tuple<std::integral_constant<int, Lanes>...>;
#if defined(SHRINKPATH_INTRINSICS) && !defined(SHRINKPATH_X86_64)
using Widths = WidthList<1, 2>;
#else
using Widths = WidthList<1, 2, 4, 8>;
#endif

/// The compiler splits its own vectors where the processor lacks them, but not intrinsics.
inline bool runs_here([[maybe_unused]] int lanes) {
#if defined(SHRINKPATH_INTRINSICS)
    return lanes <= 2 << int(supported_isa());
#else
    return true;
#endif
}

inline std::vector<const double*> columns_of(const Matrix& matrix) {
    std::vector<const double*> lines;
    for (Index j = 0; j < matrix.cols(); ++j) lines.push_back(&matrix(0, j));
    return lines;
}

BOOST_AUTO_TEST_CASE_TEMPLATE(products_of_every_shape, Width, Widths) {
    if (!runs_here(Width::value)) return;
    for (const Index length : {1, 7, 45, 64, 301}) {
        for (Index points = 1; points <= 6; ++points) {
            const Index count = 11 * points - 8, ahead = points % 2 == length % 3 ? 4096 : 0;
            // Positive, so that no sum cancels and each is accurate relative to itself.
            const Matrix x = normal(length, count, 1).cwiseAbs(),
                         coef = normal(count, points, 2).cwiseAbs(),
                         r = normal(length, points, 3).cwiseAbs();
            const auto lines = columns_of(x);
            Matrix combined = r, dots = coef;
            CombineKernel::run<Width::value>({lines.data(), count, length, ahead},
                                             {coef.data(), count, 1}, points, combined.data(),
                                             length);
            DotsKernel::run<Width::value>({lines.data(), count, length, ahead}, r.data(), points,
                                          length, {dots.data(), count, 1});
            BOOST_TEST(gap(combined, r + times(x, coef)) < 1e-14);
            BOOST_TEST(gap(dots, coef + times(x.transpose(), r)) < 1e-14);
        }
        const Vector a = normal(length, 1, 4).cwiseAbs(), b = normal(length, 1, 5).cwiseAbs();
        Vector sum = b;
        AxpyKernel::run<Width::value>(3, a.data(), sum.data(), length);
        BOOST_TEST(gap(sum, b + 3 * a) < 1e-15);
        BOOST_TEST(std::abs(DotKernel::run<Width::value>(a.data(), b.data(), length) / a.dot(b) -
                            1) < 1e-14);
        BOOST_TEST(std::abs(SumKernel::run<Width::value>(a.data(), length) / a.sum() - 1) < 1e-14);
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(packed_cross_products, Width, Widths) {
    if (!runs_here(Width::value)) return;
    constexpr Index n = 150, width = strip_width_for(Width::value);
    for (const Index p : {1, 5, 12, 25, 59}) {
        const Matrix x = normal(n, p, 1), transposed = x.transpose();
        const Vector origin = normal(p, 1, 2), scale = normal(n, 1, 3);
        const Matrix packed = scale.asDiagonal() * (x.rowwise() - origin.transpose());
        const Indices positions = first_indices(n);
        const std::vector<const double*> origins(n, origin.data());
        const Packing packing{positions.data(), origins.data(), scale.data()};
        for (const bool by_rows : {true, false}) {
            Vector storage = Vector::Zero(n * round_up(p, width));
            const Strips panel{storage.data(), n * width};
            if (by_rows)
                PackRowsKernel::run<Width::value>(columns_of(transposed).data(), n, p, packing,
                                                  panel);
            if (!by_rows)
                PackColumnsKernel::run<Width::value>(columns_of(x).data(), p, 0, n, nullptr,
                                                     packing, panel);
            Matrix sums = Matrix::Zero(round_up(p, 8), round_up(p, 8));
            for (Index strip = 0; strip * width < p; ++strip) {
                GramKernel::run<Width::value>(panel, {0, n}, p, strip, sums.data(), sums.rows(),
                                              nullptr);
            }
            const Matrix whole = sums.topLeftCorner(p, p).selfadjointView<Eigen::Lower>();
            BOOST_TEST(gap(whole, times(packed.transpose(), packed)) < 1e-14);
        }
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(the_logistic_terms_keep_their_relative_accuracy, Width, Widths) {
    if (!runs_here(Width::value)) return;
    constexpr Index n = 4001;
    const Vector eta = 690 * Vector::LinSpaced(n, -1, 1).array().cube(), y = Vector::Ones(n);
    Vector loss(n), residual(n), variance(n);
    BernoulliKernel::run<Width::value>(eta.data(), 0, y.data(), n, loss.data(), residual.data(),
                                       variance.data());
    double worst = 0;
    for (Index i = 0; i < n; ++i) {
        const double miss = 1 / (1 + std::exp(eta[i]));
        worst = std::max({worst, std::abs(loss[i] / std::log1p(std::exp(-eta[i])) - 1),
                          std::abs(-residual[i] / miss - 1),
                          std::abs(variance[i] * (1 + std::exp(-eta[i])) / miss - 1)});
    }
    BOOST_TEST(loss.allFinite());
    BOOST_TEST(worst < 2e-15);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(the_total_logistic_loss_keeps_its_relative_accuracy, Width, Widths) {
    if (!runs_here(Width::value)) return;
    constexpr Index n = 2501;
    const Vector y = Vector::Ones(n), weights = (normal(n, 1, 1).array() > -1).cast<double>();
    // Near 0 the product is largest, and far out each factor rounds to 1.
    for (const double centre : {0.0, -20.0, 60.0}) {
        const Vector eta = centre + 0.01 * normal(n, 1, 2).array();
        const Vector each = (-eta).array().exp().log1p(), miss = 1 / (1 + eta.array().exp());
        Vector residual(n), variance(n);
        for (const Vector* kept : {&y, &weights}) {
            const double loss = BernoulliTotalKernel::run<Width::value>(
                eta.data(), y.data(), kept == &y ? nullptr : weights.data(), n, residual.data(),
                variance.data());
            BOOST_TEST(std::abs(loss / kept->dot(each) - 1) < 1e-13);
            BOOST_TEST(gap(-residual, kept->cwiseProduct(miss)) < 1e-14);
        }
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(reductions_see_every_place, Width, Widths) {
    if (!runs_here(Width::value)) return;
    constexpr Index n = 19;
    for (Index at = 0; at < n; ++at) {
        Vector values = Vector::Constant(n, 2), weights = Vector::Ones(n);
        BOOST_TEST(AllWithinKernel::run<Width::value>(values.data(), n, 2.5));
        for (const double outlier : {not_a_number, infinity, 2.5, -3.0}) {
            values[at] = outlier;
            BOOST_TEST(!AllWithinKernel::run<Width::value>(values.data(), n, 2.5));
        }
        BOOST_TEST(LeastKernel::run<Width::value>(values.data(), nullptr, n) == -3);
        weights[at] = 0;
        BOOST_TEST(LeastKernel::run<Width::value>(values.data(), weights.data(), n) == 2);
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(the_spectral_loops_agree_with_their_scalar_form, Width, Widths) {
    if (!runs_here(Width::value)) return;
    const Vector p = (normal(21, 1, 1).array().sin() + 1) / 2,
                 terms = normal(16, 1, 2).array().sin().abs();
    Matrix spectra[2] = {normal(8, 2, 3), normal(8, 2, 3)}, probabilities[2];
    for (Matrix& pair : probabilities) (pair = Matrix(21, 2)) << p, 1 - p.array();
    SpectrumKernel::run<Width::value>(p.data(), 21, &terms[0], &terms[8], 8, &spectra[0](0, 0),
                                      &spectra[0](0, 1));
    for (Index k = 0; k < 8; ++k) {
        std::complex<double> product(spectra[1](k, 0), spectra[1](k, 1));
        for (const double probability : p)
            product *= 1.0 + probability * std::complex<double>(-terms[k], terms[8 + k]);
        spectra[1].row(k) << product.real(), product.imag();
    }
    BOOST_TEST(gap(spectra[0], spectra[1]) < 1e-14);
    ConditionKernel::run<Width::value>(&probabilities[0](0, 0), &probabilities[0](0, 1), 21,
                                       terms.data(), 4);
    ConditionKernel::run<1>(&probabilities[1](0, 0), &probabilities[1](0, 1), 21, terms.data(), 4);
    BOOST_TEST(gap(probabilities[0], probabilities[1]) < 1e-15);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(transposing_moves_every_entry, Width, Widths) {
    if (!runs_here(Width::value)) return;
    const Matrix from = normal(12, 11, 1), before = normal(11, 10, 2);
    Matrix copied = before, added = before;
    TransposeKernel<false>::run<Width::value>(from.data(), 12, 11, 10, copied.data(), 11);
    TransposeKernel<true>::run<Width::value>(from.data(), 12, 11, 10, added.data(), 11);
    BOOST_TEST(gap(copied, from.topRows(10).transpose()) == 0);
    BOOST_TEST(gap(added, before + copied) == 0);
}

BOOST_AUTO_TEST_CASE(an_instruction_set_needs_both_the_processor_and_the_system) {
    // The words of a processor with AVX-512, less one bit at a time.
    const auto without = [](std::uint32_t ProcessorFeatures::* word, int bit) {
        ProcessorFeatures features{0x7ffefbff, 0xd39ffffb, 0xff};
        features.*word &= ~(1u << bit);
        return features.best_isa();
    };
    BOOST_TEST((without(&ProcessorFeatures::basic, 1) == Isa::avx512));
    for (const int bit : {16, 17, 31})
        BOOST_TEST((without(&ProcessorFeatures::extended, bit) == Isa::avx2));
    for (const int bit : {5, 6, 7})
        BOOST_TEST((without(&ProcessorFeatures::saved, bit) == Isa::avx2));
    for (const int bit : {12, 28})
        BOOST_TEST((without(&ProcessorFeatures::basic, bit) == Isa::baseline));
    for (const int bit : {1, 2})
        BOOST_TEST((without(&ProcessorFeatures::saved, bit) == Isa::baseline));
    BOOST_TEST((without(&ProcessorFeatures::extended, 5) == Isa::baseline));
#if defined(SHRINKPATH_DISPATCH) && defined(__linux__)
    BOOST_TEST((supported_isa() >= Isa::avx2) == bool(__builtin_cpu_supports("avx2")));
    BOOST_TEST((supported_isa() == Isa::avx512) == bool(__builtin_cpu_supports("avx512vl")));
#endif
}

BOOST_AUTO_TEST_SUITE_END()
