#pragma once

#include <variant>

namespace siadmm {

template <class... Cases>
struct Overloaded : Cases... {
  using Cases::operator()...;
};

/// Calls the case that takes what the variant holds. An alternative that no case takes fails to compile.
template <class Variant, class... Cases>
decltype(auto) match(const Variant& variant, const Cases&... cases) {
  return std::visit(Overloaded<Cases...>{cases...}, variant);
}

}  // namespace siadmm
