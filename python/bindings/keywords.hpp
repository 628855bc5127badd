// The library's options, from a dict of keywords. Each is named as the program's flag.
#pragma once

#include "siadmm/siadmm.hpp"
#include "values.hpp"

namespace siadmm::python {

Instance instance_of(nb::handle keywords);
Settings settings_of(nb::handle keywords);
Grid grid_of(nb::handle keywords);
CompareOptions compare_options_of(nb::handle keywords);
FitOptions fit_options_of(nb::handle keywords);
TableOptions table_options_of(nb::handle keywords);
SavedFit saved_fit_of(nb::handle fields);

}  // namespace siadmm::python
