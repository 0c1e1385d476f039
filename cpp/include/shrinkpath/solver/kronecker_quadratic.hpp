#pragma once

#include "shrinkpath/kernels/sparse.hpp"
#include "shrinkpath/matrices/kronecker_columns.hpp"
#include "shrinkpath/matrices/row_curvature.hpp"
#include "shrinkpath/matrices/sparse_matrix.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// The model from rows with K linear predictors, whose design is I (x) [X 1]. In each row W is
/// diag(d) - d q', where the shares q are 0 if the predictors are not coupled.
///
/// The image of a step is its change u in each linear predictor, and then m = q'u. An entry of the
/// product is the column's product with d (u - m) in its own predictor.
class KroneckerQuadratic final : public Quadratic {
  public:
    /// With `is_repeated`, every predictor has the same curvature.
    KroneckerQuadratic(std::shared_ptr<const Design> design,
                       std::shared_ptr<const RowCurvature> curvature, Vector scale,
                       bool is_repeated)
        : Quadratic(shape_of(*design, *curvature, is_repeated)),
          design_(std::move(design)),
          by_row_(std::move(curvature)),
          n_(design_->rows()),
          layout_{design_->cols(), by_row_->diagonal().size() / n_},
          zeros_(Matrix::Zero(is_coupled() ? 0 : n_, layout_.n_predictors)),
          shares_(is_coupled() ? by_row_->shares() : zeros_),
          weighted_(by_row_->diagonal().data(), n_, layout_.n_predictors),
          scale_(std::move(scale)),
          curvatures_(Vector::Constant(layout_.count(), -1)),
          dense_(layout_.n_features + 1) {
        dense_.back().setOnes(n_);
    }

    double curvature(Index j) override {
        if (curvatures_[j] >= 0) return curvatures_[j];
        const double *p = of_predictor(shares_.data(), j), *vp = of_predictor(weighted_.data(), j);
        const Index feature = layout_.feature_of(j);
        Vector scratch(shape.is_sparse ? 0
                                       : n_);  // a ridge asks about all columns, so none is kept
        const ColumnEntries x =
            dense_[feature].size() > 0 ? column(j) : design_->column(feature, scratch.data());
        const auto all = [&](const double* values) {
            return Eigen::Map<const Vector>(values, n_).array();
        };
        double sum = x.rows ? 0 : (all(x.values).square() * all(vp) * (1 - all(p))).sum();
        if (x.rows) for_each(x, [&](Index i, double v) { sum += v * v * vp[i] * (1 - p[i]); });
        return curvatures_[j] = sum * square(scale_[j]);
    }

    void push(Index j, double step, double* image) override {
        const double* p = of_predictor(shares_.data(), j);
        double *u = of_predictor(image, j), *m = image + n_ * layout_.n_predictors;
        step *= scale_[j];
        for_each(column(j), [&](Index i, double x) {
            u[i] += step * x;
            m[i] += step * x * p[i];
        });
    }

    double pull(Index j, const double* image) override {
        const double *vp = of_predictor(weighted_.data(), j), *u = of_predictor(image, j);
        const double* m = image + n_ * layout_.n_predictors;
        double sum = 0;
        for_each(column(j), [&](Index i, double x) { sum += x * vp[i] * (u[i] - m[i]); });
        return scale_[j] * sum;
    }

    void push(const Indices& columns, const double* steps, double* image,
              Context& context) override {
        if (load(columns) < double(shape.image_size)) {
            for (const Index j : columns) push(j, *steps++, image);
            return;
        }
        changes_.resize(n_, layout_.n_predictors + 1);
        write_image(steps, changes_.data(), context);
        axpy(1, changes_.data(), image, shape.image_size);
    }

    void times(const Indices& columns, const Vector& v, Vector& image, Vector& product,
               Context& context) override {
        load(columns);
        image.resize(shape.image_size);
        write_image(v.data(), image.data(), context);
        product.resize(v.size());
        pull(columns, image.data(), product.data(), context);
    }

