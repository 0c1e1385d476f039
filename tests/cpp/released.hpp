#pragma once

// A program written against release 82e6a0c, in public names only, and what it printed then.
#include <iomanip>
#include <shrinkpath/shrinkpath.hpp>
#include <sstream>

namespace released {

namespace sp = shrinkpath;

inline std::string run() {
    constexpr sp::Index n = 120, p = 4;
    sp::Matrix x(n, p);
    sp::Vector y(n), cases(n), weights(n), offset(n);
    sp::Labels strata(n), cluster(n);
    for (sp::Index i = 0; i < n; ++i) {
        for (sp::Index j = 0; j < p; ++j) x(i, j) = std::sin(double((i + 1) * (i + 3 + 7 * j)));
        y[i] = x(i, 0) - x(i, 1) / 2 + 1.5 * std::cos(double(i * i));
        strata[i] = i / 4;
        cluster[i] = i / 20;
        weights[i] = double(1 + i / 4 % 3);
        offset[i] = std::cos(double(i)) / 4;
    }
    for (sp::Index i = 0; i < n; ++i) cases[i] = y[i] == y.segment(i / 4 * 4, 4).maxCoeff();

    std::ostringstream out;
    out << std::setprecision(12);
    const auto print = [&](const sp::Matrix& values) {
        for (sp::Index i = 0; i < values.size(); ++i) out << values.data()[i] << ' ';
        out << '\n';
    };
    const auto print_path = [&](const sp::Path& path) {
        print(path.coef);
        for (const sp::Vector& values : {path.lambdas, path.intercept, path.deviance,
                                         path.dev_ratio, path.loglik, path.aic, path.bic}) {
            print(values);
        }
        print(path.coef_at(path.lambdas.mean()));
        out << int(path.family) << ' ' << int(path.penalty) << ' ' << int(path.stop_reason) << ' '
            << path.n_obs << ' ' << path.n_strata << ' ' << path.n_nonzero.sum() << ' '
            << path.converged.all() << ' ' << path.null_deviance << ' ' << path.sample_size << ' '
            << path.selected(path.lambdas[1]).size() << '\n';
    };
    const auto print_validation = [&](const sp::CrossValidation& cv) {
        print_path(cv.path);
        print(cv.cv_mean);
        print(cv.cv_se);
        print(cv.folds.head(12).cast<double>());
        out << cv.lambda_min << ' ' << cv.lambda_1se << ' ' << cv.intercept() << ' '
            << int(cv.measure) << ' ' << cv.n_folds << ' ' << cv.failures.size() << '\n';
    };

    sp::PathOptions shared;
    shared.n_lambdas = 3;
    shared.lambda_min_ratio = 0.1;
    shared.tol = 1e-11;
    sp::FoldOptions folding;
    folding.n_folds = 3;
    folding.seed = 5;
    sp::OemOptions linear{shared};
    for (const sp::Path& path : sp::oem_path(
             x, y, {sp::PenaltyKind::lasso, sp::PenaltyKind::ridge, sp::PenaltyKind::scad}, linear))
        print_path(path);
    const sp::Moments top = sp::Moments::from_data(x.topRows(50), y.head(50)),
                      bottom = sp::Moments::from_data(x.bottomRows(70), y.tail(70));
    print((top + bottom).cross_products());
    print_validation(sp::xval_oem(x, y, linear, folding));
    print(sp::xval_oem({top, bottom}, linear).cv_mean);

    shared.weights = weights;
    shared.offset = offset;
    const sp::OemOptions logistic{shared, sp::Family::binomial, true, sp::Solver::automatic,
                                  sp::Hessian::full};
    folding.measure = sp::Measure::auc;
    const Eigen::SparseMatrix<double> sparse = x.sparseView();
    const sp::CrossValidation classifier = sp::xval_oem(sparse, cases, logistic, folding);
    print_validation(classifier);
    print(classifier.path.predict_all(x.topRows(4)));

    sp::ClogitOptions matched{shared, 1};
    matched.penalty = sp::PenaltyKind::group_lasso;
    matched.groups = sp::Labels::LinSpaced(p, 0, p - 1) / 2;
    folding.measure.reset();
    folding.cluster = cluster;
    const sp::CrossValidation sets = sp::xval_clogit(x, cases, strata, matched, folding);
    print_validation(sets);
    print(sets.path.threshold_median);
    sp::PredictOptions first_sets;
    first_sets.strata = strata.head(8);
    print(sets.predict(x.topRows(8), first_sets));
    first_sets.kind = sp::Prediction::label;
    print(sets.predict(x.topRows(8), first_sets));

    sp::FitOptions robust;
    robust.cluster = cluster;
    robust.small_sample = false;
    const sp::ConditionalFit fit = sp::clogit_fit(x, cases, strata, robust);
    print(fit.cov);
    print(fit.odds_ratio_conf_int(0.9));
    print(fit.p_value);
    out << fit.loglik << ' ' << sp::clogit_fit(x, cases, strata).lr_p_value << ' '
        << fit.stratum_shapes[0].cases << '\n';

    const sp::Vector counts = (y.array().exp() / 2).floor();
    sp::GlmOptions rates;
    rates.family = sp::Family::poisson;
    rates.offset = offset;
    rates.dispersion = sp::Dispersion::fixed;
    const sp::Fit poisson = sp::glm_fit(x, counts, rates);
    print(poisson.rate_ratio());
    print(poisson.rate_ratio_conf_int());
    print(poisson.contrast(sp::Matrix::Ones(1, p)).se);
    out << poisson.wald_test({0, 1}).p_value << ' '
        << sp::lr_test(poisson, x, counts, {2}, rates).statistic << '\n';
    sp::FitOptions corrected;
    corrected.firth = true;
    print(sp::clogit_fit(x, cases, strata, corrected).conf_int());

    sp::StabilityOptions halves;
    halves.n_pairs = 5;
    print(sp::stability(x, y, halves).frequency);
    sp::FoldOptions last_rows;
    last_rows.holdout = cluster.array() == 5;
    const sp::CrossValidation held_out = sp::xval_oem(x, y, linear, last_rows);
    print(held_out.predict_held_out(x, held_out.lambda_min).tail(4));
    print(held_out.path.score(x, y));

    sp::Survival times;
    times.stop = (-y / 2).array().exp();
    times.event = (offset.array() > -0.2).cast<double>();
    const sp::Fit hazards = sp::cox_fit(x, times);
    print(hazards.cov);
    print(hazards.hazard_ratio());
    print(sp::cox_path(x, times).coef.row(20));
    sp::OemOptions classes = linear;
    classes.family = sp::Family::multinomial;
    print(sp::oem_path(x, counts.cwiseMin(2), classes).class_intercepts);
    sp::GlmOptions risks;
    risks.family = sp::Family::binomial;
    const sp::Fit odds = sp::glm_fit(x, cases, risks);
    print(odds.predict_interval(x.topRows(2)));
    print(odds.marginal(x, sp::Matrix(x / 2)).coef);
    print(odds.residuals(x, cases).head(3));
    return out.str();
}

}  // namespace released
