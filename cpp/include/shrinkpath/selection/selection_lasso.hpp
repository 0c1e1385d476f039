#pragma once

#include "shrinkpath/selection/selection_rows.hpp"

namespace shrinkpath::detail {

/// Whether a constant in the linear predictor is fitted, or is of no account.
inline bool absorbs_constant(const SelectionRows& rows) {
    return rows.has_intercept || !rows.family->traits.has_intercept;
}

/// The cross-validated lassos of one call of `effect`, which all have the same folds.
class SelectionLasso {
  public:
    /// Without `has_candidates` no column is penalised, and there is nothing to cross-validate.
    SelectionLasso(const SelectionRows& rows, FoldOptions folding, bool has_candidates)
        : rows_(rows), folding_(std::move(folding)), has_candidates_(has_candidates) {
        const Index n = rows.ordered().y.size();
        check_fold_options(folding_, n);
        const Labels folds = folds_of_rows(OrderedRows(rows.view(), *rows.family), n,
                                           rows.family->traits, folding_, n_folds);
        folds_.assign(folds.begin(), folds.end());
    }

    Index n_folds = 0;
    /// Of all the fits so far.
    bool converged = true;
    std::vector<LeftOutFold> left_out;

    bool has_candidates() const { return has_candidates_; }

    /// The point at lambda_min, for the y of `rows` under `family`.
    FittedPoint fit(const GivenRows& rows, const SharedFamily& family,
                    const Vector& penalty_factor) {
        PathOptions path;
        PathModel model = rows_.model(path, folding_);
        // Set once the model is checked, since here it is no mistake to penalise nothing.
        path.penalty_factor = penalty_factor;
        if (!has_candidates_) path.n_lambdas = 1;
        model.family = family;
        model.intercept = family->traits.has_intercept && absorbs_constant(rows_);
        model.measure = chosen_measure({}, *family);

        const auto source = make_memory_source(rows, *family);
        if (has_candidates_) source->set_cells(folds_);
        Outcome outcome =
            fit_paths(*source, model, Resampling::of_folds(has_candidates_ ? n_folds : 1));
        PenaltyRecords& records = outcome.records[0];
        converged &= all_converged(records);
        for (Index s = 0; s < count_of(records.splits); ++s) {
            if (records.splits[s].is_left_out)
                left_out.push_back({s, records.splits[s].separating});
        }
        const Index best = has_candidates_
                               ? Curve(outcome.totals[0], outcome.test_weights, model.measure).best
                               : 0;
        return std::move(records.whole.points[best]);
    }

    /// The point at which the score of each column j is at most `most_score[j]` in size.
    FittedPoint fit_within(const GivenRows& rows, const Vector& most_score) {
        PathOptions path;
        path.lambdas = Vector::Constant(1, 1 / rows_.set.weight);
        const PathModel model = rows_.model(path, folding_);
        path.penalty_factor = most_score;
        path.standardize = false;
        Outcome outcome = fit_paths(*make_memory_source(rows, *rows_.family), model, {});
        converged &= all_converged(outcome.records[0]);
        return std::move(outcome.records[0].whole.points.at(0));
    }

  private:
    const SelectionRows& rows_;
    FoldOptions folding_;
    bool has_candidates_;
    Codes folds_;
};

}  // namespace shrinkpath::detail
