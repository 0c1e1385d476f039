#pragma once

#include "shrinkpath/kernels/sparse.hpp"

namespace shrinkpath::detail {

/// A copy of many short sparse lines, for products that are repeated.
///
/// Alone, a short line takes as long to mispredict its end as to multiply. So lines of like length
/// go in bundles that share one loop. Values are rounded to floats, which serves a search
/// direction.
class PackedLines {
  public:
    /// Lines of this many entries gain nothing.
    static constexpr Index long_line = 64;

    /// Line l stands for `factors[l]` times `lines[l]`. There is a run of bundles for each thread.
    PackedLines(const std::vector<SparseLine>& lines, const Vector& factors, Index length,
                Context& context)
        : order_(by_length(lines)), factors_(Vector::Zero(count_of(order_))) {
        for (Index first = 0; first < count_of(order_); first += width) {
            Index longest = 0;
            for (Index k = first; k < first + width; ++k)
                longest = std::max(longest, order_[k] < 0 ? 0 : lines[order_[k]].count);
            start_.push_back(start_.back() + longest);
        }
        steps_.reset(new Step[start_.back()]);
        cuts_ = cut_evenly(count_of(start_) - 1, length, context,
                           [&](Index b) { return width * (start_[b + 1] - start_[b]); });
        parallel_for(context, n_runs(), [&](Index run) {
            for (Index k = width * cuts_[run]; k < width * cuts_[run + 1]; ++k) {
                const double size = copy(order_[k] < 0 ? SparseLine() : lines[order_[k]], k);
                if (order_[k] >= 0) factors_[k] = size * factors[order_[k]];
            }
        });
    }

    Index n_runs() const { return count_of(cuts_) - 1; }

    /// The line at each place, or -1. A run has adjacent places, so threads share no cache lines.
    const Indices& order() const { return order_; }

    /// Adds a run's lines, each times the entry of `multiples` at its place, to `values`.
    void add_multiples(Index run, const double* multiples, double* values) const {
        for (Index b = cuts_[run]; b < cuts_[run + 1]; ++b) {
            double own[width];
            for (Index w = 0, k = b * width; w < width; ++w, ++k)
                own[w] = multiples[k] * factors_[k];
            for (Index e = start_[b]; e < start_[b + 1]; ++e) {
                SHRINKPATH_UNROLL
                for (Index w = 0; w < width; ++w)
                    values[steps_[e].index[w]] += own[w] * double(steps_[e].value[w]);
            }
        }
    }

    /// Writes the products of a run's lines with `values` to their places in `out`.
    void write_dots(Index run, const double* values, double* out) const {
        for (Index b = cuts_[run]; b < cuts_[run + 1]; ++b) {
            double sums[width] = {};
            for (Index e = start_[b]; e < start_[b + 1]; ++e) {
                SHRINKPATH_UNROLL
                for (Index w = 0; w < width; ++w)
                    sums[w] += values[steps_[e].index[w]] * double(steps_[e].value[w]);
            }
            for (Index w = 0, k = b * width; w < width; ++w, ++k) out[k] = sums[w] * factors_[k];
        }
    }

  private:
    static constexpr Index width = 4;

    /// One entry of each line of a bundle.
    struct Step {
        std::int32_t index[width];
        float value[width];
    };

    /// The lines from the shortest on, after as many -1 as fill the first bundle.
    static Indices by_length(const std::vector<SparseLine>& lines) {
        Indices next(long_line + 2), order(round_up(count_of(lines), width), -1);
        next[0] = count_of(order) - count_of(lines);
        for (const SparseLine& line : lines) ++next[std::min(line.count, long_line) + 1];
        std::partial_sum(next.begin(), next.end(), next.begin());
        const Index first_long = next[long_line];
        for (Index l = 0; l < count_of(lines); ++l)
            order[next[std::min(lines[l].count, long_line)]++] = l;
        std::stable_sort(order.begin() + first_long, order.end(),
                         [&](Index a, Index b) { return lines[a].count < lines[b].count; });
        return order;
    }

    /// Copies a line to place k, over its largest size, which it returns.
    double copy(SparseLine line, Index k) {
        double size = line.value ? tiny : 1;
        for (Index e = 0; line.value && e < line.count; ++e)
            size = std::max(size, std::abs(line.value[e]));
        const double inverse = 1 / size;
        Step* steps = steps_.get() + start_[k / width];
        for (Index e = 0; e < start_[k / width + 1] - start_[k / width]; ++e) {
            steps[e].index[k % width] = e < line.count ? line.index[e] : std::int32_t(e);
            steps[e].value[k % width] = e < line.count ? float(line[e] * inverse) : 0;
        }
        return size;
    }

    /// Per place: its line, and what its values are to be multiplied by.
    Indices order_;
    Vector factors_;
    /// Each bundle's first step, and each run's first bundle.
    Indices start_{0}, cuts_;
    std::unique_ptr<Step[]> steps_;
};

}  // namespace shrinkpath::detail
