#pragma once

#include "shrinkpath/loss/packed_points.hpp"
#include "shrinkpath/matrices/panel.hpp"
#include "shrinkpath/matrices/weighted_gram.hpp"

namespace shrinkpath::detail {

/// What the passes for standard errors share. All of it is on the point's columns and then the
/// column of ones, which is 0 where there are strata.
class RowsAtPoint {
  public:
    RowsAtPoint(const Observations& rows, const PackedPoints& point, Context& context)
        : rows_(rows),
          design_(*rows.design),
          response_(*rows.response),
          point_(point),
          context_(context),
          k_(count_of(point.columns)),
          eta_(design_.rows()),
          d_(design_.rows()),
          pieces_(response_.pieces(design_.rows(), design_.block_rows())) {
        share(pieces_, 1, [&](Index, const std::vector<Piece>& own) {
            for_each_predictor(
                design_, own, rows.offset, point, context, [&](Piece piece, Index, double* eta) {
                    std::copy_n(eta, piece.rows.size(), &eta_[piece.rows.begin]);
                    response_.write_information(piece, eta, weights(piece), &d_[piece.rows.begin]);
                });
        });
    }

  protected:
    /// Pieces whose products with `width` vectors stay in the cache.
    std::vector<Piece> small_pieces(Index width) const {
        constexpr Index entries_in_cache = 32768, least_rows = 64;
        const Index size = std::max(least_rows, entries_in_cache / width);
        return response_.pieces(design_.rows(), std::min(size, design_.block_rows()));
    }

    /// Calls `visit(piece, block, z)` with z = [X 1] root on each piece. It may overwrite z.
    template <class Visitor>
    void for_each_product(const std::vector<Piece>& pieces, const Matrix& root,
                          const Visitor& visit) const {
        const Matrix factors = root.topRows(k_);
        const auto block = design_.block(point_.columns);
        Matrix z;
        for (const Piece& piece : pieces) {
            context_.checkpoint();
            z.resize(piece.rows.size(), root.cols());
            for (Index c = 0; c < z.cols(); ++c) z.col(c).setConstant(root(k_, c));
            block->load(piece.rows);
            block->add_times(factors, z.data());
            visit(piece, *block, z);
        }
    }

    double weight_of(Index row) const { return rows_.weights ? rows_.weights[row] : 1; }

    const double* weights(Piece piece) const {
        return rows_.weights ? rows_.weights + piece.rows.begin : nullptr;
    }

    /// Calls `work(slice, its pieces)` on the threads that so many `products` with X repay.
    template <class Work>
    void share(const std::vector<Piece>& pieces, double products, const Work& work,
               Index most_slices = std::numeric_limits<Index>::max()) const {
        const double operations = products * double(k_ + 1) * design_.column_size();
        const Index slices =
            slices_for(context_, operations, std::min(count_of(pieces), most_slices));
        parallel_for(context_, slices, operations, [&](Index s) {
            const Range own = slice_of(count_of(pieces), slices, s);
            work(s, {pieces.begin() + own.begin, pieces.begin() + own.end});
        });
    }

    Vector residuals() const {
        Vector residual(eta_.size());
        Scratch scratch;
        for (const Piece& piece : pieces_) {
            const Index first = piece.rows.begin;
            response_.write_scores(piece, &eta_[first], weights(piece), &residual[first], scratch);
        }
        return residual;
    }

    Matrix gram(const Vector& d) const {
        return weighted_gram(design_, point_.columns, pieces_, response_.strata(), d.data(),
                             context_);
    }

    const Observations& rows_;
    const Design& design_;
    const Response& response_;
    const PackedPoints& point_;
    Context& context_;
    Index k_;
    /// Per row: the linear predictor, and what `Response::write_information` gives.
    Vector eta_, d_;
    std::vector<Piece> pieces_;
};

}  // namespace shrinkpath::detail
