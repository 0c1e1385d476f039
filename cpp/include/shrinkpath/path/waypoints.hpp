#pragma once

#include <optional>

#include "shrinkpath/path/point_search.hpp"

namespace shrinkpath::detail {

/// Lambdas that a convex path solves on the way to a far one, and does not record.
///
/// A long step on wide data lets in more columns than there are rows. If they are correlated,
/// finding the few that stay takes far longer than getting there by short steps.
class Waypoints {
  public:
    explicit Waypoints(const Problem& problem) : problem_(problem) {}

    Index passed() const { return passed_; }
    /// Those taken since the last recorded point, which count toward the next.
    Index iterations() const { return iterations_; }

    /// The waypoint that `search` should go through from the solution at `previous`, if any.
    std::optional<double> before(const PointSearch& search, double previous, double lambda_max) {
        const double next = ratio * previous;
        const bool distant = search.lambda() > 0 && search.lambda() < ratio * next;
        const bool crowded = search.n_screened() > problem_.set().n_rows;
        const bool affordable = next > least_share_of_lambda_max * lambda_max &&
                                iterations_ + usual_iterations < problem_.options().max_iter / 2;
        if (!problem_.penalty->is_convex() || !distant || !crowded || !affordable) return {};
        if (!n_screened_) n_screened_ = search.n_screened();
        return next;
    }

    /// Counts iterations that found the start of the next point in some other way.
    void spend(Index count) { iterations_ += count; }

    void pass(const PointSearch& search) {
        iterations_ = search.iterations();
        ++passed_;
    }

    /// At a point of the grid. After waypoints, returns the size of its strong set as seen from
    /// the last recorded point.
    std::optional<Index> arrive() {
        iterations_ = 0;
        return std::exchange(n_screened_, std::nullopt);
    }

  private:
    /// A step that the strong rule still screens well.
    static constexpr double ratio = 0.75;
    /// Below this the support has stopped growing.
    static constexpr double least_share_of_lambda_max = 1e-6;
    /// Of one waypoint. Half of `max_iter` is kept for the point itself.
    static constexpr Index usual_iterations = 100;

    const Problem& problem_;
    Index passed_ = 0, iterations_ = 0;
    std::optional<Index> n_screened_;
};

}  // namespace shrinkpath::detail
