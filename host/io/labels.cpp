#include "io/labels.hpp"

#include <fmt/core.h>

#include <map>

#include "io/read/number.hpp"
#include "io/read/text.hpp"

namespace siadmm::io {
namespace {

LabelKey key_of_label(std::string_view name) {
  const std::optional<double> number = read::parse_plain_number(read::trim(name));
  return {number, number ? std::u32string() : read::fold_case(read::trim(name))};
}

struct LabelUse {
  std::string name;
  std::size_t first_row;
  std::size_t rows = 0;
};

using LabelUses = std::map<LabelKey, LabelUse>;

/// The two commonest labels are taken for the right ones.
[[noreturn]] void refuse_third_label(const TomlSection& section, const LabelUses& uses) {
  std::vector<LabelUse> ranked;
  for (const auto& [key, use] : uses) ranked.push_back(use);
  std::ranges::sort(ranked, [](const LabelUse& a, const LabelUse& b) {
    return a.rows != b.rows ? a.rows > b.rows : a.first_row < b.first_row;
  });
  const LabelUse& third =
      *std::ranges::min_element(ranked.begin() + 2, ranked.end(), {}, &LabelUse::first_row);
  section.refuse("data",
                 fmt::format("has a third label, {}, in row {}, beside {} and {}; this loss takes two labels",
                             read::excerpt(third.name), third.first_row + 1, read::excerpt(ranked[0].name),
                             read::excerpt(ranked[1].name)));
}

LabelKey positive_label(const TomlSection& section, const LabelUses& uses) {
  const auto& [last, use] = *uses.rbegin();
  if (section.has("positive")) {
    const std::vector<std::string> given = section.words("positive");
    if (given.size() == 1 && uses.contains(key_of_label(given[0]))) return key_of_label(given[0]);
    section.refuse("positive",
                   fmt::format("must be one of the labels, {} and {}",
                               read::excerpt(uses.begin()->second.name), read::excerpt(use.name)));
  }
  if (uses.size() == 2) return last;
  if (last.first) return *last.first > 0 ? last : key_of_label("1");
  section.refuse("data",
                 fmt::format("has only the label {}; this loss takes two labels", read::excerpt(use.name)));
}

}  // namespace

LabelSigns::LabelSigns(const TomlSection& section, const std::vector<std::string>& names,
                       const std::vector<double>& target)
    : section_(section) {
  std::vector<LabelKey> keys;
  std::ranges::transform(names, std::back_inserter(keys), key_of_label);
  LabelUses uses;
  for (std::size_t row = 0; row < target.size(); ++row) {
    const auto place = static_cast<std::size_t>(target[row]);
    ++uses.try_emplace(keys[place], LabelUse{names[place], row}).first->second.rows;
  }
  if (uses.size() > 2) refuse_third_label(section, uses);
  const LabelKey& positive = positive_ = positive_label(section, uses);
  known_ = {positive, uses.begin()->first, uses.rbegin()->first};
  const bool are_signs = uses.begin()->first.first == -1 && positive.first == 1;
  if (uses.size() == 1 || section.has("positive") || are_signs) return;
  section.note(fmt::format(
      "took {} as the positive label and {} as the negative; the key positive in [{}] chooses",
      read::excerpt(uses.at(positive).name), read::excerpt(uses.begin()->second.name), section.name()));
}

void LabelSigns::apply(const std::string& key, const std::vector<std::string>& names,
                       std::vector<double>& target) const {
  std::set<LabelKey> known = known_;
  std::vector<double> signs;
  for (const std::string& name : names) {
    const LabelKey own = key_of_label(name);
    if (known.insert(own).second && known.size() > 2) {
      const auto row = std::ranges::find(target, static_cast<double>(signs.size())) - target.begin() + 1;
      section_.refuse(key, fmt::format("has the label {} in row {}, which the table that it tests lacks",
                                       read::excerpt(name), row));
    }
    signs.push_back(own == positive_ ? 1 : -1);
  }
  for (double& label : target) label = signs[static_cast<std::size_t>(label)];
}

}  // namespace siadmm::io
