#pragma once

#include "shrinkpath/matrices/block_starts.hpp"
#include "support.hpp"

BOOST_AUTO_TEST_SUITE(sparse)

BOOST_AUTO_TEST_CASE(the_starts_of_blocks_are_kept_while_they_take_a_byte_for_each_entry) {
    constexpr Index rows = 90, cols = 4;
    const auto has_entry = [](Index i, Index j) { return j != 2 && (i + j) % 3 == 0; };
    CompressedVectors lines;
    for (Index j = 0; j < cols; ++j) {
        for (Index i = 0; i < rows; ++i) {
            if (has_entry(i, j)) lines.add(i, 1);
        }
        lines.end_vector();
    }
    const SparseMatrix x(rows, cols, false, lines);
    const BlockStarts starts(x);
    for (const Index row : {31, 50, 0, 90, 31}) {
        const Index* found = starts.at(row);
        BOOST_TEST_REQUIRE(found != nullptr);
        for (Index j = 0; j < cols; ++j) {
            Index above = 0;
            for (Index i = 0; i < row; ++i) above += has_entry(i, j);
            BOOST_TEST(found[j] == lines.start[j] + above);
        }
    }
    BOOST_TEST(starts.at(70) == nullptr);
}

BOOST_AUTO_TEST_SUITE_END()
