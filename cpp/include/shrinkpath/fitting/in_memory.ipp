#include "shrinkpath/core/body.hpp"
#include "shrinkpath/fitting/in_memory.hpp"
#include "shrinkpath/fitting/kept_fits.hpp"
#include "shrinkpath/fitting/pilot.hpp"
#include "shrinkpath/risk_sets/survival.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY std::unique_ptr<MemorySource> clustered_source(const GivenRows& rows,
                                                               const Labels& cluster,
                                                               const ResponseFamily& family,
                                                               const Labels& second) {
    require_rows(rows.x);
    auto source = make_memory_source(rows, family);
    if (cluster.size() > 0) require_one_per_row(cluster.size(), rows.x.rows(), "cluster");
    const auto add = [&](const Labels& labels) {
        const Codes codes = code_labels(labels).codes;
        Labels places =
            Eigen::Map<const Eigen::VectorXi>(codes.data(), count_of(codes)).cast<std::int64_t>();
        source->add_clusters(places);
        return places;
    };
    const Labels a = add(cluster);
    if (second.size() == 0) return source;
    require(cluster.size() > 0, "second_cluster needs cluster");
    require_one_per_row(second.size(), rows.x.rows(), "second_cluster");
    const Labels b = add(second);
    add(a * (b.maxCoeff() + 1) + b);
    return source;
}

/// Fits the `source` of these rows, and keeps what fitting its splits again takes.
inline std::vector<CrossValidation> validate_source(MemorySource& source, const GivenRows& rows,
                                                    const PathModel& model,
                                                    const Division& division) {
    division.apply_to(source);
    std::shared_ptr<const KeptRows> kept_rows;
    std::shared_ptr<const KeptModel> kept_model;
    const auto refit = [&](Index k) {
        if (!kept_rows) kept_rows = std::make_shared<const KeptRows>(rows, division);
        if (!kept_model) kept_model = std::make_shared<const KeptModel>(model);
        const Range all{0, rows.response.cols()};
        return KeptModel::refit(kept_model, k,
                                [kept_rows, all](const FeatureData* x, const PathModel& own) {
                                    return kept_rows->fit(x, all, own);
                                });
    };
    return fit_paths(source, model, division.resampling)
        .validations(division.folds, division.cells, refit);
}

SHRINKPATH_BODY PathModel with_estimated_parameter(const GivenRows& rows, PathModel model,
                                                   Division division) {
    const Pilot pilot(model);
    require_rows(rows.x);
    const auto source = make_memory_source(rows, *pilot.lasso().family);
    if (division.resampling.n_splits() == 0)
        division = divide_rows(source->rows(), rows.x.rows(), model.family->traits, {});
    const CrossValidation cv =
        std::move(validate_source(*source, rows, pilot.lasso(), division)[0]);
    model.family = with_parameter(*model.family, pilot.estimate(cv, *source));
    return model;
}

/// The same for a call without folds, which an error about them would puzzle.
inline PathModel completed(const GivenRows& rows, const PathModel& model) {
    try {
        return with_estimated_parameter(rows, model, {});
    } catch (const std::invalid_argument& error) {
        paths_in_memory(rows, Pilot(model).lasso());  // it throws if the folds are not at fault
        const std::string& name = model.family->traits.parameters[0];
        fail("pass ", name,
             ", since the cross-validation that estimates it failed: ", error.what());
    }
}

SHRINKPATH_BODY std::vector<Path> paths_in_memory(const GivenRows& rows, const PathModel& model) {
    if (model.family->lacks_parameter()) return paths_in_memory(rows, completed(rows, model));
    require_rows(rows.x);
    const auto source = make_memory_source(rows, *model.family);
    return fit_paths(*source, model, {}).paths();
}

inline Labels folds_as_asked(const OrderedRows& rows, Index n_rows, const FamilyTraits& family,
                             const FoldOptions& folding, Index& n_folds) {
    const Strata& strata = rows.strata;
    require_whole_people(family.form_of_y == FormOfY::times && has_starts(rows.response),
                         folding.cluster.size() + folding.folds.size() > 0, "dealing the folds");
    if (family.absorbs && folding.folds.size() + folding.cluster.size() > 0) {
        const auto used = [&](const Labels& all) {
            return all.size() > 0 ? Labels(all(strata.order)) : all;
        };
        const CodedLabels folds = assign_folds(strata.n_rows(), used(folding.folds),
                                               used(folding.cluster), Vector(), folding);
        n_folds = count_of(folds.labels);
        Labels labels = Labels::Constant(n_rows, -1);
        for (Index at = 0; at < strata.n_rows(); ++at) labels[strata.order[at]] = folds.codes[at];
        return labels;
    }
    const bool deals_strata = family.unit == Unit::stratum || family.absorbs;
    const CodedLabels folds =
        deals_strata ? assign_folds(strata.count(), strata.shared(folding.folds, "folds"),
                                    strata.shared(folding.cluster, "cluster"), Vector(), folding)
                     : assign_folds(n_rows, folding.folds, folding.cluster,
                                    rows.y.head(family.stratifies_by_y ? n_rows : 0), folding);
    n_folds = count_of(folds.labels);
    Labels labels = Labels::Constant(n_rows, -1);
    if (!deals_strata) std::copy(folds.codes.begin(), folds.codes.end(), labels.begin());
    for (Index k = 0; k < strata.count(); ++k) {
        for (Index at = strata.start[k]; at < strata.start[k + 1]; ++at)
            labels[strata.order[at]] = folds.codes[k];
    }
    return labels;
}

