// Numbers, text, arrays and tables, from Python and to it. The package has checked and converted what comes
// in.
#pragma once

#include <nanobind/nanobind.h>

#include <map>
#include <span>

#include "report/output_table.hpp"
#include "siadmm/error.hpp"

namespace siadmm::python {

namespace nb = nanobind;

/// A C-ordered float64 array, seen in place. It lasts as long as the array does.
std::span<const double> doubles_of(nb::handle array);
/// The same of a uint64 array.
std::span<const std::uint64_t> counts_of(nb::handle array);
/// A `Cells` of the package, seen in place.
MatrixView view_of(nb::handle cells);

template <class Number>
requires std::is_arithmetic_v<Number>
void load(nb::handle value, Number& field) { field = nb::cast<Number>(value); }

/// From a str, or from the bytes of a path.
void load(nb::handle value, std::string& field);
/// From a list, or an array.
void load(nb::handle value, std::vector<double>& field);
/// From a number, a diagonal, a C-ordered array, or compressed rows.
void load(nb::handle value, Matrix& field);
void load(nb::handle value, std::map<std::string, double>& field);
void load(nb::handle value, std::map<std::string, std::string>& field);
void load(nb::handle value, Labels& field);
void load(nb::handle value, Categorical& field);

template <class Enum>
requires std::is_enum_v<Enum>
void load(nb::handle value, Enum& field) {
  const std::string name = nb::cast<const char*>(value);
  const std::optional<Enum> found = enumerator_named<Enum>(name);
  if (!found) throw InvalidInput(name + " is not one of the choices");
  field = *found;
}

template <class Item>
void load(nb::handle value, std::vector<Item>& field) {
  field.clear();
  for (const nb::handle item : value) load(item, field.emplace_back());
}

template <class Value>
void load(nb::handle value, std::optional<Value>& field) {
  load(value, field.emplace());
}

template <class Value>
Value loaded(nb::handle value) {
  Value field{};
  load(value, field);
  return field;
}

/// Fills fields from a dict. One that is absent or None keeps its default.
struct Fields {
  nb::handle dict;

  /// Not valid if it is absent or None.
  nb::handle find(const char* key) const {
    const nb::handle value = PyDict_GetItemString(dict.ptr(), key);
    return value.is_valid() && !value.is_none() ? value : nb::handle();
  }

  template <class Field>
  const Fields& operator()(const char* key, Field& field) const {
    if (const nb::handle value = find(key); value.is_valid()) load(value, field);
    return *this;
  }
};

/// Bytes that are not UTF-8, as in a path, are replaced.
nb::str to_python(std::string_view text);
nb::list to_python(const std::vector<std::string>& texts);
/// Unlike in a file, a number that is not finite stays what it is.
nb::object json_to_python(const io::Json& json);
/// A dict of columns: a list for text, int64 for counts without a blank, and otherwise float64.
nb::dict to_python(const report::OutputTable& table);
/// A number, a vector for a diagonal, an array, or the dict of a `CompressedRows`.
nb::object to_python(const Matrix& matrix);

/// A float64 array that NumPy owns, and its entries to fill in.
std::pair<nb::object, std::span<double>> new_array(const nb::tuple& shape);
nb::object to_array(std::span<const double> values);
nb::object to_array(std::span<const double> values, std::size_t rows, std::size_t cols);

}  // namespace siadmm::python
