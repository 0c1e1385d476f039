#include "shrinkpath/core/body.hpp"
#include "shrinkpath/kernels/elementwise.hpp"
#include "shrinkpath/risk_sets/hazards.hpp"
#include "shrinkpath/risk_sets/wide_number.hpp"

namespace shrinkpath::detail {

template <class Number>
class HazardsOf final : public Hazards {
  public:
    /// `risks` are e^(eta - centre), in a `Number` that does not overflow.
    HazardsOf(const RiskSets& sets, std::vector<Number> risks, double centre, const double* eta,
              const double* weights, const double* factors)
        : sets_(sets), risks_(std::move(risks)), centre_(centre) {
        for (Index i = 0; weights && i < sets.n_rows(); ++i) risks_[i] = risks_[i] * weights[i];
        // The counts and weights go into a compact array first, since the writes are scattered.
        std::vector<std::pair<double, double>> events_at(sets.n_times());
        event_weights_.reserve(sets.events.size());
        for (const Index i : sets.events) {
            const double weight = event_weights_.emplace_back(weights ? weights[i] : 1);
            if (weight == 0) continue;
            events_at[sets.event_time[i]].first += sets.ties == Ties::efron_of_copies ? weight : 1;
            events_at[sets.event_time[i]].second += weight;
            loss -= weight * (eta[i] - centre);
        }
        sets.sum_by_time(nullptr, sets.n_rows(), [&](Index i) { return risks_[i]; }, sums_);
        times_.reserve(sets.n_times());
        for (Index t = 0; t < sets.n_times(); ++t) {
            times_.push_back({events_at[t].first, events_at[t].second});
            describe_time(t, factors ? factors[t] : 1);
        }
        d_.resize(sets.n_rows());
        share_out([](const Time& time, Index) { return std::pair(time.a0, time.a1); },
                  [&](Index i, double sum) { d_[i] = sum > negligible ? sum : 0; });
    }

    void times(double* v, double center) const override {
        sets_.sum_by_time(
            nullptr, d_.size(), [&](Index i) { return risks_[i] * (v[i] - center); }, sums_);
        share_out(
            [&](const Time& time, Index t) {
                const auto [u, e] = means(sums_, t);
                return std::pair(time.b00 * u + time.b01 * e, time.b01 * u + time.b11 * e);
            },
            [&](Index i, double sum) { v[i] = d_[i] * (v[i] - center) - sum; });
    }

    Indices root_starts() const override {
        Indices starts{0};
        for (const Time& time : times_) starts.push_back(starts.back() + rank_of(time));
        return starts;
    }

    /// A time's part of M'M is [u e] B [u e]' for the 2 by 2 matrix B of `Time`, so M has its
    /// factor.
    void write_roots(ColumnEntries column, Range some, double* out) const override {
        RiskSets::ByTime<Number> sums;
        sets_.sum_by_time(
            column.rows, column.count,
            [&](Index e) { return risks_[column.rows ? column.rows[e] : e] * column.values[e]; },
            sums);
        for (Index t = some.begin; t < some.end; ++t) {
            const Time& time = times_[t];
            const auto [u, e] = means(sums, t);
            if (rank_of(time) > 0) *out++ = (time.b00 * u + time.b01 * e) / std::sqrt(time.b00);
            if (rank_of(time) > 1)
                *out++ = e * std::sqrt(std::max(time.b11 - square(time.b01) / time.b00, 0.0));
        }
    }

    /// An event's weight times its distance from its risk set's mean, less W v (Therneau and
    /// Grambsch, 2000, section 4.5).
    void write_scores(const double* v, const double* curved, double* out) const override {
        sets_.sum_by_time(nullptr, d_.size(), [&](Index i) { return risks_[i] * v[i]; }, sums_);
        for (Index i = 0, event = 0; i < d_.size(); ++i) {
            const Index t = sets_.event_time[i];
            double own = 0;
            if (const double weight = t < 0 ? 0 : event_weights_[event++]; weight > 0) {
                const Time& time = times_[t];
                const auto [u, e] = means(sums_, t);
                own = weight * (time.factor * v[i] - (time.a0 * u + time.a1 * e) / time.weight);
            }
            out[i] = own - curved[i];
        }
    }

