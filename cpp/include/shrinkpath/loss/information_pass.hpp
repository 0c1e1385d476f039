#pragma once

#include "shrinkpath/data/folds.hpp"
#include "shrinkpath/data/panel.hpp"
#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/loss/information.hpp"
#include "shrinkpath/loss/packed_points.hpp"

// What standard errors and Firth's term need of the rows at one point. All of it is on the point's
// columns and then the column of ones, which is 0 where there are strata.
namespace shrinkpath::detail {

class InformationPass {
  public:
    InformationPass(const Observations& rows, const PackedPoints& point, Context& context)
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

    /// `clusters` has a code for each stratum or, without strata, for each row.
    Information information(InformationWanted wanted, const CodedLabels& clusters) const {
        Information found;
        found.hessian = response_.has_diagonal_information() ? gram(d_) : hessian_by_columns();
        if (wanted.sandwich == Sandwich::none && !wanted.pearson) return found;
        Vector residual = residuals();
        for (Index i = 0; i < residual.size(); ++i)
            found.pearson += residual[i] == 0 ? 0 : residual[i] * (residual[i] / d_[i]);
        if (wanted.sandwich == Sandwich::none) return found;
        if (wanted.sandwich == Sandwich::clusters) {
            found.cluster_scores = scores(residual, clusters.codes, count_of(clusters.labels));
            return found;
        }
        for (Index i = 0; wanted.sandwich == Sandwich::units && rows_.weights && i < d_.size(); ++i)
            residual[i] /= rows_.weights[i] > 0 ? std::sqrt(rows_.weights[i]) : 1;
        Codes strata(response_.strata().count);
        std::iota(strata.begin(), strata.end(), 0);
        if (strata.empty()) {
            found.score_products = gram(residual.cwiseAbs2());
        } else {
            const Matrix by_stratum = scores(residual, strata, count_of(strata));
            found.score_products = cross_product(by_stratum, by_stratum, context_);
        }
        return found;
    }

    /// The gradient of log det(information), given a `root` with root root' = its inverse.
    Vector log_determinant_gradient(const Matrix& root) {
        constexpr Index entries_in_cache = 32768, least_rows = 64;
        const Index size = std::max(least_rows, entries_in_cache / root.cols());
        const std::vector<Piece> pieces =
            response_.pieces(design_.rows(), std::min(size, design_.block_rows()));
        const Matrix factors = root.topRows(k_);
        std::vector<Matrix> parts(free_threads(context_), Matrix::Zero(k_, 1));
        share(pieces, double(root.cols()), [&](Index s, const std::vector<Piece>& own) {
            const auto block = design_.block(point_.columns);
            Matrix z;
            for (const Piece& piece : own) {
                context_.checkpoint();
                z.resize(piece.rows.size(), root.cols());
                for (Index c = 0; c < z.cols(); ++c) z.col(c).setConstant(root(k_, c));
                block->load(piece.rows);
                block->add_times(factors, z.data());
                double* slopes = &d_[piece.rows.begin];
                response_.write_trace_slopes(piece, &eta_[piece.rows.begin], z, slopes);
                block->add_transposed_times(slopes, parts[s]);
            }
        });
        Vector gradient = Vector::Zero(k_ + 1);
        for (const Matrix& part : parts) gradient.head(k_) += part;
        gradient[k_] = sum_of(d_.data(), d_.size());
        return gradient;
    }

  private:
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
        constexpr double most_doubles = 2.5e8;  // each slice has a matrix of its own
        std::vector<Matrix> parts(free_threads(context_));
        const auto add = [&](Index s, const std::vector<Piece>& own) {
            const auto block = design_.block(point_.columns);
            parts[s] = Panel::zero_sums(k_ + 1);
            for (const Piece& piece : own) {
                context_.checkpoint();
                block->load(piece.rows);
                block->add_gram(&d[piece.rows.begin], response_.strata().part(piece.strata),
                                parts[s], context_);
            }
        };
        share(pieces_, double(k_ + 1) / 2, add, Index(most_doubles / square(double(k_ + 1))));
        Matrix total = Matrix::Zero(k_ + 1, k_ + 1);
        for (const Matrix& part : parts) {
            if (part.size() > 0) total += part.topLeftCorner(k_ + 1, k_ + 1);
        }
        mirror_lower(total);
        return total;
    }

    /// X' C X, where C is the exact information in the linear predictors.
    Matrix hessian_by_columns() const {
        constexpr Index batch = 16;  // columns of C X at a time, which fill the product kernel
        const Indices& columns = point_.columns;
        Matrix hessian = Matrix::Zero(k_ + 1, k_ + 1);
        const double operations = square(double(k_)) * design_.column_size();
        parallel_for(context_, (k_ + batch - 1) / batch, operations, [&](Index b) {
            const Index first = b * batch, size = std::min(batch, k_ - first);
            const Indices some(columns.begin() + first, columns.begin() + first + size);
            const auto narrow = design_.block(some), whole = design_.block(columns);
            const Matrix identity = Matrix::Identity(size, size);
            Matrix values, sums = Matrix::Zero(k_, size);
            for (const Piece& piece : pieces_) {
                context_.checkpoint();
                values.setZero(piece.rows.size(), size);
                narrow->load(piece.rows);
                narrow->add_times(identity, values.data());
                response_.multiply_by_information(piece, &eta_[piece.rows.begin], weights(piece),
                                                  values);
                whole->load(piece.rows);
                whole->add_transposed_times(values.data(), sums);
            }
            hessian.block(0, first, k_, size) = sums;
        });
        return hessian;
    }

    /// X' residual within each of `count` groups, by the `codes` of the strata or rows.
    Matrix scores(const Vector& residual, Codes codes, Index count) const {
        require_memory(double(count) * double(k_ + 1), "the sandwich covariance",
                       "use fewer columns");
        if (const RowRuns strata = response_.strata(); strata.count > 0) {
            Codes by_row;
            for (Index k = 0; k < strata.count; ++k)
                by_row.insert(by_row.end(), strata[k].size(), codes[k]);
            codes = std::move(by_row);
        }
        Matrix sums = Matrix::Zero(count, k_ + 1);
        Vector scratch(residual.size());
        for (Index c = 0; c < k_; ++c) {
            context_.checkpoint();
            const ColumnEntries column = design_.column(point_.columns[c], scratch.data());
            for (Index e = 0; e < column.count; ++e) {
                const Index i = column.rows ? column.rows[e] : e;
                sums(codes[i], c) += column.values[e] * residual[i];
            }
        }
        for (Index i = 0; i < residual.size(); ++i) sums(codes[i], k_) += residual[i];
        return sums;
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
