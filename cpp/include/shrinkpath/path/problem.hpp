#pragma once

#include "shrinkpath/path/coordinates.hpp"
#include "shrinkpath/path/entry_order.hpp"
#include "shrinkpath/path/settings.hpp"
#include "shrinkpath/penalty/penalty.hpp"

namespace shrinkpath::detail {

/// More columns than rows, so that the unpenalised fit is not unique.
inline bool is_wide(const TrainingSet& set) { return set.n_features() > set.n_rows; }

/// One penalty on one training set.
struct Problem {
    Problem(std::shared_ptr<const Loss> its_loss, std::shared_ptr<const Penalty> its_penalty,
            const Settings& its_settings)
        : loss(std::move(its_loss)),
          penalty(std::move(its_penalty)),
          settings(its_settings),
          coordinates(loss->set(), settings.options.standardize, settings.options.penalty_factor,
                      settings.options.unscaled_columns),
          given_bounds(penalty->bounds()) {
        if (given_bounds.any()) penalty = penalty->on_scale(coordinates.scale());
        for (Index j = 0; j < coordinates.size(); ++j) {
            if (!coordinates.is_usable(j)) continue;
            const double factor = blocks().factor[j];
            if (factor == 0) unpenalised.push_back(j);
            if (factor > 0) least_factor = std::min(least_factor, factor * coordinates.unit()[j]);
        }
    }

    std::shared_ptr<const Loss> loss;
    std::shared_ptr<const Penalty> penalty;
    Settings settings;
    Coordinates coordinates;
    /// On the caller's scale. The penalty has them on its own.
    Bounds given_bounds;
    /// The coordinates that are always fitted.
    Indices unpenalised;
    /// The least factor of a penalised column, per standard deviation.
    double least_factor = infinity;
    /// The divisor of `kkt`, known once the null model is.
    double gradient_size = 0;

    /// Frees the penalty of the unit of y, given the null model's mean `curvature`. The linear
    /// elastic net is then glmnet's.
    void scale_penalty(double curvature) {
        PenaltyScale scale;
        const double mix = penalty->l1_ratio();
        if (!set().is_quadratic()) {
            if (!penalty->is_convex() && !options().gamma && curvature > 0)
                scale.curvature = curvature;
        } else if (options().standardize && mix > 0 && mix < 1) {
            require(set().knows_deviance,
                    "a linear fit with a ridge part needs moments that were made with yty, or "
                    "standardize=False");
            if (set().sd_of_y > 0) scale.ridge = 1 / set().sd_of_y;
        }
        if (scale.curvature != 1 || scale.ridge != 1) penalty = penalty->scaled(scale);
    }

    const TrainingSet& set() const { return loss->set(); }
    const PathOptions& options() const { return settings.options; }
    const Plan& plan() const { return settings.plan; }
    const Blocks& blocks() const { return penalty->blocks(); }
    /// Otherwise it follows the grid of the path on all the data.
    bool has_own_grid() const { return set().split < 0 || settings.term_limit; }
    /// What a search aims for. On wide data a looser one would let violators pile up over several
    /// lambdas, and sorting out that crowd takes longer than the steps that were saved.
    double tolerance() const {
        constexpr double loosest_on_wide_data = 1e-4;
        return std::min(options().tol, is_wide(set()) ? loosest_on_wide_data : 1) * gradient_size;
    }
    /// Classes that are nearly separated leave little curvature. So past the end of the usual grid,
    /// a search keeps its violation as small beside the penalty as it was there.
    double tolerance_at(double lambda) const {
        constexpr double usual_end = 1e-4, rounding = 1e-13;
        if (!set().family->traits.can_saturate || level(lambda) == 0) return tolerance();
        const double share = level(lambda) / (usual_end * gradient_size);
        return std::min(tolerance(), std::max(share * tolerance(), rounding * gradient_size));
    }

    /// The size of the penalty's gradient near a point, per standard deviation: the lasso's on the
    /// column where it is least, and the ridge's on a typical one.
    double penalty_gradient(double lambda, const Point& point) const {
        double squares = 0;
        for (Index c = 0; penalty->l1_ratio() < 1 && c < count_of(point.support); ++c) {
            const Index j = point.support[c];
            squares += square(penalty->ridge(j, lambda) * point.b[j] * coordinates.unit()[j]);
        }
        return (least_factor < infinity ? level(lambda) * least_factor : 0) +
               std::sqrt(squares / double(std::max<Index>(count_of(point.support), 1)));
    }

    bool is_searched() const { return settings.searches && penalty->is_convex(); }

    /// The level of the sparsity penalty. For ridge it is 0 even at an infinite lambda.
    double level(double lambda) const {
        return penalty->l1_ratio() > 0 ? penalty->l1_ratio() * lambda : 0;
    }
};

}  // namespace shrinkpath::detail
