#pragma once

#include "shrinkpath/penalty/make_penalty.hpp"
#include "support.hpp"

BOOST_AUTO_TEST_SUITE(penalties)

/// Two columns, which under a group penalty are one group.
inline std::shared_ptr<const Penalty> penalty_on_two_columns(const PenaltyTraits& traits) {
    PenaltyOptions options;
    if (traits.grouped) options.groups = Labels::Zero(2);
    if (traits.sparse_within) options.penalty_factor = Vector::LinSpaced(2, 0.5, 2);
    return make_penalty({traits.kind}, options, 2);
}

/// The least value of `objective` on a grid that closes in on its best point.
template <class Objective>
double brute_force_minimum(const Objective& objective, Index size) {
    double best = infinity, center[2] = {0, 0};
    for (double step = 0.25; step > 1e-8; step /= 8) {
        const double from[2] = {center[0], center[1]};
        for (int i = -20; i <= 20; ++i) {
            for (int j = size > 1 ? -20 : 0; j <= (size > 1 ? 20 : 0); ++j) {
                const double b[2] = {from[0] + i * step, from[1] + j * step};
                if (objective(b) >= best) continue;
                best = objective(b);
                std::copy_n(b, 2, center);
            }
        }
    }
    return best;
}

BOOST_AUTO_TEST_CASE(each_step_finds_the_minimum_or_else_descends_to_a_stationary_point) {
    constexpr double t = 0.6;
    for (const PenaltyTraits& traits : penalty_table) {
        const auto penalty = penalty_on_two_columns(traits);
        const Index block = penalty->blocks().block_of[0], size = penalty->blocks().size(block);
        for (unsigned seed = 0; seed < 200; ++seed) {
            // A curvature above the concavity of MCP and SCAD, then some below it.
            const double h = seed < 16 ? 0.9 : 0.02 * (1 + seed % 20);
            const Vector target = normal(2, 1, seed) * (seed < 16 ? 1.3 : 0.5);
            const Vector start = normal(2, 1, seed + 999) * double(seed % 3);
            const auto objective = [&](const double* b) {
                double value = penalty->value(block, b, t);
                for (Index i = 0; i < size; ++i) value += b[i] * (h * b[i] / 2 - target[i]);
                return value;
            };
            Vector b = start, gaps = Vector::Zero(2);
            penalty->descend(block, target.data(), h, t, b.data());
            const Vector gradient = h * b - target;
            penalty->gaps(block, b.data(), gradient.data(), t, gaps.data());
            BOOST_TEST(gaps.maxCoeff() < 1e-13);
            BOOST_TEST(objective(b.data()) <= objective(start.data()) + 1e-14);
            if (seed < 16)
                BOOST_TEST(std::abs(objective(b.data()) - brute_force_minimum(objective, size)) <
                           1e-8);
            if (seed % 3 == 0)
                BOOST_TEST(b.head(size).isZero(0) == (penalty->entry(block, target.data()) <= t));
        }
    }
}

BOOST_AUTO_TEST_CASE(derivatives_match_finite_differences_of_the_value) {
    for (const PenaltyTraits& traits : penalty_table) {
        const auto penalty = penalty_on_two_columns(traits);
        const Index block = penalty->blocks().block_of[0], size = penalty->blocks().size(block);
        for (unsigned seed = 0; seed < 30; ++seed) {
            const Vector b = 1.5 * normal(size, 1, seed), step = 1e-6 * normal(size, 1, seed + 99);
            const Vector above = b + step, below = b - step;
            Vector slope(size), diagonal(size), higher(size), lower(size);
            penalty->derivatives(block, above.data(), 0.6, higher.data(), diagonal.data());
            penalty->derivatives(block, below.data(), 0.6, lower.data(), diagonal.data());
            const double outer =
                penalty->derivatives(block, b.data(), 0.6, slope.data(), diagonal.data());
            const double rise =
                penalty->value(block, above.data(), 0.6) - penalty->value(block, below.data(), 0.6);
            BOOST_TEST(std::abs(rise / 2 - slope.dot(step)) < 1e-14);
            BOOST_TEST(
                ((higher - lower) / 2 - diagonal.cwiseProduct(step) - outer * b.dot(step) * b)
                    .norm() < 1e-13);
        }
    }
}

BOOST_AUTO_TEST_SUITE_END()
