#pragma once

#include <memory>

#include "shrinkpath/folds/folds.hpp"
#include "shrinkpath/penalty/norm_penalty.hpp"
#include "shrinkpath/penalty/sparse_group.hpp"

namespace shrinkpath::detail {

/// What both `bounds` and `sign` allow, for p columns and the intercept.
inline Bounds make_bounds(const PenaltyOptions& options, Index p) {
    if (options.sign.isZero(0) && options.bounds.array().isInf().all()) return {};
    Bounds bounds{Vector::Constant(p + 1, -infinity), Vector::Constant(p + 1, infinity)};
    for (Index j = 0; j < p; ++j) {
        if (options.bounds.size() > 0) {
            bounds.lower[j] = options.bounds(j % options.bounds.rows(), 0);
            bounds.upper[j] = options.bounds(j % options.bounds.rows(), 1);
        }
        const double sign = options.sign.size() > 0 ? options.sign[j % options.sign.size()] : 0;
        if (sign != 0) (sign > 0 ? bounds.lower : bounds.upper)[j] = 0;
    }
    return bounds;
}

inline Blocks make_blocks(const PenaltyOptions& options, bool grouped, Index p, Index n_joint = 1) {
    Blocks blocks;
    blocks.block_of.assign(p + 1, -1);
    blocks.factor = Vector::Ones(p + 1);
    if (options.penalty_factor.size() > 0) blocks.factor.head(p) = options.penalty_factor;
    blocks.factor[p] = 0;
    blocks.bounds = make_bounds(options, p);
    Indices copies(n_joint);
    for (Index j = 0, run = p / n_joint; j <= p; ++j) {
        const double factor = blocks.factor[j];
        if (factor == 0) blocks.add(&j, 1, factor);
        if (factor == 0 || grouped || factor == infinity || j >= run) continue;
        for (Index k = 0; k < n_joint; ++k) copies[k] = j + k * run;
        blocks.add(copies.data(), n_joint, factor);
    }
    if (!grouped) return blocks;

    const CodedLabels coded =
        code_labels(options.groups.size() > 0 ? options.groups : Labels::LinSpaced(p, 0, p - 1));
    const Buckets groups(coded.codes, count_of(coded.labels));
    const Vector& weights = options.group_weights;
    require(weights.size() == 0 || weights.size() == groups.count(), "group_weights has ",
            weights.size(), " values but there are ", groups.count(), " groups");
    for (Index g = 0; g < groups.count(); ++g) {
        Indices members;
        for (Index at = groups.start[g]; at < groups.start[g + 1]; ++at) {
            const Index j = groups.items[at];
            if (blocks.factor[j] > 0 && blocks.factor[j] < infinity) members.push_back(j);
        }
        if (members.empty()) continue;
        const bool given = weights.size() > 0 && !std::isnan(weights[g]);
        blocks.add(members.data(), count_of(members),
                   given ? weights[g] : std::sqrt(double(members.size())));
    }
    return blocks;
}

/// MCP and SCAD are bounded, so a single level without events would end their path. In a family
/// that can separate they get a small ridge part, unless the caller has shaped them.
inline std::vector<PenaltyChoice> with_default_ridge(std::vector<PenaltyChoice> choices,
                                                     const PenaltyOptions& options,
                                                     bool can_separate) {
    constexpr double l1_ratio_against_separation = 0.95;
    if (!can_separate || options.l1_ratio || options.gamma) return choices;
    for (PenaltyChoice& choice : choices) {
        if (!choice.l1_ratio && traits_of(choice.kind).shape != Shape::linear)
            choice.l1_ratio = l1_ratio_against_separation;
    }
    return choices;
}

/// The chosen penalty on p columns, from options that `check_penalties` has passed.
inline std::shared_ptr<const Penalty> make_penalty(PenaltyChoice choice,
                                                   const PenaltyOptions& options, Index p) {
    // As in the papers of Zhang (2010), Fan and Li (2001), and in oem.
    constexpr double usual_gamma_of_mcp = 3, usual_gamma_of_scad = 3.7, usual_tau = 0.5;
    const PenaltyTraits& traits = traits_of(choice.kind);
    const double l1_ratio = l1_ratio_of(choice, options);
    Blocks blocks = make_blocks(options, traits.grouped, p, choice.n_joint);
    if (traits.sparse_within) {
        return std::make_shared<SparseGroupPenalty>(std::move(blocks), l1_ratio,
                                                    options.tau.value_or(usual_tau));
    }
    const double gamma = options.gamma.value_or(traits.shape == Shape::mcp ? usual_gamma_of_mcp
                                                                           : usual_gamma_of_scad);
    return std::make_shared<NormPenalty>(std::move(blocks), l1_ratio, traits.shape, gamma);
}

}  // namespace shrinkpath::detail
