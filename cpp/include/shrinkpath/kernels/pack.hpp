#pragma once

#include "shrinkpath/kernels/registers.hpp"

// Vectors for a compiler without vector extensions, with the operators that the kernels use.
namespace shrinkpath::detail {

/// `Lanes` numbers. A single number stands for the same in each lane.
template <class Value, int Lanes>
struct Pack {
    using Table = Register<Value, Lanes>;
    typename Table::Real raw;

    Pack() = default;
    SHRINKPATH_INLINE Pack(Value value) { Table::fill(raw, value); }

    /// a * b, not yet computed, so that a sum can fuse it. Compilers do not all fuse intrinsics.
    struct Product {
        typename Table::Real a, b;

        SHRINKPATH_INLINE operator Pack() const {
            Pack product;
            product.raw = a;
            Table::multiply(product.raw, b);
            return product;
        }
    };

    SHRINKPATH_INLINE Pack& operator+=(const Pack& b) { return Table::add(raw, b.raw), *this; }
    SHRINKPATH_INLINE Pack& operator-=(const Pack& b) { return Table::subtract(raw, b.raw), *this; }
    SHRINKPATH_INLINE Pack& operator*=(const Pack& b) { return Table::multiply(raw, b.raw), *this; }
    SHRINKPATH_INLINE Pack& operator/=(const Pack& b) { return Table::divide(raw, b.raw), *this; }
    SHRINKPATH_INLINE Pack& operator+=(const Product& p) {
        return Table::add_product(raw, p.a, p.b), *this;
    }
    SHRINKPATH_INLINE Pack& operator-=(const Product& p) {
        return Table::subtract_product(raw, p.a, p.b), *this;
    }

    friend SHRINKPATH_INLINE Pack operator-(const Pack& a) { return Pack(Value(-0.0)) -= a; }
    friend SHRINKPATH_INLINE Pack operator+(const Pack& a, const Pack& b) { return Pack(a) += b; }
    friend SHRINKPATH_INLINE Pack operator-(const Pack& a, const Pack& b) { return Pack(a) -= b; }
    friend SHRINKPATH_INLINE Pack operator/(const Pack& a, const Pack& b) { return Pack(a) /= b; }
    friend SHRINKPATH_INLINE Product operator*(const Pack& a, const Pack& b) {
        return {a.raw, b.raw};
    }

    friend SHRINKPATH_INLINE Pack operator+(const Pack& a, const Product& p) {
        return Pack(a) += p;
    }
    friend SHRINKPATH_INLINE Pack operator-(const Pack& a, const Product& p) {
        return Pack(a) -= p;
    }
    friend SHRINKPATH_INLINE Pack operator+(const Product& p, const Pack& a) { return a + p; }
    friend SHRINKPATH_INLINE Pack operator-(const Product& p, const Pack& a) {
        Pack difference = a;
        Table::subtract_from_product(difference.raw, p.a, p.b);
        return difference;
    }
    // Of two products the first is fused, as Clang does it.
    friend SHRINKPATH_INLINE Pack operator+(const Product& p, const Product& q) {
        return p + q.operator Pack();
    }
    friend SHRINKPATH_INLINE Pack operator-(const Product& p, const Product& q) {
        return p - q.operator Pack();
    }
};

/// The bits of a `Pack`, as an unsigned integer for each lane.
template <class Value, int Lanes>
struct PackBits {
    using Table = Register<Value, Lanes>;
    using Word = typename Table::Word;
    typename Table::Bits raw;

    PackBits() = default;
    SHRINKPATH_INLINE PackBits(Word word) { Table::fill_words(raw, word); }

    SHRINKPATH_INLINE PackBits& operator&=(const PackBits& b) { return *this = *this & b; }
    SHRINKPATH_INLINE PackBits operator~() const { return with<Table::bit_xor>(~Word(0)); }
    SHRINKPATH_INLINE PackBits operator&(const PackBits& b) const {
        return with<Table::bit_and>(b);
    }
    SHRINKPATH_INLINE PackBits operator|(const PackBits& b) const { return with<Table::bit_or>(b); }
    SHRINKPATH_INLINE PackBits operator+(const PackBits& b) const {
        return with<Table::add_words>(b);
    }
    SHRINKPATH_INLINE PackBits operator-(const PackBits& b) const {
        return with<Table::subtract_words>(b);
    }
    SHRINKPATH_INLINE PackBits operator<<(int count) const {
        PackBits shifted = *this;
        return Table::shift_left(shifted.raw, count), shifted;
    }
    SHRINKPATH_INLINE PackBits operator>>(int count) const {
        PackBits shifted = *this;
        return Table::shift_right(shifted.raw, count), shifted;
    }

  private:
    template <auto Operation>
    SHRINKPATH_INLINE PackBits with(const PackBits& b) const {
        PackBits result = *this;
        return Operation(result.raw, b.raw), result;
    }
};

// The functions of simd.hpp that reach inside a vector.

template <class Value, int Lanes>
SHRINKPATH_INLINE void load(Pack<Value, Lanes>& to, const Value* from) {
    Register<Value, Lanes>::load(to.raw, from);
}

template <class Value, int Lanes>
SHRINKPATH_INLINE void store(Value* to, const Pack<Value, Lanes>& from) {
    Register<Value, Lanes>::store(to, from.raw);
}

template <class Value, int Lanes>
SHRINKPATH_INLINE void copy_bits(PackBits<Value, Lanes>& to, const Pack<Value, Lanes>& from) {
    Register<Value, Lanes>::to_bits(to.raw, from.raw);
}

template <class Value, int Lanes>
SHRINKPATH_INLINE void copy_bits(Pack<Value, Lanes>& to, const PackBits<Value, Lanes>& from) {
    Register<Value, Lanes>::from_bits(to.raw, from.raw);
}

template <class Value, int Lanes>
SHRINKPATH_INLINE void take_if_less(Pack<Value, Lanes>& to, const Pack<Value, Lanes>& from,
                                    const Pack<Value, Lanes>& x, const Pack<Value, Lanes>& y) {
    Register<Value, Lanes>::take_if_less(to.raw, from.raw, x.raw, y.raw);
}

template <int Lanes, int Gap, class Value>
SHRINKPATH_INLINE void interleave(Pack<Value, Lanes>& a, Pack<Value, Lanes>& b) {
    Register<Value, Lanes>::template interleave<Gap>(a.raw, b.raw);
}

}  // namespace shrinkpath::detail
