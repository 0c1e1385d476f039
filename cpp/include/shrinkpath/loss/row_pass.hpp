#pragma once

#include "shrinkpath/data/panel.hpp"
#include "shrinkpath/loss/rows.hpp"
#include "shrinkpath/loss/stacked_points.hpp"

namespace shrinkpath::detail {

/// Passes over the rows, each of which answers several requests. Scratch space is kept from one
/// pass to the next, since on small data allocating it would take as long as the pass.
class RowPass {
  public:
    explicit RowPass(const Rows& rows) : rows_(rows) {}

    Evaluation run(const Request& request, Context& context) {
        requests_.assign(1, &request);
        return std::move(answer_all(context)[0]);
    }

    std::vector<Evaluation> run(std::vector<const Request*> requests, Context& context) {
        requests_ = std::move(requests);
        return std::move(answer_all(context));
    }

  private:
    /// What one thread owns.
    struct Slice {
        std::vector<Evaluation> results;
        Matrix gradient;
        KeptBlock support, wanted;
        std::vector<KeptBlock> curved;
        Vector eta, residual, curvature, weights;
        Scratch scratch;
    };

    /// What a request wants of each row, which the threads write side by side.
    struct PerRow {
        Vector curvature, residuals;
    };

    std::vector<Evaluation>& answer_all(Context& context) {
        const Design& design = *rows_.design;
        points_.stack(requests_, design);
        const Index wished = count_slices(context);
        const Index size = std::min(design.block_rows(), (design.rows() + wished - 1) / wished);
        if (size != piece_size_) pieces_ = rows_.response->pieces(design.rows(), size);
        piece_size_ = size;
        find_live_pieces();

        per_row_.resize(requests_.size());
        for (Index r = 0; r < count_of(requests_); ++r) {
            const Request& request = *requests_[r];
            const bool by_rows = request.curvature != Curvature::none && request.curvature_by_rows;
            per_row_[r].curvature.setZero(by_rows ? design.rows() : 0);
            per_row_[r].residuals.setZero(request.residuals ? design.rows() : 0);
        }
        const Index slices = std::min(wished, count_of(pieces_));
        if (count_of(slices_) < slices) slices_.resize(slices);
        parallel_for(context, slices, [&](Index s) {
            start(slices_[s]);
            const Range share = slice_of(count_of(live_), slices, s);
            for (Index at = share.begin; at < share.end; ++at) {
                context.checkpoint();
                add_piece(pieces_[live_[at]], slices_[s]);
            }
        });
        for (Index s = 1; s < slices; ++s) {
            slices_[0].gradient += slices_[s].gradient;
            for (Index r = 0; r < count_of(requests_); ++r)
                slices_[0].results[r] += std::exchange(slices_[s].results[r], {});
        }
        return finish(slices_[0]);
    }

    Index count_slices(const Context& context) const {
        const Design& design = *rows_.design;
        const double density = design.column_size() / double(design.rows());
        const double columns = double(points_.support.size() + points_.wanted.size());
        double per_row = double(points_.count()) * (40 + columns * density);
        Index most = design.rows() / 16;
        for (const Request* request : requests_) {
            if (!request->wants_gram()) continue;
            per_row += square(double(request->curvature_columns.size()) * density) / 2;
            const double doubles = square(double(request->curvature_columns.size() + 8));
            most = std::min(most, Index(2.5e8 / doubles / double(requests_.size())));
        }
        return slices_for(context, per_row * double(design.rows()), most);
    }

    /// Where every request skips the same fold, equal shares of all pieces would be unequal work.
    void find_live_pieces() {
        live_.clear();
        const Request& request = *requests_[0];
        for (Index at = 0; at < count_of(pieces_); ++at) {
            bool used = requests_.size() > 1 || request.fold < 0;
            for (Index i = pieces_[at].rows.begin; !used && i < pieces_[at].rows.end; ++i) {
                used = (rows_.folds[i] == request.fold) == request.held_out;
            }
            if (used) live_.push_back(at);
        }
    }

