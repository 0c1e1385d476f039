#pragma once

#include <optional>

#include "shrinkpath/loss/binomial.hpp"
#include "shrinkpath/loss/conditional_logistic.hpp"
#include "shrinkpath/loss/conditional_poisson.hpp"
#include "shrinkpath/loss/gamma.hpp"
#include "shrinkpath/loss/gaussian.hpp"
#include "shrinkpath/loss/poisson.hpp"
#include "shrinkpath/loss/tweedie.hpp"

namespace shrinkpath {

/// In the order of `detail::family_table`.
enum class Family { gaussian, binomial, conditional, poisson, gamma, tweedie, conditional_poisson };

namespace detail {

using SharedFamily = std::shared_ptr<const ResponseFamily>;

template <class Kind>
SharedFamily construct_family(std::optional<double> power) {
    if constexpr (std::is_constructible_v<Kind, std::optional<double>>) {
        return std::make_shared<Kind>(power);
    } else {
        auto family = std::make_shared<Kind>();
        require(!power, "power has no effect on a ", family->traits.keyword,
                " fit; it is read by the tweedie family");
        return family;
    }
}

constexpr SharedFamily (*family_table[])(std::optional<double>) = {
    construct_family<GaussianFamily>,
    construct_family<BinomialFamily>,
    construct_family<ConditionalLogisticFamily>,
    construct_family<PoissonFamily>,
    construct_family<GammaFamily>,
    construct_family<TweedieFamily>,
    construct_family<ConditionalPoissonFamily>,
};

constexpr int n_families = int(std::size(family_table));

inline SharedFamily make_family(Family kind, std::optional<double> power = {}) {
    require(int(kind) >= 0 && int(kind) < n_families, "there is no such family");
    return family_table[int(kind)](power);
}

/// The family that a call with or without strata means by `asked`.
inline Family family_for(Family asked, bool has_strata) {
    const FamilyTraits wanted = make_family(asked)->traits;
    require(has_strata || !wanted.is_stratified, "family cannot be ", wanted.name,
            " here; matched sets go to clogit_path");
    for (int k = 0; k < n_families; ++k) {
        const SharedFamily family = make_family(Family(k));
        if (family->traits.is_stratified != has_strata) continue;
        if (std::string(family->traits.keyword) == wanted.keyword) return Family(k);
    }
    fail("there is no conditional ", wanted.keyword, " model");
}

/// The default is the first in the table.
inline Family family_for(std::optional<Family> asked, bool has_strata) {
    if (asked) return family_for(*asked, has_strata);
    int k = 0;
    while (make_family(Family(k))->traits.is_stratified != has_strata) ++k;
    return Family(k);
}

inline Measure chosen_measure(std::optional<Measure> given, const ResponseFamily& family) {
    const std::vector<Measure>& measures = family.traits.measures;
    const Measure measure = given.value_or(measures[0]);
    if (std::count(measures.begin(), measures.end(), measure) > 0) return measure;
    std::string choices;
    for (Index k = 0; k < count_of(measures); ++k)
        choices += join(k == 0                       ? ""
                        : k + 1 < count_of(measures) ? ", "
                                                     : " or ",
                        name_of(measures[k]));
    fail("measure must be ", choices, " for this model, not ", name_of(measure));
}

}  // namespace detail

inline const char* name_of(Family family) { return detail::make_family(family)->traits.name; }

}  // namespace shrinkpath
