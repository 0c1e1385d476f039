// Fits, cross-validates and predicts on simulated data. It fails if a fit is not certified or
// misses the two columns that matter.
#include <iostream>
#include <random>
#include <shrinkpath/shrinkpath.hpp>

namespace sp = shrinkpath;

int main() {
    constexpr sp::Index rows = 2000, columns = 20, set_size = 5;
    std::mt19937 bits(1);
    std::normal_distribution<double> normal;
    const Eigen::MatrixXd x =
        Eigen::MatrixXd::NullaryExpr(rows, columns, [&] { return normal(bits); });
    const Eigen::VectorXd y = x.col(0) - 0.5 * x.col(1) +
                              Eigen::VectorXd::NullaryExpr(rows, [&] { return normal(bits); });

    // A linear model, with MCP.
    sp::OemOptions options;
    options.penalty = sp::PenaltyKind::mcp;
    const sp::CrossValidation linear = sp::xval_oem(x, y, options);
    std::cout << "linear: " << linear.coef().head(4).transpose() << " ...\n"
              << "  predictions: " << linear.predict(x.topRows(3)).transpose() << "\n";

    // Matched sets, in each of which the row with the largest y is the case.
    sp::Labels strata(rows);
    Eigen::VectorXd cases(rows);
    for (sp::Index i = 0; i < rows; ++i) {
        strata[i] = i / set_size;
        cases[i] = y[i] == y.segment(strata[i] * set_size, set_size).maxCoeff();
    }
    const sp::CrossValidation matched = sp::xval_clogit(x, cases, strata);
    sp::PredictOptions first_set;
    first_set.strata = strata.head(set_size);
    std::cout << "matched: " << matched.coef().head(4).transpose() << " ...\n"
              << "  probabilities in the first set: "
              << matched.predict(x.topRows(set_size), first_set).transpose() << "\n"
              << sp::instruction_set() << ", " << sp::default_threads() << " thread(s)\n";

    const auto is_right = [](const sp::CrossValidation& cv) {
        return cv.path.converged.all() && cv.coef()[0] > 0.5 && cv.coef()[1] < -0.25;
    };
    return is_right(linear) && is_right(matched) ? 0 : 1;
}
