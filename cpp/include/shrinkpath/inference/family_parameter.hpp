#pragma once

#include "shrinkpath/fitting/parameter_search.hpp"
#include "shrinkpath/path/unpenalised_fit.hpp"
#include "shrinkpath/sources/source.hpp"

namespace shrinkpath::detail {

struct ParameterEstimate {
    double value = 0;
    /// The coefficients there, as a start for their fit. Empty if they are not near a maximum.
    Vector start = {};
    Index n_passes = 0;
    bool converged = true;
};

/// The joint maximum of the likelihood in the coefficients and the family's parameter. The two are
/// orthogonal, so near the maximum each pass gives a Newton step in both, with no cross term.
inline ParameterEstimate estimate_parameter(const Loss& loss, Source& source, Context& context) {
    // In mean loss. A step that promises less than the first is taken without a line search.
    constexpr double safe_gain = 1e-3, settled_gain = 1e-12;
    // Per standard deviation. Under separation the steps stay far longer.
    constexpr double settled_step = 1e-4;
    const Coordinates coordinates(loss.set(), true, {});
    const double scale = std::min(loss.set().loss_scale, 1.0);
    NewtonOptions options;
    options.held = first_indices(loss.set().cols());
    options.is_finite = true;
    ParameterEstimate found;
    PointSums sums;
    // It also sets the `sums`.
    const auto fit_at = [&](double value, Vector start, double gain) {
        source.use_parameter(value);
        options.loss_tolerance = gain * scale;
        UnpenalisedFit fit(loss, coordinates, first_indices(coordinates.size()), std::move(start),
                           0, options);
        for (; !fit.done(); ++found.n_passes) {
            context.checkpoint();
            Evaluation answer = std::move(source.evaluate({&fit.request()}, context)[0]);
            const PointSums latest = answer.sums[0];
            const SharedPoint before = fit.point();
            fit.accept(std::move(answer), context);
            if (fit.point() != before) sums = latest;
            context.advance(1);
        }
        return fit;
    };
    ParameterSearch search;
    Vector kept = coordinates.start(), step = Vector::Zero(kept.size());
    for (double gain = infinity; !search.is_settled() || gain > settled_gain * scale;) {
        if (search.has_given_up()) return {search.value(), {}, found.n_passes, false};
        if (search.value() == infinity) break;
        const UnpenalisedFit fit = fit_at(search.value(), kept + step, safe_gain);
        step.setZero();
        if (!search.accept(sums, loss.set().weight)) continue;
        kept = fit.point()->b;
        if (fit.step().size() > 0) step = fit.step();
        gain = -dot(step, fit.point()->gradient) / 2;
    }
    if (search.is_vague()) {
        fit_at(infinity, kept, settled_gain);
        if (search.is_beaten_by(sums)) return {infinity, {}, found.n_passes};
    }
    found.value = search.value();
    if (step.cwiseAbs().maxCoeff() < settled_step) found.start = kept + step;
    return found;
}

}  // namespace shrinkpath::detail
