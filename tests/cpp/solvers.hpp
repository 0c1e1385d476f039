#pragma once

#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/matrices/features.hpp"
#include "shrinkpath/penalty/make_penalty.hpp"
#include "shrinkpath/solver/gram_quadratic.hpp"
#include "shrinkpath/solver/lanczos.hpp"
#include "shrinkpath/solver/projected_search.hpp"
#include "shrinkpath/solver/schur_preconditioner.hpp"
#include "support.hpp"

BOOST_AUTO_TEST_SUITE(solvers)

BOOST_AUTO_TEST_CASE(a_factor_follows_variables_as_they_come_and_go) {
    const Matrix x = normal(90, 45, 1), gram = times(x.transpose(), x);
    Cholesky factor;
    factor.factor(gram.topLeftCorner(30, 30), Cholesky::IfDependent::damp);
    Indices held = first_indices(30);
    for (const Index gone : {29, 0, 11}) {
        factor.remove(gone);
        held.erase(held.begin() + gone);
    }
    const Indices added = indices_of({30, 45});
    held.insert(held.end(), added.begin(), added.end());
    factor.append(gram(held, added), Cholesky::IfDependent::damp);
    const Vector expected = normal(42, 1, 2);
    Vector solved = times(gram(held, held), expected);
    factor.solve(solved.data());
    BOOST_TEST(gap(solved, expected) < 1e-13);
}

BOOST_AUTO_TEST_CASE(lanczos_bounds_the_largest_eigenvalue_closely) {
    Context context;
    for (const Index p : {1, 2, 9, 120}) {
        // The eigenvalues of this tridiagonal matrix are known, and crowd near the largest.
        Matrix gram = 2 * Matrix::Identity(p, p);
        for (Index j = 1; j < p; ++j) gram(j, j - 1) = gram(j - 1, j) = -1;
        GramQuadratic model(std::make_shared<const Matrix>(gram), first_indices(p),
                            Vector::Ones(p));
        const double exact = 2 + 2 * std::cos(3.141592653589793 / double(p + 1));
        const double ratio =
            largest_eigenvalue(model, first_indices(p), Vector::Ones(p), context) / exact;
        BOOST_TEST((ratio > 1 - 1e-12 && ratio < 1.01));
    }
}

/// A lasso at the level `t` on all the columns of a model and its intercept, which starts at `x`.
struct WholeLasso {
    WholeLasso(Quadratic& model, const Vector& x, const Vector& gradient, double t)
        : penalty(make_penalty({}, {}, x.size() - 1)),
          set(penalty->blocks(), first_indices(x.size())),
          problem{*penalty,
                  set,
                  model,
                  t,
                  1,
                  x,
                  gradient,
                  0 * x,
                  Vector::Ones(x.size()),
                  Vector::Zero(model.shape.image_size),
                  {},
                  {}} {
        problem.violation(context);
        support.find(problem, context);
    }

    Context context;
    std::shared_ptr<const Penalty> penalty;
    WorkingSet set;
    Subproblem problem;
    Support support;
};

/// Two crossed factors of 40 and 5 levels, each without its first, and a numeric column.
inline Matrix crossed_factors(Index n) {
    Matrix x = Matrix::Zero(n, 44);
    for (Index i = 0; i < n; ++i) {
        if (i % 40 > 0) x(i, 4 + i % 40) = 1;
        if (i / 7 % 5 > 0) x(i, i / 7 % 5) = 1;
    }
    x.col(0) = normal(n, 1, 5).array() + 3;
    return x;
}

BOOST_AUTO_TEST_CASE(lanes_of_any_width_give_each_sparse_gram_matrix) {
    const Index n = 403;
    const Matrix x = crossed_factors(n), all_weights = normal(n, 16, 6).cwiseAbs();
    const Eigen::SparseMatrix<double> sparse = x.sparseView();
    const auto design = make_design(Features(sparse).detail_data());
    Matrix ones(n, 45);
    ones << x, Vector::Ones(n);
    Context context(2);
    for (const Index count : {1, 2, 5, 11, 16}) {
        LaneArray weights;
        weights.reset(n, count);
        weights.write(count, n, all_weights.data(), n);
        const auto grams = sparse_grams(*design, weights, count, context);
        for (Index l = 0; l < count; ++l) {
            const Matrix expected = times(ones.transpose(), all_weights.col(l).asDiagonal() * ones);
            BOOST_TEST(gap(grams[l]->dense().leftCols(44), expected.leftCols(44)) < 1e-13);
            BOOST_TEST(std::abs(grams[l]->weight - expected(44, 44)) < 1e-10);
        }
        BOOST_TEST(grams[0]->pattern.apart.size() == 39);
    }
}

BOOST_AUTO_TEST_CASE(a_fresh_schur_complement_inverts_the_support) {
    const Eigen::SparseMatrix<double> sparse = crossed_factors(400).sparseView();
    const auto design = make_design(Features(sparse).detail_data());
    LaneArray weights;
    weights.reset(400, 1);
    weights.write_lane(0, {0, 400}, Vector(normal(400, 1, 1).cwiseAbs()).data());
    Context context;
    SparseGramQuadratic model(sparse_grams(*design, weights, 1, context)[0], normal(44, 1, 2) / 9,
                              normal(45, 1, 3).cwiseAbs().array() + 0.5);
    Vector x = normal(45, 1, 4);
    x[2] = x[20] = 0;
    WholeLasso lasso(model, x, normal(45, 1, 5), 0.1);
    SchurPreconditioner schur;
    schur.follow(lasso.problem, lasso.support, Vector::Zero(43), context);
    Direction solved;
    BOOST_TEST(schur.apply(model, lasso.support.descent, solved, context));
    Vector image, product;
    model.times(lasso.support.columns, solved.step, image, product, context);
    BOOST_TEST(gap(solved.product, product) < 1e-11);
    BOOST_TEST(gap(solved.image, image) < 1e-11);
    // But for its damping.
    BOOST_TEST(gap(product, lasso.support.descent) < 1e-3);
}

BOOST_AUTO_TEST_CASE(the_projected_search_ends_at_the_first_minimum_of_its_path) {
    const Matrix z = normal(60, 30, 1), gram = times(z.transpose(), z) / 60;
    GramQuadratic model(std::make_shared<const Matrix>(gram), first_indices(30), Vector::Ones(30));
    const Vector start = normal(30, 1, 2) / 3, gradient = normal(30, 1, 3);
    WholeLasso lasso(model, start, gradient, 0.2);
    Direction d{lasso.support.descent, {}, {}};
    Context context;
    model.times(lasso.support.columns, d.step, d.image, d.product, context);
    const auto on_path = [&](double length) {
        Vector x = start + length * d.step;
        for (Index j = 0; j < 29; ++j) x[j] = x[j] * start[j] > 0 ? x[j] : 0;
        return x;
    };
    const auto objective = [&](double length) {
        const Vector x = on_path(length), move = x - start;
        return move.dot(gradient + times(gram, move) / 2) + 0.2 * x.head(29).cwiseAbs().sum();
    };
    double best = 0;
    while (objective(best + 1e-4) < objective(best)) best += 1e-4;
    const auto step =
        ProjectedSearch().take(lasso.problem, lasso.support, d, d.product, false, context);
    BOOST_TEST((std::abs(step.length - best) < 1e-4 && step.n_stopped > 3));
    BOOST_TEST(gap(lasso.problem.x, on_path(step.length)) < 1e-14);
}

BOOST_AUTO_TEST_SUITE_END()
