#include "shrinkpath/core/body.hpp"
#include "shrinkpath/kernels/cholesky.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY void Cholesky::append(Matrix entries, IfDependent rule, double least,
                                      Context* context) {
    const Index old = size_, added = entries.cols();
    reserve(old + added);
    const auto reduce = [&](Index part) {
        const Index c = part * most_vectors;
        forward(&entries(0, c), std::min(most_vectors, added - c), entries.rows(), {0, old});
    };
    const Index parts = (added + most_vectors - 1) / most_vectors;
    if (context) parallel_for(*context, parts, reduce);
    for (Index part = 0; !context && part < parts; ++part) reduce(part);
    for (Index c = 0; c < added; ++c, ++size_) {
        double* row = rows_[size_];
        std::copy_n(&entries(0, c), size_ + 1, row);
        for (Index j = old; j < size_; ++j) row[j] = (row[j] - dot(row, rows_[j], j)) / rows_[j][j];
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

SHRINKPATH_BODY void Cholesky::factor(const Eigen::Ref<const Matrix>& matrix, IfDependent rule,
                                      double least, Context* context) {
    clear();
    reserve(matrix.rows());
    while (size_ < matrix.rows()) {
        if (context) context->checkpoint();
        const Index added = std::min(context ? batch_for(*context) : batch, matrix.rows() - size_);
        append(matrix.block(size_, 0, added, size_ + added).transpose(), rule, least, context);
    }
}

SHRINKPATH_BODY void Cholesky::remove(Index gone) {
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
            const double a = rows_[i][i], b = rows_[i][i + 1], length = std::sqrt(a * a + b * b);
            rotations[i] = {a / length, b / length};
            rows_[i][i] = length;
        }
    }
}

SHRINKPATH_BODY void Cholesky::solve(double* v, Context& context) const {
    if (free_threads(context) == 1 || size_ < least_shared_size) return solve(v);
    context.note("shared solves");
    const Index threads = std::min(free_threads(context), panel / least_rows_of_a_share);
    for (Index first = 0; first < size_; first += panel) {
        const Range rows{first, std::min(first + panel, size_)};
        double known[panel] = {};
        parallel_for(context, first > 0 ? threads : 0, [&](Index s) {
            const Range own = slice_of(rows.size(), threads, s);
            add_dots({&rows_[first] + own.begin, own.size(), first}, v, 1, 0,
                     {known + own.begin, 0, 1});
        });
        for (Index i = rows.begin; i < rows.end; ++i) v[i] -= known[i - first];
        forward(v, 1, 0, rows);
    }
    for (Index first = (size_ - 1) / panel * panel; first >= 0; first -= panel) {
        const Range rows{first, std::min(first + panel, size_)};
        backward(v, rows);
        double negated[panel];
        for (Index i = rows.begin; i < rows.end; ++i) negated[i - first] = -v[i];
        parallel_for(context, first > 0 ? threads : 0, [&](Index s) {
            const Range own = slice_of(first, threads, s);
            const double* factor_rows[panel];
            for (Index i = 0; i < rows.size(); ++i) factor_rows[i] = rows_[first + i] + own.begin;
            add_combinations({factor_rows, rows.size(), own.size()}, {negated, 0, 1}, 1,
                             v + own.begin, 0);
        });
    }
}

SHRINKPATH_BODY Matrix Cholesky::inverse_part(const Indices& variables) const {
    const Index count = count_of(variables);
    Matrix roots = Matrix::Zero(size_, count), part = Matrix::Zero(count, count);
    std::vector<const double*> columns(count);
    for (Index c = 0; c < count; ++c) roots(variables[c], c) = 1;
    for (Index first = 0; first < count; first += batch) {
        const Index end = std::min(first + batch, count), top = variables[first];
        forward(&roots(0, first), end - first, size_, {top, size_});
        for (Index c = 0; c < end; ++c) columns[c] = &roots(top, c);
        add_dots({columns.data(), end, size_ - top}, &roots(top, first), end - first, size_,
                 {&part(0, first), count, 1});
    }
    return part.selfadjointView<Eigen::Upper>();
}

SHRINKPATH_BODY Matrix Cholesky::inverse_root(Context& context) const {
    Matrix inverse = Matrix::Identity(size_, size_);
    parallel_for(context, (size_ + most_vectors - 1) / most_vectors, [&](Index part) {
        context.checkpoint();
        const Index first = part * most_vectors;
        forward(&inverse(0, first), std::min(most_vectors, size_ - first), size_, {0, size_});
    });
    return inverse;
}

}  // namespace shrinkpath::detail
