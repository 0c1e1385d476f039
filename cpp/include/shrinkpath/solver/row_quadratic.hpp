#pragma once

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/kernels/aligned_columns.hpp"
#include "shrinkpath/solver/row_model.hpp"

namespace shrinkpath::detail {

/// H = Z'Z for the weighted, centred rows Z of a dense design; no p by p matrix is formed.
/// The image of d is Z d. Columns of Z are kept, up to a quarter of the size of X or 32 MB.
///
/// If W has no root, Z is not weighted. Each column is then followed by W times itself, for pushes.
class DenseRowQuadratic final : public Quadratic {
  public:
    explicit DenseRowQuadratic(WeightedRows rows)
        : Quadratic(shape_of(rows)),
          rows_(std::move(rows)),
          n_(rows_.design->rows()),
          pushed_(rows_.curvature->has_root() ? 0 : n_),
          kept_(rows_.scale.size()),
          curvature_(rows_.scale.size(), -1.0),
          room_(std::max(least_kept_entries / n_, rows_.design->cols() / 4) * n_ / (n_ + pushed_)),
          storage_(n_ + pushed_),
          spare_(n_ + pushed_, batch) {}

    double curvature(Index j) override {
        if (curvature_[j] < 0) {
            const double* z = kept_[j] ? kept_[j] : weigh(j, &spare_(0, 0));
            curvature_[j] = std::max(dot(z, z + pushed_, n_), 0.0);
        }
        return curvature_[j];
    }

    void push(Index j, double step, double* image) override {
        axpy(step, column(j, 0) + pushed_, image, n_);
    }
    double pull(Index j, const double* image) override { return dot(column(j, 0), image, n_); }

    void push(const Indices& columns, const double* steps, double* image,
              Context& context) override {
        const Index slices = count_slices(columns, context);
        if (slices == 1) {
            return for_each_batch(columns, pushed_, [&](RowPointers vectors, Index first) {
                add_combinations(vectors, {steps + first, 0, 1}, 1, image, 0);
            });
        }
        Matrix parts = Matrix::Zero(n_, slices);
        for_each_slice(columns, pushed_, slices, context,
                       [&](RowPointers vectors, Index first, Index s) {
                           add_combinations(vectors, {steps + first, 0, 1}, 1, &parts(0, s), 0);
                       });
        for (Index s = 0; s < slices; ++s) axpy(1, &parts(0, s), image, n_);
    }

    void pull(const Indices& columns, const double* image, double* out, Context& context) override {
        std::fill_n(out, columns.size(), 0.0);
        const auto add = [&](RowPointers vectors, Index first, Index = 0) {
            add_dots(vectors, image, 1, 0, {out + first, 0, 1});
        };
        const Index slices = count_slices(columns, context);
        slices == 1 ? for_each_batch(columns, 0, add)
                    : for_each_slice(columns, 0, slices, context, add);
    }

    Matrix gram(const Indices& rows, const Indices& columns) override {
        Matrix images(n_, count_of(columns)), part = Matrix::Zero(count_of(rows), images.cols());
        for (Index c = 0; c < images.cols(); ++c)
            std::copy_n(column(columns[c], 0) + pushed_, n_, &images(0, c));
        for_each_batch(rows, 0, [&](RowPointers vectors, Index first) {
            add_dots(vectors, images.data(), images.cols(), n_,
                     {part.data() + first, part.rows(), 1});
        });
        return part;
    }

  private:
    static QuadraticShape shape_of(const WeightedRows& rows) {
        const Index n = rows.design->rows();
        const double cost = double(n) + call_cost;
        return {n, n, cost, cost, false, true, rows.curvature->has_root()};
    }

    /// The columns of one tile of the product kernels.
    static constexpr Index batch = 8;
    static constexpr Index least_kept_entries = 4000000;

    /// Threads share a product only if all its columns are kept, since that changes nothing here.
    Index count_slices(const Indices& columns, Context& context) {
        const double operations = cost_of_load * double(n_ * count_of(columns));
        const Index slices = slices_for(context, operations, count_of(columns) / batch);
        for (Index c = 0; slices > 1 && c < count_of(columns); ++c) {
            if (!kept_[columns[c]] && storage_.count() >= room_) return 1;
            column(columns[c], 0);
        }
        return slices;
    }

    /// Each thread tends to get the same columns every time, and so finds them in its own cache.
    template <class Visitor>
    void for_each_slice(const Indices& columns, Index side, Index slices, Context& context,
                        const Visitor& visit) const {
        context.note("shared products of rows", slices);
        parallel_for(context, slices, [&](Index s) {
            const Range own = slice_of(count_of(columns), slices, s);
            std::vector<const double*> vectors(own.size());
            for (Index c = 0; c < own.size(); ++c)
                vectors[c] = kept_[columns[own.begin + c]] + side;
            visit(RowPointers{vectors.data(), own.size(), n_}, own.begin, s);
        });
    }

    template <class Visitor>
    void for_each_batch(const Indices& columns, Index side, const Visitor& visit) {
        const double* vectors[batch];
        for (Index first = 0; first < count_of(columns); first += batch) {
            const Index count = std::min(batch, count_of(columns) - first);
            for (Index l = 0; l < count; ++l) vectors[l] = column(columns[first + l], l) + side;
            visit(RowPointers{vectors, count, n_}, first);
        }
    }

    /// Column j of Z; in column `spare` of the scratch space once there is no room to keep it.
    const double* column(Index j, Index spare) {
        if (kept_[j]) return kept_[j];
        if (storage_.count() >= room_) return weigh(j, &spare_(0, spare));
        return kept_[j] = weigh(j, storage_.add());
    }

    const double* weigh(Index j, double* out) const {
        const bool is_intercept = j == rows_.design->cols();
        if (is_intercept) std::fill_n(out, n_, 1.0);
        const double* x = is_intercept ? out : rows_.design->column(j, out).values;
        const double center = is_intercept ? 0 : rows_.center[j];
        if (pushed_ == 0) {
            rows_.curvature->root_times(x, center, rows_.scale[j], out);
        } else {
            for (Index i = 0; i < n_; ++i) out[n_ + i] = out[i] = (x[i] - center) * rows_.scale[j];
            rows_.curvature->times(out + n_, 0);
        }
        return out;
    }

    WeightedRows rows_;
    /// The rows, and where in a kept column the part for pushes starts.
    Index n_, pushed_;
    /// Per column: where it is kept, or null.
    std::vector<const double*> kept_;
    std::vector<double> curvature_;
    Index room_;
    AlignedColumns storage_;
    Matrix spare_;
};

}  // namespace shrinkpath::detail
