#pragma once

#include <optional>

#include "shrinkpath/data/cell_moments.hpp"
#include "shrinkpath/data/within_strata.hpp"
#include "shrinkpath/loss/family.hpp"

namespace shrinkpath::detail {

/// Some rows as the caller gave them. The weights, offset and strata may be empty.
struct GivenRows {
    FeatureData x;
    VectorRef y, weights, offset;
    LabelsRef strata;
    /// If set, the total of y that every stratum in use must have.
    std::optional<Index> n_cases = {};
};

/// Checked rows in the order in which a fit reads them. With strata that is stratum by stratum,
/// without those that carry no information. X stays a view of the caller's.
class OrderedRows {
  private:
    const ResponseFamily& family_;
    StrataCounts left_out_;
    Vector own_y_, own_weights_, own_offset_;

  public:
    OrderedRows(const GivenRows& given, const ResponseFamily& family)
        : family_(family),
          strata(find_strata(given)),
          x(family.traits.is_stratified ? given.x.take_rows(strata.order) : given.x),
          y(ordered(given.y, own_y_)),
          weights(ordered(given.weights, own_weights_)),
          offset(ordered(given.offset, own_offset_)) {}

    OrderedRows(const OrderedRows&) = delete;

    /// Empty for a family without strata.
    const Strata strata;
    const FeatureData x;
    const VectorRef y, weights, offset;

    /// `values` for the caller's rows, in this order.
    Codes ordered(Codes values) const {
        if (!family_.traits.is_stratified || values.empty()) return values;
        Codes sorted(strata.n_rows());
        for (Index at = 0; at < strata.n_rows(); ++at) sorted[at] = values[strata.order[at]];
        return sorted;
    }

    /// y less the offset, which is all that a quadratic loss needs of the two.
    Vector working_response() const { return offset.size() > 0 ? Vector(y - offset) : Vector(y); }

    /// The summary of each cell under the weights of `values`; with `diagonal`, without
    /// cross-products.
    std::vector<RowSummary> summarise(RowValues values, bool diagonal, Context& context) const {
        if (family_.traits.is_stratified) return summarise_strata(values, context);
        const bool absorbs_offset = family_.traits.is_quadratic && offset.size() > 0;
        const Vector working = absorbs_offset ? working_response() : Vector();
        values.y = absorbs_offset ? working.data() : y.data();
        std::vector<RowSummary> cells;
        for (MomentSums& sums : cell_moments(x, values, diagonal, context))
            cells.push_back({std::move(sums)});
        family_.add_start_sums(y.size(), values, data_or_null(offset), cells);
        return cells;
    }

  private:
    /// Strata of weight 0 are left out without a count.
    Strata find_strata(const GivenRows& given) {
        check_rows(given.x.rows(), given.y, given.weights, given.offset);
        if (!family_.traits.is_stratified) {
            family_.check_response(given.y);
            return {};
        }
        require_one_per_row(given.strata.size(), given.y.size(), "strata");
        family_.check_response(given.y);
        Strata found(given.strata);
        if (given.weights.size() > 0) found.require_constant(given.weights, "weights");
        found.keep_if([&](Index k) {
            const Index first = found.order[found.start[k]], size = found.rows(k).size();
            if (given.weights.size() > 0 && given.weights[first] == 0) return false;
            double total = 0;
            for (Index at = found.start[k]; at < found.start[k + 1]; ++at)
                total += given.y[found.order[at]];
            if (!family_.is_informative(size, total)) {
                ++left_out_.dropped;
                left_out_.dropped_rows += size;
                return false;
            }
            require(!given.n_cases || total == double(*given.n_cases), "n_cases is ",
                    given.n_cases.value_or(0), ", but the stratum of row ", first, " has ", total,
                    " case(s); if ids restart for each site, make the site part of strata");
            return true;
        });
        // The sums that would reveal such a value leave these rows out.
        if (found.n_rows() < given.x.rows()) require_finite(given.x);
        return found;
    }

    VectorRef ordered(const VectorRef& values, Vector& own) const {
        const bool in_order =
            !family_.traits.is_stratified || is_every_index(strata.order, values.size());
        if (in_order || values.size() == 0) return values;
        gather(values, strata.order, own);
        return own;
    }

    std::vector<RowSummary> summarise_strata(const RowValues& values, Context& context) const {
        const WithinStrataPass pass(x, strata.runs(), values, context);
        std::vector<RowSummary> cells(values.n_cells);
        for (Index c = 0; c < values.n_cells; ++c) {
            cells[c].sums = MomentSums::zero(x.cols() + 1, true);
            cells[c].sums.cross.topRows(x.cols()) = pass.within(c);
            cells[c].between = pass.between(c);
        }
        cells[0].strata = left_out_;
        for (Index k = 0; k < strata.count(); ++k) {
            const Range rows = strata.rows(k);
            const double weight = values.weight(rows.begin);
            if (weight == 0) continue;
            const double total = std::accumulate(y.data() + rows.begin, y.data() + rows.end, 0.0);
            RowSummary& cell = cells[values.cell(rows.begin)];
            cell.sums.weight += weight * double(rows.size());
            cell.sums.rows += rows.size();
            ++cell.strata.used;
            cell.strata.weight += weight;
            cell.strata.events += weight * total;
            ++cell.strata.shapes[{rows.size(), Index(std::min(std::round(total), largest_count))}];
        }
        return cells;
    }

    /// It fits an `Index`.
    static constexpr double largest_count = 1e18;
};

}  // namespace shrinkpath::detail
