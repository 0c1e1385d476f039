#pragma once

#include "shrinkpath/loss/observations.hpp"
#include "shrinkpath/loss/point_products.hpp"
#include "shrinkpath/loss/weighted_gram.hpp"

namespace shrinkpath::detail {

/// A `RowPass` for a loss with risk sets, which needs all the linear predictors of a point before
/// it has any residual. X is read where it lies, once for each. Threads share the rows of both
/// readings, and the points in between.
class RiskPass {
  public:
    /// Both must outlive the pass.
    RiskPass(const Observations& rows, const Plan& plan)
        : rows_(rows), design_(*rows.design), plan_(plan), all_{{0, design_.rows()}, {}} {}

    std::vector<Evaluation> run(const std::vector<const Request*>& requests, Context& context) {
        points_.stack(requests, design_);
        const Index n = design_.rows(), count = points_.count();
        context.note("points in a pass", count);
        context.note("paths in a pass", count_of(requests));
        const double operations =
            double(count) * (double(n) + double(points_.wanted.size()) * design_.column_size());
        constexpr Index least_rows = 16;
        slices_.resize(slices_for(context, operations, n / least_rows + 1));
        context.note("gradient tasks", count_of(slices_));
        if (values_.cols() < count) values_.resize(n, count);
        pieces_ = cut_rows(all_.rows, std::min(design_.block_rows(), n / count_of(slices_) + 1));

        for (Slice& slice : slices_) slice.products.start(design_, points_);
        for_each_piece(context, [&](Range rows, Slice& slice) {
            slice.products.add_times(rows, slice.values.setZero(rows.size(), count).data());
            values_.block(rows.begin, 0, rows.size(), count) = slice.values;
        });
        std::vector<Evaluation> results = answer(requests, context);
        for_each_piece(context, [&](Range rows, Slice& slice) {
            slice.values = values_.block(rows.begin, 0, rows.size(), count);
            slice.products.add_to_gradient(rows, slice.values.data());
        });
        for (Slice& slice : slices_) slice.products.finish();
        Matrix& gradient = slices_[0].products.gradient;
        for (Index s = 1; s < count_of(slices_); ++s) gradient += slices_[s].products.gradient;
        for (Index r = 0; r < count_of(requests); ++r) {
            results[r].gradient = points_.gradient_for(*requests[r], r, gradient);
            finish(*requests[r], r, results[r], context);
        }
        return results;
    }

  private:
    struct Slice {
        PointProducts products;
        Matrix values;
    };

    template <class Visitor>
    void for_each_piece(Context& context, const Visitor& visit) {
        parallel_for(context, count_of(slices_), [&](Index s) {
            const Range own = slice_of(count_of(pieces_), count_of(slices_), s);
            for (Index at = own.begin; at < own.end; ++at) {
                context.checkpoint();
                visit(pieces_[at].rows, slices_[s]);
            }
        });
    }

    /// Turns the products in `values_` into residuals.
    std::vector<Evaluation> answer(const std::vector<const Request*>& requests, Context& context) {
        const Index n = design_.rows();
        std::vector<Evaluation> results(requests.size());
        for (Index r = 0; r < count_of(requests); ++r)
            results[r].sums.resize(requests[r]->n_points());
        parallel_for(context, points_.count(), [&](Index point) {
            context.checkpoint();
            const Index r = position_in(points_.first, point + 1) - 1, m = point - points_.first[r];
            const Request& request = *requests[r];
            Vector eta = values_.col(point).array() + request.intercept[m], own(n);
            if (rows_.offset) eta += Eigen::Map<const Vector>(rows_.offset, n);
            const double* weights = rows_.weights_in(request.rows, all_.rows, own.data());
            Scratch scratch;
            results[r].sums[m] = rows_.response->evaluate(
                all_, {eta.data(), weights, request.diagnostics, &values_(0, point), nullptr},
                scratch);
            if (request.curvature != Curvature::none && m == request.curvature_point)
                results[r].curvature =
                    find_hazards(*rows_.response->risk_sets(), eta.data(), weights);
        });
        return results;
    }

    void finish(const Request& request, Index r, Evaluation& result, Context& context) {
        const Indices& columns = request.curvature_columns;
        if (result.curvature && (request.needs_gram || !plan_.models_by_rows(count_of(columns)))) {
            result.gram = risk_gram(design_, columns, static_cast<Hazards&>(*result.curvature),
                                    request.coef.isZero(0), context);
            result.curvature.reset();
        }
        if (result.curvature) context.note("model from rows");
        if (plan_.bounds_gradient && request.gradient == Gradient::on_columns)
            result.residuals = values_.col(points_.first[r]);
        if (request.direction.size() == 0) return;
        Vector change(design_.rows()), own(design_.rows());
        for_each_piece(context, [&](Range rows, Slice& slice) {
            change.segment(rows.begin, rows.size()) = slice.products.change(request, rows);
        });
        result.reach = rows_.response->reach(all_, change.data(),
                                             rows_.weights_in(request.rows, all_.rows, own.data()));
    }

    const Observations& rows_;
    const Design& design_;
    const Plan& plan_;
    const Piece all_;
    StackedPoints points_;
    std::vector<Piece> pieces_;
    std::vector<Slice> slices_;
    /// Rows by points.
    Matrix values_;
};

}  // namespace shrinkpath::detail
