#pragma once

#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/matrices/sparse_gram.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// A model from a sparse X' W X, on the columns (x_j - center[j]) * scale[j] and the intercept.
///
/// The image of d is X' W X d, then the amount that centring takes off X d, and then the weighted
/// total of what is left.
class SparseGramQuadratic final : public Quadratic {
  public:
    SparseGramQuadratic(SharedGram gram, const Vector& center, Vector scale)
        : Quadratic(shape_of(*gram)),
          gram_(std::move(gram)),
          p_(gram_->cols()),
          scale_(std::move(scale)),
          center_(p_ + 1),
          totals_(p_ + 1) {
        center_ << center, -1;  // the intercept is a column without entries
        totals_ << gram_->totals, 0;
        centred_totals_ = totals_ - center_ * gram_->weight;
        diagonal_ = -center_.cwiseProduct(totals_ + centred_totals_);
        for (Index j = 0; j < p_; ++j) diagonal_[j] += gram_->diagonal(j);
        diagonal_ = diagonal_.cwiseMax(0).cwiseProduct(scale_.cwiseAbs2());
    }

    const SparseGram& sums() const { return *gram_; }
    const Vector& scale() const { return scale_; }
    const Vector& center() const { return center_; }

    double curvature(Index j) override { return diagonal_[j]; }

    void push(Index j, double step, double* image) override {
        step *= scale_[j];
        if (j < p_) gram_->add_column(step, j, image);
        image[p_ + 1] += step * center_[j];
        image[p_ + 2] += step * centred_totals_[j];
    }

    double pull(Index j, const double* image) override { return entry(j, image); }

    using Quadratic::pull;
    using Quadratic::push;

    /// By symmetry each entry of the image is a column times v. That writes less than pushes do,
    /// and threads need no images of their own, but it reads all the columns.
    void times(const Indices& columns, const Vector& v, Vector& image, Vector& product,
               Context& context) override {
        const Indices& order = gram_->pattern.order;
        if (cuts_.empty())
            cuts_ = cut_evenly(count_of(order), 0, context,
                               [&](Index at) { return gram_->column(order[at]).count; });
        const Index runs = count_of(cuts_) - 1;
        if (gram_->is_few(count_of(columns) * runs))
            return Quadratic::times(columns, v, image, product, context);
        context.note("products from all columns");
        image.setZero(shape.image_size);
        steps_.setZero(p_ + 1);
        for (Index c = 0; c < v.size(); ++c) steps_[columns[c]] = v[c] * scale_[columns[c]];
        parallel_for(context, runs, [&](Index s) {
            for (Index at = cuts_[s]; at < cuts_[s + 1]; ++at)
                image[order[at]] = sparse_dot(gram_->column(order[at]), steps_.data());
        });
        gram_->add_full_columns(steps_, image.data());
        gram_->add_full_rows(steps_, image.data());
        finish_product(columns, steps_, image, product);
    }

    /// Completes an `image` that holds X' W X u, for the steps u on the scale of X.
    void finish_product(const Indices& columns, const Vector& u, Vector& image,
                        Vector& product) const {
        image[p_ + 1] = dot(u, center_);
        image[p_ + 2] = dot(u, centred_totals_);
        product.resize(count_of(columns));
        for (Index c = 0; c < product.size(); ++c) product[c] = entry(columns[c], image.data());
    }

    Matrix gram(const Indices& rows, const Indices& columns) override {
        Matrix part(count_of(rows), count_of(columns));
        Vector image(shape.image_size);
        for (Index c = 0; c < part.cols(); ++c) {
            image.setZero();
            push(columns[c], 1, image.data());
            for (Index r = 0; r < part.rows(); ++r) part(r, c) = entry(rows[r], image.data());
        }
        return part;
    }

  private:
    static QuadraticShape shape_of(const SparseGram& gram) {
        const double entries = double(gram.values.size()) / double(gram.cols());
        return {gram.cols() + 3,
                gram.cols() + 1,
                cost_of_sparse_entry * entries + 2 * double(gram.n_full()) + call_cost,
                cost_of_sparse_entry,
                true,
                false};
    }

    double entry(Index j, const double* image) const {
        return scale_[j] * (image[j] - totals_[j] * image[p_ + 1] - center_[j] * image[p_ + 2]);
    }

    SharedGram gram_;
    Index p_;
    Vector scale_, center_, totals_, centred_totals_, diagonal_, steps_;
    /// Each thread's first column.
    Indices cuts_;
};

}  // namespace shrinkpath::detail
