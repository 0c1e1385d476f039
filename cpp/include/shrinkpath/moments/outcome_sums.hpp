#pragma once

#include "shrinkpath/moments/moment_sums.hpp"

namespace shrinkpath::detail {

/// The moments of several outcomes, beside the `MomentSums` of the same rows: each one's mean, and
/// its centred products with itself and with X. No fit needs their products with each other, which
/// for thousands of outcomes would take more time and memory than all the rest.
struct OutcomeSums {
    Vector origin, offset, squares;
    /// Columns of X by outcomes. It has no rows if the `MomentSums` are only a diagonal.
    Matrix cross;

    Index count() const { return origin.size(); }
    Vector mean() const { return origin + offset; }

    /// Merges as `MomentSums` do. `own` and `others` are those of the two parts.
    void add(const OutcomeSums& other, const MomentSums& own, const MomentSums& others) {
        if (own.weight == 0) *this = other;
        if (own.weight == 0 || count() == 0) return;
        const double share = others.weight / (own.weight + others.weight);
        const Vector gap = (other.origin - origin) + (other.offset - offset);
        const Vector gap_in_x = (others.origin - own.origin) + (others.offset - own.offset);
        squares += other.squares + own.weight * share * gap.cwiseAbs2();
        for (Index k = 0; k < count(); ++k)
            cross.col(k) +=
                other.cross.col(k) + own.weight * share * gap[k] * gap_in_x.head(cross.rows());
        if (share > 0.5) {
            origin = other.origin;
            offset = other.offset - own.weight / (own.weight + others.weight) * gap;
        } else {
            offset += share * gap;
        }
    }

    /// For the columns `picks` of X, where -1 stands for one that is 0 in every row.
    OutcomeSums select(const Indices& picks) const {
        OutcomeSums chosen{origin, offset, squares,
                           Matrix::Zero(cross.rows() > 0 ? count_of(picks) : 0, count())};
        for (Index j = 0; j < chosen.cross.rows(); ++j) {
            if (picks[j] >= 0) chosen.cross.row(j) = cross.row(picks[j]);
        }
        return chosen;
    }

    /// Makes outcome k the y of `sums`.
    void write_as_y(Index k, MomentSums& sums) const {
        const Index p = sums.size() - 1;
        sums.origin[p] = origin[k];
        sums.offset[p] = offset[k];
        sums.cross(p, sums.is_diagonal() ? 0 : p) = squares[k];
        if (!sums.is_diagonal()) sums.cross.row(p).head(p) = cross.col(k);
    }
};

}  // namespace shrinkpath::detail
