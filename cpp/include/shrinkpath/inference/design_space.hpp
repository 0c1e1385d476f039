#pragma once

#include "shrinkpath/inference/likelihood.hpp"
#include "shrinkpath/matrices/panel.hpp"

namespace shrinkpath::detail {

/// The fitted columns and the intercept, in the design's units. A vector has an entry for each.
class DesignSpace {
  public:
    /// Without `rows`, the loss is a quadratic that knows its own information.
    DesignSpace(const Loss& loss, const Coordinates& coordinates, Source* rows, Indices its_columns,
                Context& context)
        : columns(std::move(its_columns)),
          loss_(loss),
          coordinates_(coordinates),
          rows_(rows),
          context_(context) {}

    Indices columns;

    Index k() const { return count_of(columns); }
    const TrainingSet& set() const { return loss_.set(); }

    Vector from_coordinates(const Vector& b) const {
        Vector values(k() + 1);
        values[k()] = coordinates_.to_design(b, columns, values.data());
        return values;
    }

    PackedPoints pack(const Matrix& points) const {
        return {columns, points.topRows(k()), points.row(k())};
    }

    /// The same space with more columns.
    DesignSpace widened(const Indices& more) const {
        return {loss_, coordinates_, rows_, merged(columns, more), context_};
    }

    Information information(const Vector& point, InformationWanted wanted = {}) const {
        if (set().n_predictors > 1) return {curvature(point)};
        if (rows_) return rows_->information(pack(point), wanted, context_);
        Information found{Matrix::Zero(k() + 1, k() + 1)};
        Evaluation unused;
        const Vector scale = Vector::Constant(set().cols() + 1, std::sqrt(set().weight));
        found.hessian.topLeftCorner(k(), k()) =
            loss_.quadratic({}, unused, scale, context_)->gram(columns, columns);
        found.hessian(k(), k()) = set().weight;
        return found;
    }

    /// The mean loss at each of the points.
    Vector losses(const Matrix& points) const {
        const Request request = request_for(points);
        const Evaluation found = std::move(rows_->evaluate({&request}, context_)[0]);
        return Vector::NullaryExpr(points.cols(),
                                   [&](Index m) { return found.sums[m].loss / set().weight; });
    }

    /// Vectors with an entry for every column of X, and the intercept of the unshifted columns.
    Matrix to_caller(const Matrix& vectors, const Vector& shift) const {
        Matrix all = Matrix::Zero(set().cols() + 1, vectors.cols());
        all(columns, first_indices(vectors.cols())) = vectors.topRows(k());
        for (Index c = 0; set().n_predictors > 1 && c < all.cols(); ++c) {
            Indices support = columns;
            Vector coef = vectors.col(c).head(k());
            loss_.unshift(support, coef, all(set().cols(), c));
            all.col(c).setZero();
            all.col(c)(support) = coef;
        }
        if (!set().has_intercept) return all;
        const Vector shifts = gather(shift, columns);
        for (Index c = 0; c < all.cols(); ++c)
            all(set().cols(), c) = vectors(k(), c) - dot(&vectors(0, c), shifts.data(), k());
        return all;
    }

    /// The same for directions, each scaled to a largest entry of one per standard deviation. An
    /// intercept that cancels is exactly 0.
    Matrix directions_to_caller(const Matrix& directions, const Vector& shift) const {
        constexpr double rounding = 1e-7;
        Matrix all = to_caller(directions, shift);
        const Index p = set().cols();
        for (Index c = 0; c < all.cols(); ++c) {
            const auto own = all.col(c).head(p).array();
            const double size = (own * set().sd.array()).abs().maxCoeff();
            if (std::abs(all(p, c)) <= rounding * (size + (own * shift.array()).abs().sum()))
                all(p, c) = 0;
            for (const Index j : set().intercept_columns()) {
                const Index place = position_in(columns, j);
                const double shifted = place < k() ? std::abs(directions(place, c)) : 0;
                if (std::abs(all(j, c)) <= rounding * (size + shifted)) all(j, c) = 0;
            }
            if (size > 0) all.col(c) /= size;
        }
        return all;
    }

  private:
    Request request_for(const Matrix& points) const {
        Request request;
        request.n_predictors = set().n_predictors;
        request.columns = columns;
        request.coef = points.topRows(k());
        request.intercept = points.row(k());
        return request;
    }

    /// That of a multinomial loss does not depend on y, and so is its information.
    Matrix curvature(const Vector& point) const {
        Request request = request_for(point);
        request.curvature = Curvature::local;
        request.curvature_columns = columns;
        request.needs_gram = true;
        Matrix hessian = Matrix::Zero(k() + 1, k() + 1);
        hessian.topLeftCorner(k(), k()) =
            rows_->evaluate({&request}, context_)[0].gram.topLeftCorner(k(), k());
        mirror_lower(hessian);
        return hessian;
    }

    const Loss& loss_;
    const Coordinates& coordinates_;
    Source* rows_;
    Context& context_;
};

}  // namespace shrinkpath::detail
