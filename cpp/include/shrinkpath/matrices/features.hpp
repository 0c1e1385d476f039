#pragma once

#include <Eigen/SparseCore>
#include <string>
#include <variant>

#include "shrinkpath/matrices/dense_matrix.hpp"
#include "shrinkpath/matrices/sparse_matrix.hpp"

namespace shrinkpath {
namespace detail {

/// What error messages call the columns.
struct ColumnNames {
    std::shared_ptr<const std::vector<std::string>> names;

    std::string operator()(Index j) const { return names ? "'" + (*names)[j] + "'" : join(j); }

    std::string operator()(const Indices& columns) const {
        constexpr Index most = 10;
        std::string text;
        for (Index c = 0; c < std::min(count_of(columns), most); ++c) {
            text += (c > 0 ? ", " : "") + (*this)(columns[c]);
        }
        return count_of(columns) > most ? join(text, " and ", count_of(columns) - most, " more")
                                        : text;
    }
};

/// Whether an Eigen type is a whole sparse matrix in memory, and not a part or an expression.
template <class Type>
constexpr bool is_stored_sparse = false;
template <class Scalar, int Options, class Integer>
constexpr bool is_stored_sparse<Eigen::SparseMatrix<Scalar, Options, Integer>> = true;
template <class Mapped>
constexpr bool is_stored_sparse<Eigen::Map<Mapped>> = is_stored_sparse<std::remove_const_t<Mapped>>;

/// The data behind `Features`.
struct FeatureData {
    std::variant<DenseMatrix, SparseMatrix> matrix;
    ColumnNames name;

    const DenseMatrix* dense() const { return std::get_if<DenseMatrix>(&matrix); }
    const SparseMatrix* sparse() const { return std::get_if<SparseMatrix>(&matrix); }
    Index rows() const { return dense() ? dense()->rows() : sparse()->rows(); }
    Index cols() const { return dense() ? dense()->cols() : sparse()->cols(); }
    double entries() const {
        return dense() ? double(rows()) * double(cols()) : double(sparse()->entries());
    }

    FeatureData take_rows(const Indices& rows) const {
        if (dense()) return {dense()->take_rows(rows), name};
        return {sparse()->take_rows(rows), name};
    }
};

}  // namespace detail

/// The X of a call. Any Eigen matrix, block, map or sparse matrix converts to it. Doubles and
/// floats that lie in memory are read in place and must outlive the call; anything else is copied.
class Features {
  public:
    template <class Derived>
    Features(const Eigen::DenseBase<Derived>& x) {
        using Scalar = typename Derived::Scalar;
        constexpr bool is_double = std::is_same_v<Scalar, double>;
        if constexpr ((is_double || std::is_same_v<Scalar, float>) &&
                      (int(Derived::Flags) & Eigen::DirectAccessBit) != 0) {
            constexpr Index size = sizeof(Scalar);
            const detail::Run first{reinterpret_cast<const char*>(x.derived().data()),
                                    x.derived().rowStride() * size,
                                    is_double ? detail::Element::f64 : detail::Element::f32};
            data_.matrix =
                detail::DenseMatrix(x.rows(), x.cols(), first, x.derived().colStride() * size);
        } else {
            data_.matrix = detail::DenseMatrix::owning(x.derived().template cast<double>());
        }
    }

    template <class Derived>
    Features(const Eigen::SparseMatrixBase<Derived>& x) {
        if constexpr (detail::is_stored_sparse<Derived>) {
            const Derived& stored = x.derived();
            if (stored.isCompressed()) {
                data_.matrix = detail::SparseMatrix(x.rows(), x.cols(), Derived::IsRowMajor,
                                                    stored.outerIndexPtr(), stored.innerIndexPtr(),
                                                    stored.valuePtr(), stored.nonZeros());
                return;
            }
        }
        // 64-bit indices make the constructor copy, so nothing points into this temporary.
        Eigen::SparseMatrix<double, Eigen::ColMajor, std::int64_t> copy = x.template cast<double>();
        copy.makeCompressed();
        data_.matrix = detail::SparseMatrix(x.rows(), x.cols(), false, copy.outerIndexPtr(),
                                            copy.innerIndexPtr(), copy.valuePtr(), copy.nonZeros());
    }

    explicit Features(detail::FeatureData data) : data_(std::move(data)) {}

    /// The same data, with names for error messages to use.
    Features named(std::vector<std::string> names) const {
        detail::require(detail::count_of(names) == cols(), "X has ", cols(), " columns but ",
                        names.size(), " names");
        return Features(
            {data_.matrix, {std::make_shared<const std::vector<std::string>>(std::move(names))}});
    }

    Index rows() const { return data_.rows(); }
    Index cols() const { return data_.cols(); }

    /// For the library's own use.
    const detail::FeatureData& detail_data() const { return data_; }

  private:
    detail::FeatureData data_;
};

}  // namespace shrinkpath
