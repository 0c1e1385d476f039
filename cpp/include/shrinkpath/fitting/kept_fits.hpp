#pragma once

#include "shrinkpath/fitting/in_memory.hpp"

// What a cross-validation keeps so that its splits can be fitted again, at other lambdas.
namespace shrinkpath::detail {

/// A copy of all of some rows but X.
class KeptRows {
  public:
    KeptRows(const GivenRows& rows, Division division)
        : response_(rows.response),
          weights_(rows.weights),
          offset_(rows.offset),
          strata_(rows.strata),
          absorb_(rows.absorb ? *rows.absorb : FactorLabels()),
          division_(std::move(division)) {}

    /// With these columns of the response.
    Outcome fit(const FeatureData* x, Range columns, const PathModel& model) const {
        require(x && x->rows() == response_.rows(), "held-out predictions are for the ",
                response_.rows(), " rows of the cross-validation, in the same order");
        const auto y = response_.middleCols(columns.begin, columns.size());
        const auto source =
            make_memory_source({*x, y, weights_, offset_, strata_, {}, &absorb_}, *model.family);
        division_.apply_to(*source);
        return fit_paths(*source, model, division_.resampling);
    }

  private:
    Matrix response_;
    Vector weights_, offset_;
    Labels strata_;
    FactorLabels absorb_;
    Division division_;
};

/// A copy of a model that outlives its call.
class KeptModel {
  public:
    /// Fits a model to the rows of the cross-validation. X is null if the caller has none.
    using Fit = std::function<Outcome(const FeatureData* x, const PathModel&)>;

    explicit KeptModel(const PathModel& model)
        : options_(model.settings.options), model_(model, options_) {
        static_cast<Execution&>(options_) = {};
        options_.weights = options_.offset = Vector();
        options_.max_nonzero.reset();
    }

    /// For result k of the call.
    static HeldOutFits::Refit refit(std::shared_ptr<const KeptModel> kept, Index k, Fit fit) {
        return [kept, k, fit](const FeatureData* x, const Vector& lambdas,
                              const Execution& execution) {
            PathOptions options = kept->options_;
            static_cast<Execution&>(options) = execution;
            options.lambdas = lambdas;
            const Index n_shares = std::max<Index>(count_of(options.relax), 1);
            if (n_shares > 1) options.relax = {options.relax[k % n_shares]};
            PathModel model(kept->model_, options);
            model.penalties = {model.penalties[k / n_shares]};
            model.wants_thresholds = false;
            Outcome outcome = fit(x, model);
            std::vector<std::vector<FittedPoint>> points;
            for (PathRecord& split : outcome.records[0].splits) {
                if (!split.is_left_out) points.push_back(std::move(split.points));
            }
            return points;
        };
    }

  private:
    PathOptions options_;
    PathModel model_;
};

}  // namespace shrinkpath::detail
