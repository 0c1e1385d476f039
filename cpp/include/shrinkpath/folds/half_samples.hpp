#pragma once

#include "shrinkpath/folds/resampling.hpp"

namespace shrinkpath::detail {

/// Puts each unit into half 0 or 1 at random, so that each class is divided evenly. `classes` has a
/// 0 or 1 for each unit.
inline Codes halve(const Codes& classes, std::uint64_t seed) {
    Indices order = first_indices(count_of(classes));
    for (Index k = 1; k < count_of(order); ++k)
        std::swap(order[k], order[scramble(seed + std::uint64_t(k)) % std::uint64_t(k + 1)]);
    Codes halves(classes.size());
    // The odd ones out of the two classes go to different halves.
    std::int32_t next[2] = {0, 1};
    for (const Index unit : order) halves[unit] = next[classes[unit]] ^= 1;
    return halves;
}

/// The complementary pairs with the numbers `pairs`: each half is trained on, and the other is its
/// test set. A unit's cell, which is written to `cells`, has a bit for each pair.
inline Resampling half_samples(const Codes& classes, Range pairs, std::uint64_t seed,
                               Codes& cells) {
    Labels bits = Labels::Zero(count_of(classes));
    for (Index b = 0; b < pairs.size(); ++b) {
        const Codes halves =
            halve(classes, scramble(scramble(seed) ^ std::uint64_t(pairs.begin + b)));
        for (Index unit = 0; unit < bits.size(); ++unit) bits[unit] |= halves[unit] << b;
    }
    CodedLabels coded = code_labels(bits);
    cells = std::move(coded.codes);
    Resampling result{count_of(coded.labels), {}, {}, false};
    for (Index half = 0; half < 2 * pairs.size(); ++half) {
        CellSet own, other;
        for (const std::int64_t cell : coded.labels) {
            own.counts.push_back((cell >> (half / 2) & 1) == half % 2);
            other.counts.push_back(1 - own.counts.back());
        }
        result.train.push_back(std::move(own));
        result.test.push_back(std::move(other));
    }
    return result;
}

}  // namespace shrinkpath::detail
