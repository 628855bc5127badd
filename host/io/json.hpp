// JSON, and the settings in it that results and checkpoints share. Each key is a flag's name with `_` for
// `-`.
#pragma once

#include <nlohmann/json.hpp>

#include "options/field.hpp"
#include "siadmm/reproduce.hpp"
#include "siadmm/run.hpp"
#include "siadmm/sweep.hpp"
#include "siadmm/table.hpp"

namespace siadmm::io {

using Json = nlohmann::ordered_json;

/// Numbers that are not finite come out as null.
std::string dump(const Json& json);

template <class Value>
Json optional_json(const std::optional<Value>& value) {
  if (!value) return nullptr;
  if constexpr (std::is_enum_v<Value>) {
    return name_of(*value);
  } else {
    return *value;
  }
}

/// A setting's value. An infinite one is "inf", and a matrix that is not a number is the name of its form.
Json to_json(const options::Value& value);

Json labels_json(const Labels& problem);
Json settings_json(const Labels& problem, const Settings& settings);
Json settings_json(const TableOptions& reading, const std::string& path);
Json settings_json(const SweepResult& sweep);
Json settings_json(const Reproduction& reproduction);

}  // namespace siadmm::io
