#include "shrinkpath/core/body.hpp"
#include "shrinkpath/solver/row_quadratic.hpp"
#include "shrinkpath/solver/sparse_quadratic.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY std::unique_ptr<Quadratic> make_row_model(WeightedRows rows) {
    if (rows.design->is_sparse()) return std::make_unique<SparseRowQuadratic>(std::move(rows));
    return std::make_unique<DenseRowQuadratic>(std::move(rows));
}

}  // namespace shrinkpath::detail
