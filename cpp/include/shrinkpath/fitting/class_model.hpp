#pragma once

#include "shrinkpath/data/split_summaries.hpp"
#include "shrinkpath/loss/training_set.hpp"
#include "shrinkpath/path/options.hpp"

namespace shrinkpath::detail {

/// A multinomial model, as a path sees it: see `ClassColumns`. The objective is that of Friedman,
/// Hastie and Tibshirani (2010), in which every class has coefficients.
class ClassModel {
  public:
    ClassModel(const SplitSummaries& summaries, const PathOptions& given, bool has_intercept,
               const ColumnNames& feature_names)
        : options(given), class_names_(given.class_names) {
        const RowSummary all = summaries.train(-1);
        columns = {all.cols(), all.classes.size()};
        require(columns.n_classes > 1, "y is the same in every row, and a multinomial fit needs ",
                "at least two classes");
        require(given.sign.isZero(0),
                "sign has no meaning in a multinomial model, whose classes are only compared");
        require_memory(8 * double(columns.count()), "the coefficients of all classes",
                       "use fewer classes or columns");
        require_in_two_folds(summaries);
        spread_penalty(given, has_intercept);
        auto names = std::make_shared<std::vector<std::string>>();
        for (Index j = 0; j < columns.count(); ++j) {
            const Index feature = columns.feature_of(j);
            names->push_back(columns.is_intercept(j) ? "intercept"
                             : feature_names.names   ? (*feature_names.names)[feature]
                                                     : join(feature));
        }
        name.names = std::move(names);
    }

    ClassColumns columns{};
    /// With an entry for each of the `columns` where the caller's had one for each of X.
    PathOptions options;
    ColumnNames name;

    /// `set` is of X, and `rows` is its summary. `where` says which rows they are.
    TrainingSet spread_out(TrainingSet set, const RowSummary& rows,
                           const std::string& where) const {
        for (Index k = 0; k < columns.n_classes; ++k) {
            require(rows.weight_of_class(k) > 0, "no row", where, " has the class ",
                    name_of_class(k), ", and a multinomial fit needs every class");
        }
        set.n_classes = columns.n_classes;
        set.spread = columns.spread_out(set.spread, set.has_intercept);
        set.shift = set.center = Vector::Zero(columns.count());
        set.has_intercept = false;
        return set;
    }

  private:
    std::string name_of_class(Index k) const {
        return k < count_of(class_names_) ? class_names_[k] : join(k);
    }

    void require_in_two_folds(const SplitSummaries& summaries) const {
        if (!summaries.resampling().is_folds) return;
        Vector with = Vector::Zero(columns.n_classes), totals = with;
        Index used = 0;
        for (Index s = 0; s < summaries.resampling().n_splits(); ++s) {
            summaries.with_test(s, [&](const RowSummary& test) {
                used += test.sums.weight > 0;
                totals.head(test.classes.size()) += test.classes;
                with.head(test.classes.size()) +=
                    (test.classes.array() > 0).cast<double>().matrix();
            });
        }
        for (Index k = 0; k < columns.n_classes; ++k) {
            require(with[k] != 1, "y has only ", totals[k], " row(s) of the class ",
                    name_of_class(k), ", which lie in 1 of the ", used,
                    " folds; cross-validation needs them in at least 2");
        }
    }

    /// A group is a term in all classes, and is weighted by its features alone, as in glmnet.
    void spread_penalty(const PathOptions& given, bool has_intercept) {
        const Index p = columns.n_features;
        const Vector factor =
            given.penalty_factor.size() > 0 ? given.penalty_factor : Vector::Ones(p);
        options.penalty_factor = columns.spread_out(factor, has_intercept ? 0 : infinity);
        // Nothing else settles what is added to an unpenalised coefficient in all classes.
        for (Index j = 0; j <= p; ++j) {
            if (options.penalty_factor[j] == 0) options.penalty_factor[j] = infinity;
        }
        const Labels groups =
            given.groups.size() > 0 ? given.groups : Labels(Labels::LinSpaced(p, 0, p - 1));
        options.groups = columns.spread_out(groups, groups[0]);
        const CodedLabels coded = code_labels(groups);
        Vector sizes = Vector::Zero(count_of(coded.labels));
        for (Index j = 0; j < p; ++j)
            sizes[coded.codes[j]] += factor[j] > 0 && factor[j] < infinity;
        if (given.group_weights.size() == 0)
            options.group_weights.setConstant(sizes.size(), not_a_number);
        for (Index g = 0; g < std::min(sizes.size(), options.group_weights.size()); ++g) {
            if (std::isnan(options.group_weights[g]))
                options.group_weights[g] = std::sqrt(sizes[g]);
        }
        for (Index k = 1; k < columns.n_classes; ++k) {
            for (const Index j : given.unscaled_columns)
                options.unscaled_columns.push_back(columns.of(j, k));
        }
    }

    const std::vector<std::string>& class_names_;
};

}  // namespace shrinkpath::detail
