#pragma once

#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/results/fields.hpp"

namespace shrinkpath::detail {

/// v' a v, for a v that is 0 outside of the `used` entries.
inline double quadratic_form(const Matrix& a, const Vector& v, const Indices& used) {
    double sum = 0;
    for (const Index j : used) {
        for (const Index i : used) sum += v[i] * a(i, j) * v[j];
    }
    return sum;
}

inline Indices nonzeros_of(const Vector& values) {
    Indices found;
    for (Index j = 0; j < values.size(); ++j) {
        if (values[j] != 0) found.push_back(j);
    }
    return found;
}

/// The degrees of freedom of t for an estimate that nu units inform. Two units alone leave only one
/// difference: the estimate over the jackknife's error is then t(1) / root(2), which t(2) covers
/// 89.6% of the time and t(1.25) 94.4%. A little information from other units ends that, so the
/// discount does too, between 2 and 2.25.
inline double df_of_units(double nu) {
    constexpr double of_two = 1.25;
    return std::min(nu, of_two + 4 * std::max(nu - 2, 0.0));
}

/// Those of a fit's t and F. With the jackknife they follow the units that really inform an
/// estimate. H is the information, H_g a unit's part of it, and the intercept has the last place.
struct DegreesOfFreedom {
    /// Those of the residuals, or with the jackknife the number of units less one. They hold for
    /// everything if the other fields are empty, as they are where no unit has much leverage.
    double most = infinity;
    bool is_jackknife = false;
    /// From nu = (sum a_g)^2 / sum a_g^2, where a_g is the coefficient's entry of H^-1 H_g H^-1.
    Vector of_coefficients = {};
    /// Pustejovsky and Tipton's (2018) eta: of each coefficient's term, and of all the terms.
    Vector of_terms = {};
    double of_model = infinity;
    /// H^-1, and K = sum of H^-1 H_g H^-1 H_g H^-1.
    Matrix inverse_information = {}, squared_shares = {};

    SHRINKPATH_FIELDS(most, is_jackknife, of_coefficients, of_terms, of_model, inverse_information,
                      squared_shares)

    bool vary() const { return of_coefficients.size() > 0; }

    /// For a contrast c: the larger of its coefficients' `least` and those of c' H^-1 c / c' K c.
    double of_contrast(double least, double information_form, double shares_form) const {
        const double own = shares_form > 0 ? df_of_units(information_form / shares_form) : 0;
        return std::min(most, std::max(least, own));
    }

    double of_contrast(const Vector& weights) const {
        if (!vary()) return most;
        const Indices used = nonzeros_of(weights);
        double least = most;
        for (const Index j : used) least = std::min(least, of_coefficients[j]);
        return of_contrast(least, quadratic_form(inverse_information, weights, used),
                           quadratic_form(squared_shares, weights, used));
    }

    /// eta for a test of the `tested` coefficients, which may be all that were estimated.
    double of_test(const Indices& tested, bool is_whole_model) const {
        if (!vary() || tested.empty()) return most;
        if (tested.size() == 1) return of_coefficients[tested[0]];
        return is_whole_model ? of_model : gather(of_terms, tested).mean();
    }
};

}  // namespace shrinkpath::detail
