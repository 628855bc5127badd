#pragma once

#include <set>

#include "io/toml_section.hpp"

namespace siadmm::io {

/// What two spellings of one label have in common, as "1" and "+1.0" or "True" and "TRUE" do. It also orders
/// them.
using LabelKey = std::pair<std::optional<double>, std::u32string>;

/// Which of a table's two labels is the positive one: the section's `positive`, or else the later of the two.
class LabelSigns {
 public:
  /// The target holds places in `names`. It notes the choice that it makes.
  LabelSigns(const TomlSection& section, const std::vector<std::string>& names,
             const std::vector<double>& target);

  /// Turns such a target, of the file that `key` names, into 1 and -1.
  void apply(const std::string& key, const std::vector<std::string>& names,
             std::vector<double>& target) const;

 private:
  const TomlSection& section_;
  std::set<LabelKey> known_;
  LabelKey positive_;
};

}  // namespace siadmm::io
