#include "shrinkpath/core/body.hpp"
#include "shrinkpath/results/fit.hpp"

namespace shrinkpath {

SHRINKPATH_BODY Matrix Fit::conf_int(std::optional<double> at_level) const {
    const double wanted = at_level.value_or(level);
    if (profile_limits.size() == 0)
        return Estimates{coef, se, p_value, coefficients().df_residual}.conf_int(wanted);
    detail::require(wanted == level, "the profile intervals were found at level ", level,
                    "; fit again with the level ", wanted);
    return profile_limits;
}

SHRINKPATH_BODY Vector Fit::predict_with(const Features& x, const Vector& threshold,
                                         const PredictOptions& options) const {
    const RowMatrix used = coef.array().isNaN().select(0, coef).transpose();
    return detail::predict(x.detail_data(), family, used, Vector::Constant(1, intercept), threshold,
                           options);
}

}  // namespace shrinkpath
