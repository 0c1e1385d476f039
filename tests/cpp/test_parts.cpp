// The library's internals, each against brute force.
#include "kernels.hpp"
#include "new_family.hpp"
#include "penalties.hpp"
#include "solvers.hpp"
#include "sparse.hpp"
#include "strata.hpp"
#include "threads.hpp"
#include "wide.hpp"
