#pragma once

#include "shrinkpath/matrices/design.hpp"
#include "shrinkpath/matrices/row_curvature.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// What a model from rows is made of: H = Z' W Z. Column j of Z is (x_j - center[j]) * scale[j],
/// and the last one is the intercept's.
struct WeightedRows {
    std::shared_ptr<const Design> design;
    std::shared_ptr<RowCurvature> curvature;
    Vector center, scale;
};

/// No p by p matrix is formed.
std::unique_ptr<Quadratic> make_row_model(WeightedRows rows);

}  // namespace shrinkpath::detail
