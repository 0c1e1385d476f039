#pragma once

#include "shrinkpath/loss/wide_gradient.hpp"
#include "shrinkpath/matrices/dense_design.hpp"
#include "support.hpp"

BOOST_AUTO_TEST_SUITE(wide)

BOOST_AUTO_TEST_CASE(the_bound_on_an_estimated_gradient_holds_and_is_attained) {
    constexpr Index n = 12, p = 40;
    const Matrix x = 3 + 2 * normal(n, p, 1).array();
    Vector weights = 50 * normal(n, 1, 2).cwiseAbs2();
    weights[3] = 0;
    const Observations rows{std::make_shared<DenseDesign>(DenseMatrix::owning(x)), nullptr,
                            weights.data()};
    TrainingSet set;
    set.weight = weights.sum();
    set.center = times(x.transpose(), weights) / set.weight;
    const Matrix centred = x.rowwise() - set.center.transpose();
    set.sd = (times(centred.cwiseAbs2().transpose(), weights) / set.weight).cwiseSqrt();
    const Vector scale = set.sd.cwiseInverse();
    WideGradient wide(rows, set, scale);
    Context context;
    Vector estimate(p);
    const auto error_over_bound = [&](const Vector& residuals) {
        const double bound = wide.estimate(residuals, estimate);
        const Vector exact = times(centred.transpose(), residuals).cwiseProduct(scale) / set.weight;
        return (estimate - exact).cwiseAbs().maxCoeff() / bound;
    };
    // Against residuals of 0 there is nothing to estimate from, and a column itself is the worst.
    wide.compute_all(Vector::Zero(n), estimate, context);
    const double attained = error_over_bound(weights.cwiseProduct(centred.col(0)));
    BOOST_TEST((attained > 0.999 && attained <= 1));
    for (unsigned seed = 3; seed < 9; ++seed) {
        const Vector residuals = weights.cwiseProduct(normal(n, 1, seed));
        BOOST_TEST(error_over_bound(residuals) <= 1);
        wide.compute_all(residuals, estimate, context);
        BOOST_TEST(wide.estimate(2 * residuals, estimate) < 1e-7);
    }
}

BOOST_AUTO_TEST_SUITE_END()
