#include <fmt/core.h>

#include "cli/options.hpp"
#include "cli/terminal.hpp"
#include "report/output_table.hpp"
#include "siadmm/backends.hpp"
#include "siadmm/version.hpp"

namespace siadmm::cli {
namespace {

class InfoCommand final : public Command {
 public:
  Help help() const override {
    return {"info", "The version, back ends, instruction set and devices", "  siadmm info --json"};
  }

  std::vector<OptionGroup> options() override {
    return {{"Output", {switch_option("--json", "Print one JSON object", json_)}}};
  }

  bool is_a_query() const override { return true; }

  ExitCode run(Cluster& /*cluster*/) override {
    const bool mpi = Cluster::is_built_in();
    io::Json json = report::json_head();
    json.update({{"cores", available_cores()}, {"mpi", mpi}});
    std::string text = fmt::format("siadmm {}\n", kVersion) +
                       labelled("cores", std::to_string(available_cores())) +
                       labelled("mpi", mpi ? "built in" : "not in this build");
    for (const auto& [name, devices, reason] : backends()) {
      io::Json& entry =
          json["backends"][name] = {{"available", !devices.empty()}, {"devices", io::Json::array()}};
      if (devices.empty()) {
        entry["reason"] = reason;
        text += labelled(name.c_str(), "not available: " + reason);
      } else if (!json.contains("auto")) {
        json["auto"] = name;
      }
      for (std::size_t k = 0; k < devices.size(); ++k) {
        entry["devices"].push_back(
            {{"description", devices[k].description}, {"free_bytes", devices[k].free_bytes}});
        const std::string number = devices.size() > 1 ? fmt::format("--device {}: ", k) : "";
        text += labelled(name.c_str(), fmt::format("{}{}; {:.1f} GB free", number, devices[k].description,
                                                   devices[k].free_bytes / 1e9));
      }
    }
    print(json_ ? io::dump(json)
                : text + labelled("auto", "picks " + json["auto"].get<std::string>() +
                                              (json["auto"] == "cuda" ? ", or cpu for small work" : "")));
    return kDone;
  }

 private:
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_info() { return std::make_unique<InfoCommand>(); }

}  // namespace siadmm::cli
