#pragma once

#include <deque>

#include "shrinkpath/path/completion.hpp"
#include "shrinkpath/path/point_search.hpp"

namespace shrinkpath::detail {

/// The searches for a path's next unrecorded points, whose trials share one request. On tall data
/// a pass costs more than a solve, so a convex path has several lambdas under way at once.
class Window {
  public:
    explicit Window(const Problem& problem)
        : lambdas_per_pass(width_for(problem)), problem_(problem) {}

    /// With 0, a search is finished before the next begins.
    const Index lambdas_per_pass;
    std::deque<PointSearch> searches;
    /// The places of those that the last request is for, and all their blocks.
    Indices asked, blocks;

    /// Of the trail's nodes.
    Index spacing() const { return std::max(lambdas_per_pass, Index(1)); }

    /// How many more searches may begin in the next pass.
    Index room() const {
        const bool alone = searches.size() == 1 && !searches.front().has_moved();
        return std::min(lambdas_per_pass - alone,
                        passes_per_point * lambdas_per_pass - count_of(searches));
    }

    /// Has each unfinished search propose a trial, and asks for them all.
    Request propose(LocalModel& model, const Trail& trail, const Completion& completion,
                    Context& context) {
        // A path with jumps cannot be extrapolated, and a gaussian lasso is piecewise linear.
        const Index order = !problem_.penalty->is_convex() || !problem_.plan().extrapolation ? 0
                            : problem_.set().is_quadratic()                                  ? 1
                                                                                             : 2;
        std::vector<const Vector*> trials;
        bool likely_last = problem_.plan().shares_passes();
        asked.clear();
        blocks.clear();
        for (Index at = 0; at < count_of(searches); ++at) {
            PointSearch& search = searches[at];
            if (search.finished()) continue;
            const double distance =
                search.violation() / std::max(search.tolerance(), problem_.tolerance());
            search.propose(model,
                           search.has_stepped()
                               ? Forecast()
                               : trail.forecast(search.lambda(), order, spacing(), distance),
                           context);
            asked.push_back(at);
            trials.push_back(&search.trial());
            blocks = merged(blocks, search.working_set().blocks);
            likely_last |= search.expects_to_finish();
        }
        Request request =
            problem_.coordinates.request(trials, WorkingSet(problem_.blocks(), blocks).columns);
        for (Index m = 0; m < count_of(asked); ++m)
            problem_.coordinates.note_step(request, m, searches[asked[m]].point()->b, *trials[m]);
        const bool deferred = completion.pays_beyond(count_of(request.columns));
        const bool complete =
            (likely_last && !deferred) ||
            double(request.columns.size()) > most_of_all * double(problem_.set().cols());
        request.gradient = complete ? Gradient::all : Gradient::on_columns;
        return request;
    }

    /// The trials of an answered request.
    std::vector<SharedPoint> read(const Request& request, Evaluation& evaluation,
                                  const Completion& completion) {
        std::vector<SharedPoint> points;
        for (Index m = 0; m < count_of(asked); ++m) {
            Point point =
                problem_.coordinates.read(request, evaluation, m, searches[asked[m]].take_trial());
            if (completion.pays_beyond(count_of(request.columns)))
                point.residuals = std::move(evaluation.residuals);
            points.push_back(std::make_shared<const Point>(std::move(point)));
        }
        return points;
    }

    /// The trial at which a new model is best made. On a coarse grid no model suits the whole
    /// window, and its points must take turns.
    Index point_of_model() const {
        for (Index m = 0; m < count_of(asked); ++m) {
            if (searches[asked[m]].has_struggled()) return m;
        }
        return Index(place_of_model * double(asked.size()));
    }

  private:
    /// A point takes about this many passes, so a full window has that many passes' new lambdas.
    static constexpr Index passes_per_point = 5;
    /// With this share of the columns in the working set, the rest of the gradient is nearly free.
    static constexpr double most_of_all = 2.0 / 3;
    /// A model from late in the window stays useful for longest.
    static constexpr double place_of_model = 0.75;

    /// In a search, the path on all the data has its passes to itself, and the folds take few
    /// steps.
    static Index width_for(const Problem& problem) {
        if (!problem.penalty->is_convex() || problem.settings.hessian == Hessian::full) return 0;
        if (!problem.is_searched()) return problem.plan().lambdas_per_pass;
        return problem.set().split < 0 ? problem.plan().lambdas_per_pass_alone : 0;
    }

    const Problem& problem_;
};

}  // namespace shrinkpath::detail
