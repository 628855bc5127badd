// The module's functions. Each reads its arguments, works without the GIL, and returns plain Python values.
#pragma once

#include "control.hpp"
#include "report/drawing.hpp"

namespace siadmm::python {

/// What is made of a result only if it is asked for.
struct Report {
  std::function<std::vector<report::Figure>()> figures;
  std::function<io::Json()> json;
};

nb::dict call_instance(Control& control, nb::handle name, nb::handle keywords);
nb::object call_differences(Control& control, std::size_t size, std::size_t order);
nb::dict call_read_problem_file(Control& control, nb::handle path);
nb::dict call_solve(Control& control, nb::handle problem, nb::handle keywords);
/// `problem` is None for a built-in family.
nb::dict call_sweep(Control& control, nb::handle problem, nb::handle keywords);
nb::dict call_compare(Control& control, nb::handle problem, nb::handle keywords);
nb::tuple call_draw_samples(Control& control, nb::handle problem, nb::handle keywords);
nb::tuple call_error_ratio(Control& control, nb::handle errors, nb::handle reference, bool paired);

/// Each label is its text and how a message shows it. `places` has those of the table's `rows` and then of
/// the test table's, and `positive` is one too, or None. Returns their signs, and the positive label if it
/// was guessed.
nb::tuple sign_labels(nb::handle labels, nb::handle places, std::size_t rows, nb::handle positive);

nb::dict call_fit_file(Control& control, nb::handle path, nb::handle keywords);
nb::dict call_fit_arrays(Control& control, nb::handle arrays, nb::handle keywords);
nb::dict call_read_fit(Control& control, nb::handle path);
nb::dict call_predict_file(Control& control, nb::handle fit, nb::handle path, nb::handle keywords);
nb::object call_predict_cells(Control& control, nb::handle fit, nb::handle cells);

}  // namespace siadmm::python
