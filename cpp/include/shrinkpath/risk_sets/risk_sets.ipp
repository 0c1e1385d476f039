#include <tuple>

#include "shrinkpath/core/body.hpp"
#include "shrinkpath/risk_sets/risk_sets.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY RiskSets::RiskSets(const TableRef& response, Ties its_ties)
    : ties(its_ties), survived(response.rows()), event_time(response.rows(), -1) {
    stratum = code_labels(response.col(stratum_column).cast<std::int64_t>()).codes;
    merge_rounded_times(response);
    find_times(response);
    assign_slots();
    if (has_cause(response)) keep_competitors(response);
}

SHRINKPATH_BODY void RiskSets::merge_rounded_times(const TableRef& response) {
    start = response.col(start_column);
    stop = response.col(stop_column);
    // The stops are numbered by their rows, and the starts after them.
    const Index n = n_rows();
    std::vector<std::pair<double, Index>> sorted;
    for (Index i = 0; i < n; ++i) sorted.emplace_back(stop[i], i);
    for (Index i = 0; has_starts(response) && i < n; ++i) sorted.emplace_back(start[i], n + i);
    std::sort(sorted.begin(), sorted.end(),
              [](const auto& a, const auto& b) { return a.first < b.first; });
    std::vector<double> event_times;
    for (const auto& [time, i] : sorted) {
        if (i < n && response(i, event_column) != 0) event_times.push_back(time);
    }
    const TimeRounding rounding(std::move(event_times));
    double first = -infinity;
    for (const auto& [time, i] : sorted) {
        if (time - first > rounding.at(time)) first = time;
        (i < n ? stop[i] : start[i - n]) = first;
    }
    for (Index i = 0; i < n_rows(); ++i) {
        require(start[i] < stop[i], "stop must be after start, but row ", i, " has start ",
                response(i, start_column), " and stop ", response(i, stop_column),
                "; such a row is never at risk, so correct it or leave it out");
    }
}

SHRINKPATH_BODY void RiskSets::find_times(const TableRef& response) {
    std::vector<std::pair<std::int32_t, double>> found;
    for (Index i = 0; i < n_rows(); ++i) {
        if (response(i, event_column) == 0) continue;
        events.push_back(i);
        found.emplace_back(stratum[i], stop[i]);
    }
    std::sort(found.begin(), found.end());
    found.erase(std::unique(found.begin(), found.end()), found.end());
    times.resize(count_of(found));
    first_time.assign(stratum.empty() ? 1 : *std::max_element(stratum.begin(), stratum.end()) + 2,
                      0);
    for (Index t = 0; t < n_times(); ++t) {
        times[t] = found[t].second;
        ++first_time[found[t].first + 1];
    }
    std::partial_sum(first_time.begin(), first_time.end(), first_time.begin());
    for (Index i = 0; i < n_rows(); ++i) {
        const Range own = times_of(stratum[i]);
        const auto first_after = [&](double time) -> Index {
            return std::upper_bound(times.data() + own.begin, times.data() + own.end, time) -
                   times.data();
        };
        survived[i] = {start[i] > -infinity ? first_after(start[i]) : own.begin,
                       first_after(stop[i])};
    }
    for (const Index i : events) event_time[i] = --survived[i].end;
}

SHRINKPATH_BODY void RiskSets::assign_slots() {
    const Index n = n_times();
    const auto is_late = [&](Index i) { return survived[i].begin > first_time[stratum[i]]; };
    const auto level_of = [&](Range own) {
        Index level = 0;
        for (Index bits = own.begin ^ (own.end - 1); bits > 1; bits >>= 1) ++level;
        return level;
    };
    for (Index i = 0; i < n_rows(); ++i) {
        if (!is_late(i)) continue;
        const Index level = survived[i].size() > 0 ? level_of(survived[i]) : 0;
        const auto at = std::lower_bound(levels_.begin(), levels_.end(), level);
        if (at == levels_.end() || *at != level) levels_.insert(at, level);
    }
    table_size_ = late_failures() + (levels_.empty() ? 0 : (count_of(levels_) + 1) * n);
    slot_.resize(n_rows());
    late_slots_.resize(levels_.empty() ? 0 : n_rows());
    for (Index i = 0; i < n_rows(); ++i) {
        const Range own = survived[i];
        const Index blank = 2 * n + i % n_blanks;
        slot_[i] = event_time[i] >= 0              ? event_time[i] + is_late(i) * late_failures()
                   : own.size() > 0 && !is_late(i) ? n + own.end - 1
                                                   : blank;
        if (levels_.empty()) continue;
        late_slots_[i] = {blank, blank};
        if (!is_late(i) || own.size() == 0) continue;
        const Index place = late_failures() + (position_in(levels_, level_of(own)) + 1) * n;
        late_slots_[i] = {place + own.begin, own.size() > 1 ? place + own.end - 1 : blank};
    }
}

