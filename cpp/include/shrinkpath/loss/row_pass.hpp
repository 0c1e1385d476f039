#pragma once

#include "shrinkpath/data/folds.hpp"
#include "shrinkpath/data/panel.hpp"
#include "shrinkpath/loss/response.hpp"

namespace shrinkpath::detail {

/// Rows in memory, with everything that a loss needs of them. The vectors may be empty.
struct Rows {
    std::shared_ptr<const Design> design;
    std::shared_ptr<const Response> response;
    Vector weights, offset;
    Codes folds;
};

/// One pass over the rows that answers several requests. Their points are stacked, so that each
/// block of X is read once and multiplied by all of them.
class RowPass {
  public:
    RowPass(const Rows& rows, std::vector<const Request*> requests)
        : rows_(rows), requests_(std::move(requests)) {
        const Index p = rows.design->cols();
        bool all_gradients = false;
        first_point_.push_back(0);
        for (const Request* request : requests_) {
            first_point_.push_back(first_point_.back() + request->n_points());
            all_gradients |= request->gradient == Gradient::all;
            any_gradient_ |= request->gradient != Gradient::none;
            if (request->gradient == Gradient::on_columns) {
                wanted_.insert(wanted_.end(), request->columns.begin(), request->columns.end());
            }
            support_.reserve(request->columns.size());
            for (Index c = 0; c < count_of(request->columns); ++c) {
                if (request->direction.size() > 0 || (request->coef.row(c).array() != 0).any()) {
                    support_.push_back(request->columns[c]);
                }
            }
        }
        if (requests_.size() > 1) {
            support_ = sorted_unique(std::move(support_));
            wanted_ = sorted_unique(std::move(wanted_));
        }
        if (all_gradients || rows.design->reads_all_for(count_of(wanted_)))
            wanted_ = first_indices(p);
        if (rows.design->reads_all_for(count_of(support_))) support_ = first_indices(p);
        coef_ = Matrix::Zero(count_of(support_), first_point_.back());
        for (Index r = 0; r < count_of(requests_); ++r) {
            scatter(requests_[r]->columns, requests_[r]->coef, coef_, first_point_[r]);
        }
    }

    std::vector<Evaluation> run(Context& context) {
        const Design& design = *rows_.design;
        double per_row = double(coef_.cols()) * 40;
        const double density = design.column_size() / double(design.rows());
        per_row +=
            double(coef_.cols() * count_of(support_) + coef_.cols() * count_of(wanted_)) * density;
        Index most = design.rows() / 16;
        for (const Request* request : requests_) {
            if (request->curvature == Curvature::none || request->curvature_by_rows) continue;
            per_row += square(double(request->curvature_columns.size()) * density) / 2;
            const double doubles = square(double(request->curvature_columns.size() + 8));
            most = std::min(most, Index(2.5e8 / doubles / double(requests_.size())));
        }
        const Index wished = slices_for(context, per_row * double(design.rows()), most);
        const std::vector<Piece> pieces = rows_.response->pieces(
            design.rows(), std::min(design.block_rows(), (design.rows() + wished - 1) / wished));
        const Index slices = std::min(wished, count_of(pieces));

        row_weights_.resize(requests_.size());
        for (Index r = 0; r < count_of(requests_); ++r) {
            const bool wanted = requests_[r]->curvature != Curvature::none;
            if (wanted && requests_[r]->curvature_by_rows) row_weights_[r].setZero(design.rows());
        }
        // Where every request skips the same fold, equal shares of pieces would be unequal work.
        const Indices live = live_pieces(pieces);
        std::vector<Slice> parts(slices);
        parallel_for(context, slices, [&](Index s) {
            start(parts[s]);
            const Range share = slice_of(count_of(live), slices, s);
            for (Index at = share.begin; at < share.end; ++at) {
                context.checkpoint();
                add_piece(pieces[live[at]], parts[s]);
            }
        });
        for (Index s = 1; s < slices; ++s) {
            parts[0].gradient += parts[s].gradient;
            for (Index r = 0; r < count_of(requests_); ++r)
                parts[0].results[r] += parts[s].results[r];
        }
        return finish(parts[0]);
    }

  private:
    /// What one thread owns.
    struct Slice {
        std::vector<Evaluation> results;
        Matrix gradient;
        std::unique_ptr<RowBlock> support, wanted;
        std::vector<std::unique_ptr<RowBlock>> curved;
        Vector eta, residual, curvature, weights;
        Scratch scratch;
    };

    void scatter(const Indices& columns, const Eigen::Ref<const Matrix>& values, Matrix& out,
                 Index first) const {
        for (Index c = 0, at = 0; c < count_of(columns); ++c) {
            while (at < count_of(support_) && support_[at] < columns[c]) ++at;
            if (at == count_of(support_) || support_[at] != columns[c]) continue;
            out.row(at).segment(first, values.cols()) = values.row(c);
        }
    }

    Indices live_pieces(const std::vector<Piece>& pieces) const {
        Indices live;
        const Request& request = *requests_[0];
        for (Index at = 0; at < count_of(pieces); ++at) {
            bool used = requests_.size() > 1 || request.fold < 0;
            for (Index i = pieces[at].rows.begin; !used && i < pieces[at].rows.end; ++i) {
                used = (rows_.folds[i] == request.fold) == request.held_out;
            }
            if (used) live.push_back(at);
        }
        return live;
    }

