#pragma once

#include <complex>

#include "shrinkpath/kernels/elementwise.hpp"
#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/kernels/spectrum.hpp"

// A stratum's cases are independent draws with probabilities p = logistic(eta + tilt), given that m
// of them came up. The tilt cancels, so it is chosen to make m the expected total; then every
// number below is a probability of moderate size, and nothing overflows.
namespace shrinkpath::detail {

/// Independent probabilities of each row being a case (p) or not (q).
struct Draws {
    double *p, *q;
    Index n, m;
    double tilt = 0, total = 0, variance = 0;
};

/// Fills p and q so that the expected total is close to m, where 0 < m < n.
inline void tilt_draws(const double* eta, Draws& draws) {
    const Index n = draws.n;
    const double m = double(draws.m), odds = std::log(m / (double(n) - m));
    const Eigen::Map<const Vector> values(eta, n);
    double low = odds - values.maxCoeff(), high = odds - values.minCoeff();
    draws.tilt = odds - sum_of(eta, n) / double(n);
    // The count's probability stays far from underflow while its mean is within a standard
    // deviation.
    constexpr double allowed_squared_miss = 0.1, allowed_share_of_variance = 0.5;
    // Bisection now and then bounds the steps, however badly Newton's go.
    constexpr int most_steps = 200, steps_per_bisection = 8;
    for (int step = 0;; ++step) {
        run_kernel<LogisticKernel>(eta, draws.tilt, n, draws.p, draws.q);
        draws.total = sum_of(draws.p, n);
        draws.variance = dot(draws.p, draws.q, n);
        const double miss = draws.total - m;
        if (!(square(miss) > allowed_squared_miss + allowed_share_of_variance * draws.variance) ||
            step == most_steps)
            return;
        (miss > 0 ? high : low) = draws.tilt;
        // Newton's step on the logarithm of the rarer side's total, which is exact for rare draws.
        const double side = 2 * draws.m <= n ? 1 : -1;
        const double rare = side > 0 ? draws.total : double(n) - draws.total;
        draws.tilt -= side * std::log(rare / (rare - side * miss)) * rare / draws.variance;
        if (!(draws.tilt > low && draws.tilt < high) || (step + 1) % steps_per_bisection == 0)
            draws.tilt = (low + high) / 2;
    }
}

/// Conditions p and q on the total by one forward and one backward recursion, in O(m (n - m)),
/// and returns the probability of that total. `table` has room for (n + 3) (m + 2) values.
inline double condition_by_recursion(Draws& draws, double* table) {
    const Index n = draws.n, m = draws.m, width = m + 2;
    // forward(i)[k] is the probability of k cases among the first i rows, for each k that can reach
    // m.
    const auto forward = [&](Index i) { return table + i * width + 1; };
    const auto least = [&](Index i) { return std::max(Index(0), m - (n - i)); };
    forward(0)[0] = 1;
    for (Index i = 0; i < n; ++i) {
        double *from = forward(i), *to = forward(i + 1);
        const double p = draws.p[i], q = draws.q[i];
        from[-1] = 0;
        if (i < m) from[i + 1] = 0;
        for (Index k = least(i + 1); k <= std::min(i + 1, m); ++k)
            to[k] = q * from[k] + p * from[k - 1];
    }
    // after[k] is the probability that the later rows bring k cases up to m.
    double *after = forward(n + 1) - 1, *next = after + width;
    std::fill_n(after, 2 * width, 0.0);
    after[m] = 1;
    for (Index i = n - 1; i >= 0; --i) {
        const double* before = forward(i);
        const double p = draws.p[i], q = draws.q[i];
        double in = 0, out = 0;
        for (Index k = least(i); k <= std::min(i, m); ++k) {
            in += before[k] * after[k + 1];
            out += before[k] * after[k];
            next[k] = q * after[k] + p * after[k + 1];
        }
        std::swap(after, next);
        const double share = 1 / (p * in + q * out);
        draws.p[i] = p * in * share;
        draws.q[i] = q * out * share;
    }
    return forward(n)[m];
}

/// The probability of the total as a sum over frequencies of the draws' characteristic function.
/// The total stays within nine standard deviations of m, so a short transform is exact to
/// rounding, and the function decays so fast that 30 of its terms suffice for any n and m.
struct Spectrum {
    /// Per frequency: e^(i theta), and its term as a share of `probability`, mirror image included.
    std::vector<std::complex<double>> turn, weight;
    std::vector<double> versine;
    double probability = 0;

    explicit Spectrum(const Draws& draws) {
        constexpr double pi = 3.14159265358979323846;
        // Counts further off than so many standard deviations and so many more are below rounding,
        // and so is a frequency that is damped by e^-44.
        constexpr double deviations = 9, negligible_damping = 44;
        constexpr Index margin = 15;
        const double half_width =
            deviations * std::sqrt(draws.variance) + std::abs(draws.total - double(draws.m));
        // An odd length avoids theta = pi, where a factor can vanish.
        const Index length =
            (half_width < double(draws.n) ? std::min(Index(half_width) + margin, draws.n + 1)
                                          : draws.n + 1) |
            1;
        std::vector<double> sine, re, im;
        for (Index k = 0; 2 * k < length; ++k) {
            const double theta = 2 * pi * double(k) / double(length);
            if (k > 0 && !(2 * square(std::sin(theta / 2)) * draws.variance < negligible_damping))
                break;
            const double phase = -2 * pi * double(k * draws.m % length) / double(length);
            versine.push_back(2 * square(std::sin(theta / 2)));
            sine.push_back(std::sin(theta));
            turn.emplace_back(1 - versine.back(), sine.back());
            re.push_back((k > 0 ? 2 : 1) * std::cos(phase));
            im.push_back((k > 0 ? 2 : 1) * std::sin(phase));
        }
        const Index count = count_of(turn), padded = round_up(count, 8);
        for (std::vector<double>* values : {&versine, &sine, &re, &im}) values->resize(padded);
        run_kernel<SpectrumKernel>(draws.p, draws.n, versine.data(), sine.data(), padded, re.data(),
                                   im.data());
        const double sum = sum_of(re.data(), count);
        for (Index k = 0; k < count; ++k) weight.emplace_back(re[k] / sum, im[k] / sum);
        probability = sum / double(length);
    }
};

/// What `condition_by_recursion` does, in O(n) time and no memory.
inline double condition_by_spectrum(Draws& draws) {
    const Spectrum spectrum(draws);
    std::vector<double> terms;
    for (Index k = 0; k < count_of(spectrum.turn); ++k) {
        const std::complex<double> weight = spectrum.weight[k], turn = spectrum.turn[k];
        terms.insert(terms.end(), {2 * spectrum.versine[k], (weight * turn).real(), weight.real(),
                                   (weight * std::conj(turn)).real()});
    }
    run_kernel<ConditionKernel>(draws.p, draws.q, draws.n, terms.data(), count_of(spectrum.turn));
    return spectrum.probability;
}

inline bool suits_recursion(Index n, Index m) {
    // Its table must stay in the cache, and its work per row be under that of the frequencies.
    constexpr Index largest_table = 16384, most_steps_per_row = 16;
    return n * m <= largest_table && m * (n - m) <= most_steps_per_row * n;
}

}  // namespace shrinkpath::detail
