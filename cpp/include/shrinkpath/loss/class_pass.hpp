#pragma once

#include "shrinkpath/loss/observations.hpp"
#include "shrinkpath/loss/packed_points.hpp"
#include "shrinkpath/loss/point_products.hpp"
#include "shrinkpath/loss/weighted_gram.hpp"

namespace shrinkpath::detail {

/// A `RowPass` for several classes. Each block of X is read once, and multiplied by all of them.
class ClassPass {
  public:
    /// Both must outlive the pass.
    ClassPass(const Observations& rows, const Plan& plan)
        : rows_(rows), design_(*rows.design), plan_(plan) {}

    std::vector<Evaluation> run(const std::vector<const Request*>& requests, Context& context) {
        std::vector<Evaluation> results;
        for (const Request* request : requests) results.push_back(answer(*request, context));
        return results;
    }

  private:
    struct Slice {
        PointProducts products;
        Evaluation result;
        /// The gradient in the intercepts.
        Vector totals, weights;
        Matrix eta, residuals, chances;
        Scratch scratch;
    };

    Evaluation answer(const Request& request, Context& context) {
        const ClassColumns classes{design_.cols(), request.n_classes};
        const Request plain = on_features(request, classes);
        points_.stack({&plain}, design_);
        context.note("points in a pass", points_.count());
        const Index n = design_.rows();
        constexpr double response_operations = 20;
        const double operations =
            double(points_.count()) * (response_operations * double(n) +
                                       double(points_.wanted.size()) * design_.column_size());
        constexpr Index least_rows = 16;
        slices_.resize(slices_for(context, operations, n / least_rows + 1));
        const Index block = points_.are_lanes() ? LaneProducts::block_rows : design_.block_rows();
        const auto pieces = cut_rows({0, n}, std::min(block, n / count_of(slices_) + 1));
        Matrix chances(request.curvature == Curvature::none ? 0 : n, classes.n_classes + 1);
        parallel_for(context, count_of(slices_), [&](Index s) {
            Slice& slice = slices_[s];
            slice.products.start(design_, points_);
            slice.result = {};
            slice.result.sums.resize(request.n_points());
            slice.totals.setZero(points_.count());
            const Range own = slice_of(count_of(pieces), count_of(slices_), s);
            for (Index at = own.begin; at < own.end; ++at) {
                context.checkpoint();
                add_piece(request, plain.intercept, pieces[at], slice, chances);
            }
            slice.products.finish();
        });
        Slice& total = slices_[0];
        for (Index s = 1; s < count_of(slices_); ++s) {
            total.result += slices_[s].result;
            total.totals += slices_[s].totals;
            total.products.gradient += slices_[s].products.gradient;
        }
        Evaluation result = std::move(total.result);
        result.gradient = gradient_for(request, classes, total);
        if (request.curvature == Curvature::none) return result;
        if (request.needs_gram || !plan_.models_by_rows(count_of(request.curvature_columns))) {
            result.gram = gram(request.curvature_columns, classes, chances, context);
        } else {
            context.note("model from rows");
            result.chances = std::move(chances);
        }
        return result;
    }

    /// A point for each class of each point, and then of the direction.
    static Request on_features(const Request& request, ClassColumns classes) {
        Matrix coef(request.coef.rows(), request.n_points() + (request.direction.size() > 0));
        coef.leftCols(request.n_points()) = request.coef;
        if (request.direction.size() > 0) coef.rightCols(1) = request.direction.head(coef.rows());
        PackedPoints points = by_class(classes, request.columns, coef);
        Request plain;
        plain.columns = std::move(points.columns);
        plain.coef = std::move(points.coef);
        plain.intercept = std::move(points.intercept);
        plain.gradient = request.gradient;
        return plain;
    }