    /// With q = |z|^2 and each term's mean m of z, it is W q - 2 z'(d z - W z) + 2 sum of w p
    /// |m|^2.
    Vector trace_slopes(const Matrix& z) const override {
        Vector slopes = Vector::Zero(z.rows()), squares = slopes, curved;
        Matrix products = Matrix::Zero(3, sets_.n_times());
        for (Index c = 0; c < z.cols(); ++c) {
            sets_.sum_by_time(
                nullptr, z.rows(), [&](Index i) { return risks_[i] * z(i, c); }, sums_);
            for (Index t = 0; t < products.cols(); ++t) {
                const auto [u, e] = means(sums_, t);
                products.col(t) += Eigen::Vector3d(u * u, 2 * u * e, e * e);
            }
            times((curved = z.col(c)).data(), 0);
            squares += z.col(c).cwiseAbs2();
            slopes += 2 * z.col(c).cwiseProduct(curved - d_.cwiseProduct(z.col(c)));
        }
        times(squares.data(), 0);
        share_out(
            [&](const Time& time, Index t) {
                std::pair<double, double> sums;
                for_each_term(time, [&](double weight, double f, double share) {
                    const double term =
                        weight / (share * share * share) *
                        (products(0, t) + f * (products(1, t) + f * products(2, t)));
                    sums = {sums.first + term, sums.second + f * term};
                });
                return sums;
            },
            [&](Index i, double sum) { slopes[i] += squares[i] + 2 * sum; });
        return slopes;
    }

    Vector log_increments() const override {
        return Vector::NullaryExpr(sets_.n_times(), [&](Index t) {
            const Time& time = times_[t];
            return time.count > 0 ? std::log(time.a0) + log_of(time.inverse_total) - centre_
                                  : -infinity;
        });
    }

    Matrix increment_slopes() const override {
        Matrix slopes = Matrix::Zero(sets_.n_times(), 2);
        for (Index t = 0; t < slopes.rows(); ++t) {
            const Time& time = times_[t];
            if (time.count == 0) continue;
            slopes.row(t) << time.b00, time.b01;
            slopes.row(t) *= std::exp(2 * (log_of(time.inverse_total) - centre_));
        }
        return slopes;
    }

  private:
    /// Subnormal numbers are slow.
    static constexpr double negligible = 1e-200;

    /// With the shares s_l = (R + f_l E) / (R + E), a_j is the sum of w f^j / s, and b_jk that of
    /// w f^(j + k) / s^2. They include the `factor`.
    struct Time {
        double count = 0, weight = 0, factor = 1;
        Number inverse_total{};
        double of_survivors = 0, of_failures = 0;
        double a0 = 0, a1 = 0, b00 = 0, b01 = 0, b11 = 0;
    };

    bool is_shared(const Time& time) const { return sets_.ties != Ties::breslow && time.count > 1; }
    Index rank_of(const Time& time) const { return time.b00 > 0 ? 1 + is_shared(time) : 0; }

    /// Calls `visit(w, f, s)`. Terms that are all the same come as one.
    ///
    /// Weights may count billions of events. So a run of n terms over which f changes little comes
    /// as the three of Gauss's rule for equally spaced points, at its middle and root((3 n^2 - 7) /
    /// 20) to each side. That errs by about (n / the terms left)^6 / 2800, which is rounding.
    template <class Visitor>
    void for_each_term(const Time& time, const Visitor& visit) const {
        if (time.count == 0) return;
        if (!is_shared(time)) return visit(time.weight, 1.0, 1.0);
        constexpr double share_in_a_run = 1.0 / 64;
        const double step = 1 / time.count;
        const auto term = [&](double count, double left) {
            visit(time.weight * step * count, left * step,
                  time.of_survivors + left * step * time.of_failures);
        };
        double left = time.count;
        for (double n; (n = std::floor(left * share_in_a_run)) > 3; left -= n) {
            const double middle = left - (n - 1) / 2, side = n * std::sqrt((3 - 7 / n / n) / 20),
                         outer = n * (n / side - 1 / side) * (n / side + 1 / side) / 24;
            term(outer, middle + side);
            term(n - 2 * outer, middle);
            term(outer, middle - side);
        }
        for (; left > 0; --left) term(std::min(left, 1.0), left);
    }

