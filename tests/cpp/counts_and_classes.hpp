#pragma once

#include "shrinkpath/shrinkpath.hpp"
#include "support.hpp"

BOOST_AUTO_TEST_SUITE(counts_and_classes)

struct Visits {
    static constexpr Index n = 300;
    Matrix x = normal(n, 3, 5);
    Vector counts{n}, classes{n};

    Visits() {
        const Matrix noise = normal(n, 2, 6);
        for (Index i = 0; i < n; ++i) {
            counts[i] = std::floor(std::exp(1 + 0.5 * x(i, 0) - 0.3 * x(i, 1) + noise(i, 0)));
            classes[i] = (x(i, 0) + noise(i, 0) > 0) + (x(i, 1) + noise(i, 1) > 0);
        }
    }

    double loglik(const Vector& means, double theta) const {
        double sum = 0;
        for (Index i = 0; i < n; ++i) {
            const double y = counts[i], share = means[i] / (means[i] + theta);
            sum += std::lgamma(y + theta) - std::lgamma(theta) - std::lgamma(y + 1) +
                   y * std::log(share) + theta * std::log1p(-share);
        }
        return sum;
    }
};

BOOST_AUTO_TEST_CASE(a_negative_binomial_fit_has_the_most_likely_theta) {
    const Visits data;
    GlmOptions options;
    options.family = Family::negative_binomial;
    const Fit fit = glm_fit(data.x, data.counts, options);
    const double theta = fit.family_parameters.at("theta");
    const Vector means = fit.predict(data.x);
    BOOST_TEST(std::abs(fit.loglik - data.loglik(means, theta)) < 1e-8);
    for (const double factor : {0.999, 1.001})
        BOOST_TEST(data.loglik(means, factor * theta) < fit.loglik);
}

BOOST_AUTO_TEST_CASE(a_relaxed_point_is_the_fit_within_its_bounds) {
    const Visits data;
    OemOptions options;
    options.family = Family::negative_binomial;
    options.relax = {1};
    options.lambdas = Vector::Constant(1, 0.001);
    const Path path = oem_path(data.x, data.counts, options);
    GlmOptions unpenalised;
    unpenalised.family = options.family;
    unpenalised.family_parameters = path.family_parameters;
    const Fit fit = glm_fit(data.x, data.counts, unpenalised);
    BOOST_TEST(gap(path.coef_at(0.001), fit.coef) < 1e-5);
    options.bounds = Matrix::Constant(3, 2, fit.coef[0] / 2);
    options.bounds.col(0).setConstant(-infinity);
    BOOST_TEST(oem_path(data.x, data.counts, options).coef_at(0.001)[0] == fit.coef[0] / 2);
}

BOOST_AUTO_TEST_CASE(a_multinomial_fit_solves_its_score_equations) {
    const Visits data;
    GlmOptions options;
    options.family = Family::multinomial;
    const Fit fit = glm_fit(data.x, data.classes, options);
    Matrix residuals = fit.predict_classes(data.x);
    for (Index i = 0; i < data.n; ++i) residuals(i, Index(data.classes[i])) -= 1;
    BOOST_TEST(times(data.x.transpose(), residuals).cwiseAbs().maxCoeff() < 1e-6);
    BOOST_TEST((fit.coef.size() == 6 && fit.class_intercepts.size() == 2 && fit.lr_df == 6));
    BOOST_TEST(lr_test(fit, data.x, data.classes, {2, 5}, options).df == 2);
    BOOST_CHECK_THROW(fit.predict(data.x), std::invalid_argument);
    BOOST_CHECK_THROW(fit.predict_interval(data.x), std::invalid_argument);
    BOOST_CHECK_THROW(fit.residuals(data.x, data.classes), std::invalid_argument);
}

BOOST_AUTO_TEST_SUITE_END()
