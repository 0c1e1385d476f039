#pragma once

#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/folds/folds.hpp"
#include "shrinkpath/information/cluster_sums.hpp"
#include "shrinkpath/information/rows_at_point.hpp"
#include "shrinkpath/matrices/outer_sum.hpp"

namespace shrinkpath::detail {

/// One pass for a sandwich covariance. Rows and strata are finished here. A cluster may go on in
/// another chunk, so only its sums are.
class InfluencePass : RowsAtPoint {
  public:
    InfluencePass(const Observations& rows, const PackedPoints& point,
                  const InfluenceWanted& wanted, Context& context)
        : RowsAtPoint(rows, point, context),
          wanted_(wanted),
          r_(wanted.root.cols()),
          strata_(response_.strata()) {
        if (wanted.tasks.empty()) residual_ = residuals();
    }

    /// `clusters` has a code for each stratum or, without strata, for each row. Its labels are the
    /// clusters' places.
    Influence run(const CodedLabels& clusters) {
        if (wanted_.sandwich == Sandwich::clusters) return of_clusters(clusters);
        return strata_.count > 0 ? of_strata() : of_rows();
    }

  private:
    double copies_of(Index row) const {
        return wanted_.has_copies ? weight_of(row) : weight_of(row) > 0;
    }

    /// Adds up what `work(its pieces, its part)` finds for each slice.
    template <class Work>
    Influence by_slices(const Work& work, double doubles_per_slice) const {
        constexpr double most_doubles = 1e8;
        std::vector<Influence> parts(free_threads(context_));
        const auto one = [&](Index s, const std::vector<Piece>& own) {
            parts[s].products.setZero(r_, r_);
            work(own, parts[s]);
        };
        share(small_pieces(r_), double(r_), one, 1 + Index(most_doubles / doubles_per_slice));
        for (Index s = 1; s < count_of(parts); ++s) parts[0] += parts[s];
        return std::move(parts[0]);
    }

    /// For one row, A has the single eigenvalue h, so its residual is divided by 1 - h.
    Influence of_rows() {
        const bool has_sets = !wanted_.sets.empty();
        // The directions as combinations of the columns, and the weights of the sum of A A.
        const Matrix directions =
            has_sets ? product(wanted_.root, wanted_.sets.directions, context_) : Matrix();
        Vector squared_shares = Vector::Zero(has_sets ? d_.size() : 0);
        const auto scale_residuals = [&](const std::vector<Piece>& own, Influence& part) {
            LeverageSums sums(wanted_.sets, r_, context_);
            const Matrix factors = directions.topRows(has_sets ? k_ : 0);
            Matrix projected;
            for_each_product(own, wanted_.root, [&](Piece piece, RowBlock& block, Matrix& z) {
                // Each row's share is d z z', so these are in units of d and of d^2.
                const Vector squares = squares_of_rows(z);
                Vector excess = Vector::Zero(z.rows()), copies = excess;
                for (Index at = 0, i = piece.rows.begin; at < z.rows(); ++at, ++i) {
                    if (weight_of(i) == 0) continue;
                    const double d = d_[i] / copies_of(i), h = squares[at] * d;
                    if (1 - h <= least_information_left) {
                        residual_[i] = 0;
                        add_record(part.lost, z.row(at).transpose().normalized());
                        continue;
                    }
                    residual_[i] /= 1 - h;
                    if (!sums.count(h, copies_of(i))) continue;
                    copies[at] = d * d_[i];
                    excess[at] = h * square(residual_[i]) / copies_of(i);
                    squared_shares[i] = h * d_[i];
                }
                if (!has_sets || copies.isZero(0)) return;
                projected = directions.row(k_).replicate(z.rows(), 1);
                block.add_times(factors, projected.data());
                sums.add_rows(projected, squares, copies, excess);
            });
            part.leverages = sums.total();
        };
        Influence found =
            wanted_.is_jackknife ? by_slices(scale_residuals, double(r_ * r_)) : Influence();
        if (has_sets && found.leverages.n_influential > 0)
            found.leverages.squares = whitened_gram(squared_shares);
        for (Index i = 0; i < residual_.size(); ++i) {
            found.n_units += copies_of(i);
            residual_[i] = weight_of(i) > 0 ? square(residual_[i]) / copies_of(i) : 0;
        }
        found.products = whitened_gram(residual_);
        return found;
    }

    Matrix whitened_gram(const Vector& weights) const {
        return cross_product(wanted_.root, cross_product(gram(weights), wanted_.root, context_),
                             context_);
    }

