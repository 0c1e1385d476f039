#pragma once

#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/matrices/sparse_matrix.hpp"

// A sparse table often has a few measurements beside its many dummies, and those hold most of its
// entries. So its columns are split: the full ones go through the dense kernels, zeros and all, and
// only the thin ones through scattered reads.
namespace shrinkpath::detail {

class FullColumns {
  public:
    /// `x` is CSC, and must outlive this.
    explicit FullColumns(const SparseMatrix& x) : place_(x.cols(), -1) {
        for (Index j = 0; x.rows() >= least_rows && j < x.cols(); ++j) {
            const Range entries = x.entry_range(j);
            if (double(entries.size()) < least_share * double(x.rows())) continue;
            place_[j] = count();
            columns_.push_back(j);
            values_.push_back(x.value() + entries.begin);
            if (entries.size() == x.rows()) continue;
            values_.back() = copies_.emplace_back(Vector::Zero(x.rows())).data();
            sparse_axpy(1, x.entries_of(j), copies_.back().data());
        }
    }

    FullColumns(const FullColumns&) = delete;

    Index count() const { return count_of(columns_); }
    const Indices& columns() const { return columns_; }

    /// Where column j of X is among them, or -1 if it is thin.
    Index place_of(Index j) const { return place_[j]; }

    /// A value for each row.
    const double* values(Index place) const { return values_[place]; }

    Indices thin_columns() const {
        Indices thin;
        for (Index j = 0; j < count_of(place_); ++j) {
            if (place_[j] < 0) thin.push_back(j);
        }
        return thin;
    }

    /// `x` as CSR, with the entries of the thin columns alone.
    SparseMatrix thin_rows(const SparseMatrix& x) const {
        const Indices thin = thin_columns();
        CompressedVectors rows;
        x.transpose_part(thin, {0, x.rows()}, rows);
        for (std::int32_t& column : rows.index) column = std::int32_t(thin[column]);
        return {x.rows(), x.cols(), true, std::move(rows)};
    }

  private:
    /// A dense entry costs about a fifth of a sparse one, but a copy must not take much more
    /// memory.
    static constexpr double least_share = 0.3;
    /// Shorter columns do not repay a call of a kernel.
    static constexpr Index least_rows = 64;

    Indices columns_, place_;
    std::vector<const double*> values_;
    std::vector<Vector> copies_;
};

/// Products with the full ones among some columns. The arguments are those of a `RowBlock`.
class FullProducts {
  public:
    FullProducts() = default;

    FullProducts(const FullColumns& full, const Indices& columns) {
        for (Index c = 0; full.count() > 0 && c < count_of(columns); ++c) {
            if (full.place_of(columns[c]) < 0) continue;
            places_.push_back(c);
            values_.push_back(full.values(full.place_of(columns[c])));
        }
    }

    void add_times(Range rows, const Matrix& coef, double* eta) {
        parts_.clear();
        own_.resize(count_of(places_), coef.cols());
        for (Index f = 0; f < own_.rows(); ++f) {
            if (coef.row(places_[f]).isZero(0)) continue;
            own_.row(count_of(parts_)) = coef.row(places_[f]);
            parts_.push_back(values_[f] + rows.begin);
        }
        if (parts_.empty()) return;
        add_combinations({parts_.data(), count_of(parts_), rows.size()},
                         {own_.data(), own_.rows(), 1}, coef.cols(), eta, rows.size());
    }

    void add_transposed_times(Range rows, const double* residuals, Matrix& out) {
        if (places_.empty()) return;
        parts_.clear();
        for (const double* values : values_) parts_.push_back(values + rows.begin);
        own_.setZero(count_of(places_), out.cols());
        add_dots({parts_.data(), own_.rows(), rows.size()}, residuals, out.cols(), rows.size(),
                 {own_.data(), own_.rows(), 1});
        for (Index f = 0; f < own_.rows(); ++f) out.row(places_[f]) += own_.row(f);
    }

  private:
    Indices places_;
    std::vector<const double*> values_, parts_;
    Matrix own_;
};

}  // namespace shrinkpath::detail
