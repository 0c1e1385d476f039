#pragma once

#include <random>

#include "shrinkpath/inference/aliasing.hpp"
#include "shrinkpath/inference/likelihood.hpp"
#include "shrinkpath/inference/model_rows.hpp"

namespace shrinkpath::detail {

/// The maximum of the likelihood, or of Firth's objective. The constructor finds it.
class Maximum {
  public:
    explicit Maximum(const ModelRows& rows)
        : likelihood(*rows.loss, rows.passes(), rows.context),
          null(likelihood
                   .maximise_loosely({}, likelihood.coordinates().start(), true,
                                     rows.set().loss_scale)
                   .point()),
          null_deviance(likelihood.deviance(*null)),
          rows_(rows),
          candidates_(first_indices(rows.set().cols())) {
        const FitModel& model = rows.model;
        require(model.errors.dispersion != Dispersion::pearson || !rows_.traits.has_trials ||
                    null->saturated != 0,
                "dispersion cannot be estimated from outcomes of 0 and 1; use robust or cluster");
        if (model.firth) {
            drop_smaller_terms(likelihood.independent_among(candidates_));
            likelihood.add_firth_term(rows_.errors->mean_weight(), candidates_);
        }
        maximise_from(rows.parameter.start.size() > 0 ? rows.parameter.start : null->b);
        if (!model.firth && drop_smaller_terms(best_->free())) maximise_from(null->b);
        if (model.firth) try_other_starts();
    }

    Likelihood likelihood;
    /// The fit of the intercept alone.
    const SharedPoint null;
    const double null_deviance;

    const UnpenalisedFit& best() const { return *best_; }

    DesignSpace space_of(const Indices& free) const {
        const Coordinates& coordinates = likelihood.coordinates();
        return {*rows_.loss, coordinates, rows_.passes(), coordinates.columns_among(free),
                rows_.context};
    }

    /// Goes on from a higher point of Firth's objective, if some fit has found one.
    bool climbs_higher() {
        const SharedPoint higher = likelihood.higher_than(*best_->point());
        if (!higher) return false;
        rows_.context.note("a higher maximum");
        maximise_from(higher->b);
        return true;
    }

  private:
    /// Takes from the candidates the terms that are aliased in place of a factor's levels, given
    /// the coordinates that are `free` so far. It returns whether there are any.
    bool drop_smaller_terms(const Indices& free) {
        const DesignSpace space = space_of(free);
        const Indices aliased = without(rows_.varying_columns(), space.columns);
        if (aliased.empty() || rows_.terms.factors.empty()) return false;
        const Indices dropped = with_smaller_terms_aliased(
            aliased, aliased_directions(space, aliased, null->b, rows_.context), rows_.terms,
            rows_.varying_columns());
        candidates_ = without(candidates_, dropped);
        return dropped != aliased;
    }

    /// On a flat ridge of Firth's objective, the accelerated steps may need a fresh start.
    void maximise_from(Vector start) {
        constexpr int most_rounds = 5;
        for (int round = 0; round < (rows_.model.firth ? most_rounds : 1); ++round) {
            start = best_.emplace(likelihood.maximise(candidates_, start)).point()->b;
            if (best_->converged()) return;
        }
    }

    /// Firth's term is not concave, which matters where each coefficient has few rows. Its other
    /// maxima lie further out, where they give up on fewer rows.
    void try_other_starts() {
        constexpr Index few_rows = 50, very_few_rows = 10, random_starts = 24;
        const Index k = count_of(best_->free());
        if (rows_.set().n_rows > few_rows * k) return;
        const auto climb_from = [&](const Vector& start) {
            likelihood.maximise_loosely(first_indices(rows_.set().cols()), start, true, 1);
        };
        std::mt19937 random;
        const auto uniform = [&] { return std::ldexp(double(random()), -32); };
        do {
            const Vector b = best_->point()->b;
            for (const double factor : {2, 4, 8}) climb_from(factor * b);
            if (rows_.set().n_rows > very_few_rows * k) continue;
            for (const Index j : best_->free()) {
                Vector mirrored = 2 * b;
                mirrored[j] = -mirrored[j];
                climb_from(mirrored);
            }
            for (Index s = 0; s < random_starts; ++s) {
                Vector start = (1 + 3 * uniform()) * b;
                for (const Index j : best_->free()) start[j] += 4 * uniform() - 2;
                climb_from(start);
            }
        } while (climbs_higher());
    }

    const ModelRows& rows_;
    /// The columns that the fit may use.
    Indices candidates_;
    std::optional<UnpenalisedFit> best_;
};

}  // namespace shrinkpath::detail
