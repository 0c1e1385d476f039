#pragma once

#include "shrinkpath/data/class_columns.hpp"
#include "shrinkpath/data/row_curvature.hpp"
#include "shrinkpath/data/sparse_matrix.hpp"
#include "shrinkpath/kernels/sparse.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// The model from rows with K linear predictors, whose design is I (x) [X 1]. In each row W is
/// diag(d) - d q', where the shares q are 0 if the predictors are not coupled.
///
/// The image of a step is its change u in each linear predictor, and then m = q'u. An entry of the
/// product is the column's product with d (u - m) in its own predictor.
class ClassQuadratic final : public Quadratic {
  public:
    ClassQuadratic(std::shared_ptr<const Design> design,
                   std::shared_ptr<const RowCurvature> curvature, Vector scale)
        : Quadratic(shape_of(*design, *curvature)),
          design_(std::move(design)),
          by_row_(std::move(curvature)),
          n_(design_->rows()),
          classes_{design_->cols(), by_row_->diagonal().size() / n_},
          zeros_(Matrix::Zero(is_coupled() ? 0 : n_, classes_.n_classes)),
          shares_(is_coupled() ? by_row_->shares() : zeros_),
          weighted_(by_row_->diagonal().data(), n_, classes_.n_classes),
          scale_(std::move(scale)),
          curvatures_(Vector::Constant(classes_.count(), -1)),
          dense_(classes_.n_features + 1) {
        dense_.back().setOnes(n_);
    }

    double curvature(Index j) override {
        if (curvatures_[j] >= 0) return curvatures_[j];
        const double *p = of_class(shares_.data(), j), *vp = of_class(weighted_.data(), j);
        const Index feature = classes_.feature_of(j);
        Vector scratch(shape.is_sparse ? 0
                                       : n_);  // a ridge asks about all columns, so none is kept
        double sum = 0;
        for_each(dense_[feature].size() > 0 ? column(j) : design_->column(feature, scratch.data()),
                 [&](Index i, double x) { sum += x * x * vp[i] * (1 - p[i]); });
        return curvatures_[j] = sum * square(scale_[j]);
    }

    void push(Index j, double step, double* image) override {
        const double* p = of_class(shares_.data(), j);
        double *u = of_class(image, j), *m = image + n_ * classes_.n_classes;
        step *= scale_[j];
        for_each(column(j), [&](Index i, double x) {
            u[i] += step * x;
            m[i] += step * x * p[i];
        });
    }

    double pull(Index j, const double* image) override {
        const double *vp = of_class(weighted_.data(), j), *u = of_class(image, j);
        const double* m = image + n_ * classes_.n_classes;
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
        changes_.resize(n_, classes_.n_classes + 1);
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
        const Eigen::Map<const Matrix> all(image, n_, classes_.n_classes + 1);
        changes_.resize(n_, classes_.n_classes + 1);
        for_each_class(work, context, [&](Index k) {
            changes_.col(k) =
                weighted_.col(k).cwiseProduct(all.col(k) - all.col(classes_.n_classes));
            const double* curved = &changes_(0, k);
            for (const auto& [at, x] : loaded_[k]) {
                out[at] = scale_[columns[at]] *
                          (x.index ? sparse_dot(x, curved) : dot(x.value, curved, x.count));
            }
        });
    }

    Matrix gram(const Indices& rows, const Indices& columns) override {
        Matrix part(count_of(rows), count_of(columns));
        Vector spread = Vector::Zero(n_);
        for (Index c = 0; c < part.cols(); ++c) {
            const Index j = columns[c];
            const double* own = of_class(weighted_.data(), j);
            for_each(column(j), [&](Index i, double x) { spread[i] = scale_[j] * x * own[i]; });
            for (Index r = 0; r < part.rows(); ++r) {
                const double* p = of_class(shares_.data(), rows[r]);
                const double same = classes_.class_of(rows[r]) == classes_.class_of(j);
                double sum = 0;
                for_each(column(rows[r]),
                         [&](Index i, double x) { sum += x * spread[i] * (same - p[i]); });
                part(r, c) = scale_[rows[r]] * sum;
            }
            for_each(column(j), [&](Index i, double) { spread[i] = 0; });
        }
        return part;
    }

