#include "boundary.hpp"

// What the package asks of results. They cross as dicts: see mappings.hpp.
namespace shrinkpath::bindings {

void bind_results(py::module_& module) {
    py::class_<HeldOutFits, std::shared_ptr<HeldOutFits>>(module, "HeldOutFits")
        .def_readonly("best_total", &HeldOutFits::best_total)
        .def_readonly("best_terms", &HeldOutFits::best_terms)
        .def("cells", [](const HeldOutFits& fits) { return as_array(*fits.cells); });
    module.def("conf_int", [](const Estimates& own, double level) { return own.conf_int(level); });
    module.def("contrast", [](const Coefficients& all, const Matrix& weights) {
        return all.contrast(weights);
    });
    module.def("ratio", [](const Coefficients& all, Index a, Index b) { return all.ratio(a, b); });
    module.def("wald_test", [](const Coefficients& all, const Indices& columns) {
        return all.wald_test(columns);
    });
}

}  // namespace shrinkpath::bindings
