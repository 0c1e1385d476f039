#pragma once

#include "shrinkpath/kernels/elementwise.hpp"
#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/loss/response.hpp"

namespace shrinkpath::detail {

/// Squared error on rows, for data too wide for moments.
class GaussianResponse final : public Response {
  public:
    explicit GaussianResponse(Vector y) : y_(std::move(y)) {}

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

    double curvature_bound() const override { return 1; }

  private:
    Vector y_;
};

}  // namespace shrinkpath::detail
