// What a model's tokens stand for, from its file's keys. docs/models.md specifies both sets of
// rules. Archives depend on them, so neither may change.
#pragma once

#include <string>
#include <vector>

#include "base/row.hpp"
#include "format/versions.hpp"

namespace driftzip {

class GgufFile;

/// The bytes of each token. Throws kEngine if the file has no tokenizer of a known kind.
std::vector<std::string> read_pieces(const GgufFile& file, TokenRules rules);

/// The token that opens every window.
Token read_start_token(const GgufFile& file, TokenRules rules);

}  // namespace driftzip
