#pragma once

#include <optional>
#include <string_view>

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/core/types.hpp"

namespace shrinkpath {

enum class PenaltyKind {
    lasso,
    elastic_net,
    ridge,
    mcp,
    scad,
    group_lasso,
    group_mcp,
    group_scad,
    sparse_group_lasso
};

namespace detail {

enum class Shape { linear, mcp, scad };

/// What a penalty is made of, and so which options it reads.
struct PenaltyTraits {
    PenaltyKind kind;
    const char* name;
    Shape shape;
    bool grouped, sparse_within, reads_l1_ratio;
    double l1_ratio;
};

constexpr PenaltyTraits penalty_table[] = {
    {PenaltyKind::lasso, "lasso", Shape::linear, false, false, false, 1},
    {PenaltyKind::elastic_net, "elastic_net", Shape::linear, false, false, true, 0.5},
    {PenaltyKind::ridge, "ridge", Shape::linear, false, false, false, 0},
    {PenaltyKind::mcp, "mcp", Shape::mcp, false, false, true, 1},
    {PenaltyKind::scad, "scad", Shape::scad, false, false, true, 1},
    {PenaltyKind::group_lasso, "group_lasso", Shape::linear, true, false, true, 1},
    {PenaltyKind::group_mcp, "group_mcp", Shape::mcp, true, false, true, 1},
    {PenaltyKind::group_scad, "group_scad", Shape::scad, true, false, true, 1},
    {PenaltyKind::sparse_group_lasso, "sparse_group_lasso", Shape::linear, true, true, true, 1},
};

inline const PenaltyTraits& traits_of(PenaltyKind kind) { return penalty_table[int(kind)]; }

}  // namespace detail

inline const char* name_of(PenaltyKind kind) { return detail::traits_of(kind).name; }

inline PenaltyKind penalty_named(std::string_view name) {
    for (const detail::PenaltyTraits& traits : detail::penalty_table) {
        if (name == traits.name) return traits.kind;
    }
    detail::fail("there is no penalty called '", name, "'");
}

/// The penalty and its settings. Empty vectors and unset values take their defaults.
struct PenaltyOptions {
    /// By default the lasso, or the elastic net if `l1_ratio` is set.
    std::optional<PenaltyKind> penalty;
    std::optional<double> l1_ratio, gamma, tau;
    /// Per column, used as given: 0 leaves it unpenalised and infinity excludes it.
    Vector penalty_factor;
    /// A label per column.
    Labels groups;
    /// Per group, in sorted label order; NaN keeps the default, the root of its size.
    Vector group_weights;
    /// Per column, or one value for all: 1 keeps a coefficient at 0 or above, -1 at 0 or below, and
    /// 0 leaves it free.
    Vector sign = {};
    /// A row per column, or one for all: the least and the greatest value of a coefficient, which
    /// may be infinite and must have 0 between them.
    Matrix bounds = {};
};

namespace detail {

/// One of a call's penalties, with its value from a list of `l1_ratio`, if there is one.
struct PenaltyChoice {
    PenaltyKind kind;
    std::optional<double> l1_ratio = std::nullopt;
    /// Its share among `PathOptions::relax`.
    double relax = 0;
    /// K, if the columns are K runs of the same features, and each feature is a group.
    Index n_joint = 1;
};

inline std::vector<PenaltyChoice> each_penalty(const std::vector<PenaltyKind>& kinds,
                                               const std::vector<double>& l1_ratios) {
    std::vector<PenaltyChoice> all;
    for (const PenaltyKind kind : kinds) {
        if (l1_ratios.empty() || !traits_of(kind).reads_l1_ratio) {
            all.push_back({kind});
            continue;
        }
        for (const double ratio : l1_ratios) all.push_back({kind, ratio});
    }
    return all;
}

inline double l1_ratio_of(const PenaltyChoice& choice, const PenaltyOptions& options) {
    const PenaltyTraits& traits = traits_of(choice.kind);
    if (!traits.reads_l1_ratio) return traits.l1_ratio;
    return choice.l1_ratio.value_or(options.l1_ratio.value_or(traits.l1_ratio));
}

inline PenaltyKind chosen_penalty(const PenaltyOptions& options) {
    return options.penalty.value_or(options.l1_ratio ? PenaltyKind::elastic_net
                                                     : PenaltyKind::lasso);
}

inline void check_penalty_factor(const Vector& factor, const std::vector<PenaltyKind>& kinds,
                                 Index p) {
    if (factor.size() == 0) return;
    require(factor.size() == p, "penalty_factor has ", factor.size(), " values but X has ", p,
            " columns");
    require((factor.array() >= 0).all(), "penalty_factor must not be negative or missing");
    const auto penalised = factor.array() > 0 && factor.array() < infinity;
    require(penalised.any(),
            "penalty_factor is 0 or inf for every column, so nothing is "
            "penalised; for an unpenalised fit pass lambdas=[0]");
    for (const PenaltyKind kind : kinds) {
        if (!traits_of(kind).grouped || traits_of(kind).sparse_within) continue;
        require(!(penalised && factor.array() != 1).any(), "under ", name_of(kind),
                " penalty_factor can only be 0, 1 or inf; weigh groups with group_weights");
    }
}

inline void check_bounds(const PenaltyOptions& options, Index p) {
    require(options.sign.size() <= 1 || options.sign.size() == p, "sign has ", options.sign.size(),
            " values but X has ", p, " columns");
    for (const double sign : options.sign)
        require(sign == 0 || std::abs(sign) == 1, "sign must be 1, -1 or 0 (free), not ", sign);
    const Matrix& bounds = options.bounds;
    require(
        bounds.size() == 0 || (bounds.cols() == 2 && (bounds.rows() == 1 || bounds.rows() == p)),
        "bounds must have 2 columns, and one row or one for each of the ", p, " columns of X");
    for (Index j = 0; bounds.size() > 0 && j < bounds.rows(); ++j) {
        require(bounds(j, 0) <= 0 && bounds(j, 1) >= 0,
                "bounds must be (lower, upper) with 0 between them, not (", bounds(j, 0), ", ",
                bounds(j, 1),
                "), since a path starts from 0; for a coefficient of at least c, put ",
                "c times its column in the offset, and bound the rest below by 0");
    }
}

/// Throws unless every option is in range and read by at least one of `kinds`.
inline void check_penalties(const PenaltyOptions& options, const std::vector<PenaltyKind>& kinds,
                            Index p) {
    require(!kinds.empty(), "penalty must name at least one penalty");
    const auto require_read = [&](bool given, const char* option, const char* readers,
                                  bool (*reads)(const PenaltyTraits&)) {
        const bool read = std::any_of(kinds.begin(), kinds.end(),
                                      [&](PenaltyKind kind) { return reads(traits_of(kind)); });
        require(!given || read, option, " has no effect on ",
                kinds.size() == 1 ? name_of(kinds[0]) : "these penalties", "; it is read by ",
                readers);
    };
    const auto grouped = [](const PenaltyTraits& t) { return t.grouped; };
    require_read(options.l1_ratio.has_value(), "l1_ratio", "all but lasso and ridge",
                 [](const PenaltyTraits& t) { return t.reads_l1_ratio; });
    require_read(options.gamma.has_value(), "gamma", "mcp, scad, group_mcp and group_scad",
                 [](const PenaltyTraits& t) { return t.shape != Shape::linear; });
    require_read(options.tau.has_value(), "tau", "sparse_group_lasso",
                 [](const PenaltyTraits& t) { return t.sparse_within; });
    require_read(options.groups.size() > 0, "groups", "the group penalties", grouped);
    require_read(options.group_weights.size() > 0, "group_weights", "the group penalties", grouped);

    const double l1_ratio = options.l1_ratio.value_or(1), tau = options.tau.value_or(1);
    require(l1_ratio >= 0 && l1_ratio <= 1, "l1_ratio must be between 0 and 1, not ", l1_ratio);
    require(tau >= 0 && tau <= 1, "tau must be between 0 and 1, not ", tau);
    for (const PenaltyKind kind : kinds) {
        require(std::count(kinds.begin(), kinds.end(), kind) == 1, "penalty lists ", name_of(kind),
                " twice");
        const Shape shape = traits_of(kind).shape;
        if (!options.gamma || shape == Shape::linear) continue;
        const int least = shape == Shape::mcp ? 1 : 2;
        require(*options.gamma > least && *options.gamma < infinity,
                "gamma must be finite and above ", least, " for ", name_of(kind), ", not ",
                *options.gamma);
    }
    check_penalty_factor(options.penalty_factor, kinds, p);
    check_bounds(options, p);
    require(options.groups.size() == 0 || options.groups.size() == p, "groups has ",
            options.groups.size(), " labels but X has ", p, " columns");
    const auto weights = options.group_weights.array();
    require(!(weights <= 0 || weights == infinity).any(),
            "group_weights must be positive and finite; to leave columns unpenalised or to "
            "exclude them use penalty_factor");
}

}  // namespace detail
}  // namespace shrinkpath
