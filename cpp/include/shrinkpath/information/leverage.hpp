#pragma once

#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/kernels/pivoted_cholesky.hpp"
#include "shrinkpath/matrices/outer_sum.hpp"

// How evenly the units of a sandwich share the information, which gives its degrees of freedom. A
// unit's share is A = R H_g R', as in influence.hpp, and the shares add up to the identity.
namespace shrinkpath::detail {

/// Units of no more leverage than this leave a thousand degrees of freedom at least.
constexpr double slight_leverage = 1e-3;

/// What is to be estimated or tested, as sets of orthonormal directions Q. A unit's share of a set
/// is B = Q' A Q.
struct DirectionSets {
    /// Set s has the columns from `starts[s]` to `starts[s + 1]`. One more column follows, which is
    /// the direction of the intercept or 0. It stands for a last set: all that is orthogonal to it.
    Matrix directions;
    Indices starts;

    bool empty() const { return starts.empty(); }
    Index count() const { return count_of(starts); }
};

/// Sums over the units.
struct Leverages {
    /// The units of more than slight leverage.
    double n_influential = 0;
    /// Of the squared leverages of the units that the other sums leave out.
    double rest = 0;
    /// Of A A.
    Matrix squares = {};
    /// Per set: of tr(B B) + (tr B)^2.
    Vector concentration = {};
    /// Per set, where the units are rows: the jackknife's variance, which divides by (1 - h)^2,
    /// less the unbiased one, which divides by 1 - h.
    Vector excess = {};

    Leverages& operator+=(const Leverages& other) {
        n_influential += other.n_influential;
        rest += other.rest;
        if (other.squares.size() == 0) return *this;
        if (squares.size() == 0) {
            squares = other.squares, concentration = other.concentration, excess = other.excess;
        } else {
            squares += other.squares, concentration += other.concentration, excess += other.excess;
        }
        return *this;
    }
};

/// B with B B' = A, for a positive semidefinite A.
inline Matrix root_of(const Matrix& a) {
    return PivotedCholesky(a, 64 * epsilon * a.diagonal().maxCoeff()).root();
}

/// One thread's `Leverages`. Without sets it only counts.
class LeverageSums {
  public:
    LeverageSums(const DirectionSets& sets, Index size, Context& context)
        : sets_(sets), size_(size), context_(context), squares_(size) {
        found_.concentration = found_.excess = Vector::Zero(sets.count());
    }

    /// Counts so many `copies` of a unit, and says whether its share is wanted too.
    bool count(double leverage, double copies) {
        if (leverage <= slight_leverage) {
            found_.rest += copies * square(leverage);
            return false;
        }
        found_.n_influential += copies;
        return !sets_.empty();
    }

    /// Units with A = b b'. For a row, the `excess` of its variance is that multiple of A.
    void add(const Eigen::Ref<const Matrix>& b, double copies, double excess = 0) {
        if (b.cols() > size_) {
            const Matrix rows = b.transpose();
            return add(root_of(cross_product(rows, rows, context_)), copies);
        }
        for (Index c = 0; c < b.cols(); ++c)
            roots_.insert(roots_.end(), b.col(c).data(), b.col(c).data() + size_);
        waiting_.push_back({b.cols(), copies, excess});
        if (count_of(roots_) >= OuterSum::batch * size_) flush();
    }

    /// Units of one row each, given b' times the directions. `Leverages::squares` is left to the
    /// caller, who can form it from sparse rows.
    void add_rows(const Matrix& projected, const Vector& leverages, const Vector& copies,
                  const Vector& excess) {
        Vector shares;
        for (Index s = 0; s < sets_.count(); ++s) {
            const Index first = sets_.starts[s];
            shares = projected.col(first).cwiseAbs2();
            if (s + 1 == sets_.count()) {
                shares = leverages - shares;
            } else {
                for (Index c = first + 1; c < sets_.starts[s + 1]; ++c)
                    shares += projected.col(c).cwiseAbs2();
            }
            found_.excess[s] += dot(shares, excess);
            shares = shares.cwiseAbs2();
            found_.concentration[s] += 2 * dot(shares, copies);
        }
    }

    Leverages total() {
        if (sets_.empty()) return found_;
        flush();
        found_.squares = squares_.total(context_);
        return std::move(found_);
    }

  private:
    struct Unit {
        Index rank;
        double copies, excess;
    };

    /// Units wait until their product with the directions fills the kernel.
    void flush() {
        const Matrix roots = Eigen::Map<Matrix>(roots_.data(), size_, count_of(roots_) / size_);
        const Matrix projected = cross_product(sets_.directions, roots, context_);
        Index first = 0;
        for (const Unit& unit : waiting_) {
            add_unit(unit, roots.middleCols(first, unit.rank),
                     projected.middleCols(first, unit.rank));
            first += unit.rank;
        }
        roots_.clear();
        waiting_.clear();
    }

    void add_unit(const Unit& unit, const Matrix& b, const Matrix& projected) {
        if (unit.rank == 0) return;
        // A A = b (b' b) b'.
        Matrix gram = cross_product(b, b, context_);
        const Matrix root = root_of(gram);
        for (Index c = 0; c < root.cols(); ++c)
            squares_.add(combine_columns(b, root.col(c)).data(), std::sqrt(unit.copies), context_);

        const auto add_share = [&](Index s, double trace, double squared_norm) {
            found_.concentration[s] += unit.copies * (squared_norm + square(trace));
            found_.excess[s] += unit.excess * trace;
        };
        const Index last = sets_.count() - 1;
        for (Index s = 0; s < last; ++s) {
            const Index first = sets_.starts[s], q = sets_.starts[s + 1] - first;
            const auto own = projected.middleRows(first, q);
            const double trace = own.squaredNorm();
            if (q == 1 || unit.rank == 1) {
                add_share(s, trace, square(trace));
            } else {
                // Both products of `own` with its transpose have the norm of B.
                const Matrix tall = q < unit.rank ? Matrix(own.transpose()) : Matrix(own);
                add_share(s, trace, cross_product(tall, tall, context_).squaredNorm());
            }
        }
        const Vector intercept = projected.row(sets_.starts[last]);
        for (Index c = 0; c < unit.rank; ++c) gram.col(c) -= intercept[c] * intercept;
        add_share(last, gram.trace(), gram.squaredNorm());
    }

    const DirectionSets& sets_;
    Index size_;
    Context& context_;
    OuterSum squares_;
    Leverages found_;
    std::vector<double> roots_;
    std::vector<Unit> waiting_;
};

}  // namespace shrinkpath::detail
