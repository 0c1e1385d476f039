#include "shrinkpath/core/body.hpp"
#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/families/family.hpp"
#include "shrinkpath/folds/strata.hpp"
#include "shrinkpath/loss/packed_points.hpp"
#include "shrinkpath/results/predict.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY Matrix linear_predictor(const FeatureData& x,
                                        const Eigen::Ref<const RowMatrix>& coef,
                                        const Vector& intercept, const Vector& offset,
                                        Context& context) {
    require(x.cols() == coef.cols(), "X has ", x.cols(), " columns but the model has ",
            coef.cols());
    require(intercept.size() == coef.rows() && coef.rows() > 0,
            "there must be an intercept per point");
    if (offset.size() > 0) require_one_per_row(offset.size(), x.rows(), "offset");
    require_finite(offset, "offset");
    require_memory(double(x.rows()) * double(coef.rows()), "these predictions",
                   "ask for fewer lambdas");
    Indices used;
    for (Index j = 0; j < x.cols(); ++j) {
        if ((coef.col(j).array() != 0).any()) used.push_back(j);
    }
    const auto design = make_design(x);
    Matrix eta(x.rows(), coef.rows());
    const auto is_finite_on = [&](const Indices& columns) {
        PackedPoints points{columns, Matrix(count_of(columns), coef.rows()), intercept};
        for (Index c = 0; c < count_of(columns); ++c) points.coef.row(c) = coef.col(columns[c]);
        const double operations = x.entries() * double(coef.rows());
        const Index slices = slices_for(context, operations, x.rows());
        parallel_for(context, slices, operations, [&](Index s) {
            const auto pieces = cut_rows(slice_of(x.rows(), slices, s), design->block_rows());
            for_each_predictor(*design, pieces, data_or_null(offset), points, context,
                               [&](Piece piece, Index m, const double* part) {
                                   std::copy_n(part, piece.rows.size(), &eta(piece.rows.begin, m));
                               });
        });
        return std::isfinite(eta.sum());
    };
    // Whole rows are multiplied where they lie, but a gap in an unused column must not count.
    const bool whole = !used.empty() && design->reads_all_for(count_of(used), coef.rows());
    if ((whole && is_finite_on(first_indices(x.cols()))) || is_finite_on(used)) return eta;
    require_finite(x, used,
                   "fill them in, or predict NaN for those rows (in Python, missing=\"nan\")");
    fail("the linear predictor overflows; rescale X");
}

/// The new sets of a conditional prediction.
class NewStrata {
  public:
    NewStrata(const Labels& strata, const Labels& n_cases, Index rows, const ResponseFamily& family)
        : family_(family), sets_(strata) {
        require(strata.size() > 0 || rows == 0,
                "this prediction needs strata; only the link does not");
        require_one_per_row(strata.size(), rows, "strata");
        if (n_cases.size() > 0) require_one_per_row(n_cases.size(), rows, "n_cases");
        const Labels given = sets_.shared(n_cases, "n_cases");
        for (Index k = 0; k < sets_.count(); ++k) {
            const Index size = sets_.rows(k).size();
            cases_.push_back(given.size() > 0 ? given[k] : 1);
            require(cases_[k] >= 0 && (cases_[k] <= size || !family.traits.has_trials),
                    "n_cases is ", cases_[k], " in the stratum of row ",
                    sets_.order[sets_.start[k]], ", which has ", size, " row(s)");
        }
    }

    /// Replaces each linear predictor by the row's expected y, given its set's total.
    void to_means(Eigen::Ref<Vector> eta) const {
        if (eta.size() == 0) return;
        Vector sorted = gather(eta, sets_.order);
        family_.to_means(sorted.data(), sorted.size(), sets_.runs(), cases_.data());
        for (Index at = 0; at < eta.size(); ++at) eta[sets_.order[at]] = sorted[at];
    }

