#include "values.hpp"

#include <nanobind/ndarray.h>

#include <algorithm>

namespace siadmm::python {
namespace {

/// Never converts: a converted copy would be gone before the span is used.
template <class Number>
std::span<Number> entries_of(nb::handle array) {
  const auto view = nb::cast<nb::ndarray<Number, nb::c_contig, nb::device::cpu>>(array, false);
  return {view.data(), view.size()};
}

MatrixView::Indices indices_of(nb::handle array) {
  if (nb::cast<int>(array.attr("itemsize")) == sizeof(std::int32_t))
    return entries_of<const std::int32_t>(array);
  return entries_of<const std::int64_t>(array);
}

std::vector<std::size_t> to_sizes(const MatrixView::Indices& indices) {
  return std::visit([](auto own) { return std::vector<std::size_t>(own.begin(), own.end()); }, indices);
}

nb::object empty_array(const nb::tuple& shape, const char* type) {
  return nb::module_::import_("numpy").attr("empty")(shape, type);
}

nb::object to_index_array(const std::vector<std::size_t>& indices) {
  nb::object array = empty_array(nb::make_tuple(indices.size()), "int64");
  std::ranges::copy(indices, entries_of<std::int64_t>(array).begin());
  return array;
}

nb::object column_of(const report::OutputTable& table, std::size_t column) {
  std::vector<std::size_t> counts;
  std::vector<double> numbers;
  std::vector<std::string> texts;
  for (const std::vector<report::Cell>& row : table.rows) {
    const report::Cell& cell = row.at(column);
    const auto* count = std::get_if<std::uint64_t>(&cell);
    const auto* number = std::get_if<double>(&cell);
    if (count != nullptr) counts.push_back(*count);
    numbers.push_back(number != nullptr ? *number : count != nullptr ? static_cast<double>(*count) : NAN);
    if (const auto* text = std::get_if<std::string>(&cell)) {
      texts.resize(table.rows.size());
      texts[numbers.size() - 1] = *text;
    }
  }
  if (!texts.empty()) return to_python(texts);
  return counts.size() == numbers.size() ? to_index_array(counts) : to_array(numbers);
}

template <class Value>
void load_map(nb::handle value, std::map<std::string, Value>& field) {
  for (const auto [key, item] : nb::cast<nb::dict>(value)) load(item, field[loaded<std::string>(key)]);
}

}  // namespace

std::span<const double> doubles_of(nb::handle array) { return entries_of<const double>(array); }

std::span<const std::uint64_t> counts_of(nb::handle array) { return entries_of<const std::uint64_t>(array); }

MatrixView view_of(nb::handle cells) {
  MatrixView view{.rows = loaded<std::size_t>(cells.attr("rows")),
                  .cols = loaded<std::size_t>(cells.attr("cols")),
                  .values = doubles_of(cells.attr("values")),
                  .by_columns = loaded<bool>(cells.attr("by_columns"))};
  if (cells.attr("starts").is_none()) return view;
  view.starts = indices_of(cells.attr("starts"));
  view.indices = indices_of(cells.attr("indices"));
  return view;
}

void load(nb::handle value, std::string& field) {
  const auto bytes = nb::isinstance<nb::bytes>(value) ? nb::borrow<nb::bytes>(value)
                                                      : nb::cast<nb::bytes>(value.attr("encode")());
  field.assign(bytes.c_str(), bytes.size());
}

void load(nb::handle value, std::vector<double>& field) {
  if (nb::isinstance<nb::list>(value)) return load<double>(value, field);
  const std::span<const double> entries = doubles_of(value);
  field.assign(entries.begin(), entries.end());
}

void load(nb::handle value, Matrix& field) {
  if (nb::isinstance<nb::float_>(value)) {
    field = loaded<double>(value);
    return;
  }
  const auto shape = loaded<std::vector<std::size_t>>(value.attr("shape"));
  if (nb::hasattr(value, "indptr")) {
    field = Matrix::sparse(shape.at(0), shape.at(1), to_sizes(indices_of(value.attr("indptr"))),
                           to_sizes(indices_of(value.attr("indices"))),
                           loaded<std::vector<double>>(value.attr("data")));
  } else if (shape.size() == 1) {
    field = Matrix::diagonal(loaded<std::vector<double>>(value));
  } else {
    field = Matrix::dense(shape.at(0), shape.at(1), loaded<std::vector<double>>(value));
  }
}

void load(nb::handle value, std::map<std::string, double>& field) { load_map(value, field); }

void load(nb::handle value, std::map<std::string, std::string>& field) { load_map(value, field); }

void load(nb::handle value, Labels& field) {
  for (const auto [key, item] : nb::cast<nb::dict>(value)) {
    auto& label = field.emplace_back(loaded<std::string>(key), 0.0).second;
    if (nb::isinstance<nb::float_>(item)) {
      label = loaded<double>(item);
    } else if (nb::isinstance<nb::int_>(item)) {
      label = loaded<std::uint64_t>(item);
    } else {
      label = loaded<std::string>(item);
    }
  }
}

void load(nb::handle value, Categorical& field) {
  load(value[0], field.column);
  load(value[1], field.levels);
}

nb::str to_python(std::string_view text) {
  PyObject* decoded = PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace");
  if (decoded == nullptr) throw nb::python_error();
  return nb::steal<nb::str>(decoded);
}

nb::list to_python(const std::vector<std::string>& texts) {
  nb::list list;
  for (const std::string& text : texts) list.append(to_python(std::string_view(text)));
  return list;
}

nb::object json_to_python(const io::Json& json) {
  if (json.is_object()) {
    nb::dict dict;
    for (const auto& [key, value] : json.get_ref<const io::Json::object_t&>())
      dict[to_python(std::string_view(key))] = json_to_python(value);
    return dict;
  }
  if (json.is_array()) {
    nb::list list;
    for (const io::Json& item : json) list.append(json_to_python(item));
    return list;
  }
  if (json.is_string()) return to_python(std::string_view(json.get_ref<const std::string&>()));
  if (json.is_boolean()) return nb::bool_(json.get<bool>());
  if (json.is_number_unsigned()) return nb::int_(json.get<std::uint64_t>());
  if (json.is_number_integer()) return nb::int_(json.get<std::int64_t>());
  if (json.is_number_float()) return nb::float_(json.get<double>());
  return nb::none();
}

nb::dict to_python(const report::OutputTable& table) {
  nb::dict columns;
  for (std::size_t c = 0; c < table.header.size(); ++c)
    columns[to_python(std::string_view(table.header[c]))] = column_of(table, c);
  return columns;
}

nb::object to_python(const Matrix& matrix) {
  switch (matrix.form) {
    case Matrix::Form::scalar:
      return nb::float_(matrix.values.at(0));
    case Matrix::Form::diagonal:
      return to_array(matrix.values);
    case Matrix::Form::dense:
      return to_array(matrix.values, matrix.rows, matrix.cols);
    case Matrix::Form::sparse:
      break;
  }
  nb::dict rows;
  rows["kind"] = "CompressedRows";
  rows["shape"] = nb::make_tuple(matrix.rows, matrix.cols);
  rows["indptr"] = to_index_array(matrix.row_starts);
  rows["indices"] = to_index_array(matrix.columns);
  rows["data"] = to_array(matrix.values);
  return rows;
}

std::pair<nb::object, std::span<double>> new_array(const nb::tuple& shape) {
  const nb::object array = empty_array(shape, "float64");
  return {array, entries_of<double>(array)};
}

nb::object to_array(std::span<const double> values) {
  const auto [array, entries] = new_array(nb::make_tuple(values.size()));
  std::ranges::copy(values, entries.begin());
  return array;
}

nb::object to_array(std::span<const double> values, std::size_t rows, std::size_t cols) {
  if (values.size() != rows * cols) throw std::logic_error("a matrix does not have its own shape");
  const auto [array, entries] = new_array(nb::make_tuple(rows, cols));
  std::ranges::copy(values, entries.begin());
  return array;
}

}  // namespace siadmm::python
