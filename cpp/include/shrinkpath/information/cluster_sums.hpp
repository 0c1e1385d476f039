#pragma once

#include "shrinkpath/folds/folds.hpp"
#include "shrinkpath/information/influence.hpp"
#include "shrinkpath/matrices/outer_sum.hpp"

namespace shrinkpath::detail {

/// One slice's sums for each of the chunk's clusters.
class ClusterSums {
  public:
    ClusterSums(const InfluenceWanted& wanted, const CodedLabels& clusters, Context& context)
        : wanted_(wanted),
          places_(clusters.labels),
          r_(wanted.root.cols()),
          context_(context),
          table_(Matrix::Zero(3 + r_, count_of(places_))) {
        for (Index c = 0; c < table_.cols(); ++c) table_(0, c) = double(places_[c]);
        for (const Index task : wanted_.tasks) {
            if (task >= 0) matrices_.emplace_back(r_);
        }
    }

    void add_score(Index code, const double* score, double factor) {
        axpy(factor, score, &table_(3, code), r_);
    }

    /// `factor` times b is one column of the cluster's B.
    void add_root(Index code, const double* b, double factor) {
        if (wanted_.tasks.empty()) {
            table_(2, code) += square(factor) * dot(b, b, r_);
            return count(code);
        }
        const Index place = places_[code], task = wanted_.tasks[place];
        if (task == product_task) {
            add_score(code, b, square(factor) * dot(b, &wanted_.directions(0, place), r_));
        } else if (task == root_task) {
            roots_.push_back(double(place));
            for (Index c = 0; c < r_; ++c) roots_.push_back(factor * b[c]);
        } else if (task != no_task) {
            matrices_[task].add(b, factor, context_);
        }
    }

    /// Clusters in no order would wait for the memory at every row.
    void expect(Index code) const {
        for (Index c = 0; c < r_; c += doubles_per_cache_line) {
            prefetch(&table_(3 + c, code));
            if (!wanted_.tasks.empty()) prefetch(&wanted_.directions(c, places_[code]));
        }
    }

    void count(Index code) { ++table_(1, code); }

    void finish(Influence& part) {
        add_record(part.clusters, std::move(table_));
        add_record(part.roots,
                   Eigen::Map<Matrix>(roots_.data(), 1 + r_, count_of(roots_) / (1 + r_)));
        for (OuterSum& sum : matrices_) part.matrices.push_back(sum.total(context_));
    }

  private:
    const InfluenceWanted& wanted_;
    const std::vector<std::int64_t>& places_;
    Index r_;
    Context& context_;
    Matrix table_;
    std::vector<double> roots_;
    std::vector<OuterSum> matrices_;
};

}  // namespace shrinkpath::detail
