#pragma once

#include <memory>

#include "shrinkpath/sources/memory_source.hpp"

namespace shrinkpath::detail {

/// What `make_memory_source` gives for a family that absorbs factors.
std::unique_ptr<MemorySource> make_absorbed_source(const GivenRows& given,
                                                   const ResponseFamily& family);

}  // namespace shrinkpath::detail
