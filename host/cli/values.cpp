#include "cli/values.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <limits>
#include <numeric>

#include "cli/terminal.hpp"
#include "siadmm/error.hpp"
#include "siadmm/table.hpp"

namespace siadmm::cli {
namespace {

template <class Number>
bool parse_whole_text(std::string_view text, Number& number) {
  if (text.starts_with('+')) text.remove_prefix(1);
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size();
}

std::vector<Argument> split_at(const Argument& argument, char separator) {
  std::vector<Argument> items{{argument.flag, ""}};
  for (const char c : argument.text) {
    if (c == separator) items.push_back({argument.flag, ""});
    if (c != separator && (c != ' ' || !items.back().text.empty())) items.back().text += c;
  }
  return items;
}

constexpr std::uint64_t kMostValues = 10'000;  // of a range

std::vector<double> log_spaced(const Argument& range) {
  constexpr const char* kRule = "FROM:TO:COUNT, with positive ends and a count from 2 to 10,000";
  const std::vector<Argument> parts = split_at(range, ':');
  if (parts.size() != 3) refuse(range, kRule);
  const double from = to_real(parts[0]);
  const double to = to_real(parts[1]);
  const std::uint64_t count = to_count(parts[2]);
  if (!(from > 0 && to > 0 && std::isfinite(from + to)) || count < 2 || count > kMostValues)
    refuse(range, kRule);
  std::vector<double> values;
  for (std::uint64_t k = 0; k < count; ++k) {
    const double value = from * std::pow(to / from, static_cast<double>(k) / static_cast<double>(count - 1));
    values.push_back(to_real({range.flag, fmt::format("{:.12g}", value)}));  // 0.1, not 0.10000000000000002
  }
  return values;
}

bool is_range(const Argument& item) { return item.text.find(':') != std::string::npos; }

}  // namespace

void refuse(const Argument& argument, const std::string& rule) {
  throw InvalidInput(
      fmt::format("{} {}: must be {}", argument.flag, argument.text.empty() ? "\"\"" : argument.text, rule));
}

double to_real(const Argument& argument) {
  double value = 0;
  if (!parse_whole_text(argument.text, value) || std::isnan(value)) refuse(argument, "a number");
  return value;
}

std::uint64_t to_count(const Argument& argument) {
  if (std::uint64_t count = 0; parse_whole_text(argument.text, count)) return count;
  double value = 0;
  if (!parse_whole_text(argument.text, value) || !(value >= 0 && value < 0x1p64) ||
      value != std::floor(value)) {
    refuse(argument, "a whole number, not negative, that fits in 64 bits");
  }
  return static_cast<std::uint64_t>(value);
}

int to_small_count(const Argument& argument) {
  const std::uint64_t count = to_count(argument);
  if (count > std::numeric_limits<int>::max()) refuse(argument, "a whole number that fits in 31 bits");
  return static_cast<int>(count);
}

std::vector<Argument> to_items(const Argument& argument) { return split_at(argument, ','); }

std::vector<double> to_reals(const Argument& argument) {
  std::vector<double> values;
  for (const Argument& item : to_items(argument)) {
    for (const double value : is_range(item) ? log_spaced(item) : std::vector{to_real(item)})
      values.push_back(value);
  }
  return without_repeats(values);
}

std::vector<std::uint64_t> to_counts(const Argument& argument) {
  std::vector<std::uint64_t> counts;
  for (const Argument& item : to_items(argument)) {
    if (!is_range(item)) {
      counts.push_back(to_count(item));
      continue;
    }
    for (const double value : log_spaced(item))
      counts.push_back(to_count({item.flag, fmt::format("{}", std::round(value))}));
  }
  return without_repeats(counts);
}

std::vector<std::uint64_t> to_run_of_counts(const Argument& argument) {
  const std::vector<Argument> ends = split_at(argument, ':');
  const std::uint64_t from = to_count(ends.front());
  const std::uint64_t to = to_count(ends.back());
  if (to < from || to - from >= kMostValues)
    refuse(argument, "FROM:TO, rising through at most 10,000 values");
  std::vector<std::uint64_t> counts(to - from + 1);
  std::iota(counts.begin(), counts.end(), from);
  return counts;
}

Matrix to_point(const Argument& argument, const TableOptions& reading) {
  if (argument.text.empty()) refuse(argument, "a number or a file");
  const std::vector<Argument> items = to_items(argument);
  std::vector<double> numbers;
  for (double number = 0;
       numbers.size() < items.size() && parse_whole_text(items[numbers.size()].text, number);)
    numbers.push_back(number);
  if (numbers.size() == items.size())
    return numbers.size() == 1 ? Matrix(numbers[0]) : Matrix::diagonal(numbers);
  try {
    MatrixFile file = read_matrix(argument.text, reading);
    tell("note", file.notes);
    return std::move(file.matrix);
  } catch (const InvalidInput& error) {
    throw InvalidInput(argument.flag + ": " + error.what());
  }
}

}  // namespace siadmm::cli
