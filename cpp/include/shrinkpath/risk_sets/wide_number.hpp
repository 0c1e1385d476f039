#pragma once

#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// part * e^(256 scale), for sums of exponentials that span more than a double does.
struct WideNumber {
    double part = 0, scale = 0;

    static WideNumber exp(double x) {
        const double scale = std::round(x / step);
        return {std::exp(std::clamp(x - step * scale, -step, step)), scale};
    }

    WideNumber& operator+=(WideNumber other) {
        if (part == 0 || (other.part != 0 && other.scale > scale)) std::swap(*this, other);
        if (other.part != 0) part += other.part * power(other.scale - scale);
        return *this;
    }

    friend WideNumber operator*(WideNumber a, double factor) { return {a.part * factor, a.scale}; }
    friend WideNumber inverse_of(WideNumber a) { return {1 / a.part, -a.scale}; }
    friend double log_of(WideNumber a) { return std::log(a.part) + step * a.scale; }

    /// For a product that fits a double.
    friend double product_of(WideNumber a, WideNumber b) {
        return a.part == 0 || b.part == 0 ? 0 : a.part * b.part * power(a.scale + b.scale);
    }

  private:
    static constexpr double step = 256;
    static double power(double scale) { return scale == 0 ? 1 : std::exp(step * scale); }
};

inline double inverse_of(double a) { return 1 / a; }
inline double log_of(double a) { return std::log(a); }
inline double product_of(double a, double b) { return a * b; }

}  // namespace shrinkpath::detail
