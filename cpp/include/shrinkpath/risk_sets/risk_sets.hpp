#pragma once

#include "shrinkpath/risk_sets/survival.hpp"

namespace shrinkpath::detail {

/// Who is at risk at each time of an event. The times of all strata are numbered one after another.
///
/// A sum over each risk set is a running sum. One that subtracted the rows that leave would lose
/// its digits where their terms dwarf the rest. So late entry uses a disjoint sparse table. A row's
/// interval of event times is split at the index that is divisible by the highest power of two, and
/// each half joins a running sum toward that index, which only adds. That takes O(n + T log T) for
/// T times.
///
/// In Fine and Gray's model, a row with a competing event at T stays in each later risk set t, with
/// the weight G(t) / G(T). G is the probability of not being censored before a time. That weight is
/// a factor of the row times one of the time, so those rows are one more running sum, which goes
/// forward (Kawaguchi and others, 2021).
class RiskSets {
  public:
    RiskSets(const TableRef& response, Ties its_ties);

    const Ties ties;
    /// The times, and where those of each stratum start.
    Vector times;
    Indices first_time{0};
    /// Per row: the times at which it is at risk and has no event, and that of its event or -1.
    std::vector<Range> survived;
    Indices event_time;
    /// The rows that end in an event.
    Indices events;
    /// Per row: its stratum, and its start and stop, with those that differ by rounding made equal.
    Codes stratum;
    Vector start, stop;
    /// Only with a cause: G at each time; and for each row 1 / G(T) if it stays, and otherwise 0.
    Vector uncensored, stay_factor;

    bool has_competitors() const { return stay_factor.size() > 0; }
    /// The times after its competing event at which a row stays at risk.
    Range stayed(Index i) const {
        const bool stays = has_competitors() && stay_factor[i] > 0;
        return {survived[i].end, stays ? first_time[stratum[i] + 1] : survived[i].end};
    }

    Index n_rows() const { return count_of(survived); }
    Index n_times() const { return times.size(); }
    Index n_strata() const { return count_of(first_time) - 1; }
    Range times_of(Index k) const { return {first_time[k], first_time[k + 1]}; }

    /// At each time, a number for the rows that survive it and one for those that have their event.
    template <class Number>
    struct ByTime {
        std::vector<Number> survivors, failures, table;
    };

    /// Sums `value_of(e)` over the risk sets, for the `count` given `rows`. Null means all.
    template <class Number, class Values>
    void sum_by_time(const std::int32_t* rows, Index count, const Values& value_of,
                     ByTime<Number>& sums) const {
        std::vector<Number>& table = sums.table;
        table.assign(table_size_, Number());
        for (Index e = 0; e < count; ++e) {
            const Index i = rows ? rows[e] : e;
            const Number value = value_of(e);
            table[slot_[i]] += value;
            if (levels_.empty()) continue;
            table[late_slots_[i].first] += value;
            table[late_slots_[i].second] += value;
        }
        const Index n = n_times();
        sums.survivors.resize(n);
        sums.failures.assign(table.begin(), table.begin() + n);
        for (Index k = 0; k < n_strata(); ++k) {
            Number run{};
            for (Index t = first_time[k + 1] - 1; t >= first_time[k]; --t) {
                sums.survivors[t] = run += table[n + t];
                run += table[t];
            }
        }
        for (Index t = 0; !levels_.empty() && t < n; ++t)
            sums.failures[t] += table[late_failures() + t];
        for_each_block([&](Index place, Range block, bool is_left) {
            Number run{};
            for (Index s = 0; s < block.size(); ++s) {
                const Index t = is_left ? block.begin + s : block.end - 1 - s;
                sums.survivors[t] += run += table[place + t];
            }
        });
        if (!has_competitors()) return;
        for (Index e = 0; e < count; ++e) {
            const Index i = rows ? rows[e] : e;
            table[stay_slot_[i]] += value_of(e) * stay_factor[i];
        }
        for (Index k = 0; k < n_strata(); ++k) {
            Number run{};
            for (Index t = first_time[k]; t < first_time[k + 1]; ++t)
                sums.survivors[t] += (run += table[first_stay() + t]) * uncensored[t];
        }
    }

    /// The transpose: calls `use(i, sum)` with the sum of the `terms` at each row's times.
    template <class Number, class Use>
    void sum_by_row(ByTime<Number>& terms, const Use& use) const {
        std::vector<Number>& table = terms.table;
        table.resize(table_size_);
        const Index n = n_times();
        std::fill_n(table.begin() + 2 * n, n_blanks, Number());
        for (Index k = 0; k < n_strata(); ++k) {
            Number run{};
            for (Index t = first_time[k]; t < first_time[k + 1]; ++t) {
                (table[t] = run) += terms.failures[t];
                table[n + t] = run += terms.survivors[t];
            }
        }
        if (!levels_.empty())
            std::copy_n(terms.failures.begin(), n, table.begin() + late_failures());
        for_each_block([&](Index place, Range block, bool is_left) {
            Number run{};
            for (Index s = 0; s < block.size(); ++s) {
                const Index t = is_left ? block.end - 1 - s : block.begin + s;
                table[place + t] = run += terms.survivors[t];
            }
        });
        for (Index k = 0; has_competitors() && k < n_strata(); ++k) {
            Number run{};
            for (Index t = first_time[k + 1] - 1; t >= first_time[k]; --t)
                table[first_stay() + t] = run += terms.survivors[t] * uncensored[t];
        }
        for (Index i = 0; has_competitors() && i < n_rows(); ++i) {
            Number sum = table[slot_[i]];
            use(i, sum += table[stay_slot_[i]] * stay_factor[i]);
        }
        for (Index i = 0; !has_competitors() && i < n_rows(); ++i) {
            Number sum = table[slot_[i]];
            if (!levels_.empty())
                (sum += table[late_slots_[i].first]) += table[late_slots_[i].second];
            use(i, sum);
        }
    }

  private:
    /// Rows that have no use for a slot take turns on these, so that none waits for the last.
    static constexpr Index n_blanks = 8;

    /// A table has a slot for each time and each of these: the failures and the censored rows among
    /// those at risk from their stratum's first time; then, after the blanks, the late failures,
    /// and each of the `levels_`.
    Index late_failures() const { return 2 * n_times() + n_blanks; }
    /// With a cause no one enters late, and those slots are for the rows that stay from each time.
    Index first_stay() const { return late_failures(); }

    /// Level l cuts the times into blocks of 2^l, which lie left and right of a cut by turns.
    template <class Visitor>
    void for_each_block(const Visitor& visit) const {
        for (Index l = 0; l < count_of(levels_); ++l) {
            const Index size = Index(1) << levels_[l],
                        place = late_failures() + (l + 1) * n_times();
            for (Index t = 0; t < n_times(); t += size)
                visit(place, Range{t, std::min(t + size, n_times())}, (t & size) == 0);
        }
    }

    void merge_rounded_times(const TableRef& response);
    void find_times(const TableRef& response);
    void assign_slots();
    void keep_competitors(const TableRef& response);

    Indices slot_, stay_slot_, levels_;
    std::vector<std::pair<Index, Index>> late_slots_;
    Index table_size_ = 0;
};

/// Harrell's count: the weight of the pairs in which the row with the event has the higher `eta`
/// than one that survives it, with ties as half. A row that stays after a competing event has its
/// weight in that risk set. Null weights are 1. Each pair is also added to both its rows in any
/// `by_row`.
double count_concordant(const RiskSets& sets, const double* eta, const double* weights,
                        double* by_row = nullptr);

}  // namespace shrinkpath::detail
