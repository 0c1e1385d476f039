#pragma once

#include "shrinkpath/families/poisson.hpp"

// Counts of mean mu = e^eta and variance mu + mu^2 / theta. An infinite theta is Poisson's model.
namespace shrinkpath::detail {

/// With u = eta - log theta, loss = theta log(1 + e^u) + y log(1 + e^-u).
struct NegativeBinomialFormula {
    /// Near a mean of 0, which is where separation happens, it is Poisson's.
    static constexpr double power = 1;
    double theta, log_theta;

    /// mu / (mu + theta) and its complement, and minus the logarithm of the second and the first.
    template <class Real>
    struct Shares {
        Real of_mean, of_theta, rising, falling;
    };

    template <int Lanes, class Real>
    SHRINKPATH_INLINE void find(const Real& eta, Shares<Real>& shares) const {
        const Real u = eta - log_theta, zero{};
        Real decay, tail, excess = u;
        decay_of<Lanes>(decay, u);
        log1p_of_fraction<Lanes>(tail, decay);
        logistic_pair<Lanes>(shares.of_mean, shares.of_theta, decay, u);
        take_if_less(excess, zero, u, zero);
        shares.rising = excess + tail;
        shares.falling = (excess - u) + tail;
    }

    template <int Lanes, class Real>
    SHRINKPATH_INLINE void at(const Real& eta, const Real& y, RowTerms<Real>& terms) const {
        Shares<Real> s;
        find<Lanes>(eta, s);
        const Real up = s.of_mean * theta, down = y * s.of_theta;
        terms = {s.rising * theta + y * s.falling, up - down, (y + theta) * s.of_mean * s.of_theta,
                 up + down};
    }

    SHRINKPATH_INLINE double cancellation() const { return 1 + std::abs(log_theta); }

    double least_loss(double y) const {
        return y > 0 ? theta * std::log1p(y / theta) + y * std::log1p(theta / y) : 0;
    }

    /// Stirling's leading terms of its three log-gamma functions are `least_loss`, and cancel.
    double saturated_loglik(double y) const {
        return poisson_saturated_loglik(y) + poisson_saturated_loglik(theta) -
               poisson_saturated_loglik(y + theta) - std::log1p(y / theta);
    }
};

/// The parts that depend on eta of -theta l' and -theta^2 l'', where l is a row's log-likelihood
/// as a function of theta. They take the places of a loss and its residual.
struct ThetaFormula : NegativeBinomialFormula {
    template <int Lanes, class Real>
    SHRINKPATH_INLINE void at(const Real& eta, const Real& y, RowTerms<Real>& terms) const {
        Shares<Real> s;
        find<Lanes>(eta, s);
        const Real up = s.of_mean * theta, down = y * s.of_theta, zero{};
        terms = {s.rising * theta - (up - down), -(up * s.of_mean + down * s.of_theta), zero, zero};
    }
};

/// The digamma function less log x, and the trigamma function less 1 / x: asymptotic series from
/// 16 on, and recurrences below.
inline std::pair<double, double> polygamma_tails(double from) {
    constexpr double series_from = 16;
    double x = from, first = 0, second = 0;
    for (; x < series_from; ++x) first -= 1 / x, second += 1 / (x * x);
    if (x > from) first += std::log(x / from), second += 1 / x - 1 / from;
    const double z = 1 / (x * x);
    first -= 1 / (2 * x) +
             z * (1 / 12.0 - z * (1 / 120.0 - z * (1 / 252.0 - z * (1 / 240.0 - z / 132))));
    second +=
        z / 2 + z / x * (1 / 6.0 - z * (1 / 30.0 - z * (1 / 42.0 - z * (1 / 30.0 - z * 5 / 66))));
    return {first, second};
}

class NegativeBinomialResponse final : public LogLinkResponse<NegativeBinomialFormula> {
  public:
    NegativeBinomialResponse(double theta, const VectorRef& y)
        : LogLinkResponse({theta, std::log(theta)}, y.data()), at_theta_(polygamma_tails(theta)) {
        constexpr Index rows_per_entry = 4, most_entries = 10000;
        const double largest = y.size() > 0 ? y.maxCoeff() : 0;
        const double size =
            std::min(largest + 1, double(std::min(y.size() / rows_per_entry, most_entries)));
        for (Index count = 0; double(count) < size; ++count)
            of_counts_.push_back(terms_of(double(count)));
    }

    PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch) const override {
        const bool diagnostics = std::exchange(point.diagnostics, false);
        PointSums sums = LogLinkResponse::evaluate(piece, point, scratch);
        if (!diagnostics) return sums;
        using Kernel = LogLinkKernel<ThetaFormula>;
        const Index n = piece.rows.size();
        const double* y = y_ + piece.rows.begin;
        double* second = scratch.array(1, n);
        const Kernel::Arrays rows{point.eta, y, point.weights, second, scratch.array(0, n)};
        sums.parameter_slope = run_kernel<Kernel>(ThetaFormula{formula_}, rows, n).loss;
        sums.parameter_curvature = sum_of(second, n);
        for (Index i = 0; i < n; ++i) {
            const double weight = point.weights ? point.weights[i] : 1;
            if (weight == 0) continue;
            const bool is_listed = y[i] < double(of_counts_.size()) && double(Index(y[i])) == y[i];
            const CountTerms terms = is_listed ? of_counts_[Index(y[i])] : terms_of(y[i]);
            sums.residual_squares += square(point.residual[i]) / weight;
            sums.least_loss += weight * terms.least_loss;
            sums.saturated += weight * terms.saturated;
            sums.parameter_slope += weight * terms.slope;
            sums.parameter_curvature += weight * terms.curvature;
        }
        sums.parameter_curvature += sums.parameter_slope;
        return sums;
    }

    /// mu / (1 + mu / theta).
    void write_information(Piece piece, const double* eta, const double* weights,
                           double* d) const override {
        LogLinkResponse::write_information(piece, eta, nullptr, d);
        for (Index i = 0; i < piece.rows.size(); ++i)
            d[i] = (weights ? weights[i] : 1) * d[i] / (1 + d[i] / formula_.theta);
    }

  private:
    /// What depends on y alone. The last two complete `ThetaFormula`.
    struct CountTerms {
        double least_loss, saturated, slope, curvature;
    };

    CountTerms terms_of(double y) const {
        const double theta = formula_.theta;
        const auto [first, second] = polygamma_tails(y + theta);
        return {formula_.least_loss(y), formula_.saturated_loglik(y),
                -theta * (std::log1p(y / theta) + (first - at_theta_.first)),
                theta * (y / (y + theta) - theta * (second - at_theta_.second))};
    }

    std::pair<double, double> at_theta_;
    /// Of the counts from 0 on.
    std::vector<CountTerms> of_counts_;
};

class NegativeBinomialFamily final : public LogLinkFamily<PoissonFormula> {
  public:
    explicit NegativeBinomialFamily(const FamilyParameters& given)
        : LogLinkFamily(describe(), {}),
          theta_(given.count("theta") > 0 ? given.at("theta") : infinity) {
        require(theta_ > 0, "theta must be above 0, not ", theta_);
    }

    std::unique_ptr<const Response> response(const ResponseData& data) const override {
        if (theta_ == infinity) return LogLinkFamily::response(data);
        return std::make_unique<NegativeBinomialResponse>(theta_, data.y());
    }

    AtMean at_mean(double y, double mean) const override {
        if (theta_ == infinity) return LogLinkFamily::at_mean(y, mean);
        return {
            mean, mean * (1 + mean / theta_),
            2 * (y_log_ratio(y, mean) - (y + theta_) * std::log1p((y - mean) / (mean + theta_)))};
    }

    double loss_scale(const RowSummary& rows) const override {
        return rows.mean_of_y() / (1 + rows.mean_of_y() / theta_);
    }

  private:
    static FamilyTraits describe() {
        FamilyTraits counts =
            log_link_traits("negative_binomial", "Negative binomial", "rate_ratio");
        counts.parameters = {"theta"};
        counts.estimates_parameter = true;
        return counts;
    }

    double theta_;
};

}  // namespace shrinkpath::detail
