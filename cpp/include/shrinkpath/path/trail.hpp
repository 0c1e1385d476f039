#pragma once

#include <map>

#include "shrinkpath/path/coordinates.hpp"

namespace shrinkpath::detail {

/// A linear combination of evaluated points. The same combination of their gradients is nearly
/// the gradient there, so a Newton step can start from it without a pass over the data.
struct Forecast {
    std::vector<SharedPoint> points;
    std::vector<double> shares;

    Vector combine(Vector Point::* field, const Indices& columns) const {
        Vector sum = Vector::Zero(count_of(columns));
        for (Index m = 0; m < count_of(points); ++m) {
            const Vector& values = (*points[m]).*field;
            for (Index c = 0; c < sum.size(); ++c) sum[c] += shares[m] * values[columns[c]];
        }
        return sum;
    }
};

/// The latest evaluated points of a path, by their place on the grid.
class Trail {
  public:
    struct Node {
        double lambda;
        SharedPoint point;
    };

    /// Enough for a parabola.
    static constexpr Index most_nodes = 3;

    const Node& newest() const { return nodes_.rbegin()->second; }

    /// Swaps the newest point for the same one, better known.
    void refine_newest(SharedPoint point) { nodes_.rbegin()->second.point = std::move(point); }

    /// Keeps what extrapolating with nodes `spacing` apart needs.
    void record(Index place, double lambda, SharedPoint point, Index spacing) {
        nodes_[place] = {lambda, std::move(point)};
        while (nodes_.begin()->first < nodes_.rbegin()->first - most_nodes * spacing)
            nodes_.erase(nodes_.begin());
    }

    /// The polynomial in lambda through up to `order` + 1 nodes, of the highest degree that does
    /// not magnify their errors much. `distance` is the newest node's violation at `lambda`, in
    /// tolerances: the nodes err by up to one, so a greater gain would do more harm than good.
    Forecast forecast(double lambda, Index order, Index spacing, double distance) const {
        const double useful_gain = std::min(largest_gain, tolerances_per_error * distance);
        std::vector<const Node*> nodes;
        nodes.reserve(order + 1);
        nodes.push_back(&newest());
        Index last = nodes_.rbegin()->first;
        for (auto at = nodes_.rbegin(); at != nodes_.rend() && count_of(nodes) <= order; ++at) {
            const bool oldest = std::next(at) == nodes_.rend();
            if (at->second.lambda <= nodes.back()->lambda) continue;
            if (at->first > last - spacing && !oldest) continue;
            nodes.push_back(&at->second);
            last = at->first;
        }
        for (;; nodes.pop_back()) {
            Forecast result;
            result.points.reserve(nodes.size());
            result.shares.reserve(nodes.size());
            double gain = 0;
            for (const Node* node : nodes) {
                double share = 1;
                for (const Node* other : nodes) {
                    if (other != node)
                        share *= (lambda - other->lambda) / (node->lambda - other->lambda);
                }
                result.points.push_back(node->point);
                result.shares.push_back(share);
                gain += std::abs(share);
            }
            if (nodes.size() == 1 || gain < useful_gain) return result;
        }
    }

  private:
    /// The most that a forecast may magnify the errors of its nodes; an even grid gives 7.
    static constexpr double largest_gain = 20;
    /// A node usually errs by a third of the tolerance.
    static constexpr double tolerances_per_error = 3;

    std::map<Index, Node> nodes_;
};

}  // namespace shrinkpath::detail
