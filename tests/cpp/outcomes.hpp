#pragma once

#include "shrinkpath/model/oem.hpp"
#include "support.hpp"

BOOST_AUTO_TEST_CASE(each_outcome_equals_its_own_call) {
    for (const Index p : {5, 50}) {
        const Matrix x = normal(40, p, 1);
        const RowMatrix y = times(x.leftCols(3), normal(3, 3, 2)) + normal(40, 3, 3);
        OemOptions options;
        options.n_lambdas = 6;
        options.tol = 1e-11;
        FoldOptions folding;
        folding.n_folds = 3;
        for (const PenaltyKind penalty : {PenaltyKind::lasso, PenaltyKind::ridge}) {
            options.penalty = penalty;
            const std::vector<CrossValidation> all = xval_oem(x, Outcomes(y), options, folding);
            const CrossValidation own = xval_oem(x, Vector(y.col(2)), options, folding);
            BOOST_TEST((all.size() == 3 && all[0].folds == own.folds));
            BOOST_TEST(gap(all[2].path.coef, own.path.coef) < 1e-7);
            const double lambda = own.path.lambdas[1];
            BOOST_TEST(gap(all[2].predict_held_out(x, lambda), own.predict_held_out(x, lambda)) <
                       1e-7);
        }
        // Without a sparse part, the joint penalty is a sum over the outcomes.
        const std::vector<Path> apart = oem_path(x, Outcomes(y), options);
        options.family = Family::multigaussian;
        options.lambdas = apart[1].lambdas;
        const Path joint = oem_path(x, Outcomes(y), options).at(0);
        BOOST_TEST(gap(joint.coef.middleCols(p, p), apart[1].coef) < 1e-7);
        BOOST_TEST(gap(40 * joint.score(x, Outcomes(y)), joint.deviance) < 1e-7);
    }
}
