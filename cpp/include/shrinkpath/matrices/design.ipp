#include "shrinkpath/core/body.hpp"
#include "shrinkpath/matrices/sparse_design.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY std::shared_ptr<const Design> make_design(const FeatureData& x, const Vector& shift,
                                                          bool caches_columns) {
    if (x.dense()) return std::make_shared<DenseDesign>(*x.dense(), shift, caches_columns);
    return std::make_shared<SparseDesign>(x.sparse()->shifted(shift));
}

}  // namespace shrinkpath::detail
