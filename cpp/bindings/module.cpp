// One translation unit, since the parts would each compile the whole library again.
#include "chunks.hpp"
#include "features.hpp"
#include "fits.hpp"
#include "inference.hpp"
#include "limits.hpp"
#include "selection.hpp"
#include "tables.hpp"
#include "validation.hpp"

PYBIND11_MODULE(_core, module) {
    using namespace shrinkpath;
    module.doc() = "The compiled core of shrinkpath. Private: use the package's functions.";
    bindings::bind_features(module);
    bindings::bind_tables(module);
    bindings::bind_limits(module);
    bindings::bind_sums(module);
    bindings::bind_chunks(module);
    bindings::bind_fits(module);
    bindings::bind_validation(module);
    bindings::bind_inference(module);
    bindings::bind_selection(module);
    module.def("instruction_set", &instruction_set);
    module.def("default_threads", &default_threads);
#if defined(SHRINKPATH_STD_THREADS)
    module.attr("threading") = "std::thread";
#elif defined(_OPENMP)
    module.attr("threading") = "OpenMP";
#else
    module.attr("threading") = "built without threads";
#endif
    module.attr("version") = SHRINKPATH_VERSION;
}
