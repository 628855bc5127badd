#pragma once

#include "io/toml_section.hpp"

namespace siadmm::io {

/// The rows of a section that has the key `data`, with their weights, their intercept and their test table.
TableLoss read_table_loss(const TomlSection& section, LossKind kind);

}  // namespace siadmm::io
