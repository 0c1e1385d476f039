#pragma once

#include "shrinkpath/families/gaussian.hpp"

namespace shrinkpath::detail {

/// loss = the sum over outcomes of (eta - y)^2 / 2. A point's arrays are rows by outcomes.
class MultigaussianResponse final : public Response {
  public:
    explicit MultigaussianResponse(const TableRef& y) {
        for (Index k = 0; k < y.cols(); ++k) outcomes_.emplace_back(y.col(k).data());
    }

    PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch) const override {
        require(point.n_predictors == count_of(outcomes_), "y has ", outcomes_.size(),
                " column(s) but the model has ", point.n_predictors, " outcomes");
        PointSums sums;
        for (const GaussianResponse& outcome : outcomes_) {
            sums.loss += outcome.evaluate(piece, point, scratch).loss;
            point.eta += piece.rows.size();
            point.residual += piece.rows.size();
            if (point.curvature) point.curvature += piece.rows.size();
        }
        sums.residual_squares = 2 * sums.loss / double(point.n_predictors);
        return sums;
    }

    double residual_shrinkage(Piece, const TableRef&, const double*) const override { return 0; }

  private:
    std::vector<GaussianResponse> outcomes_;
};

/// Least squares for several outcomes, in which a feature is in or out for all of them: the
/// multiresponse model of Simon, Friedman and Hastie (2013).
class MultigaussianFamily final : public ResponseFamily {
  public:
    MultigaussianFamily() : ResponseFamily(describe()) {}

    /// The null model factors a matrix with a row for each outcome.
    static constexpr Index most_outcomes = 1000;

    void check_response(const VectorRef&) const override {}

    Index count_predictors(const TableRef& y) const override {
        require(y.cols() > 1,
                "a multigaussian model needs at least 2 outcomes, and y has one; pass a matrix, or "
                "use the gaussian family");
        require(y.cols() <= most_outcomes, "a multigaussian model can have at most ", most_outcomes,
                " outcomes, not ", y.cols(), "; the gaussian family fits any number, one by one");
        return y.cols();
    }

    std::unique_ptr<const Response> response(const ResponseData& data) const override {
        return std::make_unique<MultigaussianResponse>(data.table);
    }

    void to_means(double*, Index, RowRuns, const Index*) const override {}

    /// With one variance for all outcomes.
    double loglik(double deviance, double saturated, double weight) const override {
        return GaussianFamily().loglik(deviance, saturated, weight);
    }

  private:
    static FamilyTraits describe() {
        FamilyTraits joint = GaussianFamily().traits;
        joint.name = joint.keyword = "multigaussian";
        joint.title = "Joint linear";
        joint.measures = {Measure::mse};
        joint.form_of_y = FormOfY::outcomes;
        joint.has_several_predictors = joint.selects_jointly = true;
        return joint;
    }
};

}  // namespace shrinkpath::detail
