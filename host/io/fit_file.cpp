// Reads back the fit.json that report/fit.cpp writes.
#include <fmt/core.h>

#include "io/json.hpp"
#include "io/read/file.hpp"
#include "siadmm/error.hpp"
#include "siadmm/predict.hpp"

namespace siadmm {

SavedFit read_fit(const std::filesystem::path& path) {
  using Parsed = nlohmann::json;  // whose objects, unlike ordered ones, take many keys in good time
  const auto refuse = [&](std::string_view cause) {
    throw InvalidInput(
        fmt::format("{}: {}; give the fit.json that siadmm fit --out wrote", path.string(), cause));
  };
  std::error_code unknown;
  const std::string text =
      io::read::load_file(std::filesystem::is_directory(path, unknown) ? path / "fit.json" : path);
  SavedFit fit;
  std::string section;
  // The order of the coefficients is that of the features. The path, which may be huge, is passed over.
  const auto keep = [&](int depth, Parsed::parse_event_t event, Parsed& value) {
    if (event != Parsed::parse_event_t::key) return true;
    if (depth == 1) section = value.get<std::string>();
    if (depth == 2 && section == "coefficients") fit.features.push_back(value.get<std::string>());
    return depth > 1 || (section != "path" && section != "bootstrap");
  };
  const Parsed json = Parsed::parse(text, keep, false);
  if (!json.is_object()) refuse("it is not a JSON object");
  if (json.contains("format") && json["format"] != 1) refuse("its format is not one that this release knows");
  const auto field = [&](const char* key, bool (Parsed::*is_right)() const noexcept) -> const Parsed& {
    if (!json.contains(key) || !(json[key].*is_right)()) refuse(fmt::format("it has no valid \"{}\"", key));
    return json[key];
  };
  const Parsed& coefficients = field("coefficients", &Parsed::is_object);
  if (coefficients.empty() || coefficients.size() != fit.features.size())
    refuse("its coefficients need distinct names");
  for (const std::string& name : fit.features) {
    if (!coefficients[name].is_number()) refuse("one of its coefficients is not a number");
    fit.coefficients.push_back(coefficients[name].get<double>());
  }
  fit.intercept = field("intercept", &Parsed::is_number).get<double>();
  if (json.contains("target")) fit.target = field("target", &Parsed::is_string).get<std::string>();
  for (const Status status : {Status::not_converged, Status::interrupted}) {
    if (json.contains("status") && json["status"] == name_of(status)) fit.status = status;
  }
  if (!json.contains("categorical")) return fit;
  for (const auto& entry : field("categorical", &Parsed::is_object).items()) {
    Categorical& own = fit.categorical.emplace_back(Categorical{entry.key()});
    for (const Parsed& level : entry.value()) {
      if (!level.is_string() || !coefficients.contains(own.column + "=" + level.get<std::string>()))
        refuse("one of its levels has no coefficient");
      own.levels.push_back(level.get<std::string>());
    }
  }
  return fit;
}

}  // namespace siadmm
