#pragma once

#include "shrinkpath/path/entry_order.hpp"
#include "shrinkpath/path/grid.hpp"

namespace shrinkpath::detail {

/// The length of a path, and the rules that end it before its grid does.
class PathEnd {
  public:
    PathEnd(const Problem& problem, PathRecord& record)
        : makes_its_grid(problem.options().lambdas.size() == 0 && problem.has_own_grid()),
          problem_(problem),
          record_(record) {}

    const bool makes_its_grid;
    /// The points that the path has or will have.
    Index length = 0;

    /// Whether only a default has ended it.
    bool is_default() const {
        const StopReason reason = record_.stop_reason;
        return makes_its_grid &&
               (reason == StopReason::end_of_grid ||
                (reason == StopReason::max_dev_ratio && !problem_.options().max_dev_ratio));
    }

    /// Past its default end, for a cross-validation.
    void extend(Index points) {
        length = points;
        is_extended_ = true;
        if (record_.stop_reason != StopReason::separation)
            record_.stop_reason = StopReason::end_of_grid;
    }

    /// Applies the rules to the point that was recorded last.
    void check_last_point() {
        if (problem_.set().split < 0 && has_too_many_nonzeros()) return end_before_last();
        if (problem_.settings.term_limit) check_terms(*problem_.settings.term_limit);
        if (makes_its_grid && (!is_extended_ || problem_.options().max_dev_ratio) &&
            record_.points.back().dev_ratio >= stopping_ratio(problem_.set(), problem_.options())) {
            length = size();
            record_.stop_reason = StopReason::max_dev_ratio;
        }
    }

    /// A generated path ends here, and one of given lambdas keeps its length.
    void note_separation(Indices columns) {
        record_.stop_reason = StopReason::separation;
        record_.separating = std::move(columns);
        if (makes_its_grid && size() > 0) length = size();
    }

  private:
    Index size() const { return count_of(record_.points); }

    bool has_too_many_nonzeros() const {
        const std::optional<Index> most = problem_.options().max_nonzero;
        return most && problem_.set().count_coefficients(record_.points.back().support) > *most;
    }

    void check_terms(const TermLimit& limit) {
        entries_.add(record_.points.back(), problem_.set().sd, limit.term_of);
        Indices& first = record_.first_terms = entries_.terms();
        if (count_of(first) < limit.count) return;
        first.resize(limit.count);
        length = size();
    }

    void end_before_last() {
        const FittedPoint& last = record_.points.back();
        require(size() > 1, "max_nonzero is ", *problem_.options().max_nonzero,
                ", but the first point, at lambda = ", last.lambda, ", already has ",
                last.coef.size(),
                " non-zero coefficients; unpenalised columns count, and a ridge path has no zeros");
        length = size() - 1;
        record_.stop_reason = StopReason::max_nonzero;
    }

    const Problem& problem_;
    PathRecord& record_;
    EntryOrder entries_;
    bool is_extended_ = false;
};

}  // namespace shrinkpath::detail
