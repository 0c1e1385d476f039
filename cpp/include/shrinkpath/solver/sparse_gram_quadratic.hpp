#pragma once

#include "shrinkpath/data/sparse_gram.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// A model from a sparse X' W X, on the columns (x_j - center[j]) * scale[j] and the intercept.
///
/// The image of d is X' W X d, then the amount that centring takes off X d, and then the weighted
/// total of what is left.
class SparseGramQuadratic final : public Quadratic {
  public:
    SparseGramQuadratic(std::shared_ptr<const SparseGram> gram, const Vector& center, Vector scale)
        : gram_(std::move(gram)),
          p_(gram_->cols()),
          scale_(std::move(scale)),
          center_(p_ + 1),
          totals_(p_ + 1) {
        center_ << center, -1;  // the intercept is a column without entries
        totals_ << gram_->totals, 0;
    }

    bool is_sparse() const override { return true; }
    bool reads_rows() const override { return false; }
    bool covers(Index) const override { return true; }
    Index image_size() const override { return p_ + 3; }

    double curvature(Index j) override {
        const double squares = j < p_ ? gram_->squares[j] : 0;
        return std::max(squares - center_[j] * (totals_[j] + centred_total(j)), 0.0) *
               square(scale_[j]);
    }

    void push(Index j, double step, double* image) override {
        step *= scale_[j];
        if (j < p_) sparse_axpy(step, gram_->lines.entries_of(j), image);
        image[p_ + 1] += step * center_[j];
        image[p_ + 2] += step * centred_total(j);
    }

    double pull(Index j, const double* image) override {
        return scale_[j] * (image[j] - totals_[j] * image[p_ + 1] - center_[j] * image[p_ + 2]);
    }

    void push(const Indices& columns, const double* steps, double* image) override {
        for (const Index j : columns) push(j, *steps++, image);
    }

    void pull(const Indices& columns, const double* image, double* out) override {
        for (const Index j : columns) *out++ = pull(j, image);
    }

    void shared_times(const Indices& columns, const Vector& v, Vector& image, Vector& product,
                      Context& context) override {
        const Indices cuts = cut_evenly(count_of(columns), p_, context, [&](Index c) {
            return columns[c] < p_ ? gram_->lines.line(columns[c]).size() : 0;
        });
        parts_.resize(cuts.size() - 2);
        parallel_for(context, count_of(cuts) - 1, [&](Index s) {
            Vector& own = s == 0 ? image : parts_[s - 1];
            own.setZero(image_size());
            for (Index c = cuts[s]; c < cuts[s + 1]; ++c) push(columns[c], v[c], own.data());
        });
        for (const Vector& part : parts_) image += part;
        product.resize(v.size());
        pull(columns, image.data(), product.data());
    }

    Matrix gram(const Indices& rows, const Indices& columns) override {
        Matrix part(count_of(rows), count_of(columns));
        Vector image(image_size());
        for (Index c = 0; c < part.cols(); ++c) {
            image.setZero();
            push(columns[c], 1, image.data());
            pull(rows, image.data(), &part(0, c));
        }
        return part;
    }

    double push_cost() const override {
        return cost_of_sparse_entry * double(gram_->lines.index.size()) / double(p_) + call_cost;
    }
    double pull_cost() const override { return cost_of_sparse_entry; }
    Index rank_bound() const override { return p_ + 1; }

  private:
    double centred_total(Index j) const { return totals_[j] - center_[j] * gram_->weight; }

    std::shared_ptr<const SparseGram> gram_;
    Index p_;
    Vector scale_, center_, totals_;
    std::vector<Vector> parts_;
};

}  // namespace shrinkpath::detail
