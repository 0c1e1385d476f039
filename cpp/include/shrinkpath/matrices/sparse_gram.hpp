#pragma once

#include "shrinkpath/kernels/lanes.hpp"
#include "shrinkpath/matrices/design.hpp"
#include "shrinkpath/matrices/gram_pattern.hpp"

namespace shrinkpath::detail {

/// [X 1]' W [X 1] for a sparse X. Its design must outlive it.
struct SparseGram {
    const GramPattern& pattern;
    /// The entries of X' W X among the thin columns, then X' W 1, and 1' W 1.
    Vector values, totals;
    double weight = 0;
    /// The pattern's `full` columns, and the same as rows.
    Matrix full_columns = {}, full_rows = {};

    Index cols() const { return totals.size(); }

    /// Without the column of ones.
    Index n_full() const { return count_of(pattern.full) - 1; }

    double diagonal(Index j) const {
        const Index f = pattern.place[j];
        return f < 0 ? values[pattern.diagonal[j]] : full_columns(j, f);
    }

    /// The part of a thin column in the thin rows.
    SparseVector column(Index j) const {
        const Range own = pattern.columns[j];
        return {pattern.index.data() + own.begin, values.data() + own.begin, own.size()};
    }

    /// Its part in the rows of the pattern's `rest`.
    SparseVector rest_of_column(Index j) const {
        SparseVector part = column(j);
        part.count = pattern.end_of_rest[j] - pattern.columns[j].begin;
        return part;
    }

    /// Its other part.
    SparseVector apart_of_column(Index j) const {
        const Index first = pattern.end_of_rest[j];
        return {pattern.index.data() + first, values.data() + first,
                pattern.columns[j].end - first};
    }

    /// Whether a product with so many columns is faster as a sum of them than as a dot product with
    /// every column.
    bool is_few(Index count) const {
        constexpr double cost_of_dot_over_push = 0.5;
        return double(count) < cost_of_dot_over_push * double(cols());
    }

    /// Adds a multiple of column j of X' W X to `out`.
    void add_column(double factor, Index j, double* out) const {
        if (const Index f = pattern.place[j]; f >= 0)
            return axpy(factor, &full_columns(0, f), out, cols());
        sparse_axpy(factor, column(j), out);
        for (Index f = 0; f < n_full(); ++f) out[pattern.full[f]] += factor * full_rows(f, j);
    }

    /// Adds X' W X v to `out`, where v is 0 outside `columns`. By symmetry each entry is also a
    /// column times v.
    void add_times(const Indices& columns, const Vector& v, double* out) const {
        if (is_few(count_of(columns))) {
            for (const Index j : columns) sparse_axpy(v[j], column(j), out);
        } else {
            for (const Index j : pattern.order) out[j] += sparse_dot(column(j), v.data());
        }
        add_full_columns(v, out);
        add_full_rows(v, out);
    }

    /// The part of that product that comes from v on the full columns.
    void add_full_columns(const Vector& v, double* out) const {
        const Vector factors = gather(v, {pattern.full.begin(), pattern.full.end() - 1});
        add_combinations({pointers().data(), n_full(), cols()}, {factors.data(), 0, 1}, 1, out, 0);
    }

    /// The part in the full rows that comes from v on the thin columns.
    void add_full_rows(const Vector& v, double* out) const {
        if (n_full() == 0) return;
        Vector thin = v.head(cols());
        for (Index f = 0; f < n_full(); ++f) thin[pattern.full[f]] = 0;
        const Vector products = full_dots(thin, n_full());
        for (Index f = 0; f < n_full(); ++f) out[pattern.full[f]] += products[f];
    }

    /// The first `count` of the full columns times v, which has a value for each column of X.
    Vector full_dots(const Vector& v, Index count) const {
        Vector products = Vector::Zero(count);
        add_dots({pointers().data(), count, cols()}, v.data(), 1, 0, {products.data(), 0, 1});
        return products;
    }

    /// Calls `visit(at)` for `count` columns that together hold this `share` of the entries, on the
    /// threads that it repays. They take turns, since neighbouring columns are about as long.
    template <class Visitor>
    void for_each(Index count, double share, Context& context, const Visitor& visit) const {
        constexpr Index turn = 16;
        const double operations = cost_of_sparse_entry * share * double(values.size());
        const Index slices = slices_for(context, operations, count / turn);
        parallel_for(context, slices, [&](Index s) {
            for (Index first = s * turn; first < count; first += slices * turn) {
                for (Index at = first; at < std::min(first + turn, count); ++at) visit(at);
            }
        });
    }

    Matrix dense() const {
        Matrix whole = Matrix::Zero(cols() + 1, cols() + 1);
        for (const Index j : pattern.order) sparse_axpy(1, column(j), &whole(0, j));
        for (Index f = 0; f <= n_full(); ++f) {
            whole.col(pattern.full[f]) = full_columns.col(f);
            whole.row(pattern.full[f]) = full_columns.col(f);
        }
        return whole;
    }

  private:
    std::vector<const double*> pointers() const {
        std::vector<const double*> all(pattern.full.size());
        for (Index f = 0; f < count_of(all); ++f) all[f] = &full_columns(0, f);
        return all;
    }
};

using SharedGram = std::shared_ptr<const SparseGram>;

/// The matrices for the first `count` lanes of the rows' `weights`, from one reading of X.
std::vector<SharedGram> sparse_grams(const Design& design, const LaneArray& weights, Index count,
                                     Context& context);

}  // namespace shrinkpath::detail
