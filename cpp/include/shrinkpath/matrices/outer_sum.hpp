#pragma once

#include "shrinkpath/matrices/panel.hpp"

namespace shrinkpath::detail {

/// Adds up b b' for the vectors b that it is given, in batches for the kernel.
class OuterSum {
  public:
    static constexpr Index batch = 64;

    explicit OuterSum(Index size) : size_(size), panel_(size) {}

    void add(const double* b, double factor, Context& context) {
        if (sums_.size() == 0) {
            sums_ = Panel::zero_sums(size_);
            panel_.reserve(batch);
        }
        const Index width = panel_.row_step();
        for (Index first = 0; first < size_; first += width) {
            double* strip = panel_.column(first) + waiting_ * width;
            for (Index c = 0; c < std::min(width, size_ - first); ++c)
                strip[c] = factor * b[first + c];
        }
        if (++waiting_ == batch) flush(context);
    }

    Matrix total(Context& context) {
        if (sums_.size() == 0) return Matrix::Zero(size_, size_);
        flush(context);
        Matrix whole = sums_.topLeftCorner(size_, size_);
        mirror_lower(whole);
        return whole;
    }

  private:
    void flush(Context& context) {
        const Index start[] = {0, std::exchange(waiting_, 0)};
        if (start[1] > 0) panel_.add_grams({start, 1}, &sums_, nullptr, context);
    }

    Index size_, waiting_ = 0;
    Panel panel_;
    Matrix sums_;
};

}  // namespace shrinkpath::detail
