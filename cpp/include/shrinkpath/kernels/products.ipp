#include "shrinkpath/core/body.hpp"
#include "shrinkpath/kernels/combine.hpp"
#include "shrinkpath/kernels/dots.hpp"
#include "shrinkpath/kernels/products.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY void add_combinations(RowPointers rows, Strided<const double> factors, Index n_out,
                                      double* out, Index stride) {
    run_kernel_on<CombineKernel>(rows.length, rows, factors, n_out, out, stride);
}

SHRINKPATH_BODY void add_dots(RowPointers rows, const double* vectors, Index n_vectors,
                              Index stride, Strided<double> out) {
    run_kernel_on<DotsKernel>(rows.length, rows, vectors, n_vectors, stride, out);
}

}  // namespace shrinkpath::detail