    /// Replaces them by 1 for each set's highest rows, the earlier of any that tie, and else 0.
    void to_labels(Eigen::Ref<Vector> eta) const {
        Indices rows = sets_.order;
        for (Index k = 0; k < sets_.count(); ++k) {
            const auto first = rows.begin() + sets_.start[k],
                       end = rows.begin() + sets_.start[k + 1];
            std::nth_element(first, first + cases_[k], end, [&](Index a, Index b) {
                return eta[a] != eta[b] ? eta[a] > eta[b] : a < b;
            });
            for (auto at = first; at < end; ++at) eta[*at] = at < first + cases_[k];
        }
    }

  private:
    const ResponseFamily& family_;
    Strata sets_;
    Indices cases_;
};

SHRINKPATH_BODY Vector intercept_for(const Vector& intercept, const ResponseFamily& family,
                                     Prediction kind) {
    return family.traits.is_relative_to_mean_row && kind == Prediction::link ? Vector(0 * intercept)
                                                                             : intercept;
}

SHRINKPATH_BODY void from_link(Matrix& eta, const ResponseFamily& family, const Vector& thresholds,
                               const PredictOptions& options, Context& context) {
    const bool labels = options.kind == Prediction::label, in_sets = family.traits.couples_rows;
    require(options.rule == Rule::top || (labels && in_sets),
            "rule applies only to the classes of a conditional model");
    require(!labels || family.traits.predicts_labels, "a ", family.traits.keyword,
            " model has no classes to predict");
    if (options.kind == Prediction::link) return;
    require(!family.traits.absorbs,
            "a model keeps no intercepts of its absorbed factors, so it predicts only the link "
            "without them (in Python, kind=\"link\"); absorbed finds them from the model's own "
            "rows, and its predict gives the means");
    if (options.rule != Rule::top) {
        require(
            thresholds.size() == eta.cols() && !thresholds.hasNaN(),
            "this model has no thresholds for that rule; a fit in chunks of very many strata has "
            "only those of the mean");
        for (Index m = 0; m < eta.cols(); ++m)
            eta.col(m) = (eta.col(m).array() > thresholds[m]).cast<double>();
    } else if (in_sets) {
        const NewStrata sets(options.strata, options.n_cases, eta.rows(), family);
        parallel_for(context, eta.cols(), [&](Index m) {
            context.checkpoint();
            labels ? sets.to_labels(eta.col(m)) : sets.to_means(eta.col(m));
        });
    } else if (labels) {
        eta = (eta.array() > 0).cast<double>();
    } else {
        for (Index m = 0; m < eta.cols(); ++m)
            family.to_means(eta.data() + m * eta.rows(), eta.rows(), {}, nullptr);
    }
}

SHRINKPATH_BODY Matrix classes_from_link(Matrix eta, const ResponseFamily& family, Index n_classes,
                                         Prediction kind) {
    require(n_classes > 1 && eta.cols() % n_classes == 0, "this model is not multinomial");
    const Index count = eta.cols() / n_classes;
    for (Index m = 0; kind == Prediction::response && m < count; ++m)
        family.to_joint_means(eta.middleCols(m * n_classes, n_classes));
    if (kind != Prediction::label) return eta;
    require(family.traits.predicts_labels, "a ", family.traits.keyword,
            " model has no classes to predict");
    Matrix labels(eta.rows(), count);
    for (Index m = 0; m < count; ++m) {
        for (Index i = 0, best = 0; i < eta.rows(); ++i) {
            eta.row(i).segment(m * n_classes, n_classes).maxCoeff(&best);
            labels(i, m) = double(best);
        }
    }
    return labels;
}

SHRINKPATH_BODY Matrix predict(const FeatureData& x, Family family,
                               const Eigen::Ref<const RowMatrix>& coef, const Vector& intercept,
                               const Vector& thresholds, const PredictOptions& options) {
    return execute(options, x.entries() * double(coef.rows()), [&](Context& context) {
        const SharedFamily made = make_family(family);
        Matrix eta = linear_predictor(x, coef, intercept_for(intercept, *made, options.kind),
                                      options.offset, context);
        from_link(eta, *made, thresholds, options, context);
        return eta;
    });
}

}  // namespace shrinkpath::detail
