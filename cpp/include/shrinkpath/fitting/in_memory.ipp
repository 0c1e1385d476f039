#include "shrinkpath/core/body.hpp"
#include "shrinkpath/data/survival.hpp"
#include "shrinkpath/fitting/in_memory.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY std::unique_ptr<MemorySource> clustered_source(const GivenRows& rows,
                                                               const Labels& cluster,
                                                               const ResponseFamily& family) {
    require_rows(rows.x);
    auto source = make_memory_source(rows, family);
    if (cluster.size() > 0) require_one_per_row(cluster.size(), rows.x.rows(), "cluster");
    const Codes places = code_labels(cluster).codes;
    source->set_clusters(
        Eigen::Map<const Eigen::VectorXi>(places.data(), count_of(places)).cast<std::int64_t>());
    return source;
}

SHRINKPATH_BODY std::vector<Path> paths_in_memory(const GivenRows& rows, const PathModel& model) {
    require_rows(rows.x);
    const auto source = make_memory_source(rows, *model.family);
    return fit_paths(*source, model, {}).paths();
}

SHRINKPATH_BODY Labels folds_of_rows(const OrderedRows& rows, Index n_rows,
                                     const FamilyTraits& family, const FoldOptions& folding,
                                     Index& n_folds) {
    const Strata& strata = rows.strata;
    require_whole_people(has_starts(rows.response),
                         folding.cluster.size() + folding.folds.size() > 0, "dealing the folds");
    const CodedLabels folds =
        family.unit == Unit::stratum
            ? assign_folds(strata.count(), strata.shared(folding.folds, "folds"),
                           strata.shared(folding.cluster, "cluster"), Vector(), folding)
            : assign_folds(n_rows, folding.folds, folding.cluster,
                           rows.y.head(family.has_classes ? n_rows : 0), folding);
    n_folds = count_of(folds.labels);
    Labels labels = Labels::Constant(n_rows, -1);
    if (family.unit == Unit::row) std::copy(folds.codes.begin(), folds.codes.end(), labels.begin());
    for (Index k = 0; k < strata.count(); ++k) {
        for (Index at = strata.start[k]; at < strata.start[k + 1]; ++at)
            labels[strata.order[at]] = folds.codes[k];
    }
    return labels;
}

SHRINKPATH_BODY std::vector<CrossValidation> validations_in_memory(const GivenRows& rows,
                                                                   const PathModel& model,
                                                                   const FoldOptions& folding) {
    require_rows(rows.x);
    check_fold_options(folding, rows.x.rows());
    const auto source = make_memory_source(rows, *model.family);
    // Without a stratum in use, the fit says why.
    if (source->rows().y.size() == 0) fit_paths(*source, model, {});
    if (folding.holdout.size() > 0) {
        source->rows().strata.require_constant(folding.holdout, "holdout");
        require_both_parts(folding.holdout.any(), !folding.holdout.all());
        Codes cells(folding.holdout.begin(), folding.holdout.end());
        source->set_cells(cells);
        return fit_paths(*source, model, Resampling::of_holdout())
            .validations({}, std::move(cells));
    }
    if (folding.splits.empty()) {
        Index n_folds = 0;
        Labels folds =
            folds_of_rows(source->rows(), rows.x.rows(), model.family->traits, folding, n_folds);
        Codes cells(folds.begin(), folds.end());
        source->set_cells(cells);
        return fit_paths(*source, model, Resampling::of_folds(n_folds))
            .validations(std::move(folds), std::move(cells));
    }
    Codes cells;
    const Resampling resampling = Resampling::of_splits(folding.splits, rows.x.rows(), cells);
    source->rows().strata.require_constant(
        cells, "the sets that a row is in",
        ", so a split cuts a stratum in two; keep strata whole, as GroupKFold does");
    const auto has_repeats = [](const CellSet& set) {
        return *std::max_element(set.counts.begin(), set.counts.end()) > 1;
    };
    source->set_cells(cells,
                      std::any_of(resampling.train.begin(), resampling.train.end(), has_repeats));
    return fit_paths(*source, model, resampling).validations({}, std::move(cells));
}

}  // namespace shrinkpath::detail
