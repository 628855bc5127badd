// The library's options, from a dict of keywords. Each is named as the program's flag.
#pragma once

#include "options/settings.hpp"
#include "siadmm/siadmm.hpp"
#include "values.hpp"

namespace siadmm::python {

/// A dict for each row of the table of settings, from which the package makes its keywords.
nb::object describe_settings();

Instance instance_of(nb::handle keywords);
/// The settings that the command takes. A sweep's axes are left to grid_of().
Settings settings_of(nb::handle keywords, options::Commands command);
Grid grid_of(nb::handle keywords);
CompareOptions compare_options_of(nb::handle keywords);
FitOptions fit_options_of(nb::handle keywords);
TableOptions table_options_of(nb::handle keywords);
SavedFit saved_fit_of(nb::handle fields);

}  // namespace siadmm::python
