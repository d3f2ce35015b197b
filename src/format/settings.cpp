#include "format/settings.hpp"

#include <algorithm>
#include <array>
#include <cassert>

#include "format/setting_fields.hpp"

namespace driftzip {
namespace {

/// In the three-bit fields for the model and the window, this value says that a longer
/// field follows.
constexpr int kEscape = 7;
constexpr int kShortestCodedWindow = 256;

Settings usual_settings(Framing framing, const ModelId& model, std::uint32_t size) {
  return {.model = model,
          .window = usual_window(model.preset, size),
          .coder = {.margin = rules_of(framing).usual_margin},
          .framing = framing};
}

void write_window(int window, BitWriter& out) {
  int code = 0;
  while (code < kEscape && kShortestCodedWindow << code != window) ++code;
  out.put(code, 3);
  if (code == kEscape) out.put(window - 1, 20);
}

int read_window(Reader& in) {
  const auto code = static_cast<int>(in.bits(3));
  return code < kEscape ? kShortestCodedWindow << code : static_cast<int>(in.bits(20)) + 1;
}

}  // namespace

int usual_window(int preset, std::uint32_t size) {
  // By preset number. GPT-2 has no longer context, and the largest model's KV cache would not fit.
  constexpr std::array kLongest = {8192, 1024, 1024, 8192, 8192, 8192, 2048};
  const int longest = preset < std::ssize(kLongest) ? kLongest[preset] : 8192;
  return std::min(longest, size <= kShortBlockBytes ? 8192 : 2048);
}

void write_settings(const Settings& settings, std::uint32_t size, BitWriter& out) {
  assert(!settings.independent && settings.window <= kMaxWindow);
  out.put(std::min(settings.model.preset, kEscape), 3);
  if (settings.model.preset >= kEscape) out.put(settings.model.preset - kEscape, 8);
  if (settings.model.preset == 0) write_fingerprint(settings.model, out);
  if (!put_flag(settings != usual_settings(settings.framing, settings.model, size), out)) return;

  write_margin(settings.coder.margin, out);
  out.put(settings.overlap, 4);
  write_window(settings.window, out);
  const bool other_coder = settings.coder.kind != Coder::kRace;
  if (!put_flag(other_coder || settings.native_weights || has_rare_fields(settings), out)) return;

  out.put(static_cast<unsigned>(settings.coder.kind), 4);
  out.put(settings.native_weights, 1);
  write_rare_fields(settings, out);
  out.put(0, 1);  // No fields of a later release.
}

ReadSettings read_settings(Framing framing, std::uint32_t size, Reader& in) {
  ModelId model{static_cast<int>(in.bits(3))};
  if (model.preset == kEscape) model.preset += static_cast<int>(in.bits(8));
  if (model.preset == 0) model.fingerprint = read_fingerprint(in);
  Settings settings = usual_settings(framing, model, size);
  if (!in.flag()) return {settings};

  settings.coder.margin = read_margin(in);
  settings.overlap = static_cast<int>(in.bits(4));
  settings.window = read_window(in);
  if (!in.flag()) return {settings};

  const std::uint32_t coder = in.bits(4);
  const bool new_coder = coder > static_cast<unsigned>(Coder::kArithmetic);
  if (!new_coder) settings.coder.kind = static_cast<Coder>(coder);
  settings.native_weights = in.flag();
  const bool in_range = read_rare_fields(in, settings);
  // Later fields state their length, so that the CRC can still tell them from damage.
  const bool new_fields = in.flag();
  for (std::uint32_t left = new_fields ? in.bits(8) : 0; left > 0; --left) in.bits(8);
  return {settings, in_range, new_coder || new_fields};
}

bool ReadSettings::valid() const {
  return in_range && settings.window >= kMinWindow && settings.overlap <= kMaxOverlap &&
         (too_new || settings.coder.margin <= max_margin(settings.coder.kind));
}

}  // namespace driftzip
