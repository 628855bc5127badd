// How a message names a setting: as a flag of the program, or as a keyword of the Python package.
#pragma once

#include <algorithm>
#include <charconv>
#include <string>
#include <string_view>

namespace siadmm {

enum class Spelling { flags, keywords };

/// The Python module holds its own copy of the library, and changes this once, when it is imported.
inline Spelling spelling = Spelling::flags;

/// `--samples-per-n`, or `samples_per_n`. The name is given as the keyword.
inline std::string spell(std::string name) {
  if (spelling == Spelling::keywords) return name;
  std::replace(name.begin(), name.end(), '_', '-');
  return "--" + name;
}

/// `--method exact`, or `method="exact"`. A number, or text that has its quotes already, gets none.
inline std::string spell(const std::string& name, std::string_view value) {
  if (spelling == Spelling::flags) return spell(name) + " " + std::string(value);
  double number = 0;
  const char* end = value.data() + value.size();
  const bool is_bare =
      value.starts_with('"') || (!value.empty() && std::from_chars(value.data(), end, number).ptr == end);
  return name + "=" + (is_bare ? std::string(value) : '"' + std::string(value) + '"');
}

/// `--scale` and `--no-scale`, or `scale=True` and `scale=False`.
inline std::string spell_switch(const std::string& name, bool on = true) {
  if (spelling == Spelling::keywords) return name + (on ? "=True" : "=False");
  return spell(on ? name : "no_" + name);
}

}  // namespace siadmm
