#include "io/labels.hpp"

#include "calls.hpp"
#include "siadmm/error.hpp"

namespace siadmm::python {

nb::tuple sign_labels(nb::handle labels, nb::handle places, std::size_t rows, nb::handle positive) {
  std::vector<options::Label> all;
  std::vector<std::string> texts;
  for (const nb::handle label : labels) {
    all.push_back(
        {io::label_of(texts.emplace_back(loaded<std::string>(label[0]))).key, loaded<std::string>(label[1])});
  }
  if (all.size() == 2 && all[0].key == all[1].key) {  // such as "a" and "A", which Python holds to be two
    all[texts[0] > texts[1] ? 0 : 1].key.second += U'~';
  }
  const auto refusal_of = [](const char* name) {
    return [name](const std::string& cause) { throw InvalidInput(name + (" " + cause)); };
  };
  const std::span<const double> given = doubles_of(places);
  std::vector<double> signs(given.begin(), given.end());
  const auto chosen = options::sign_labels(
      {all, std::span(signs).first(rows), refusal_of("target")},
      {all, std::span(signs).subspan(rows), refusal_of("test")},
      positive.is_none() ? std::nullopt : std::optional(all.at(loaded<std::uint64_t>(positive))),
      refusal_of("positive"));
  return nb::make_tuple(to_array(signs), chosen ? chosen->first.c_str() : "");
}

}  // namespace siadmm::python
