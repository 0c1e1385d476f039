#pragma once

#include "shrinkpath/model/matched_data.hpp"

// Which columns to blame when an unpenalised conditional fit has no finite solution.
namespace shrinkpath::detail {

inline void run_to_end(UnpenalisedFit& fit, const Loss& loss, Context& context) {
    const Evaluator evaluate = loss.evaluator();
    while (!fit.done()) fit.accept(evaluate(fit.request(), context));
}

/// Those of the sorted `columns` in which no case is below a control of its stratum, or none is
/// above one. This is exact, while Newton's steps can leave such a column behind hundreds of
/// others.
inline Indices separating_alone(const MatchedData& data, const Indices& columns, Context& context) {
    const Design& design = *data.rows().design;
    Indices found;
    Vector values(design.rows());
    for (const Index j : columns) {
        context.checkpoint();
        const ColumnEntries column = design.column(j, values.data());
        if (column.rows) values.setZero();
        for (Index e = 0; e < column.count; ++e)
            values[column.rows ? column.rows[e] : e] = column.values[e];
        bool case_above = false, case_below = false;
        for (Index k = 0; k < data.strata().count() && !(case_above && case_below); ++k) {
            double least[2] = {infinity, infinity}, most[2] = {-infinity, -infinity};
            for (Index i = data.strata().start[k]; i < data.strata().start[k + 1]; ++i) {
                const int is_case = data.y()[i] == 1;
                least[is_case] = std::min(least[is_case], values[i]);
                most[is_case] = std::max(most[is_case], values[i]);
            }
            case_above |= most[1] > least[0];
            case_below |= least[1] < most[0];
        }
        if (case_above != case_below) found.push_back(j);
    }
    return found;
}

/// The columns that separate `alone` and the `diverging` ones, which come fastest first. But once
/// a few columns predict every stratum perfectly, they drag all others along and are named alone.
inline Indices separating_columns(const Indices& alone, const Indices& diverging,
                                  const UnpenalisedFit& fit, const Loss& loss,
                                  const Coordinates& coordinates, Context& context) {
    // A separated fit ends with a mean loss of about 1e-10 above its limit.
    constexpr double perfect_loss = 1e-8;
    // Each further column costs a fit, and a longer list helps the reader no more than all do.
    constexpr Index most_joint_columns = 10;
    const auto probe = [&](const Indices& columns) {
        UnpenalisedFit part(loss, coordinates, columns, coordinates.start(), infinity);
        run_to_end(part, loss, context);
        return part;
    };
    const Indices all = merged(alone, sorted_unique(diverging));
    if (fit.point()->loss > perfect_loss) return all;
    for (Index count = 0; count <= std::min(count_of(diverging), most_joint_columns); ++count) {
        const Indices few =
            merged(alone, sorted_unique({diverging.begin(), diverging.begin() + count}));
        if (few.empty() || probe(few).point()->loss > perfect_loss) continue;
        Indices rest;
        std::set_difference(all.begin(), all.end(), few.begin(), few.end(),
                            std::back_inserter(rest));
        return !rest.empty() && probe(rest).separated() ? all : few;
    }
    return all;
}

}  // namespace shrinkpath::detail