    void start(Slice& slice) const {
        slice.gradient = Matrix::Zero(any_gradient_ ? count_of(wanted_) : 0, coef_.cols());
        slice.support = rows_.design->block(support_);
        if (any_gradient_ && wanted_ != support_) slice.wanted = rows_.design->block(wanted_);
        slice.results.resize(requests_.size());
        slice.curved.resize(requests_.size());
        for (Index r = 0; r < count_of(requests_); ++r) {
            const Request& request = *requests_[r];
            slice.results[r].sums.resize(request.n_points());
            if (request.curvature == Curvature::none || request.curvature_by_rows) continue;
            slice.results[r].gram = Panel::zero_sums(count_of(request.curvature_columns) + 1);
            slice.curved[r] = rows_.design->block(request.curvature_columns);
        }
    }

    void add_piece(Piece piece, Slice& slice) {
        const Index n = piece.rows.size(), size = n * coef_.cols();
        if (slice.eta.size() < size) {
            slice.eta.resize(size);
            slice.residual.resize(size);
            slice.curvature.resize(n);
            slice.weights.resize(n);
        }
        for (Index r = 0; r < count_of(requests_); ++r) {
            for (Index m = 0; m < requests_[r]->n_points(); ++m) {
                auto eta = slice.eta.segment((first_point_[r] + m) * n, n);
                eta.setConstant(requests_[r]->intercept[m]);
                if (rows_.offset.size() > 0) eta += rows_.offset.segment(piece.rows.begin, n);
            }
        }
        slice.support->load(piece.rows);
        slice.support->add_times(coef_, slice.eta.data());
        for (Index r = 0; r < count_of(requests_); ++r) answer(r, piece, slice);
        if (!any_gradient_) return;
        if (slice.wanted) slice.wanted->load(piece.rows);
        (slice.wanted ? slice.wanted : slice.support)
            ->add_transposed_times(slice.residual.data(), slice.gradient);
    }

    /// The weights of `rows` under a request's folds; null if they are all 1.
    const double* weights_for(const Request& request, Range rows, Slice& slice) const {
        const double* given = rows_.weights.size() > 0 ? &rows_.weights[rows.begin] : nullptr;
        if (request.fold < 0) return given;
        const std::int32_t *folds = &rows_.folds[rows.begin], fold = std::int32_t(request.fold);
        double* weights = slice.weights.data();
        const bool held_out = request.held_out;
        for (Index i = 0; i < rows.size(); ++i) weights[i] = int((folds[i] == fold) == held_out);
        for (Index i = 0; given && i < rows.size(); ++i) weights[i] *= given[i];
        return weights;
    }

    void answer(Index r, Piece piece, Slice& slice) {
        const Request& request = *requests_[r];
        Evaluation& result = slice.results[r];
        const Index n = piece.rows.size();
        const double* weights = weights_for(request, piece.rows, slice);
        double* curvature = row_weights_[r].size() > 0 ? &row_weights_[r][piece.rows.begin]
                                                       : slice.curvature.data();
        for (Index m = 0; m < request.n_points(); ++m) {
            const Index at = (first_point_[r] + m) * n;
            const bool curved =
                request.curvature == Curvature::local && m == request.curvature_point;
            result.sums[m] +=
                rows_.response->evaluate(piece,
                                         {&slice.eta[at], weights, request.diagnostics,
                                          &slice.residual[at], curved ? curvature : nullptr},
                                         slice.scratch);
        }
        for (Index i = 0; request.curvature == Curvature::bound && i < n; ++i) {
            curvature[i] = (weights ? weights[i] : 1) * rows_.response->curvature_bound();
        }
        if (slice.curved[r]) {
            slice.curved[r]->load(piece.rows);
            slice.curved[r]->add_gram(curvature, rows_.response->strata(piece), result.gram);
        }
        if (request.direction.size() > 0) {
            result.reach = std::max(result.reach, reach(request, piece, weights, slice));
        }
    }

    double reach(const Request& request, Piece piece, const double* weights, Slice& slice) const {
        const Index size = count_of(request.columns);
        Matrix step = Matrix::Zero(count_of(support_), 1);
        scatter(request.columns, request.direction.head(size), step, 0);
        Vector change = Vector::Constant(piece.rows.size(), request.direction[size]);
        slice.support->add_times(step, change.data());
        for (Index i = 0; weights && i < change.size(); ++i) change[i] *= weights[i] > 0;
        const RowRuns strata = rows_.response->strata(piece);
        double most = strata.count > 0 ? 0 : change.cwiseAbs().maxCoeff();
        for (Index k = 0; k < strata.count; ++k) {
            const auto part = change.segment(strata[k].begin - piece.rows.begin, strata[k].size());
            most = std::max(most, part.maxCoeff() - part.minCoeff());
        }
        return most;
    }

    std::vector<Evaluation> finish(Slice& total) {
        for (Index r = 0; r < count_of(requests_); ++r) {
            const Request& request = *requests_[r];
            Evaluation& result = total.results[r];
            result.row_weights = std::move(row_weights_[r]);
            const auto gradient = total.gradient.middleCols(first_point_[r], request.n_points());
            if (request.gradient == Gradient::all) result.gradient = gradient;
            if (request.gradient != Gradient::on_columns) continue;
            result.gradient.resize(count_of(request.columns), request.n_points());
            for (Index c = 0, at = 0; c < count_of(request.columns); ++c) {
                while (wanted_[at] < request.columns[c]) ++at;
                result.gradient.row(c) = gradient.row(at);
            }
        }
        return std::move(total.results);
    }

    const Rows& rows_;
    std::vector<const Request*> requests_;
    /// The columns that some point uses, and those whose gradient is wanted.
    Indices support_, wanted_;
    Indices first_point_;
    bool any_gradient_ = false;
    Matrix coef_;
    std::vector<Vector> row_weights_;
};

}  // namespace shrinkpath::detail
