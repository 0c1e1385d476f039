// The public functions, as a C++ caller meets them.
#include <fstream>

#include "outcomes.hpp"
#include "performance.hpp"
#include "released.hpp"
#include "shrinkpath/fitting/fit_paths.hpp"
#include "shrinkpath/shrinkpath.hpp"
#include "shrinkpath/sources/chunked.hpp"
#include "support.hpp"

BOOST_AUTO_TEST_SUITE(models)

using Sparse = Eigen::SparseMatrix<double>;

/// Strata of five rows with one or two cases, which also serve as binary outcomes.
struct Sample {
    Matrix x;
    Vector y;
    Labels strata;

    Sample(Index n, Index p) : x(normal(n, p, 1)), y(Vector::Zero(n)), strata(n) {
        x = (normal(n, p, 2).array() > 0).select(x, 0);
        for (Index i = 0; i < n; ++i) {
            strata[i] = i / 5;
            y[i] = i % 5 <= i / 5 % 2;
            x(i, 0) += 0.8 * y[i];
        }
    }

    CrossValidation validate(const Features& features, Family family,
                             const PathOptions& shared) const {
        FoldOptions folding;
        folding.n_folds = 2;
        if (family == Family::conditional)
            return xval_clogit(features, y, strata, {shared, {}}, folding);
        return xval_oem(features, y, {shared, family}, folding);
    }
};

constexpr Family families[] = {Family::gaussian, Family::binomial, Family::conditional};

PathOptions short_path(PenaltyKind kind, Index p) {
    PathOptions options;
    options.penalty = kind;
    options.n_lambdas = 4;
    options.lambda_min_ratio = 0.3;
    options.tol = 1e-10;
    if (traits_of(kind).grouped) options.groups = Labels::LinSpaced(p, 0, p - 1) / 2;
    return options;
}