    void describe_time(Index t, double factor) {
        Time& time = times_[t];
        if (time.count == 0) return;
        Number total = sums_.survivors[t];
        total += sums_.failures[t];
        time.factor = factor;
        time.inverse_total = inverse_of(total);
        std::tie(time.of_survivors, time.of_failures) = means(sums_, t);
        loss += time.weight * log_of(total);
        if (time.weight != 1) least_loss += time.weight * std::log(time.weight);
        if (!is_shared(time)) {
            time.a0 = time.a1 = time.b00 = time.b01 = time.b11 = factor * time.weight;
            return;
        }
        // One logarithm serves a run of terms that have the same weight.
        constexpr double least_product = 1e-200;
        double shares = 1, fractions = 1, their_weight = 0;
        const auto take_logarithms = [&] {
            loss += their_weight * std::log(std::exchange(shares, 1.0));
            least_loss += their_weight * std::log(std::exchange(fractions, 1.0));
        };
        for_each_term(time, [&](double weight, double f, double share) {
            const double inverse = 1 / share, first = factor * weight * inverse,
                         second = first * inverse;
            time.a0 += first;
            time.a1 += first * f;
            time.b00 += second;
            time.b01 += second * f;
            time.b11 += second * f * f;
            if (weight != their_weight && fractions < 1) take_logarithms();
            their_weight = weight;
            shares *= share;
            if ((fractions *= f) < least_product) take_logarithms();
        });
        take_logarithms();
    }

    /// The sums of the survivors and of the failures, over the whole risk.
    std::pair<double, double> means(const RiskSets::ByTime<Number>& sums, Index t) const {
        const Number& inverse = times_[t].inverse_total;
        return {product_of(sums.survivors[t], inverse), product_of(sums.failures[t], inverse)};
    }

    /// Calls `use(i, sum)` with the sum over a row's times of its share of the whole risk, times
    /// the first of `amounts_at(time, t)` if it survives and the second if it fails.
    template <class Amounts, class Use>
    void share_out(const Amounts& amounts_at, const Use& use) const {
        for (Index t = 0; t < sets_.n_times(); ++t) {
            const auto [of_survivor, of_failure] = amounts_at(times_[t], t);
            sums_.survivors[t] = times_[t].inverse_total * of_survivor;
            sums_.failures[t] = times_[t].inverse_total * of_failure;
        }
        sets_.sum_by_row(sums_,
                         [&](Index i, const Number& sum) { use(i, product_of(risks_[i], sum)); });
    }

    const RiskSets& sets_;
    std::vector<Number> risks_;
    double centre_;
    std::vector<Time> times_;
    std::vector<double> event_weights_;
    mutable RiskSets::ByTime<Number> sums_;
};

SHRINKPATH_BODY std::unique_ptr<Hazards> find_hazards(const RiskSets& sets, const double* eta,
                                                      const double* weights,
                                                      const double* factors) {
    // e^300 leaves room for the weights, the columns and their sums.
    constexpr double widest_range_of_doubles = 600;
    const Eigen::Map<const Vector> all(eta, sets.n_rows());
    const double least = all.minCoeff(), most = all.maxCoeff();
    if (most - least <= widest_range_of_doubles) {
        std::vector<double> risks(all.size());
        Eigen::Map<Vector>(risks.data(), all.size()) = all.array() - (least + most) / 2;
        run_kernel<ExpKernel>(risks.data(), risks.data(), all.size());
        return std::make_unique<HazardsOf<double>>(sets, std::move(risks), (least + most) / 2, eta,
                                                   weights, factors);
    }
    std::vector<WideNumber> risks(all.size());
    std::transform(all.begin(), all.end(), risks.begin(), WideNumber::exp);
    return std::make_unique<HazardsOf<WideNumber>>(sets, std::move(risks), 0, eta, weights,
                                                   factors);
}

}  // namespace shrinkpath::detail
