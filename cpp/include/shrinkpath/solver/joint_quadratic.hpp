#pragma once

#include <memory>

#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/matrices/kronecker_columns.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// The model I (x) G of K outcomes that share one Gram matrix G of [X 1], on their
/// `KroneckerColumns`. The image of a step D is G D, which is one product of matrices.
class JointQuadratic final : public Quadratic {
  public:
    /// `scale` has one more entry than there are columns, for a coordinate that stays 0.
    JointQuadratic(std::shared_ptr<const Matrix> gram, Index n_outcomes, Vector scale)
        : Quadratic({scale.size(), scale.size(), double(gram->rows()), 2, false, false, false,
                     n_outcomes}),
          gram_(std::move(gram)),
          size_(gram_->rows()),
          scale_(std::move(scale)),
          diagonal_(scale_.size()),
          places_(scale_.size()),
          slots_(size_, -1) {
        for (Index j = 0; j < scale_.size(); ++j) {
            places_[j] = {std::int32_t(j % size_), std::int32_t(j / size_ % n_outcomes)};
            diagonal_[j] = (*gram_)(j % size_, j % size_) * square(scale_[j]);
        }
    }

    double curvature(Index j) override { return diagonal_[j]; }

    void curvatures(const Indices& columns, double* out, Context&) override {
        for (const Index j : columns) *out++ = diagonal_[j];
    }

    void push(Index j, double step, double* image) override {
        axpy(step * scale_[j], &(*gram_)(0, places_[j].feature), image + size_ * places_[j].outcome,
             size_);
    }

    double pull(Index j, const double* image) override { return image[j] * scale_[j]; }

    void push(const Indices& columns, const double* steps, double* image, Context&) override {
        const Index width = shape.n_copies;
        features_.clear();
        factors_.assign(std::min(size_, count_of(columns)) * width, 0.0);
        for (Index c = 0; c < count_of(columns); ++c) {
            if (steps[c] == 0) continue;
            const Place place = places_[columns[c]];
            Index& slot = slots_[place.feature];
            if (slot < 0) {
                slot = count_of(features_);
                features_.push_back(place.feature);
            }
            factors_[slot * width + place.outcome] += steps[c] * scale_[columns[c]];
        }
        lines_.clear();
        for (const Index feature : features_) {
            lines_.push_back(&(*gram_)(0, feature));
            slots_[feature] = -1;
        }
        add_combinations({lines_.data(), count_of(lines_), size_}, {factors_.data(), 1, width},
                         width, image, size_);
    }

    void pull(const Indices& columns, const double* image, double* out, Context&) override {
        for (const Index j : columns) *out++ = image[j] * scale_[j];
    }

    Matrix gram(const Indices& rows, const Indices& columns) override {
        Matrix part = Matrix::Zero(count_of(rows), count_of(columns));
        for (Index c = 0; c < part.cols(); ++c) {
            const Place own = places_[columns[c]];
            for (Index r = 0; r < part.rows(); ++r) {
                const Place other = places_[rows[r]];
                if (other.outcome != own.outcome) continue;
                part(r, c) =
                    (*gram_)(other.feature, own.feature) * scale_[rows[r]] * scale_[columns[c]];
            }
        }
        return part;
    }

  private:
    struct Place {
        std::int32_t feature, outcome;
    };

    std::shared_ptr<const Matrix> gram_;
    Index size_;
    Vector scale_, diagonal_;
    std::vector<Place> places_;
    /// In a push: the features that move, each one's place among them, and their steps by outcome.
    Indices features_, slots_;
    std::vector<double> factors_;
    std::vector<const double*> lines_;
};

}  // namespace shrinkpath::detail
