#include "shrinkpath/core/body.hpp"
#include "shrinkpath/results/fit.hpp"
#include "shrinkpath/results/limits.hpp"

namespace shrinkpath {

SHRINKPATH_BODY Vector Fit::predict_with(const Features& x, const Vector& threshold,
                                         const PredictOptions& options) const {
    const RowMatrix lines = detail::prediction_lines(detail_data);
    return detail::predict_limits(x.detail_data(), family, lines.leftCols(coef.size()),
                                  lines.rightCols(1), threshold, options);
}

}  // namespace shrinkpath
