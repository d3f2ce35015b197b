#include "store/convert/recipe.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"

namespace driftzip {

void refuse_checkpoint(std::string_view fault) {
  throw Error(ErrorCode::kEngine,
              fmt::format("cannot convert the model: {}; give a whole Llama or GPT-2 checkpoint in "
                          "safetensors, or a GGUF file",
                          printable(fault)));
}

bool Config::has(const std::string& key) const {
  return values_.contains(key) && !values_.at(key).is_null();
}

std::uint32_t Config::size(const std::string& key, std::uint32_t otherwise) const {
  constexpr std::uint32_t kLargest = 1U << 26;
  if (!has(key) && otherwise != 0) return otherwise;
  require(has(key) && values_.at(key).is_number_unsigned(), key);
  const auto value = values_.at(key).get<std::uint64_t>();
  require(value >= 1 && value <= kLargest, key);
  return static_cast<std::uint32_t>(value);
}

double Config::real(const std::string& key, double otherwise) const {
  if (!has(key) && otherwise != 0) return otherwise;
  require(has(key) && values_.at(key).is_number(), key);
  const auto value = values_.at(key).get<double>();
  require(value > 0 && value < 1e30, key);
  return value;
}

bool Config::flag(const std::string& key, bool otherwise) const {
  if (!has(key)) return otherwise;
  require(values_.at(key).is_boolean(), key);
  return values_.at(key).get<bool>();
}

std::string Config::text(const std::string& key, const std::string& otherwise) const {
  if (!has(key)) return otherwise;
  require(values_.at(key).is_string(), key);
  return values_.at(key).get<std::string>();
}

Config Config::section(const std::string& key) const {
  static const nlohmann::json empty = nlohmann::json::object();
  if (!has(key)) return Config(empty);
  require(values_.at(key).is_object(), key);
  return Config(values_.at(key));
}

void Config::require(bool holds, const std::string& key) const {
  if (holds) return;
  if (!has(key)) refuse_checkpoint("its config.json lacks " + key);
  const nlohmann::json& value = values_.at(key);
  refuse_checkpoint(fmt::format("its {}{} is not supported", key,
                                value.is_primitive() ? " " + value.dump() : ""));
}

}  // namespace driftzip
