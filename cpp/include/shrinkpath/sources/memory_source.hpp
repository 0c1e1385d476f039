#pragma once

#include "shrinkpath/sources/ordered_rows.hpp"
#include "shrinkpath/sources/source.hpp"

namespace shrinkpath::detail {

/// Rows in memory: all of a fit's, or one chunk of them. It lends its columns.
class MemorySource : public Source {
  public:
    virtual const OrderedRows& rows() const = 0;

    /// `cells` has a value for each of the caller's rows, or is empty. With `repeats`, some set
    /// counts a row more than once.
    virtual void set_cells(Codes cells, bool repeats = false) = 0;

    /// For the sandwich covariance: the place of the cluster of each of the caller's rows among all
    /// the clusters, or none.
    /// For two-way clusters it is called three times.
    void add_clusters(const Labels& labels) { clusterings_.push_back(coded_clusters(labels)); }
    bool is_two_way() const final { return clusterings_.size() > 1; }
    void choose_clustering(Index which) final { chosen_ = which; }

    virtual std::vector<RowSummary> summarise_cells(Index n_cells, bool diagonal,
                                                    Context&) const = 0;

    /// For the AUC of chunks, which is no sum. For each test set: the rows' y, their weights, and
    /// what ranks them at each point of each penalty.
    virtual std::vector<Matrix> rank(const std::vector<CellSet>& tests, const SplitPoints&,
                                     Context&) = 0;

    /// A row for each stratum: its weight, and its best threshold at each point.
    virtual Matrix threshold_table(const PackedPoints&, Context&) const = 0;

  protected:
    /// In the form that the passes take.
    virtual CodedLabels coded_clusters(const Labels& labels) const = 0;

    const CodedLabels& clusters() const {
        static const CodedLabels none;
        return clusterings_.empty() ? none : clusterings_[chosen_];
    }

  private:
    std::vector<CodedLabels> clusterings_;
    Index chosen_ = 0;
};

/// The rows and the family must outlive it.
std::unique_ptr<MemorySource> make_memory_source(const GivenRows& given,
                                                 const ResponseFamily& family);

}  // namespace shrinkpath::detail
