#pragma once

#include <map>
#include <mutex>
#include <string>

#include "shrinkpath/core/plan.hpp"

namespace shrinkpath::detail {

/// How tests set and read the route of a call.
struct Probe {
    /// May change the plan before it is used.
    std::function<void(Plan&)> adjust;
    Plan plan;
    /// For each shortcut or loop that ran, the largest size that it reported.
    std::map<std::string, Index> seen;
    std::mutex guard;
};

}  // namespace shrinkpath::detail
