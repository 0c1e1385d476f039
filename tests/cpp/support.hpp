#pragma once

#include <boost/test/unit_test.hpp>
#include <random>

#include "shrinkpath/core/types.hpp"

using namespace shrinkpath;
using namespace shrinkpath::detail;

inline Matrix normal(Index rows, Index cols, unsigned seed) {
    std::mt19937 bits(seed);
    std::normal_distribution<double> draw;
    Matrix values(rows, cols);
    for (Index i = 0; i < values.size(); ++i) values.data()[i] = draw(bits);
    return values;
}

/// The largest difference, relative to the largest expected value; NaN if there is one.
inline double gap(const Matrix& actual, const Matrix& expected) {
    BOOST_TEST_REQUIRE((actual.rows() == expected.rows() && actual.cols() == expected.cols()));
    const Matrix difference = actual - expected;
    return difference.hasNaN() ? not_a_number
                               : difference.cwiseAbs().maxCoeff() / expected.cwiseAbs().maxCoeff();
}

/// The plainest product, which also compiles quickly.
inline Matrix times(const Matrix& a, const Matrix& b) { return a.lazyProduct(b); }
