#pragma once

#include "shrinkpath/core/parallel.hpp"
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
    /// How many variables to append at a time: they fill the product kernel's tiles.
    static constexpr Index batch = 12;

    Index size() const { return size_; }
    void clear() {
        size_ = 0;
        ill_conditioned_ = false;
    }

    /// Whether some variable was dependent or nearly so, which leaves few digits in a solution.
    bool is_ill_conditioned() const { return ill_conditioned_; }

    /// Whether variable i was dependent and is ignored: `solve` gives 0 for it.
    bool ignores(Index i) const { return rows_[i][i] == infinity; }

    /// Adds a variable for each column of `entries`, whose rows are the present variables and
    /// then the new ones.
    void append(Matrix entries, IfDependent rule, double least = least_pivot,
                Context* context = nullptr) {
        const Index old = size_, added = entries.cols();
        reserve(old + added);
        const auto reduce = [&](Index part) {
            const Index c = part * most_vectors;
            forward(&entries(0, c), std::min(most_vectors, added - c), entries.rows());
        };
        const Index parts = (added + most_vectors - 1) / most_vectors;
        if (context) parallel_for(*context, parts, reduce);
        for (Index part = 0; !context && part < parts; ++part) reduce(part);
        for (Index c = 0; c < added; ++c, ++size_) {
            double* row = rows_[size_];
            std::copy_n(&entries(0, c), size_ + 1, row);
            for (Index j = old; j < size_; ++j)
                row[j] = (row[j] - dot(row, rows_[j], j)) / rows_[j][j];
            const double diagonal = row[size_], pivot = diagonal - dot(row, row, size_);
            const bool nearly_dependent = !(pivot > well_conditioned_pivot * diagonal);
            ill_conditioned_ |= nearly_dependent;
            if (nearly_dependent && rule == IfDependent::restrain) {
                row[size_] = std::sqrt(std::max({restrained_pivot * diagonal, -pivot, tiny}));
            } else if (pivot > least * diagonal && diagonal > 0) {
                row[size_] = std::sqrt(pivot);
            } else if (rule == IfDependent::ignore) {
                row[size_] = infinity;
            } else {
                // A negative pivot shows how large the rounding errors are.
                row[size_] = std::sqrt(std::max({least * diagonal, -pivot, tiny}));
            }
        }
    }

    /// Starts again from the lower or whole of a symmetric `matrix`. With a `context`, a large
    /// one is shared among threads and can be interrupted.
    void factor(const Matrix& matrix, IfDependent rule, double least = least_pivot,
                Context* context = nullptr) {
        clear();
        reserve(matrix.rows());
        while (size_ < matrix.rows()) {
            if (context) context->checkpoint();
            const Index threads =
                context ? std::min(free_threads(*context), size_ / rows_per_thread) : 0;
            const Index added =
                std::min(threads > 0 ? threads * most_vectors : batch, matrix.rows() - size_);
            append(matrix.block(size_, 0, added, size_ + added).transpose(), rule, least, context);
        }
    }

    void remove(Index gone) {
        std::rotate(rows_.begin() + gone, rows_.begin() + gone + 1, rows_.begin() + size_);
        --size_;
        // Each later row now reaches one past the diagonal; rotations fold that back. A few rows at
        // a time take all the earlier rotations, so that each row is read once and in order.
        std::vector<Rotation> rotations(size_);
        for (Index first = gone; first < size_; first += step) {
            const Index end = std::min(first + step, size_);
            if (end - first == step) rotate<step>(&rows_[first], rotations.data(), {gone, first});
            for (Index i = first; i < end; ++i) {
                rotate<1>(&rows_[i], rotations.data(), {end - first == step ? first : gone, i});
                const double a = rows_[i][i], b = rows_[i][i + 1],
                             length = std::sqrt(a * a + b * b);
                rotations[i] = {a / length, b / length};
                rows_[i][i] = length;
            }
        }
    }

    /// Replaces v by (L L')^-1 v.
    void solve(double* v) const {
        forward(v, 1, 0);
        for (Index end = size_; end > 0; end -= std::min(end, step)) {
            const Index first = end - std::min(end, step);
            double negated[step];
            for (Index j = end - 1; j >= first; --j) {
                v[j] *= 1 / rows_[j][j];  // the division need not wait for v
                negated[j - first] = -v[j];
                for (Index i = first; i < j; ++i) v[i] -= v[j] * rows_[j][i];
            }
            if (first == 0) break;
            add_combinations({rows_.data() + first, end - first, first}, {negated, 0, 1}, 1, v, 0);
        }
    }

    /// L^-1.
    Matrix inverse_root(Context& context) const {
        Matrix inverse = Matrix::Identity(size_, size_);
        parallel_for(context, (size_ + most_vectors - 1) / most_vectors, [&](Index part) {
            context.checkpoint();
            const Index first = part * most_vectors;
            forward(&inverse(0, first), std::min(most_vectors, size_ - first), size_);
        });
        return inverse;
    }

  private:
    /// Half the digits: under this share a solution has too few left to stand in for a product.
    static constexpr double well_conditioned_pivot = 1e-8;
    /// A share that keeps the step along such a variable modest.
    static constexpr double restrained_pivot = 1e-2;
    /// The rows and the vectors of one call of the product kernel.
    static constexpr Index step = 8, most_vectors = 24;
    /// The new variables among themselves are serial work, and must be a small part.
    static constexpr Index rows_per_thread = 200;

    struct Rotation {
        double cosine, sine;
    };

    /// Rotation j turns entries j and j + 1 of each of `Count` rows.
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

    /// Replaces each of `count` vectors v by L^-1 v.
    void forward(double* vectors, Index count, Index stride) const {
        double known[step * most_vectors];
        for (Index first = 0; first < size_; first += step) {
            const Index end = std::min(first + step, size_);
            std::fill_n(known, step * count, 0.0);
            if (first > 0) {
                add_dots({rows_.data() + first, end - first, first}, vectors, count, stride,
                         {known, step, 1});
            }
            for (Index j = first; j < end; ++j) {
                const double* row = rows_[j];
                const double inverse = 1 / row[j];
                for (Index c = 0; c < count; ++c) {
                    double* v = vectors + c * stride;
                    double rest = v[j] - known[c * step + j - first];
                    for (Index i = first; i < j; ++i) rest -= row[i] * v[i];
                    v[j] = rest * inverse;
                }
            }
        }
    }

    void reserve(Index wanted) {
        if (wanted <= count_of(rows_)) return;
        const Index room = round_up(wanted + wanted / 2, 16) +
                           8;  // a power of two would make the rows share cache sets
        Vector storage(room * room);
        std::vector<double*> rows(room);
        for (Index i = 0; i < room; ++i) rows[i] = storage.data() + i * room;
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
