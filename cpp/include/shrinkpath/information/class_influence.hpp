#pragma once

#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/families/family.hpp"
#include "shrinkpath/information/cluster_sums.hpp"
#include "shrinkpath/loss/packed_points.hpp"
#include "shrinkpath/matrices/outer_sum.hpp"

namespace shrinkpath::detail {

/// `InfluencePass` for a model of classes, whose point and root are on `KroneckerColumns`.
///
/// Let z_k be R times a row's x in the place of class k, and m the mean of the z_k under the row's
/// probabilities p. With weight v, its score is v (z_y - m), and its A is B B' for the columns
/// sqrt(v p_k) (z_k - m).
class ClassInfluence {
  public:
    ClassInfluence(const ResponseFamily& family, const Observations& rows, const VectorRef& y,
                   const PackedPoints& point, const InfluenceWanted& wanted, Context& context)
        : family_(family),
          rows_(rows),
          y_(y),
          wanted_(wanted),
          context_(context),
          r_(wanted.root.cols()) {
        KroneckerColumns layout{rows.design->cols(), 1};
        n_classes_ = layout.n_predictors = layout.predictor_of(point.columns.back()) + 1;
        Matrix vectors(count_of(point.columns), 1 + r_);
        vectors << point.coef, wanted.root.topRows(vectors.rows());
        by_class_ = by_predictor(layout, point.columns, vectors);
    }

    /// `clusters` has a code for each row, if the sandwich is by cluster.
    Influence run(const CodedLabels& clusters) const {
        constexpr Index entries_in_cache = 65536, least_rows = 32;
        constexpr double most_doubles = 1e8;
        const bool by_cluster = wanted_.sandwich == Sandwich::clusters;
        const double doubles = double(by_cluster ? count_of(clusters.labels) : r_) * double(3 + r_);
        require_memory(4 * doubles, "the sandwich covariance", "use fewer columns");
        const Design& design = *rows_.design;
        const Index size = std::max(least_rows, entries_in_cache / by_class_.coef.cols());
        const std::vector<Piece> pieces =
            rows_.response->pieces(design.rows(), std::min(size, design.block_rows()));
        const double operations = double(design.rows()) * square(double(r_));
        std::vector<Influence> parts(slices_for(
            context_, operations, std::min(count_of(pieces), 1 + Index(most_doubles / doubles))));
        parallel_for(context_, count_of(parts), operations, [&](Index s) {
            const Range share = slice_of(count_of(pieces), count_of(parts), s);
            const std::vector<Piece> own(pieces.begin() + share.begin, pieces.begin() + share.end);
            parts[s] = by_cluster ? of_clusters(own, clusters) : of_rows(own);
        });
        for (Index s = 1; s < count_of(parts); ++s) parts[0] += parts[s];
        return std::move(parts[0]);
    }

  private:
    /// Calls `visit(row, weight, b, s)`, which may overwrite the last two.
    template <class Visitor>
    void for_each_row(const std::vector<Piece>& pieces, const Visitor& visit) const {
        const auto block = rows_.design->block(by_class_.columns);
        Matrix products, probabilities, b(r_, n_classes_);
        Vector s;
        for (const Piece& piece : pieces) {
            context_.checkpoint();
            const Index n = piece.rows.size();
            products = by_class_.intercept.transpose().replicate(n, 1);
            block->load(piece.rows);
            block->add_times(by_class_.coef, products.data());
            probabilities = products.leftCols(n_classes_);
            family_.to_joint_means(probabilities);
            for (Index at = 0, i = piece.rows.begin; at < n; ++at, ++i) {
                const double weight = rows_.weights ? rows_.weights[i] : 1;
                if (weight == 0) continue;
                for (Index c = 0; c < r_; ++c)
                    b.row(c) = products.row(at).segment((1 + c) * n_classes_, n_classes_);
                const Vector p = probabilities.row(at);
                b.colwise() -= combine_columns(b, p);
                s = weight * b.col(Index(y_[i]));
                for (Index k = 0; k < n_classes_; ++k) b.col(k) *= std::sqrt(weight * p[k]);
                visit(i, weight, b, s);
            }
        }
    }

    Influence of_rows(const std::vector<Piece>& pieces) const {
        Influence part;
        OuterSum products(r_);
        LeverageSums sums(wanted_.sets, r_, context_);
        for_each_row(pieces, [&](Index, double weight, Matrix& b, Vector& s) {
            const double copies = wanted_.has_copies ? weight : 1, share = 1 / std::sqrt(copies);
            if (wanted_.is_jackknife) {
                s = leave_out_by_root(b *= share, s, part.lost, context_);
                if (sums.count(b.squaredNorm(), copies)) sums.add(b, copies);
            }
            products.add(s.data(), share, context_);
            part.n_units += copies;
        });
        part.products = products.total(context_);
        part.leverages = sums.total();
        return part;
    }

    Influence of_clusters(const std::vector<Piece>& pieces, const CodedLabels& clusters) const {
        Influence part{Matrix::Zero(r_, r_)};
        ClusterSums sums(wanted_, clusters, context_);
        for_each_row(pieces, [&](Index i, double, const Matrix& b, const Vector& s) {
            if (wanted_.tasks.empty()) sums.add_score(clusters.codes[i], s.data(), 1);
            for (Index k = 0; k < n_classes_; ++k) sums.add_root(clusters.codes[i], &b(0, k), 1);
        });
        sums.finish(part);
        return part;
    }

    const ResponseFamily& family_;
    const Observations& rows_;
    VectorRef y_;
    const InfluenceWanted& wanted_;
    Context& context_;
    Index r_, n_classes_;
    /// The point and then each column of the root, all on the columns of X.
    PackedPoints by_class_;
};

}  // namespace shrinkpath::detail
