// Each kind of model, on simulated data in which only columns 0 and 1 matter. It fails if a model
// misses the first. docs/cpp.md quotes this file.
#include <algorithm>
#include <cmath>
#include <iostream>
#include <random>
#include <shrinkpath/shrinkpath.hpp>
#include <vector>

namespace sp = shrinkpath;

namespace {

using Eigen::MatrixXd, Eigen::VectorXd;

double lasso(const MatrixXd& x, const VectorXd& yes_or_no) {
    sp::OemOptions options;
    options.family = sp::Family::binomial;
    const sp::CrossValidation cv = sp::xval_oem(x, yes_or_no, options);
    const VectorXd probabilities = cv.predict(x);
    std::cout << "mean probability " << probabilities.mean() << "\n";
    return cv.coef()[0];
}

double classes(const MatrixXd& x, const VectorXd& from_0_to_2) {
    sp::OemOptions options;
    options.family = sp::Family::multinomial;
    const sp::Path path = sp::oem_path(x, from_0_to_2, options);
    const MatrixXd by_class = path.predict_classes(x, path.lambdas[20]);
    return (by_class.col(2) - by_class.col(0)).dot(x.col(0)) / static_cast<double>(x.rows());
}

double outcomes(const MatrixXd& x, const MatrixXd& two_columns) {
    const std::vector<sp::CrossValidation> each = sp::xval_oem(x, sp::Outcomes(two_columns));
    return std::min(each[0].coef()[0], each[1].coef()[0]);
}

double matched(const MatrixXd& x, const VectorXd& cases, const sp::Labels& strata) {
    const sp::ConditionalFit fit = sp::clogit_fit(x, cases, strata);
    const sp::CrossValidation cv = sp::xval_clogit(x, cases, strata);
    return std::min(fit.coef[0], cv.coef()[0]);
}

double survival(const MatrixXd& x, const VectorXd& times, const VectorXd& events) {
    const sp::Survival y{times, events};
    const sp::Fit fit = sp::cox_fit(x, y);
    const sp::Baseline curves = sp::baseline(fit, x, y);
    const MatrixXd by_time = curves.survival(sp::hazard_link(fit, x), VectorXd::Ones(1));
    std::cout << "mean survival " << by_time.mean() << "\n";
    return fit.coef[0];
}

double fixed_effects(const MatrixXd& x, const VectorXd& y, const sp::Labels& person,
                     const sp::Labels& year) {
    sp::GlmOptions options;
    options.absorb = {person, year};
    options.cluster = person;
    const sp::Fit fit = sp::glm_fit(x, y, options);
    std::cout << fit.coef[0] << " (se " << fit.se[0] << ")\n";
    return fit.coef[0];
}

double exposure(const MatrixXd& x, const VectorXd& y) {
    const sp::Effect found = sp::effect(x, y, sp::Indices{0});
    const sp::Performance measures = sp::validate(sp::glm_fit(x, y), x, y);
    std::cout << measures.measures[0] << " " << measures.coef[0] << "\n";
    return found.coef[0];
}

}  // namespace

int main() {
    constexpr sp::Index rows = 600, columns = 5, set_size = 5;
    std::mt19937 bits(1);
    std::normal_distribution<double> normal;
    const MatrixXd x = MatrixXd::NullaryExpr(rows, columns, [&] { return normal(bits); });
    const VectorXd y =
        x.col(0) - 0.5 * x.col(1) + VectorXd::NullaryExpr(rows, [&] { return normal(bits); });

    sp::Labels sets(rows), places(rows);
    VectorXd is_high(rows), third(rows), is_highest(rows), times(rows), events(rows);
    for (sp::Index i = 0; i < rows; ++i) {
        sets[i] = i / set_size;
        places[i] = i % set_size;
        is_high[i] = y[i] > 0;
        third[i] = (y[i] > -0.5) + (y[i] > 0.5);
        is_highest[i] = y[i] == y.segment(sets[i] * set_size, set_size).maxCoeff();
        times[i] = std::min(std::exp(-y[i]), 3.0);
        events[i] = times[i] < 3;
    }

    MatrixXd both(rows, 2);
    both << y, third;

    for (const double first :
         {lasso(x, is_high), classes(x, third), outcomes(x, both), matched(x, is_highest, sets),
          survival(x, times, events), fixed_effects(x, y, sets, places), exposure(x, y)})
        if (!(first > 0.3)) return 1;
}
