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
        std::vector<Evaluation> results(requests.size());
        for (Index r = 0; r < count_of(requests); ++r) {
            results[r].sums.resize(requests[r]->n_points());
            for (Index m = 0; m < requests[r]->steps.cols(); ++m)
                results[r].sums[m].safe_share = safe_share(*requests[r], r, m, context);
        }
        answer(requests, results, context);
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

    Vector change(const Request& request, const VectorRef& step, Context& context) {
        Vector values(design_.rows());
        for_each_piece(context, [&](Range rows, Slice& slice) {
            values.segment(rows.begin, rows.size()) = slice.products.change(request, step, rows);
        });
        return values;
    }

    /// A row that a step lifts far above the rest takes all of its risk sets. The curvature that
    /// could bring it back is then a difference of nearly equal sums, and is lost to rounding. So a
    /// step may move a row's eta, about the mean row's, by at most 10 + |eta| + the mean of |eta|.
    /// That lets a large eta double.
    double safe_share(const Request& request, Index r, Index m, Context& context) {
        constexpr double longest_first_move = 10;
        const auto after = values_.col(points_.first[r] + m).array() + request.intercept[m];
        // No move that ends here is too long, which saves most steps the product.
        if (after.abs().maxCoeff() <= longest_first_move) return 1;
        const Eigen::ArrayXd move = change(request, request.steps.col(m), context);
        Eigen::ArrayXd before = (after - move).abs(), used = Eigen::ArrayXd::Ones(move.size());
        if (const double* weights = rows_.weights_in(request.rows, all_.rows, used.data()))
            used = (Eigen::Map<const Eigen::ArrayXd>(weights, used.size()) > 0).cast<double>();
        before += longest_first_move + (before * used).sum() / std::max(used.sum(), 1.0);
        return 1 / std::max(1.0, (used * move.abs() / before).maxCoeff());
    }

    /// Turns the products in `values_` into residuals.
    void answer(const std::vector<const Request*>& requests, std::vector<Evaluation>& results,
                Context& context) {
        const Index n = design_.rows();
        parallel_for(context, points_.count(), [&](Index point) {
            context.checkpoint();
            const Index r = position_in(points_.first, point + 1) - 1, m = point - points_.first[r];
            const Request& request = *requests[r];
            Vector eta = values_.col(point).array() + request.intercept[m], own(n);
            if (rows_.offset) eta += Eigen::Map<const Vector>(rows_.offset, n);
            const double* weights = rows_.weights_in(request.rows, all_.rows, own.data());
            Scratch scratch;
            results[r].sums[m] += rows_.response->evaluate(
                all_, {eta.data(), weights, request.diagnostics, &values_(0, point), nullptr},
                scratch);
            if (request.curvature != Curvature::none && m == request.curvature_point)
                results[r].curvature =
                    find_hazards(*rows_.response->risk_sets(), eta.data(), weights);
        });
    }

    void finish(const Request& request, Index r, Evaluation& result, Context& context) {
        if (request.direction.size() > 0) measure_direction(request, result, context);
        const Indices& columns = request.curvature_columns;
        if (result.curvature && (request.needs_gram || !plan_.models_by_rows(count_of(columns)))) {
            result.gram = risk_gram(design_, columns, static_cast<Hazards&>(*result.curvature),
                                    request.coef.isZero(0), context);
            result.curvature.reset();
        }
        if (result.curvature) context.note("model from rows");
        if (plan_.bounds_gradient && request.gradient == Gradient::on_columns)
            result.residuals = values_.col(points_.first[r]);
    }

    void measure_direction(const Request& request, Evaluation& result, Context& context) {
        const Vector values = change(request, request.direction, context);
        Vector own(design_.rows());
        result.reach = rows_.response->reach(all_, values.data(),
                                             rows_.weights_in(request.rows, all_.rows, own.data()));
        if (!result.curvature) return;
        // The Gram matrix is of the columns as they are, without the intercept that centres them.
        own = (values.array() - request.direction[count_of(request.columns)]).square();
        result.sums[0].curvature_magnitude = dot(result.curvature->diagonal(), own);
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
