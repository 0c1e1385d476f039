#pragma once

#include "shrinkpath/performance/statistic.hpp"
#include "shrinkpath/risk_sets/risk_sets.hpp"

// Measures that depend only on the order of the predictions. Each takes one sort.
namespace shrinkpath::detail {

/// Equal rows can get predictions that differ in their last bits, and those must still tie.
inline Values rounded_for_ranks(const Values& scores) {
    constexpr int kept_bits = 36;
    const double size = scores.abs().maxCoeff();
    if (!std::isnormal(size)) return scores;
    const double step = std::ldexp(1.0, std::max(std::ilogb(size) - kept_bits, -1000));
    return (scores / step).round() * step;
}

/// Rows in the order of their scores, cut into runs of equal ones.
class Ranking {
  public:
    /// Dealing the scores into bands of equal width first leaves only short runs to sort.
    explicit Ranking(const Values& scores) : sorted_(scores.size()) {
        if (scores.size() == 0) return;
        constexpr Index rows_per_band = 4;
        const Index last = scores.size() / rows_per_band;
        const double least = scores.minCoeff(), scale = double(last) / (scores.maxCoeff() - least);
        const auto band_of = [&](Index i) {
            const double place = (scores[i] - least) * scale;
            return place < double(last) ? Index(place) : last;
        };
        Indices ends(last + 2, 0);
        for (Index i = 0; i < scores.size(); ++i) ++ends[band_of(i) + 1];
        std::partial_sum(ends.begin(), ends.end(), ends.begin());
        for (Index i = 0; i < scores.size(); ++i) sorted_[ends[band_of(i)]++] = {scores[i], i};
        for (Index k = 0, first = 0; k <= last; first = ends[k++])
            std::sort(sorted_.begin() + first, sorted_.begin() + ends[k]);
    }

    static Ranking of_predictions(const Values& scores) {
        return Ranking(rounded_for_ranks(scores));
    }

    Index row(Index place) const { return sorted_[place].second; }

    /// Calls `visit` with the places of each run.
    template <class Visit>
    void for_each_tie(const Visit& visit) const {
        const Index n = count_of(sorted_);
        for (Index first = 0, end = 0; first < n; first = end) {
            for (end = first + 1; end < n && sorted_[end].first == sorted_[first].first;) ++end;
            visit(Range{first, end});
        }
    }

    /// At most `count` groups of about equal weight. Equal scores stay together.
    std::vector<Indices> groups(const Values& weights, Index count) const {
        std::vector<Indices> found;
        const double total = weights.sum();
        double before = 0;
        Index last = -1;
        for_each_tie([&](Range tie) {
            double own = 0;
            for (Index at = tie.begin; at < tie.end; ++at) own += weights[row(at)];
            const Index group =
                std::min(Index((before + own / 2) / total * double(count)), count - 1);
            if (std::exchange(last, group) != group) found.emplace_back();
            for (Index at = tie.begin; at < tie.end; ++at) found.back().push_back(row(at));
            before += own;
        });
        return found;
    }

  private:
    std::vector<std::pair<double, Index>> sorted_;
};

/// Among the pairs of a case and a control from one fold, the share in which the case ranks higher,
/// with ties as half. A row has a weight as either. Without weights, its influence is that of
/// DeLong, DeLong and Clarke-Pearson (1988). `folds` are numbered from 0, or are empty.
inline Statistic area_within_folds(const Ranking& ranking, const Values& cases,
                                   const Values& controls, const Labels& folds) {
    const Index n = cases.size(), n_folds = folds.size() > 0 ? folds.maxCoeff() + 1 : 1;
    const auto fold_of = [&](Index i) { return folds.size() > 0 ? folds[i] : 0; };
    Values cases_so_far = Values::Zero(n_folds), controls_so_far = cases_so_far;
    Values cases_below = Values::Zero(n), controls_below = cases_below;
    ranking.for_each_tie([&](Range tie) {
        // The mean of the sums before and after a run counts its own rows half.
        const auto add_half = [&] {
            for (Index at = tie.begin; at < tie.end; ++at) {
                const Index i = ranking.row(at);
                cases_below[i] += cases_so_far[fold_of(i)] / 2;
                controls_below[i] += controls_so_far[fold_of(i)] / 2;
            }
        };
        add_half();
        for (Index at = tie.begin; at < tie.end; ++at) {
            const Index i = ranking.row(at);
            cases_so_far[fold_of(i)] += cases[i];
            controls_so_far[fold_of(i)] += controls[i];
        }
        add_half();
    });
    Values in_order(n), all(n);
    for (Index i = 0; i < n; ++i) {
        const double all_cases = cases_so_far[fold_of(i)];
        in_order[i] = cases[i] * controls_below[i] + controls[i] * (all_cases - cases_below[i]);
        all[i] = cases[i] * controls_so_far[fold_of(i)] + controls[i] * all_cases;
    }
    // Each pair is in the sums twice, once for each of its rows.
    Statistic share = ratio_of_sums(in_order, all);
    share.influence *= 2;
    return share;
}

/// Harrell's, among the pairs that share a risk set.
inline Statistic concordance(const RiskSets& sets, const Values& eta, const Values& weights) {
    const Vector tied = Vector::Zero(eta.size());
    Values in_order = tied, half_of_all = tied;
    count_concordant(sets, rounded_for_ranks(eta).data(), weights.data(), in_order.data());
    count_concordant(sets, tied.data(), weights.data(), half_of_all.data());
    Statistic share = ratio_of_sums(in_order, 2 * half_of_all);
    share.influence *= 2;
    return share;
}

}  // namespace shrinkpath::detail