    void pull(const Indices& columns, const double* image, double* out, Context& context) override {
        const double work = load(columns);
        if (work < double(shape.image_size)) {
            for (const Index j : columns) *out++ = pull(j, image);
            return;
        }
        const Eigen::Map<const Matrix> all(image, n_, layout_.n_predictors + 1);
        for_each_predictor(work, context, [&](Index k) {
            const Vector weighted_change =
                weighted_.col(k).cwiseProduct(all.col(k) - all.col(layout_.n_predictors));
            const double* curved = weighted_change.data();
            Loaded& own = loaded_[k];
            own.values.setZero(count_of(own.dense));
            add_dots({own.dense.data(), own.values.size(), n_}, curved, 1, 0,
                     {own.values.data(), 0, 1});
            for (Index d = 0; d < own.values.size(); ++d)
                out[own.places[d]] = scale_[columns[own.places[d]]] * own.values[d];
            for (const auto& [at, x] : own.sparse)
                out[at] = scale_[columns[at]] * sparse_dot(x, curved);
        });
    }

    Matrix gram(const Indices& rows, const Indices& columns) override {
        if (!shape.is_sparse) return dense_gram(rows, columns);
        Matrix part(count_of(rows), count_of(columns));
        Vector scattered = Vector::Zero(n_);
        for (Index c = 0; c < part.cols(); ++c) {
            const Index j = columns[c];
            const double* own = of_predictor(weighted_.data(), j);
            for_each(column(j), [&](Index i, double x) { scattered[i] = scale_[j] * x * own[i]; });
            for (Index r = 0; r < part.rows(); ++r) {
                const double* p = of_predictor(shares_.data(), rows[r]);
                const double same = layout_.predictor_of(rows[r]) == layout_.predictor_of(j);
                double sum = 0;
                for_each(column(rows[r]),
                         [&](Index i, double x) { sum += x * scattered[i] * (same - p[i]); });
                part(r, c) = scale_[rows[r]] * sum;
            }
            for_each(column(j), [&](Index i, double) { scattered[i] = 0; });
        }
        return part;
    }

  private:
    /// Columns with their places in a product, and scratch space for the dense ones.
    struct Loaded {
        std::vector<std::pair<Index, SparseVector>> sparse;
        Indices places;
        std::vector<const double*> dense;
        Vector values;
    };

    static QuadraticShape shape_of(const Design& design, const RowCurvature& curvature,
                                   bool is_repeated) {
        const Index n = design.rows(), size = curvature.diagonal().size();
        const double cost =
            (design.is_sparse() ? cost_of_sparse_entry : 1) * design.column_size() + call_cost;
        return {size + n,
                size - n * (curvature.shares().size() > 0),
                cost,
                cost,
                design.is_sparse(),
                true,
                false,
                is_repeated ? size / n : 1,
                curvature.shares().size() > 0 ? size / n : 1};
    }

    bool is_coupled() const { return by_row_->shares().size() > 0; }

    /// The `rows` of each predictor take one product of matrices.
    Matrix dense_gram(const Indices& rows, const Indices& columns) {
        const Index size = count_of(columns);
        Matrix part(count_of(rows), size), weighted(n_, size), curved(n_, size);
        for (Index c = 0; c < size; ++c) {
            const Index j = columns[c];
            weighted.col(c) = scale_[j] * Eigen::Map<const Vector>(column(j).values, n_)
                                              .cwiseProduct(weighted_.col(layout_.predictor_of(j)));
        }
        std::vector<Indices> places(layout_.n_predictors);
        for (Index r = 0; r < part.rows(); ++r) places[layout_.predictor_of(rows[r])].push_back(r);
        for (Index k = 0; k < layout_.n_predictors; ++k) {
            if (places[k].empty()) continue;
            for (Index c = 0; c < size; ++c) {
                const double same = layout_.predictor_of(columns[c]) == k;
                curved.col(c) = weighted.col(c).array() * (same - shares_.col(k).array());
            }
            std::vector<const double*> own;
            for (const Index r : places[k]) own.push_back(column(rows[r]).values);
            Matrix block = Matrix::Zero(count_of(own), size);
            add_dots({own.data(), block.rows(), n_}, curved.data(), size, n_,
                     {block.data(), block.rows(), 1});
            for (Index b = 0; b < block.rows(); ++b)
                part.row(places[k][b]) = scale_[rows[places[k][b]]] * block.row(b);
        }
        return part;
    }

