#include "shrinkpath/core/body.hpp"
#include "shrinkpath/loss/row_pass.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY void RowPass::prepare_rows(const Context& context) {
    const Index n = rows_.design->rows(), most = LaneArray::most_lanes;
    per_row_.resize(requests_.size());
    sparse_requests_.clear();
    for (Index r = 0; r < count_of(requests_); ++r) {
        const Request& request = *requests_[r];
        const bool is_sparse = wants_sparse_gram(request);
        const bool by_rows =
            request.curvature != Curvature::none && !is_sparse && !wants_gram(request);
        const bool is_incomplete =
            plan_.bounds_gradient && request.gradient == Gradient::on_columns;
        per_row_[r].curvature.setZero(by_rows ? n : 0);
        per_row_[r].residuals.setZero(is_incomplete ? n : 0);
        per_row_[r].lane = is_sparse ? count_of(sparse_requests_) : -1;
        if (is_sparse) sparse_requests_.push_back(r);
        if (by_rows) context.note("model from rows");
    }
    for (Index first = 0; first < count_of(sparse_requests_); first += most) {
        if (count_of(lane_weights_) == first / most) lane_weights_.emplace_back();
        lane_weights_[first / most].reset(n, std::min(most, count_of(sparse_requests_) - first));
    }
}

SHRINKPATH_BODY void RowPass::add_sparse_grams(std::vector<Evaluation>& results,
                                               Context& context) const {
    constexpr Index most = LaneArray::most_lanes;
    for (Index first = 0; first < count_of(sparse_requests_); first += most) {
        const Index count = std::min(most, count_of(sparse_requests_) - first);
        context.note("sparse Gram matrices", count);
        const auto grams = sparse_grams(*rows_.design, lane_weights_[first / most], count, context);
        for (Index l = 0; l < count; ++l)
            results[sparse_requests_[first + l]].sparse_gram = grams[l];
    }
}

SHRINKPATH_BODY std::vector<Evaluation>& RowPass::answer_all(Context& context) {
    const Design& design = *rows_.design;
    points_.stack(requests_, design);
    const double operations = count_operations();
    const Index wished = slices_for(context, operations, most_slices());
    const auto is_by_columns = [&](const Request* request) { return wants_gram(*request); };
    const bool is_by_rows =
        points_.are_lanes() && std::none_of(requests_.begin(), requests_.end(), is_by_columns);
    const Index size = std::min(is_by_rows ? LaneProducts::block_rows : design.block_rows(),
                                (design.rows() + wished - 1) / wished);
    if (points_.are_lanes()) context.note("lanes", points_.count());
    if (size != piece_size_) pieces_ = rows_.response->pieces(design.rows(), size);
    piece_size_ = size;
    find_live_pieces();

    prepare_rows(context);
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
                            slices_[s].products.finish();
                        });
    add_slices(slices, context);
    add_sparse_grams(slices_[0].results, context);
    return finish(slices_[0]);
}

}  // namespace shrinkpath::detail