    void add_piece(const Request& request, const Vector& intercepts, Piece piece, Slice& slice,
                   Matrix& chances) const {
        const Index n = piece.rows.size(), width = request.n_classes;
        slice.eta = intercepts.transpose().replicate(n, 1);
        slice.products.add_times(piece.rows, slice.eta.data());
        slice.residuals.resize(n, intercepts.size());
        slice.weights.resize(n);
        slice.chances.resize(n, width);
        const double* weights = rows_.weights_in(request.rows, piece.rows, slice.weights.data());
        for (Index m = 0; m < request.n_points(); ++m) {
            const bool is_curved = chances.size() > 0 && m == request.curvature_point;
            slice.result.sums[m] += rows_.response->evaluate(
                piece,
                {&slice.eta(0, m * width), weights, request.diagnostics,
                 &slice.residuals(0, m * width), is_curved ? slice.chances.data() : nullptr, width},
                slice.scratch);
        }
        if (chances.size() > 0) chances.block(piece.rows.begin, 0, n, width) = slice.chances;
        for (Index i = 0; chances.size() > 0 && i < n; ++i)
            chances(piece.rows.begin + i, width) = weights ? weights[i] : 1;
        if (request.direction.size() > 0) {
            const auto steps = slice.eta.rightCols(width);
            const Vector change = steps.rowwise().maxCoeff() - steps.rowwise().minCoeff();
            slice.result.reach =
                std::max(slice.result.reach, rows_.response->reach(piece, change.data(), weights));
            slice.residuals.rightCols(width).setZero();
        }
        slice.totals += slice.residuals.colwise().sum().transpose();
        slice.products.add_to_gradient(piece.rows, slice.residuals.data());
    }

    Matrix gradient_for(const Request& request, ClassColumns classes, const Slice& total) const {
        const Index width = classes.n_classes;
        const bool is_all = request.gradient == Gradient::all;
        Matrix found(is_all ? classes.count() : count_of(request.columns), request.n_points());
        for (Index m = 0; m < found.cols(); ++m) {
            for (Index k = 0; is_all && k < width; ++k) {
                found.col(m).segment(classes.of(0, k), classes.n_features + 1)
                    << total.products.gradient.col(m * width + k),
                    total.totals[m * width + k];
            }
            for (Index c = 0; !is_all && c < found.rows(); ++c) {
                const Index j = request.columns[c], point = m * width + classes.class_of(j);
                found(c, m) = classes.is_intercept(j)
                                  ? total.totals[point]
                                  : total.products.gradient(
                                        position_in(points_.wanted, classes.feature_of(j)), point);
            }
        }
        return found;
    }

    /// Since diag(p) - p p' is the sum over pairs of classes of p_k p_l (e_k - e_l) (e_k - e_l)',
    /// each pair adds one weighted Gram matrix, and nothing cancels.
    Matrix gram(const Indices& columns, ClassColumns classes, const Matrix& chances,
                Context& context) const {
        const Index width = classes.n_classes;
        const auto first_of = [&](Index k) { return position_in(columns, classes.of(0, k)); };
        const auto pieces = cut_rows({0, design_.rows()}, design_.block_rows());
        Matrix whole = Matrix::Zero(count_of(columns) + 1, count_of(columns) + 1);
        for (Index k = 0; k < width; ++k) {
            for (Index l = 0; l < k; ++l) {
                Indices places, own;
                for (const Index c : {l, k}) {
                    for (Index at = first_of(c); at < first_of(c + 1); ++at) places.push_back(at);
                }
                for (const Index at : places) own.push_back(columns[at]);
                Indices features = sorted_unique(classes.features_of(own));
                // Picking most of a row's entries takes longer than the products of the rest.
                if (design_.by_rows() && 2 * count_of(features) > design_.cols())
                    features = first_indices(design_.cols());
                const Vector d =
                    chances.col(k).cwiseProduct(chances.col(l)).cwiseProduct(chances.col(width));
                const Matrix part = weighted_gram(design_, features, pieces, {}, d.data(), context);
                Indices rows;
                for (const Index j : own)
                    rows.push_back(position_in(features, classes.feature_of(j)));
                const Index n_first = first_of(l + 1) - first_of(l);
                for (Index b = 0; b < count_of(own); ++b) {
                    for (Index a = b; a < count_of(own); ++a) {
                        whole(places[a], places[b]) +=
                            ((a < n_first) == (b < n_first) ? 1 : -1) *
                            part(std::max(rows[a], rows[b]), std::min(rows[a], rows[b]));
                    }
                }
            }
        }
        return whole;
    }

    const Observations& rows_;
    const Design& design_;
    const Plan& plan_;
    StackedPoints points_;
    std::vector<Slice> slices_;
};

}  // namespace shrinkpath::detail
