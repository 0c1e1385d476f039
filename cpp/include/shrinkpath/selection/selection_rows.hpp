#pragma once

#include "shrinkpath/fitting/in_memory.hpp"
#include "shrinkpath/selection/effect.hpp"

// What `effect`, `scan` and `stability` share.
namespace shrinkpath::detail {

/// A call's rows, checked, in the order in which a fit reads them, and without the strata that
/// carry no information. `given` and `options` must outlive it.
class SelectionRows {
  public:
    SelectionRows(const GivenRows& given, const EffectOptions& options)
        : SelectionRows(given, options, options.weight_type == WeightType::frequency) {
        if (options.second_cluster.size() == 0) return;
        require_one_per_row(options.second_cluster.size(), given.x.rows(), "second_cluster");
        require(cluster.size() > 0, "second_cluster needs cluster");
        second_cluster = in_order(options.second_cluster);
    }

    SelectionRows(const GivenRows& given, const SelectionOptions& options, bool has_copies = false)
        : kind(given.response.cols() > 1
                   ? with_copies(options.family.value_or(cox_family(Ties::efron)), has_copies)
               : given.absorb && !given.absorb->empty()
                   ? absorbing_family(options.family)
                   : family_for(options.family, given.strata.size() > 0)),
          family(make_family(kind, parameters_in(options))),
          has_intercept(options.intercept && family->traits.has_intercept),
          options_(options),
          source_(clustered_source(given, options.cluster, *family)) {
        require(given.response.cols() == 1 || family->traits.form_of_y == FormOfY::times,
                "times to an event need the cox family");
        require(!family->traits.has_several_predictors, "effect, scan and stability take no ",
                family->traits.keyword,
                " model; study one outcome or one pair of classes at a time");
        const Strata& all = source_->rows().strata;
        const Factors& factors = source_->rows().factors();
        require(!family->traits.absorbs || given.strata.size() == 0,
                "a model cannot have both strata and absorbed factors");
        absorb_.resize(factors.count());
        for (Index f = 0; f < factors.count(); ++f) {
            absorb_[factors.places[f]] =
                Eigen::Map<const Eigen::VectorXi>(factors.levels[f].data(), all.n_rows())
                    .cast<std::int64_t>();
        }
        strata_.resize(family->traits.has_strata ? all.n_rows() : 0);
        for (Index k = 0; family->traits.has_strata && k < all.count(); ++k)
            strata_.segment(all.rows(k).begin, all.rows(k).size()).setConstant(k);
        cluster = in_order(options.cluster);
        execute(options, given.x.entries(), [&](Context& context) {
            const Resampling everything;
            const SplitSummaries summaries = source_->summarise(everything, Plan(), context);
            summary = summaries.train(-1);
            require_strata(summary.strata, *family);
            set = describe_rows(summary, *family, everything, -1, has_intercept);
            require(!family->traits.absorbs || !family->traits.is_quadratic || set.sd_of_y > 0,
                    "y is wholly explained by the absorbed factors, so nothing is left for the "
                    "columns");
            counts = counts_of(set, summary.strata);
            centring = choose_centring(summaries, summary, *family, has_intercept);
        });
    }

    const Family kind;
    const SharedFamily family;
    const bool has_intercept;
    Labels cluster, second_cluster;
    RowSummary summary;
    TrainingSet set;
    DataCounts counts;
    Centring centring;

    const OrderedRows& ordered() const { return source_->rows(); }
    GivenRows view() const { return view(ordered().x, ordered().offset); }

    /// With other columns and another offset.
    GivenRows view(const FeatureData& x, const VectorRef& offset) const {
        return {x, ordered().response, ordered().weights, offset, strata_, {}, &absorb_};
    }

    /// What the folds keep whole: of two ways to cluster, the one with more clusters.
    const Labels& cluster_for_folds() const {
        const auto count = [](const Labels& own) { return code_labels(own).labels.size(); };
        return second_cluster.size() > 0 && count(second_cluster) > count(cluster) ? second_cluster
                                                                                   : cluster;
    }

    /// Runs as the call does. The model refers to `path`, which it completes.
    PathModel model(PathOptions& path, const FoldOptions& folding) const {
        static_cast<Execution&>(path) = options_;
        path.standardize = options_.standardize;
        path.unscaled_columns = options_.unscaled_columns;
        PathModel made(family, {chosen_penalty(path)}, {path}, has_intercept, folding, set.cols());
        made.wants_thresholds = false;
        return made;
    }

  private:
    Labels in_order(const Labels& labels) const {
        const Strata& all = ordered().strata;
        return all.count() > 0 && labels.size() > 0 ? Labels(labels(all.order)) : labels;
    }

    static Family with_copies(Family cox, bool has_copies) {
        return has_copies ? family_of_copies(cox) : cox;
    }

    const SelectionOptions& options_;
    std::unique_ptr<MemorySource> source_;
    Labels strata_;
    FactorLabels absorb_;
};

/// Whether every point of every path is certified.
inline bool all_converged(const PenaltyRecords& records) {
    const auto converged = [](const PathRecord& path) {
        return std::all_of(path.points.begin(), path.points.end(),
                           std::mem_fn(&FittedPoint::converged));
    };
    return converged(records.whole) &&
           std::all_of(records.splits.begin(), records.splits.end(), converged);
}

}  // namespace shrinkpath::detail
