#pragma once

#include <nlohmann/json.hpp>
#include <string>

namespace driftzip::cli {

using Json = nlohmann::ordered_json;

/// One line of ASCII, whatever bytes the strings hold.
inline std::string json_line(const Json& value) {
  return value.dump(-1, ' ', true, Json::error_handler_t::replace) + "\n";
}

}  // namespace driftzip::cli
