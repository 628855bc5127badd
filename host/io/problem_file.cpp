#include "siadmm/problem_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>

#include "io/fingerprint.hpp"
#include "io/toml_section.hpp"
#include "siadmm/error.hpp"

namespace siadmm {
namespace {

using io::TomlSection;

/// Every section that can name a file takes the reader's options too.
std::vector<std::string> with_reader_keys(std::vector<std::string> keys) {
  keys.insert(keys.end(), {"format", "delimiter", "decimal", "header", "index-base"});
  return keys;
}

toml::table parse_document(const std::filesystem::path& path) {
  std::ifstream in(path, std::ios::binary);
  if (!in || std::filesystem::is_directory(path))
    throw InvalidInput(fmt::format("{}: cannot be opened as a problem file", path.string()));
  toml::table root;
  try {
    root = toml::parse(std::string(std::istreambuf_iterator<char>(in), {}));
  } catch (const toml::parse_error& error) {
    throw InvalidInput(fmt::format("{}:{}: not valid TOML (UTF-8): {}", path.string(),
                                   error.source().begin.line, error.description()));
  }
  for (const auto& [key, node] : root) {
    if (node.is_table() && (key == "f" || key == "g" || key == "constraint" || key == "solver")) continue;
    throw InvalidInput(
        fmt::format("{}:{}: {} is unknown; a problem file has the tables [f], [g], [constraint] and [solver]",
                    path.string(), node.source().begin.line, key.str()));
  }
  for (const char* name : {"f", "g"}) {
    if (!root.contains(name)) throw InvalidInput(fmt::format("{}: has no [{}] table", path.string(), name));
  }
  return root;
}

GaussianLoss read_gaussian(const TomlSection& section) {
  section.allow_only(with_reader_keys({"loss", "covariance", "truth", "noise_variance"}));
  const Matrix covariance = section.matrix("covariance");
  std::vector<double> truth = section.vector("truth");
  if (truth.size() == 1 && covariance.rows > 1) truth.resize(covariance.rows, truth[0]);
  return {covariance, std::move(truth), section.number("noise_variance")};
}

TableLoss read_rows(const TomlSection& section) {
  section.allow_only(with_reader_keys({"loss", "data", "target", "drop"}));
  TableOptions options;
  if (section.has("target")) options.target = section.text("target");
  if (section.has("drop")) options.drop = section.words("drop");
  const Table table = section.table("data", options);
  if (!table.target) section.refuse("target", "is missing: name the column to predict");
  if (table.names.size() < 2) section.refuse("data", "has no column beside the target");
  std::vector<double> features;
  std::vector<double> target;
  for (std::size_t cell = 0; cell < table.values.size(); ++cell) {
    (cell % table.names.size() == *table.target ? target : features).push_back(table.values[cell]);
  }
  return {Matrix::dense(table.rows, table.names.size() - 1, std::move(features)), std::move(target)};
}

template <class Block>
Block read_loss(const TomlSection& section) {
  if (section.has("loss") && section.text("loss") != "squared") section.refuse("loss", "must be \"squared\"");
  if (section.has("data")) return read_rows(section);
  return read_gaussian(section);
}

GroupL1 read_group_l1(const TomlSection& section) {
  GroupL1 penalty{section.number("weight")};
  for (const double size : section.vector("groups")) {
    if (!(size >= 1 && size < 0x1p53 && size == std::floor(size)))
      section.refuse("groups", "must list each group's size as a whole number");
    penalty.groups.push_back(static_cast<std::size_t>(size));
  }
  return penalty;
}

decltype(Problem::g) read_penalty(const TomlSection& section) {
  const std::string name = section.text("penalty");
  if (name == "l1") {
    section.allow_only({"penalty", "weight"});
    return L1{section.number("weight")};
  }
  if (name == "elastic-net") {
    section.allow_only({"penalty", "weight", "l1_ratio"});
    return ElasticNet{section.number("weight"), section.number("l1_ratio")};
  }
  if (name == "group-l1") {
    section.allow_only(with_reader_keys({"penalty", "weight", "groups"}));
    return read_group_l1(section);
  }
  if (name != "box") section.refuse("penalty", "must be l1, elastic-net, group-l1 or box");
  section.allow_only(with_reader_keys({"penalty", "lower", "upper"}));
  return Box{section.has("lower") ? section.vector("lower") : std::vector{-HUGE_VAL},
             section.has("upper") ? section.vector("upper") : std::vector{HUGE_VAL}};
}

void read_constraint(const TomlSection& section, Problem& problem) {
  section.allow_only(with_reader_keys({"A", "B", "b"}));
  if (section.has("A")) problem.A = section.matrix("A");
  if (section.has("B")) problem.B = section.matrix("B");
  if (section.has("b")) problem.b = section.vector("b");
}

/// A truth and a covariance that are both numbers leave a block's size to the constraint.
void size_uniform_truths(Problem& problem) {
  const std::array blocks{std::pair{std::get_if<GaussianLoss>(&problem.f), &problem.A},
                          std::pair{std::get_if<GaussianLoss>(&problem.g), &problem.B}};
  std::size_t constraints = std::max({problem.A.rows, problem.B.rows, problem.b.size()});
  for (const auto& [loss, coupling] : blocks) {
    if (loss != nullptr && coupling->form == Matrix::Form::scalar)
      constraints = std::max(constraints, loss->truth.size());
  }
  for (const auto& [loss, coupling] : blocks) {
    if (loss == nullptr || loss->truth.size() > 1) continue;
    loss->truth.resize(coupling->form == Matrix::Form::scalar ? constraints : coupling->cols, loss->truth[0]);
  }
}

void read_solver(const TomlSection& section, Settings& settings) {
  section.allow_only(with_reader_keys({"rho", "gamma", "P", "Q"}));
  if (section.has("rho")) settings.rho = section.number("rho");
  if (settings.rho && !(*settings.rho > 0 && std::isfinite(*settings.rho)))
    section.refuse("rho", "must be positive and finite");
  if (section.has("gamma")) settings.gamma = section.number("gamma");
  if (!(settings.gamma > 0 && settings.gamma < 2)) section.refuse("gamma", "must be above 0 and below 2");
  if (section.has("P")) settings.P = section.matrix("P");
  if (section.has("Q")) settings.Q = section.matrix("Q");
}

}  // namespace

ProblemFile read_problem_file(const std::filesystem::path& path) {
  const toml::table root = parse_document(path);
  ProblemFile file;
  const TomlSection g(path, root, "g", file);
  file.problem.f = read_loss<decltype(Problem::f)>(TomlSection(path, root, "f", file));
  file.problem.g = g.has("penalty") ? read_penalty(g) : read_loss<decltype(Problem::g)>(g);
  read_constraint(TomlSection(path, root, "constraint", file), file.problem);
  size_uniform_truths(file.problem);
  read_solver(TomlSection(path, root, "solver", file), file.settings);
  file.checksum = io::fingerprint(file.problem, file.settings);
  return file;
}

}  // namespace siadmm
