// Some instruction sets have never run before their user's, and a compiler may get any of them wrong.
#pragma once

#include <string>

namespace siadmm::kernels::cpu {

/// Runs a small loop of every kind and shape, and the vectorised phases, in the selected instruction set,
/// which has this name. Throws unless the reference back end agrees. A process remembers what has passed.
void check_first_use(const std::string& instruction_set, bool single_precision);

}  // namespace siadmm::kernels::cpu