    /// Calls `visit(k, b, s)` with each stratum's B and, in the first pass, its score.
    template <class Visitor>
    void for_each_stratum(const std::vector<Piece>& own, const Visitor& visit) const {
        Matrix by_row, b;
        Vector s;
        for_each_product(own, wanted_.root, [&](Piece piece, RowBlock&, Matrix& z) {
            by_row = z.transpose();
            for (Index k = piece.strata.begin; k < piece.strata.end; ++k) {
                const Range rows = strata_[k];
                const Vector d = d_.segment(rows.begin, rows.size());
                b = by_row.middleCols(rows.begin - piece.rows.begin, rows.size());
                b.colwise() -= combine_columns(b, d / d.sum());
                if (residual_.size() > 0)
                    s = combine_columns(b, residual_.segment(rows.begin, rows.size()));
                if (response_.has_diagonal_information()) {
                    for (Index i = 0; i < b.cols(); ++i) b.col(i) *= std::sqrt(d[i]);
                } else {
                    b = root_of_information(k, b);
                }
                visit(k, b, s);
            }
        });
    }

    /// B for a stratum with several cases, whose rows are the columns of z.
    Matrix root_of_information(Index k, const Matrix& z) const {
        const Piece piece{strata_[k], {k, k + 1}};
        const bool is_small = z.cols() <= r_;
        const Matrix columns =
            is_small ? Matrix::Identity(z.cols(), z.cols()) : Matrix(z.transpose());
        Matrix images = columns;
        response_.multiply_by_information(piece, &eta_[piece.rows.begin], weights(piece), images);
        if (!is_small) images = cross_product(columns, images, context_);
        const Matrix root = root_of(images);
        return is_small ? product(z, root, context_) : root;
    }

    /// A row shares its residual with the others of its stratum, and keeps `kept` of its variance.
    void add_rows_of_stratum(Range rows, const Matrix& b, Influence& part, OuterSum& products,
                             LeverageSums& sums) const {
        const double total = d_.segment(rows.begin, rows.size()).sum(),
                     copies = copies_of(rows.begin);
        for (Index at = 0, i = rows.begin; i < rows.end; ++at, ++i) {
            const double kept = 1 - d_[i] / total;
            if (!(d_[i] * kept > 0)) continue;
            const double units = kept * copies,
                         h = wanted_.is_jackknife * b.col(at).squaredNorm() / units;
            if (1 - h <= least_information_left) {
                add_record(part.lost, b.col(at).normalized());
                continue;
            }
            const double residual = residual_[i] / ((1 - h) * std::sqrt(d_[i]));
            products.add(&b(0, at), residual / std::sqrt(units), context_);
            if (sums.count(h, units))
                sums.add(b.col(at) / std::sqrt(units), units, h * square(residual));
        }
        part.n_units += copies * double(rows.size() - 1);
    }

    Influence of_strata() const {
        const auto work = [&](const std::vector<Piece>& own, Influence& part) {
            OuterSum products(r_);
            LeverageSums sums(wanted_.sets, r_, context_);
            for_each_stratum(own, [&](Index k, Matrix& b, Vector& s) {
                if (wanted_.sandwich == Sandwich::rows)
                    return add_rows_of_stratum(strata_[k], b, part, products, sums);
                const double copies = copies_of(strata_[k].begin), share = 1 / std::sqrt(copies);
                if (wanted_.is_jackknife) {
                    s = leave_out_by_root(b *= share, s, part.lost, context_);
                    if (sums.count(b.squaredNorm(), copies)) sums.add(b, copies);
                }
                products.add(s.data(), share, context_);
                part.n_units += copies;
            });
            part.products = products.total(context_);
            part.leverages = sums.total();
        };
        return by_slices(work, double(r_ * r_));
    }

    Influence of_clusters(const CodedLabels& clusters) const {
        const double table = double(count_of(clusters.labels)) * double(3 + r_);
        require_memory(4 * table, "the sandwich covariance", "use fewer columns");
        const bool wants_scores = wanted_.tasks.empty();
        const auto work = [&](const std::vector<Piece>& own, Influence& part) {
            ClusterSums sums(wanted_, clusters, context_);
            if (strata_.count > 0) {
                for_each_stratum(own, [&](Index k, const Matrix& b, const Vector& s) {
                    if (wants_scores) sums.add_score(clusters.codes[k], s.data(), 1);
                    if (wants_scores && b.cols() == 0) sums.count(clusters.codes[k]);
                    for (Index c = 0; c < b.cols(); ++c)
                        sums.add_root(clusters.codes[k], &b(0, c), 1);
                });
                return sums.finish(part);
            }
            Vector row(r_);
            for_each_product(own, wanted_.root, [&](Piece piece, RowBlock&, Matrix& z) {
                for (Index at = 0, i = piece.rows.begin; at < z.rows(); ++at, ++i) {
                    constexpr Index rows_ahead = 4;
                    if (at + rows_ahead < z.rows()) sums.expect(clusters.codes[i + rows_ahead]);
                    if (weight_of(i) == 0) continue;
                    row = z.row(at);
                    if (wants_scores) sums.add_score(clusters.codes[i], row.data(), residual_[i]);
                    sums.add_root(clusters.codes[i], row.data(), std::sqrt(d_[i]));
                }
            });
            sums.finish(part);
        };
        return by_slices(work, table);
    }

    const InfluenceWanted& wanted_;
    Index r_;
    RowRuns strata_;
    Vector residual_;
};

}  // namespace shrinkpath::detail
