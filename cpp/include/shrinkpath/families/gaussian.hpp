#pragma once

#include "shrinkpath/families/family.hpp"

namespace shrinkpath::detail {

/// loss = (eta - y)^2 / 2.
class GaussianResponse final : public Response {
  public:
    explicit GaussianResponse(const double* y) : y_(y) {}

    PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch) const override {
        const Index n = piece.rows.size();
        double* error = scratch.array(0, n);
        for (Index i = 0; i < n; ++i) {
            const double weight = point.weights ? point.weights[i] : 1;
            error[i] = point.eta[i] - y_[piece.rows.begin + i];
            point.residual[i] = weight * error[i];
            if (point.curvature) point.curvature[i] = weight;
        }
        const double squares = dot(point.residual, error, n);
        return {squares / 2, sum_of(point.residual, n), squares};
    }

    double residual_shrinkage(Piece, const TableRef&, const double*) const override { return 0; }

    void write_information(Piece piece, const double*, const double* weights,
                           double* d) const override {
        for (Index i = 0; i < piece.rows.size(); ++i) d[i] = weights ? weights[i] : 1;
    }

    void write_trace_slopes(Piece, const double*, const double*, Matrix& z,
                            double* d) const override {
        std::fill_n(d, z.rows(), 0.0);
    }

  private:
    const double* y_;
};

class GaussianFamily final : public ResponseFamily {
  public:
    GaussianFamily() : ResponseFamily(describe()) {}

    void check_response(const VectorRef&) const override {}

    std::unique_ptr<const Response> response(const ResponseData& data) const override {
        return std::make_unique<GaussianResponse>(data.y().data());
    }

    AtMean at_mean(double y, double mean) const override { return {1, 1, square(y - mean)}; }

    void to_means(double*, Index, RowRuns, const Index*) const override {}

    /// At the variance that maximises it.
    double loglik(double deviance, double, double weight) const override {
        constexpr double two_pi = 6.283185307179586;
        return -weight / 2 * (std::log(two_pi * deviance / weight) + 1);
    }

  private:
    static FamilyTraits describe() {
        FamilyTraits gaussian{"gaussian", "gaussian", "Linear", "", {Measure::mse, Measure::mae}};
        gaussian.is_quadratic = gaussian.has_dispersion = true;
        gaussian.can_separate = false;
        gaussian.n_scale_parameters = 1;
        gaussian.curvature_bound = 1;
        return gaussian;
    }
};

}  // namespace shrinkpath::detail
