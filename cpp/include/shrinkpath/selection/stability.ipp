#include "shrinkpath/core/body.hpp"
#include "shrinkpath/folds/half_samples.hpp"
#include "shrinkpath/path/grid.hpp"
#include "shrinkpath/penalty/make_penalty.hpp"
#include "shrinkpath/selection/selection_rows.hpp"
#include "shrinkpath/selection/stability.hpp"
#include "shrinkpath/selection/stability_bound.hpp"

namespace shrinkpath {
namespace detail {

class StabilityFit {
  public:
    StabilityFit(const GivenRows& given, const StabilityOptions& options)
        : options_(options),
          bound_(options.threshold, options.n_pairs, options.false_selections),
          rows_(given, options) {}

    /// To be called once.
    Stability result() {
        static_cast<DataCounts&>(found_) = rows_.counts;
        found_.family = rows_.kind;
        const Index p = rows_.set.cols();
        require(options_.terms.size() == 0 || options_.terms.size() == p, "terms has ",
                options_.terms.size(), " labels but X has ", p, " columns");
        PathOptions path;
        static_cast<PenaltyOptions&>(path) = options_;
        if (traits_of(chosen_penalty(path)).grouped && path.groups.size() == 0)
            path.groups = options_.terms;
        path.n_lambdas = n_lambdas;
        path.lambda_min_ratio = usual_lambda_ratio;
        PathModel model = rows_.model(path, {});
        require(make_penalty(model.penalties[0], path, p)->l1_ratio() > 0,
                "a ridge path has no zeros, so it selects nothing; choose another penalty");
        const Codes term_of = list_terms();
        const TermLimit limit{term_of, found_.q = bound_.largest_q(found_.n_candidates)};
        model.settings.term_limit = &limit;
        found_.bound = bound_.at(found_.q, found_.n_candidates);

        Index done = 0;
        if (options_.monitor) {
            path.monitor = [&](const Progress&) {
                return options_.monitor({"pairs", done, options_.n_pairs});
            };
        }
        const auto source = make_memory_source(rows_.view(), *rows_.family);
        const Units units = find_units();
        found_.frequency.setZero(found_.terms.size());
        for (; done < options_.n_pairs; done += pairs_at_once) {
            if (path.monitor && !path.monitor({})) throw Interrupted();
            follow_halves(*source, model, units,
                          {done, std::min(done + pairs_at_once, options_.n_pairs)});
        }
        found_.frequency /= 2 * double(options_.n_pairs);
        Indices selected;
        for (Index t = 0; t < found_.terms.size(); ++t) {
            if (found_.frequency[t] >= options_.threshold) selected.push_back(t);
        }
        found_.selected = found_.terms(selected);
        return std::move(found_);
    }

  private:
    /// Steps of 9% in lambda, whatever the shape of X. `EntryOrder` ranks the terms within a step.
    static constexpr Index n_lambdas = 100;
    /// The halves of 5 pairs are unions of 32 cells, which one pass still sums at once.
    static constexpr Index pairs_at_once = 5;

    /// What is dealt whole to a half: clusters, or else strata, or else rows.
    struct Units {
        Codes of_row, classes;
    };

    /// Returns each column's place among the penalised terms, or -1.
    Codes list_terms() {
        const Index p = rows_.set.cols();
        const Vector& factor = options_.penalty_factor;
        Indices columns;
        for (Index j = 0; j < p; ++j) {
            if (factor.size() == 0 || (factor[j] > 0 && factor[j] < infinity)) columns.push_back(j);
        }
        const Labels all =
            options_.terms.size() > 0 ? options_.terms : Labels::LinSpaced(p, 0, p - 1);
        const CodedLabels coded = code_labels(all(columns));
        found_.terms = Eigen::Map<const Labels>(coded.labels.data(), count_of(coded.labels));
        Codes term_of(p, -1);
        Flags varies = Flags::Zero(found_.terms.size());
        for (Index c = 0; c < count_of(columns); ++c) {
            term_of[columns[c]] = coded.codes[c];
            varies[coded.codes[c]] |= rows_.set.sd[columns[c]] > 0;
        }
        found_.n_candidates = varies.count();
        return term_of;
    }

    Units find_units() const {
        const GivenRows all = rows_.view();
        const bool has_clusters = rows_.cluster.size() > 0;
        require_whole_people(has_starts(all.response), has_clusters, "halving the data");
        Units units{Codes(all.response.rows()), {}};
        if (has_clusters || all.strata.size() > 0) {
            CodedLabels coded = code_labels(has_clusters ? LabelsRef(rows_.cluster) : all.strata);
            units = {std::move(coded.codes), Codes(coded.labels.size())};
        } else {
            std::iota(units.of_row.begin(), units.of_row.end(), 0);
            for (const double y : all.response.col(0))
                units.classes.push_back(rows_.family->traits.stratifies_by_y && y > 0.5);
        }
        require(units.classes.size() >= 2, "the data cannot be halved, since it has only one ",
                has_clusters ? "cluster" : "usable row or stratum");
        return units;
    }

    void follow_halves(MemorySource& source, const PathModel& model, const Units& units,
                       Range pairs) {
        Codes by_unit, cells = units.of_row;
        const Resampling halves = half_samples(units.classes, pairs, options_.seed, by_unit);
        for (std::int32_t& cell : cells) cell = by_unit[cell];
        source.set_cells(std::move(cells));
        const PenaltyRecords records = std::move(fit_paths(source, model, halves).records[0]);
        found_.converged &= all_converged(records);
        for (Index s = 0; s < count_of(records.splits); ++s) {
            const PathRecord& half = records.splits[s];
            if (half.is_left_out) found_.left_out.push_back({2 * pairs.begin + s, half.separating});
            for (const Index term : half.first_terms) found_.frequency[term] += 1;
        }
    }

    const StabilityOptions& options_;
    StabilityBound bound_;
    SelectionRows rows_;
    Stability found_;
};

}  // namespace detail

SHRINKPATH_BODY Stability stability(const Features& x, const Survival& y,
                                    const StabilityOptions& options) {
    const detail::SurvivalRows rows(x.detail_data(), y, options);
    return detail::StabilityFit(rows.given, options).result();
}

SHRINKPATH_BODY Stability stability(const Features& x, const VectorRef& y, const LabelsRef& strata,
                                    const StabilityOptions& options) {
    return detail::StabilityFit(
               {x.detail_data(), y, options.weights, options.offset, strata, options.n_cases},
               options)
        .result();
}

}  // namespace shrinkpath
