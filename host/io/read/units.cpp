
#include "io/read/number.hpp"
#include "io/read/text.hpp"

namespace siadmm::io::read {
namespace {

bool is_unit_word(std::string_view word) {
  static const std::u32string kWords = fold_case(
      " % ‰ # ° °c °f degc degf deg degrees rad k c f m mm cm km nm um µm ft in mi yd sq sqft sqm ha acres"
      " m² m³ cm² cm³ km² ft² s² g kg mg ug µg t lb lbs oz l ml dl gal s sec ms us µs ns min h hr hrs hours "
      "d day"
      " days wk weeks mo months y yr yrs year years mph kph rpm bpm hz khz mhz ghz n kn nm pa hpa kpa mpa "
      "gpa bar"
      " mbar psi atm mmhg j kj mj cal kcal ev w kw mw hp wh kwh mwh v mv kv a ma ohm db mol mmol ppm ppb pct"
      " percent count pcs per usd eur gbp jpy chf cny inr cad aud dollars euros kb mb gb ");
  const std::optional<Amount> amount = split_currency(word);
  if (amount && (amount->number.empty() || amount->number == "k")) return true;
  return kWords.find(U' ' + fold_case(word) + U' ') != std::u32string::npos;
}

}  // namespace

bool is_unit(std::string_view text) {
  if ((text.starts_with('[') && text.ends_with(']')) || (text.starts_with('(') && text.ends_with(')')))
    return true;
  // "5 kg" is a damaged value, but "1/s" and "1000 USD" are units.
  if (text.empty() ||
      (is_digit(text[0]) && !text.starts_with("1/") && !text.starts_with("1000") && !text.starts_with("10^")))
    return false;
  bool has_word = false;
  while (!text.empty()) {
    const std::string_view word = text.substr(0, text.find_first_of(" /*^.-0123456789"));
    if (!word.empty() && !is_unit_word(word)) return false;
    has_word |= !word.empty();
    text.remove_prefix(std::min(text.size(), word.size() + 1));
  }
  return has_word;
}

}  // namespace siadmm::io::read
