#pragma once

#include <condition_variable>
#include <future>

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/path/record.hpp"

namespace shrinkpath::detail {

/// The path on all the data, as a search for lambda sees it.
///
/// A single path has little work for a second thread, so it runs beside the folds. They wait until
/// it has passed the points that they need, and are told of no later ones. So the result does not
/// depend on which is faster.
class PathAhead {
  public:
    /// `work` looks at `is_abandoned` between its passes.
    void start(Context& context, const std::function<void(Context&)>& work) {
        if (!has_threads || context.threads() == 1) return work(context);
        is_at_work_ = true;
        context.release_threads(-1);
        try {
            running_ = std::async(std::launch::async, [this, &context, work] {
                unpin_this_thread();
                Context own(context, context.threads());
                std::exception_ptr error;
                try {
                    work(own);
                } catch (...) {
                    error = std::current_exception();
                }
                end(context);
                return error;
            });
            context.note("a path beside the folds");
        } catch (const std::system_error&) {
            end(context);
            work(context);
        }
    }

    ~PathAhead() { is_abandoned_ = true; }

    /// If so, only its own thread may touch the path.
    bool is_running() const { return running_.valid(); }
    bool is_abandoned() const { return is_abandoned_; }

    void publish(const PathRecord& record, Index length) {
        const std::lock_guard<std::mutex> lock(guard_);
        for (Index l = count_of(deviances_); l < std::min(length, count_of(record.points)); ++l)
            deviances_.push_back(record.points[l].deviance);
        if (count_of(deviances_) >= wanted_) news_.notify_one();
    }

    /// The deviances of its first `count` points, or of all if it ends before.
    Vector await(Index count, Context& context) {
        std::unique_lock<std::mutex> lock(guard_);
        wanted_ = count;
        const auto is_there = [&] { return !is_at_work_ || count_of(deviances_) >= count; };
        context.release_threads(1);
        while (!news_.wait_for(lock, Team::idle_period, is_there)) context.report_if_due();
        context.release_threads(-1);
        wanted_ = std::numeric_limits<Index>::max();
        if (!is_at_work_ && is_running()) {
            if (const std::exception_ptr error = running_.get()) std::rethrow_exception(error);
        }
        return Eigen::Map<const Vector>(deviances_.data(), std::min(count, count_of(deviances_)));
    }

  private:
    void end(Context& context) {
        context.release_threads(1);
        const std::lock_guard<std::mutex> lock(guard_);
        is_at_work_ = false;
        news_.notify_one();
    }

    std::mutex guard_;
    std::condition_variable news_;
    std::vector<double> deviances_;
    Index wanted_ = std::numeric_limits<Index>::max();
    bool is_at_work_ = false;
    std::atomic<bool> is_abandoned_{false};
    /// The last member, since its destructor waits for the thread.
    std::future<std::exception_ptr> running_;
};

}  // namespace shrinkpath::detail
