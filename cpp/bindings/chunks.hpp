#pragma once

#include "sums.hpp"

// The pieces from which the package runs a fit beyond memory.
namespace shrinkpath::bindings {

inline ColumnNames names_of(const py::dict& given) {
    std::vector<std::string> names;
    read(given, "names", names);
    return {names.empty() ? nullptr
                          : std::make_shared<const std::vector<std::string>>(std::move(names))};
}

/// Paths whose folds may still have to be scored.
struct Fitted {
    Outcome outcome;
    std::vector<PenaltyKind> kinds;
};

/// A binomial fit between passes. It is built for one call, whose dict it borrows.
class Passes {
  public:
    Passes(const std::vector<const MomentData*>& folds, const py::dict& given) {
        OemOptions options;
        kinds_ = read_oem(given, options);
        execution_ = execution_of(given);
        FoldSums sums;
        for (const MomentData* fold : folds) sums.push_back(fold->sums);
        require(!sums.empty(), "there are no rows");
        operations_ = 1e3 * square(double(sums[0].size())) * double(sums.size());
        fit_.emplace(std::move(sums), kinds_, std::move(options),
                     chosen_measure(read_measure(given), Family::binomial), names_of(given));
    }

    /// Takes the last pass's answers, if there was one, and plans the next, if one is needed.
    std::optional<PassPlan> advance(std::optional<Answers> answers) {
        require((answers ? answers->each.size() : 0) == asked_,
                "these are not the answers to the last plan");
        PassPlan plan = released([&] {
            return execute(execution_, operations_, [&](Context& context) {
                if (answers) fit_->accept(std::move(answers->each), context);
                return fit_->plan(context);
            });
        });
        asked_ = plan.requests.size();
        return asked_ > 0 ? std::optional(std::move(plan)) : std::nullopt;
    }

    Fitted finish() { return {fit_->outcome(), kinds_}; }

  private:
    std::vector<PenaltyKind> kinds_;
    Execution execution_;
    double operations_ = 0;
    std::size_t asked_ = 0;
    std::optional<ChunkedBinomial> fit_;
};

inline void bind_passes(py::module_& module) {
    picklable_class<PassPlan>(module, "PassPlan");
    picklable_class<Answers>(module, "Answers")
        .def("__add__", [](Answers left, const Answers& right) {
            require(left.each.size() == right.each.size(), "these answers are to different plans");
            for (std::size_t r = 0; r < left.each.size(); ++r) left.each[r] += right.each[r];
            return left;
        });
    py::class_<Passes>(module, "Passes")
        .def(py::init<const std::vector<const MomentData*>&, const py::dict&>(),
             py::keep_alive<1, 3>())
        .def("advance", &Passes::advance)
        .def("finish", &Passes::finish);
    module.def("evaluate_chunk", [](const Features& x, const VectorRef& y, const py::dict& given,
                                    const PassPlan& plan) {
        const auto work = [&](const Chunk& chunk, Context& context) {
            return evaluate_chunk(chunk, plan, context);
        };
        return Answers{on_chunk(x, y, given, work)};
    });
}

inline void bind_scoring(py::module_& module) {
    picklable_class<ScoringPlan>(module, "ScoringPlan");
    py::class_<Fitted>(module, "Fitted")
        .def("scoring_plan",
             [](const Fitted& fitted) { return ScoringPlan{fitted.outcome.fold_points()}; })
        .def("set_scores",
             [](Fitted& fitted, std::vector<Matrix> totals) {
                 fitted.outcome.totals = std::move(totals);
             })
        .def("paths",
             [](const Fitted& fitted) { return to_python(fitted.outcome.paths(fitted.kinds)); })
        .def("validations", [](const Fitted& fitted, const py::dict& given) {
            require(fitted.outcome.totals.size() == fitted.kinds.size(),
                    "the folds have not been scored");
            const Measure measure = chosen_measure(read_measure(given), read_family(given));
            return to_python(
                fitted.outcome.validations(fitted.outcome.paths(fitted.kinds), measure, {}));
        });
    module.def("rank_chunk", [](const Features& x, const VectorRef& y, const py::dict& given,
                                const ScoringPlan& plan) {
        return on_chunk(x, y, given, [&](const Chunk& chunk, Context& context) {
            return rank_chunk(chunk, plan.points, context);
        });
    });
    module.def("weighted_areas", [](const Matrix& scores, const Vector& y, const Vector& weights) {
        check_rows(scores.rows(), y, weights, Vector());
        require_one_per_row(weights.size(), scores.rows(), "weights");
        Vector areas(scores.cols());
        const py::gil_scoped_release release;
        for (Index m = 0; m < areas.size(); ++m)
            areas[m] = area_under_curve(scores.col(m), y, weights);
        return Vector(areas * sum_of(weights.data(), weights.size()));
    });
    module.def("score_chunk", [](const Features& x, const VectorRef& y, const py::dict& given,
                                 const ScoringPlan& plan) {
        const Family family = read_family(given);
        const Measure measure = chosen_measure(read_measure(given), family);
        return on_chunk(x, y, given, [&](const Chunk& chunk, Context& context) {
            return score_chunk(chunk, family, measure, plan.points, context);
        });
    });
}

inline void bind_chunks(py::module_& module) {
    bind_passes(module);
    bind_scoring(module);
    module.def("fit_sums", [](const std::vector<const MomentData*>& folds, const py::dict& given) {
        require(!folds.empty(), "there are no rows");
        OemOptions options;
        const auto kinds = read_oem(given, options);
        const ColumnNames names = names_of(given);
        return Fitted{released([&] { return fit_given_moments(folds, kinds, options, names); }),
                      kinds};
    });
    module.def("check_oem_options", [](const py::dict& given, Index p) {
        OemOptions options;
        const auto kinds = read_oem(given, options);
        check_oem_options(options, kinds, p);
        const FoldOptions folding = folding_of(given);
        check_fold_options(folding, 0);
        chosen_measure(folding.measure, options.family);
    });
    module.def("deal_folds", [](Index begin, Index end, Index n_folds, std::uint64_t seed) {
        require(begin >= 0 && begin <= end && n_folds >= 2, "n_folds must be at least 2");
        const Codes folds = deal_folds({begin, end}, n_folds, seed);
        Labels labels(end - begin);
        std::copy(folds.begin(), folds.end(), labels.begin());
        return labels;
    });
}

}  // namespace shrinkpath::bindings
