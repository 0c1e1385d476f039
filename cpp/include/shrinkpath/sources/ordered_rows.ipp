#include "shrinkpath/core/body.hpp"
#include "shrinkpath/moments/cell_moments.hpp"
#include "shrinkpath/moments/outcome_moments.hpp"
#include "shrinkpath/moments/within_strata.hpp"
#include "shrinkpath/risk_sets/recurrence.hpp"
#include "shrinkpath/sources/ordered_rows.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY std::vector<RowSummary> OrderedRows::summarise(RowValues values, bool diagonal,
                                                               Context& context) const {
    if (family_.traits.couples_rows) return summarise_strata(values, context);
    const bool absorbs_offset = family_.traits.is_quadratic && offset.size() > 0;
    const Vector working = absorbs_offset ? working_response() : Vector();
    values.y = absorbs_offset ? working.data() : y.data();
    std::vector<RowSummary> cells;
    for (MomentSums& sums : cell_moments(x, values, diagonal, context))
        cells.push_back({std::move(sums)});
    if (family_.traits.is_quadratic && response.cols() > 1)
        add_outcome_moments(x, response, data_or_null(offset), values, cells, context);
    cells[0].weighting = describe_weights(weights, y);
    family_.add_start_sums(y.size(), values, data_or_null(offset), cells);
    if (family_.traits.has_several_predictors)
        cells[0].add_to_class(family_.count_predictors(response) - 1, 0);
    if (family_.traits.form_of_y == FormOfY::times) count_events(values, cells, context);
    return cells;
}

SHRINKPATH_BODY void OrderedRows::count_events(const RowValues& values,
                                               std::vector<RowSummary>& cells,
                                               Context& context) const {
    for (Index i = 0; i < y.size(); ++i) {
        StrataCounts& counts = cells[values.cell(i)].strata;
        counts.events += values.weight(i) * y[i];
        counts.n_events += values.weight(i) * y[i] > 0;
        counts.n_competing +=
            has_cause(response) && values.weight(i) * response(i, competing_column) > 0;
    }
    cells[0].strata.has_starts = has_starts(response);
    cells[0].strata.n_continued_events = count_continued_events(response);
    if (y.size() == 0 || response(0, stratum_column) < 0) return;
    const Strata all(response.col(stratum_column).cast<std::int64_t>());
    const RowValues unweighted{};
    const WithinStrataPass pass(x.take_rows(all.order), all.runs(), unweighted, context);
    for (RowSummary& cell : cells) cell.within = pass.within(0);
    cells[0].strata.used = all.count();
}

SHRINKPATH_BODY Strata OrderedRows::find_strata(const GivenRows& given) {
    const VectorRef outcome = given.response.col(0);
    check_rows(given.x.rows(), outcome, given.weights, given.offset);
    require(family_.traits.form_of_y != FormOfY::times || given.response.cols() > stratum_column,
            "a Cox model needs times and events; use cox_path, xval_cox or cox_fit");
    if (!family_.traits.has_strata) {
        family_.check_response(outcome);
        return {};
    }
    require_one_per_row(given.strata.size(), outcome.size(), "strata");
    family_.check_response(outcome);
    Strata found(given.strata);
    if (given.weights.size() > 0) found.require_constant(given.weights, "weights");
    found.keep_if([&](Index k) {
        const Index first = found.order[found.start[k]], size = found.rows(k).size();
        if (given.weights.size() > 0 && given.weights[first] == 0) return false;
        double total = 0;
        for (Index at = found.start[k]; at < found.start[k + 1]; ++at)
            total += outcome[found.order[at]];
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

SHRINKPATH_BODY std::vector<RowSummary> OrderedRows::summarise_strata(const RowValues& values,
                                                                      Context& context) const {
    const WithinStrataPass pass(x, strata.runs(), values, context);
    std::vector<RowSummary> cells(values.n_cells);
    for (Index c = 0; c < values.n_cells; ++c) {
        cells[c].sums = MomentSums::zero(x.cols() + 1, true);
        cells[c].sums.cross.topRows(x.cols()) = pass.within(c);
        cells[c].between = pass.between(c);
    }
    cells[0].strata = left_out_;
    cells[0].weighting = describe_weights(weights, y);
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

}  // namespace shrinkpath::detail
