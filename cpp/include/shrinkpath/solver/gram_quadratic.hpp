#pragma once

#include <memory>

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// A model from a stored matrix, which paths of several penalties can share.
/// The image of d is H d itself, before scaling.
class GramQuadratic final : public Quadratic {
  public:
    /// `gram` is symmetric, on the coefficients `columns`; H = diag(scale) gram diag(scale).
    GramQuadratic(std::shared_ptr<const Matrix> gram, const Indices& columns, Vector scale)
        : gram_(std::move(gram)),
          scale_(std::move(scale)),
          place_(scale_.size(), -1),
          diagonal_(gram_->diagonal()) {
        for (Index c = 0; c < count_of(columns); ++c) place_[columns[c]] = c;
    }

    bool reads_rows() const override { return false; }
    bool covers(Index j) const override { return place_[j] >= 0; }
    double curvature(Index j) override { return diagonal_[place_[j]] * square(scale_[j]); }
    Index image_size() const override { return gram_->rows(); }

    void push(Index j, double step, double* image) override {
        axpy(step * scale_[j], line(j), image, image_size());
    }

    double pull(Index j, const double* image) override { return image[place_[j]] * scale_[j]; }

    void push(const Indices& columns, const double* steps, double* image) override {
        lines_.clear();
        factors_.clear();
        for (Index c = 0; c < count_of(columns); ++c) {
            if (steps[c] == 0) continue;
            lines_.push_back(line(columns[c]));
            factors_.push_back(steps[c] * scale_[columns[c]]);
        }
        add_combinations({lines_.data(), count_of(lines_), image_size()}, {factors_.data(), 0, 1},
                         1, image, 0);
    }

    void pull(const Indices& columns, const double* image, double* out) override {
        for (const Index j : columns) *out++ = pull(j, image);
    }

    /// Threads share the entries of the image, so their number does not change its sums.
    void shared_times(const Indices& columns, const Vector& v, Vector& image, Vector& product,
                      Context& context) override {
        const Index size = image_size(), count = count_of(columns);
        const Index slices =
            slices_for(context, double(count * size), size / least_size_beyond_cache + 1);
        if (slices == 1) return times(columns, v, image, product);
        const Vector steps = v.cwiseProduct(gather(scale_, columns));
        image.setZero(size);
        parallel_for(context, slices, [&](Index s) {
            const Range own = slice_of(size, slices, s);
            std::vector<const double*> parts;
            for (const Index j : columns) parts.push_back(line(j) + own.begin);
            add_combinations({parts.data(), count, own.size()}, {steps.data(), 0, 1}, 1,
                             &image[own.begin], 0);
        });
        product.resize(count);
        pull(columns, image.data(), product.data());
    }

    Matrix gram(const Indices& rows, const Indices& columns) override {
        Matrix part(count_of(rows), count_of(columns));
        for (Index c = 0; c < part.cols(); ++c) {
            pull(rows, line(columns[c]), &part(0, c));
            part.col(c) *= scale_[columns[c]];
        }
        return part;
    }

    double push_cost() const override { return double(image_size()) + call_cost; }
    double pull_cost() const override { return 2; }
    Index rank_bound() const override { return image_size(); }

  private:
    /// A smaller matrix is read so fast that a second thread gains nothing.
    static constexpr Index least_size_beyond_cache = 500;

    const double* line(Index j) const { return gram_->data() + place_[j] * gram_->rows(); }

    std::shared_ptr<const Matrix> gram_;
    Vector scale_;
    Indices place_;
    /// In the matrix, each of these would be a cache miss.
    Vector diagonal_;
    std::vector<const double*> lines_;
    std::vector<double> factors_;
};

}  // namespace shrinkpath::detail
