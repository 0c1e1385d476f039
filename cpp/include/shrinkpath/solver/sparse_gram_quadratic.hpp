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
        centred_totals_ = totals_ - center_ * gram_->weight;
    }

    bool is_sparse() const override { return true; }
    bool reads_rows() const override { return false; }
    bool covers(Index) const override { return true; }
    Index image_size() const override { return p_ + 3; }

    double curvature(Index j) override {
        const double squares = j < p_ ? gram_->squares[j] : 0;
        return std::max(squares - center_[j] * (totals_[j] + centred_totals_[j]), 0.0) *
               square(scale_[j]);
    }

    void push(Index j, double step, double* image) override {
        step *= scale_[j];
        if (j < p_) sparse_axpy(step, gram_->lines.entries_of(j), image);
        image[p_ + 1] += step * center_[j];
        image[p_ + 2] += step * centred_totals_[j];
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

    /// By symmetry each entry of the image is a line times v. That writes less than pushes do, and
    /// threads need no images of their own, but it reads the lines of all columns.
    void shared_times(const Indices& columns, const Vector& v, Vector& image, Vector& product,
                      Context& context) override {
        const SparseLines& lines = gram_->lines;
        if (cuts_.empty())
            cuts_ = cut_evenly(p_, 0, context, [&](Index j) { return lines.line(j).size(); });
        const Index runs = count_of(cuts_) - 1;
        if (double(count_of(columns) * runs) < cost_of_dot_over_push * double(p_))
            return times(columns, v, image, product);
        context.note("products from all lines");
        image.setZero(image_size());
        steps_.setZero(p_ + 1);
        for (Index c = 0; c < v.size(); ++c) steps_[columns[c]] = v[c] * scale_[columns[c]];
        parallel_for(context, runs, [&](Index s) {
            for (Index j = cuts_[s]; j < cuts_[s + 1]; ++j)
                image[j] = sparse_dot(lines.entries_of(j), steps_.data());
        });
        image[p_ + 1] = dot(steps_, center_);
        image[p_ + 2] = dot(steps_, centred_totals_);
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
    /// For one line, as measured.
    static constexpr double cost_of_dot_over_push = 0.7;

    std::shared_ptr<const SparseGram> gram_;
    Index p_;
    Vector scale_, center_, totals_, centred_totals_, steps_;
    /// Each thread's first line.
    Indices cuts_;
};

}  // namespace shrinkpath::detail
