#include "shrinkpath/core/body.hpp"
#include "shrinkpath/matrices/panel.hpp"
#include "shrinkpath/matrices/weighted_gram.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY Matrix weighted_gram(const Design& design, const Indices& columns,
                                     const std::vector<Piece>& pieces, RowRuns strata,
                                     const double* d, Context& context) {
    constexpr double most_doubles = 2.5e8;  // each slice has a matrix of its own
    const Index size = count_of(columns) + 1;
    const double operations = square(double(size)) * design.column_size() / 2;
    std::vector<Matrix> parts(
        slices_for(context, operations,
                   std::min(count_of(pieces), Index(most_doubles / square(double(size))))));
    parallel_for(context, count_of(parts), operations, [&](Index s) {
        const auto block = design.block(columns);
        const Range own = slice_of(count_of(pieces), count_of(parts), s);
        parts[s] = Panel::zero_sums(size);
        for (Index at = own.begin; at < own.end; ++at) {
            context.checkpoint();
            block->load(pieces[at].rows);
            block->add_gram(d + pieces[at].rows.begin, strata.part(pieces[at].strata), parts[s],
                            context);
        }
    });
    for (Index s = 1; s < count_of(parts); ++s) parts[0] += parts[s];
    keep_corner(parts[0], size);
    mirror_lower(parts[0]);
    return std::move(parts[0]);
}

}  // namespace shrinkpath::detail
