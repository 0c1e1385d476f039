#pragma once

#include "shrinkpath/families/family.hpp"
#include "shrinkpath/kernels/elementwise.hpp"

// What the likelihoods that condition on each stratum's total of y share.
namespace shrinkpath::detail {

/// Subtracts from each stratum's linear predictors their largest.
inline void subtract_largest(RowRuns strata, const double* eta, double* out) {
    for (Index k = 0; k < strata.count; ++k) {
        const Index first = strata[k].begin - strata.start[0], end = first + strata[k].size();
        const double largest = *std::max_element(eta + first, eta + end);
        for (Index i = first; i < end; ++i) out[i] = eta[i] - largest;
    }
}

/// Multiplies each column of `values` by total * (diag(pi) - pi pi'), the covariance of a
/// multinomial with the probabilities pi = softmax(eta).
inline void multiply_by_multinomial_covariance(const double* eta, double total,
                                               Eigen::Ref<Matrix> values) {
    const Index n = values.rows();
    Vector probabilities(n);
    const double largest = *std::max_element(eta, eta + n);
    for (Index i = 0; i < n; ++i) probabilities[i] = std::exp(eta[i] - largest);
    probabilities /= sum_of(probabilities.data(), n);
    for (Index c = 0; c < values.cols(); ++c) {
        double mean = 0;
        for (Index i = 0; i < n; ++i) mean += probabilities[i] * values(i, c);
        for (Index i = 0; i < n; ++i)
            values(i, c) = total * probabilities[i] * (values(i, c) - mean);
    }
}

/// A response whose rows are in stratum order.
class StratifiedResponse : public Response {
  public:
    explicit StratifiedResponse(const ResponseData& data)
        : y_(data.y().data()), strata_(data.strata) {}

    RowRuns strata() const final { return strata_; }

    std::unique_ptr<RowCurvature> curvature(Vector by_row) const final {
        return std::make_unique<WithinStrataCurvature>(std::move(by_row), strata_);
    }

    /// The largest fall in the log odds of a row against another of its stratum, among the rows
    /// whose probability separation could send to 0 or 1.
    double residual_shrinkage(Piece piece, const TableRef& change,
                              const double* weights) const final {
        double most = 0;
        for (Index k = piece.strata.begin; k < piece.strata.end; ++k) {
            const Index first = strata_[k].begin - piece.rows.begin,
                        end = first + strata_[k].size();
            const double largest = change.col(0).segment(first, end - first).maxCoeff();
            for (Index i = first; i < end; ++i) {
                if ((!weights || weights[i] > 0) && can_be_separated(y_[piece.rows.begin + i]))
                    most = std::max(most, largest - change(i, 0));
            }
        }
        return most;
    }

    std::pair<bool, bool> bounded_sides(const Vector& values) const final {
        bool above = false, below = false;
        for (Index k = 0; k < strata_.count && !(above && below); ++k) {
            double least_event = infinity, most_event = -infinity, least = infinity,
                   most = -infinity;
            for (Index i = strata_[k].begin; i < strata_[k].end; ++i) {
                if (y_[i] > 0) least_event = std::min(least_event, values[i]);
                if (y_[i] > 0) most_event = std::max(most_event, values[i]);
                if (can_take_event(y_[i])) least = std::min(least, values[i]);
                if (can_take_event(y_[i])) most = std::max(most, values[i]);
            }
            above |= least_event < most;
            below |= most_event > least;
        }
        return {above, below};
    }

    /// For a multinomial stratum d is the fitted y. Any other gets a d with the right total.
    void write_information(Piece piece, const double* eta, const double* weights,
                           double* d) const final {
        subtract_largest(strata_.part(piece.strata), eta, d);
        run_kernel<ExpKernel>(d, d, piece.rows.size());
        for (Index k = piece.strata.begin; k < piece.strata.end; ++k) {
            const Index first = strata_[k].begin - piece.rows.begin, n = strata_[k].size();
            const double total = std::accumulate(y_ + strata_[k].begin, y_ + strata_[k].end, 0.0);
            const double factor = (weights ? weights[first] : 1) * total /
                                  std::accumulate(d + first, d + first + n, 0.0);
            for (Index i = first; i < first + n; ++i) d[i] *= factor;
        }
    }

    void write_trace_slopes(Piece piece, const double* eta, const double*, Matrix& z,
                            double* d) const final {
        for (Index k = piece.strata.begin; k < piece.strata.end; ++k) {
            const Index first = strata_[k].begin - piece.rows.begin;
            write_stratum_slopes(k, eta + first, z.middleRows(first, strata_[k].size()), d + first);
        }
    }

    void multiply_by_information(Piece piece, const double* eta, const double* weights,
                                 Matrix& values) const final {
        for (Index k = piece.strata.begin; k < piece.strata.end; ++k) {
            const Index first = strata_[k].begin - piece.rows.begin;
            auto own = values.middleRows(first, strata_[k].size());
            multiply_by_covariance(k, eta + first, own);
            if (weights) own *= weights[first];
        }
    }

  protected:
    /// Multiplies each column of `values` by the covariance of stratum k's y given its total.
    virtual void multiply_by_covariance(Index k, const double* eta,
                                        Eigen::Ref<Matrix> values) const = 0;

    /// A multinomial's third cumulant: with s the squared distance of a row of z from the mean
    /// under d, the slope is d (s - the mean of s). It overwrites z.
    virtual void write_stratum_slopes(Index /*k*/, const double* /*eta*/, Eigen::Ref<Matrix> z,
                                      double* d) const {
        const Index n = z.rows();
        const double share = 1 / std::accumulate(d, d + n, 0.0);
        double* squares = z.col(0).data();
        for (Index c = 0; c < z.cols(); ++c) {
            const double* column = z.col(c).data();
            const double mean = share * std::inner_product(d, d + n, column, 0.0);
            for (Index i = 0; i < n; ++i)
                squares[i] = (c > 0 ? squares[i] : 0) + square(column[i] - mean);
        }
        const double mean = share * std::inner_product(d, d + n, squares, 0.0);
        for (Index i = 0; i < n; ++i) d[i] *= squares[i] - mean;
    }

    /// Whether a row with this y can be fitted ever better by a probability that goes to 0 or 1.
    virtual bool can_be_separated(double y) const = 0;
    /// Whether a row with this y could have had one more event.
    virtual bool can_take_event(double y) const = 0;

    const double* y_;
    RowRuns strata_;
};

}  // namespace shrinkpath::detail
