#pragma once

#include "shrinkpath/results/degrees_of_freedom.hpp"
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

    /// Units that the sums leave out count as if they informed all directions alike.
    double rest_per_direction() const { return leverages.rest / square(double(products.rows())); }

    /// q (q + 1) / sum of tr(B B) + (tr B)^2, for a set of q directions that was asked for.
    double units_of_set(Index s, Index q) const {
        if (leverages.n_influential == 0 || s >= leverages.concentration.size() || q == 0)
            return n_units;
        return 1 / (leverages.concentration[s] / double(q * (q + 1)) + rest_per_direction());
    }

    /// Those of t, or the eta of F.
    double df_of_set(Index s, Index q) const {
        const double nu = units_of_set(s, q);
        return std::min(n_units - 1, q == 1 ? df_of_units(nu) : nu);
    }
};

/// A coefficient rests on one unit if a lost direction is more than this share of its standard
/// error.
constexpr double least_fragile_part = 1e-3;

SandwichParts find_sandwich(Source& source, const PackedPoints& point, InfluenceWanted wanted,
                            Context& context);

}  // namespace shrinkpath::detail
