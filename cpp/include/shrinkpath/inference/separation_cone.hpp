#pragma once

#include "shrinkpath/inference/design_space.hpp"
#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/kernels/pivoted_cholesky.hpp"

namespace shrinkpath::detail {

/// Under separation the likelihood rises for ever along a cone of directions, which spans the null
/// space of the information of the rows that are not predicted perfectly (Geyer, 2009).
class SeparationCone {
  public:
    /// `alone` has a column for each coefficient that runs off by itself, with its sign.
    SeparationCone(const DesignSpace& space, const Vector& start, const Vector& best,
                   const Vector& step, const Matrix& alone, InformationWanted wanted,
                   Context& context)
        : space_(space), best_(best), best_loss_(space.losses(best)[0]) {
        // So many more steps leave even one row among 1e8 without information.
        constexpr double further_steps = 10, least_share_left = 1e-7, least_part = 1e-6;
        distant =
            are_no_worse(further_steps * step)[0] ? Vector(best + further_steps * step) : best;
        information = space.information(distant, wanted);
        const Matrix at_start = space.information(start).hessian;
        const Matrix root = inverse_root(at_start, space.set().has_intercept, context);
        const Matrix columns = root.transpose();
        const Matrix left =
            cross_product(columns, cross_product(information.hessian, columns, context), context);
        const Matrix null = PivotedCholesky(left, least_share_left).null_space();
        dimension = null.cols();
        const Matrix found = directions_from(root, null, least_part, context);
        const Matrix images = cross_product(at_start, found, context);
        const Matrix rows_of_images = images.transpose();
        information.hessian += cross_product(rows_of_images, rows_of_images, context);

        // The part of the fit that has run off lies inside the cone.
        const PivotedCholesky gram(cross_product(found, images, context), least_share_left);
        Vector centre = combine_columns(found, gram.solve(dot_columns(images, best - start)));
        finite = best - centre;
        if (dimension == 0 || !are_no_worse(ray_length * centre)[0]) {
            centre = combine_columns(found, gram.solve(dot_columns(images, step)));
            if (dimension == 0) centre = alone.rowwise().sum();
        }
        basis.resize(best.size(), found.cols() + alone.cols());
        basis << found, alone;
        const Matrix sides = dimension > std::max<Index>(1, alone.cols())
                                 ? find_sides(centre, found, at_start)
                                 : Matrix(best.size(), 0);
        rays.resize(best.size(), 1 + sides.cols() + alone.cols());
        const double size = centre.head(space.k())
                                .cwiseProduct(gather(space.set().sd, space.columns))
                                .cwiseAbs()
                                .maxCoeff();
        rays << centre, sides, (ray_length * size * alone).colwise() + centre;
    }

    /// A point far along the cone, and the information there. That is made regular by adding to
    /// it in the null space, which changes the variance of nothing that can be estimated.
    Vector distant;
    Information information;
    /// The fit less its part in the null space.
    Vector finite;
    Index dimension = 0;
    /// Directions that span the null space, and directions inside the cone.
    Matrix basis, rays;

  private:
    /// So far along a direction, a row that it fits worse shows in the loss.
    static constexpr double ray_length = 100;

    Flags are_no_worse(const Matrix& changes) const {
        constexpr double rounding = 1e-9;
        const double limit =
            best_loss_ + rounding * (std::abs(best_loss_) + space_.set().loss_scale);
        return space_.losses(changes.colwise() + best_).array() <= limit;
    }

    /// Turns the `centre` both ways toward each of some directions, by bisection, nearly as far as
    /// it stays in the cone.
    Matrix find_sides(const Vector& centre, const Matrix& directions, const Matrix& metric) const {
        constexpr Index most_directions = 20;
        constexpr int halvings = 12;
        constexpr double half_turn = 3.141592653589793, safe_share = 0.98;
        const Index count = 2 * std::min(directions.cols(), most_directions);
        const Vector image = dot_columns(metric, centre);
        const double length = dot(image, centre);
        Matrix across(centre.size(), count);
        for (Index c = 0; c < count; ++c) {
            Vector side = directions.col(c / 2);
            side -= centre * (dot(image, side) / length);
            const double own = dot(side, dot_columns(metric, side));
            across.col(c) = side * (own > 1e-6 ? (c % 2 ? -1 : 1) * std::sqrt(length / own) : 0);
        }
        const auto turned = [&](const Vector& angles) {
            Matrix all = across;
            for (Index c = 0; c < count; ++c)
                all.col(c) = std::cos(angles[c]) * centre + std::sin(angles[c]) * across.col(c);
            return all;
        };
        Vector inside = Vector::Zero(count);
        for (int halving = 1; halving <= halvings; ++halving) {
            const Vector trial = inside.array() + std::ldexp(half_turn, -halving);
            inside = are_no_worse(ray_length * turned(trial)).select(trial, inside);
        }
        return turned(safe_share * inside);
    }

    const DesignSpace& space_;
    Vector best_;
    double best_loss_;
};

}  // namespace shrinkpath::detail
