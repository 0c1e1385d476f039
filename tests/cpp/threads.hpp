#pragma once

#include "shrinkpath/core/parallel.hpp"
#include "support.hpp"

BOOST_AUTO_TEST_SUITE(threads)

BOOST_AUTO_TEST_CASE(nested_loops_visit_everything_once) {
    Context context(3);
    Matrix visits = Matrix::Zero(17, 5);
    parallel_for(context, 17,
                 [&](Index i) { parallel_for(context, 5, [&](Index j) { ++visits(i, j); }); });
    BOOST_TEST(visits.isOnes(0));
}

BOOST_AUTO_TEST_CASE(the_first_exception_is_rethrown_after_the_join) {
    Context context(3);
    const auto failing = [](Index i) { require(i < 4, "task ", i); };
    BOOST_CHECK_EXCEPTION(
        parallel_for(context, 50, failing), std::invalid_argument,
        [](const std::exception& error) { return std::string(error.what()) == "task 4"; });
    BOOST_TEST(free_threads(context) == 3);
}

BOOST_AUTO_TEST_CASE(the_monitor_runs_on_the_callers_thread_and_stops_small_and_large_work) {
    for (const double operations : {1.0, 1e9}) {
        int calls = 0;
        const auto caller = std::this_thread::get_id();
        const Execution execution{2, [&](const Progress&) {
                                      BOOST_TEST((std::this_thread::get_id() == caller));
                                      return ++calls < 2;
                                  }};
        const auto endless = [](Context& context) {
            parallel_for(context, 2, [&](Index) {
                for (;;) context.checkpoint();
            });
        };
        BOOST_CHECK_THROW(execute(execution, operations, endless), Interrupted);
        BOOST_TEST(calls == 2);
    }
}

BOOST_AUTO_TEST_CASE(helpers_take_part_after_waking_and_after_sleeping) {
    Context context(3);
    for (int round = 0; has_threads && round < 6; ++round) {
        std::this_thread::sleep_for(std::chrono::milliseconds(round % 2 * 5));
        // No task ends until all three have begun.
        std::atomic<int> begun{0}, ended{0};
        parallel_for(context, 3, [&](Index) {
            for (++begun; begun < 3;) std::this_thread::yield();
            ++ended;
        });
        BOOST_TEST(ended == 3);
    }
}

BOOST_AUTO_TEST_CASE(the_monitors_exception_stops_a_helper_that_the_caller_waits_for) {
    if (!has_threads) return;
    const auto caller = std::this_thread::get_id();
    const Execution execution{2, [](const Progress&) -> bool { throw std::range_error("stop"); }};
    const auto only_the_helper_works = [&](Context& context) {
        std::atomic<bool> helped{false};
        parallel_for(context, 2, [&](Index) {
            while (std::this_thread::get_id() == caller && !helped) std::this_thread::yield();
            for (helped = true; std::this_thread::get_id() != caller;) context.checkpoint();
        });
    };
    BOOST_CHECK_THROW(execute(execution, 1e9, only_the_helper_works), std::range_error);
}

BOOST_AUTO_TEST_SUITE_END()
