#pragma once

#include <algorithm>
#include <numeric>

#include "shrinkpath/absorbing/factors.hpp"
#include "shrinkpath/core/body.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY Factors::Factors(const FactorLabels& labels, Indices& order) {
    std::vector<Codes> codes;
    Indices sizes;
    for (const Labels& own : labels) {
        CodedLabels coded = code_labels(own);
        codes.push_back(std::move(coded.codes));
        sizes.push_back(count_of(coded.labels));
    }
    order = first_indices(labels[0].size());
    arrange(std::move(codes), sizes, order);
}

/// `codes` count from 0 in each factor, and are in the caller's order of the factors.
SHRINKPATH_BODY void Factors::arrange(std::vector<Codes> codes, const Indices& sizes,
                                      Indices& order) {
    const Index largest = std::max_element(sizes.begin(), sizes.end()) - sizes.begin();
    places = first_indices(count_of(codes));
    std::rotate(places.begin() + largest, places.begin() + largest + 1, places.end());
    first = {0};
    for (const Index place : places) first.push_back(first.back() + sizes[place]);

    start.assign(sizes[largest] + 1, 0);
    for (const std::int32_t code : codes[largest]) ++start[code + 1];
    std::partial_sum(start.begin(), start.end(), start.begin());
    if (!std::is_sorted(codes[largest].begin(), codes[largest].end())) {
        const Indices moves = Buckets(codes[largest], sizes[largest]).items;
        const auto move = [&](auto& values) {
            auto moved = values;
            for (Index i = 0; i < n_rows(); ++i) moved[i] = values[moves[i]];
            values = std::move(moved);
        };
        is_every_index(order, n_rows()) ? void(order = moves) : move(order);
        for (Index f = 0; f + 1 < count_of(places); ++f) move(codes[places[f]]);
        for (Index k = 0; k < sizes[largest]; ++k)
            std::fill_n(&codes[largest][start[k]], start[k + 1] - start[k], std::int32_t(k));
    }
    levels.clear();
    for (const Index place : places) {
        const std::int32_t shift = std::int32_t(first[count()]);
        for (std::int32_t& code : levels.emplace_back(std::move(codes[place]))) code += shift;
    }
}

SHRINKPATH_BODY void Factors::keep_weighted(const Vector& weights, Indices& order) {
    const auto compact = [&](auto& values) {
        Index n = 0;
        for (Index i = 0; i < weights.size(); ++i) {
            if (weights[i] > 0) values[n++] = values[i];
        }
        values.resize(n);
    };
    compact(order);
    std::vector<Codes> codes(count());
    Indices sizes(count());
    Codes renumbered(first.back(), 0);
    for (Index f = 0; f < count(); ++f) {
        Codes& own = codes[places[f]] = std::move(levels[f]);
        compact(own);
        for (const std::int32_t level : own) renumbered[level] = 1;
        for (Index level = first[f]; level < first[f + 1]; ++level)
            sizes[places[f]] += std::exchange(renumbered[level], std::int32_t(sizes[places[f]]));
        for (std::int32_t& level : own) level = renumbered[level];
    }
    arrange(std::move(codes), sizes, order);
}

SHRINKPATH_BODY Vector Factors::sums(const double* values, Index n_factors) const {
    Vector totals = Vector::Zero(first[n_factors]);
    for (Index f = 0; f < n_factors; ++f) {
        const std::int32_t* level = levels[f].data();
        for (Index i = 0, n = n_rows(); i < n; ++i) totals[level[i]] += values ? values[i] : 1;
    }
    return totals;
}

SHRINKPATH_BODY void Factors::add_crossed(const Vector& a, double* values) const {
    for (Index f = 0; f < n_crossed(); ++f) {
        const std::int32_t* level = levels[f].data();
        for (Index i = 0, n = n_rows(); i < n; ++i) values[i] += a[level[i]];
    }
}

