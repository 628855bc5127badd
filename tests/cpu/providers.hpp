// The cpu back end as its own tests open it.
#pragma once

#include <cstdlib>

#include "kernels/cpu/backend.hpp"
#include "tests/conformance/loop_cases.hpp"

namespace siadmm::test {

using kernels::Batch, kernels::Index, kernels::cpu::Layout, kernels::cpu::Shape;

inline constexpr kernels::Provider kReference{"reference", true, kernels::reference::probe,
                                              kernels::reference::open};

/// Holds until the next call.
inline kernels::Provider cpu_with(int threads, std::optional<Shape> shape = {}) {
  static int own_threads = 0;
  static std::optional<Shape> own_shape;
  own_threads = threads;
  own_shape = shape;
  return {"cpu", true, kernels::cpu::probe,
          [](const Batch& batch, const kernels::Placement&) -> std::unique_ptr<kernels::Backend> {
            return std::make_unique<kernels::cpu::VectorBackend>(batch, own_threads, own_shape);
          }};
}

inline void in_each_instruction_set(const std::function<void(const std::string&)>& check) {
  for (const std::string& name : kernels::cpu::instruction_sets()) {
    SCOPED_TRACE(name);
    setenv("SIADMM_ISA", name.c_str(), 1);
    check(name);
  }
  unsetenv("SIADMM_ISA");
}

}  // namespace siadmm::test
