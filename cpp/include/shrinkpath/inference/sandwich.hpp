#pragma once

#include "shrinkpath/sources/source.hpp"

namespace shrinkpath::detail {

/// The sandwich covariance, as the one-step jackknife (MacKinnon, Nielsen and Webb, 2023).
struct SandwichParts {
    /// The covariance is R' products R.
    Matrix products;
    /// Columns v for which R' v cannot be estimated without some one unit.
    Matrix lost;
    double n_units = 0;
    Leverages leverages = {};
};

/// A coefficient rests on one unit if a lost direction is more than this share of its standard
/// error.
constexpr double least_fragile_part = 1e-3;

SandwichParts find_sandwich(Source& source, const PackedPoints& point, InfluenceWanted wanted,
                            Context& context);

}  // namespace shrinkpath::detail
