// What every kind of figure is drawn with.
#pragma once

#include <cstdint>
#include <string>

namespace siadmm::report {

/// How a figure marks a value that should not be taken as it stands.
enum class Flag : std::uint8_t { none, warned, diverged };

class Svg {
 public:
  void add(const std::string& element) { body_ += element + '\n'; }
  void text(double x, double y, const std::string& markup, const std::string& attributes = "");
  /// A ring for a warning, and a cross for divergence.
  void flag(Flag kind, double x, double y, const char* colour);

  std::string document(double width, double height, const std::string& title) const;

 private:
  std::string body_;
};

const char* meaning_of(Flag kind);

/// About how many pixels the text takes.
double text_width(const std::string& text, double font_size);

}  // namespace siadmm::report
