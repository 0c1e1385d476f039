#pragma once

#include "shrinkpath/loss/training_set.hpp"
#include "shrinkpath/path/options.hpp"
#include "shrinkpath/penalty/make_penalty.hpp"

namespace shrinkpath::detail {

/// A model with several linear predictors, as a path sees it: see `KroneckerColumns`. Each
/// predictor has coefficients, as each class has in Friedman, Hastie and Tibshirani (2010).
class KroneckerModel {
  public:
    KroneckerModel(const RowSummary& all, const FamilyTraits& family, const PathOptions& given,
                   bool has_intercept, const ColumnNames& feature_names)
        : columns{all.cols(), all.classes.size()}, options(given) {
        require(!make_bounds(given, all.cols()).any() || !family.compares_predictors,
                given.sign.isZero(0) ? "bounds have" : "sign has", " no meaning in a ",
                family.keyword, " model, whose classes are only compared");
        require_memory(8 * double(columns.count()), "the coefficients of all classes",
                       "use fewer classes or columns");
        repeat_penalty(given, has_intercept, family.compares_predictors);
        auto names = std::make_shared<std::vector<std::string>>();
        for (Index j = 0; j < columns.count(); ++j) {
            const Index feature = columns.feature_of(j);
            names->push_back(columns.is_intercept(j) ? "intercept"
                             : feature_names.names   ? (*feature_names.names)[feature]
                                                     : join(feature));
        }
        name.names = std::move(names);
    }

    KroneckerColumns columns{};
    /// With an entry for each of the `columns` where the caller's had one for each of X.
    PathOptions options;
    ColumnNames name;

  private:
    /// A group is a term in all classes, and is weighted by its features alone, as in glmnet.
    void repeat_penalty(const PathOptions& given, bool has_intercept, bool are_compared) {
        const Index p = columns.n_features;
        const Vector factor =
            given.penalty_factor.size() > 0 ? given.penalty_factor : Vector::Ones(p);
        options.penalty_factor = columns.for_all_predictors(factor, has_intercept ? 0 : infinity);
        // Nothing else settles what is added to an unpenalised coefficient in all classes.
        for (Index j = 0; are_compared && j <= p; ++j) {
            if (options.penalty_factor[j] == 0) options.penalty_factor[j] = infinity;
        }
        if (const Bounds bounds = make_bounds(given, p); bounds.any()) {
            options.bounds.resize(columns.count(), 2);
            options.bounds << bounds.lower.replicate(columns.n_predictors, 1),
                bounds.upper.replicate(columns.n_predictors, 1);
        }
        options.sign = Vector();
        const Labels groups =
            given.groups.size() > 0 ? given.groups : Labels(Labels::LinSpaced(p, 0, p - 1));
        options.groups = columns.for_all_predictors(groups, groups[0]);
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
        for (Index k = 1; k < columns.n_predictors; ++k) {
            for (const Index j : given.unscaled_columns)
                options.unscaled_columns.push_back(columns.of(j, k));
        }
    }
};

}  // namespace shrinkpath::detail