    template <class Visitor>
    static void for_each(ColumnEntries x, const Visitor& visit) {
        if (x.rows) {
            for (Index e = 0; e < x.count; ++e) visit(x.rows[e], x.values[e]);
        } else {
            for (Index e = 0; e < x.count; ++e) visit(e, x.values[e]);
        }
    }

    template <class Work>
    void for_each_predictor(double operations, Context& context, const Work& work) const {
        const Index slices = slices_for(context, operations, layout_.n_predictors);
        std::atomic<Index> next = 0;
        parallel_for(context, slices, [&](Index) {
            for (Index k; (k = next++) < layout_.n_predictors;) work(k);
        });
    }

    /// Of steps in the columns that were loaded last.
    void write_image(const double* steps, double* image, Context& context) {
        const Index width = layout_.n_predictors;
        Eigen::Map<Matrix> all(image, n_, width + 1);
        for_each_predictor(entries_, context, [&](Index k) {
            double* change = all.col(k).setZero().data();
            Loaded& own = loaded_[k];
            own.values.resize(count_of(own.dense));
            for (Index d = 0; d < own.values.size(); ++d)
                own.values[d] = steps[own.places[d]] * scale_[selected_[own.places[d]]];
            add_combinations({own.dense.data(), own.values.size(), n_}, {own.values.data(), 0, 1},
                             1, change, 0);
            for (const auto& [at, x] : own.sparse)
                sparse_axpy(steps[at] * scale_[selected_[at]], x, change);
        });
        const Index slices = slices_for(context, double(shape.image_size), n_);
        parallel_for(context, slices, [&](Index s) {
            const Range rows = slice_of(n_, slices, s);
            const auto part = [&](auto& values, Index k) {
                return values.col(k).segment(rows.begin, rows.size());
            };
            part(all, width).setZero();
            for (Index k = 0; k < width; ++k)
                part(all, width) += part(all, k).cwiseProduct(part(shares_, k));
        });
    }

    template <class Number>
    Number* of_predictor(Number* values, Index j) const {
        return values + n_ * layout_.predictor_of(j);
    }

    /// A dense column is kept once it is read, since all predictors come back to it.
    ColumnEntries column(Index j) {
        const Index feature = layout_.feature_of(j);
        Vector& kept = dense_[feature];
        if (kept.size() == 0 && shape.is_sparse) return design_->column(feature, nullptr);
        if (kept.size() == 0) {
            Vector scratch(n_);
            kept = Eigen::Map<const Vector>(design_->column(feature, scratch.data()).values, n_);
        }
        return {kept.data(), nullptr, n_};
    }

    /// Sorts the columns by predictor, and returns how many entries they have.
    double load(const Indices& columns) {
        if (columns == selected_) return entries_;
        selected_ = columns;
        loaded_.assign(layout_.n_predictors, {});
        entries_ = 0;
        for (Index c = 0; c < count_of(columns); ++c) {
            const ColumnEntries x = column(columns[c]);
            Loaded& own = loaded_[layout_.predictor_of(columns[c])];
            if (x.rows) {
                const Index feature = layout_.feature_of(columns[c]);
                own.sparse.emplace_back(c, design_->sparse_columns()->entries_of(feature));
            } else {
                own.places.push_back(c);
                own.dense.push_back(x.values);
            }
            entries_ += (x.rows ? cost_of_sparse_entry : 1) * double(x.count);
        }
        return entries_;
    }

    std::shared_ptr<const Design> design_;
    std::shared_ptr<const RowCurvature> by_row_;
    Index n_;
    KroneckerColumns layout_;
    Matrix zeros_;
    const Matrix& shares_;
    Eigen::Map<const Matrix> weighted_;
    Matrix changes_;
    /// A curvature is negative until it is known.
    Vector scale_, curvatures_;
    std::vector<Vector> dense_;
    /// The columns of the last product, and those of each predictor.
    Indices selected_;
    std::vector<Loaded> loaded_;
    double entries_ = 0;
};

}  // namespace shrinkpath::detail
