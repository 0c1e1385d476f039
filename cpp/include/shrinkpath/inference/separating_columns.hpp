#pragma once

#include "shrinkpath/inference/likelihood.hpp"

// Which columns to blame when an unpenalised fit has no finite solution.
namespace shrinkpath::detail {

/// Those of the sorted `columns` whose coefficient can run off by itself. This is exact, while
/// Newton's steps can leave such a column behind hundreds of others.
inline Indices separating_alone(Source& source, const Indices& columns, Context& context) {
    const Matrix sides = source.bounded_sides(columns, context);
    Indices found;
    for (Index c = 0; c < sides.rows(); ++c) {
        if ((sides(c, 0) > 0) != (sides(c, 1) > 0)) found.push_back(columns[c]);
    }
    return found;
}

/// The columns that separate `alone` and the `diverging` ones, which come fastest first. But once
/// a few columns predict every y perfectly, they drag all others along and are named alone.
inline Indices separating_columns(const Indices& alone, const Indices& diverging,
                                  const UnpenalisedFit& fit, Likelihood& likelihood) {
    // A separated fit ends with a mean loss of about 1e-10 above its limit.
    constexpr double perfect_loss = 1e-8;
    // Each further column costs a fit, and a longer list helps the reader no more than all do.
    constexpr Index most_joint_columns = 10;
    const auto probe = [&](const Indices& columns) {
        return likelihood.maximise(columns, likelihood.coordinates().start(), infinity);
    };
    const Indices all = merged(alone, sorted_unique(diverging));
    const auto is_perfect = [&](const UnpenalisedFit& some) {
        return some.point()->least_loss == 0 &&
               some.point()->loss <= perfect_loss * likelihood.set().loss_scale;
    };
    if (!is_perfect(fit)) return all;
    for (Index count = 0; count <= std::min(count_of(diverging), most_joint_columns); ++count) {
        const Indices few =
            merged(alone, sorted_unique({diverging.begin(), diverging.begin() + count}));
        if (few.empty() || !is_perfect(probe(few))) continue;
        Indices rest;
        std::set_difference(all.begin(), all.end(), few.begin(), few.end(),
                            std::back_inserter(rest));
        return !rest.empty() && probe(rest).separated() ? all : few;
    }
    return all;
}

}  // namespace shrinkpath::detail
