#pragma once

#include <memory>

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// A model from a stored matrix, which paths of several penalties can share.
/// The image of d is H d itself, before scaling.
class GramQuadratic final : public Quadratic {
  public:
    /// `gram` is symmetric, on the coefficients `columns`; H = diag(scale) gram diag(scale).
    GramQuadratic(std::shared_ptr<const Matrix> gram, const Indices& columns, Vector scale)
        : Quadratic(
              {gram->rows(), gram->rows(), double(gram->rows()) + call_cost, 2, false, false}),
          gram_(std::move(gram)),
          scale_(std::move(scale)),
          place_(scale_.size(), -1),
          diagonal_(gram_->diagonal()) {
        for (Index c = 0; c < count_of(columns); ++c) place_[columns[c]] = c;
    }

    bool covers(Index j) const override { return place_[j] >= 0; }
    double curvature(Index j) override { return diagonal_[place_[j]] * square(scale_[j]); }

    void push(Index j, double step, double* image) override {
        axpy(step * scale_[j], column(j), image, shape.image_size);
    }

    double pull(Index j, const double* image) override { return image[place_[j]] * scale_[j]; }

    void push(const Indices& columns, const double* steps, double* image, Context&) override {
        lines_.clear();
        factors_.clear();
        for (Index c = 0; c < count_of(columns); ++c) {
            if (steps[c] == 0) continue;
            lines_.push_back(column(columns[c]));
            factors_.push_back(steps[c] * scale_[columns[c]]);
        }
        add_combinations({lines_.data(), count_of(lines_), shape.image_size},
                         {factors_.data(), 0, 1}, 1, image, 0);
    }

    using Quadratic::pull;

    /// Threads share the entries of the image, so their number does not change its sums.
    void times(const Indices& columns, const Vector& v, Vector& image, Vector& product,
               Context& context) override {
        const Index size = shape.image_size, count = count_of(columns);
        const Index slices =
            slices_for(context, double(count * size), size / least_size_beyond_cache + 1);
        if (slices == 1) return Quadratic::times(columns, v, image, product, context);
        const Vector steps = v.cwiseProduct(gather(scale_, columns));
        image.setZero(size);
        parallel_for(context, slices, [&](Index s) {
            const Range own = slice_of(size, slices, s);
            std::vector<const double*> parts;
            for (const Index j : columns) parts.push_back(column(j) + own.begin);
            add_combinations({parts.data(), count, own.size()}, {steps.data(), 0, 1}, 1,
                             &image[own.begin], 0);
        });
        product.resize(count);
        pull(columns, image.data(), product.data(), context);
    }

    Matrix gram(const Indices& rows, const Indices& columns) override {
        Matrix part(count_of(rows), count_of(columns));
        for (Index c = 0; c < part.cols(); ++c) {
            for (Index r = 0; r < part.rows(); ++r) part(r, c) = pull(rows[r], column(columns[c]));
            part.col(c) *= scale_[columns[c]];
        }
        return part;
    }

  private:
    /// A smaller matrix is read so fast that a second thread gains nothing.
    static constexpr Index least_size_beyond_cache = 500;

    const double* column(Index j) const { return gram_->data() + place_[j] * gram_->rows(); }

    std::shared_ptr<const Matrix> gram_;
    Vector scale_;
    Indices place_;
    /// In the matrix, each of these would be a cache miss.
    Vector diagonal_;
    std::vector<const double*> lines_;
    std::vector<double> factors_;
};

}  // namespace shrinkpath::detail
