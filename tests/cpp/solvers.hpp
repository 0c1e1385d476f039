#pragma once

#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/solver/gram_quadratic.hpp"
#include "shrinkpath/solver/group_step.hpp"
#include "shrinkpath/solver/lanczos.hpp"
#include "shrinkpath/solver/partial_cholesky.hpp"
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

BOOST_AUTO_TEST_CASE(a_partial_factor_keeps_its_complement_as_variables_change_sides) {
    const Matrix x = normal(90, 40, 1), gram = times(x.transpose(), x);
    PartialCholesky factor;
    const auto known = [&] {
        Indices names = factor.eliminated();
        names.insert(names.end(), factor.remaining().begin(), factor.remaining().end());
        return names;
    };
    for (const Range batch : {Range{0, 12}, Range{12, 24}, Range{24, 29}, Range{29, 40}}) {
        Indices rows = known();
        for (Index j = batch.begin; j < batch.end; ++j) rows.push_back(j);
        factor.add(indices_of(batch), gram(rows, indices_of(batch)));
        for (const Index r : {3, 0, 2, 1, 0}) factor.eliminate(r);
        factor.restore(batch.begin % 5);
        factor.drop(0);
    }
    const Indices &first = factor.eliminated(), &rest = factor.remaining();
    BOOST_TEST((first.size() == 16 && rest.size() == 20));

    const Vector expected = normal(36, 1, 2), side = times(gram(known(), known()), expected);
    Vector solved = side.head(16), reduced = side.tail(20);
    factor.reduce(solved, reduced);
    BOOST_TEST(gap(reduced, times(factor.complement(), expected.tail(20))) < 1e-13);
    factor.substitute(solved, expected.tail(20));
    BOOST_TEST(gap(solved, expected.head(16)) < 1e-13);
}

BOOST_AUTO_TEST_CASE(lanczos_bounds_the_largest_eigenvalue_closely) {
    for (const Index p : {1, 2, 9, 120}) {
        // The eigenvalues of this tridiagonal matrix are known, and crowd near the largest.
        Matrix gram = 2 * Matrix::Identity(p, p);
        for (Index j = 1; j < p; ++j) gram(j, j - 1) = gram(j - 1, j) = -1;
        GramQuadratic model(std::make_shared<const Matrix>(gram), first_indices(p),
                            Vector::Ones(p));
        const double exact = 2 + 2 * std::cos(3.141592653589793 / double(p + 1));
        const double ratio = largest_eigenvalue(model, first_indices(p), Vector::Ones(p)) / exact;
        BOOST_TEST((ratio > 1 - 1e-12 && ratio < 1.01));
    }
}

BOOST_AUTO_TEST_CASE(one_step_is_optimal_for_a_group_of_correlated_columns) {
    const Matrix z = 0.05 * normal(30, 6, 1) + normal(30, 1, 2).replicate(1, 6);
    const Matrix gram = times(z.transpose(), z);
    const Vector start = normal(6, 1, 3), slope = normal(6, 1, 4);
    for (const double level : {1e-3, 1.0, 1e4}) {
        Vector x = start;
        GroupSpectrum(gram).step(slope.data(), 2, 0.01, level, x.data());
        const Vector gradient = slope + 2 * times(gram, x - start) + 0.01 * (x - start);
        if (level < 1e4) BOOST_TEST((gradient + level * x / x.norm()).norm() < 1e-10);
        if (level == 1e4) BOOST_TEST((x.isZero(0) && gradient.norm() < level));
    }
}

BOOST_AUTO_TEST_SUITE_END()
