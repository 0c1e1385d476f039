#pragma once

#include "shrinkpath/families/family.hpp"
#include "shrinkpath/risk_sets/hazards.hpp"

namespace shrinkpath::detail {

/// Minus Cox's partial log-likelihood, which `Hazards` explains.
class CoxResponse final : public Response {
  public:
    CoxResponse(const ResponseData& data, Ties ties) : sets_(data.table, ties) {}

    const RiskSets* risk_sets() const override { return &sets_; }
    std::vector<Piece> pieces(Index rows, Index) const override {
        return cut_rows({0, rows}, rows);
    }
    bool has_diagonal_information() const override { return false; }

    PointSums evaluate(Piece, BlockPoint point, Scratch&) const override {
        const Index n = sets_.n_rows();
        const double* weights = point.weights;
        const std::shared_ptr<Hazards> hazards = find_hazards(sets_, point.eta, weights);
        if (point.whole_curvature) *point.whole_curvature = hazards;
        const double* expected = hazards->diagonal().data();
        PointSums sums;
        sums.loss = hazards->loss;
        sums.least_loss = hazards->least_loss;
        sums.saturated = -hazards->least_loss;
        sums.variance = sum_of(expected, n);
        for (const Index i : sets_.events) {
            const double weight = weights ? weights[i] : 1;
            sums.magnitude += weight * (1 + std::abs(point.eta[i]));
        }
        // A row that is censored early has next to none, whether or not the data are separated.
        sums.least_variance = 0;
        std::copy_n(expected, n, point.residual);
        for (const Index i : sets_.events) point.residual[i] -= weights ? weights[i] : 1;
        if (point.curvature) std::copy_n(expected, n, point.curvature);
        for (Index i = 0; point.diagnostics && i < n; ++i) {
            if (point.residual[i] != 0)
                sums.residual_squares += square(point.residual[i]) / (weights ? weights[i] : 1);
        }
        return sums;
    }

    std::unique_ptr<RowCurvature> curvature_at(const double* eta,
                                               const double* weights) const override {
        return find_hazards(sets_, eta, weights);
    }

    bool may_have_moved_too_far(const TableRef& eta) const override {
        return !(eta.cwiseAbs().maxCoeff() <= longest_first_move);
    }

    /// A row that a step lifts far above the rest takes all of its risk sets. The curvature that
    /// could bring it back is then a difference of nearly equal sums, and is lost to rounding. So a
    /// step may move a row's eta, about the mean row's, by at most 10 + |eta| + the mean of |eta|.
    /// That lets a large eta double.
    double safe_share(const TableRef& eta, const TableRef& move,
                      const double* weights) const override {
        Eigen::ArrayXd limit = (eta - move).cwiseAbs(), used = Eigen::ArrayXd::Ones(eta.rows());
        if (weights)
            used = (Eigen::Map<const Eigen::ArrayXd>(weights, used.size()) > 0).cast<double>();
        limit += longest_first_move + (limit * used).sum() / std::max(used.sum(), 1.0);
        return 1 / std::max(1.0, (used * move.col(0).array().abs() / limit).maxCoeff());
    }

    /// The largest change in the log hazard ratio of two rows that share a risk set.
    double residual_shrinkage(Piece, const TableRef& change, const double* weights) const override {
        const auto highest = extremes(change.data(), 1, weights),
                   lowest = extremes(change.data(), -1, weights);
        double most = 0;
        for (Index t = 0; t < sets_.n_times(); ++t) {
            if (highest.failures[t].value == -infinity) continue;
            most =
                std::max(most, std::max(highest.survivors[t].value, highest.failures[t].value) +
                                   std::max(lowest.survivors[t].value, lowest.failures[t].value));
        }
        return most;
    }

    std::pair<bool, bool> bounded_sides(const Vector& values) const override {
        const auto is_bounded = [&](double side) {
            const auto highest = extremes(values.data(), side, nullptr);
            return std::any_of(sets_.events.begin(), sets_.events.end(), [&](Index i) {
                const Index t = sets_.event_time[i];
                return side * values[i] <
                       std::max(highest.survivors[t].value, highest.failures[t].value);
            });
        };
        return {is_bounded(1), is_bounded(-1)};
    }

