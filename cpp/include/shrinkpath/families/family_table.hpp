#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "shrinkpath/families/measure.hpp"
#include "shrinkpath/risk_sets/survival.hpp"

namespace shrinkpath {

/// In the order of the table in family_table.ipp.
enum class Family {
    gaussian,
    binomial,
    conditional,
    poisson,
    gamma,
    tweedie,
    conditional_poisson,
    cox,
    cox_breslow,
    cox_of_copies,
    multinomial,
    absorbed_gaussian,
    absorbed_poisson,
    negative_binomial,
    multigaussian
};

/// What the caller gave of a family's parameters, by the names in its `FamilyTraits`.
using FamilyParameters = std::map<std::string, double>;

namespace detail {

/// From the options of a call, where the Tweedie power also has a field of its own.
template <class Options>
FamilyParameters parameters_in(const Options& options) {
    FamilyParameters given = options.family_parameters;
    if (options.power) given["power"] = *options.power;
    return given;
}

class ResponseFamily;
using SharedFamily = std::shared_ptr<const ResponseFamily>;

int count_families();

/// The one value that stands for a family everywhere in the library.
SharedFamily make_family(Family kind, const FamilyParameters& parameters = {});

/// The same family, with this `value` of the parameter that it estimates.
SharedFamily with_parameter(const ResponseFamily& family, double value);

/// The linear model, or one with an intercept per stratum whose response is y and a weight.
SharedFamily make_least_squares(bool within_strata = false);

/// The family that a call with or without strata means by `asked`.
Family family_for(Family asked, bool has_strata);

/// The default is the first in the table.
Family family_for(std::optional<Family> asked, bool has_strata);

/// The family that a call with absorbed factors means by `asked`, which by default is the first.
Family absorbing_family(std::optional<Family> asked);

/// The other way round.
Family plain_family(Family absorbing);

template <class Options>
Family family_without_strata(const Options& options) {
    return options.absorb.empty() ? family_for(options.family, false)
                                  : absorbing_family(options.family);
}

Family cox_family(Ties ties);
Ties ties_of(Family cox);

/// The family in which a weight counts identical rows. Only Efron's rule makes that another one.
Family family_of_copies(Family family);

Measure chosen_measure(std::optional<Measure> given, const ResponseFamily& family);

/// Throws unless `ratio`, such as "odds_ratio", is what e^coef means in this family.
void require_ratio(Family kind, const std::string& ratio);

}  // namespace detail

const char* name_of(Family family);

}  // namespace shrinkpath
