#pragma once

#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// The weighted means and centred cross-products of some variables: X's columns, then y.
/// A mean is kept as an origin among the data plus a small offset, so that merging sums with huge
/// means loses no digits, and a constant stays exactly constant.
struct MomentSums {
    double weight = 0;
    Index rows = 0;  ///< those with a positive weight
    Vector origin, offset;
    /// The lower triangle or, as a single column, only the diagonal.
    Matrix cross;

    static MomentSums zero(Index size, bool diagonal) {
        return {0, 0, Vector::Zero(size), Vector::Zero(size),
                Matrix::Zero(size, diagonal ? 1 : size)};
    }

    Index size() const { return origin.size(); }
    bool is_diagonal() const { return cross.cols() == 1; }
    Vector mean() const { return origin + offset; }
    Vector squares() const {
        return is_diagonal() ? Vector(cross.col(0)) : Vector(cross.diagonal());
    }
    bool is_finite() const { return std::isfinite(squares().sum() + offset.sum() + origin.sum()); }

    /// Turns products about `origin` into centred ones, given each variable's weighted `totals`.
    void centre(const Vector& totals) {
        if (weight == 0) return;
        offset = totals / weight;
        add_outer(-weight, offset);
    }

    /// Whether centring cancelled more than `factor` of variable j's sum of squares.
    bool lost_digits(Index j, double factor) const {
        return weight * square(offset[j]) > factor * cross(j, is_diagonal() ? 0 : j);
    }

    void add_outer(double factor, const Vector& v) {
        if (is_diagonal()) {
            cross.col(0) += factor * v.cwiseAbs2();
            return;
        }
        for (Index j = 0; j < size(); ++j) {
            cross.col(j).tail(size() - j) += factor * v[j] * v.tail(size() - j);
        }
    }

    MomentSums& operator+=(const MomentSums& other) {
        if (size() == 0 || (weight == 0 && is_finite())) return *this = other;
        const double total = weight + other.weight, share = total > 0 ? other.weight / total : 0;
        const Vector gap = (other.origin - origin) + (other.offset - offset);
        if (is_diagonal()) {
            cross += other.cross + weight * share * gap.cwiseAbs2();
        } else {
            for (Index j = 0; j < size(); ++j) {
                const Index below = size() - j;
                cross.col(j).tail(below) +=
                    other.cross.col(j).tail(below) + weight * share * gap[j] * gap.tail(below);
            }
        }
        // The origin of the part with more weight is kept, since it is nearer to the joint mean.
        if (share > 0.5) {
            origin = other.origin;
            offset = other.offset - weight / total * gap;
        } else {
            offset += share * gap;
        }
        weight = total;
        rows += other.rows;
        return *this;
    }

    /// Replaces variable `target` by itself plus `factor` times `source`. The sums must be whole.
    void add_multiple(Index target, Index source, double factor) {
        const auto at = [&](Index i, Index j) -> double& {
            return cross(std::max(i, j), std::min(i, j));
        };
        at(target, target) += factor * (2 * at(target, source) + factor * at(source, source));
        for (Index j = 0; j < size(); ++j) {
            if (j != target) at(target, j) += factor * at(source, j);
        }
        offset[target] += factor * (origin[source] + offset[source]);
    }

    /// The sums of the variables `picks`, where -1 stands for one that is 0 in every row.
    MomentSums select(const Indices& picks) const {
        MomentSums chosen = zero(count_of(picks), is_diagonal());
        chosen.weight = weight;
        chosen.rows = rows;
        for (Index j = 0; j < chosen.size(); ++j) {
            const Index from = picks[j];
            if (from < 0) continue;
            chosen.origin[j] = origin[from];
            chosen.offset[j] = offset[from];
            if (is_diagonal()) {
                chosen.cross(j, 0) = cross(from, 0);
                continue;
            }
            for (Index i = j; i < chosen.size(); ++i) {
                if (picks[i] < 0) continue;
                chosen.cross(i, j) = cross(std::max(picks[i], from), std::min(picks[i], from));
            }
        }
        return chosen;
    }
};

/// Sums of many rows are not trusted past ten cancelled digits.
constexpr double cancellation_of_noise = 1e10;

/// Makes exactly constant each column of which centring left only rounding errors.
inline void clear_rounding_noise(MomentSums& sums, double cancellation = cancellation_of_noise) {
    for (Index j = 0; j + 1 < sums.size(); ++j) {
        if (!sums.lost_digits(j, cancellation)) continue;
        sums.cross.row(j).setZero();
        if (!sums.is_diagonal()) sums.cross.col(j).setZero();
    }
}

using CellSums = std::vector<MomentSums>;

/// What a pass needs to know of each row besides X. Null pointers mean weight 1 and cell 0.
struct RowValues {
    const double* y = nullptr;
    const double* weights = nullptr;
    const std::int32_t* cells = nullptr;
    Index n_cells = 1;

    double weight(Index i) const { return weights ? weights[i] : 1.0; }
    Index cell(Index i) const { return cells ? cells[i] : 0; }
};

/// Sorts `rows` by cell: row i goes to position[i - rows.begin], and cell k then starts at
/// start[k].
inline void sort_by_cell(const RowValues& values, Range rows, Indices& position, Indices& start) {
    start.assign(values.n_cells + 2, 0);
    position.resize(rows.size());
    for (Index i = rows.begin; i < rows.end; ++i) ++start[values.cell(i) + 2];
    std::partial_sum(start.begin(), start.end(), start.begin());
    for (Index i = rows.begin; i < rows.end; ++i) {
        position[i - rows.begin] = start[values.cell(i) + 1]++;
    }
}

}  // namespace shrinkpath::detail
