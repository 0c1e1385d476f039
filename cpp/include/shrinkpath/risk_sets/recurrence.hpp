#pragma once

#include "shrinkpath/risk_sets/survival.hpp"

// Start-stop rows carry no ids, so only their times show that a person goes on after an event.
namespace shrinkpath::detail {

/// The events whose next row starts when they happen, as in rows that are sorted by person.
inline Index count_continued_in_order(const TableRef& response) {
    constexpr double rounding = 1e-8;
    Index count = 0;
    for (Index i = 0; i + 1 < response.rows(); ++i) {
        const double stop = response(i, stop_column), length = stop - response(i, start_column);
        count += response(i, event_column) != 0 &&
                 std::abs(response(i + 1, start_column) - stop) <= rounding * length;
    }
    return count;
}

/// The events at whose time some row starts. A row that is censored then may go on too, so a time
/// counts only if it has s > 0 more starts than censored rows.
///
/// On a coarse scale, such as age in years, people also enter late just when others have events.
/// So the count is 0 unless no one enters late, or s is nearer to the number of events e than
/// chance allows. For independent counts, (s - e)^2 / (s + e) has a mean of at least 1, and where
/// it is 1 the variance is 2 - 2 / (s + e).
inline Index count_continued_in_any_order(const TableRef& response) {
    constexpr double standard_deviations = 3;
    const double origin = response.col(start_column).minCoeff();
    std::vector<double> starts, events, censored;
    for (const double start : response.col(start_column)) {
        if (start > origin) starts.push_back(start);
    }
    if (starts.empty()) return 0;
    for (Index i = 0; i < response.rows(); ++i)
        (response(i, event_column) != 0 ? events : censored).push_back(response(i, stop_column));
    for (std::vector<double>* times : {&starts, &events, &censored}) {
        std::sort(times->begin(), times->end(), std::greater<>());
    }
    const TimeRounding rounding(events);
    const auto earliest = [](const std::vector<double>& times) {
        return times.empty() ? infinity : times.back();
    };
    const auto take = [&](std::vector<double>& times, double time) {
        double taken = 0;
        for (; earliest(times) <= time + rounding.at(time); times.pop_back()) ++taken;
        return taken;
    };
    take(starts, origin);
    double count = 0, nearness = 0, variance = 0;
    bool has_late_entry = false;
    while (!starts.empty() || !events.empty()) {
        const double time = std::min({earliest(starts), earliest(events), earliest(censored)});
        const double n_starts = take(starts, time), e = take(events, time),
                     s = std::max(n_starts - take(censored, time), 0.0);
        if (s + e == 0) continue;
        if (s > 0) count += std::min(e, n_starts);
        has_late_entry |= s > e;
        nearness += 1 - square(s - e) / (s + e);
        variance += 2 - 2 / (s + e);
    }
    const bool may_be_chance =
        has_late_entry && nearness <= standard_deviations * std::sqrt(variance);
    return may_be_chance ? 0 : Index(count);
}

/// The events after which their person's rows seem to go on.
inline Index count_continued_events(const TableRef& response) {
    if (!has_starts(response)) return 0;
    return std::max(count_continued_in_order(response), count_continued_in_any_order(response));
}

}  // namespace shrinkpath::detail
