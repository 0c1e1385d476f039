#pragma once

#include "shrinkpath/shrinkpath.hpp"
#include "support.hpp"

BOOST_AUTO_TEST_SUITE(absorbing)

/// Twelve people in a chain of firms, each of whom moves once, in three years.
struct Careers {
    static constexpr Index n = 144, p = 2, n_dummies = 12 + 12 + 2;
    FactorLabels factors{3, Labels(n)};
    Matrix with_dummies = Matrix::Zero(n, p + n_dummies);
    Vector y{n};

    Careers() {
        for (Index i = 0; i < n; ++i) {
            const Index person = i / 12, firm = person + i % 2, year = i % 3;
            factors[0][i] = year, factors[1][i] = -7 * person, factors[2][i] = 1000 * firm;
            with_dummies(i, 0) = std::sin(double(i * i)) + double(firm) / 9;
            with_dummies(i, 1) = std::cos(double(5 * i));
            with_dummies(i, p + person) = 1;
            if (firm > 0) with_dummies(i, p + 11 + firm) = 1;
            if (year > 0) with_dummies(i, p + 23 + year) = 1;
            y[i] = std::round(4 + with_dummies(i, 0) + 2 * std::sin(double(7 * i * i)));
        }
    }
};

BOOST_AUTO_TEST_CASE(a_fit_and_its_intercepts_are_those_of_dummies) {
    const Careers data;
    const Matrix x = data.with_dummies.leftCols(data.p);
    for (const Family family : {Family::gaussian, Family::poisson}) {
        GlmOptions options;
        options.family = family, options.robust = false, options.intercept = false;
        const Fit dummies = glm_fit(data.with_dummies, data.y, options);
        options.absorb = data.factors;
        const Fit fit = glm_fit(x, data.y, options);
        BOOST_TEST((fit.coef - dummies.coef.head(data.p)).norm() < 1e-9);
        BOOST_TEST((fit.se - dummies.se.head(data.p)).norm() < 1e-9);
        BOOST_TEST(fit.n_intercepts == data.n_dummies);

        PredictOptions as_link;
        as_link.kind = Prediction::link;
        const Vector link = fit.predict(x, as_link);
        const Absorbed found = absorbed(fit.family, link, data.y, data.factors);
        BOOST_TEST((found.predict(link, data.factors) - dummies.predict(data.with_dummies)).norm() <
                   1e-7);
        BOOST_CHECK_THROW(fit.predict(x), std::invalid_argument);
    }
}

BOOST_AUTO_TEST_CASE(a_cross_validation_ends_at_the_fit) {
    const Careers data;
    const Matrix x = data.with_dummies.leftCols(data.p);
    for (const Family family : {Family::gaussian, Family::poisson}) {
        OemOptions path;
        GlmOptions plain;
        path.family = plain.family = family;
        path.absorb = plain.absorb = data.factors;
        path.lambdas = Eigen::Vector2d(0.05, 0);
        FoldOptions folding;
        folding.n_folds = 3;
        const CrossValidation cv = xval_oem(x, data.y, path, folding);
        BOOST_TEST((cv.path.coef_at(0) - glm_fit(x, data.y, plain).coef).norm() < 1e-6);
        BOOST_TEST(cv.cv_mean.allFinite());
    }
}

BOOST_AUTO_TEST_CASE(two_way_clusters_are_no_narrower_than_either) {
    const Careers data;
    const Matrix x = data.with_dummies.leftCols(data.p);
    GlmOptions options;
    options.cluster = data.factors[0];
    const Vector by_year = glm_fit(x, data.y, options).se;
    options.cluster = data.factors[1];
    const Vector by_person = glm_fit(x, data.y, options).se;
    options.second_cluster = data.factors[0];
    const Fit fit = glm_fit(x, data.y, options);
    BOOST_TEST((fit.se - by_year.cwiseMax(by_person)).minCoeff() > -1e-12);
    BOOST_TEST((fit.n_clusters == 12 && fit.n_second_clusters == 3));
}

BOOST_AUTO_TEST_SUITE_END()
