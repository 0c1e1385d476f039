#pragma once

#include "shrinkpath/loss/stacked_points.hpp"

namespace shrinkpath::detail {

/// One thread's products of X with the points of a pass, block of rows by block.
class PointProducts {
  public:
    /// The columns that are wanted, by points.
    Matrix gradient;

    /// Both must last until the pass is over.
    void start(const Design& design, const StackedPoints& points) {
        points_ = &points;
        gradient.setZero(count_of(points.wanted), points.count());
        support_.choose(design, points.support);
        if (!points.wants_support()) wanted_.choose(design, points.wanted);
        if (points.are_lanes()) lanes_.start(*design.sparse_rows(), points.coef);
        loaded_ = {};
    }

    /// eta += X coef, a point after another.
    void add_times(Range rows, double* eta) {
        if (points_->are_lanes()) return lanes_.add_times(rows, eta);
        support(rows).add_times(points_->coef, eta);
    }

    void add_to_gradient(Range rows, const double* residuals) {
        if (points_->are_lanes()) return lanes_.add_transposed_times(rows, residuals);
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
    Vector change(const Request& request, const VectorRef& direction, Range rows) {
        const Index size = count_of(request.columns);
        Matrix step = Matrix::Zero(count_of(points_->support), 1);
        points_->scatter(request.columns, direction.head(size), step, 0);
        Vector values = Vector::Constant(rows.size(), direction[size]);
        support(rows).add_times(step, values.data());
        return values;
    }

  private:
    RowBlock& support(Range rows) {
        if (rows.begin != loaded_.begin || rows.end != loaded_.end) support_->load(loaded_ = rows);
        return *support_;
    }

    const StackedPoints* points_ = nullptr;
    KeptBlock support_, wanted_;
    LaneProducts lanes_;
    Range loaded_;
};

}  // namespace shrinkpath::detail
