#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <exception>
#include <thread>

// Letting go of Python's lock and taking it back, also in a daemon thread while Python exits.
namespace shrinkpath::bindings {

namespace py = pybind11;

/// Python before 3.14 ends a daemon thread that wants the lock during exit by unwinding its stack,
/// which aborts the process at the first `noexcept`. Here the thread sleeps instead, as in 3.14.
template <class Call>
auto parked_at_exit(const Call& call) {
    try {
        return call();
    } catch (...) {
        // That unwinding is no C++ exception.
        while (!std::current_exception()) std::this_thread::sleep_for(std::chrono::hours(1));
        throw;
    }
}

/// Runs `work`, which touches no Python object, without the lock.
template <class Work>
auto released(const Work& work) {
    const struct Release {
        PyThreadState* state = PyEval_SaveThread();
        ~Release() {
            parked_at_exit([this] { PyEval_RestoreThread(state); });
        }
    } release;
    return work();
}

/// Runs `work` with the lock, from within `released`.
template <class Work>
auto acquired(const Work& work) {
    const struct Acquire {
        PyGILState_STATE state = parked_at_exit(PyGILState_Ensure);
        ~Acquire() { PyGILState_Release(state); }
    } acquire;
    return work();
}

/// Python code lets go of the lock now and then, so it too may meet the exit.
template <class... Arguments>
py::object call_python(py::handle function, Arguments&&... arguments) {
    const py::tuple packed = py::make_tuple(std::forward<Arguments>(arguments)...);
    PyObject* result =
        parked_at_exit([&] { return PyObject_CallObject(function.ptr(), packed.ptr()); });
    if (!result) throw py::error_already_set();
    return py::reinterpret_steal<py::object>(result);
}

}  // namespace shrinkpath::bindings
