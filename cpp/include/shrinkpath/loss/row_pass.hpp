#pragma once

#include "shrinkpath/data/panel.hpp"
#include "shrinkpath/data/sparse_gram.hpp"
#include "shrinkpath/families/family.hpp"
#include "shrinkpath/loss/observations.hpp"
#include "shrinkpath/loss/point_products.hpp"

namespace shrinkpath::detail {

/// Passes over the rows, each of which answers several requests. Scratch space is kept from one
/// pass to the next, since on small data allocating it would take as long as the pass.
class RowPass {
  public:
    /// All three must outlive the pass.
    RowPass(const Observations& rows, const ResponseFamily& family, const Plan& plan)
        : rows_(rows), family_(family), plan_(plan) {}

    std::vector<Evaluation> run(std::vector<const Request*> requests, Context& context) {
        requests_ = std::move(requests);
        return std::move(answer_all(context));
    }

  private:
    /// What one thread owns.
    struct Slice {
        std::vector<Evaluation> results;
        PointProducts products;
        std::vector<KeptBlock> curved;
        Vector eta, residual, curvature, weights;
        Scratch scratch;
    };

    /// What a request wants of each row, which the threads write side by side.
    struct PerRow {
        Vector curvature, residuals;
        /// Its place among those that get a sparse Gram matrix, or -1.
        Index lane = -1;
    };

    std::vector<Evaluation>& answer_all(Context& context);

    bool wants_sparse_gram(const Request& request) const {
        return request.curvature != Curvature::none && !request.needs_gram && plan_.sparse_gram &&
               rows_.design->is_sparse();
    }

    bool wants_gram(const Request& request) const {
        return request.curvature != Curvature::none && !wants_sparse_gram(request) &&
               (request.needs_gram || !plan_.models_by_rows(count_of(request.curvature_columns)));
    }

    /// Makes room for what the requests want of each row.
    void prepare_rows(const Context& context);

    void add_sparse_grams(std::vector<Evaluation>& results, Context& context) const;

    double count_operations() const {
        constexpr double response_operations = 40;  // an exponential and a logarithm
        const Design& design = *rows_.design;
        const double density = design.column_size() / double(design.rows());
        const double columns = double(points_.support.size() + points_.wanted.size());
        double per_row = double(points_.count()) * (response_operations + columns * density);
        for (const Request* request : requests_) {
            if (wants_gram(*request))
                per_row += square(double(request->curvature_columns.size()) * density) / 2;
        }
        return per_row * double(design.rows());
    }

    /// Each slice has matrices of its own. Past 2 GB of them, threads share a slice instead.
    Index most_slices() const {
        constexpr double most_doubles = 2.5e8;
        constexpr Index least_rows = 16;
        double doubles = 1;
        for (const Request* request : requests_) {
            if (wants_gram(*request)) doubles += square(double(request->curvature_columns.size()));
        }
        return std::min(rows_.design->rows() / least_rows, Index(most_doubles / doubles));
    }

    void note_tasks(Index slices, const Context& context) const {
        context.note("gradient tasks", slices);
        context.note("points in a pass", points_.count());
        context.note("paths in a pass", count_of(requests_));
        for (const Request* request : requests_) {
            if (!wants_gram(*request)) continue;
            const Index columns =
                rows_.design->is_sparse() ? 0 : count_of(request->curvature_columns) + 1;
            context.note("Gram tasks", slices * Panel::count_tasks(
                                                    columns, 1, threads_per_task(context, slices)));
        }
    }

    /// Adds all slices to the first, in order. Threads share the columns of each matrix.
    void add_slices(Index slices, Context& context) {
        for (Index r = 0; slices > 1 && r < count_of(requests_); ++r) {
            Matrix total = std::move(slices_[0].results[r].gram);
            const Index parts =
                slices_for(context, double(slices) * double(total.size()), total.cols());
            parallel_for(context, total.size() > 0 ? parts : 0, [&](Index part) {
                const Range own = slice_of(total.cols(), parts, part);
                for (Index s = 1; s < slices; ++s)
                    total.middleCols(own.begin, own.size()) +=
                        slices_[s].results[r].gram.middleCols(own.begin, own.size());
            });
            slices_[0].results[r].gram = Matrix();
            for (Index s = 1; s < slices; ++s) {
                slices_[s].results[r].gram = Matrix();
                slices_[0].results[r] += slices_[s].results[r];
            }
            slices_[0].results[r].gram = std::move(total);
        }
        for (Index s = 1; s < slices; ++s)
            slices_[0].products.gradient += slices_[s].products.gradient;
    }

