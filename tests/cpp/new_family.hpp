#pragma once

#include "shrinkpath/fitting/in_memory.hpp"
#include "shrinkpath/model/oem.hpp"
#include "support.hpp"

// A family that the library does not know: least squares for each column of y.
class JointResponse final : public Response {
  public:
    explicit JointResponse(const TableRef& y) : y_(y) {}

    PointSums evaluate(Piece piece, BlockPoint point, Scratch&) const override {
        const Index n = piece.rows.size();
        PointSums sums;
        for (Index k = 0; k < point.n_predictors; ++k) {
            for (Index i = 0; i < n; ++i) {
                const double weight = point.weights ? point.weights[i] : 1;
                const double error = point.eta[k * n + i] - y_(piece.rows.begin + i, k);
                point.residual[k * n + i] = weight * error;
                if (point.curvature) point.curvature[k * n + i] = weight;
                sums.loss += weight * square(error) / 2;
            }
        }
        sums.residual_squares = 2 * sums.loss / double(point.n_predictors);
        return sums;
    }

    double residual_shrinkage(Piece, const TableRef&, const double*) const override { return 0; }

  private:
    Matrix y_;
};

class JointFamily final : public ResponseFamily {
  public:
    JointFamily() : ResponseFamily(describe()) {}

    void check_response(const VectorRef&) const override {}
    Index count_predictors(const TableRef& y) const override { return y.cols(); }
    void to_means(double*, Index, RowRuns, const Index*) const override {}
    std::unique_ptr<const Response> response(const ResponseData& data) const override {
        return std::make_unique<JointResponse>(data.table);
    }

  private:
    static FamilyTraits describe() {
        FamilyTraits joint{"joint", "joint", "Joint", "", {Measure::deviance}};
        joint.has_several_predictors = true;
        joint.can_separate = false;
        return joint;
    }
};

BOOST_AUTO_TEST_CASE(a_new_family_with_several_predictors_equals_their_separate_fits) {
    for (const auto& [n, p] : {std::pair<Index, Index>(200, 6), {30, 40}}) {
        const Matrix x = normal(n, p, 1).cwiseMax(0);
        const Matrix y = (times(x.leftCols(3), normal(3, 3, 2)) + normal(n, 3, 3)).array() + 2;
        const Eigen::SparseMatrix<double> sparse = x.sparseView();
        OemOptions options;
        options.lambdas = Vector::LinSpaced(3, 0.3, 0.1);
        options.sign = Vector::Ones(1);
        options.tol = 1e-10;
        const PathModel model(std::make_shared<JointFamily>(), {PenaltyKind::lasso}, {options},
                              true, {}, p);
        for (const Features& given : {Features(x), Features(sparse)}) {
            const Path joint =
                paths_in_memory({given.detail_data(), y, Vector(), Vector(), Labels()}, model)[0];
            for (Index k = 0; k < y.cols(); ++k) {
                const Path own = oem_path(x, y.col(k), options);
                BOOST_TEST(gap(joint.coef.middleCols(k * p, p), own.coef) < 1e-7);
                BOOST_TEST(gap(joint.class_intercepts.col(k), own.intercept) < 1e-7);
            }
            const Matrix link = normal(4, 3, 4);
            BOOST_TEST(gap(classes_from_link(link, *model.family, 3, Prediction::response), link) ==
                       0);
            BOOST_TEST(joint.n_nonzero.minCoeff() > 0);
        }
    }
}
