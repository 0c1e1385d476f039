#include "shrinkpath/core/body.hpp"
#include "shrinkpath/loss/row_pass.hpp"
#include "shrinkpath/matrices/panel.hpp"

namespace shrinkpath::detail {

/// Calls `visit(piece, slice, context)` for each piece in use, on the thread of its slice.
template <class Visitor>
void RowPass::for_each_piece(Context& context, const Visitor& visit) {
    // A path makes dozens of passes, so only far longer ones repay an OpenMP region each.
    constexpr double repetition_discount = 10;
    parallel_for_nested(context, n_slices_, operations_ / repetition_discount,
                        [&](Index s, Context& own) {
                            if (!std::exchange(slices_[s].is_started, true)) start(slices_[s]);
                            const Range share = slice_of(count_of(live_), n_slices_, s);
                            for (Index at = share.begin; at < share.end; ++at) {
                                own.checkpoint();
                                visit(pieces_[live_[at]], slices_[s], own);
                            }
                        });
}

SHRINKPATH_BODY std::vector<Evaluation> RowPass::run(const std::vector<const Request*>& requests,
                                                     Context& context) {
    points_.stack(requests, design_);
    prepare_jobs(requests, context);
    cut_into_slices(context);
    if (has_barrier_) {
        answer_at_barrier(context);
    } else {
        for_each_piece(context, [&](Piece piece, Slice& slice, Context& own) {
            slice.products.predict(piece.rows, slice.eta.data());
            for (Index r = 0; r < count_of(jobs_); ++r) answer_piece(r, piece, slice, own);
            slice.products.add_to_gradient(piece.rows, slice.residual.data());
        });
    }
    add_slices(context);
    finish_hessians(context);
    Slice& total = slices_[0];
    for (Index r = 0; r < count_of(jobs_); ++r) {
        total.results[r].residuals = std::move(jobs_[r].residuals);
        total.results[r].gradient = points_.gradient_for(*requests[r], r, total.products.gradient,
                                                         total.products.intercept_gradient);
    }
    return std::move(total.results);
}

SHRINKPATH_BODY RowPass::Route RowPass::route_of(const Request& request) const {
    if (request.curvature == Curvature::none) return Route::none;
    const bool adds_over_blocks = !has_barrier_ && points_.width() == 1;
    if (!request.needs_gram) {
        if (adds_over_blocks && plan_.sparse_gram && design_.is_sparse()) return Route::in_lanes;
        if (plan_.models_by_rows(count_of(request.curvature_columns))) return Route::as_rows;
    }
    return adds_over_blocks ? Route::by_blocks : Route::after_rows;
}

SHRINKPATH_BODY void RowPass::prepare_jobs(const std::vector<const Request*>& requests,
                                           const Context& context) {
    const Index n = design_.rows(), size = n * points_.width(), most = LaneArray::most_lanes;
    jobs_.resize(requests.size());
    lane_jobs_.clear();
    for (Index r = 0; r < count_of(jobs_); ++r) {
        Job& job = jobs_[r];
        job.request = requests[r];
        job.route = route_of(*job.request);
        const bool keeps_rows = job.route == Route::as_rows || job.route == Route::after_rows;
        const bool is_incomplete =
            plan_.bounds_gradient && job.request->gradient == Gradient::on_columns;
        job.curvature.setZero(keeps_rows && !has_barrier_ ? size : 0);
        job.residuals.setZero(is_incomplete ? size : 0);
        job.lane = count_of(lane_jobs_);
        if (job.route == Route::in_lanes) lane_jobs_.push_back(r);
        if (job.route == Route::as_rows) context.note("model from rows");
    }
    for (Index first = 0; first < count_of(lane_jobs_); first += most) {
        if (count_of(lane_weights_) == first / most) lane_weights_.emplace_back();
        lane_weights_[first / most].reset(n, std::min(most, count_of(lane_jobs_) - first));
    }
    context.note("paths in a pass", count_of(jobs_));
    context.note("points in a pass", points_.coef.cols());
    if (points_.are_lanes()) context.note("lanes", points_.coef.cols());
}

SHRINKPATH_BODY void RowPass::cut_into_slices(const Context& context) {
    const Index n = design_.rows();
    Index gram_columns = 0;
    double gram_entries = 0;
    for (const Job& job : jobs_) {
        if (job.route != Route::by_blocks) continue;
        gram_columns = std::max(gram_columns, count_of(job.request->curvature_columns) + 1);
        gram_entries += square(double(job.request->curvature_columns.size()));
    }
    const double response_operations = has_barrier_ ? 1 : 40;  // an exponential and a logarithm
    const double density = design_.column_size() / double(n);
    const double columns = double(points_.support.size() + points_.wanted.size());
    operations_ =
        double(n) * (double(points_.coef.cols()) * (response_operations + columns * density) +
                     gram_entries * square(density) / 2);

    // Each slice has matrices of its own. Past 2 GB of them, threads share a slice instead.
    constexpr double most_doubles = 2.5e8;
    constexpr Index least_rows = 16;
    const Index wished = slices_for(
        context, operations_, std::min(n / least_rows, Index(most_doubles / (1 + gram_entries))));
    const bool is_by_rows = points_.are_lanes() && gram_columns == 0;
    const Index size = std::min(is_by_rows ? LaneProducts::block_rows : design_.block_rows(),
                                (n + wished - 1) / wished);
    if (size != piece_size_)
        pieces_ = has_barrier_ ? cut_rows({0, n}, size) : response_.pieces(n, size);
    piece_size_ = size;

    // Where a lone request skips rows, equal shares of all pieces would be unequal work.
    const CellSet& used = jobs_[0].request->rows;
    live_.clear();
    for (Index at = 0; at < count_of(pieces_); ++at) {
        bool is_live = has_barrier_ || jobs_.size() > 1 || used.is_everything();
        for (Index i = pieces_[at].rows.begin; !is_live && i < pieces_[at].rows.end; ++i)
            is_live = used.count(rows_.cells[i]) > 0;
        if (is_live) live_.push_back(at);
    }
    n_slices_ = std::min(wished, count_of(pieces_));
    if (count_of(slices_) < n_slices_) slices_.resize(n_slices_);
    for (Slice& slice : slices_) slice.is_started = false;
    context.note("gradient tasks", n_slices_);
    if (gram_columns == 0) return;
    context.note("Gram tasks",
                 n_slices_ * Panel::count_tasks(design_.is_sparse() ? 0 : gram_columns, 1,
                                                threads_per_task(context, n_slices_)));
}

SHRINKPATH_BODY void RowPass::start(Slice& slice) const {
    slice.products.start(design_, points_);
    Index longest = 0;
    for (const Piece& piece : pieces_) longest = std::max(longest, piece.rows.size());
    if (slice.eta.size() < longest * points_.coef.cols()) {
        slice.eta.resize(longest * points_.coef.cols());
        slice.residual.resize(slice.eta.size());
    }
    slice.results.assign(jobs_.size(), {});
    slice.gram_blocks.resize(jobs_.size());
    for (Index r = 0; r < count_of(jobs_); ++r) {
        const Request& request = *jobs_[r].request;
        slice.results[r].sums.resize(request.n_points());
        if (jobs_[r].route == Route::by_blocks) {
            slice.results[r].gram = Panel::zero_sums(count_of(request.curvature_columns) + 1);
            slice.gram_blocks[r].choose(design_, request.curvature_columns);
        } else if (jobs_.size() > 1) {
            slice.gram_blocks[r] = {};
        }
    }
}

SHRINKPATH_BODY void RowPass::weigh(const Request& request, Range rows,
                                    Workspace& workspace) const {
    if (workspace.own_weights.size() < rows.size()) workspace.own_weights.resize(rows.size());
    workspace.weights = rows_.weights_in(request.rows, rows, workspace.own_weights.data());
}

/// Step 2, for point m of job r. `eta` lacks the offset, and gets it.
SHRINKPATH_BODY void RowPass::evaluate(Index r, Index m, Piece piece, double* eta, double* residual,
                                       Workspace& workspace, Evaluation& result) {
    Job& job = jobs_[r];
    const Request& request = *job.request;
    const Index n = piece.rows.size(), width = points_.width();
    if (rows_.offset) {
        Eigen::Map<Matrix>(eta, n, width).colwise() +=
            Eigen::Map<const Vector>(rows_.offset + piece.rows.begin, n);
    }
    const bool is_curved = request.curvature != Curvature::none && m == request.curvature_point;
    const bool is_whole = is_curved && has_barrier_;
    const bool by_row = is_curved && !has_barrier_,
               is_bound = request.curvature == Curvature::bound;
    if (by_row && workspace.curvature.size() < n * width) workspace.curvature.resize(n * width);
    double* curvature = workspace.curvature.data();
    result.sums[m] += response_.evaluate(
        piece,
        {eta, workspace.weights, request.diagnostics, residual,
         by_row && !is_bound ? curvature : nullptr, width, is_whole ? &result.curvature : nullptr},
        workspace.scratch);
    if (is_whole && !result.curvature)
        result.curvature = response_.curvature_at(eta, workspace.weights);
    for (Index k = 0; k < width; ++k) {
        for (Index i = 0; by_row && is_bound && i < n; ++i) {
            curvature[k * n + i] =
                (workspace.weights ? workspace.weights[i] : 1) * family_.traits.curvature_bound;
        }
        const Index place = k * design_.rows() + piece.rows.begin;
        if (by_row && job.curvature.size() > 0)
            std::copy_n(curvature + k * n, n, &job.curvature[place]);
        if (m == 0 && job.residuals.size() > 0)
            std::copy_n(residual + k * n, n, &job.residuals[place]);
    }
}

SHRINKPATH_BODY void RowPass::answer_piece(Index r, Piece piece, Slice& slice, Context& context) {
    const Job& job = jobs_[r];
    const Request& request = *job.request;
    Evaluation& result = slice.results[r];
    weigh(request, piece.rows, slice.workspace);
    for (Index m = 0; m < request.n_points(); ++m) {
        const Index at = (points_.first[r] + m) * points_.width() * piece.rows.size();
        evaluate(r, m, piece, &slice.eta[at], &slice.residual[at], slice.workspace, result);
    }
    const double* curvature = slice.workspace.curvature.data();
    if (constexpr Index most = LaneArray::most_lanes; job.route == Route::in_lanes)
        lane_weights_[job.lane / most].write_lane(job.lane % most, piece.rows, curvature);
    if (job.route == Route::by_blocks) {
        slice.gram_blocks[r]->load(piece.rows);
        slice.gram_blocks[r]->add_gram(curvature, response_.strata().part(piece.strata),
                                       result.gram, context);
    }
    if (request.direction.size() == 0) return;
    const Matrix change = slice.products.change(request, request.direction, piece.rows);
    result.residual_shrinkage =
        std::max(result.residual_shrinkage,
                 response_.residual_shrinkage(piece, change, slice.workspace.weights));
}

SHRINKPATH_BODY void RowPass::answer_at_barrier(Context& context) {
    const Piece all{{0, design_.rows()}, {}};
    const Index width = points_.width(), size = points_.coef.cols();
    if (all_rows_.cols() < size) all_rows_.resize(all.rows.size(), size);
    const auto own_part = [&](Range rows, Slice& slice) {
        return Eigen::Map<Matrix>(slice.eta.data(), rows.size(), size);
    };
    for_each_piece(context, [&](Piece piece, Slice& slice, Context&) {
        slice.products.predict(piece.rows, slice.eta.data());
        all_rows_.block(piece.rows.begin, 0, piece.rows.size(), size) = own_part(piece.rows, slice);
    });
    for (Index r = 0; r < count_of(jobs_); ++r) limit_steps(r, context);
    if (response_.has_crossed_factors()) add_crossed_intercepts(context);
    parallel_for(context, points_.count(), [&](Index point) {
        context.checkpoint();
        const Index r = position_in(points_.first, point + 1) - 1;
        Matrix eta = all_rows_.middleCols(point * width, width);
        Workspace workspace;
        weigh(*jobs_[r].request, all.rows, workspace);
        evaluate(r, point - points_.first[r], all, eta.data(), &all_rows_(0, point * width),
                 workspace, slices_[0].results[r]);
    });
    for_each_piece(context, [&](Piece piece, Slice& slice, Context&) {
        own_part(piece.rows, slice) = all_rows_.block(piece.rows.begin, 0, piece.rows.size(), size);
        slice.products.add_to_gradient(piece.rows, slice.eta.data());
    });
    for (Index r = 0; r < count_of(jobs_); ++r) measure_direction(r, context);
}

/// Starts change only between passes, so that no result depends on which thread is quicker.
SHRINKPATH_BODY void RowPass::add_crossed_intercepts(Context& context) {
    const auto request_of = [&](Index point) -> const Request& {
        return *jobs_[position_in(points_.first, point + 1) - 1].request;
    };
    const auto start_of = [&](Index point) -> Vector& {
        return crossed_[{request_of(point).rows.cell, request_of(point).rows.counts}];
    };
    std::vector<Vector> found;
    for (Index point = 0; point < points_.count(); ++point) found.push_back(start_of(point));
    parallel_for(context, points_.count(), [&](Index point) {
        Workspace workspace;
        weigh(request_of(point), {0, design_.rows()}, workspace);
        response_.add_crossed_intercepts(&all_rows_(0, point), rows_.offset, workspace.weights,
                                         found[point], context);
    });
    for (Index point = 0; point < points_.count(); ++point) start_of(point).swap(found[point]);
}

SHRINKPATH_BODY Matrix RowPass::change_in_all_rows(const Request& request, const VectorRef& step,
                                                   Context& context) {
    Matrix change(design_.rows(), points_.width());
    for_each_piece(context, [&](Piece piece, Slice& slice, Context&) {
        change.middleRows(piece.rows.begin, piece.rows.size()) =
            slice.products.change(request, step, piece.rows);
    });
    return change;
}

SHRINKPATH_BODY void RowPass::limit_steps(Index r, Context& context) {
    const Request& request = *jobs_[r].request;
    for (Index m = 0; m < request.steps.cols(); ++m) {
        const auto eta =
            all_rows_.middleCols((points_.first[r] + m) * points_.width(), points_.width());
        if (!response_.may_have_moved_too_far(eta)) continue;
        const Matrix move = change_in_all_rows(request, request.steps.col(m), context);
        Workspace workspace;
        weigh(request, {0, design_.rows()}, workspace);
        slices_[0].results[r].sums[m].safe_share =
            response_.safe_share(eta, move, workspace.weights);
    }
}

SHRINKPATH_BODY void RowPass::measure_direction(Index r, Context& context) {
    const Request& request = *jobs_[r].request;
    if (request.direction.size() == 0) return;
    Evaluation& result = slices_[0].results[r];
    const Piece all{{0, design_.rows()}, {}};
    const Matrix change = change_in_all_rows(request, request.direction, context);
    Workspace workspace;
    weigh(request, all.rows, workspace);
    result.residual_shrinkage = response_.residual_shrinkage(all, change, workspace.weights);
    if (!result.curvature) return;
    // The Gram matrix is of the columns as they are, without the intercept that centres them.
    const Matrix squares = (change.array() - request.direction.tail(1)[0]).square();
    result.sums[0].curvature_magnitude =
        dot(result.curvature->diagonal().data(), squares.data(), squares.size());
}

/// Adds all slices to the first, in order. Threads share the columns of each matrix.
SHRINKPATH_BODY void RowPass::add_slices(Context& context) {
    Slice& first = slices_[0];
    for (Index r = 0; n_slices_ > 1 && r < count_of(jobs_); ++r) {
        Matrix total = std::exchange(first.results[r].gram, Matrix());
        const Index parts = slices_for(context, double(n_slices_ * total.size()), total.cols() + 1);
        parallel_for(context, total.size() > 0 ? parts : 0, [&](Index part) {
            const Range own = slice_of(total.cols(), parts, part);
            for (Index s = 1; s < n_slices_; ++s)
                total.middleCols(own.begin, own.size()) +=
                    slices_[s].results[r].gram.middleCols(own.begin, own.size());
        });
        for (Index s = 1; s < n_slices_; ++s) {
            slices_[s].results[r].gram = Matrix();
            first.results[r] += slices_[s].results[r];
        }
        first.results[r].gram = std::move(total);
    }
    for (Index s = 0; s < n_slices_; ++s) slices_[s].products.finish();
    for (Index s = 1; s < n_slices_; ++s) {
        first.products.gradient += slices_[s].products.gradient;
        first.products.intercept_gradient += slices_[s].products.intercept_gradient;
    }
}

SHRINKPATH_BODY void RowPass::finish_hessians(Context& context) {
    std::vector<Evaluation>& results = slices_[0].results;
    for (Index r = 0; r < count_of(jobs_); ++r) {
        const Request& request = *jobs_[r].request;
        Evaluation& result = results[r];
        if (jobs_[r].curvature.size() > 0)
            result.curvature = response_.curvature(std::move(jobs_[r].curvature));
        if (jobs_[r].route != Route::after_rows) continue;
        result.gram = result.curvature->gram(design_, request.curvature_columns,
                                             request.coef.isZero(0), context);
        result.curvature.reset();
    }
    constexpr Index most = LaneArray::most_lanes;
    for (Index first = 0; first < count_of(lane_jobs_); first += most) {
        const Index count = std::min(most, count_of(lane_jobs_) - first);
        context.note("sparse Gram matrices", count);
        const auto grams = sparse_grams(design_, lane_weights_[first / most], count, context);
        for (Index l = 0; l < count; ++l) results[lane_jobs_[first + l]].sparse_gram = grams[l];
    }
}

}  // namespace shrinkpath::detail
