// What a fit's options come to, and which of them have no effect.
#pragma once

#include "fit/input.hpp"

namespace siadmm::fitting {

/// With the method chosen, under the defaults that the options name.
FitOptions resolve(FitOptions options);

/// A warning for each option that was given and made no difference to the result.
std::vector<std::string> warn_of_unused(const FitOptions& request, const Input& input,
                                        const FitResult& result);

}  // namespace siadmm::fitting
