#pragma once

#include <optional>

#include "shrinkpath/absorbing/factors.hpp"
#include "shrinkpath/families/family.hpp"
#include "shrinkpath/folds/strata.hpp"
#include "shrinkpath/risk_sets/survival.hpp"

namespace shrinkpath::detail {

/// Some rows as the caller gave them. The weights, offset and strata may be empty.
struct GivenRows {
    FeatureData x;
    /// y, and then any further columns that the family has.
    TableRef response;
    VectorRef weights, offset;
    LabelsRef strata;
    /// If set, the total of y that every stratum in use must have.
    std::optional<Index> n_cases = {};
    /// For a family that absorbs factors.
    const FactorLabels* absorb = nullptr;
};

/// Those of a Cox model, whose strata are a column of its response. `options` must outlive it.
struct SurvivalRows {
    template <class Options>
    SurvivalRows(const FeatureData& x, const Survival& y, const Options& options)
        : table(survival_table(y, x.rows(), options.weights)),
          given{x, table, options.weights, options.offset, no_strata} {}

    const Matrix table;
    const Labels no_strata;
    const GivenRows given;
};

/// Checked rows in the order in which a fit reads them. With strata that is stratum by stratum,
/// without those that carry no information. The largest absorbed factor counts as the strata. X
/// stays a view of the caller's.
class OrderedRows {
  private:
    const ResponseFamily& family_;
    StrataCounts left_out_;
    Matrix own_response_;
    Vector own_weights_, own_offset_;
    Factors factors_;

  public:
    OrderedRows(const GivenRows& given, const ResponseFamily& family)
        : family_(family),
          strata(family.traits.absorbs ? find_factors(given) : find_strata(given)),
          x(is_by_strata() ? given.x.take_rows(strata.order) : given.x),
          response(ordered(given.response, own_response_)),
          y(response.col(0)),
          weights(ordered(given.weights, own_weights_)),
          offset(ordered(given.offset, own_offset_)) {}

    OrderedRows(const OrderedRows&) = delete;

    /// Empty for a family without strata.
    const Strata strata;
    const FeatureData x;
    const TableRef response;
    const VectorRef y, weights, offset;

    const Factors& factors() const { return factors_; }
    const StrataCounts& left_out() const { return left_out_; }

    /// Throws if the `values` of the caller's rows would cut a stratum of a conditional model.
    template <class Values>
    void require_whole_strata(const Values& values, const char* name, const char* cure = "") const {
        if (family_.traits.has_strata) strata.require_constant(values, name, cure);
    }

    /// `values` for the caller's rows, in this order.
    Codes ordered(Codes values) const {
        if (!is_by_strata() || values.empty()) return values;
        Codes sorted(strata.n_rows());
        for (Index at = 0; at < strata.n_rows(); ++at) sorted[at] = values[strata.order[at]];
        return sorted;
    }

    /// y less the offset, which is all that a quadratic loss needs of the two.
    Vector working_response() const { return offset.size() > 0 ? Vector(y - offset) : Vector(y); }

    /// The summary of each cell under the weights of `values`; with `diagonal`, without
    /// cross-products.
    std::vector<RowSummary> summarise(RowValues values, bool diagonal, Context& context) const;

  private:
    bool is_by_strata() const { return family_.traits.has_strata || family_.traits.absorbs; }

    /// Strata of weight 0 are left out without a count.
    Strata find_strata(const GivenRows& given);
    Strata find_factors(const GivenRows& given);

    template <class Values>
    Eigen::Ref<const Values> ordered(const Eigen::Ref<const Values>& values, Values& own) const {
        const bool in_order = !is_by_strata() || is_every_index(strata.order, values.rows());
        if (in_order || values.size() == 0) return values;
        own.resize(strata.n_rows(), values.cols());
        for (Index c = 0; c < own.cols(); ++c) own.col(c) = gather(values.col(c), strata.order);
        return own;
    }

    std::vector<RowSummary> summarise_strata(const RowValues& values, Context& context) const;

    /// What a family with risk sets needs besides the moments.
    void count_events(const RowValues& values, std::vector<RowSummary>& cells,
                      Context& context) const;

    /// It fits an `Index`.
    static constexpr double largest_count = 1e18;
};

}  // namespace shrinkpath::detail
