#pragma once

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

using Codes = std::vector<std::int32_t>;

/// Labels as 0, 1, ... in their sorted order.
struct CodedLabels {
    Codes codes;
    std::vector<std::int64_t> labels;
};

inline CodedLabels code_labels(const LabelsRef& labels) {
    CodedLabels coded{Codes(labels.size()), {}};
    if (labels.size() == 0) return coded;
    const std::uint64_t least = labels.minCoeff(), span = std::uint64_t(labels.maxCoeff()) - least;
    if (span <= 4 * std::uint64_t(labels.size())) {
        Codes code(span + 1, -1);
        for (const std::int64_t label : labels) code[label - least] = 0;
        for (std::uint64_t at = 0; at <= span; ++at) {
            if (code[at] < 0) continue;
            code[at] = std::int32_t(coded.labels.size());
            coded.labels.push_back(std::int64_t(least + at));
        }
        for (Index i = 0; i < labels.size(); ++i) coded.codes[i] = code[labels[i] - least];
        return coded;
    }
    auto& sorted = coded.labels;
    sorted.assign(labels.begin(), labels.end());
    std::sort(sorted.begin(), sorted.end());
    sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
    for (Index i = 0; i < labels.size(); ++i) {
        coded.codes[i] = std::int32_t(std::lower_bound(sorted.begin(), sorted.end(), labels[i]) -
                                      sorted.begin());
    }
    return coded;
}

/// The items of each code, in order: those of code k are items[start[k]] to items[start[k + 1]].
struct Buckets {
    Indices items, start;

    Buckets(const Codes& codes, Index n_codes) : items(codes.size()), start(n_codes + 2, 0) {
        for (const std::int32_t code : codes) ++start[code + 2];
        std::partial_sum(start.begin(), start.end(), start.begin());
        for (Index i = 0; i < count_of(codes); ++i) items[start[codes[i] + 1]++] = i;
        start.pop_back();
    }

    Index count() const { return count_of(start) - 1; }
    Indices operator[](Index k) const {
        return {items.begin() + start[k], items.begin() + start[k + 1]};
    }
};

/// A hash whose values are the same on every platform (SplitMix64's published constants).
inline std::uint64_t scramble(std::uint64_t bits) {
    bits += 0x9e3779b97f4a7c15u;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9u;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebu;
    return bits ^ (bits >> 31);
}

/// The folds of the items at `positions`. Each run of `n_folds` positions is a shuffle of the
/// folds that depends only on the seed and the run, so that chunking cannot change it.
inline Codes deal_folds(Range positions, Index n_folds, std::uint64_t seed) {
    Codes folds(positions.size()), deck(n_folds);
    const std::uint64_t key = scramble(seed);
    for (Index run = positions.begin / n_folds; run * n_folds < positions.end; ++run) {
        const std::uint64_t state = scramble(key ^ std::uint64_t(run));
        for (Index k = 0; k < n_folds; ++k) {
            const std::uint64_t other = (scramble(state + k) >> 32) * std::uint64_t(k + 1) >> 32;
            deck[k] = deck[other];
            deck[other] = std::int32_t(k);
        }
        const Index end = std::min((run + 1) * n_folds, positions.end);
        for (Index at = std::max(run * n_folds, positions.begin); at < end; ++at) {
            folds[at - positions.begin] = deck[at - run * n_folds];
        }
    }
    return folds;
}

/// Deals the rarest class first, so that it is spread as evenly as can be. With more than two
/// classes, each starts a new shuffle of the folds, so that every class is spread evenly.
inline Codes deal_by_class(const VectorRef& y, Index n_folds, std::uint64_t seed) {
    const auto predictor_of = [&](Index i) { return Index(std::ceil(y[i] - 0.5)); };
    Indices next(std::max<Index>(2, Index(y.maxCoeff()) + 1));
    for (Index i = 0; i < y.size(); ++i) ++next[predictor_of(i)];
    Indices order = first_indices(count_of(next));
    std::sort(order.begin(), order.end(),
              [&](Index a, Index b) { return std::pair(next[a], b) < std::pair(next[b], a); });
    Index end = 0;
    for (const Index k : order)
        end += round_up(std::exchange(next[k], end), next.size() > 2 ? n_folds : 1);
    const Codes dealt = deal_folds({0, end}, n_folds, seed);
    Codes folds(y.size());
    for (Index i = 0; i < y.size(); ++i) folds[i] = dealt[next[predictor_of(i)]++];
    return folds;
}

}  // namespace shrinkpath::detail
