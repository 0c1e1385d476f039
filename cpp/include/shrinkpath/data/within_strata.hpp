#pragma once

#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/data/sparse_design.hpp"
#include "shrinkpath/data/strata.hpp"

namespace shrinkpath::detail {

/// A copy of X in stratum order, centred within each stratum. The conditional likelihood does not
/// change, and no product loses digits to a column's mean.
class WithinStrata {
  public:
    std::shared_ptr<const Design> design;
    /// Weighted sums of squares, columns by folds: about the stratum means, and of those means.
    Matrix within, between;

    WithinStrata(const FeatureData& x, const Strata& strata, Index n_folds, Context& context)
        : within(Matrix::Zero(x.cols(), n_folds)), between(within) {
        const FeatureData sorted = x.take_rows(strata.order);
        if (x.dense()) {
            centre_dense(*sorted.dense(), strata, context);
        } else {
            centre_sparse(sorted.sparse()->stored_by_rows(false), strata, context);
        }
        for (Index j = 0; j < x.cols(); ++j) {
            const double total = within.row(j).sum() + between.row(j).sum();
            if (total < 1e280 && (total == 0 || total > 1e-280)) continue;
            require_finite(x);
            fail("column ", x.name(j), " of X is too ", total < 1 ? "small" : "large",
                 " to be squared in double precision; rescale it");
        }
    }

  private:
    /// Centres `values` and counts their squares. A constant becomes exactly 0.
    void centre(double* values, Index count, double weight, Index j, Index fold) {
        const double first = values[0];
        double total = 0, squares = 0;
        for (Index i = 0; i < count; ++i) total += values[i] -= first;
        const double offset = total / double(count);
        for (Index i = 0; i < count; ++i) squares += square(values[i] -= offset);
        within(j, fold) += weight * squares;
        // The floor keeps values whose squares underflow from passing for zeros.
        const double floor = first != 0 || offset != 0 ? 1e-300 : 0;
        between(j, fold) += weight * double(count) * square(first + offset) + floor;
    }

    void centre_dense(const DenseMatrix& x, const Strata& strata, Context& context) {
        const Index n = x.rows(), p = x.cols();
        require_memory(double(n) * double(p), "the centred copy of X", "pass a sparse X");
        Matrix values(n, p);
        constexpr Index batch = 8;  // one cache line of a row
        parallel_for(context, (p + batch - 1) / batch, [&](Index b) {
            for (Range part{0, 0}; part.end < strata.count();) {
                context.checkpoint();
                part.begin = part.end++;
                while (part.end < strata.count() &&
                       strata.start[part.end] - strata.start[part.begin] < 256) {
                    ++part.end;
                }
                const Range rows{strata.start[part.begin], strata.start[part.end]};
                for (Index j = b * batch; j < std::min(p, (b + 1) * batch); ++j) {
                    double* to = &values(rows.begin, j);
                    const double* from = x.column(j, rows, to);
                    if (from != to) std::copy_n(from, rows.size(), to);
                    for (Index k = part.begin; k < part.end; ++k) {
                        centre(&values(strata.start[k], j), strata.rows(k).size(), strata.weight[k],
                               j, strata.fold[k]);
                    }
                }
            }
        });
        design = std::make_shared<DenseDesign>(DenseMatrix::owning(std::move(values)));
    }

    /// Only a column that fills over half of a stratum can have a mean above its spread there, so
    /// only those parts are centred, and the copy is at most twice as large.
    void centre_sparse(const SparseMatrix& x, const Strata& strata, Context& context) {
        Codes stratum_of(x.rows());
        for (Index k = 0; k < strata.count(); ++k) {
            std::fill_n(&stratum_of[strata.start[k]], strata.rows(k).size(), std::int32_t(k));
        }
        SparseLines lines;
        for (Index j = 0; j < x.cols(); ++j) {
            context.checkpoint();
            const Range column = x.line(j);
            for (Index e = column.begin, end = e; e < column.end; e = end) {
                const Index k = stratum_of[x.index()[e]], size = strata.rows(k).size();
                while (end < column.end && stratum_of[x.index()[end]] == k) ++end;
                if (2 * (end - e) > size) {
                    x.append_shifted(j, strata.rows(k), 0, lines);
                    centre(&lines.value[lines.value.size() - size], size, strata.weight[k], j,
                           strata.fold[k]);
                    continue;
                }
                double total = 0, squares = 0;
                for (Index at = e; at < end; ++at) {
                    lines.add(x.index()[at], x.value()[at]);
                    total += x.value()[at];
                    squares += square(x.value()[at]);
                }
                const double of_mean = total * total / double(size);
                within(j, strata.fold[k]) += strata.weight[k] * (squares - of_mean);
                between(j, strata.fold[k]) += strata.weight[k] * of_mean + (total != 0) * 1e-300;
            }
            lines.end_line();
        }
        design = std::make_shared<SparseDesign>(
            SparseMatrix(x.rows(), x.cols(), false, std::move(lines)));
    }
};

}  // namespace shrinkpath::detail
