#pragma once

#include "shrinkpath/core/types.hpp"

namespace shrinkpath {

/// A y with a column for each outcome.
struct Outcomes {
    explicit Outcomes(Matrix columns) : values(std::move(columns)) {}

    Matrix values;
};

}  // namespace shrinkpath
