#include "io/labels.hpp"

#include <cmath>

#include "io/read/number.hpp"
#include "io/read/text.hpp"

namespace siadmm::io {

options::Label label_of(std::string_view text) {
  const std::string_view word = read::trim(text);
  const std::optional<double> number = read::parse_plain_number(word);
  const bool has_lost_digits =
      number && std::abs(*number) >= 0x1p53 && word.find_first_of(".eE") == std::string_view::npos;
  return {{number, number && !has_lost_digits ? std::u32string() : read::fold_case(word)},
          read::excerpt(text)};
}

}  // namespace siadmm::io