    void start(Slice& slice) const {
        const Design& design = *rows_.design;
        slice.gradient.setZero(count_of(points_.wanted), points_.count());
        slice.support.choose(design, points_.support);
        if (!points_.wants_support()) slice.wanted.choose(design, points_.wanted);
        slice.results.assign(requests_.size(), {});
        slice.curved.resize(requests_.size());
        for (Index r = 0; r < count_of(requests_); ++r) {
            const Request& request = *requests_[r];
            slice.results[r].sums.resize(request.n_points());
            if (request.wants_gram()) {
                slice.results[r].gram = Panel::zero_sums(count_of(request.curvature_columns) + 1);
                slice.curved[r].choose(design, request.curvature_columns);
            } else if (requests_.size() > 1) {
                slice.curved[r] = {};
            }
        }
    }

    void add_piece(Piece piece, Slice& slice) {
        const Index n = piece.rows.size(), size = n * points_.count();
        if (slice.eta.size() < size) {
            slice.eta.resize(size);
            slice.residual.resize(size);
        }
        if (slice.weights.size() < n) {
            slice.curvature.resize(n);
            slice.weights.resize(n);
        }
        for (Index r = 0; r < count_of(requests_); ++r) {
            for (Index m = 0; m < requests_[r]->n_points(); ++m) {
                auto eta = slice.eta.segment((points_.first[r] + m) * n, n);
                eta.setConstant(requests_[r]->intercept[m]);
                if (rows_.offset.size() > 0) eta += rows_.offset.segment(piece.rows.begin, n);
            }
        }
        slice.support->load(piece.rows);
        slice.support->add_times(points_.coef, slice.eta.data());
        for (Index r = 0; r < count_of(requests_); ++r) answer(r, piece, slice);
        if (points_.wanted.empty()) return;
        if (!points_.wants_support()) slice.wanted->load(piece.rows);
        (points_.wants_support() ? slice.support : slice.wanted)
            ->add_transposed_times(slice.residual.data(), slice.gradient);
    }

    void answer(Index r, Piece piece, Slice& slice) {
        const Request& request = *requests_[r];
        Evaluation& result = slice.results[r];
        PerRow& kept = per_row_[r];
        const Index n = piece.rows.size();
        const double* weights =
            rows_.weights_of(piece.rows, request.fold, request.held_out, slice.weights.data());
        double* curvature =
            kept.curvature.size() > 0 ? &kept.curvature[piece.rows.begin] : slice.curvature.data();
        for (Index m = 0; m < request.n_points(); ++m) {
            const Index at = (points_.first[r] + m) * n;
            const bool curved =
                request.curvature == Curvature::local && m == request.curvature_point;
            result.sums[m] +=
                rows_.response->evaluate(piece,
                                         {&slice.eta[at], weights, request.diagnostics,
                                          &slice.residual[at], curved ? curvature : nullptr},
                                         slice.scratch);
        }
        if (request.residuals) {
            std::copy_n(&slice.residual[points_.first[r] * n], n,
                        &kept.residuals[piece.rows.begin]);
        }
        for (Index i = 0; request.curvature == Curvature::bound && i < n; ++i) {
            curvature[i] = (weights ? weights[i] : 1) * rows_.response->curvature_bound();
        }
        if (request.wants_gram()) {
            slice.curved[r]->load(piece.rows);
            slice.curved[r]->add_gram(curvature, rows_.response->strata(piece), result.gram);
        }
        if (request.direction.size() > 0) {
            result.reach = std::max(result.reach, reach(request, piece, weights, slice));
        }
    }

    double reach(const Request& request, Piece piece, const double* weights, Slice& slice) const {
        const Index size = count_of(request.columns);
        Matrix step = Matrix::Zero(count_of(points_.support), 1);
        points_.scatter(request.columns, request.direction.head(size), step, 0);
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

    std::vector<Evaluation>& finish(Slice& total) {
        for (Index r = 0; r < count_of(requests_); ++r) {
            Evaluation& result = total.results[r];
            result.row_weights = std::move(per_row_[r].curvature);
            result.residuals = std::move(per_row_[r].residuals);
            result.gradient = points_.gradient_for(*requests_[r], r, total.gradient);
        }
        return total.results;
    }

    const Rows& rows_;
    std::vector<const Request*> requests_;
    StackedPoints points_;
    std::vector<Piece> pieces_;
    Index piece_size_ = 0;
    Indices live_;
    std::vector<Slice> slices_;
    std::vector<PerRow> per_row_;
};

}  // namespace shrinkpath::detail
