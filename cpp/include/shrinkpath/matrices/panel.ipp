#include "shrinkpath/core/body.hpp"
#include "shrinkpath/matrices/panel.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY void Panel::add_grams(RowRuns runs, Matrix* sums, Lookahead* next,
                                      Context& context) {
    if (count_tasks(columns_, runs.count, free_threads(context)) == 1) {
        for (Index k = 0; k < runs.count; ++k) {
            for (Index s = 0; s < n_strips_; ++s) add_strip(runs[k], s, sums[k], next);
        }
        return;
    }
    const double operations = double(runs.start[runs.count]) * square(double(columns_));
    parallel_for(context, n_strips_ * runs.count, operations, [&](Index task) {
        const Index k = task % runs.count;  // the longest strips come first
        add_strip(runs[k], n_strips_ - 1 - task / runs.count, sums[k], nullptr);
    });
}

}  // namespace shrinkpath::detail
