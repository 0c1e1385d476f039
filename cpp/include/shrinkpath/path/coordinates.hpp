#pragma once

#include "shrinkpath/loss/loss.hpp"

namespace shrinkpath::detail {

/// The loss at one set of coefficients, on the penalty's scale and divided by the total weight.
struct Point {
    Vector b, gradient;
    /// Where b is not 0.
    Indices support;
    /// Whether `gradient` is known everywhere, and not only on the working set.
    bool complete = false;
    /// If above 0, a complete gradient is exact only on `exact`. Elsewhere it is an estimate, of
    /// blocks that are proven to be optimal at 0 down to this level.
    double floor = 0;
    Indices exact;
    /// For `Completion`, where it is in use.
    Vector residuals;
    double loss = 0, residual_rms = 0, variance = 0, least_variance = infinity;
    double least_loss = 0, saturated = 0, magnitude = 0;
    /// If under 1, the step to this point was too long, and this share of it would not be.
    double safe_share = 1;
};

using SharedPoint = std::shared_ptr<const Point>;

/// Converts between the design's units and those that the penalty sees, in which columns are
/// centred and, on request, standardised. The last coordinate is the intercept.
class Coordinates {
  public:
    /// A column whose `factor` is infinite is excluded; `factor` may be empty.
    Coordinates(const TrainingSet& set, bool standardize, const Vector& factor,
                const Indices& unscaled = {})
        : set_(set), p_(set.cols()), scale_(Vector::Zero(p_ + 1)), unit_(scale_) {
        for (Index j = 0; j < p_; ++j) {
            if (set.sd[j] == 0 || (factor.size() > 0 && factor[j] == infinity)) continue;
            scale_[j] = standardize ? 1 / set.sd[j] : 1;
            unit_[j] = standardize ? 1 : 1 / set.sd[j];
        }
        for (const Index j : unscaled) {
            if (scale_[j] == 0) continue;
            scale_[j] = 1;
            unit_[j] = 1 / set.sd[j];
        }
        scale_[p_] = unit_[p_] = set.solves_intercept;
    }

    Index size() const { return p_ + 1; }
    Index intercept() const { return p_; }
    /// beta = b * scale. It is 0 for a coordinate that stays 0.
    const Vector& scale() const { return scale_; }
    /// gradient * unit is per standard deviation of the column, and b / unit likewise.
    const Vector& unit() const { return unit_; }
    bool is_usable(Index j) const { return scale_[j] != 0; }

    Vector start() const {
        Vector b = Vector::Zero(size());
        b[p_] = set_.solves_intercept ? set_.start_intercept : 0;
        return b;
    }

    /// The columns of X among some coordinates, sorted.
    Indices columns_among(Indices coordinates) const {
        coordinates = sorted_unique(std::move(coordinates));
        if (!coordinates.empty() && coordinates.back() == p_) coordinates.pop_back();
        return coordinates;
    }

    /// b in the design's units: writes its values on `columns`, and returns the intercept.
    double to_design(const Vector& b, const Indices& columns, double* beta) const {
        double intercept = b[p_];
        for (const Index j : columns) {
            *beta = b[j] * scale_[j];
            intercept -= *beta++ * set_.center[j];
        }
        return intercept;
    }

    /// A request for `points`, which are 0 outside the `coordinates`.
    Request request(const std::vector<const Vector*>& points, Indices coordinates) const {
        Request request;
        request.rows = set_.rows;
        request.n_predictors = set_.n_predictors;
        request.columns = columns_among(std::move(coordinates));
        const Index k = count_of(request.columns);
        request.coef.resize(k, count_of(points));
        request.intercept.resize(count_of(points));
        for (Index m = 0; m < count_of(points); ++m) {
            request.intercept[m] =
                to_design(*points[m], request.columns, request.coef.col(m).data());
        }
        return request;
    }

    /// A step as a request holds it: on its columns, and then the intercept.
    Vector step_in(const Request& request, const Vector& step) const {
        Vector values(count_of(request.columns) + 1);
        values[values.size() - 1] = to_design(step, request.columns, values.data());
        return values;
    }

    /// Tells a loss with risk sets that point m of the request is a step `from` one point `to`
    /// another. Other losses have a floor under their curvature, and need no such limit.
    void note_step(Request& request, Index m, const Vector& from, const Vector& to) const {
        if (!set_.family->traits.needs_all_rows) return;
        request.steps.resize(count_of(request.columns) + 1, request.n_points());
        request.steps.col(m) = step_in(request, to - from);
    }

    /// Point m of an answered request, which was at b.
    Point read(const Request& request, const Evaluation& evaluation, Index m, Vector b) const {
        const PointSums& sums = evaluation.sums[m];
        const double share = 1 / set_.weight;
        Point point;
        point.b = std::move(b);
        point.support.resize(request.columns.size() + 1);
        Index count = 0;
        for (const Index j : request.columns) count += point.b[point.support[count] = j] != 0;
        count += point.b[point.support[count] = p_] != 0;
        point.support.resize(count);
        point.gradient.resize(size());
        point.complete = request.gradient == Gradient::all;
        if (point.complete) {
            point.gradient.head(p_) = (evaluation.gradient.col(m) - sums.residual * set_.center)
                                          .cwiseProduct(scale_.head(p_)) *
                                      share;
        } else {
            point.gradient.setZero();
            for (Index c = 0; c < count_of(request.columns); ++c) {
                const Index j = request.columns[c];
                point.gradient[j] = (evaluation.gradient(c, m) - sums.residual * set_.center[j]) *
                                    scale_[j] * share;
            }
        }
        point.gradient[p_] = sums.residual * scale_[p_] * share;
        point.loss = sums.loss * share;
        point.residual_rms = std::sqrt(sums.residual_squares * share);
        point.variance = sums.variance * share;
        point.least_variance = sums.least_variance;
        point.least_loss = sums.least_loss * share;
        point.magnitude = sums.magnitude * share;
        point.saturated = sums.saturated * share;
        constexpr double margin = 0.99;  // so that rounding does not refuse the shorter step too
        if (sums.safe_share < 1) point.safe_share = margin * sums.safe_share;
        return point;
    }

    /// The largest entry of a gradient, per standard deviation.
    double largest_gradient(const Point& point) const {
        return point.gradient.cwiseProduct(unit_).cwiseAbs().maxCoeff();
    }

    /// How much rounding can change the loss at a point whose non-zeros are among `coordinates`.
    double loss_noise(const Point& point, const Indices& coordinates) const {
        double size = 0;
        for (const Index j : coordinates)
            size += unit_[j] > 0 ? std::abs(point.b[j]) / unit_[j] : 0;
        // A sum of many rows errs by up to 100 roundings. Each linear predictor errs by one
        // rounding of its terms, times a residual, which is small only where the loss is.
        constexpr double summation_error = 2e-14, least_residual = 1e-3;
        const double residual = std::clamp(point.loss + least_residual, 0.0, 1.0);
        return summation_error * std::abs(point.loss) +
               epsilon * (1 + size) * (residual + point.magnitude);
    }

  private:
    const TrainingSet& set_;
    Index p_;
    Vector scale_, unit_;
};

/// Adds to `request` the wish for a model of the loss on the `coordinates`, at one of its points.
inline void ask_for_model(Request& request, const Coordinates& coordinates, Indices wanted,
                          Index point, Curvature kind = Curvature::local) {
    request.curvature = kind;
    request.curvature_point = point;
    request.curvature_columns = coordinates.columns_among(std::move(wanted));
}

}  // namespace shrinkpath::detail
