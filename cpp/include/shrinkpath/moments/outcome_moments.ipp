#include "shrinkpath/core/body.hpp"
#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/matrices/design.hpp"
#include "shrinkpath/matrices/pieces.hpp"
#include "shrinkpath/moments/centring.hpp"
#include "shrinkpath/moments/outcome_moments.hpp"

namespace shrinkpath::detail {

/// Forms X' W (Y - its means) in each cell, as products of blocks of rows that lie in one cell.
class OutcomePass {
  public:
    OutcomePass(const FeatureData& x, const TableRef& y, const double* offset,
                const RowValues& values, std::vector<RowSummary>& cells)
        : y_(y),
          offset_(offset),
          values_(values),
          cells_(cells),
          columns_(first_indices(cells[0].sums.is_diagonal() ? 0 : x.cols())),
          shift_(shift_for(cells).head(count_of(columns_))) {
        // Within a window, which stays in the cache, each cell's rows go together.
        const Index window = x.dense() ? rows_per_cell * values.n_cells : x.rows();
        Indices position, start;
        order_.resize(x.rows());
        for (const Piece& piece : cut_rows({0, x.rows()}, window)) {
            const Index first = piece.rows.begin;
            sort_by_cell(values, piece.rows, position, start);
            for (Index i = 0; i < piece.rows.size(); ++i) order_[first + position[i]] = first + i;
            for (Index c = 0; c < values.n_cells; ++c) {
                for (const Piece& run : cut_rows({first + start[c], first + start[c + 1]}, longest))
                    runs_.push_back(run.rows);
            }
        }
        if (!columns_.empty())
            design_ = make_design(values.n_cells > 1 ? x.take_rows(order_) : x, shift_);
    }

    /// Threads may take different outcomes.
    void run(Range outcomes, Context& context) const {
        const Index width = outcomes.size();
        for (Index k = outcomes.begin; k < outcomes.end; ++k) find_origins(k);
        std::vector<Matrix> products(cells_.size(), Matrix::Zero(count_of(columns_), width));
        const auto block = design_ ? design_->block(columns_) : nullptr;
        Vector weighted(longest * width), weights(longest), offsets(longest), centred(longest);
        for (const Range rows : runs_) {
            context.checkpoint();
            const Index n = rows.size(), *own = &order_[rows.begin], c = values_.cell(*own);
            OutcomeSums& sums = cells_[c].outcomes;
            for (Index i = 0; i < n; ++i) {
                weights[i] = values_.weight(own[i]);
                offsets[i] = offset_of(own[i]);
            }
            for (Index k = outcomes.begin; k < outcomes.end; ++k) {
                const double *y = y_.col(k).data(), origin = sums.origin[k];
                for (Index i = 0; i < n; ++i) centred[i] = (y[own[i]] - offsets[i]) - origin;
                auto part = weighted.segment((k - outcomes.begin) * n, n);
                part = weights.head(n).cwiseProduct(centred.head(n));
                sums.offset[k] += part.sum();
                sums.squares[k] += dot(part.data(), centred.data(), n);
            }
            if (!block) continue;
            block->load(rows);
            block->add_transposed_times(weighted.data(), products[c]);
        }
        for (Index c = 0; c < count_of(cells_); ++c) centre(outcomes, products[c], cells_[c]);
    }

  private:
    static constexpr Index rows_per_cell = 192, longest = 256;

    static Vector shift_for(const std::vector<RowSummary>& cells) {
        MomentSums all;
        for (const RowSummary& cell : cells) {
            const MomentSums& sums = cell.sums;
            all += MomentSums{sums.weight, sums.rows, sums.origin, sums.offset, sums.squares()};
        }
        return choose_shift(cells, all);
    }

    double offset_of(Index i) const { return offset_ ? offset_[i] : 0; }

    /// The means, summed about each cell's first value so that a constant stays exact.
    void find_origins(Index k) const {
        const double* y = y_.col(k).data();
        Vector first = Vector::Constant(values_.n_cells, not_a_number);
        Vector totals = Vector::Zero(values_.n_cells);
        for (Index i = 0; i < y_.rows(); ++i) {
            const double weight = values_.weight(i), value = y[i] - offset_of(i);
            if (weight == 0) continue;
            const Index c = values_.cell(i);
            if (std::isnan(first[c])) first[c] = value;
            totals[c] += weight * (value - first[c]);
        }
        for (Index c = 0; c < values_.n_cells; ++c) {
            const double weight = cells_[c].sums.weight;
            if (weight > 0) cells_[c].outcomes.origin[k] = first[c] + totals[c] / weight;
        }
    }

    /// So far each `offset` is the weighted total about the origin.
    void centre(Range outcomes, const Matrix& products, RowSummary& cell) const {
        if (cell.sums.weight == 0) return;
        const Index p = products.rows();
        const Vector mean = (cell.sums.origin.head(p) - shift_) + cell.sums.offset.head(p);
        OutcomeSums& sums = cell.outcomes;
        for (Index k = outcomes.begin; k < outcomes.end; ++k) {
            const double total = sums.offset[k];
            sums.offset[k] = total / cell.sums.weight;
            sums.squares[k] -= total * sums.offset[k];
            sums.cross.col(k) = products.col(k - outcomes.begin) - total * mean;
        }
    }

    const TableRef& y_;
    const double* offset_;
    const RowValues& values_;
    std::vector<RowSummary>& cells_;
    Indices columns_, order_;
    Vector shift_;
    /// Places in `order_`.
    std::vector<Range> runs_;
    std::shared_ptr<const Design> design_;
};

inline void check_outcome_sums(const RowSummary& cell, const TableRef& y) {
    const OutcomeSums& sums = cell.outcomes;
    for (Index k = 0; k < sums.count(); ++k) {
        const double size = std::abs(sums.origin[k]);
        const bool is_huge = !(sums.squares[k] < largest_square && square(size) < largest_square);
        const bool is_minute = size > 0 && square(size) * largest_square < 1 &&
                               sums.squares[k] * largest_square < cell.sums.weight;
        if (!is_huge && !is_minute) continue;
        require_finite(y.col(k), join("column ", k, " of y").c_str());
        fail("column ", k, " of y is too ", is_huge ? "large" : "small",
             " to be squared in double precision; rescale it");
    }
}

SHRINKPATH_BODY void add_outcome_moments(const FeatureData& x, const TableRef& y,
                                         const double* offset, const RowValues& values,
                                         std::vector<RowSummary>& cells, Context& context) {
    const Index count = y.cols(), p = cells[0].sums.is_diagonal() ? 0 : x.cols();
    require_memory(3 * double(cells.size()) * double(p + 3) * double(count),
                   join("the moments of ", count, " outcomes in ", cells.size(), " fold(s)"),
                   "fit fewer outcomes at a time");
    const Vector zeros = Vector::Zero(count);
    for (RowSummary& cell : cells) cell.outcomes = {zeros, zeros, zeros, Matrix::Zero(p, count)};
    if (x.rows() == 0) return;
    const OutcomePass pass(x, y, offset, values, cells);
    // The products of so many outcomes stay in the cache.
    constexpr Index most_at_once = 120;
    const double operations = double(count) * (p > 0 ? x.entries() : double(x.rows()));
    const Index parts =
        round_up((count + most_at_once - 1) / most_at_once, slices_for(context, operations, count));
    parallel_for(context, parts, operations,
                 [&](Index part) { pass.run(slice_of(count, parts, part), context); });
    for (const RowSummary& cell : cells) check_outcome_sums(cell, y);
}

}  // namespace shrinkpath::detail