/// G is Kaplan and Meier's curve of the censoring in each stratum. As in `survival::finegray`, the
/// events at a time come before its censoring.
SHRINKPATH_BODY void RiskSets::keep_competitors(const TableRef& response) {
    std::vector<std::tuple<std::int32_t, double, Index>> sorted;
    for (Index i = 0; i < n_rows(); ++i) sorted.emplace_back(stratum[i], stop[i], i);
    std::sort(sorted.begin(), sorted.end());
    const auto row_at = [&](Index at) { return std::get<2>(sorted[at]); };
    const auto goes_on = [&](Index at) {
        return at + 1 < n_rows() && stratum[row_at(at + 1)] == stratum[row_at(at)];
    };
    Vector later = Vector::Zero(n_rows());
    for (Index at = n_rows() - 1; at >= 0; --at) {
        if (goes_on(at)) later[at] = later[at + 1] + response(row_at(at + 1), weight_column);
    }
    uncensored.resize(n_times());
    stay_factor.setZero(n_rows());
    stay_slot_.resize(n_rows());
    table_size_ = first_stay() + n_times();
    double g = 1, censored = 0;
    for (Index at = 0; at < n_rows(); ++at) {
        const Index i = row_at(at);
        if (event_time[i] >= 0) {
            uncensored[event_time[i]] = g;
        } else if (response(i, competing_column) == 0) {
            censored += response(i, weight_column);
        } else if (g > 0) {
            stay_factor[i] = 1 / g;
        }
        stay_slot_[i] =
            stayed(i).size() > 0 ? first_stay() + stayed(i).begin : 2 * n_times() + i % n_blanks;
        if (goes_on(at) && stop[row_at(at + 1)] == stop[i]) continue;
        if (censored > 0) g *= later[at] / (later[at] + censored);
        censored = 0;
        if (!goes_on(at)) g = 1;
    }
}

/// Weights by rank, with sums over the lower ranks in O(log n) (Fenwick, 1994).
class WeightsByRank {
  public:
    explicit WeightsByRank(Index n_ranks) : tree_(n_ranks + 1) {}

    void add(Index rank, double weight) {
        for (Index at = rank + 1; at < count_of(tree_); at += at & -at) tree_[at] += weight;
    }

    double below(Index rank) const {
        double sum = 0;
        for (Index at = rank; at > 0; at -= at & -at) sum += tree_[at];
        return sum;
    }

    double below_with_half_of_ties(Index rank) const { return (below(rank) + below(rank + 1)) / 2; }

  private:
    std::vector<double> tree_;
};

/// The count among the `ranked` rows: against those that survive a time, or else those that stay.
inline double sweep_concordant(const RiskSets& sets,
                               const std::vector<std::pair<double, Index>>& ranked,
                               const double* weights, bool of_stayers, double* by_row) {
    // Each row enters, leaves and fails at a step of one sweep through the times.
    enum Change { enters, leaves, fails, n_changes };
    Indices ranks(ranked.size());
    Codes steps(n_changes * ranked.size());
    const Index last_leaves = n_changes * sets.n_times() + leaves, never = last_leaves + 1;
    for (Index r = 0; r < count_of(ranked); ++r) {
        const Index i = ranked[r].second, failure = sets.event_time[i];
        const Range own = of_stayers ? sets.stayed(i) : sets.survived[i];
        ranks[r] = r == 0 ? 0 : ranks[r - 1] + (ranked[r].first > ranked[r - 1].first);
        const auto step = [&](bool happens, Index time, Change change) {
            steps[n_changes * r + change] =
                std::int32_t(happens ? n_changes * time + change : never);
        };
        step(own.size() > 0, own.begin, enters);
        step(own.size() > 0, own.end, leaves);
        step(failure >= 0, failure, fails);
    }
    const Buckets sweep(steps, never + 1);
    const Index n_ranks = ranks.empty() ? 0 : ranks.back() + 1;
    // The failures so far are ranked from the top.
    WeightsByRank at_risk(n_ranks), failed(by_row ? n_ranks : 0);
    double count = 0;
    for (Index at = 0; at < sweep.start[by_row ? never : last_leaves]; ++at) {
        const Index r = sweep.items[at] / n_changes, change = sweep.items[at] % n_changes;
        const Index i = ranked[r].second;
        double weight = weights ? weights[i] : 1;
        if (of_stayers)
            weight *= change == fails ? sets.uncensored[sets.event_time[i]] : sets.stay_factor[i];
        const Index from_top = n_ranks - 1 - ranks[r];
        if (change == fails) {
            const double pairs = weight * at_risk.below_with_half_of_ties(ranks[r]);
            count += pairs;
            if (by_row) by_row[i] += pairs;
            if (by_row) failed.add(from_top, weight);
        } else {
            const double added = change == enters ? weight : -weight;
            at_risk.add(ranks[r], added);
            if (by_row) by_row[i] -= added * failed.below_with_half_of_ties(from_top);
        }
    }
    return count;
}

SHRINKPATH_BODY double count_concordant(const RiskSets& sets, const double* eta,
                                        const double* weights, double* by_row) {
    std::vector<std::pair<double, Index>> ranked;
    for (Index i = 0; i < sets.n_rows(); ++i) {
        if (!weights || weights[i] > 0) ranked.emplace_back(eta[i], i);
    }
    std::sort(ranked.begin(), ranked.end(),
              [](const auto& a, const auto& b) { return a.first < b.first; });
    return sweep_concordant(sets, ranked, weights, false, by_row) +
           (sets.has_competitors() ? sweep_concordant(sets, ranked, weights, true, by_row) : 0);
}

}  // namespace shrinkpath::detail
