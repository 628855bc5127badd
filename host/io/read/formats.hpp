#pragma once

#include <string_view>

#include "io/read/source.hpp"
#include "siadmm/table.hpp"

// One reader a format. `text` has been through decode_text; `bytes` is the file as it is.
namespace siadmm::io::read {

Table read_csv(std::string_view text, Source& source);

bool looks_like_libsvm(std::string_view text);
Table read_libsvm(std::string_view text, Source& source);

bool looks_like_matrix_market(std::string_view text);
Table read_matrix_market(std::string_view text, Source& source);

bool looks_like_npy(std::string_view bytes);
Table read_npy(std::string_view bytes, Source& source);

}  // namespace siadmm::io::read
