#pragma once

#include "shrinkpath/families/family.hpp"
#include "shrinkpath/kernels/elementwise.hpp"

// What the families with mean mu = e^eta and variance mu^power share. A row's loss is half its
// unit deviance, less a constant: the integral of (mu - y) / mu^power.
namespace shrinkpath::detail {

/// e^350 times the largest y is still finite. A loss that large is never accepted, so the cap only
/// keeps a step that overshoots, or a wild held-out row, from giving NaN.
constexpr double largest_exponent = 350;

template <int Lanes, class Real>
SHRINKPATH_INLINE void capped_exp(Real& result, const Real& exponent) {
    const Real cap = Real{} + largest_exponent;
    Real capped = exponent;
    take_if_less(capped, cap, cap, exponent);
    exp_of<Lanes>(result, capped);
}

/// One row's loss and its two derivatives in eta. The residual is the difference of two positive
/// terms, and `size` is their sum.
template <class Real>
struct RowTerms {
    Real loss, residual, curvature, size;
};

/// Writes each row's weighted residual and its curvature, and returns the weighted sums.
/// `Formula::at<Lanes>(eta, y, terms)` is the family's own part.
template <class Formula>
struct LogLinkKernel {
    struct Arrays {
        const double *eta, *y, *weights;
        double *residual, *curvature;
    };

    template <int Lanes, class Real>
    static SHRINKPATH_INLINE void step(const Formula& formula, const Arrays& rows, Index i,
                                       Real& loss, Real& magnitude) {
        Real eta, y, size_of_eta, weight = Real{} + 1.0;
        load(eta, rows.eta + i);
        load(y, rows.y + i);
        if (rows.weights) load(weight, rows.weights + i);
        RowTerms<Real> terms;
        formula.template at<Lanes>(eta, y, terms);
        size_of_eta = -eta;
        take_if_less(size_of_eta, eta, size_of_eta, eta);
        loss += weight * terms.loss;
        magnitude += weight * terms.size * (size_of_eta + formula.cancellation());
        terms.residual *= weight;
        store(rows.residual + i, terms.residual);
        store(rows.curvature + i, terms.curvature);
    }

    template <int Lanes>
    static SHRINKPATH_INLINE PointSums run(Formula formula, Arrays rows, Index count) {
        typename Simd<Lanes>::Real loss{}, magnitude{};
        PointSums sums;
        Index i = 0;
        for (; i + Lanes <= count; i += Lanes) step<Lanes>(formula, rows, i, loss, magnitude);
        for (; i < count; ++i) step<1>(formula, rows, i, sums.loss, sums.magnitude);
        sums.loss += sum_of_lanes<Lanes>(loss);
        sums.magnitude += sum_of_lanes<Lanes>(magnitude);
        return sums;
    }
};

template <class Formula>
class LogLinkResponse : public Response {
  public:
    LogLinkResponse(Formula formula, const double* y) : formula_(formula), y_(y) {}

    PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch) const override {
        using Kernel = LogLinkKernel<Formula>;
        const Index n = piece.rows.size();
        const double *y = y_ + piece.rows.begin, *weights = point.weights;
        double* curvature = scratch.array(0, n);
        PointSums sums = run_kernel<Kernel>(
            formula_, typename Kernel::Arrays{point.eta, y, weights, point.residual, curvature}, n);
        sum_variances(curvature, weights, n, sums);
        sums.residual = sum_of(point.residual, n);
        for (Index i = 0; point.curvature && i < n; ++i) {
            point.curvature[i] =
                floored_curvature((weights ? weights[i] : 1) * curvature[i], point.residual[i]);
        }
        for (Index i = 0; point.diagnostics && i < n; ++i) {
            const double weight = weights ? weights[i] : 1;
            if (weight == 0) continue;
            sums.residual_squares += square(point.residual[i]) / weight;
            sums.least_loss += weight * formula_.least_loss(y[i]);
            sums.saturated += weight * formula_.saturated_loglik(y[i]);
        }
        return sums;
    }

