#pragma once

#include <map>

#include "shrinkpath/path/coordinates.hpp"
#include "shrinkpath/path/fitted_point.hpp"

namespace shrinkpath::detail {

/// The points of the grid that a path solves, step by step. That is all of them in order, unless a
/// search for lambda sends it back and forth.
class Itinerary {
  public:
    Visit operator[](Index step) const { return visits_.empty() ? Visit{step, 0} : visits_[step]; }

    /// Returns the number of steps.
    Index follow(const std::vector<Visit>& visits) { return count_of(visits_ = visits); }

    void remember(Index step, const Point& solution) {
        if (!visits_.empty())
            solutions_[visits_[step].place] = {solution.support,
                                               gather(solution.b, solution.support)};
    }

    /// Whether some earlier solution is a better start for a step than the one just before it.
    bool jumps_at(Index step) const {
        if (visits_.empty() || step == 0) return false;
        const Index from = visits_[step - 1].place, to = visits_[step].place;
        const auto next = solutions_.upper_bound(from);
        return to < from || (to > from + 1 && next != solutions_.end() && next->first <= to);
    }

    /// The `size` coordinates at a step, interpolated between the solutions on either side of it.
    Vector guess(Index step, const Vector& grid, Index size) const {
        const Index place = visits_[step].place;
        const auto above = std::prev(solutions_.upper_bound(place));
        const auto below = solutions_.lower_bound(place);
        const double share =
            below == solutions_.end() || below == above
                ? 0
                : (grid[above->first] - grid[place]) / (grid[above->first] - grid[below->first]);
        return (share > 0 ? above->second.toward(below->second, share) : above->second).dense(size);
    }

  private:
    std::vector<Visit> visits_;
    /// The latest at each place. A search visits the first place first.
    std::map<Index, SparsePoint> solutions_;
};

}  // namespace shrinkpath::detail