/// Whether the intercepts of some fold would fit all its rows perfectly.
inline bool has_fold_of_singletons(const OrderedRows& rows, const Labels& folds, Index n_folds) {
    const Labels ordered = folds(rows.strata.order);
    for (Index fold = 0; fold < n_folds; ++fold) {
        Vector is_left = (ordered.array() == fold).cast<double>();
        rows.factors().drop_singletons(is_left);
        if (is_left.isZero(0)) return true;
    }
    return false;
}

SHRINKPATH_BODY Labels folds_of_rows(const OrderedRows& rows, Index n_rows,
                                     const FamilyTraits& family, const FoldOptions& folding,
                                     Index& n_folds) {
    Labels folds = folds_as_asked(rows, n_rows, family, folding, n_folds);
    if (!family.absorbs || folding.folds.size() > 0) return folds;
    // One firm has a single row in each year, so it takes two for a fold to have a score.
    const Index n_units =
        folding.cluster.size() > 0
            ? count_of(code_labels(Labels(folding.cluster(rows.strata.order))).labels)
            : rows.strata.count();
    const Index n_pairs = n_units / 2;
    if (n_pairs < 2 || n_pairs >= n_folds || !has_fold_of_singletons(rows, folds, n_folds))
        return folds;
    FoldOptions fewer = folding;
    fewer.n_folds = n_pairs;
    return folds_as_asked(rows, n_rows, family, fewer, n_folds);
}

SHRINKPATH_BODY void Division::apply_to(MemorySource& source) const {
    const auto repeats = [](const CellSet& set) {
        return !set.counts.empty() && *std::max_element(set.counts.begin(), set.counts.end()) > 1;
    };
    source.set_cells(*cells,
                     std::any_of(resampling.train.begin(), resampling.train.end(), repeats));
}

SHRINKPATH_BODY Division divide_rows(const OrderedRows& rows, Index n_rows,
                                     const FamilyTraits& family, const FoldOptions& folding) {
    Division division;
    Codes cells;
    if (folding.holdout.size() > 0) {
        rows.require_whole_strata(folding.holdout, "holdout");
        require_both_parts(folding.holdout.any(), !folding.holdout.all());
        cells.assign(folding.holdout.begin(), folding.holdout.end());
        division.resampling = Resampling::of_holdout();
    } else if (folding.splits.empty()) {
        Index n_folds = 0;
        division.folds = folds_of_rows(rows, n_rows, family, folding, n_folds);
        cells.assign(division.folds.begin(), division.folds.end());
        division.resampling = Resampling::of_folds(n_folds);
    } else {
        division.resampling = Resampling::of_splits(folding.splits, n_rows, cells);
        rows.require_whole_strata(
            cells, "the sets that a row is in",
            ", so a split cuts a stratum in two; keep strata whole, as GroupKFold does");
    }
    division.cells = std::make_shared<const Codes>(std::move(cells));
    return division;
}

SHRINKPATH_BODY std::vector<CrossValidation> validations_in_memory(const GivenRows& rows,
                                                                   const PathModel& model,
                                                                   const FoldOptions& folding) {
    require_rows(rows.x);
    check_fold_options(folding, rows.x.rows());
    const auto source = make_memory_source(rows, *model.family);
    // Without a stratum in use, the fit says why.
    if (source->rows().y.size() == 0) fit_paths(*source, model, {});
    const Division division =
        divide_rows(source->rows(), rows.x.rows(), model.family->traits, folding);
    if (!model.family->lacks_parameter()) return validate_source(*source, rows, model, division);
    const PathModel complete = with_estimated_parameter(rows, model, division);
    return validate_source(*make_memory_source(rows, *complete.family), rows, complete, division);
}

}  // namespace shrinkpath::detail
