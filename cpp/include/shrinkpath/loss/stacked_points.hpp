#pragma once

#include "shrinkpath/data/design.hpp"
#include "shrinkpath/data/lane_products.hpp"
#include "shrinkpath/loss/evaluation.hpp"

namespace shrinkpath::detail {

/// The points of several requests as one matrix, so that each block of X is read once and
/// multiplied by all of them.
struct StackedPoints {
    /// The columns that some point uses, and those whose gradient is wanted.
    Indices support, wanted;
    /// Each request's first point, and then the end.
    Indices first;
    /// `support` by points.
    Matrix coef;

    Index count() const { return coef.cols(); }
    /// Whether the two sets of columns are one.
    bool wants_support() const { return same_; }

    /// Whether the products go through `LaneProducts`, on all columns.
    bool are_lanes() const { return are_lanes_; }

    void stack(const std::vector<const Request*>& requests, const Design& design) {
        bool all_gradients = false;
        first.assign(1, 0);
        for (const Request* request : requests) {
            first.push_back(first.back() + request->n_points());
            all_gradients |= request->gradient == Gradient::all;
        }
        are_lanes_ =
            all_gradients && design.is_sparse() && first.back() >= LaneProducts::least_points;
        support.clear();
        wanted.clear();
        for (Index r = 0; !are_lanes_ && r < count_of(requests); ++r) add_columns(*requests[r]);
        for (Indices* columns : {&support, &wanted}) {
            if (requests.size() > 1) *columns = sorted_unique(std::move(*columns));
            const bool cheap =
                !columns->empty() && design.reads_all_for(count_of(*columns), first.back());
            if (!cheap && !are_lanes_ && !(columns == &wanted && all_gradients)) continue;
            columns->resize(design.cols());
            std::iota(columns->begin(), columns->end(), 0);
        }
        same_ = wanted == support;
        coef.setZero(count_of(support), first.back());
        for (Index r = 0; r < count_of(requests); ++r) {
            scatter(requests[r]->columns, requests[r]->coef, coef, first[r]);
        }
    }

    /// Copies `values`, which have a row for each of `columns`, to their rows among `support`.
    void scatter(const Indices& columns, const Eigen::Ref<const Matrix>& values, Matrix& out,
                 Index first_point) const {
        for (Index c = 0, at = 0; c < count_of(columns); ++c) {
            while (at < count_of(support) && support[at] < columns[c]) ++at;
            if (at == count_of(support) || support[at] != columns[c]) continue;
            for (Index m = 0; m < values.cols(); ++m) out(at, first_point + m) = values(c, m);
        }
    }

    /// What request r asked for of the `gradient` of all points on `wanted`.
    Matrix gradient_for(const Request& request, Index r, const Matrix& gradient) const {
        if (request.gradient == Gradient::all)
            return gradient.middleCols(first[r], request.n_points());
        Matrix own(count_of(request.columns), request.n_points());
        for (Index c = 0, at = 0; c < own.rows(); ++c) {
            while (wanted[at] < request.columns[c]) ++at;
            for (Index m = 0; m < own.cols(); ++m) own(c, m) = gradient(at, first[r] + m);
        }
        return own;
    }

  private:
    void add_columns(const Request& request) {
        if (request.gradient == Gradient::on_columns)
            wanted.insert(wanted.end(), request.columns.begin(), request.columns.end());
        for (Index c = 0; c < count_of(request.columns); ++c) {
            if (request.direction.size() > 0 || (request.coef.row(c).array() != 0).any())
                support.push_back(request.columns[c]);
        }
    }

    bool same_ = false, are_lanes_ = false;
};

}  // namespace shrinkpath::detail
