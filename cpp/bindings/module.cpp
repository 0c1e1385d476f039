#include "boundary.hpp"

PYBIND11_MODULE(_core, module) {
    using namespace shrinkpath;
    module.doc() = "The compiled core of shrinkpath. Private: use the package's functions.";
    bindings::bind_features(module);
    bindings::bind_tables(module);
    bindings::bind_options(module);
    bindings::bind_results(module);
    bindings::bind_sums(module);
    bindings::bind_chunks(module);
    bindings::bind_fits(module);
    bindings::bind_inference(module);
    bindings::bind_performance(module);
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