    void write_information(Piece, const double* eta, const double* weights,
                           double* d) const override {
        std::copy_n(find_hazards(sets_, eta, weights)->diagonal().data(), sets_.n_rows(), d);
    }

    void write_trace_slopes(Piece, const double* eta, const double* weights, Matrix& z,
                            double* d) const override {
        std::copy_n(find_hazards(sets_, eta, weights)->trace_slopes(z).data(), z.rows(), d);
    }

  private:
    static constexpr double longest_first_move = 10;

    /// A number for which adding means taking the maximum, so that running sums give running
    /// maxima.
    struct Largest {
        double value = -infinity;
        Largest& operator+=(Largest other) { return *this = {std::max(value, other.value)}; }
        Largest operator*(double weight) const { return weight > 0 ? *this : Largest(); }
    };

    /// At each time, the largest of `side` times the values.
    RiskSets::ByTime<Largest> extremes(const double* values, double side,
                                       const double* weights) const {
        RiskSets::ByTime<Largest> found;
        sets_.sum_by_time(
            nullptr, sets_.n_rows(),
            [&](Index i) {
                return !weights || weights[i] > 0 ? Largest{side * values[i]} : Largest();
            },
            found);
        return found;
    }

    RiskSets sets_;
};

template <Ties ties>
class CoxFamily final : public ResponseFamily {
  public:
    CoxFamily() : ResponseFamily(describe()) {}

    void check_response(const VectorRef& y) const override {
        const auto is_wrong = [](double event) { return event != 0 && event != 1; };
        if (std::none_of(y.begin(), y.end(), is_wrong)) return;
        std::vector<double> values(y.begin(), y.end());
        std::sort(values.begin(), values.end());
        values.erase(std::unique(values.begin(), values.end()), values.end());
        constexpr std::size_t most_listed = 6;
        std::string listed;
        for (std::size_t v = 0; v < std::min(values.size(), most_listed); ++v)
            listed += join(v == 0 ? "" : v + 1 == values.size() ? " and " : ", ", values[v]);
        const std::string found = "the event must be 0 or 1, but it holds " + listed;
        require(values.size() <= most_listed, found,
                " and more; the time comes first, and then the event. If these are the codes of "
                "competing events, name one as cause");
        // Two codes are an event and censoring, as R's 1 and 2 are.
        require(values.size() > 2, found,
                "; say which is the event, as in status == ", values.back());
        const double code = values[0] > 0 ? values[0] : values[values[1] > 0 ? 1 : 2];
        fail(
            found, ". If 0 is censored and the other codes compete, pass cause=", code,
            " for Fine and Gray's model of the risk of that event. For its hazard alone, say which "
            "is the event, as in status == ",
            code, "; 1 - survival from that model overstates the risk");
    }

    std::unique_ptr<const Response> response(const ResponseData& data) const override {
        return std::make_unique<CoxResponse>(data, ties);
    }

    AtMean at_mean(double y, double mean) const override { return log_link_at_mean(y, mean, 1); }

    void to_means(double* eta, Index n, RowRuns, const Index*) const override {
        for (Index i = 0; i < n; ++i) eta[i] = std::exp(eta[i]);
    }

    void check_mean(double mean, const std::string& where) const override {
        require(mean > 0, "there is no event in any row", where, ", so no Cox model can be fitted");
    }

    double loss_scale(const RowSummary& rows) const override { return rows.mean_of_y(); }

  private:
    static FamilyTraits describe() {
        constexpr const char* names[] = {"cox", "cox_breslow", "cox_of_copies"};
        FamilyTraits cox{names[int(ties)],
                         "cox",
                         "Cox",
                         "hazard_ratio",
                         {Measure::deviance, Measure::concordance}};
        cox.form_of_y = FormOfY::times;
        cox.needs_all_rows = cox.is_relative_to_mean_row = true;
        cox.is_partial = cox.counts_events = true;
        cox.has_intercept = false;
        return cox.of_events("the events from the others at risk");
    }
};

}  // namespace shrinkpath::detail
