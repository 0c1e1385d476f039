#pragma once

#include "shrinkpath/performance/ranks.hpp"

namespace shrinkpath::detail {

/// Weights with which the rows whose state at a time t is known stand for all (Graf and others,
/// 1999).
///
/// A row that is censored before t has none. Any other has w / G, where G is Kaplan and Meier's
/// probability of not being censored before the earlier of its own time and t. Where they are tied,
/// an event comes before a censoring. So the weighted share of events is Kaplan and Meier's too.
class CensoringWeights {
  public:
    CensoringWeights(const Values& stop, const Values& is_censored, const Values& weights, double t)
        : by_time_(stop.min(t)),
          own_(weights),
          is_lost_((stop < t).select(is_censored, 0)),
          values_(weights.size()),
          beyond_(weights.size()) {
        double later = 0;
        for (Index at = weights.size() - 1; at >= 0; --at) {
            beyond_[at] = later;
            later += weights[by_time_.row(at)];
        }
        double uncensored = 1;
        for_each_time([&](Range tie, double lost, double beyond) {
            for (Index at = tie.begin; at < tie.end; ++at) {
                const Index i = by_time_.row(at);
                values_[i] = (1 - is_lost_[i]) * own_[i] / uncensored;
            }
            if (lost > 0) uncensored *= beyond / (beyond + lost);
        });
        if (uncensored == 0) values_.fill(not_a_number);
    }

    /// NaN if the last row is censored before t.
    const Values& values() const { return values_; }

    /// Adds to a statistic of these weights the influence that each row has through G. At a time
    /// with c censored and r later rows, the logarithm of the later weights rises by
    /// log(r + c) - log(r).
    Statistic with_estimation(Statistic statistic) const {
        Values& influence = statistic.influence;
        double of_later_rows = influence.sum(), while_at_risk = 0;
        for_each_time([&](Range tie, double lost, double beyond) {
            for (Index at = tie.begin; at < tie.end; ++at)
                of_later_rows -= influence[by_time_.row(at)];
            const double if_lost = lost > 0 ? of_later_rows / (beyond + lost) : 0;
            for (Index at = tie.begin; at < tie.end; ++at) {
                const Index i = by_time_.row(at);
                influence[i] += own_[i] * (while_at_risk + is_lost_[i] * if_lost);
            }
            if (lost > 0) while_at_risk += if_lost - of_later_rows / beyond;
        });
        return statistic;
    }

  private:
    /// Calls `visit` with the places of a time, and the weights censored then and ending later.
    template <class Visit>
    void for_each_time(const Visit& visit) const {
        by_time_.for_each_tie([&](Range tie) {
            double lost = 0;
            for (Index at = tie.begin; at < tie.end; ++at)
                lost += is_lost_[by_time_.row(at)] * own_[by_time_.row(at)];
            visit(tie, lost, beyond_[tie.end - 1]);
        });
    }

    Ranking by_time_;
    Values own_, is_lost_, values_;
    /// Per place in time: the weight of the later places.
    Values beyond_;
};

}  // namespace shrinkpath::detail
