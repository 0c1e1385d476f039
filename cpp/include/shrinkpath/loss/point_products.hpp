#pragma once

#include "shrinkpath/loss/stacked_points.hpp"
#include "shrinkpath/matrices/split_columns.hpp"

namespace shrinkpath::detail {

/// One thread's products of X with the points of a pass, block of rows by block. Linear predictors
/// and residuals are the block's rows by the columns of `StackedPoints::coef`.
class PointProducts {
  public:
    /// In the coefficients of the wanted columns. With several linear predictors, also in their
    /// intercepts; a single one has its gradient in `PointSums::residual`.
    Matrix gradient;
    Vector intercept_gradient;

    /// Both must last until the pass is over.
    void start(const Design& design, const StackedPoints& points) {
        points_ = &points;
        gradient.setZero(count_of(points.wanted), points.coef.cols());
        intercept_gradient.setZero(points.width() > 1 ? points.coef.cols() : 0);
        support_.choose(design, points.support);
        if (!points.wants_support()) wanted_.choose(design, points.wanted);
        loaded_ = {};
        if (!points.are_lanes()) return;
        lanes_.start(*design.thin_rows(), points.coef.cols());
        lanes_.set_points(points.coef, points.intercept);
        full_ = {*design.full_columns(), points.support};
    }

    /// eta = intercept + X coef.
    void predict(Range rows, double* eta) {
        if (points_->are_lanes()) {
            lanes_.predict(rows, eta);
            return full_.add_times(rows, points_->coef, eta);
        }
        for (Index c = 0; c < points_->intercept.size(); ++c)
            Eigen::Map<Vector>(eta + c * rows.size(), rows.size())
                .setConstant(points_->intercept[c]);
        support(rows).add_times(points_->coef, eta);
    }

    void add_to_gradient(Range rows, const double* residuals) {
        for (Index c = 0; c < intercept_gradient.size(); ++c)
            intercept_gradient[c] += sum_of(residuals + c * rows.size(), rows.size());
        if (points_->are_lanes()) {
            lanes_.add_transposed_times(rows, residuals);
            return full_.add_transposed_times(rows, residuals, gradient);
        }
        if (points_->wanted.empty()) return;
        if (points_->wants_support())
            return support(rows).add_transposed_times(residuals, gradient);
        wanted_->load(rows);
        wanted_->add_transposed_times(residuals, gradient);
    }

    /// Completes `gradient`.
    void finish() {
        if (points_->are_lanes()) lanes_.add_gradient_to(gradient);
    }

    /// The change that a step on a request's columns and intercept makes in the linear predictors
    /// of some rows.
    Matrix change(const Request& request, const VectorRef& step, Range rows) {
        Matrix slopes = Matrix::Zero(count_of(points_->support), points_->width());
        Vector intercepts(slopes.cols());
        points_->scatter(request.columns, step.head(step.size() - 1), step.tail(1), 0, slopes,
                         intercepts);
        Matrix values = intercepts.transpose().replicate(rows.size(), 1);
        support(rows).add_times(slopes, values.data());
        return values;
    }

  private:
    RowBlock& support(Range rows) {
        if (rows.begin != loaded_.begin || rows.end != loaded_.end) support_->load(loaded_ = rows);
        return *support_;
    }

    const StackedPoints* points_ = nullptr;
    KeptBlock support_, wanted_;
    /// With lanes: the products of the thin columns, and of the full ones.
    LaneProducts lanes_;
    FullProducts full_;
    Range loaded_;
};

}  // namespace shrinkpath::detail
