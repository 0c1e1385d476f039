#pragma once

#include "shrinkpath/kernels/elementwise.hpp"
#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/loss/response.hpp"

namespace shrinkpath::detail {

/// The log-likelihood of a perfect fit to the proportion y.
inline double saturated_loglik(double y) {
    return y * (1 - y) > 0 ? y * std::log(y) + (1 - y) * std::log1p(-y) : 0;
}

class BinomialResponse final : public Response {
  public:
    /// `y` must outlive the response.
    explicit BinomialResponse(const double* y) : y_(y) {}

    PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch) const override {
        const Index n = piece.rows.size();
        double *loss = scratch.array(0, n), *variance = scratch.array(1, n);
        double* residual = point.residual;
        const double* weights = point.weights;
        run_kernel<BernoulliKernel>(point.eta, 0.0, y_ + piece.rows.begin, n, loss, residual,
                                    variance);
        PointSums sums;
        sums.loss = weights ? dot(weights, loss, n) : sum_of(loss, n);
        sums.variance = weights ? dot(weights, variance, n) : sum_of(variance, n);
        for (Index i = 0; point.diagnostics && i < n; ++i) {
            const double weight = weights ? weights[i] : 1;
            sums.residual_squares += weight * square(residual[i]);
            sums.saturated += weight * saturated_loglik(y_[piece.rows.begin + i]);
            if (variance[i] < sums.least_variance && weight > 0) sums.least_variance = variance[i];
        }
        for (Index i = 0; point.curvature && i < n; ++i) {
            point.curvature[i] =
                (weights ? weights[i] : 1) * floored_curvature(variance[i], residual[i]);
        }
        for (Index i = 0; weights && i < n; ++i) residual[i] *= weights[i];
        sums.residual = sum_of(residual, n);
        return sums;
    }

    double curvature_bound() const override { return 0.25; }

  private:
    const double* y_;
};

}  // namespace shrinkpath::detail
