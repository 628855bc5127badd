#include "io/json.hpp"

namespace siadmm::io {
namespace {

/// A whole matrix comes from the problem file or from a rule, either of which repeats it.
Json matrix_json(const Matrix& matrix) {
  if (matrix.form == Matrix::Form::scalar) return matrix.values[0];
  if (matrix.form == Matrix::Form::sparse) return "sparse";
  return matrix.form == Matrix::Form::diagonal ? "diagonal" : "dense";
}

Json to_json(const Settings& s) {
  return {{"method", name_of(s.method)},
          {"preset", name_of(s.preset)},
          {"outer", optional_json(s.outer)},
          {"samples", optional_json(s.samples)},
          {"tol", s.tol},
          {"reps", s.reps},
          {"first_rep", s.first_rep},
          {"seed", s.seed},
          {"rho", optional_json(s.rho)},
          {"gamma", s.gamma},
          {"P", matrix_json(s.P)},
          {"Q", s.Q ? matrix_json(*s.Q) : Json()},
          {"steps", optional_json(s.steps)},
          {"schedule", name_of(s.schedule)},
          {"inner", optional_json(s.inner)},
          {"eta", optional_json(s.eta)},
          {"power", s.power},
          {"floor", optional_json(s.floor)},
          {"remainder", optional_json(s.remainder)},
          {"estimate", optional_json(s.estimate)},
          {"ball", std::isinf(s.ball) ? Json("inf") : Json(s.ball)},
          {"bound", s.bound},
          {"backend", s.backend},
          {"precision", name_of(s.precision)},
          {"threads", s.threads},
          {"device", s.device},
          {"measure", optional_json(s.measure)},
          {"samples_per_n", optional_json(s.samples_per_n)},
          {"blocks", optional_json(s.blocks)},
          {"scale", optional_json(s.scale)},
          {"adapt", optional_json(s.adapt)}};
}

}  // namespace

std::string dump(const Json& json) { return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n'; }

Json settings_json(const Labels& problem, const Settings& settings) {
  Json json = Json::object();
  for (const auto& label : problem)
    std::visit([&](const auto& value) { json[label.first] = value; }, label.second);
  json.update(to_json(settings));
  return json;
}

Json settings_json(const SweepResult& sweep) {
  const Grid& grid = sweep.grid;
  Json json{{"problem", name_of(grid.family)}, {"n", grid.n}, {"instance_seed", grid.instance_seed}};
  if (grid.family == Problem::Family::lasso) json["l1"] = grid.l1;
  json.update(to_json(sweep.settings));
  json.update({{"rho", grid.rho}, {"method", Json::array()}});
  json.update({{"density", grid.density},
               {"correlation", grid.correlation},
               {"noise_variance", grid.noise_variance}});
  if (!grid.samples.empty())
    json["samples"] = grid.samples.size() == 1 ? Json(grid.samples[0]) : Json(grid.samples);
  if (!grid.samples_per_n.empty()) json["samples_per_n"] = grid.samples_per_n;
  for (const Method method : grid.method) json["method"].push_back(name_of(method));
  return json;
}

Json settings_json(const Reproduction& reproduction) {
  const Settings& s = reproduction.settings;
  return {{"problem", "reproduce"},
          {"quick", reproduction.quick},
          {"reps", s.reps},
          {"seed", s.seed},
          {"backend", s.backend},
          {"precision", name_of(s.precision)},
          {"estimate", optional_json(s.estimate)}};
}

}  // namespace siadmm::io