  private:
    static QuadraticShape shape_of(const Design& design, const RowCurvature& curvature) {
        const Index n = design.rows(), size = curvature.diagonal().size();
        const double cost =
            (design.is_sparse() ? cost_of_sparse_entry : 1) * design.column_size() + call_cost;
        return {
            size + n, size - n * (curvature.shares().size() > 0), cost, cost, design.is_sparse(),
            true};
    }

    bool is_coupled() const { return by_row_->shares().size() > 0; }

    template <class Visitor>
    static void for_each(ColumnEntries x, const Visitor& visit) {
        if (x.rows) {
            for (Index e = 0; e < x.count; ++e) visit(x.rows[e], x.values[e]);
        } else {
            for (Index e = 0; e < x.count; ++e) visit(e, x.values[e]);
        }
    }

    template <class Work>
    void for_each_class(double operations, Context& context, const Work& work) const {
        const Index slices = slices_for(context, operations, classes_.n_classes);
        std::atomic<Index> next = 0;
        parallel_for(context, slices, [&](Index) {
            for (Index k; (k = next++) < classes_.n_classes;) work(k);
        });
    }

    /// Of steps in the columns that were loaded last.
    void write_image(const double* steps, double* image, Context& context) {
        const Index width = classes_.n_classes;
        Eigen::Map<Matrix> all(image, n_, width + 1);
        for_each_class(entries_, context, [&](Index k) {
            double* own = all.col(k).setZero().data();
            for (const auto& [at, x] : loaded_[k]) {
                const double step = steps[at] * scale_[selected_[at]];
                x.index ? sparse_axpy(step, x, own) : axpy(step, x.value, own, x.count);
            }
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
    Number* of_class(Number* values, Index j) const {
        return values + n_ * classes_.class_of(j);
    }

    /// A dense column is kept once it is read, since all classes come back to it.
    ColumnEntries column(Index j) {
        const Index feature = classes_.feature_of(j);
        Vector& kept = dense_[feature];
        if (kept.size() == 0 && shape.is_sparse) return design_->column(feature, nullptr);
        if (kept.size() == 0) {
            Vector scratch(n_);
            kept = Eigen::Map<const Vector>(design_->column(feature, scratch.data()).values, n_);
        }
        return {kept.data(), nullptr, n_};
    }

    /// Sorts the columns by class, and returns how many entries they have.
    double load(const Indices& columns) {
        if (columns == selected_) return entries_;
        selected_ = columns;
        loaded_.assign(classes_.n_classes, {});
        entries_ = 0;
        for (Index c = 0; c < count_of(columns); ++c) {
            const ColumnEntries x = column(columns[c]);
            const SparseLine line =
                x.rows ? design_->sparse_columns()->entries_of(classes_.feature_of(columns[c]))
                       : SparseLine{nullptr, x.values, x.count};
            loaded_[classes_.class_of(columns[c])].emplace_back(c, line);
            entries_ += (x.rows ? cost_of_sparse_entry : 1) * double(x.count);
        }
        return entries_;
    }

    std::shared_ptr<const Design> design_;
    std::shared_ptr<const RowCurvature> by_row_;
    Index n_;
    ClassColumns classes_;
    Matrix zeros_;
    const Matrix& shares_;
    Eigen::Map<const Matrix> weighted_;
    Matrix changes_;
    /// A curvature is negative until it is known.
    Vector scale_, curvatures_;
    std::vector<Vector> dense_;
    /// The columns of the last product, and for each class their places and entries. A dense
    /// one has no index.
    Indices selected_;
    std::vector<std::vector<std::pair<Index, SparseLine>>> loaded_;
    double entries_ = 0;
};

}  // namespace shrinkpath::detail