    /// Where every request skips the same rows, equal shares of all pieces would be unequal work.
    void find_live_pieces() {
        live_.clear();
        const Request& request = *requests_[0];
        for (Index at = 0; at < count_of(pieces_); ++at) {
            bool used = requests_.size() > 1 || request.rows.is_everything();
            for (Index i = pieces_[at].rows.begin; !used && i < pieces_[at].rows.end; ++i) {
                used = request.rows.count(rows_.cells[i]) > 0;
            }
            if (used) live_.push_back(at);
        }
    }

    void start(Slice& slice) const {
        const Design& design = *rows_.design;
        slice.products.start(design, points_);
        slice.results.assign(requests_.size(), {});
        slice.curved.resize(requests_.size());
        for (Index r = 0; r < count_of(requests_); ++r) {
            const Request& request = *requests_[r];
            slice.results[r].sums.resize(request.n_points());
            if (wants_gram(request)) {
                slice.results[r].gram = Panel::zero_sums(count_of(request.curvature_columns) + 1);
                slice.curved[r].choose(design, request.curvature_columns);
            } else if (requests_.size() > 1) {
                slice.curved[r] = {};
            }
        }
    }

    void add_piece(Piece piece, Slice& slice, Context& context) {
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
                if (rows_.offset)
                    eta += Eigen::Map<const Vector>(rows_.offset + piece.rows.begin, n);
            }
        }
        slice.products.add_times(piece.rows, slice.eta.data());
        for (Index r = 0; r < count_of(requests_); ++r) answer(r, piece, slice, context);
        slice.products.add_to_gradient(piece.rows, slice.residual.data());
    }

    void answer(Index r, Piece piece, Slice& slice, Context& context) {
        const Request& request = *requests_[r];
        Evaluation& result = slice.results[r];
        PerRow& kept = per_row_[r];
        const Index n = piece.rows.size();
        const double* weights = rows_.weights_in(request.rows, piece.rows, slice.weights.data());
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
        if (kept.residuals.size() > 0) {
            std::copy_n(&slice.residual[points_.first[r] * n], n,
                        &kept.residuals[piece.rows.begin]);
        }
        for (Index i = 0; request.curvature == Curvature::bound && i < n; ++i) {
            curvature[i] = (weights ? weights[i] : 1) * family_.traits.curvature_bound;
        }
        if (constexpr Index most = LaneArray::most_lanes; kept.lane >= 0)
            lane_weights_[kept.lane / most].write_lane(kept.lane % most, piece.rows, curvature);
        if (wants_gram(request)) {
            slice.curved[r]->load(piece.rows);
            slice.curved[r]->add_gram(curvature, rows_.response->strata().part(piece.strata),
                                      result.gram, context);
        }
        if (request.direction.size() > 0) {
            const Vector change = slice.products.change(request, request.direction, piece.rows);
            result.reach =
                std::max(result.reach, rows_.response->reach(piece, change.data(), weights));
        }
    }

    std::vector<Evaluation>& finish(Slice& total) {
        for (Index r = 0; r < count_of(requests_); ++r) {
            Evaluation& result = total.results[r];
            if (per_row_[r].curvature.size() > 0)
                result.curvature = rows_.response->curvature(std::move(per_row_[r].curvature));
            result.residuals = std::move(per_row_[r].residuals);
            result.gradient = points_.gradient_for(*requests_[r], r, total.products.gradient);
        }
        return total.results;
    }

    const Observations& rows_;
    const ResponseFamily& family_;
    const Plan& plan_;
    std::vector<const Request*> requests_;
    StackedPoints points_;
    std::vector<Piece> pieces_;
    Index piece_size_ = 0;
    Indices live_;
    std::vector<Slice> slices_;
    std::vector<PerRow> per_row_;
    /// The requests that get a sparse Gram matrix, and their rows' curvatures.
    Indices sparse_requests_;
    std::vector<LaneArray> lane_weights_;
};

}  // namespace shrinkpath::detail
