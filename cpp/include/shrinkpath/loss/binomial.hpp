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
    /// `y` must outlive the response. Unless it is `weighted`, weights only leave out a fold.
    BinomialResponse(const double* y, bool weighted) : y_(y), weighted_(weighted) {}

    PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch) const override {
        const Index n = piece.rows.size();
        double *residual = point.residual, *variance = scratch.array(1, n);
        const double *weights = point.weights, *y = y_ + piece.rows.begin;
        PointSums sums;
        if (weighted_) {
            double* loss = scratch.array(0, n);
            run_kernel<BernoulliKernel>(point.eta, 0.0, y, n, loss, residual, variance);
            sums.loss = dot(weights, loss, n);
        } else {
            sums.loss =
                run_kernel<BernoulliTotalKernel>(point.eta, y, weights, n, residual, variance);
        }
        sum_variances(variance, weights, n, sums);
        for (Index i = 0; point.diagnostics && i < n; ++i) {
            const double weight = weights ? weights[i] : 1;
            sums.residual_squares += weight * square(residual[i]);
            sums.saturated += weight * saturated_loglik(y[i]);
        }
        for (Index i = 0; point.curvature && i < n; ++i) {
            point.curvature[i] =
                (weights ? weights[i] : 1) * floored_curvature(variance[i], residual[i]);
        }
        for (Index i = 0; weighted_ && i < n; ++i) residual[i] *= weights[i];
        sums.residual = sum_of(residual, n);
        return sums;
    }

    double curvature_bound() const override { return 0.25; }

  private:
    const double* y_;
    bool weighted_;
};

}  // namespace shrinkpath::detail