/// Each level keeps the exclusive or of its rows' numbers, which names the last one that is left.
/// So a chain that unravels row by row takes linear time.
SHRINKPATH_BODY Index Factors::drop_singletons(Vector& weights) const {
    Indices sizes(first.back(), 0), rows = sizes, waiting;
    for (const Codes& own : levels) {
        for (Index i = 0; i < weights.size(); ++i) {
            if (weights[i] > 0) ++sizes[own[i]], rows[own[i]] ^= i;
        }
    }
    for (Index level = 0; level < first.back(); ++level) {
        if (sizes[level] == 1) waiting.push_back(level);
    }
    Index n_dropped = 0;
    for (Index next = 0; next < count_of(waiting); ++next) {
        if (sizes[waiting[next]] != 1) continue;
        const Index i = rows[waiting[next]];
        weights[i] = 0;
        ++n_dropped;
        for (const Codes& own : levels) {
            rows[own[i]] ^= i;
            if (--sizes[own[i]] == 1) waiting.push_back(own[i]);
        }
    }
    return n_dropped;
}

SHRINKPATH_BODY Index Factors::drop_levels_of_zeros(const double* y, Vector& weights) const {
    const Vector counts = weights.cwiseProduct(Eigen::Map<const Vector>(y, weights.size()));
    const Vector totals = sums(counts.data(), count());
    Index n_dropped = 0;
    for (const Codes& own : levels) {
        for (Index i = 0; i < weights.size(); ++i) {
            if (totals[own[i]] == 0) n_dropped += std::exchange(weights[i], 0) > 0;
        }
    }
    return n_dropped;
}

/// Of the levels of factors f and g, which a row connects.
SHRINKPATH_BODY Index Factors::count_connected_sets(Index f, Index g) const {
    Codes parent(first.back());
    std::iota(parent.begin(), parent.end(), 0);
    const auto root_of = [&](std::int32_t level) {
        while (parent[level] != level) level = parent[level] = parent[parent[level]];
        return level;
    };
    Index n_sets = first[f + 1] - first[f] + first[g + 1] - first[g];
    for (Index i = 0; i < n_rows(); ++i) {
        const std::int32_t a = root_of(levels[f][i]), b = root_of(levels[g][i]);
        if (a == b) continue;
        parent[std::max(a, b)] = std::min(a, b);
        --n_sets;
    }
    return n_sets;
}

/// The dummies of two factors share one direction for each connected set (Abowd, Creecy and
/// Kramarz, 2002). Each further factor shares at least as many with the larger ones as it does
/// with any one of them.
SHRINKPATH_BODY Index Factors::rank() const {
    Indices by_size = first_indices(count());
    std::stable_sort(by_size.begin(), by_size.end(), [&](Index f, Index g) {
        return first[f + 1] - first[f] > first[g + 1] - first[g];
    });
    Index found = first.back();
    for (Index later = 1; later < count(); ++later) {
        Index shared = 0;
        for (Index earlier = 0; earlier < later; ++earlier)
            shared = std::max(shared, count_connected_sets(by_size[earlier], by_size[later]));
        found -= shared;
    }
    return found;
}

SHRINKPATH_BODY Vector Factors::shares_left(const Vector& d, const double* copies,
                                            const Codes* units) const {
    constexpr std::int32_t unseen = -1, several = -2;
    Vector inverses = sums(d.data(), count()).cwiseMax(tiny).cwiseInverse();
    Vector shares = Vector::Ones(d.size());
    Codes unit_of(first.back(), unseen);
    for (Index f = 0; f < count(); ++f) {
        const Codes& own = levels[f];
        for (Index i = 0; units && i < d.size(); ++i) {
            std::int32_t& unit = unit_of[own[i]];
            unit = unit == unseen || unit == (*units)[i] ? (*units)[i] : several;
        }
        for (Index level = first[f]; level < first[f + 1]; ++level) {
            if (unit_of[level] >= 0) inverses[level] = 0;
        }
        for (Index i = 0; i < d.size(); ++i)
            shares[i] *= 1 - (copies ? d[i] / std::max(copies[i], 1.0) : d[i]) * inverses[own[i]];
    }
    return shares;
}

}  // namespace shrinkpath::detail
