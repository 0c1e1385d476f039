#pragma once

#include "shrinkpath/information/cluster_sums.hpp"
#include "shrinkpath/information/rows_at_point.hpp"
#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/risk_sets/hazards.hpp"

namespace shrinkpath::detail {

/// An `InfluencePass` for risk sets. A row's score is its score residual. Its share of the
/// information is d (x - m) (x - m)' = b b', for the mean m of the risk sets that it is in and
/// b = W x / root(d).
class RiskInfluence : RowsAtPoint {
  public:
    RiskInfluence(const Observations& rows, const PackedPoints& point,
                  const InfluenceWanted& wanted, Context& context)
        : RowsAtPoint(rows, point, context), wanted_(wanted), r_(wanted.root.cols()) {
        require_memory(2 * double(d_.size()) * double(r_), "the score residuals",
                       "use fewer columns");
        for_each_product(pieces_, wanted.root,
                         [&](Piece, RowBlock&, Matrix& z) { scores_.swap(z); });
        roots_ = scores_;
        const bool joins = wanted.sandwich == Sandwich::clusters && wanted.is_jackknife;
        if (joins) keys_ = combine_columns(scores_, Vector::LinSpaced(r_, 1, 2).array().log1p());
        const Vector inverse_roots = (d_.array() > 0).select(d_.cwiseSqrt().cwiseInverse(), 0);
        const Index slices = slices_for(context, double(scores_.size()), r_);
        parallel_for(context, slices, [&](Index s) {
            const auto hazards = find_hazards(*response_.risk_sets(), eta_.data(), rows.weights);
            for (Index c = s; c < r_; c += slices) {
                context.checkpoint();
                hazards->times(&roots_(0, c), 0);
                hazards->write_scores(&scores_(0, c), &roots_(0, c), &scores_(0, c));
                roots_.col(c).array() *= inverse_roots.array();
            }
        });
    }

    /// `clusters` has a code for each row. Its labels are the clusters' places.
    Influence run(const CodedLabels& clusters) {
        if (keys_.size() > 0) join_alike_rows(clusters.codes);
        return wanted_.sandwich == Sandwich::clusters ? of_clusters(clusters) : of_rows();
    }

  private:
    /// Rows of one cluster and stratum with the same features take one share, in the first of them,
    /// so that it does not matter how a person's time is cut into rows.
    void join_alike_rows(const Codes& cluster) {
        const Codes& stratum = response_.risk_sets()->stratum;
        const auto group = [&](Index i) { return std::pair(cluster[i], stratum[i]); };
        Indices order;
        for (Index i = 0; i < d_.size(); ++i) {
            if (d_[i] > 0) order.push_back(i);
        }
        std::sort(order.begin(), order.end(), [&](Index i, Index j) {
            return std::tuple(group(i), keys_[i], i) < std::tuple(group(j), keys_[j], j);
        });
        const double rounding = 1e-13 * keys_.cwiseAbs().maxCoeff();
        for (Index at = 0; at < count_of(order);) {
            const Index first = order[at];
            double d = d_[first];
            while (++at < count_of(order) && group(order[at]) == group(first) &&
                   keys_[order[at]] - keys_[first] <= rounding) {
                const Index i = order[at];
                roots_.row(first) =
                    (std::sqrt(d) * roots_.row(first) + std::sqrt(d_[i]) * roots_.row(i)) /
                    std::sqrt(d + d_[i]);
                roots_.row(i).setZero();
                d += d_[i];
            }
        }
    }

    /// Calls `visit(i, s, b)` for each row that has a weight.
    template <class Visitor>
    void for_each_row(const Visitor& visit) const {
        constexpr Index rows_in_cache = 64;
        Matrix s, b;
        for (const Piece& piece : cut_rows({0, d_.size()}, rows_in_cache)) {
            const Range own = piece.rows;
            s = scores_.middleRows(own.begin, own.size()).transpose();
            b = roots_.middleRows(own.begin, own.size()).transpose();
            for (Index i = own.begin; i < own.end; ++i) {
                if (weight_of(i) > 0) visit(i, &s(0, i - own.begin), &b(0, i - own.begin));
            }
        }
    }

    Influence of_rows() const {
        Influence found;
        OuterSum products(r_);
        LeverageSums sums(wanted_.sets, r_, context_);
        for_each_row([&](Index i, double* s, const double* b) {
            const double copies = wanted_.has_copies ? weight_of(i) : 1,
                         left = copies - dot(b, b, r_);
            found.n_units += copies;
            if (wanted_.is_jackknife && left <= least_information_left * copies)
                return add_record(found.lost, Eigen::Map<const Vector>(b, r_).normalized());
            if (wanted_.is_jackknife) axpy(dot(b, s, r_) / left, b, s, r_);
            products.add(s, 1 / std::sqrt(copies), context_);
            if (sums.count(1 - left / copies, copies))
                sums.add(Eigen::Map<const Vector>(b, r_) / std::sqrt(copies), copies);
        });
        found.leverages = sums.total();
        found.products = products.total(context_);
        return found;
    }

    Influence of_clusters(const CodedLabels& clusters) const {
        Influence found{Matrix::Zero(r_, r_)};
        ClusterSums sums(wanted_, clusters, context_);
        for_each_row([&](Index i, const double* s, const double* b) {
            if (wanted_.tasks.empty()) sums.add_score(clusters.codes[i], s, 1);
            sums.add_root(clusters.codes[i], b, 1);
        });
        sums.finish(found);
        Matrix whole;
        for (Index code = 0; !wanted_.tasks.empty() && code < count_of(clusters.labels); ++code) {
            const Index task = wanted_.tasks[clusters.labels[code]];
            if (task < 0 || !dominates(found.matrices[task])) continue;
            context_.note("clusters left out of the risk sets");
            if (whole.size() == 0) whole = information_without(clusters.codes, -1);
            found.matrices[task] = whole - information_without(clusters.codes, code);
        }
        return found;
    }

    /// Whether a cluster's share is most of the information in some direction. The other rows owe
    /// theirs to being compared with it, so they lose it too when it leaves.
    bool dominates(const Matrix& share) const {
        constexpr double most_share = 0.5;
        Cholesky rest;
        rest.factor(most_share * Matrix::Identity(r_, r_) - share, Cholesky::IfDependent::ignore);
        return rest.is_ill_conditioned();
    }

    Matrix information_without(const Codes& codes, Index code) const {
        const Vector weights = Vector::NullaryExpr(
            d_.size(), [&](Index i) { return codes[i] == code ? 0 : weight_of(i); });
        const auto hazards = find_hazards(*response_.risk_sets(), eta_.data(), weights.data());
        const Matrix gram = hazards->gram(design_, point_.columns, false, context_);
        return cross_product(wanted_.root, cross_product(gram, wanted_.root, context_), context_);
    }

    const InfluenceWanted& wanted_;
    Index r_;
    /// Rows by the root's columns.
    Matrix scores_, roots_;
    /// Per row: a sum of its features with irrational weights, by which alike rows are known.
    Vector keys_;
};

}  // namespace shrinkpath::detail
