// The package's Problem and the library's, each from the other.
#pragma once

#include "control.hpp"

namespace siadmm::python {

/// Its callbacks borrow the Python functions and the control, which must outlive it.
Problem problem_of(nb::handle problem, const Control& control);

/// Nested dicts, each with the `kind` of its class.
nb::dict problem_to_python(Problem problem);

}  // namespace siadmm::python
