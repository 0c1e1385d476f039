#pragma once

#include "shrinkpath/families/response.hpp"
#include "shrinkpath/families/stratum.hpp"

namespace shrinkpath::detail {

/// A sum of weighted logarithms that takes few of them, by multiplying at equal weights.
class LogSum {
  public:
    /// `value` is between 1e-30 and 1e30.
    void add(double weight, double value) {
        constexpr double largest_product = 1e200;  // one more value cannot overflow it
        if (weight != weight_ || !(product_ < largest_product && product_ > 1 / largest_product)) {
            sum_ = total();
            product_ = 1;
            weight_ = weight;
        }
        product_ *= value;
    }
    double total() const { return sum_ + weight_ * std::log(product_); }

  private:
    double sum_ = 0, weight_ = 0, product_ = 1;
};

/// The strata of a block. Arrays per row count from the block's first row.
struct StrataBlock {
    RowRuns runs;
    const Index* cases;
    /// Per row. Null weights are 1, and a stratum of weight 0 is skipped; y may be null too.
    const double *weights, *y;

    Range rows(Index k) const {
        return {runs.start[k] - runs.start[0], runs.start[k + 1] - runs.start[0]};
    }
    Index n_rows() const { return runs.start[runs.count] - runs.start[0]; }
    double weight(Index k) const { return weights ? weights[rows(k).begin] : 1; }
};

/// One stratum with several cases; returns minus its log-likelihood if there is a y.
inline double include_several(const double* eta, const double* y, Draws draws, Scratch& scratch) {
    const Index n = draws.n;
    tilt_draws(eta, draws);
    const double probability =
        suits_recursion(n, draws.m)
            ? condition_by_recursion(draws, scratch.array(2, (n + 3) * (draws.m + 2)))
            : condition_by_spectrum(draws);
    constexpr Index batch = 256;  // on the stack
    double loss = std::log(probability), terms[batch], unused[2][batch];
    for (Index i = 0; y && i < n; i += batch) {
        const Index count = std::min(batch, n - i);
        run_kernel<BernoulliKernel>(eta + i, draws.tilt, y + i, count, +terms, +unused[0],
                                    +unused[1]);
        loss += sum_of(terms, count);
    }
    return loss;
}

/// Whether a small stratum's odds can go through the recursion as they are: no product of m of
/// them, nor a ratio of two sums of those, leaves the range of a double.
inline bool needs_no_tilt(const double* eta, Index n, Index m) {
    constexpr double largest_log_product = 300;
    const double limit = largest_log_product / double(m);
    return suits_recursion(n, m) &&
           std::all_of(eta, eta + n, [limit](double value) { return std::abs(value) < limit; });
}

/// `include_several` for such a stratum, whose odds are in `draws.p`.
inline double include_untilted(const double* y, Draws draws, Scratch& scratch) {
    double observed = 1;
    for (Index i = 0; i < draws.n; ++i) {
        if (y) observed *= y[i] * draws.p[i] + (1 - y[i]);
        draws.q[i] = 1;
    }
    double* table = scratch.array(2, (draws.n + 3) * (draws.m + 2));
    return std::log(condition_by_recursion(draws, table) / observed);
}

/// Writes each row's probabilities of being a case (`in`) and a control (`out`) given its stratum's
/// count, each accurate however small. Returns minus the weighted log-likelihood if there is a y.
inline double inclusion_probabilities(const StrataBlock& block, const double* eta, double* in,
                                      double* out, Scratch& scratch) {
    // With one case the probabilities are a softmax. All untilted strata share one call of exp.
    double loss = 0;
    for (Index k = 0; k < block.runs.count; ++k) {
        const Range rows = block.rows(k);
        if (block.cases[k] != 1) {
            // `out` tells the second loop which way was chosen.
            const bool untilted =
                block.cases[k] > 1 && needs_no_tilt(eta + rows.begin, rows.size(), block.cases[k]);
            out[rows.begin] = untilted;
            for (Index i = rows.begin; i < rows.end; ++i) in[i] = untilted ? eta[i] : 0;
            continue;
        }
        double top = eta[rows.begin], chosen = 0;
        for (Index i = rows.begin + 1; i < rows.end; ++i) top = std::max(top, eta[i]);
        for (Index i = rows.begin; i < rows.end; ++i) {
            in[i] = eta[i] - top;
            if (block.y) chosen += block.y[i] * in[i];
        }
        loss -= block.weight(k) * chosen;
    }
    run_kernel<ExpKernel>(in, in, block.n_rows());
    LogSum logs;
    for (Index k = 0; k < block.runs.count; ++k) {
        const Range rows = block.rows(k);
        const Index first = rows.begin, m = block.cases[k];
        if (block.weight(k) == 0 || m == 0 || m == rows.size()) {
            std::fill_n(in + first, rows.size(), double(m == rows.size()));
            std::fill_n(out + first, rows.size(), double(m != rows.size()));
        } else if (m > 1) {
            const double* y = block.y ? block.y + first : nullptr;
            const Draws draws{in + first, out + first, rows.size(), m};
            loss += block.weight(k) * (out[first] != 0
                                           ? include_untilted(y, draws, scratch)
                                           : include_several(eta + first, y, draws, scratch));
        } else {
            // The others' share is summed from both ends, since 1 - in would cancel.
            double total = 0, later = 0;
            for (Index i = first; i < rows.end; ++i) {
                out[i] = total;
                total += in[i];
            }
            const double share = 1 / total;
            for (Index i = rows.end - 1; i >= first; --i) {
                out[i] = (out[i] + later) * share;
                later += in[i];
                in[i] *= share;
            }
            logs.add(block.weight(k), total);
        }
    }
    return loss + logs.total();
}

}  // namespace shrinkpath::detail
