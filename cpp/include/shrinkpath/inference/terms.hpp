#pragma once

#include <map>

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// The sorted `all` less the sorted `some`.
inline Indices without(const Indices& all, const Indices& some) {
    Indices rest;
    std::set_difference(all.begin(), all.end(), some.begin(), some.end(), std::back_inserter(rest));
    return rest;
}

/// Which columns make one term. Without labels, each is a term of its own.
struct Terms {
    Labels labels;
    /// The labels of the terms whose columns are the dummies of one factor.
    Indices factors;

    void check(Index p) const {
        require(labels.size() == 0 || labels.size() == p, "terms has ", labels.size(),
                " labels, but X has ", p, " columns");
    }

    Index of(Index column) const { return labels.size() > 0 ? Index(labels[column]) : column; }

    bool is_factor(Index term) const {
        return std::find(factors.begin(), factors.end(), term) != factors.end();
    }

    std::map<Index, Indices> group(const Indices& columns) const {
        std::map<Index, Indices> by_term;
        for (const Index j : columns) by_term[of(j)].push_back(j);
        return by_term;
    }
};

}  // namespace shrinkpath::detail
