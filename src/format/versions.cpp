// FROZEN: see versions.hpp.
#include "format/versions.hpp"

#include <array>
#include <cassert>

namespace driftzip {
namespace {

constexpr FormatRules kVersion1 = {.version = 1,
                                   .header = HeaderLayout::kVersion1,
                                   .has_frame = true,
                                   .has_groups = false,
                                   .groups_state_distance = false,
                                   .has_context_model = false,
                                   .least_model_block_bytes = 0,
                                   .tokens_per_byte = 1,
                                   .spare_tokens = 0,
                                   .side_stream_completes_tokens = false,
                                   .gate_is_usual_up_to = std::nullopt,
                                   .token_rules = TokenRules::kVersion1,
                                   .transforms = Transforms::kVersion1,
                                   .mixer = MixerKind::kClues,
                                   .has_lead_in = false,
                                   .has_segments = false,
                                   .fixes_rounding = false,
                                   .usual_margin = 0.25,
                                   .default_model = "gpt2"};

constexpr FormatRules kBare = [] {
  FormatRules rules = kVersion1;
  rules.header = HeaderLayout::kBare;
  rules.has_frame = false;
  rules.side_stream_completes_tokens = true;
  return rules;
}();

constexpr FormatRules kVersion2 = {
    .version = 2,
    .header = HeaderLayout::kVersion2,
    .has_frame = true,
    .has_groups = true,
    .groups_state_distance = false,
    .has_context_model = false,
    .least_model_block_bytes = 4,
    // Converting an encoding to UTF-8 can triple a text, and release 2 converted at most twice.
    .tokens_per_byte = 9,
    .spare_tokens = 64,
    .side_stream_completes_tokens = true,
    .gate_is_usual_up_to = 0.3,
    .token_rules = TokenRules::kVersion2,
    .transforms = Transforms::kVersion2,
    .mixer = MixerKind::kNetwork,
    .has_lead_in = true,
    .has_segments = true,
    .fixes_rounding = true,
    .usual_margin = 0.1,
    .default_model = "smollm2-135m"};

constexpr FormatRules kVersion3 = [] {
  FormatRules rules = kVersion2;
  rules.version = 3;
  rules.header = HeaderLayout::kVersion3;
  rules.groups_state_distance = true;
  rules.has_context_model = true;
  rules.tokens_per_byte = 4;
  rules.transforms = Transforms::kVersion3;
  return rules;
}();

/// In the order of Framing, after kUnset.
constexpr std::array kRules = {kVersion1, kVersion2, kVersion3, kBare};

}  // namespace

const FormatRules& rules_of(Framing framing) {
  assert(framing != Framing::kUnset);
  return kRules.at(static_cast<std::size_t>(framing) - 1);
}

std::optional<Framing> framing_of_version(unsigned version) {
  for (std::size_t i = 0; i < kRules.size(); ++i) {
    if (kRules[i].has_frame && kRules[i].version == version) return static_cast<Framing>(i + 1);
  }
  return std::nullopt;
}

Framing framing_of(const Options& options) {
  if (options.bare) return Framing::kBare;
  return framing_of_version(options.format).value_or(Framing::kUnset);
}

}  // namespace driftzip
