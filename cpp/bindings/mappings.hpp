#pragma once

#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include <string_view>

#include "choices.hpp"
#include "shrinkpath/results/held_out.hpp"

// A struct that lists its fields with SHRINKPATH_FIELDS is a dict in Python, in both directions.
namespace shrinkpath::bindings {

namespace py = pybind11;

template <class Value>
py::array as_array(const std::vector<Value>& values) {
    return py::array(detail::count_of(values), values.data());
}

/// Takes the first name from a list such as "coef, se".
inline py::str next_name(std::string_view& list) {
    const std::size_t size = std::min(list.find(','), list.size());
    py::str name(list.data(), size);
    list.remove_prefix(std::min(list.find_first_not_of(", ", size), list.size()));
    return name;
}

template <class Action, class Field>
void act_on(const Action& action, const py::str& name, Field& field) {
    action(name, field);
}

template <class Action, class Base>
void act_on(const Action& action, const py::str&, detail::Inherited<Base>& base);

/// Calls `action(name, field)`, also for the fields that the result inherits.
template <class Result, class Action>
void for_each_field(Result& result, const Action& action) {
    result.visit_fields([&](std::string_view names, auto&&... fields) {
        (act_on(action, next_name(names), fields), ...);
    });
}

template <class Action, class Base>
void act_on(const Action& action, const py::str&, detail::Inherited<Base>& base) {
    for_each_field(base.part, action);
}

/// Python takes over the memory of an array.
template <class Field>
py::object handed_over(Field& field) {
    return py::cast(std::move(field));
}

inline py::object handed_over(detail::CompressedVectors& rows) {
    return py::make_tuple(as_array(rows.start), as_array(rows.index), as_array(rows.value));
}

inline py::object handed_over(std::shared_ptr<const detail::HeldOutFits>& fits) {
    return py::cast(std::const_pointer_cast<detail::HeldOutFits>(fits));
}

template <class Result>
using IfHasFields = decltype(std::declval<Result&>().visit_fields(std::declval<void (&)(...)>()));

}  // namespace shrinkpath::bindings

namespace pybind11::detail {

template <class Result>
struct type_caster<Result, shrinkpath::bindings::IfHasFields<Result>> {
    PYBIND11_TYPE_CASTER(Result, const_name("dict"));

    /// A field that the dict lacks keeps its default, and a key that is no field is refused.
    bool load(handle source, bool) {
        if (!isinstance<dict>(source)) return false;
        const auto given = reinterpret_borrow<dict>(source);
        std::size_t n_read = 0;
        shrinkpath::bindings::for_each_field(value, [&](const str& key, auto& field) {
            if (!given.contains(key)) return;
            field = given[key].template cast<std::decay_t<decltype(field)>>();
            ++n_read;
        });
        return n_read == given.size();
    }

    static handle cast(Result result, return_value_policy, handle) {
        dict fields;
        shrinkpath::bindings::for_each_field(result, [&](const str& key, auto& field) {
            fields[key] = shrinkpath::bindings::handed_over(field);
        });
        return fields.release();
    }
};

}  // namespace pybind11::detail
