#pragma once

// A result names its fields for the language bindings, which then need no line for any of them.
// The list adds one member function and no data, so the result stays a plain aggregate.
namespace shrinkpath::detail {

template <class Base>
struct Inherited {
    Base& part;
};

/// In a list of fields, it stands for all those of a base class.
template <class Base>
Inherited<Base> inherited(Base* result) {
    return {*result};
}

}  // namespace shrinkpath::detail

/// `visit` gets the text of the list, and then each field.
#define SHRINKPATH_FIELDS(...)              \
    template <class Visit>                  \
    void visit_fields(const Visit& visit) { \
        visit(#__VA_ARGS__, __VA_ARGS__);   \
    }
