#pragma once

#include "options.hpp"

// The library's limits, so that the package can apply them before it builds any feature.
namespace shrinkpath::bindings {

inline void bind_limits(py::module_& module) {
    module.def("memory_limit", &memory_limit);
    module.def("require_memory", &require_memory);
    module.def("check_split_count", &check_split_count);
    module.def("require_room_for_moments", &require_room_for_moments);
    module.def("require_room_for_curvatures", &require_room_for_curvatures);
    module.def("require_room_for_fit", [](Index p, const py::dict& given) {
        require_room_for_fit(p, family_of(given)->traits);
    });
}

}  // namespace shrinkpath::bindings
