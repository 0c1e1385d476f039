#pragma once

#include <bitset>

#include "shrinkpath/families/conditional_logistic.hpp"
#include "support.hpp"

BOOST_AUTO_TEST_SUITE(strata)

struct Subsets {
    double log_constant;
    Vector in, out;
    Matrix covariance;

    Subsets(const Vector& eta, Index m) : in(Vector::Zero(eta.size())), out(in) {
        const Index n = eta.size();
        std::vector<std::pair<double, unsigned>> sets;
        for (unsigned set = 0; set < 1u << n; ++set) {
            if (Index(std::bitset<32>(set).count()) != m) continue;
            sets.emplace_back(0, set);
            for (Index i = 0; i < n; ++i) sets.back().first += (set >> i & 1) * eta[i];
        }
        const double top = std::max_element(sets.begin(), sets.end())->first;
        double total = 0;
        for (const auto& set : sets) total += std::exp(set.first - top);
        log_constant = top + std::log(total);
        covariance.setZero(n, n);
        for (const auto& [score, set] : sets) {
            const double probability = std::exp(score - top) / total;
            for (Index i = 0; i < n; ++i) {
                (set >> i & 1 ? in : out)[i] += probability;
                for (Index j = 0; j < n; ++j)
                    covariance(i, j) += probability * (set >> i & set >> j & 1);
            }
        }
        covariance -= times(in, in.transpose());
    }
};

/// Minus the log-likelihood of the first m rows being the cases.
inline double stratum_loss(const Vector& eta, Index m, Vector& in, Vector& out) {
    const Index start[] = {0, eta.size()};
    Vector y = Vector::Zero(eta.size());
    y.head(m).setOnes();
    in = out = y;
    Scratch scratch;
    return inclusion_probabilities({{start, 1}, &m, nullptr, y.data()}, eta.data(), in.data(),
                                   out.data(), scratch);
}

BOOST_AUTO_TEST_CASE(both_methods_match_the_enumeration_of_all_subsets) {
    for (const double spread : {0.0, 1.0, 30.0}) {
        for (const Index n : {2, 5, 10}) {
            for (Index m = 1; m < n; ++m) {
                const Vector eta = 300 + spread * normal(n, 1, unsigned(n + m)).array();
                const Subsets all(eta, m);
                Vector in, out, p(n), q(n);
                // Odds near 1 are used as they are, and the others tilted.
                for (const double shift : {0.0, -300.0}) {
                    const double loss = stratum_loss(eta.array() + shift, m, in, out);
                    BOOST_TEST(std::abs(loss - all.log_constant + eta.head(m).sum()) < 1e-11);
                    // Relative to each probability, however small.
                    BOOST_TEST(gap(in.cwiseQuotient(all.in), Vector::Ones(n)) < 1e-11);
                    BOOST_TEST(gap(out.cwiseQuotient(all.out), Vector::Ones(n)) < 1e-11);
                }
                Draws draws{p.data(), q.data(), n, m};
                tilt_draws(eta.data(), draws);
                condition_by_spectrum(draws);
                BOOST_TEST(gap(p, all.in) < 1e-12);
                const Matrix identity = Matrix::Identity(n, n);
                BOOST_TEST(gap(identity + covariance_times(eta.data(), m, identity),
                               identity + all.covariance) < 1e-12);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(the_short_transform_matches_the_recursion_on_large_strata) {
    constexpr Index n = 1200;
    for (const Index m : {2, 11, 90, 600, 1197}) {
        const Vector eta = 2 * normal(n, 1, unsigned(m));
        Matrix a(n, 2), b(n, 2);
        Draws first{&a(0, 0), &a(0, 1), n, m}, second{&b(0, 0), &b(0, 1), n, m};
        tilt_draws(eta.data(), first);
        tilt_draws(eta.data(), second);
        Vector table((n + 3) * (m + 2));
        BOOST_TEST(
            std::abs(condition_by_spectrum(first) / condition_by_recursion(second, table.data()) -
                     1) < 1e-12);
        BOOST_TEST(gap(a.cwiseQuotient(b), Matrix::Ones(n, 2)) < 1e-12);
    }
}

BOOST_AUTO_TEST_CASE(gradients_and_hessians_match_finite_differences) {
    for (const auto& [n, m] : {std::pair<Index, Index>{9, 1}, {40, 20}, {300, 100}}) {
        const Vector eta = normal(n, 1, 1), step = 1e-5 * normal(n, 1, 2);
        Vector in, above, below, out;
        stratum_loss(eta, m, in, out);
        const double rise =
            stratum_loss(eta + step, m, above, out) - stratum_loss(eta - step, m, below, out);
        BOOST_TEST(std::abs(rise / 2 / (in.dot(step) - step.head(m).sum()) - 1) < 1e-7);
        BOOST_TEST(gap(covariance_times(eta.data(), m, step), (above - below) / 2) < 1e-8);
    }
}

BOOST_AUTO_TEST_SUITE_END()
