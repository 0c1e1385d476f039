#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/data/design.hpp"

namespace shrinkpath::detail {

/// Points on the caller's scale: coefficients on the sorted `columns`, columns by points.
struct PackedPoints {
    Indices columns;
    Matrix coef;
    Vector intercept;
};

/// Calls `visit(rows, eta)` for blocks of `rows`; eta, rows by points, has no offset.
template <class Visitor>
void for_each_prediction(const Design& design, const PackedPoints& points, Range rows,
                         Context& context, const Visitor& visit) {
    const auto block = design.block(points.columns);
    const Index step = std::min(design.block_rows(), 64 + 2000000 / points.coef.cols());
    Matrix eta;
    for (Index begin = rows.begin; begin < rows.end; begin += step) {
        context.checkpoint();
        const Range part{begin, std::min(begin + step, rows.end)};
        eta = points.intercept.transpose().replicate(part.size(), 1);
        block->load(part);
        block->add_times(points.coef, eta.data());
        visit(part, eta);
    }
}

}  // namespace shrinkpath::detail
