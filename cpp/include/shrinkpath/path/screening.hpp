#pragma once

#include "shrinkpath/path/problem.hpp"
#include "shrinkpath/solver/subproblem.hpp"

// Which blocks are worth solving for, and how far a point is from optimal on them.
namespace shrinkpath::detail {

/// A block, and the level at which a gradient would bring it in.
struct Candidate {
    Index block;
    double entry;
};

/// The blocks that 0 does not satisfy at level t under `gradient`, in order. Only the coordinates
/// `among` are looked at, if they are given.
inline std::vector<Candidate> candidates(const Problem& problem, const Vector& gradient, double t,
                                         const Indices* among = nullptr) {
    const Blocks& blocks = problem.blocks();
    const double *sure_zero_bound = problem.penalty->sure_zero_bound().data(), *g = gradient.data();
    t = std::max(t, 0.0);
    const Index size = among ? count_of(*among) : gradient.size();
    Indices suspects;
    // Short stretches on the stack can be filled without a branch.
    constexpr Index stretch_length = 256;
    for (Index first = 0; first < size; first += stretch_length) {
        Index stretch[stretch_length], count = 0;
        for (Index at = first; at < std::min(first + stretch_length, size); ++at) {
            const Index j = stretch[count] = among ? (*among)[at] : at;
            count += std::abs(g[j]) > t * sure_zero_bound[j];
        }
        suspects.insert(suspects.end(), stretch, stretch + count);
    }
    for (Index& j : suspects) j = blocks.block_of[j];
    std::vector<Candidate> found;
    found.reserve(suspects.size());
    std::vector<double> local;
    for (const Index block : sorted_unique(std::move(suspects))) {
        const Index* members = blocks.members(block);
        local.clear();
        for (Index i = 0; blocks.size(block) > 1 && i < blocks.size(block); ++i)
            local.push_back(g[members[i]]);
        const double* own = local.empty() ? g + members[0] : local.data();
        const double entry =
            blocks.level[block] > 0 ? problem.penalty->entry(block, own) : infinity;
        if (!(entry > t)) continue;
        // Field by field, since a temporary would stall the copy that follows it.
        found.emplace_back().block = block;
        found.back().entry = entry;
    }
    return found;
}

/// The same at a complete point.
inline std::vector<Candidate> candidates(const Problem& problem, const Point& point, double t) {
    const bool bounded = point.floor > 0 && t >= point.floor;
    return candidates(problem, point.gradient, t, bounded ? &point.exact : nullptr);
}

/// `kept` and the `found` blocks. Of the new ones only the `most` likeliest are taken: after a
/// long step in lambda the strong rule passes nearly every column of wide data.
inline Indices with_candidates(const Indices& kept, const std::vector<Candidate>& found,
                               Index most = std::numeric_limits<Index>::max()) {
    std::vector<Candidate> fresh;
    fresh.reserve(found.size());
    auto at = kept.begin();
    for (const Candidate& candidate : found) {
        while (at != kept.end() && *at < candidate.block) ++at;
        if (at == kept.end() || *at != candidate.block) fresh.push_back(candidate);
    }
    if (count_of(fresh) > most) {
        std::nth_element(fresh.begin(), fresh.begin() + most, fresh.end(),
                         [](const Candidate& a, const Candidate& b) {
                             return a.entry != b.entry ? a.entry > b.entry : a.block < b.block;
                         });
        fresh.resize(most);
    }
    if (fresh.empty()) return kept;
    Indices added;
    added.reserve(fresh.size());
    for (const Candidate& candidate : fresh) added.push_back(candidate.block);
    return merged(kept, sorted_unique(std::move(added)));
}

/// The blocks that are unpenalised or not 0 at a point, in order.
inline Indices active_blocks(const Problem& problem, const Point& point) {
    Indices active = merged(point.support, problem.unpenalised);
    for (Index& j : active) j = problem.blocks().block_of[j];
    return sorted_unique(std::move(active));
}

/// The level at which the sequential strong rule screens for `lambda`, after `previous`.
inline double strong_level(const Problem& problem, double lambda, double previous) {
    // After the long steps of a search for lambda, the rule would pass every column.
    constexpr double least_share_in_a_search = 0.9;
    const bool takes_long_steps = problem.is_searched() && problem.set().split >= 0;
    const double threshold = std::max(2 * lambda - std::max(previous, lambda),
                                      takes_long_steps * least_share_in_a_search * lambda);
    return problem.options().screening ? std::max(0.0, problem.level(threshold)) : 0;
}

/// The columns of X in some blocks.
inline Index count_columns(const Problem& problem, const Indices& blocks) {
    Index count = 0;
    for (const Index block : blocks) {
        const bool intercept =
            problem.blocks().members(block)[0] == problem.coordinates.intercept();
        count += intercept ? 0 : problem.blocks().size(block);
    }
    return count;
}

struct Assessment {
    double objective = 0, violation = 0;
};

/// The objective at a point whose non-zeros lie in `set`, and its largest violation there.
inline Assessment assess(const Problem& problem, const Point& point, const WorkingSet& set,
                         double lambda) {
    const Penalty& penalty = *problem.penalty;
    const double t = problem.level(lambda);
    const Vector b = gather(point.b, set.columns);
    Vector g = gather(point.gradient, set.columns), gaps(set.size());
    Assessment result{point.loss, 0};
    for (Index i = 0; penalty.l1_ratio() < 1 && i < set.size(); ++i) {
        const double pull = penalty.ridge(set.columns[i], lambda) * b[i];
        g[i] += pull;
        result.objective += pull * b[i] / 2;
    }
    for (Index k = 0; k < set.count(); ++k) {
        const Index i = set.start[k];
        result.objective += penalty.value(set.blocks[k], &b[i], t);
        penalty.gaps(set.blocks[k], &b[i], &g[i], t, &gaps[i]);
    }
    for (Index i = 0; i < set.size(); ++i) {
        result.violation =
            std::max(result.violation, gaps[i] * problem.coordinates.unit()[set.columns[i]]);
    }
    if (!std::isfinite(result.objective + g.sum())) result = {infinity, infinity};
    return result;
}

}  // namespace shrinkpath::detail
