#include "shrinkpath/core/body.hpp"
#include "shrinkpath/fitting/in_memory.hpp"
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

/// The `model`, with a `Pilot`'s estimate of the parameter that it lacks.
inline PathModel completed(const GivenRows& rows, PathModel model, const FoldOptions& folding) {
    const Pilot pilot(model);
    const CrossValidation cv = std::move(validations_in_memory(rows, pilot.lasso(), folding)[0]);
    const auto source = make_memory_source(rows, *pilot.lasso().family);
    source->set_cells(*cv.detail_data->cells);
    model.family = with_parameter(*model.family, pilot.estimate(cv, *source));
    return model;
}

SHRINKPATH_BODY std::vector<Path> paths_in_memory(const GivenRows& rows, const PathModel& model) {
    if (model.family->lacks_parameter()) return paths_in_memory(rows, completed(rows, model, {}));
    require_rows(rows.x);
    const auto source = make_memory_source(rows, *model.family);
    return fit_paths(*source, model, {}).paths();
}

inline Labels folds_as_asked(const OrderedRows& rows, Index n_rows, const FamilyTraits& family,
                             const FoldOptions& folding, Index& n_folds) {
    const Strata& strata = rows.strata;
    require_whole_people(has_starts(rows.response),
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

inline bool has_repeats(const Resampling& resampling) {
    return std::any_of(resampling.train.begin(), resampling.train.end(), [](const CellSet& set) {
        return !set.counts.empty() && *std::max_element(set.counts.begin(), set.counts.end()) > 1;
    });
}

/// A copy of all of a cross-validation but X, so that its folds can be fitted at other lambdas.
class FoldProblem {
  public:
    FoldProblem(const GivenRows& rows, const PathModel& model, Resampling resampling, Codes cells)
        : options_(model.settings.options),
          model_(model, options_),
          response_(rows.response),
          weights_(rows.weights),
          offset_(rows.offset),
          strata_(rows.strata),
          absorb_(rows.absorb ? *rows.absorb : FactorLabels()),
          resampling_(std::move(resampling)),
          cells_(std::move(cells)) {
        static_cast<Execution&>(options_) = {};
        options_.weights = options_.offset = Vector();
        options_.max_nonzero.reset();
    }

    /// The points of penalty k on each split that is not left out.
    std::vector<std::vector<FittedPoint>> fit(Index k, const FeatureData& x, const Vector& lambdas,
                                              const Execution& execution) const {
        PathOptions options = options_;
        static_cast<Execution&>(options) = execution;
        options.lambdas = lambdas;
        PathModel model(model_, options);
        model.penalties = {model.penalties[k]};
        model.wants_thresholds = false;
        const auto source = make_memory_source(
            {x, response_, weights_, offset_, strata_, {}, &absorb_}, *model.family);
        source->set_cells(cells_, has_repeats(resampling_));
        Outcome outcome = fit_paths(*source, model, resampling_);
        std::vector<std::vector<FittedPoint>> points;
        for (PathRecord& split : outcome.records[0].splits) {
            if (!split.is_left_out) points.push_back(std::move(split.points));
        }
        return points;
    }

  private:
    PathOptions options_;
    PathModel model_;
    Matrix response_;
    Vector weights_, offset_;
    Labels strata_;
    FactorLabels absorb_;
    Resampling resampling_;
    Codes cells_;
};

SHRINKPATH_BODY std::vector<CrossValidation> validations_in_memory(const GivenRows& rows,
                                                                   const PathModel& model,
                                                                   const FoldOptions& folding) {
    if (model.family->lacks_parameter())
        return validations_in_memory(rows, completed(rows, model, folding), folding);
    require_rows(rows.x);
    check_fold_options(folding, rows.x.rows());
    const auto source = make_memory_source(rows, *model.family);
    // Without a stratum in use, the fit says why.
    if (source->rows().y.size() == 0) fit_paths(*source, model, {});
    if (folding.holdout.size() > 0) {
        source->rows().require_whole_strata(folding.holdout, "holdout");
        require_both_parts(folding.holdout.any(), !folding.holdout.all());
        Codes cells(folding.holdout.begin(), folding.holdout.end());
        source->set_cells(cells);
        return fit_paths(*source, model, Resampling::of_holdout())
            .validations({}, std::move(cells));
    }
    Labels folds;
    Codes cells;
    Resampling resampling;
    if (folding.splits.empty()) {
        Index n_folds = 0;
        folds =
            folds_of_rows(source->rows(), rows.x.rows(), model.family->traits, folding, n_folds);
        cells.assign(folds.begin(), folds.end());
        resampling = Resampling::of_folds(n_folds);
    } else {
        resampling = Resampling::of_splits(folding.splits, rows.x.rows(), cells);
        source->rows().require_whole_strata(
            cells, "the sets that a row is in",
            ", so a split cuts a stratum in two; keep strata whole, as GroupKFold does");
    }
    source->set_cells(cells, has_repeats(resampling));
    std::shared_ptr<const FoldProblem> kept;
    const auto refit = [&](Index k) -> HeldOutFits::Refit {
        if (!kept) kept = std::make_shared<const FoldProblem>(rows, model, resampling, cells);
        return [kept, k](const FeatureData& x, const Vector& lambdas, const Execution& execution) {
            return kept->fit(k, x, lambdas, execution);
        };
    };
    return fit_paths(*source, model, resampling).validations(std::move(folds), cells, refit);
}

}  // namespace shrinkpath::detail