    /// Only a row with y = 0 gains without end, as its mean falls. Its residual is then
    /// mu^(2 - power), and keeps its sign in a Newton step that moves it by less than itself.
    double residual_shrinkage(Piece piece, const TableRef& change,
                              const double* weights) const override {
        double most = 0;
        for (Index i = 0; i < piece.rows.size(); ++i) {
            if (y_[piece.rows.begin + i] == 0 && (!weights || weights[i] > 0))
                most = std::max(most, -change(i, 0));
        }
        return (2 - formula_.power) * most;
    }

    std::pair<bool, bool> bounded_sides(const Vector& values) const override {
        return bounded_sides_of_rows(values, y_, infinity);
    }

    void write_information(Piece piece, const double* eta, const double* weights,
                           double* d) const override {
        const Index n = piece.rows.size();
        for (Index i = 0; i < n; ++i)
            d[i] = std::min((2 - formula_.power) * eta[i], largest_exponent);
        run_kernel<ExpKernel>(d, d, n);
        for (Index i = 0; weights && i < n; ++i) d[i] *= weights[i];
    }

    void write_trace_slopes(Piece, const double*, const double*, Matrix& z,
                            double* d) const override {
        Eigen::Map<Vector>(d, z.rows()).array() *=
            (2 - formula_.power) * squares_of_rows(z).array();
    }

  protected:
    Formula formula_;
    const double* y_;
};

/// Throws unless y is at least 0 or, with `positive`, above it.
inline void require_not_negative(const VectorRef& y, const char* family, bool positive = false) {
    const auto is_wrong = [&](double value) { return positive ? value <= 0 : value < 0; };
    const auto first = std::find_if(y.begin(), y.end(), is_wrong);
    if (first == y.end()) return;
    fail("y must be ", positive ? "above 0" : "0 or more", " in a ", family, " model, but row ",
         first - y.begin(), " has ", *first, " (", std::count_if(first, y.end(), is_wrong),
         " such row(s))", *first == 0 ? "; the tweedie family allows zeros" : "");
}

template <class Formula>
class LogLinkFamily : public ResponseFamily {
  public:
    LogLinkFamily(FamilyTraits its_traits, Formula formula)
        : ResponseFamily(std::move(its_traits)), formula_(formula) {}

    void check_response(const VectorRef& y) const override {
        require_not_negative(y, traits.keyword, !traits.can_separate);
    }

    std::unique_ptr<const Response> response(const ResponseData& data) const override {
        return std::make_unique<LogLinkResponse<Formula>>(formula_, data.y().data());
    }

    AtMean at_mean(double y, double mean) const override {
        return log_link_at_mean(y, mean, formula_.power);
    }

    void to_means(double* eta, Index n, RowRuns, const Index*) const override {
        for (Index i = 0; i < n; ++i) eta[i] = std::exp(eta[i]);
    }

    /// The intercept b that fits alone has e^b = sum(v y e^((1 - power) o)) / sum(v e^((2 - power)
    /// o)) for weights v and offsets o. Starting there, no offset can make a mean overflow.
    void add_start_sums(Index n, const RowValues& rows, const double* offset,
                        std::vector<RowSummary>& cells) const override {
        for (Index i = 0; offset && i < n; ++i) {
            if (rows.weight(i) == 0) continue;
            const double common = std::log(rows.weight(i)) + (1 - formula_.power) * offset[i];
            cells[rows.cell(i)].start += {common + std::log(rows.y[i]), common + offset[i]};
        }
    }

    double start_intercept(const RowSummary& rows) const override {
        const bool has_offset = rows.start.denominator > -infinity;
        return has_offset ? rows.start.numerator - rows.start.denominator
                          : std::log(rows.mean_of_y());
    }

    void check_mean(double mean, const std::string& where) const override {
        require(mean > 0, "y is 0 in every row", where, ", so no finite ", traits.keyword,
                " fit exists");
    }

    double loss_scale(const RowSummary& rows) const override {
        return std::pow(rows.mean_of_y(), 2 - formula_.power);
    }

  private:
    Formula formula_;
};

inline FamilyTraits log_link_traits(const char* name, const char* title, const char* ratio) {
    return {name, name, title, ratio, {Measure::deviance, Measure::mse, Measure::mae}};
}

}  // namespace shrinkpath::detail
