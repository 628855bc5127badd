#include "io/read/columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "io/read/number.hpp"
#include "io/read/text.hpp"

namespace siadmm::io::read {
namespace {

using Names = std::vector<std::string>;

std::string list_columns(const Names& names) {
  constexpr std::size_t kMostListed = 40;
  std::string list;
  for (std::size_t i = 0; i < std::min(names.size(), kMostListed); ++i) {
    list += fmt::format("{}{} {}", i > 0 ? ", " : "", i + 1, excerpt(names[i]));
  }
  if (names.size() > kMostListed) list += fmt::format(" and {} more", names.size() - kMostListed);
  return list;
}

/// The columns spelled exactly `wanted`, or failing that, in another letter case.
std::vector<std::size_t> columns_named(const Names& names, std::string_view wanted) {
  std::vector<std::size_t> exact;
  std::vector<std::size_t> in_any_case;
  const std::u32string folded = fold_case(wanted);
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i] == wanted) exact.push_back(i);
    if (fold_case(names[i]) == folded) in_any_case.push_back(i);
  }
  return exact.empty() ? in_any_case : exact;
}

std::size_t find_column(const Names& names, std::string_view key, std::string_view wanted, Source& source) {
  const std::string request = source.option(key, excerpt(wanted));
  const std::vector<std::size_t> named = columns_named(names, wanted);
  const std::size_t number = parse_count(wanted).value_or(0);
  const bool valid_number = number >= 1 && number <= names.size();
  if (named.size() > 1) {
    source.fail(fmt::format("{} matches columns {} and {}; give the number of the one you mean", request,
                            named[0] + 1, named[1] + 1));
  }
  if (named.empty()) {
    if (!valid_number) {
      source.fail(fmt::format("{} is not a column's name or number. The columns are {}", request,
                              list_columns(names)));
    }
    return number - 1;
  }
  if (valid_number && number != named[0] + 1) {
    source.note(fmt::format("took {} as the name of column {}, not as a number", request, named[0] + 1));
  }
  return named[0];
}

/// Results are reported by name, so a repeated name gets its column's number appended.
void make_names_distinct(Selection& selection, Source& source) {
  std::unordered_set<std::string> taken;
  std::size_t renamed = 0;
  for (std::size_t i = 0; i < selection.names.size(); ++i) {
    std::string& name = selection.names[i];
    if (taken.insert(name).second) continue;
    const std::size_t number = selection.kept[i] + 1;
    while (!taken.insert(name).second) name += fmt::format(".{}", number);
    if (renamed++ == 0)
      source.note(fmt::format("column {} repeats a name; called it {}", number, excerpt(name)));
  }
  if (renamed > 1) source.note(fmt::format("renamed {} columns in that way", renamed));
}

bool is_unnamed(std::string_view name) { return name.starts_with("column") && parse_count(name.substr(6)); }

