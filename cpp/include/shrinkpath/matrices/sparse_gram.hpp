#pragma once

#include "shrinkpath/kernels/lanes.hpp"
#include "shrinkpath/matrices/design.hpp"
#include "shrinkpath/matrices/gram_pattern.hpp"

namespace shrinkpath::detail {

/// [X 1]' W [X 1] for a sparse X. Its design must outlive it.
struct SparseGram {
    const GramPattern& pattern;
    /// The entries of X' W X, then X' W 1, and 1' W 1.
    Vector values, totals;
    double weight = 0;

    Index cols() const { return totals.size(); }
    double diagonal(Index j) const { return values[pattern.diagonal[j]]; }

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

    /// Adds X' W X v to `out`, where v is 0 outside `columns`. By symmetry each entry is also a
    /// column times v.
    void add_times(const Indices& columns, const Vector& v, double* out) const {
        if (is_few(count_of(columns))) {
            for (const Index j : columns) sparse_axpy(v[j], column(j), out);
        } else {
            for (const Index j : pattern.order) out[j] += sparse_dot(column(j), v.data());
        }
    }

    /// The whole of it, or at least its lower triangle.
    Matrix dense() const {
        Matrix whole = Matrix::Zero(cols() + 1, cols() + 1);
        for (Index j = 0; j < cols(); ++j) sparse_axpy(1, column(j), &whole(0, j));
        whole.row(cols()) << totals.transpose(), weight;
        return whole;
    }
};

using SharedGram = std::shared_ptr<const SparseGram>;

/// The matrices for the first `count` lanes of the rows' `weights`, from one reading of X.
std::vector<SharedGram> sparse_grams(const Design& design, const LaneArray& weights, Index count,
                                     Context& context);

}  // namespace shrinkpath::detail
