#pragma once

#include "shrinkpath/families/family.hpp"
#include "shrinkpath/kernels/elementwise.hpp"

namespace shrinkpath::detail {

/// Writes e^(eta - the row's largest) for `eta` of rows by classes, and returns those largest.
inline Vector relative_odds(const double* eta, Index n, Index n_predictors, double* out) {
    const Eigen::Map<const Matrix> values(eta, n, n_predictors);
    Vector largest = values.col(0);
    for (Index k = 1; k < n_predictors; ++k) largest = largest.cwiseMax(values.col(k));
    constexpr double negligible = -300;  // products of smaller odds would be subnormal, and slow
    Eigen::Map<Matrix>(out, n, n_predictors) = (values.colwise() - largest).cwiseMax(negligible);
    run_kernel<ExpKernel>(out, out, n * n_predictors);
    return largest;
}

/// loss = log(sum over classes of e^eta) - the eta of the row's own class. A point's arrays are
/// rows by classes. With probabilities p, a row of weight v has the curvature v (diag(p) - p p').
class MultinomialResponse final : public Response {
  public:
    explicit MultinomialResponse(const ResponseData& data)
        : y_(data.y().data()), n_rows_(data.table.rows()) {}

    PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch) const override {
        using Column = Eigen::Map<Eigen::ArrayXd>;
        const Index n = piece.rows.size(), classes = point.n_predictors;
        const double* y = y_ + piece.rows.begin;
        Eigen::Map<Eigen::ArrayXXd> probabilities(point.residual, n, classes);
        const Vector largest = relative_odds(point.eta, n, classes, probabilities.data());
        Column own(scratch.array(0, n), n), others(scratch.array(1, n), n);
        Column weights(scratch.array(2, n), n), shares(scratch.array(3, n), n);
        for (Index i = 0; i < n; ++i) {
            require(y[i] < double(classes), "y has a class that the model does not know");
            weights[i] = point.weights ? point.weights[i] : 1;
            own[i] = std::exchange(probabilities(i, Index(y[i])), 0.0);
        }
        // The others are summed by themselves, to keep their digits where a row is well fitted.
        others = probabilities.col(0);
        for (Index k = 1; k < classes; ++k) others += probabilities.col(k);
        shares = (own + others).inverse();
        PointSums sums;
        // Rows of weight 1 share a logarithm, of their product less 1, which keeps the tiny ones.
        constexpr double largest_product = 1e200;
        double excess = 0;
        for (Index i = 0; i < n; ++i) {
            const Index k = Index(y[i]);
            const double more = (own[i] - 1) + others[i];
            probabilities(i, k) = own[i];
            sums.loss += weights[i] * (largest[i] - point.eta[k * n + i]);
            if (weights[i] == 1) {
                excess = excess * (1 + more) + more;
            } else if (weights[i] > 0) {
                sums.loss += weights[i] * std::log1p(more);
            }
            if (excess > largest_product) sums.loss += std::log1p(std::exchange(excess, 0.0));
        }
        sums.loss += std::log1p(excess);
        probabilities.colwise() *= shares;
        if (point.curvature)
            Eigen::Map<Eigen::ArrayXXd>(point.curvature, n, classes) =
                probabilities.colwise() * weights;
        for (Index k = 0; k < classes; ++k) {
            const auto p = probabilities.col(k);
            sums.variance += (weights * p * (1 - p)).sum() / double(classes);
            sums.least_variance =
                std::min(sums.least_variance,
                         run_kernel<LeastKernel>(&probabilities(0, k), point.weights, n));
        }
        for (Index i = 0; i < n; ++i) probabilities(i, Index(y[i])) = -others[i] * shares[i];
        if (point.diagnostics)
            sums.residual_squares =
                (probabilities.square().colwise() * weights).sum() / double(classes);
        if (point.weights) probabilities.colwise() *= weights;
        return sums;
    }

    std::unique_ptr<RowCurvature> curvature(Vector by_row) const override {
        return std::make_unique<WithinRowCurvature>(std::move(by_row), n_rows_);
    }

    /// The most that the log odds of two classes change in any row.
    double residual_shrinkage(Piece piece, const TableRef& change,
                              const double* weights) const override {
        double most = 0;
        for (Index i = 0; i < piece.rows.size(); ++i) {
            if (!weights || weights[i] > 0)
                most = std::max(most, change.row(i).maxCoeff() - change.row(i).minCoeff());
        }
        return most;
    }

