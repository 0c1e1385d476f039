#pragma once

#include "shrinkpath/families/absorbing.hpp"
#include "shrinkpath/selection/selection_rows.hpp"
#include "shrinkpath/selection/working_model.hpp"

namespace shrinkpath::detail {

/// The plain model that one with absorbed factors is near its lasso: the columns are absorbed in
/// the metric there, and the intercepts are part of the offset.
struct AbsorbedAsOffset {
    /// `model` is at the linear predictor `lasso`, which has these `coef`.
    AbsorbedAsOffset(const SelectionRows& absorbing, const WorkingModel& model, const Vector& lasso,
                     const Vector& coef, const Execution& execution, Context& context)
        : eta(model.with_intercepts(lasso)),
          x(copy_columns(model.design(), first_indices(coef.size()), context)) {
        const Vector d = model.metric(lasso);
        Absorber(absorbing.ordered().factors(), d.data()).absorb(x, context);
        offset = eta - combine_columns(x, coef);
        static_cast<Execution&>(options) = execution;
        options.family = plain_family(absorbing.kind);
        options.intercept = false;
        const GivenRows all = absorbing.view();
        rows.emplace(
            GivenRows{Features(x).detail_data(), all.response, all.weights, offset, all.strata},
            options);
        working.emplace(*rows, eta, context);
    }

    Vector eta, offset;
    Matrix x;
    SelectionOptions options;
    std::optional<SelectionRows> rows;
    std::optional<WorkingModel> working;
};

}  // namespace shrinkpath::detail
