#pragma once

#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// What the weights of some rows look like, from which their type is inferred.
struct WeightFacts {
    /// Whether some weight is neither 0 nor 1, and whether some is not whole.
    bool has_weights = false, has_fraction = false;
    /// Whether some y is not whole, and whether some y times its weight is not.
    bool has_fraction_in_y = false, has_fraction_in_total = false;
    /// Of the positive weights.
    double sum_of_logs = 0;

    WeightFacts& operator+=(const WeightFacts& other) {
        has_weights |= other.has_weights;
        has_fraction |= other.has_fraction;
        has_fraction_in_y |= other.has_fraction_in_y;
        has_fraction_in_total |= other.has_fraction_in_total;
        sum_of_logs += other.sum_of_logs;
        return *this;
    }
};

/// A rate may have been stored in single precision, or written with six digits.
constexpr double rounding_of_a_rate = 1e-5;

/// Whether a value is whole, but for this share of it.
inline bool is_whole(double value, double share) {
    constexpr double always_whole = 4e15;
    const double size = std::abs(value);
    return !(size < always_whole) ||
           std::abs(size - double(std::int64_t(size + 0.5))) <= share * size;
}

inline WeightFacts describe_weights(const VectorRef& weights, const VectorRef& y) {
    constexpr double rounding = 4 * epsilon;
    // One logarithm serves a whole run of weights.
    constexpr double largest_product = 1e100;
    WeightFacts facts;
    double running = 1;
    for (Index i = 0; i < weights.size(); ++i) {
        const double weight = weights[i];
        if (weight == 0) continue;
        facts.has_weights |= weight != 1;
        facts.has_fraction = facts.has_fraction || !is_whole(weight, rounding);
        facts.has_fraction_in_y = facts.has_fraction_in_y || !is_whole(y[i], rounding);
        facts.has_fraction_in_total =
            facts.has_fraction_in_total || !is_whole(y[i] * weight, rounding_of_a_rate);
        running *= weight;
        if (running > largest_product || running < 1 / largest_product)
            facts.sum_of_logs += std::log(std::exchange(running, 1.0));
    }
    facts.sum_of_logs += std::log(running);
    return facts;
}

}  // namespace shrinkpath::detail