    /// As in the logistic model of that class against all the others.
    std::pair<bool, bool> bounded_sides_in(Index predictor, const Vector& values) const override {
        const Vector is_own = Vector::NullaryExpr(
            n_rows_, [&](Index i) { return double(y_[i] == double(predictor)); });
        return bounded_sides_of_rows(values, is_own.data(), 1);
    }

  private:
    const double* y_;
    Index n_rows_;
};

class MultinomialFamily final : public ResponseFamily {
  public:
    MultinomialFamily() : ResponseFamily(describe()) {}

    void check_response(const VectorRef& y) const override {
        constexpr double most_classes = 1000;
        for (const double code : y) {
            require(code >= 0 && code == std::floor(code),
                    "y must number its classes 0, 1, 2 and so on, but it holds ", code);
            require(code < most_classes, "y can have at most ", most_classes,
                    " classes; a measurement needs another family");
        }
    }

    Index count_predictors(const TableRef& y) const override {
        return y.rows() > 0 ? Index(y.col(0).maxCoeff()) + 1 : 1;
    }

    std::unique_ptr<const Response> response(const ResponseData& data) const override {
        return std::make_unique<MultinomialResponse>(data);
    }

    void to_means(double*, Index, RowRuns, const Index*) const override {
        fail("a multinomial model has a probability for each class; use predict_classes");
    }

    void to_joint_means(Eigen::Ref<Matrix> eta) const override {
        Matrix odds = eta;
        relative_odds(odds.data(), odds.rows(), odds.cols(), odds.data());
        eta = odds.array().colwise() / Vector(odds.rowwise().sum()).array();
    }

    void add_start_sums(Index n, const RowValues& rows, const double* offset,
                        std::vector<RowSummary>& cells) const override {
        require(!offset,
                "an offset, which is the same for all classes, has no effect on a "
                "multinomial model");
        for (Index i = 0; i < n; ++i)
            cells[rows.cell(i)].add_to_class(Index(rows.y[i]), rows.weight(i));
    }

    /// Every training set needs every class.
    void check_splits(const SplitSummaries& summaries, Measure,
                      const std::vector<std::string>& labels) const override {
        const Resampling& resampling = summaries.resampling();
        const Vector totals = summaries.train(-1).classes;
        require(totals.size() > 1,
                "y is the same in every row, and a multinomial fit needs at least two classes");
        const auto name = [&](Index k) { return k < count_of(labels) ? labels[k] : join(k); };
        Vector n_folds_with = Vector::Zero(totals.size());
        Index used = 0;
        for (Index s = 0; resampling.is_folds && s < resampling.n_splits(); ++s) {
            summaries.with_test(s, [&](const RowSummary& test) {
                used += test.sums.weight > 0;
                for (Index k = 0; k < totals.size(); ++k)
                    n_folds_with[k] += test.weight_of_class(k) > 0;
            });
        }
        for (Index k = 0; k < totals.size(); ++k) {
            require(n_folds_with[k] != 1, "y has only ", totals[k], " row(s) of the class ",
                    name(k), ", which lie in 1 of the ", used,
                    " folds; cross-validation needs them in at least 2");
        }
        for (Index s = -1; s < (resampling.is_folds ? 0 : resampling.n_splits()); ++s) {
            const RowSummary rows = summaries.train(s);
            // Rows without any weight have an error of their own.
            for (Index k = 0; rows.sums.weight > 0 && k < totals.size(); ++k) {
                require(rows.weight_of_class(k) > 0, "no row", resampling.describe_training(s),
                        " has the class ", name(k), ", and a multinomial fit needs every class");
            }
        }
    }

  private:
    static FamilyTraits describe() {
        FamilyTraits multinomial{"multinomial",
                                 "multinomial",
                                 "Multinomial",
                                 "",
                                 {Measure::deviance, Measure::misclassified}};
        multinomial.form_of_y = FormOfY::labels;
        multinomial.has_several_predictors = multinomial.compares_predictors = true;
        multinomial.predicts_labels = true;
        return multinomial.of_events("one class from another");
    }
};

}  // namespace shrinkpath::detail
