#pragma once

#include <toml++/toml.h>

#include <filesystem>
#include <string>
#include <vector>

namespace siadmm::io {

/// Parses TOML as editors and word processors leave it: in any encoding that a table may have, with
/// typographic spaces, quotes and minus signs, and with numbers such as .5 and Inf.
toml::table parse_toml_file(const std::filesystem::path& path, std::vector<std::string>& notes);

/// A key or a keyword in lower case, with `-` for `_` and for a space.
std::string plain_spelling(std::string_view word);

}  // namespace siadmm::io
