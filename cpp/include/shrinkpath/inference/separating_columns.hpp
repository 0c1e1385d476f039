#pragma once

#include "shrinkpath/inference/likelihood.hpp"

// Which columns to blame when an unpenalised fit has no finite solution.
namespace shrinkpath::detail {

/// For each of all the columns, 1 or -1 if it is among the sorted `columns` and its coefficient can
/// run off by itself to that side, and otherwise 0. This is exact, while Newton's steps can leave
/// such a column behind hundreds of others.
inline Vector sides_of_separation(Source& source, const Indices& columns, Index n_columns,
                                  Context& context) {
    const Matrix bounded = source.bounded_sides(columns, context);
    Vector sides = Vector::Zero(n_columns);
    for (Index c = 0; c < bounded.rows(); ++c)
        sides[columns[c]] = int(bounded(c, 1) > 0) - int(bounded(c, 0) > 0);
    return sides;
}

/// The columns that separate `alone` and the `diverging` ones, which come fastest first. But once
/// a few columns predict every y perfectly, they drag all others along and are named alone.
inline Indices separating_columns(const Indices& alone, const Indices& diverging,
                                  const UnpenalisedFit& fit, Likelihood& likelihood) {
    // Each further column costs a fit, and a longer list helps the reader no more than all do.
    constexpr Index most_joint_columns = 10;
    const auto probe = [&](const Indices& columns) {
        return likelihood.maximise(columns, likelihood.coordinates().start(), infinity);
    };
    const Indices all = merged(alone, sorted_unique(diverging));
    if (!likelihood.is_perfect(*fit.point())) return all;
    for (Index count = 0; count <= std::min(count_of(diverging), most_joint_columns); ++count) {
        const Indices few =
            merged(alone, sorted_unique({diverging.begin(), diverging.begin() + count}));
        if (few.empty() || !likelihood.is_perfect(*probe(few).point())) continue;
        Indices rest;
        std::set_difference(all.begin(), all.end(), few.begin(), few.end(),
                            std::back_inserter(rest));
        return !rest.empty() && probe(rest).separated() ? all : few;
    }
    return all;
}

}  // namespace shrinkpath::detail
