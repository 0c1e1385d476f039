#pragma once

#include <filesystem>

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

BOOST_AUTO_TEST_CASE(tasks_share_the_threads_that_they_leave_free) {
    Context context(8);
    Matrix visits = Matrix::Zero(3, 40);
    std::atomic<Index> threads{0};
    parallel_for_nested(context, 3, 1e12, [&](Index i, Context& own) {
        threads += free_threads(own);
        for (int round = 0; round < 50; ++round)
            parallel_for(own, 2 + round % 39, [&](Index j) { visits(i, j) += round == 38; });
    });
    BOOST_TEST((visits.isOnes(0) && threads == 9));
}

#if defined(_OPENMP)
BOOST_AUTO_TEST_CASE(a_long_loop_is_an_openmp_region_that_can_be_stopped) {
    Context context(2);
    std::atomic<int> inside{0};
    for (const double operations : {1e3, 1e12})
        parallel_for(context, 4, operations, [&](Index) { inside += omp_in_parallel(); });
    BOOST_TEST(inside == 4);
    const auto endless = [](Context& own) {
        parallel_for(own, 2, 1e12, [&](Index) {
            for (;;) own.checkpoint();
        });
    };
    BOOST_CHECK_THROW(execute({2, [](const Progress&) { return false; }}, 1e12, endless),
                      Interrupted);
}

BOOST_AUTO_TEST_CASE(a_call_in_the_callers_own_region_takes_one_thread) {
    std::atomic<int> threads{0};
#pragma omp parallel num_threads(2)
    threads += execute({4, {}}, 1e12, [](Context& context) { return context.threads(); });
    BOOST_TEST(threads == 2);
}
#endif

BOOST_AUTO_TEST_CASE(the_tightest_limit_of_a_control_group_and_its_parents_holds) {
    namespace fs = std::filesystem;
    const fs::path root = fs::temp_directory_path() / join("cgroups-", std::random_device()());
    const auto limits_of = [&](std::vector<std::pair<const char*, const char*>> files) {
        for (const auto& [name, text] : files) {
            fs::create_directories((root / name).parent_path());
            std::ofstream(root / name) << text << '\n';
        }
        const CgroupLimits limits = read_cgroup_limits(root.string());
        fs::remove_all(root);
        return std::make_pair(limits.bytes, limits.cpus);
    };
    BOOST_TEST((limits_of({{"proc/self/cgroup", "0::/slurm/job/step"},
                           {"sys/fs/cgroup/slurm/job/step/memory.max", "max"},
                           {"sys/fs/cgroup/slurm/job/step/cpu.max", "250000 100000"},
                           {"sys/fs/cgroup/slurm/job/memory.max", "4000000000"},
                           {"sys/fs/cgroup/slurm/job/cpu.max", "max 100000"},
                           {"sys/fs/cgroup/slurm/other/memory.max", "1000"}}) ==
                std::make_pair(4e9, 2.5)));
    BOOST_TEST((limits_of({{"proc/self/cgroup", "4:memory:/docker/a\n3:cpu,cpuacct:/"},
                           {"sys/fs/cgroup/memory/memory.limit_in_bytes", "2000000000"},
                           {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "150000"},
                           {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "50000"}}) ==
                std::make_pair(2e9, 3.0)));
    BOOST_TEST((limits_of({}) == std::make_pair(infinity, infinity)));
}

BOOST_AUTO_TEST_SUITE_END()
