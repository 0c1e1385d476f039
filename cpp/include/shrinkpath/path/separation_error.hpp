#pragma once

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/families/family.hpp"
#include "shrinkpath/matrices/features.hpp"

namespace shrinkpath::detail {

/// Unpenalised columns separate the data, so that no finite fit exists.
struct SeparationError : std::invalid_argument {
    SeparationError(const std::string& message, Indices its_columns)
        : std::invalid_argument(message), columns(std::move(its_columns)) {}

    Indices columns;
};

/// `where` says in which rows, if not in all.
[[noreturn]] inline void refuse_separation(const Indices& columns, const ColumnNames& name,
                                           const FamilyTraits& family, const std::string& where) {
    throw SeparationError(
        join("the unpenalised column(s) ", name(columns), " separate ", family.separated_groups,
             where,
             ", so no finite fit exists; give them a positive penalty_factor or remove them"),
        columns);
}

}  // namespace shrinkpath::detail
