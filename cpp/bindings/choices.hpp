#pragma once

#include <pybind11/pybind11.h>

#include "shrinkpath/shrinkpath.hpp"

// The library's enumerations are text in Python.
namespace shrinkpath::bindings {

using Choices = std::vector<std::string>;

template <class Enum>
Choices names_of_first(int count) {
    Choices names;
    for (int k = 0; k < count; ++k) names.push_back(name_of(Enum(k)));
    return names;
}

// Each value's name, in the enumeration's order.
inline Choices choices_of(Family) { return names_of_first<Family>(detail::count_families()); }
inline Choices choices_of(PenaltyKind) {
    return names_of_first<PenaltyKind>(int(std::size(detail::penalty_table)));
}
inline Choices choices_of(Measure) {
    return names_of_first<Measure>(int(std::size(measure_table)));
}
inline Choices choices_of(StopReason) {
    return names_of_first<StopReason>(int(StopReason::no_refit) + 1);
}
inline Choices choices_of(Solver) { return {"auto", "oem"}; }
inline Choices choices_of(Search) { return {"auto", "full"}; }
inline Choices choices_of(Hessian) { return {"auto", "full", "upper_bound"}; }
inline Choices choices_of(Dispersion) { return {"auto", "pearson", "fixed"}; }
inline Choices choices_of(WeightType) { return {"auto", "frequency", "precision", "sampling"}; }
inline Choices choices_of(Intervals) { return {"auto", "wald", "profile"}; }
inline Choices choices_of(IntervalKind) { return {"wald", "log", "logit", "fieller", "hull"}; }
inline Choices choices_of(Contradiction) {
    return {"", "variance", "overdispersion", "not_counts", "binary_counts"};
}
inline Choices choices_of(Prediction) { return {"response", "link", "class"}; }
inline Choices choices_of(Residual) { return {"deviance", "pearson", "response", "martingale"}; }
inline Choices choices_of(Rule) { return {"top", "mean", "committee"}; }

}  // namespace shrinkpath::bindings

namespace pybind11::detail {

template <class Enum>
struct choice_caster {
    PYBIND11_TYPE_CASTER(Enum, const_name("str"));

    static const shrinkpath::bindings::Choices& names() {
        static const auto all = shrinkpath::bindings::choices_of(Enum());
        return all;
    }

    bool load(handle text, bool) {
        if (!isinstance<str>(text)) return false;
        const auto found = std::find(names().begin(), names().end(), text.cast<std::string>());
        value = Enum(found - names().begin());
        return found != names().end();
    }

    static handle cast(Enum choice, return_value_policy, handle) {
        return str(names().at(std::size_t(choice))).release();
    }
};

#define SHRINKPATH_AS_TEXT(Enum) \
    template <>                  \
    struct type_caster<shrinkpath::Enum> : choice_caster<shrinkpath::Enum> {}

SHRINKPATH_AS_TEXT(Family);
SHRINKPATH_AS_TEXT(PenaltyKind);
SHRINKPATH_AS_TEXT(Measure);
SHRINKPATH_AS_TEXT(StopReason);
SHRINKPATH_AS_TEXT(Solver);
SHRINKPATH_AS_TEXT(Hessian);
SHRINKPATH_AS_TEXT(Search);
SHRINKPATH_AS_TEXT(Dispersion);
SHRINKPATH_AS_TEXT(Intervals);
SHRINKPATH_AS_TEXT(IntervalKind);
SHRINKPATH_AS_TEXT(Contradiction);
SHRINKPATH_AS_TEXT(Prediction);
SHRINKPATH_AS_TEXT(Residual);
SHRINKPATH_AS_TEXT(Rule);
SHRINKPATH_AS_TEXT(WeightType);

}  // namespace pybind11::detail
