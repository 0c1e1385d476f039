#pragma once

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/kernels/aligned_columns.hpp"
#include "shrinkpath/kernels/products.hpp"

namespace shrinkpath::detail {

/// The factor L of a matrix L L' to which variables are added, and from which they are removed,
/// at quadratic cost.
class Cholesky {
  public:
    /// What `append` does with a variable that the earlier ones explain: give it the least
    /// pivot, drop it, or, if it is even nearly dependent, give it a pivot far above rounding.
    enum class IfDependent { damp, ignore, restrain };
    /// The share of its variance that a variable must keep to count as independent.
    static constexpr double least_pivot = 1e-12;
    /// A share that is all rounding.
    static constexpr double rounding_pivot = 1e-15;

    Index size() const { return size_; }
    void clear() {
        size_ = 0;
        ill_conditioned_ = false;
    }

    /// Whether some variable was dependent or nearly so, which leaves few digits in a solution.
    bool is_ill_conditioned() const { return ill_conditioned_; }

    /// Whether variable i was dependent and is ignored: `solve` gives 0 for it.
    bool ignores(Index i) const { return rows_[i][i] == infinity; }

    /// How many variables to append at a time: they fill the product kernel's tiles on each thread.
    Index batch_for(const Context& context) const {
        const Index threads = std::min(free_threads(context), size_ / rows_per_thread);
        return threads > 0 ? threads * most_vectors : batch;
    }

    /// Adds a variable for each column of `entries`, whose rows are the present variables and
    /// then the new ones.
    void append(Matrix entries, IfDependent rule, double least = least_pivot,
                Context* context = nullptr);

    /// Starts again from the lower or whole of a symmetric `matrix`. With a `context`, a large
    /// one is shared among threads and can be interrupted.
    void factor(const Eigen::Ref<const Matrix>& matrix, IfDependent rule,
                double least = least_pivot, Context* context = nullptr);

    void remove(Index gone);

    /// Replaces v by (L L')^-1 v.
    void solve(double* v) const {
        forward(v, 1, 0, {0, size_});
        backward(v, {0, size_});
    }

    /// The same for a factor that may outgrow the cache, which two cores read twice as fast as one.
    /// They share the rectangle beside each panel of rows, and leave its triangle to one.
    void solve(double* v, Context& context) const;

    /// Replaces v by L'^-1 v.
    void solve_transposed(double* v) const { backward(v, {0, size_}); }

    /// Row i of L, as far as the diagonal.
    Eigen::Map<const Vector> row(Index i) const { return {rows_[i], i + 1}; }

    /// The part of (L L')^-1 in some sorted `variables`. Late ones are quick.
    Matrix inverse_part(const Indices& variables) const;

    /// L^-1.
    Matrix inverse_root(Context& context) const;

  private:
    /// Rotation j turns entries j and j + 1 of a row.
    struct Rotation {
        double cosine, sine;
    };

    /// Half the digits: under this share a solution has too few left to stand in for a product.
    static constexpr double well_conditioned_pivot = 1e-8;
    /// A share that keeps the step along such a variable modest.
    static constexpr double restrained_pivot = 1e-2;
    /// The rows and the vectors of one call of the product kernel.
    static constexpr Index step = 8, batch = 12, most_vectors = 24;
    /// The new variables among themselves are serial work, and must be a small part.
    static constexpr Index rows_per_thread = 200;

    /// A smaller factor is read from the cache. Narrower panels would spend their gain on waiting.
    static constexpr Index least_shared_size = 600, panel = 128, least_rows_of_a_share = 32;

    /// Turns `Count` rows by the rotations in `span`.
    template <Index Count>
    static void rotate(double* const* rows, const Rotation* rotations, Range span) {
        double carried[Count];
        for (Index r = 0; r < Count; ++r) carried[r] = rows[r][span.begin];
        for (Index j = span.begin; j < span.end; ++j) {
            const auto [cosine, sine] = rotations[j];
            SHRINKPATH_UNROLL
            for (Index r = 0; r < Count; ++r) {
                const double right = rows[r][j + 1];
                rows[r][j] = cosine * carried[r] + sine * right;
                carried[r] = cosine * right - sine * carried[r];
            }
        }
        for (Index r = 0; r < Count; ++r) rows[r][span.end] = carried[r];
    }

    /// Replaces each of `count` vectors v by L^-1 v, where L is cut down to the variables in
    /// `span`.
    void forward(double* vectors, Index count, Index stride, Range span) const {
        double known[step * most_vectors];
        const double* pointers[step];
        for (Index first = span.begin; first < span.end; first += step) {
            const Index end = std::min(first + step, span.end);
            std::fill_n(known, step * count, 0.0);
            for (Index j = first; j < end; ++j) pointers[j - first] = rows_[j] + span.begin;
            if (first > span.begin) {
                add_dots({pointers, end - first, first - span.begin}, vectors + span.begin, count,
                         stride, {known, step, 1});
            }
            solve_triangle<step>({first, end}, known, vectors, count, stride);
        }
    }

    /// Finishes `forward` on at most `Size` rows, whose products with earlier entries are `known`.
    /// A fixed size keeps each vector's part in registers.
    template <Index Size>
    void solve_triangle(Range span, const double* known, double* vectors, Index count,
                        Index stride) const {
        if constexpr (Size > 1) {
            if (span.size() < Size)
                return solve_triangle<Size - 1>(span, known, vectors, count, stride);
        }
        const Index first = span.begin;
        double inverse[Size];
        const double* rows[Size];
        for (Index j = 0; j < Size; ++j) inverse[j] = 1 / (rows[j] = rows_[first + j] + first)[j];
        for (Index c = 0; c < count; ++c) {
            double *v = vectors + c * stride + first, solved[Size];
            SHRINKPATH_UNROLL
            for (Index j = 0; j < Size; ++j) {
                double rest = v[j] - known[c * step + j];
                SHRINKPATH_UNROLL
                for (Index i = 0; i < j; ++i) rest -= rows[j][i] * solved[i];
                v[j] = solved[j] = rest * inverse[j];
            }
        }
    }

    /// The same with L', for one vector.
    void backward(double* v, Range span) const {
        double negated[step];
        const double* pointers[step];
        for (Index end = span.end; end > span.begin; end -= step) {
            const Index first = std::max(end - step, span.begin);
            for (Index j = end - 1; j >= first; --j) {
                v[j] *= 1 / rows_[j][j];  // the division need not wait for v
                negated[j - first] = -v[j];
                pointers[j - first] = rows_[j] + span.begin;
                for (Index i = first; i < j; ++i) v[i] -= v[j] * rows_[j][i];
            }
            if (first == span.begin) break;
            add_combinations({pointers, end - first, first - span.begin}, {negated, 0, 1}, 1,
                             v + span.begin, 0);
        }
    }

    void reserve(Index wanted) {
        if (wanted <= count_of(rows_)) return;
        const Index room = round_up(wanted + wanted / 2, 16) +
                           8;  // a power of two would make the rows share cache sets
        Vector storage(room * room + doubles_per_cache_line);
        std::vector<double*> rows(room);
        for (Index i = 0; i < room; ++i) rows[i] = align_to_cache_line(storage.data()) + i * room;
        for (Index i = 0; i < size_; ++i) std::copy_n(rows_[i], i + 1, rows[i]);
        storage_.swap(storage);
        rows_.swap(rows);
    }

    Vector storage_;
    std::vector<double*> rows_;
    Index size_ = 0;
    bool ill_conditioned_ = false;
};

}  // namespace shrinkpath::detail
