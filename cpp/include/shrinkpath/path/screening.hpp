#pragma once

#include "shrinkpath/path/problem.hpp"

// Which blocks are worth solving for, and how far a point is from optimal on them.
namespace shrinkpath::detail {

inline Indices merged(const Indices& a, const Indices& b) {
    Indices both;
    both.reserve(a.size() + b.size());
    std::set_union(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(both));
    return both;
}

/// A block, and the level at which a gradient would bring it in.
struct Candidate {
    Index block;
    double entry;
};

/// The blocks that 0 does not satisfy at level t, under a complete `gradient`, in order.
inline std::vector<Candidate> candidates(const Problem& problem, const Vector& gradient, double t) {
    const Blocks& blocks = problem.blocks();
    const double* quiet = problem.penalty->quiet().data();
    Indices loud;
    t = std::max(t, 0.0);
    loud.reserve(256);
    const double* g = gradient.data();
    for (Index j = 0, size = gradient.size(); j < size; ++j) {
        if (std::abs(g[j]) > t * quiet[j]) loud.push_back(blocks.block_of[j]);
    }
    std::vector<Candidate> found;
    found.reserve(loud.size());
    std::vector<double> local;
    for (const Index block : sorted_unique(std::move(loud))) {
        local.resize(blocks.size(block));
        for (Index i = 0; i < blocks.size(block); ++i)
            local[i] = gradient[blocks.members(block)[i]];
        const double entry =
            blocks.level[block] > 0 ? problem.penalty->entry(block, local.data()) : infinity;
        if (entry > t) found.push_back({block, entry});
    }
    return found;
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

/// The blocks that are unpenalised or not 0 in b, in order.
inline Indices active_blocks(const Problem& problem, const Vector& b) {
    const Blocks& blocks = problem.blocks();
    Indices active;
    active.reserve(256);
    for (Index j = 0; j < b.size(); ++j) {
        if (b[j] != 0 || (blocks.factor[j] == 0 && problem.coordinates.is_usable(j))) {
            active.push_back(blocks.block_of[j]);
        }
    }
    return sorted_unique(std::move(active));
}

/// The sequential strong rule's candidates for `lambda`, from the solution at `previous`.
inline std::vector<Candidate> strong_candidates(const Problem& problem, const Point& point,
                                                double lambda, double previous) {
    const double t = problem.options().screening ? problem.level(2 * lambda - previous) : 0;
    return candidates(problem, point.gradient, t);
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
