#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace shrinkpath {

/// Thrown by a call whose monitor asked it to stop.
class Interrupted : public std::runtime_error {
  public:
    Interrupted() : std::runtime_error("the fit was interrupted") {}
};

namespace detail {

template <class... Parts>
std::string join(const Parts&... parts) {
    std::ostringstream text;
    text.imbue(std::locale::classic());
    (text << ... << parts);
    return text.str();
}

template <class... Parts>
[[noreturn]] void fail(const Parts&... parts) {
    throw std::invalid_argument(join(parts...));
}

template <class... Parts>
void require(bool condition, const Parts&... parts) {
    if (!condition) fail(parts...);
}

}  // namespace detail
}  // namespace shrinkpath
