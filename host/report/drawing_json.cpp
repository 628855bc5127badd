#include "report/drawing.hpp"

namespace siadmm::report {
namespace {

const char* name_in_json(Dashes dashes) {
  return std::array{"none", "solid", "dashed", "dotted"}.at(static_cast<std::size_t>(dashes));
}

const char* name_in_json(Symbol symbol) {
  return std::array{"none", "dot", "ring", "cross", "up", "down", "bar"}.at(static_cast<std::size_t>(symbol));
}

io::Json part_json(const Scale& s) {
  return {{"label", s.label},
          {"low", s.low},
          {"high", s.high},
          {"logarithmic", s.logarithmic},
          {"categories", s.categories}};
}

io::Json part_json(const Tile& t) {
  return {{"x", t.x}, {"y", t.y}, {"colour", t.colour}, {"text", t.text}, {"text_colour", t.text_colour}};
}

io::Json part_json(const Band& b) {
  return {{"x", b.x}, {"low", b.low}, {"high", b.high}, {"colour", b.colour}, {"opacity", b.opacity}};
}

io::Json part_json(const Line& l) {
  return {
      {"x", l.x}, {"y", l.y}, {"colour", l.colour}, {"dashes", name_in_json(l.dashes)}, {"label", l.label}};
}

io::Json part_json(const Marker& m) {
  return {{"x", m.x},           {"y", m.y},         {"symbol", name_in_json(m.symbol)},
          {"colour", m.colour}, {"right", m.right}, {"up", m.up}};
}

io::Json part_json(const LegendEntry& e) {
  return {{"label", e.label},
          {"colour", e.colour},
          {"dashes", name_in_json(e.dashes)},
          {"symbol", name_in_json(e.symbol)}};
}

template <class Part>
io::Json parts_json(const std::vector<Part>& parts) {
  io::Json list = io::Json::array();
  for (const Part& part : parts) list.push_back(part_json(part));
  return list;
}

}  // namespace

io::Json to_json(const Drawing& d) {
  io::Json panels = io::Json::array();
  for (const Panel& p : d.panels) {
    panels.push_back({{"title", p.title},
                      {"x", part_json(p.x)},
                      {"y", part_json(p.y)},
                      {"tiles", parts_json(p.tiles)},
                      {"bands", parts_json(p.bands)},
                      {"lines", parts_json(p.lines)},
                      {"markers", parts_json(p.markers)}});
  }
  return {{"title", d.title},
          {"notes", d.notes},
          {"panels", std::move(panels)},
          {"legend", parts_json(d.legend)},
          {"columns", d.columns},
          {"panel_width", d.panel_width},
          {"panel_height", d.panel_height},
          {"room_above", d.room_above},
          {"room_below", d.room_below}};
}

}  // namespace siadmm::report