/// Finds a fit's columns by name. A name that the fit gave to a repeat, such as x.5, stands for that column.
Selection select_wanted(const FileColumns& columns, Source& source) {
  const Names& names = columns.names;
  const std::span<const std::string> wanted = source.wanted();
  std::unordered_map<std::string_view, std::vector<std::size_t>> places;
  for (std::size_t i = 0; i < names.size(); ++i) places[names[i]].push_back(i);
  const auto is_there = [&](const std::string& name) { return places.contains(name); };
  const bool by_position = names.size() == wanted.size() && std::ranges::all_of(names, is_unnamed) &&
                           std::ranges::all_of(wanted, is_unnamed) && !std::ranges::all_of(wanted, is_there);
  if (by_position)
    source.note(fmt::format("the columns have no names; took them as the fit's {}, in order", wanted.size()));

  std::vector<const std::string*> name_of(names.size());
  for (std::size_t k = 0; by_position && k < wanted.size(); ++k) name_of[k] = &wanted[k];
  std::unordered_set<std::string_view> repeated;
  for (const std::string& name : wanted) {
    const std::size_t dot = name.rfind('.');
    if (by_position || is_there(name) || dot == std::string::npos) continue;
    const std::size_t number = parse_count(name.substr(dot + 1)).value_or(0);
    if (number < 1 || number > names.size() || names[number - 1] != name.substr(0, dot)) continue;
    name_of[number - 1] = &name;
    repeated.insert({name, names[number - 1]});
  }
  Names absent;
  for (const std::string& name : wanted) {
    if (by_position ||
        (!is_there(name) && (columns.absent_is_zero ? name.starts_with("feature") : repeated.contains(name))))
      continue;
    constexpr std::size_t kMostSought = 40;  // each search reads every name
    std::vector<std::size_t> found = is_there(name)                ? places[name]
                                     : absent.size() < kMostSought ? columns_named(names, name)
                                                                   : std::vector<std::size_t>{};
    if (!is_there(name))
      std::erase_if(found, [&](std::size_t i) { return std::ranges::count(wanted, names[i]) > 0; });
    if (found.size() > 1 && !repeated.contains(name))
      source.fail(fmt::format("columns {} and {} are both called {}; rename one", found[0] + 1, found[1] + 1,
                              excerpt(name)));
    if (found.empty() || name_of[found[0]] != nullptr) {
      absent.push_back(excerpt(name));
    } else {
      name_of[found[0]] = &name;
    }
  }
  if (!absent.empty()) {
    const std::size_t listed = std::min<std::size_t>(absent.size(), 10);
    source.fail(fmt::format("the fit needs the column{} {}{}, which it lacks. Its columns are {}",
                            absent.size() > 1 ? "s" : "", fmt::join(std::span(absent).first(listed), ", "),
                            listed < absent.size() ? fmt::format(" and {} more", absent.size() - listed) : "",
                            list_columns(names)));
  }
  Selection selection;
  for (std::size_t i = 0; i < names.size(); ++i) {
    // LIBSVM's label stays, so that rows of only zeros still make a table.
    if (name_of[i] == nullptr && !(columns.absent_is_zero && i == 0)) continue;
    selection.kept.push_back(i);
    selection.names.push_back(name_of[i] != nullptr ? *name_of[i] : names[i]);
    selection.categorical.push_back(std::ranges::count(source.options().categorical, selection.names.back()) >
                                    0);
  }
  return selection;
}

}  // namespace

Table Selection::allocate(std::size_t rows, const Source& source) const {
  source.check_shape(rows, kept.size());
  return {names, rows, std::vector<double>(rows * kept.size()), target, {}};
}

Selection select_columns(FileColumns columns, Source& source) {
  Names& names = columns.names;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i].empty()) names[i] = fmt::format("column{}", i + 1);
  }
  if (!source.wanted().empty()) return select_wanted(columns, source);

  const TableOptions& options = source.options();
  std::vector<bool> dropped(names.size());
  for (const std::string& name : options.drop) dropped[find_column(names, "drop", trim(name), source)] = true;
  const auto find = [&](std::string_view key, std::string_view name) -> std::optional<std::size_t> {
    if (name.empty()) return std::nullopt;
    const std::size_t column = find_column(names, key, trim(name), source);
    if (dropped[column])
      source.fail(fmt::format("{} is also dropped; choose one or the other",
                              source.option(key, excerpt(names[column]))));
    return column;
  };
  const std::optional<std::size_t> target =
      options.target.empty() ? columns.default_target : find("target", options.target);
  const std::optional<std::size_t> weights = find("weights", options.weights);
  const std::optional<std::size_t> groups = find("fold-groups", options.fold_groups);
  std::vector<bool> categorical(names.size());
  for (const std::string& name : options.categorical) {
    if (const std::optional<std::size_t> column = find("categorical", name)) categorical[*column] = true;
  }
  const auto check_alone = [&](std::string_view role, std::optional<std::size_t> column, bool has_another) {
    if (column && (has_another || column == groups || categorical[*column]))
      source.fail(fmt::format("{} is {}, so it cannot be named by another option too",
                              excerpt(names[*column]), role));
  };
  check_alone("the target", target, target == weights);
  check_alone("the weights", weights, false);
  if (target && options.target_has_labels) categorical[*target] = true;
  if (columns.row_names && !dropped[0] && target != 0 && weights != 0 && groups != 0 && !categorical[0]) {
    dropped[0] = true;
    source.note("left out column 1: it has no name, so it holds row names; name it in the header to use it");
  }

  Selection selection;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (dropped[i]) continue;
    if (target == i) selection.target = selection.kept.size();
    if (weights == i) selection.weights = selection.kept.size();
    if (groups == i) selection.groups = selection.kept.size();
    selection.categorical.push_back(categorical[i]);
    selection.kept.push_back(i);
    selection.names.push_back(std::move(names[i]));
  }
  if (selection.kept.empty()) source.fail("every column is dropped; keep at least one");
  if (!columns.absent_is_zero) make_names_distinct(selection, source);
  return selection;
}

}  // namespace siadmm::io::read
