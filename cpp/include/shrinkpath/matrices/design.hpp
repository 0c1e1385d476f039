#pragma once

#include <memory>

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/matrices/features.hpp"

namespace shrinkpath::detail {

class FullColumns;
struct GramPattern;

/// The entries of one column. `rows` is null if every row has one.
struct ColumnEntries {
    const double* values;
    const std::int32_t* rows;
    Index count;
};

/// Products with one block of rows on chosen columns. It holds scratch space: one per thread.
/// Arrays with a value per row count from the block's first row, a point after another.
class RowBlock {
  public:
    virtual ~RowBlock() = default;
    virtual void load(Range rows) = 0;
    /// eta += X coef, where coef is columns by points.
    virtual void add_times(const Matrix& coef, double* eta) = 0;
    /// out += X' residuals, where out is columns by points.
    virtual void add_transposed_times(const double* residuals, Matrix& out) = 0;
    /// Adds [X 1]' W [X 1] to the lower triangle of `sums`, which is from `Panel::zero_sums`.
    /// With strata, each one is first centred at its weighted mean, and the ones are left out.
    virtual void add_gram(const double* weights, RowRuns strata, Matrix& sums,
                          Context& context) = 0;
};

/// X as the fits see it: doubles, whatever its element type and layout.
class Design {
  public:
    virtual ~Design() = default;
    virtual Index rows() const = 0;
    virtual Index cols() const = 0;
    bool is_sparse() const { return sparse_columns() != nullptr; }
    /// A sparse X as CSC, its full columns, the others as CSR, and the pattern of X'X. The last two
    /// are made when they are first asked for. All are null if X is dense.
    virtual const SparseMatrix* sparse_columns() const { return nullptr; }
    virtual const FullColumns* full_columns() const { return nullptr; }
    virtual const SparseMatrix* thin_rows() const { return nullptr; }
    virtual const GramPattern* gram_pattern(Context&) const { return nullptr; }
    /// Whether a row's entries lie together, which makes single columns slow to read.
    virtual bool by_rows() const = 0;
    /// The stored entries of a column, on average.
    virtual double column_size() const = 0;
    /// The rows that a block should have.
    virtual Index block_rows() const = 0;
    /// Whether products of `count` columns with some `points` cost about as much as those of all.
    virtual bool reads_all_for(Index count, Index points) const = 0;
    /// `columns` is sorted, and outlives the block.
    virtual std::unique_ptr<RowBlock> block(const Indices& columns) const = 0;
    /// The same for one thread's share of all the columns, which is read as all of them would be.
    virtual std::unique_ptr<RowBlock> share_of_all(const Indices& columns) const {
        return block(columns);
    }
    /// `scratch` has room for a value per row.
    virtual ColumnEntries column(Index j, double* scratch) const = 0;

  protected:
    /// Whether so few columns are left out that reading them too costs less than keeping a list
    /// that changes from pass to pass.
    bool is_nearly_all(Index count) const { return 8 * count > 7 * cols(); }
};

/// The design of X minus `shift`, which has a value per column or is empty.
std::shared_ptr<const Design> make_design(const FeatureData& x, const Vector& shift = {},
                                          bool caches_columns = false);

/// A block of one design that is kept, with its scratch space, for as long as its columns stay.
class KeptBlock {
  public:
    void choose(const Design& design, const Indices& columns) {
        if (!columns_) columns_ = std::make_unique<Indices>();
        if (block_ && *columns_ == columns) return;
        *columns_ = columns;
        block_ = design.block(*columns_);
    }
    RowBlock* operator->() const { return block_.get(); }
    RowBlock& operator*() const { return *block_; }

  private:
    /// On the heap, so that the block's reference outlasts a move.
    std::unique_ptr<Indices> columns_;
    std::unique_ptr<RowBlock> block_;
};

}  // namespace shrinkpath::detail
