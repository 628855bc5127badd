#include "calls.hpp"
#include "keywords.hpp"
#include "report/fit.hpp"

namespace siadmm::python {
namespace {

nb::list categorical_to_python(const std::vector<Categorical>& columns) {
  nb::list list;
  for (const auto& [column, levels] : columns)
    list.append(nb::make_tuple(to_python(std::string_view(column)), to_python(levels)));
  return list;
}

/// A row for each alpha of the path.
nb::object stack(const std::vector<Fit>& path, std::vector<double> Fit::*field) {
  const std::size_t width = (path.front().*field).size();
  const auto [array, entries] = new_array(nb::make_tuple(path.size(), width));
  for (std::size_t k = 0; k < path.size(); ++k) {
    if ((path[k].*field).size() != width) throw std::logic_error("the fits of a path differ in size");
    std::ranges::copy(path[k].*field, entries.subspan(k * width).begin());
  }
  return array;
}

nb::dict path_to_python(const FitResult& result) {
  report::OutputTable table = report::path_table(result);
  table.header.insert(table.header.end(), {"relative_gap", "intercept"});
  for (std::size_t k = 0; k < result.path.size(); ++k)
    table.rows[k].insert(table.rows[k].end(), {result.path[k].relative_gap, result.path[k].intercept});
  return to_python(table);
}

/// `of_table` is what the JSON says of how the table was read.
nb::dict finish_fit(FitResult done, const io::Json& of_table, Output& output) {
  const auto result = std::make_shared<const FitResult>(std::move(done));
  const auto json = [=] {  // on a long path of many features, it takes longer than the fit
    io::Json whole = report::fit_json(*result);
    whole.update(of_table, true);
    return whole;
  };
  const FileWriter write = [=](const io::OutputDirectory& out) {
    report::write_fit_files(out, *result, json());
  };
  nb::dict fields;
  fields["failure"] = output.deliver(write);
  if (result->status == Status::interrupted) return fields;
  fields["facts"] = json_to_python({{"status", name_of(result->status)},
                                    {"backend", result->backend},
                                    {"hardware", result->hardware},
                                    {"method", name_of(result->method)},
                                    {"target", result->target},
                                    {"rows", result->rows},
                                    {"alpha_max", result->alpha_max},
                                    {"alpha_1se", io::optional_json(result->alpha_one_std_error)},
                                    {"chosen", result->chosen},
                                    {"fits", result->fits},
                                    {"unconverged", result->unconverged},
                                    {"worst_relative_gap", result->worst_relative_gap},
                                    {"seconds", result->seconds}});
  fields["warnings"] = to_python(result->warnings);
  fields["notes"] = json_to_python(of_table.at("notes"));
  fields["features"] = to_python(result->features);
  fields["categorical"] = categorical_to_python(result->categorical);
  fields["scales"] = to_array(result->scales);
  fields["table"] = to_python(report::coefficients_table(*result));
  fields["path"] = path_to_python(*result);
  fields["path_coefficients"] = stack(result->path, &Fit::coefficients);
  fields["fold_errors"] = stack(result->path, &Fit::fold_errors);
  fields["report"] = Report{[=] { return report::fit_figures(*result); }, json};
  return fields;
}

}  // namespace

nb::dict call_fit_file(Control& control, nb::handle path, nb::handle keywords) {
  const auto name = loaded<std::string>(path);
  const TableOptions reading = table_options_of(keywords);
  const FitOptions options = fit_options_of(keywords);
  Output output(keywords, control, false);
  FitResult result;
  io::Json of_table{{"settings", io::settings_json(reading, name)}};
  control.without_gil([&] {
    const Table table = read_table(name, reading);
    control.post_warnings(table.notes);
    of_table.update({{"dropped_rows", table.dropped_rows.size()}, {"notes", table.notes}});
    result = fit(table, options, output.observer());
  });
  return finish_fit(std::move(result), of_table, output);
}

nb::dict call_fit_arrays(Control& control, nb::handle arrays, nb::handle keywords) {
  const Arrays own{.features = view_of(arrays.attr("cells")),
                   .target = doubles_of(arrays.attr("target")),
                   .weights = doubles_of(arrays.attr("weights")),
                   .groups = counts_of(arrays.attr("groups")),
                   .names = loaded<std::vector<std::string>>(arrays.attr("names")),
                   .target_name = loaded<std::string>(arrays.attr("target_name"))};
  const FitOptions options = fit_options_of(keywords);
  Output output(keywords, control, false);
  FitResult result;
  control.without_gil([&] { result = fit_arrays(own, options, output.observer()); });
  load(arrays.attr("categorical"), result.categorical);
  const io::Json of_table{{"dropped_rows", loaded<std::size_t>(arrays.attr("dropped_rows"))},
                          {"notes", loaded<std::vector<std::string>>(arrays.attr("notes"))}};
  return finish_fit(std::move(result), of_table, output);
}

nb::dict call_read_fit(Control& control, nb::handle path) {
  const auto name = loaded<std::string>(path);
  SavedFit fit;
  control.without_gil([&] { fit = read_fit(name); });
  nb::dict fields;
  fields["target"] = to_python(std::string_view(fit.target));
  fields["features"] = to_python(fit.features);
  fields["coefficients"] = to_array(fit.coefficients);
  fields["intercept"] = fit.intercept;
  fields["categorical"] = categorical_to_python(fit.categorical);
  fields["status"] = name_of(fit.status);
  return fields;
}

nb::dict call_predict_file(Control& control, nb::handle fit, nb::handle path, nb::handle keywords) {
  const SavedFit own = saved_fit_of(fit);
  const auto name = loaded<std::string>(path);
  const TableOptions reading = table_options_of(keywords);
  Predictions predictions;
  control.without_gil([&] { predictions = predict_file(own, name, reading); });
  nb::dict fields;
  fields["values"] = to_array(predictions.values);
  fields["notes"] = to_python(predictions.notes);
  return fields;
}

nb::object call_predict_cells(Control& control, nb::handle fit, nb::handle cells) {
  const SavedFit own = saved_fit_of(fit);
  const MatrixView view = view_of(cells);
  std::vector<double> values;
  control.without_gil([&] { values = predict(own, view); });
  return to_array(values);
}

}  // namespace siadmm::python
