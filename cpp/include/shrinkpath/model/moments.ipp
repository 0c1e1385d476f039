#include "shrinkpath/core/body.hpp"
#include "shrinkpath/families/family_table.hpp"
#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/matrices/panel.hpp"
#include "shrinkpath/model/moments.hpp"
#include "shrinkpath/sources/ordered_rows.hpp"

namespace shrinkpath {
namespace detail {

/// Sums from elsewhere may have been printed or added in another order, so they are trusted to
/// about eight digits. A column that centring leaves three digits of a double is taken for
/// constant.
constexpr double rounding_of_given_sums = 1e-8, asymmetry_of_given_sums = 1e-9,
                 cancellation_of_constant = 1e13;

/// Whether the symmetric `matrix` is positive semidefinite, but for rounding.
inline bool is_semidefinite(Matrix matrix) {
    if ((matrix.diagonal().array() < 0).any()) return false;
    const Vector scale = matrix.diagonal().cwiseMax(tiny).cwiseSqrt().cwiseInverse();
    matrix = scale.asDiagonal() * matrix * scale.asDiagonal();
    matrix.diagonal().setConstant(1 + rounding_of_given_sums);
    Cholesky factor;
    factor.factor(matrix, Cholesky::IfDependent::ignore, 0);
    for (Index j = 0; j < factor.size(); ++j) {
        if (factor.ignores(j)) return false;
    }
    return true;
}

inline void check_raw_sums(const RawSums& raw) {
    const Index p = raw.xtx.rows();
    require(p > 0 && raw.xtx.cols() == p, "xtx must be square, not ", p, " by ", raw.xtx.cols());
    require(raw.xty.size() == p, "xty has ", raw.xty.size(), " values but xtx has ", p, " columns");
    require(raw.n > 0 && raw.n < 1e18, "n must be a positive number of rows, not ", raw.n);
    const bool means = raw.y_sum.has_value();
    require(means == (raw.x_sum.size() > 0), "pass both x_sum and y_sum, or neither");
    require(!means || raw.x_sum.size() == p, "x_sum has ", raw.x_sum.size(), " values but xtx has ",
            p, " columns");
    require(std::isfinite(raw.xtx.sum() + raw.xty.sum() + raw.x_sum.sum() + raw.yty.value_or(0) +
                          raw.y_sum.value_or(0)),
            "xtx, xty, yty, x_sum and y_sum must be finite");
    for (Index j = 0; j < p; ++j) {
        for (Index i = 0; i < j; ++i) {
            const double size =
                std::sqrt(std::abs(raw.xtx(i, i))) * std::sqrt(std::abs(raw.xtx(j, j)));
            if (std::abs(raw.xtx(i, j) - raw.xtx(j, i)) <= asymmetry_of_given_sums * size) continue;
            fail("xtx is not symmetric: entry (", i, ", ", j, ") is ", raw.xtx(i, j), " but (", j,
                 ", ", i, ") is ", raw.xtx(j, i));
        }
    }
    require(is_semidefinite(raw.xtx),
            "xtx is not positive semidefinite, so it is not X'X of any data");
    // The same must hold with the ones and y as further columns.
    const Index size = p + means + raw.yty.has_value();
    Matrix all = Matrix::Zero(size, size);
    all.topLeftCorner(p, p) = raw.xtx;
    if (means) all.row(p).head(p + 1) << raw.x_sum.transpose(), raw.n;
    if (raw.yty) {
        all.row(size - 1).head(p) = raw.xty;
        if (means) all(size - 1, p) = *raw.y_sum;
        all(size - 1, size - 1) = *raw.yty;
    }
    require(size == p || is_semidefinite(all),
            "xtx with xty, yty, x_sum, y_sum and n is not positive "
            "semidefinite, so they are not the uncentred sums of the same rows");
}

SHRINKPATH_BODY RowSummary moments_of(const RawSums& raw, Indices& imprecise) {
    check_raw_sums(raw);
    const Index p = raw.xtx.rows();
    RowSummary data{MomentSums::zero(p + 1, false), raw.y_sum.has_value(), raw.yty.has_value()};
    MomentSums& sums = data.sums;
    sums.weight = raw.n;
    sums.rows = Index(std::ceil(raw.n));
    sums.cross.topLeftCorner(p, p).triangularView<Eigen::Lower>() = raw.xtx;
    sums.cross.row(p) << raw.xty.transpose(), raw.yty.value_or(0);
    if (!data.has_means) return data;
    Vector totals(p + 1);
    totals << raw.x_sum, *raw.y_sum;
    sums.centre(totals);
    for (Index j = 0; j < p; ++j) {
        if (sums.cross(j, j) < rounding_of_given_sums * raw.xtx(j, j)) imprecise.push_back(j);
    }
    clear_rounding_noise(sums, cancellation_of_constant);
    return data;
}

}  // namespace detail

SHRINKPATH_BODY Moments Moments::from_data(const Features& x, const VectorRef& y,
                                           const MomentOptions& options) {
    using namespace detail;
    const FeatureData& data = x.detail_data();
    const SharedFamily family = make_least_squares();
    const OrderedRows rows({data, y, options.weights, options.offset, Labels()}, *family);
    return execute(options, data.entries() * double(data.cols()), [&](Context& context) {
        const RowValues values{nullptr, data_or_null(options.weights)};
        return Moments(std::move(rows.summarise(values, false, context)[0]));
    });
}

SHRINKPATH_BODY Matrix Moments::cross_products() const {
    Matrix cross = data_.sums.cross;
    detail::mirror_lower(cross);
    if (!data_.has_yty) cross(cols(), cols()) = detail::not_a_number;
    return cross;
}

}  // namespace shrinkpath
