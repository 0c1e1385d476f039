#pragma once

#include <optional>

#include "shrinkpath/loss/wide_gradient.hpp"
#include "shrinkpath/path/screening.hpp"
#include "shrinkpath/solver/subproblem.hpp"

namespace shrinkpath::detail {

/// On wide data, extends a point's gradient from its working set to all columns. It reads only
/// those that a bound cannot prove optimal at 0; the others' violation is exactly 0.
class Completion {
  public:
    explicit Completion(const Problem& problem) : problem_(problem) {
        if (!problem.plan().bounds_gradient) return;
        wide_.emplace(*problem.loss->lent_rows(), problem.set(), problem.coordinates.scale());
        const auto unit = problem.coordinates.unit().array();
        spread_ = (unit > 0).select(unit.inverse(), 0);
    }

    /// Whether it is worth leaving out the gradient beyond so many columns.
    bool pays_beyond(Index columns) const {
        return wide_ && !problem_.loss->lent_rows()->design->reads_all_for(columns, 1);
    }

    /// The same point, complete down to the level `floor`. It must have its residuals, and an
    /// exact gradient on `known`, which are whole blocks.
    SharedPoint operator()(const Point& given, Indices known, double floor, Context& context) {
        Point point = given;
        known = sorted_unique(std::move(known));
        if (!bound_and_compute(point, known, floor, context)) {
            wide_->compute_all(point.residuals, point.gradient, context);
            point.floor = spent_ = 0;
            uses_ = 1;
        }
        for (const Index j : known) point.gradient[j] = given.gradient[j];
        point.complete = true;
        return std::make_shared<const Point>(std::move(point));
    }

  private:
    /// Returns false where a pass over all columns costs less.
    bool bound_and_compute(Point& point, const Indices& known, double floor, Context& context) {
        if (floor == 0) return false;
        const double error = wide_->estimate(point.residuals, point.gradient);
        if (!(error < infinity)) return false;
        bound_ = point.gradient.cwiseAbs() + error * spread_;
        for (const Index j : known) bound_[j] = 0;
        // At worst the whole of it pulls to the side that is allowed.
        if (const Bounds& allowed = problem_.penalty->bounds(); allowed.any())
            bound_ = (allowed.lower.array() == 0).select(-bound_, bound_);
        const Indices suspects = coordinates_of(candidates(problem_, bound_, floor));
        // The bounds loosen with time. Start afresh once they cost more than they did on average.
        const double cost = wide_->single_cost() * double(suspects.size());
        if (cost * double(uses_) >= double(problem_.set().cols()) + spent_) return false;
        wide_->compute(problem_.coordinates.columns_among(suspects), point.residuals,
                       point.gradient, context);
        point.exact = merged(known, suspects);
        point.floor = floor;
        context.note("columns cleared by a bound", problem_.set().cols() - count_of(point.exact));
        spent_ += cost;
        ++uses_;
        return true;
    }

    Indices coordinates_of(const std::vector<Candidate>& found) const {
        const Blocks& blocks = problem_.blocks();
        Indices members;
        members.reserve(found.size());
        for (const Candidate& candidate : found) {
            for (Index i = 0; i < blocks.size(candidate.block); ++i)
                members.push_back(blocks.members(candidate.block)[i]);
        }
        return sorted_unique(std::move(members));
    }

    const Problem& problem_;
    std::optional<WideGradient> wide_;
    /// Each coordinate's standard deviation on the penalty's scale, and scratch space.
    Vector spread_, bound_;
    /// Since the last pass over all columns, that one included.
    Index uses_ = 0;
    double spent_ = 0;
};

}  // namespace shrinkpath::detail
