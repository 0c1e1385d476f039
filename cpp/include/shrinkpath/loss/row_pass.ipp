#include "shrinkpath/core/body.hpp"
#include "shrinkpath/loss/row_pass.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY std::vector<Evaluation>& RowPass::answer_all(Context& context) {
    const Design& design = *rows_.design;
    points_.stack(requests_, design);
    const double operations = count_operations();
    const Index wished = slices_for(context, operations, most_slices());
    const Index size = std::min(design.block_rows(), (design.rows() + wished - 1) / wished);
    if (size != piece_size_) pieces_ = rows_.response->pieces(design.rows(), size);
    piece_size_ = size;
    find_live_pieces();

    per_row_.resize(requests_.size());
    for (Index r = 0; r < count_of(requests_); ++r) {
        const Request& request = *requests_[r];
        const bool by_rows = request.curvature != Curvature::none && !wants_gram(request);
        const bool is_incomplete =
            plan_.bounds_gradient && request.gradient == Gradient::on_columns;
        per_row_[r].curvature.setZero(by_rows ? design.rows() : 0);
        per_row_[r].residuals.setZero(is_incomplete ? design.rows() : 0);
        if (by_rows) context.note("model from rows");
    }
    const Index slices = std::min(wished, count_of(pieces_));
    note_tasks(slices, context);
    if (count_of(slices_) < slices) slices_.resize(slices);
    // A path makes dozens of passes, so only far longer ones repay an OpenMP region each.
    constexpr double repetition_discount = 10;
    parallel_for_nested(context, slices, operations / repetition_discount,
                        [&](Index s, Context& own) {
                            start(slices_[s]);
                            const Range share = slice_of(count_of(live_), slices, s);
                            for (Index at = share.begin; at < share.end; ++at) {
                                own.checkpoint();
                                add_piece(pieces_[live_[at]], slices_[s], own);
                            }
                        });
    add_slices(slices, context);
    return finish(slices_[0]);
}

}  // namespace shrinkpath::detail
