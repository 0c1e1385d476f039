#pragma once

#include "shrinkpath/shrinkpath.hpp"
#include "support.hpp"

BOOST_AUTO_TEST_SUITE(performance)

BOOST_AUTO_TEST_CASE(validate_tells_a_models_own_rows_from_new_ones) {
    const Matrix x = normal(120, 3, 1), others = normal(120, 3, 2);
    const Vector y = x.col(0) + normal(120, 1, 3), new_y = others.col(0) + normal(120, 1, 4);
    GlmOptions weighted;
    weighted.weights = 0.5 + normal(120, 1, 5).array().abs();
    const Fit fit = glm_fit(x, y, weighted);
    const Performance on_new = validate(fit, others, new_y);
    const double error = (new_y - fit.predict(others)).squaredNorm() / 120;
    BOOST_TEST((on_new.n_folds == 0 && on_new.measures[0] == "rmse"));
    BOOST_TEST(std::abs(square(on_new.coef[0]) - error) < 1e-12);
    BOOST_TEST(std::abs(score(fit, others, new_y) - error) < 1e-12);
    ValidateOptions options;
    options.weights = weighted.weights;
    BOOST_TEST(validate(fit, x, y, options).n_folds == 10);

    // With one lambda, the outer folds have nothing to choose, and are the cross-validation's own.
    OemOptions of_path;
    of_path.lambdas = Vector::Constant(1, 0.1);
    FoldOptions folding;
    folding.folds = Labels::LinSpaced(120, 0, 119) / 30;
    const CrossValidation cv = xval_oem(x, y, of_path, folding);
    const Performance on_own = validate(cv, x, y, of_path, folding);
    BOOST_TEST((on_own.n_folds == 4 && std::abs(square(on_own.coef[0]) - cv.cv_mean[0]) < 1e-6));
    BOOST_TEST(std::abs(square(validate(cv, others, new_y).coef[0]) - score(cv, others, new_y)) <
               1e-12);
    BOOST_CHECK_THROW(validate(cv, x, y), std::invalid_argument);
    // The second lambda takes in the last column, and the chosen one does not.
    OemOptions two_points;
    two_points.lambdas = Eigen::Vector2d(0.3, 0);
    CrossValidation sparse = xval_oem(x, y, two_points, folding);
    sparse.lambda_min = 0.3;
    Matrix changed = x;
    changed.col(2).setZero();
    BOOST_TEST((sparse.path.coef_at(0.3)[2] == 0 && sparse.path.coef_at(0)[2] != 0));
    BOOST_CHECK_THROW(validate(sparse, changed, y), std::invalid_argument);
    BOOST_CHECK_THROW(validate(cv, others, new_y, of_path, folding), std::invalid_argument);
}

BOOST_AUTO_TEST_CASE(risks_are_judged_at_some_times) {
    const Matrix x = normal(120, 2, 1);
    const auto draw = [&](unsigned seed) {
        return Survival{(normal(120, 1, seed) - x.col(0)).array().exp(), Vector::Ones(120)};
    };
    const Survival y = draw(2), new_y = draw(3);
    const Fit fit = cox_fit(x, y);
    const Vector link = hazard_link(fit, x);
    const Baseline found = baseline(link, y);
    ValidateOptions options;
    options.times = Vector::Ones(1);
    const Performance on_new = validate(found, link, new_y, options);
    const Vector errors =
        found.survival(link, options.times).array() - (new_y.stop.array() > 1).cast<double>();
    BOOST_TEST((on_new.measures[3] == "brier" && on_new.curve[3] == 0));
    BOOST_TEST(std::abs(on_new.coef[3] - errors.squaredNorm() / 120) < 1e-12);
    BOOST_CHECK_THROW(validate(found, link, y, options), std::invalid_argument);
    BOOST_TEST(validate(fit, x, y, options).n_folds == 10);
    BOOST_TEST(validate(xval_cox(x, y), x, y, CoxOptions(), FoldOptions(), options).n_folds == 10);
}

BOOST_AUTO_TEST_SUITE_END()