BOOST_AUTO_TEST_CASE(every_penalty_agrees_across_layouts_and_without_the_strong_rule) {
    for (const Sample& sample : {Sample(100, 6), Sample(30, 36)}) {
        for (const Family family : families) {
            for (const PenaltyTraits& traits : penalty_table) {
                PathOptions options = short_path(traits.kind, sample.x.cols());
                const CrossValidation expected = sample.validate(sample.x, family, options);
                BOOST_TEST(expected.path.converged.all());
                if (traits.shape != Shape::linear) continue;
                options.screening = false;
                const Sparse sparse = sample.x.sparseView();
                const CrossValidation other =
                    int(traits.kind) % 2 ? sample.validate(RowMatrix(sample.x), family, options)
                                         : sample.validate(sparse, family, options);
                BOOST_TEST(gap(other.path.coef, expected.path.coef) < 1e-7);
                BOOST_TEST(gap(other.cv_mean, expected.cv_mean) < 1e-7);
                BOOST_TEST(other.path.n_screened[1] == sample.x.cols());
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(blocks_floats_expressions_and_uncompressed_matrices_are_features) {
    const Sample sample(60, 4);
    const Eigen::MatrixXf floats = sample.x.cast<float>();
    const Matrix x = floats.cast<double>();
    RowMatrix padded = RowMatrix::Zero(70, 9);
    padded.block(3, 2, 60, 4) = x;
    Sparse loose = x.sparseView();
    const Sparse compressed = loose;
    loose.uncompress();
    const OemOptions options{short_path(PenaltyKind::lasso, 4)};
    const Path expected = oem_path(x, sample.y, options);
    for (const Features& form :
         {Features(floats), Features(padded.block(3, 2, 60, 4)), Features(2 * x - x),
          Features(loose), Features(compressed * 1.0)}) {
        BOOST_TEST(gap(oem_path(form, sample.y, options).coef, expected.coef) < 1e-9);
        BOOST_TEST(gap(expected.predict(form, expected.lambdas[3]),
                       times(x, expected.coef.row(3).transpose()).array() + expected.intercept[3]) <
                   1e-14);
    }
}

BOOST_AUTO_TEST_CASE(moments_add_up_to_the_fit_on_rows) {
    const Sample sample(90, 14);
    const OemOptions options{short_path(PenaltyKind::scad, 14), Family::gaussian, true,
                             Solver::oem};
    const std::vector<Moments> parts{
        Moments::from_data(sample.x.topRows(50), sample.y.head(50)),
        Moments::from_data(sample.x.bottomRows(40), sample.y.tail(40))};
    FoldOptions folding;
    folding.folds = (Labels::LinSpaced(90, 0, 89).array() >= 50).cast<std::int64_t>();
    const CrossValidation expected = xval_oem(sample.x, sample.y, options, folding);
    BOOST_TEST(gap(xval_oem(parts, options).cv_mean, expected.cv_mean) < 1e-9);
    BOOST_TEST(gap(oem_path(parts[1] + parts[0], options).coef, expected.path.coef) < 1e-8);
    const RawSums raw{times(sample.x.transpose(), sample.x),
                      times(sample.x.transpose(), sample.y),
                      90,
                      sample.y.squaredNorm(),
                      sample.x.colwise().sum(),
                      sample.y.sum()};
    BOOST_TEST(gap(Moments::from_xtx(raw).cross_products(),
                   (parts[0] + parts[1]).cross_products()) < 1e-14);
}

BOOST_AUTO_TEST_CASE(a_logistic_path_from_chunks_is_the_one_in_memory) {
    const Sample sample(200, 5);
    OemOptions options{short_path(PenaltyKind::lasso, 5), Family::binomial};
    options.n_lambdas = 30;
    const Vector none;
    const Labels no_strata;
    const SharedFamily family = make_family(Family::binomial);
    Context context;
    const auto half = [&](Range rows) {
        const FeatureData x = Features(sample.x.middleRows(rows.begin, rows.size())).detail_data();
        return make_memory_source(
            GivenRows{x, sample.y.segment(rows.begin, rows.size()), none, none, no_strata},
            *family);
    };
    RowSummary all = half({0, 80})->summarise_cells(1, true, context)[0];
    all += half({80, 200})->summarise_cells(1, true, context)[0];
    const auto chunks = make_summarised_source({all}, {}, [&](const ChunkTask& task) {
        return answer_task(*half({0, 80}), task, context) +=
               answer_task(*half({80, 200}), task, context);
    });
    const Outcome outcome =
        fit_paths(*chunks, PathModel(family, {PenaltyKind::lasso}, {options}, true, {}, 5), {});
    BOOST_TEST(gap(outcome.paths()[0].coef, oem_path(sample.x, sample.y, options).coef) < 1e-8);
}

BOOST_AUTO_TEST_CASE(two_groups_give_the_ratio_of_their_means_in_every_log_link_family) {
    Matrix x(8, 1);
    Vector y(8);
    x << 0, 1, 0, 1, 0, 1, 0, 1;
    y << 1, 4, 2, 9, 3, 5, 2, 6;
    OemOptions options;
    options.lambdas = Vector::Zero(1);
    options.tol = 1e-12;
    for (const Family family : {Family::poisson, Family::gamma, Family::tweedie}) {
        options.family = family;
        if (family == Family::tweedie) options.power = 1.2;
        const Path path = oem_path(x, y, options);
        BOOST_TEST((path.family == family && gap(path.predict(x, 0), 2 + 4 * x.array()) < 1e-10));
        BOOST_CHECK_THROW(oem_path(x, -y, options), std::invalid_argument);
    }
    OemOptions by_name = options;
    by_name.power.reset();
    by_name.family_parameters = {{"power", 1.2}};
    BOOST_TEST(oem_path(x, y, by_name).null_deviance == oem_path(x, y, options).null_deviance);
    by_name.family = Family::gamma;
    BOOST_CHECK_THROW(oem_path(x, y, by_name), std::invalid_argument);
    FitOptions counts;
    counts.family = Family::poisson;
    PredictOptions sets;
    sets.strata = Labels::LinSpaced(8, 0, 7) / 2;
    const ConditionalFit fit = clogit_fit(x, y, sets.strata, counts);
    BOOST_TEST(
        (fit.family == Family::conditional_poisson && std::abs(fit.rate_ratio()[0] - 3) < 1e-10));
    BOOST_TEST(std::abs(fit.se[0] - std::sqrt(1 / 8.0 + 1 / 24.0)) < 1e-10);
    BOOST_TEST(std::abs(fit.predict(x, sets)[1] - 0.75) < 1e-10);
}

BOOST_AUTO_TEST_CASE(splits_that_are_the_folds_give_the_same_curve) {
    const Sample sample(60, 4);
    FoldOptions folds, splits;
    folds.folds = Labels::LinSpaced(60, 0, 59) / 30;
    splits.splits = {{indices_of({30, 60}), first_indices(30)},
                     {first_indices(30), indices_of({30, 60})}};
    const ClogitOptions options{short_path(PenaltyKind::lasso, 4), {}, Family::poisson};
    BOOST_TEST(gap(xval_clogit(sample.x, sample.y, sample.strata, options, splits).cv_mean,
                   xval_clogit(sample.x, sample.y, sample.strata, options, folds).cv_mean) < 1e-9);
}

BOOST_AUTO_TEST_CASE(discordant_pairs_give_the_textbook_odds_ratio) {
    // In 12 pairs only the case is exposed, and in 4 only the control.
    Matrix x = Matrix::Zero(32, 3);
    Vector y(32);
    for (Index i = 0; i < 32; ++i) {
        y[i] = i % 2;
        x(i, 0) = x(i, 2) = (i < 24) == (i % 2 == 1);
    }
    PredictOptions sets;
    sets.strata = Labels::LinSpaced(32, 0, 31) / 2;
    const ConditionalFit fit = clogit_fit(x, y, sets.strata);
    BOOST_CHECK_THROW(fit.rate_ratio(), std::invalid_argument);
    BOOST_TEST(std::abs(fit.odds_ratio()[0] - 3) < 1e-12);
    BOOST_TEST(std::abs(fit.conf_int()(0, 1) - std::log(3) -
                        1.959963984540054 * std::sqrt(1 / 12.0 + 1 / 4.0)) < 1e-12);
    BOOST_TEST(std::abs(fit.predict(x, sets)[1] - 0.75) < 1e-12);
    BOOST_TEST((fit.constant_columns == Indices{1} && fit.aliased_columns == Indices{2}));
    const ConditionalFit separated = clogit_fit(x.topRows(24), y.head(24), sets.strata.head(24));
    BOOST_TEST((!separated.converged && separated.separating_columns == Indices{0}));
}

BOOST_AUTO_TEST_CASE(bad_input_throws_and_names_its_cause) {
    Sample sample(20, 3);
    const auto names = [](const char* words) {
        return [words](const std::exception& error) {
            return std::string(error.what()).find(words) != std::string::npos;
        };
    };
    using Error = std::invalid_argument;
    const Path path = oem_path(sample.x, sample.y);
    BOOST_CHECK_EXCEPTION(path.predict(sample.x.leftCols(2), 1), Error, names("2 columns"));
    BOOST_CHECK_EXCEPTION(path.coef_at(0), Error, names("outside"));
    BOOST_CHECK_EXCEPTION(oem_path(sample.x, sample.y.head(19)), Error, names("y has 19"));
    BOOST_CHECK_EXCEPTION(oem_path(sample.x.topRows(0), sample.y.head(0)), Error, names("no rows"));
    BOOST_CHECK_EXCEPTION(clogit_path(sample.x, sample.y, sample.strata.head(3)), Error,
                          names("strata has 3"));
    BOOST_CHECK_EXCEPTION(clogit_path(sample.x, 2 * sample.y, sample.strata), Error,
                          names("recode"));
    for (Vector PathOptions::* field : {&PathOptions::weights, &PathOptions::offset}) {
        OemOptions options;
        options.*field = Vector::Ones(2);
        BOOST_CHECK_EXCEPTION(oem_path(sample.x, sample.y, options), Error, names("has 2 values"));
    }
    sample.x(7, 1) = not_a_number;
    const Features named = Features(sample.x).named({"a", "dose", "c"});
    for (const Family family : families) {
        BOOST_CHECK_EXCEPTION(sample.validate(named, family, {}), Error,
                              names("'dose' of X has 1 missing"));
    }
}

BOOST_AUTO_TEST_CASE(threads_change_nothing_but_rounding) {
    const Sample sample(9000, 12);
    for (const Family family : families) {
        PathOptions options = short_path(PenaltyKind::lasso, 12);
        options.n_lambdas = 2;
        options.tol = 1e-13;
        options.threads = 1;
        const Vector alone = sample.validate(sample.x, family, options).cv_mean;
        options.threads = 3;
        BOOST_TEST(gap(sample.validate(sample.x, family, options).cv_mean, alone) < 1e-12);
    }
}

BOOST_AUTO_TEST_CASE(a_two_by_two_table_has_its_textbook_inference) {
    const Matrix x = (Matrix(4, 1) << 1, 1, 0, 0).finished();
    const Vector y = (Vector(4) << 1, 0, 1, 0).finished();
    GlmOptions options;
    options.family = Family::binomial;
    options.weights = (Vector(4) << 9, 3, 4, 8).finished();
    BOOST_CHECK_THROW(glm_fit(x, y, options), std::invalid_argument);
    options.weight_type = WeightType::frequency;
    const Fit fit = glm_fit(x, y, options);
    const double variance = options.weights.cwiseInverse().sum();
    BOOST_TEST(std::abs(fit.odds_ratio()[0] - 6) < 1e-10);
    BOOST_TEST(std::abs(fit.wald_test({0}).statistic - square(std::log(6)) / variance) < 1e-10);
    const double g = 2 * (9 * std::log(9 / 6.5) + 3 * std::log(3 / 5.5) + 4 * std::log(4 / 6.5) +
                          8 * std::log(8 / 5.5));
    BOOST_TEST(std::abs(lr_test(fit, x, y, {0}, options).statistic - g) < 1e-8);
    const Matrix unexposed = Matrix::Zero(1, 1);
    BOOST_TEST(gap(fit.compare(x, unexposed).se, std::sqrt(variance) * x) < 1e-10);
    BOOST_TEST(std::abs(fit.predict(x)[0] - 0.75) < 1e-10);
    BOOST_CHECK_THROW(lr_test(fit, x, y, {0}), std::invalid_argument);
    options.firth = true;
    const Fit corrected = glm_fit(x, y, options);
    BOOST_TEST(std::abs(corrected.odds_ratio()[0] - 9.5 * 8.5 / (3.5 * 4.5)) < 1e-8);
    BOOST_CHECK_THROW(corrected.conf_int(0.9), std::invalid_argument);
}

BOOST_AUTO_TEST_CASE(a_group_without_events_is_infinite_and_predicted_in_the_limit) {
    const Matrix x = (Matrix(6, 2) << 1, 2, 1, 2, 0, 0, 0, 0, 0, 0, 0, 0).finished();
    const Vector y = (Vector(6) << 0, 0, 1, 2, 3, 2).finished();
    GlmOptions options;
    options.family = Family::poisson;
    const Fit fit = glm_fit(x, y, options);
    BOOST_TEST((fit.coef[0] == -infinity && std::isnan(fit.coef[1])));
    // Twice the log-likelihood that is lost is 16 log(1 + ratio / 2).
    BOOST_TEST(std::abs(fit.rate_ratio_conf_int()(0, 1) - 2 * std::expm1(3.841458820694124 / 16)) <
               1e-6);
    const Vector means = fit.predict((Matrix(3, 2) << 1, 2, 0, 0, 0, 1).finished());
    BOOST_TEST((means[0] == 0 && std::abs(means[1] - 2) < 1e-8 && std::isnan(means[2])));
}

BOOST_AUTO_TEST_CASE(unpenalised_fits_agree_across_layouts) {
    const Sample sample(200, 3);
    const Sparse sparse = sample.x.sparseView();
    FitOptions matched;
    matched.firth = true;
    const ConditionalFit fit = clogit_fit(sample.x, sample.y, sample.strata, matched);
    BOOST_TEST(gap(clogit_fit(sparse, sample.y, sample.strata, matched).conf_int(),
                   fit.conf_int()) < 1e-7);
    const Test test = lr_test(fit, sparse, sample.y, sample.strata, {1}, matched);
    BOOST_TEST(std::abs(test.p_value - fit.p_value[1]) < 1e-7);
    BOOST_TEST(fit.ratio(1, 0).coef[0] == fit.coef[1] / fit.coef[0]);
    BOOST_TEST(gap(glm_fit(Moments::from_data(sparse, sample.y)).cov,
                   glm_fit(sample.x, sample.y).cov) < 1e-10);
    GlmOptions robust;
    robust.robust = true;
    const Matrix by_row = glm_fit(sample.x, sample.y, robust).cov;
    robust.cluster = Labels::LinSpaced(200, 0, 199);
    BOOST_TEST(gap(glm_fit(sparse, sample.y, robust).cov, by_row) < 1e-10);
}

BOOST_AUTO_TEST_CASE(a_holdout_with_signs_equals_a_separate_fit) {
    const Sample sample(200, 4);
    ClogitOptions options{short_path(PenaltyKind::group_lasso, 4), {}};
    options.sign = (Vector(4) << 1, -1, 1, 1).finished();
    options.penalty_factor = (Vector(4) << 1, 1, 1, 0).finished();
    FoldOptions folding;
    folding.holdout = sample.strata.array() >= 30;
    const CrossValidation cv = xval_clogit(sample.x, sample.y, sample.strata, options, folding);
    BOOST_TEST((times(cv.path.coef, options.sign.asDiagonal()).minCoeff() >= 0 && cv.n_folds == 1));
    options.lambdas = cv.path.lambdas;
    const Path early =
        clogit_path(sample.x.topRows(150), sample.y.head(150), sample.strata.head(150), options);
    ScoreOptions scoring;
    PredictOptions later, all;
    later.strata = scoring.strata = sample.strata.tail(50);
    all.strata = sample.strata;
    BOOST_TEST(gap(early.score(sample.x.bottomRows(50), sample.y.tail(50), scoring), cv.cv_mean) <
               1e-8);
    const Vector held_out = cv.predict_held_out(sample.x, all);
    BOOST_TEST(held_out.head(150).array().isNaN().all());
    BOOST_TEST(gap(held_out.tail(50),
                   early.predict(sample.x.bottomRows(50), cv.lambda_min, later)) < 1e-8);
}

BOOST_AUTO_TEST_CASE(cox_regression_of_pairs_is_their_conditional_fit) {
    // In a stratum whose case fails first, and alone, the partial likelihood is the conditional
    // one.
    const Sample sample(200, 4);
    const Survival y{2 - sample.y.array(), sample.y, {}, sample.strata};
    CoxFitOptions fitting;
    fitting.ties = Ties::breslow;
    const Fit fit = cox_fit(sample.x, y, fitting);
    FitOptions counting;
    counting.family = Family::poisson;
    counting.robust = false;  // or counts of 0 and 1 would get the jackknife
    const ConditionalFit expected = clogit_fit(sample.x, sample.y, sample.strata, counting);
    BOOST_TEST(gap(fit.coef, expected.coef) < 1e-7);
    BOOST_TEST(gap(fit.se, expected.se) < 1e-7);
    CoxOptions options;
    options.ties = Ties::breslow;
    options.lambdas = Vector::LinSpaced(2, 0.05, 1e-10);
    const Sparse sparse = sample.x.sparseView();
    FoldOptions folding;
    folding.n_folds = 3;
    const CrossValidation cv = xval_cox(sparse, y, options, folding);
    BOOST_TEST(gap(cv.path.coef_at(options.lambdas[1]), fit.coef) < 1e-6);
    const Vector link = sample.x * fit.coef;
    ResidualOptions martingale;
    martingale.kind = Residual::martingale;
    BOOST_TEST(std::abs(fit.residuals(sample.x, y, martingale).sum()) < 1e-9);
    const Matrix curves = baseline(link, y).survival(link, Vector::LinSpaced(2, 0, 1), y.strata);
    BOOST_TEST(((curves.col(0).array() == 1).all() && curves.col(1).minCoeff() < 1));
}

BOOST_AUTO_TEST_CASE(frequency_weights_in_cox_regression_are_repeated_rows) {
    const Sample sample(60, 2);
    const Survival y{sample.strata.cast<double>(), sample.y};
    CoxFitOptions counted;
    counted.weights = Vector::Constant(60, 3);
    counted.weight_type = WeightType::frequency;
    const Matrix repeated = sample.x.replicate(3, 1);
    const Fit expected = cox_fit(repeated, {y.stop.replicate(3, 1), y.event.replicate(3, 1)});
    BOOST_TEST(gap(cox_fit(sample.x, y, counted).coef, expected.coef) < 1e-9);
    EffectOptions options;
    options.weights = counted.weights;
    options.weight_type = WeightType::frequency;
    options.penalty_factor = Vector::Zero(2);
    BOOST_TEST(std::abs(effect(sample.x, y, {0}, options).coef[0] - expected.coef[0]) < 1e-6);
}

BOOST_AUTO_TEST_CASE(a_cox_fit_that_separates_has_curves) {
    // The last three rows have no events, so the first three are left with a risk set each.
    Matrix x(6, 1);
    x << 0, 0, 0, 1, 1, 1;
    const Survival y{Vector::LinSpaced(6, 1, 6), 1 - x.col(0).array()};
    const Matrix link = hazard_link(cox_fit(x, y), x);
    const Matrix curves = baseline(link, y).survival(link, Vector::Constant(1, 2));
    BOOST_TEST(std::abs(curves(0, 0) - std::exp(-1.0 / 3 - 1.0 / 2)) < 1e-12);
    BOOST_TEST(curves(5, 0) == 1);
}

BOOST_AUTO_TEST_CASE(a_competing_event_stays_at_risk_and_its_curve_has_an_interval) {
    // By symmetry the coefficient is 0. Two rows compete at 1, a third of those left are censored
    // at 2, and two have the event at 3. So its risk set is 4 + 2 * 2 / 3.
    Matrix x(8, 1);
    x << 0, 1, 0, 1, 0, 1, 0, 1;
    Survival y{Vector(8), Vector(8)};
    y.stop << 1, 1, 2, 2, 3, 3, 4, 4;
    y.event << 2, 2, 0, 0, 1, 1, 0, 0;
    BOOST_CHECK_THROW(cox_fit(x, y), std::invalid_argument);
    y.cause = 1;
    CoxFitOptions options;
    options.ties = Ties::breslow;
    const Fit fit = cox_fit(x, y, options);
    BOOST_TEST(fit.has_sandwich);
    const Baseline curves = baseline(fit, x, y);
    const Matrix link = hazard_link(fit, x);
    const Vector times = Vector::Constant(1, 3);
    const double risk = 1 - std::exp(-2 / (4 + 4.0 / 3));
    BOOST_TEST(std::abs(curves.risk(link, times)(0, 0) - risk) < 1e-12);
    BOOST_TEST(curves.at_risk(times)(0, 0) == 4);
    const Band band = curves.interval(x, link, times);
    BOOST_TEST((band.lower(0, 0) < 1 - risk && 1 - risk < band.upper(0, 0)));
    BOOST_CHECK_THROW(baseline(link, y).interval(x, link, times), std::invalid_argument);
    const Matrix ones = Matrix::Ones(8, 1), zeros = Matrix::Zero(8, 1);
    const Estimates means = marginal(fit, x, y, ones, zeros, times);
    BOOST_TEST(gap(means.coef, Vector(Eigen::Vector4d(risk, risk, 0, 1))) < 1e-12);
}

BOOST_AUTO_TEST_CASE(two_classes_give_the_logistic_path) {
    const Sample sample(100, 4);
    OemOptions options;
    options.n_lambdas = 4;
    options.tol = 1e-10;
    options.family = Family::binomial;
    FoldOptions folding;
    folding.n_folds = 3;
    const CrossValidation expected = xval_oem(sample.x, sample.y, options, folding);
    options.family = Family::multinomial;
    const Sparse sparse = sample.x.sparseView();
    const CrossValidation cv = xval_oem(sparse, sample.y, options, folding);
    const double lambda = cv.path.lambdas[2];
    BOOST_TEST(gap(cv.cv_mean, expected.cv_mean) < 1e-7);
    BOOST_TEST(gap(cv.path.predict_classes(sample.x, lambda).col(1),
                   expected.path.predict(sample.x, lambda)) < 1e-7);
    BOOST_TEST(gap(cv.predict_classes_held_out(sample.x, lambda).col(1),
                   expected.predict_held_out(sample.x, lambda)) < 1e-7);
    BOOST_TEST(gap(cv.path.score(sample.x, sample.y), expected.path.score(sample.x, sample.y)) <
               1e-7);
    BOOST_TEST((cv.path.selected(lambda) == expected.path.selected(lambda)));
    BOOST_CHECK_THROW(cv.predict(sample.x), std::invalid_argument);
}

BOOST_AUTO_TEST_CASE(effect_and_stability_find_the_one_column_that_matters) {
    const Sample sample(200, 6);
    const Sparse sparse = sample.x.sparseView();
    EffectOptions adjusting;
    adjusting.n_folds = 2;
    adjusting.patience = 2;
    const Effect matched = effect(sparse, sample.y, sample.strata, {0}, adjusting);
    const ConditionalFit fit = clogit_fit(sample.x, sample.y, sample.strata);
    BOOST_TEST(std::abs(matched.coef[0] - fit.coef[0]) < fit.se[0] / 2);
    adjusting.penalty_factor = Vector::Zero(6);
    const Effect adjusted = effect(sample.x, sample.y, {0, 1}, adjusting);
    const Fit linear = glm_fit(sample.x, sample.y);
    BOOST_TEST(gap(adjusted.coef, linear.coef.head(2)) < 1e-9);
    // The larger of the model's error and the jackknife's, but for the leverages.
    GlmOptions by_row;
    by_row.robust = true;
    const Vector larger = glm_fit(sample.x, sample.y, by_row).se.cwiseMax(linear.se).head(2);
    BOOST_TEST((adjusted.se.cwiseQuotient(larger).array() - 1).abs().maxCoeff() < 0.03);
    const Scan scanned = scan(sample.x, sample.y);
    BOOST_TEST(gap(scanned.coef, linear.coef) < 1e-8);
    BOOST_TEST((scanned.q_value.array() >= scanned.p_value.array()).all());
    StabilityOptions halving;
    halving.n_pairs = 4;
    halving.false_selections = 0.3;
    const Stability stable = stability(sparse, sample.y, sample.strata, halving);
    BOOST_TEST((stable.q == 1 && stable.selected.size() == 1 && stable.frequency[0] == 1));
    halving.monitor = [](const Progress&) { return false; };
    BOOST_CHECK_THROW(stability(sample.x, sample.y, halving), Interrupted);
}

BOOST_AUTO_TEST_CASE(a_fit_without_columns_is_the_null_model) {
    const Vector counts = Vector::LinSpaced(12, 0, 11);
    const Matrix none(12, 0);
    const Fit mean = glm_fit(none, counts);
    BOOST_TEST(std::abs(mean.intercept - 5.5) + std::abs(mean.intercept_se - std::sqrt(13.0 / 12)) <
               1e-12);
    GlmOptions options;
    options.family = Family::poisson;
    options.robust = true;
    BOOST_TEST(std::abs(glm_fit(none, counts, options).predict(none)[3] - 5.5) < 1e-9);
    const Labels strata = Labels::LinSpaced(12, 0, 11) / 3;
    const Vector cases = Vector::NullaryExpr(12, [](Index i) { return double(i % 3 == 0); });
    BOOST_TEST(std::abs(clogit_fit(none, cases, strata).loglik + 4 * std::log(3)) < 1e-12);
    BOOST_CHECK_THROW(oem_path(none, counts), std::invalid_argument);
}

BOOST_AUTO_TEST_CASE(a_program_for_the_release_prints_what_it_did) {
    std::ifstream recorded(SHRINKPATH_TEST_DATA "/released/82e6a0c-cpp.txt");
    std::istringstream printed(released::run());
    int count = 0;
    for (double was = 0, now = 0; recorded >> was; ++count) {
        BOOST_TEST_REQUIRE(bool(printed >> now));
        BOOST_TEST(std::abs(now - was) <= 1e-8 * (1 + std::abs(was)), "number " << count);
    }
    BOOST_TEST((recorded.eof() && count > 400));
}

BOOST_AUTO_TEST_CASE(means_and_residuals_of_a_two_by_two_table) {
    // 10 of the 40 exposed rows have the event, and 6 of the 60 others.
    Matrix x = Matrix::Zero(100, 1);
    Vector y = Vector::Zero(100);
    x.topRows(40).setOnes();
    y.segment(30, 16).setOnes();
    GlmOptions options;
    options.family = Family::binomial;
    const Fit fit = glm_fit(x, y, options);
    const Estimates found = fit.marginal(Matrix::Ones(100, 1), Matrix::Zero(100, 1));
    Vector risks(4);
    risks << 0.25, 0.1, 0.15, 2.5;
    BOOST_TEST(gap(found.coef, risks) < 1e-8);
    BOOST_TEST(std::abs(found.se[2] - std::sqrt(0.25 * 0.75 / 40 + 0.1 * 0.9 / 60)) < 1e-8);
    const double z = 1.959963984540054, katz = std::sqrt(0.75 / 10 + 0.9 / 6);
    BOOST_TEST(std::abs(found.conf_int()(3, 1) - 2.5 * std::exp(z * katz)) < 1e-6);
    const double lower_odds = std::exp(-z * std::sqrt(1 / 10.0 + 1 / 30.0)) / 3;
    BOOST_TEST(std::abs(fit.predict_interval(x)(0, 0) - lower_odds / (1 + lower_odds)) < 1e-8);
    BOOST_TEST(std::abs(fit.residuals(x, y).squaredNorm() - fit.deviance) < 1e-8);
}

BOOST_AUTO_TEST_SUITE_END()
