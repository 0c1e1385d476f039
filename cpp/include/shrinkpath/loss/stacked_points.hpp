#pragma once

#include "shrinkpath/loss/evaluation.hpp"
#include "shrinkpath/matrices/design.hpp"
#include "shrinkpath/matrices/lane_products.hpp"

namespace shrinkpath::detail {

/// The points of several requests as one matrix, so that each block of X is read once and
/// multiplied by all of them. A point has a column for each of its K linear predictors.
class StackedPoints {
  public:
    /// The columns of X that some point uses, and those whose gradient is wanted.
    Indices support, wanted;
    /// Each request's first point, and then the end.
    Indices first;
    /// `support` by the linear predictors of all points, and their intercepts.
    Matrix coef;
    Vector intercept;

    Index count() const { return first.back(); }
    /// K, which all requests share.
    Index width() const { return width_; }
    /// Whether the two sets of columns are one.
    bool wants_support() const { return same_; }
    /// Whether the products go through `LaneProducts`, on all columns.
    bool are_lanes() const { return are_lanes_; }

    void stack(const std::vector<const Request*>& requests, const Design& design) {
        n_features_ = design.cols();
        width_ = requests[0]->n_predictors;
        bool all_gradients = false;
        first.assign(1, 0);
        for (const Request* request : requests) {
            first.push_back(first.back() + request->n_points());
            all_gradients |= request->gradient == Gradient::all;
        }
        const Index size = count() * width_;
        are_lanes_ = all_gradients && design.is_sparse() && size >= LaneProducts::least_points;
        support.clear();
        wanted.clear();
        for (Index r = 0; !are_lanes_ && r < count_of(requests); ++r) add_columns(*requests[r]);
        for (Indices* columns : {&support, &wanted}) {
            if (requests.size() > 1 || width_ > 1) *columns = sorted_unique(std::move(*columns));
            const bool cheap = !columns->empty() && design.reads_all_for(count_of(*columns), size);
            if (!cheap && !are_lanes_ && !(columns == &wanted && all_gradients)) continue;
            columns->resize(n_features_);
            std::iota(columns->begin(), columns->end(), 0);
        }
        same_ = wanted == support;
        coef.setZero(count_of(support), size);
        intercept.resize(size);
        for (Index r = 0; r < count_of(requests); ++r) {
            const Request& request = *requests[r];
            scatter(request.columns, request.coef, request.intercept, first[r], coef, intercept);
        }
    }

    /// Copies points from the form of a request to that of `coef` and `intercept`, from point
    /// `place` on.
    void scatter(const Indices& columns, const TableRef& values, const VectorRef& constants,
                 Index place, Matrix& slopes, Vector& intercepts) const {
        for (Index m = 0; m < values.cols(); ++m)
            intercepts.segment((place + m) * width_, width_).setConstant(constants[m]);
        for_each_among(columns, support, [&](Index c, Index at, Index k) {
            for (Index m = 0; m < values.cols(); ++m) {
                const Index to = (place + m) * width_ + k;
                (at < slopes.rows() ? slopes(at, to) : intercepts[to]) = values(c, m);
            }
        });
    }

    /// What request r asked for, from the gradient of all points in the coefficients of `wanted`
    /// and in their intercepts.
    Matrix gradient_for(const Request& request, Index r, const Matrix& in_slopes,
                        const Vector& in_intercepts) const {
        const bool is_all = request.gradient == Gradient::all;
        if (is_all && width_ == 1) return in_slopes.middleCols(first[r], request.n_points());
        const Indices all = first_indices(is_all ? (n_features_ + 1) * width_ : 0);
        const Indices& columns = is_all ? all : request.columns;
        Matrix own(count_of(columns), request.n_points());
        for_each_among(columns, wanted, [&](Index c, Index at, Index k) {
            for (Index m = 0; m < own.cols(); ++m) {
                const Index from = (first[r] + m) * width_ + k;
                own(c, m) = at < in_slopes.rows() ? in_slopes(at, from) : in_intercepts[from];
            }
        });
        return own;
    }

  private:
    /// Calls `visit(c, at, k)` if `columns[c]` is the coefficient of `features[at]` in linear
    /// predictor k. An intercept counts as coming after the last feature. Both lists are sorted.
    template <class Visitor>
    void for_each_among(const Indices& columns, const Indices& features,
                        const Visitor& visit) const {
        const Index size = count_of(features);
        for (Index k = 0, c = 0; k < width_; ++k) {
            const Index origin = k * (n_features_ + 1);
            for (Index at = 0; c < count_of(columns) && columns[c] <= origin + n_features_; ++c) {
                const Index feature = columns[c] - origin;
                while (at < size && features[at] < feature) ++at;
                if (feature == (at < size ? features[at] : n_features_)) visit(c, at, k);
            }
        }
    }

    void add_columns(const Request& request) {
        for (Index c = 0; c < count_of(request.columns); ++c) {
            const Index j = request.columns[c], feature = width_ > 1 ? j % (n_features_ + 1) : j;
            if (feature == n_features_) continue;
            if (request.gradient == Gradient::on_columns) wanted.push_back(feature);
            if (request.direction.size() > 0 || (request.coef.row(c).array() != 0).any())
                support.push_back(feature);
        }
    }

    Index n_features_ = 0, width_ = 1;
    bool same_ = false, are_lanes_ = false;
};

}  // namespace shrinkpath::detail
