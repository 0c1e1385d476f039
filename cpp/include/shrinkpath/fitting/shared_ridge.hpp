#pragma once

#include "shrinkpath/absorbing/absorber.hpp"
#include "shrinkpath/fitting/in_memory.hpp"
#include "shrinkpath/fitting/ridge_spectrum.hpp"
#include "shrinkpath/path/driver.hpp"
#include "shrinkpath/path/grid.hpp"
#include "shrinkpath/penalty/make_penalty.hpp"

namespace shrinkpath::detail {

/// The linear ridge paths of many outcomes, from a `RidgeSpectrum` of each training set. They have
/// the grids and the ends that the path loop would give them.
class SharedRidge {
  public:
    /// Whether the model has this closed form.
    static bool suits(const PathModel& model, Index p) {
        const PathOptions& options = model.settings.options;
        if (model.penalties.size() > 1 || model.measure != Measure::mse || model.patience ||
            options.max_nonzero || model.settings.solver != Solver::automatic ||
            (options.lambdas.array() == 0).any() || (options.penalty_factor.array() == 0).any())
            return false;
        const auto penalty = make_penalty(model.penalties[0], options, p);
        return penalty->l1_ratio() == 0 && !penalty->bounds().any();
    }

    /// Unless the `summaries` are whole matrices, it needs the `rows` and each one's cell.
    SharedRidge(const PathModel& model, const SplitSummaries& summaries, const GivenRows* rows,
                const Codes& cells, Context& context)
        : model_(model),
          options_(model.settings.options),
          resampling_(summaries.resampling()),
          test_weights_(weigh_test_sets(summaries, model.family->traits)),
          spectra_(std::make_shared<Spectra>(resampling_.n_splits() + 1)) {
        const auto wide = summaries.parts()[0].sums.is_diagonal() ? copy(*rows, context) : nullptr;
        const auto weights_in = [&](const CellSet& set) {
            Vector weights = Vector::Ones(rows->x.rows());
            if (rows->weights.size() > 0) weights = rows->weights;
            for (Index i = 0; i < count_of(cells); ++i) weights[i] *= set.count(cells[i]);
            return weights;
        };
        parallel_for_nested(context, count_of(*spectra_), 0, [&](Index at, Context& own) {
            const Index split = at - 1;
            const RowSummary summary = summaries.train(split);
            RidgeSpectrum& spectrum = (*spectra_)[at].emplace(
                describe_rows(summary, *model.family, resampling_, split, model.intercept), summary,
                options_);
            if (wide) {
                spectrum.decompose(wide, weights_in(spectrum.set.rows),
                                   split < 0 ? Vector() : weights_in(resampling_.test[split]), own);
            } else if (split < 0) {
                spectrum.decompose(summary, nullptr, own);
            } else {
                summaries.with_test(split, [&](const RowSummary& test) {
                    spectrum.decompose(summary, &test, own);
                });
            }
        });
        context.note("shared ridge decompositions", count_of(*spectra_));
        if (whole().usable.empty()) return;
        const Vector curvatures =
            gather(whole().scale.cwiseProduct(whole().set.sd), whole().usable).cwiseAbs2();
        grid_ = grid_from(first_ridge_shrinkage * curvatures.maxCoeff(), curvatures.minCoeff(),
                          whole().set, options_);
        for (auto& spectrum : *spectra_) spectrum->follow(grid_);
    }

    /// Nothing, where outcome k has nothing to fit or some point cannot be certified.
    std::optional<Outcome> fit(Index k) const {
        const double null_deviance = whole().null_deviance(k),
                     gradient = whole().largest_gradient(k);
        if (!(gradient >
              NullModel::least_gradient_share * std::sqrt(null_deviance / whole().set.weight)))
            return std::nullopt;
        const Vector deviances = whole().deviances(k);
        const Vector ratios = 1 - deviances.array() / null_deviance;
        PathRecord record;
        record.set = whole().set;
        record.null_deviance = null_deviance;
        Matrix totals(test_weights_.size(), 0);
        record.points = whole().points(k, find_end(k, ratios, totals, record.stop_reason));
        for (Index l = 0; l < count_of(record.points); ++l) {
            FittedPoint& point = record.points[l];
            point.deviance = deviances[l];
            point.dev_ratio = ratios[l];
            if (!((point.kkt /= gradient) <= options_.tol)) return std::nullopt;
        }
        Outcome outcome{model_.family, model_.penalties, model_.measure, model_.keeps_coef_sparse};
        outcome.records.push_back({std::move(record), std::vector<PathRecord>(totals.rows())});
        outcome.totals = {std::move(totals)};
        outcome.searches.resize(1);
        outcome.test_weights = test_weights_;
        outcome.tests = resampling_.test;
        return outcome;
    }

    /// The splits' records have no points, since this finds any of them at once.
    HeldOutFits::Refit refit(Index k) const {
        return
            [spectra = spectra_, k](const FeatureData*, const Vector& lambdas, const Execution&) {
                std::vector<std::vector<FittedPoint>> points(spectra->size() - 1);
                for (Index s = 0; s < count_of(points); ++s) {
                    for (const double lambda : lambdas)
                        points[s].push_back((*spectra)[s + 1]->point_at(k, lambda));
                }
                return points;
            };
    }

  private:
    /// That of all the data comes first.
    using Spectra = std::vector<std::optional<RidgeSpectrum>>;

    const RidgeSpectrum& whole() const { return *spectra_->front(); }

    static std::shared_ptr<const RidgeSpectrum::Rows> copy(const GivenRows& rows,
                                                           Context& context) {
        auto own = std::make_shared<RidgeSpectrum::Rows>();
        own->x =
            copy_columns(*make_design(rows.x), first_indices(rows.x.cols()), context).transpose();
        own->y = rows.response.transpose();
        if (rows.offset.size() > 0) own->y.rowwise() -= rows.offset.transpose();
        return own;
    }

    /// The length of outcome k's path, whose points explain these `ratios` of the deviance, with
    /// the test sets' `totals` that far. A generated grid goes on while the score falls.
    Index find_end(Index k, const Vector& ratios, Matrix& totals, StopReason& reason) const {
        const bool is_generated = options_.lambdas.size() == 0;
        double most_ratio = is_generated ? stopping_ratio(whole().set, options_) : infinity;
        for (Index goal = grid_length(options_), length = 0;;) {
            const Index scored = length;
            reason = StopReason::end_of_grid;
            while (length < goal && reason == StopReason::end_of_grid) {
                if (ratios[length++] >= most_ratio) reason = StopReason::max_dev_ratio;
            }
            if (totals.rows() == 0) return length;
            totals.conservativeResize(Eigen::NoChange, length);
            for (Index s = 0; s < totals.rows(); ++s)
                totals.row(s).tail(length - scored) =
                    (*spectra_)[s + 1]->test_errors(k, {scored, length});
            const bool was_asked = reason == StopReason::max_dev_ratio && options_.max_dev_ratio;
            if (was_asked || length == grid_.size() ||
                !Curve(totals, test_weights_, Measure::mse).is_falling)
                return length;
            goal = PathSet::longer(length, grid_.size(), totals.rows());
            most_ratio = options_.max_dev_ratio.value_or(infinity);
        }
    }

    const PathModel& model_;
    const PathOptions& options_;
    const Resampling& resampling_;
    Vector test_weights_, grid_;
    std::shared_ptr<Spectra> spectra_;
};

}  // namespace shrinkpath::detail
